"""`bedwatch import` and `analyze --serve`, held against the file."""

import csv
import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import asynccontextmanager

import numpy as np
import pytest
from pytest import approx

from edge import Block
from edge.cli import main
from edge.storage import History, importing
from tests.rig.bank import COOLANT, DAY, HOUR, table
from tests.rig.export import SURFACE, Export
from tests.rig.recipients import Webhook
from tests.rig.report import Document
from tests.rig.service import TurnedClock, until
from tests.rig.storage import T0, everything, sql, waiting
from tests.rig.web import calling, serving

BANK = {"kind": "station", "unit": "bed", "surface": "bank"}


def imported(export, *files):
    return main(["import", str(export.config), *map(str, files or [export.save()])])


@asynccontextmanager
async def service(export, at=T0, **tables):
    """Its step is not the export's."""
    own = {"units": export.table["units"], "channels": {}, "alarms": {}, "diagnosis": {}}
    own["analysis"] = {"step": 60, "window": 60}
    async with serving(export.folder, clock=TurnedClock(at), **own | tables) as box:
        yield box


async def watch(box, export, steps, **values):
    """Gives the service a row a minute, like the export's first but for these values."""
    for step in range(steps):
        box.clock.elapsed += 60
        now, before = box.clock.now(), len(box.records)
        row = {name: x[step] for name, x in export.signals.items()}
        box.cable.reached = now
        block = Block.of(now - 60, row | {name: x + step % 2 for name, x in values.items()})
        box.cable._hand_over([block], box.cable.deliver)
        box.service._pacer.notice(now)
        await until(lambda n=before: any(r["kind"] == "unit" for r in box.records[n:]))


def latest(box, tube):
    return next(x for x in box.service.latest() if x.get("station") == tube)


def agrees(rows, truth):
    assert {row["station"] for row in rows} == truth.keys()
    for row in rows:
        expected = truth[row["station"]]
        assert row["peak_at"] == approx(expected["peak_at"], abs=0.01)
        # A sudden fall is in doubt for one row, in which a wall under its limit spends no life.
        assert row["life_spent"] == approx(expected["life_spent"], rel=1e-3)
        assert row["life_used"] >= row["life_spent"]
        exact = ("peak", "time_over_limit", "time_over_warning")
        assert [row[name] for name in exact] == approx([expected[name] for name in exact])


@pytest.fixture(scope="module")
def weeks(tmp_path_factory):
    export = Export(tmp_path_factory.mktemp("weeks"), days=40)
    assert imported(export) == 0
    return export


@pytest.fixture
def export(weeks, tmp_path):
    """A copy of those weeks, already imported."""
    shutil.copytree(weeks.folder / "state", tmp_path / "state")
    return Export(tmp_path, days=40)


def periods(export):
    """From all of it down to half an hour around one overheat. None ends on a whole period."""
    at = export.truth()["tube2"]["peak_at"]
    return [
        (at - 0.37 * span, at + 0.63 * span) for span in (365 * DAY, 30 * DAY, 7 * DAY, DAY, 1800)
    ]


async def test_at_every_span_the_api_agrees_with_the_file(export):
    async with service(export) as box, calling(box) as api:
        for start, end in periods(export):
            truth, when = export.truth(start, end), {"start": start, "end": end}
            agrees(await api.get("history/tubes", **when), truth)
            for tube, expected in truth.items():
                asked = BANK | when | {"station": tube, "fields": "wall_temperature"}
                highest = await api.get("history", **asked, aggregate="max")
                assert max(highest["wall_temperature"]) == approx(expected["peak"])
            band = await api.get("history", **asked, aggregate="mean,min,max")
            assert band["wall_temperature.max"] == highest["wall_temperature"]
            assert (
                band["wall_temperature"] == (await api.get("history", **asked))["wall_temperature"]
            )
        flow = await api.get("history", kind="channel", channel="u", fields="value", **when)
        assert flow["value"] == approx(export.signals["u"][np.isin(export.time, flow["time"])])
        status, refusal = await api.request("GET", "history", params=asked | {"aggregate": "mx"})
        assert status == 400 and 'Did you mean "max"' in refusal["error"]


def test_at_every_span_the_report_agrees_with_the_file(export):
    for start, end in periods(export):
        when = ["--start", f"{start:.0f}", "--end", f"{end:.0f}"]
        assert main(["report", str(export.config), *when, "-o", str(export.folder / "r.html")]) == 0
        rows = Document(export.folder / "r.html").rows("Tube")
        for tube, expected in export.truth(start, end).items():
            hours, minutes, seconds = map(int, rows[tube]["Over the limit"].split(":"))
            assert 3600 * hours + 60 * minutes + seconds == expected["time_over_limit"]
            assert float(rows[tube]["Peak"]) == approx(expected["peak"], abs=0.051)


@pytest.mark.parametrize("step", [10, 60, 420])
def test_with_a_step_of_the_users_the_last_row_of_each_file_counts(tmp_path, step):
    export = Export(
        tmp_path, days=0.25, interval=60, overheats=0, analysis={"step": step, "window": step}
    )
    export.signals["t4"][178:182], export.signals["t5"][-3:] = [650, 810, 700, 640], [650, 700, 790]
    for first, last in ((0, 0.125), (0.125, 0.25)):
        assert imported(export, export.save("part.csv", first, last)) == 0
    rows = History(tmp_path / "state").outage_list(0, math.inf, {})[:2]
    assert [(x["peak"], x["time_over_limit"]) for x in rows] == [(810, 240), (790, 180)]


async def test_the_peaks_and_the_times_outlive_the_records(export):
    async with service(export, storage={"keep_records": "10 min"}) as box, calling(box) as api:
        await watch(box, export, 20)
        await box.service._spool.commit()
        assert "averaged_over" in next(History(export.folder / "state").records(0, T0, ["station"]))
        for start, end in periods(export):
            end = min(end, T0 - 1)
            agrees(await api.get("history/tubes", start=start, end=end), export.truth(start, end))


async def test_the_outage_list_as_csv_is_the_same_from_the_page_and_the_command(export):
    async with service(export) as box, calling(box) as api:
        text = await api.get("history/tubes.csv", start=0, end=T0)
    assert main(["export", str(export.config), "--tubes", "-o", str(export.folder / "t.csv")]) == 0
    rows = list(csv.DictReader(text.lstrip("\ufeff").splitlines()))
    assert rows == list(
        csv.DictReader((export.folder / "t.csv").read_text("utf-8-sig").splitlines())
    )
    worst = max(export.truth().values(), key=lambda tube: tube["time_over_limit"])
    assert float(rows[0]["time_over_limit"]) == worst["time_over_limit"]


async def test_the_service_goes_on_from_the_totals_and_tells_nobody(export):
    with Webhook() as hook:
        async with service(export, notifications={"targets": {"a": {"url": hook.url}}}) as box:
            assert box.service.standing() == [] and box.service.downtime.seconds is None
            assert {x["state"] for x in box.service.monitor.baselines()} == {"ready"}
            await watch(box, export, 2)
            for tube, expected in export.truth().items():
                assert latest(box, tube)["time_over_limit"] == expected["time_over_limit"]
                assert latest(box, tube)["life_used"] == approx(expected["life_spent"], rel=0.01)
    assert hook.received == [] and waiting(export.folder / "state") == 0
    raised = [x for x in everything(export.folder / "state", ["alarm"]) if x["event"] == "raised"]
    over = np.any([export.signals[f"t{n}"] > 600 for n in range(1, 6)], axis=0)
    hot_spots = [x["time"] for x in raised if x["alarm"] == "hot_spot"]
    assert hot_spots == list(export.time[1:][np.diff(over.astype(int)) > 0])


def test_a_row_at_the_border_of_two_periods_counts_in_the_later_one(tmp_path):
    export = Export(tmp_path, days=1, overheats=0)
    export.signals["t1"][143:146], noon = [650, 700, 640], export.start + 12 * HOUR
    assert imported(export) == 0
    history = History(tmp_path / "state")
    worst = [history.outage_list(*x, {})[0] for x in ((0, noon), (noon, export.time[-1]))]
    assert [(x["peak"], x["time_over_limit"]) for x in worst] == [(650, 300), (700, 600)]
    assert sum(x["time_watched"] for x in worst) == approx(DAY, abs=300)
    report = tmp_path / "morning.html"
    assert main(["report", str(export.config), "--end", f"{noon:.0f}", "-o", str(report)]) == 0
    assert "reached 650 °C" in report.read_text()


def test_local_times_without_their_zone_are_refused_before_anything_is_stored(tmp_path, capsys):
    export = Export(tmp_path, days=1, start=1_793_491_200)  # 2026-11-01 00:00 UTC
    export.time -= np.where(export.time < export.start + 7 * HOUR, 5, 6) * HOUR
    (file := export.save()).write_text(file.read_text().replace("Z,", ","))
    assert imported(export, file) != 0 and "--time-zone" in capsys.readouterr().err
    assert History(tmp_path / "state").span() is None
    assert imported(export, file, "--time-zone", "America/Chicago") == 0
    assert History(tmp_path / "state").span() == (export.start, export.start + DAY - 300)


def test_it_says_when_the_rows_lie_in_the_future_and_export_says_where_they_are(tmp_path, capsys):
    export = Export(tmp_path, days=1, start=7_258_118_400)
    assert imported(export) == 0 and "in the future" in capsys.readouterr().out
    assert main(["export", str(export.config), "--tubes", "--end", "1d"]) == 0
    assert "History runs from 2200-01-01" in capsys.readouterr().err


def test_an_alarm_that_has_cleared_gets_no_further_event_at_the_end(tmp_path):
    export = Export(tmp_path, days=1, overheats=1)
    export.signals["t1"][100:103] = 700
    assert imported(export) == 0
    assert {x["event"] for x in everything(tmp_path / "state", ["alarm"])} == {"raised", "cleared"}


def test_repeating_it_adds_nothing(tmp_path, capsys):
    export = Export(tmp_path, days=3)
    export.signals.set(list(export.signals), np.nan, DAY, DAY + 3 * HOUR).set(
        "t1", 700, 3 * DAY - 600
    )
    assert imported(export) == 0
    tables = ("blocks", "journal", "state WHERE name != 'ages'")
    before = [sql(tmp_path / "state", f"SELECT * FROM {table}") for table in tables]
    assert imported(export) == 0 and "Nothing was added" in capsys.readouterr().out
    assert [sql(tmp_path / "state", f"SELECT * FROM {table}") for table in tables] == before
    last = [x for x in everything(tmp_path / "state", ["alarm"]) if x["event"] == "cleared"][-1]
    assert (last["alarm"], last["reason"]) == ("hot_spot", "The imported files end here.")


@pytest.mark.parametrize(
    "parts", [[(0, 2), (2, 4)], [(0, 3), (1, 4)], [(2, 4), (0, 4)], [(2, 4), (0, 2)], "cut off"]
)
async def test_parts_in_any_order_add_up_to_the_whole(tmp_path, parts, monkeypatch):
    export = Export(tmp_path, days=4, interval=60)
    if parts == "cut off":
        monkeypatch.setattr(importing, "_VALUES_AT_ONCE", 1)
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(importing.Importer, "finish", lambda *_, **__: 1 / 0)
            imported(export, export.save("first.csv", 0, 2.5))
        parts = [(0, 4)]
    for first, last in parts:
        assert imported(export, export.save("part.csv", first, last)) == 0
    agrees(History(tmp_path / "state").outage_list(0, math.inf, {}), export.truth())
    async with service(export) as box:
        await watch(box, export, 1)
        totals = {tube: latest(box, tube)["time_over_limit"] for tube in export.truth()}
    assert totals == {tube: x["time_over_limit"] for tube, x in export.truth().items()}


async def test_what_was_measured_live_stays_and_a_dead_feed_is_filled_in(tmp_path):
    export = Export(tmp_path, days=1, interval=60, start=T0 - 12 * HOUR - 20, overheats=2)
    export.signals.set("t5", 650, 12 * HOUR + 360, 12 * HOUR + 1860)
    async with service(export) as box:
        await watch(box, export, 10, t1=610)
        await watch(box, export, 15, **dict.fromkeys(export.signals, np.nan))
        standing = box.service.standing()
    before = everything(tmp_path / "state")
    assert imported(export) == 0
    after = everything(tmp_path / "state")
    assert all(record in after for record in before)
    rows = History(tmp_path / "state").outage_list(T0 + 1, T0 + HOUR, {})
    # The live value is held for two more minutes. The file's overheat counts only from then on.
    assert [(x["station"], x["time_over_limit"]) for x in rows[:2]] == [
        ("tube5", 1080),
        ("tube1", 720),
    ]
    asked = "station", {"station": "tube3"}, ["wall_temperature"], T0 + 1, T0 + HOUR
    assert None not in History(tmp_path / "state").series(*asked)["wall_temperature"]
    async with service(export, at=T0 + DAY) as box:
        assert [x["id"] for x in box.service.standing()] == [x["id"] for x in standing]


async def test_a_baseline_that_the_service_has_learned_stays(tmp_path):
    export = Export(tmp_path, days=2, units=table(SURFACE | {"coolant": COOLANT})["units"])
    async with service(export, analysis={"step": 60, "window": 60, "baseline": 120}) as box:
        await watch(box, export, 45)
        learned = {
            x["topic"]: x["since"] for x in box.service.monitor.baselines() if x["state"] == "ready"
        }
    assert learned and imported(export) == 0
    async with service(export) as box:
        since = {x["topic"]: x["since"] for x in box.service.monitor.baselines()}
    assert learned == since


def test_a_small_database_keeps_the_summaries_of_a_long_import(tmp_path, capsys):
    export = Export(tmp_path, days=14, interval=60, storage={"max_size": "4 MB"})
    assert imported(export) == 0 and "kept only as summaries" in capsys.readouterr().out
    assert (tmp_path / "state/bedwatch.db").stat().st_size <= 4e6
    agrees(History(tmp_path / "state").outage_list(0, math.inf, {}), export.truth())


async def test_refusals_name_their_cause(export, capsys):
    file = export.save(last_day=1)
    async with service(export):
        assert imported(export, file) == 2
    assert (
        imported(export, file, "--rate", "1")
        == imported(export, file, "--start", "1h", "--end", T0)
        == 2
    )
    running, undated, outside = capsys.readouterr().err.splitlines()
    assert "Stop it first" in running and "no dates" in undated
    assert "No row is in that period. The files run from 2026-11-" in outside


def test_serve_shows_a_period_of_an_export_and_leaves_nothing_behind(tmp_path):
    export, scratch = Export(tmp_path, days=4), tmp_path / "scratch"
    start, end = export.start + DAY, export.start + 3 * DAY
    command = [sys.executable, "-m", "edge", "analyze", export.config, export.save(), "--serve"]
    command += ["--start", f"{start:.0f}", "--end", f"{end:.0f}"]
    scratch.mkdir()
    options = {"env": os.environ | {"TMPDIR": scratch}, "stdout": subprocess.DEVNULL}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options) as process:
        try:
            url = next(x[0] for line in process.stderr if (x := re.search(r"http\S+\d", line)))

            def get(route, body=None):
                headers = {"Content-Type": "application/json", "X-Bedwatch": "1"}
                request = urllib.request.Request(f"{url}/api/v1/{route}", body, headers)
                with urllib.request.urlopen(request) as reply:
                    return json.load(reply)

            assert get("status")["time"] == end and not get("plant")["may_act"]
            agrees(get("history/tubes?start=0"), export.truth(start, end))
            agrees(get("history/tubes"), export.truth(end - DAY, end))
            with pytest.raises(urllib.error.HTTPError) as refusal:
                get("baselines/reset", b'{"by": "me", "reason": "a try"}')
            with refusal.value:
                assert b"shows a recording" in refusal.value.read()
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0 and not list(scratch.iterdir())
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize(
    ("address", "cause"), [("0.0.0.0:0", "needs a login"), ("x", "and a port")]
)
def test_serve_refuses_a_bad_address_before_it_reads(tmp_path, capsys, address, cause):
    export = Export(tmp_path, days=1)
    assert main(["analyze", str(export.config), str(export.save()), "--serve", address]) == 2
    assert re.search(f"--serve: .*{cause}", capsys.readouterr().err)
