"""What earlier releases stored. An archive never changes: a new format gets a new one.

Each holds a config, the folder that the service left after seven simulated minutes with its
outputs down, and the records as they were made. stored-1 was written by commit 1a9abea.

baselines-2 holds a config and a Monitor's state with baselines of format 2. Its heater, of
h = 250 W/m²K when clean, was reset once and has since gathered a deposit of 0.001 m²K/W.

memories-2 holds the same for a bed and a bank, with the detectors' `memory` in its entries. Its
whole state is from 35 h, and its part `memories` from 36.3 h. By then tube2 has run 30 K hot for
six hours, and b3 has been frozen for 48 min. The simulated rows that follow are stored with it.
"""

import json
import lzma
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from edge import Block, Monitor
from edge.config_file import parse_config
from edge.records import identity
from edge.simulator import Fault, Rig, Scenario
from edge.storage import state
from tests.released.samples import unpacked
from tests.rig.bank import HOUR
from tests.rig.recipients import Webhook
from tests.rig.service import TurnedClock, running, until
from tests.rig.signals import Records, analyze, band, times
from tests.rig.storage import T0, everything


@pytest.fixture(params=sorted(Path(__file__).parent.glob("stored-*.tar.xz")), ids=lambda p: p.name)
def made(request, tmp_path):
    return unpacked(request.param.name, tmp_path)


def upgraded(folder, **tables):
    config = tomllib.loads((folder / "bedwatch.toml").read_text())
    return running(folder, clock=TurnedClock(T0 + 500, boot_id="a later boot"), **config, **tables)


async def test_history_alarms_and_baselines_are_all_there(tmp_path, made):
    async with upgraded(tmp_path) as box:
        (alarm,) = box.standing("lee_stack")
        assert (alarm["station"], alarm["state"], alarm["by"]) == (
            "top",
            "acknowledged",
            "day shift",
        )
        assert [row["state"] for row in box.service.monitor.baselines()] == ["ready"] * 12
    stored = {(identity(r), r["time"]): r for r in everything(tmp_path / "state")}
    assert len(made) == 590
    for record in made:
        assert record.items() <= stored[identity(record), record["time"]].items()


async def test_what_waited_for_influxdb_and_for_people_is_delivered(tmp_path, made, influxdb):
    with Webhook() as hook:
        async with upgraded(
            tmp_path,
            outputs={"influxdb": {"url": influxdb.url}},
            notifications={"targets": {"shift": {"url": hook.url}}},
        ) as box:
            await box.drained()
            await until(lambda: hook.received)
    assert "lee_stack on bed1 / tube1 / top" in hook.received[0]["title"]
    rows = influxdb.query("SELECT h FROM station WHERE station = 'side'")
    assert [row["h"] for row in rows] == [r["h"] for r in made if r.get("station") == "side"]


def test_baselines_of_format_1_measure_a_deposit_that_came_during_the_upgrade(tmp_path, made):
    table = tomllib.loads((tmp_path / "bedwatch.toml").read_text())
    table["channels"] = {"t_bed": {"unit": "degC"}}
    with closing(sqlite3.connect(tmp_path / "state" / "bedwatch.db")) as connection:
        monitor = Monitor(parse_config(table), state.read(connection))
    deposit = Fault("fouling", 0, station="side", size=0.002, ramp=0.1)
    block = Rig(Scenario(rate=20.0, faults=[deposit])).block(150)
    records = Records(monitor.feed(Block(block.time + T0 + 500, block.columns, block.values)))
    shown = {r["station"]: r["fouling_resistance"] for r in records.of("station")}
    assert shown.pop("side") == pytest.approx(0.002, rel=0.1)
    assert list(shown.values()) == pytest.approx([0] * 4, abs=2e-4)
    assert abs(records.last("pressure")["s_statistic"]) < 3
    assert monitor.superseded_baselines() == []


def test_baselines_of_format_2_are_all_there():
    sample = json.loads(
        lzma.decompress(Path(__file__).with_name("baselines-2.json.xz").read_bytes())
    )
    monitor = Monitor(parse_config(sample["config"]), sample["state"])
    assert [row["state"] for row in monitor.baselines()] == ["ready"] * 3
    assert [row["topic"] for row in monitor.superseded_baselines()] == ["h"]
    time = 1200 + times(150, 20)
    channels = {"u": 0.8, "dp": 5000 + band(time, 2, 1, 300, seed=1), "p": 100}
    records = analyze(None, time, channels, monitor)
    assert records.last("station")["fouling_resistance"] == pytest.approx(0.001, rel=0.05)
    assert abs(records.last("pressure")["s_statistic"]) < 3
    assert [alarm["alarm"] for alarm in monitor.alarms.standing()] == ["fouling"]


def test_the_detectors_go_on_from_their_stored_memories():
    sample = json.loads(
        lzma.decompress(Path(__file__).with_name("memories-2.json.xz").read_bytes())
    )
    monitor = Monitor(parse_config(sample["config"]).following_rows(300), sample["state"])
    records = Records(monitor.feed(Block.of(sample["time"], sample["rows"])))
    assert records.of("station", station="tube2")[0]["wall_deviation"] == pytest.approx(30, abs=3)
    # A value is frozen after an hour, and that hour does not begin again.
    (event,) = records.of("alarm")
    assert (event["channel"], event["time"]) == ("b3", pytest.approx(36.5 * HOUR, abs=600))
    assert {x["alarm"] for x in monitor.alarms.standing()} == {"tube_deviation", "sensor_fault"}
