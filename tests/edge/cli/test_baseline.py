"""`baseline learn`, `export`, `import` and `restore`, with the service stopped and running."""

import asyncio
import json
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pytest

from edge import Block, Monitor, load_config
from edge.cli import main
from edge.commissioning.toml_text import pairs
from edge.service.stopped import stored_monitor
from tests.rig.bank import COOLANT, HOUR, Signals, table
from tests.rig.servers import free_port
from tests.rig.service import TurnedClock, running
from tests.rig.storage import everything

CONFIG = """
[units.bed]
kind = "bubbling"
temperature = 40
[units.bed.surfaces.tube]
diameter = 0.05
fouling_limit = 0.002
stations.s.heater = { type = "power", power = "p", area = 0.01, surface_temperature = 90 }
"""


@pytest.fixture
def baseline(capsys):
    async def run(*words, status=0):
        capsys.readouterr()
        exit_status = await asyncio.to_thread(main, ["baseline", *map(str, words)])
        out, err = capsys.readouterr()
        assert exit_status == status, out + err
        return " ".join((err if status else out).split())

    return run


async def test_history_gives_the_clean_surface_and_the_trend_to_a_stopped_service(
    tmp_path, baseline
):
    config, history, export = (tmp_path / name for name in ("a.toml", "history.csv", "a.json"))
    config.write_text(CONFIG)
    rows = (f"{1.7e9 + 3600 * n},{0.5 / (1 / 250 + 5e-6 * n):.2f}" for n in range(201))
    history.write_text("\n".join(["time,p", *rows]))
    assert "has not run yet" in await baseline("export", config, status=2)
    assert 'Did you mean "tube"' in await baseline(
        "learn", config, history, "--surface", "tub", status=2
    )
    said = await baseline("learn", config, history, "--by", "Ana")
    assert float(said.split("Rf was ")[1].split()[0]) == pytest.approx(0.001, rel=0.05)
    assert "Imported 1 baseline." in said
    assert [(r["event"], r["by"]) for r in everything(tmp_path / "state")] == [
        ("baseline_imported", "Ana")
    ]
    assert "bed / tube / s h ready" in await baseline(config)
    await baseline("export", config, "-o", export)
    assert "File exists" in await baseline("export", config, "-o", export, status=2)

    monitor = Monitor(load_config(config, live=False))
    monitor.import_baselines(json.loads(export.read_text()))
    records = monitor.feed(Block.of([1.7e9 + 3600 * 201 + n for n in range(200)], {"p": 100}))
    assert [r["alarm"] for r in records if r.get("event") == "raised"] == ["fouling"]
    last = [record for record in records if record["kind"] == "surface"][-1]
    assert last["fouling_resistance"] == pytest.approx(0.001, rel=0.05)
    assert last["time_to_limit"] == pytest.approx(200 * 3600, rel=0.15)

    config.write_text(CONFIG.replace("0.01,", "0.02,"))
    assert "another station.heater.area" in await baseline("import", config, export, status=2)
    assert "is not an export" in await baseline("import", config, history, status=2)


async def test_a_running_service_lists_restores_exports_and_imports(tmp_path, baseline):
    listen, export = f"127.0.0.1:{free_port()}", tmp_path / "a.json"
    tables = {"web": {"listen": listen}, "analysis": {"baseline": 90, "window": 30}}
    async with running(tmp_path, **tables) as box:
        await box.play(110)
        (config := tmp_path / "bedwatch.toml").write_text(f'[web]\nlisten = "{listen}"')
        await baseline("export", "--url", listen, "-o", export)
        assert "no superseded" in await baseline("restore", config, "--all", status=2)
        await baseline("reset", config, "--station", "side")
        assert "bed1 / tube1 / side h superseded, id 2" in await baseline(config)
        assert "Restored 1 baseline." in await baseline("restore", config, "--id", 2)
        await baseline("reset", config, "--all")
        assert "Imported" in await baseline("import", "--url", listen, export)
        ready = [row["topic"] for row in box.service.monitor.baselines() if row["state"] == "ready"]
        assert (ready.count("h"), ready.count("dynamics")) == (5, 1)
    events = [
        r["event"] for r in everything(tmp_path / "state") if r.get("component") == "baseline"
    ]
    assert [event.removeprefix("baseline_") for event in events] == [
        "reset",
        "restored",
        "reset",
        "imported",
    ]


async def test_a_running_service_forgets_one_sensor_and_claims_no_empty_reset(tmp_path, baseline):
    listen = f"127.0.0.1:{free_port()}"
    (config := tmp_path / "bedwatch.toml").write_text(
        f'storage.path = "data"\nweb.listen = "{listen}"'
    )
    tables = table(top={"analysis": {"step": 300, "window": 300, "stale": 900}})
    tables |= {"storage": {"path": "data"}, "web": {"listen": listen}}
    signals, clock = Signals(7 * HOUR, 300), TurnedClock(1.8e9)
    signals.set("b4", signals["b4"] + 40, 3 * HOUR)
    signals.time += 300
    rows = (signals.block(time, time + 1) for time in signals.time)
    async with running(tmp_path, clock=clock, **tables) as box:
        box.rig = SimpleNamespace(block=lambda seconds: next(rows))
        await box.play(5 * HOUR)
        assert [alarm["channel"] for alarm in box.standing("sensor_fault")] == ["b4"]
        assert "Nothing was reset" in await baseline("reset", config, "--station", "tube3")
        assert "Nothing was reset" in await baseline("reset", config, "--channel", "on")
        assert 'mean "b4"' in await baseline("reset", config, "--channel", "B4", status=2)
        assert "say what" in await baseline("reset", config, "--channel", "b4", "--all", status=2)
        said = await baseline("reset", config, "--channel", "b4", "--by", "Ana", "--reason", "New")
        assert "Sensor b4 will be learned again" in said
        await box.play(2 * HOUR)
        assert box.standing("sensor_fault") == []
    (entry,) = (r for r in everything(tmp_path / "data") if r.get("component") == "baseline")
    assert (entry["event"], entry["channel"]) == ("baseline_reset", "b4")
    assert (entry["by"], entry["reason"]) == ("Ana", "New")


def apart(state, channel):
    """What a state holds of one channel, and everything else, each by where it is stored."""
    own, others = {}, {}
    for lesson in state["baselines"]["lessons"]:
        place = lesson["topic"], *filter(None, lesson["place"])
        others[place] = lesson | {"memory": None}
        for name, scope in lesson.get("memory", {}).items():
            names = scope.get("channels", [])
            for part in scope.keys() - {"channels"}:
                key, values = (*place, name, part), np.array(scope[part], object)
                if channel in names:
                    own[key] = values[..., names.index(channel)].tolist()
                    values = np.delete(values, names.index(channel), axis=-1)
                # A part that is blank for every channel is not stored.
                if channel not in names or any(values.flat):
                    others[key] = values.tolist()
    return own, others


@pytest.mark.parametrize("while_running", [True, False])
async def test_a_sensors_reset_touches_nothing_else_and_survives_a_restart(
    tmp_path, baseline, while_running
):
    tables = table({"coolant": COOLANT}, {"analysis": {"step": 300, "window": 300, "stale": 900}})
    tables |= {"storage": {"path": "data"}, "web": {"listen": f"127.0.0.1:{free_port()}"}}
    (config := tmp_path / "bedwatch.toml").write_text("\n".join(pairs(tables)))
    signals, clock = Signals(8 * HOUR, 300), TurnedClock(1.8e9)
    for name in ("b2", "b4"):
        signals.set(name, signals[name] + 40, 3 * HOUR)

    def rig(start):
        """A box counts time from its own start."""
        whole = Block.of(signals.time + 300 - start, signals)[signals.time >= start]
        rows = (whole[n : n + 1] for n in range(len(whole)))
        return SimpleNamespace(block=lambda seconds: next(rows))

    async with running(tmp_path, clock=clock, **tables) as box:
        box.rig = rig(0)
        await box.play(5 * HOUR)
        assert {alarm["channel"] for alarm in box.standing("sensor_fault")} == {"b2", "b4"}
    before = stored_monitor(config).state()
    async with running(tmp_path, clock=clock, **tables) if while_running else nullcontext():
        await baseline("reset", config, "--channel", "b4")
    after = stored_monitor(config).state()
    (was, others), (now, kept) = apart(before, "b4"), apart(after, "b4")
    offset = "peers", "bed", "each", "accepted"
    assert any(was[offset]) and not any(now[offset])
    assert kept == others
    assert after["alarms"] == before["alarms"]
    async with running(tmp_path, clock=clock, **tables) as box:
        box.rig = rig(5 * HOUR)
        await box.play(2 * HOUR)
        assert [alarm["channel"] for alarm in box.standing("sensor_fault")] == ["b2"]
