"""A database of schema 2. The archive never changes.

It holds a simulated boiler of 50 tubes: its config, an export of 36 hours that was imported, and
the storage folder. In the export, tube2 is shut from 15 to 17 h, and the boiler trips from 20 to
23 h. The service then ran for twelve minutes with InfluxDB down, and in the last six of them tube7
was at 700 °C. Those records are in the archive as they were made.
"""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from edge.records import identity
from edge.storage import History
from tests.released.samples import unpacked
from tests.rig.bank import HOUR
from tests.rig.service import TurnedClock, running
from tests.rig.storage import T0, everything
from tests.rig.web import PlantRig

START, ROW, LIMIT = T0 - 44 * HOUR, 1800, 620


@pytest.fixture
def made(tmp_path):
    return unpacked("schema-2.tar.xz", tmp_path)


def restarted(folder, **tables):
    config = tomllib.loads((folder / "bedwatch.toml").read_text())
    return running(folder, clock=TurnedClock(T0 + 840, boot_id="a later boot"), **config, **tables)


def test_the_live_records_are_all_there(tmp_path, made):
    stored = {(identity(r), r["time"], r.get("event")): r for r in everything(tmp_path / "state")}
    assert len(made) == 1105
    for record in made:
        found = stored[identity(record), record["time"], record.get("event")]
        for name, value in record.items():
            assert found[name] == (approx(value) if isinstance(value, float) else value)


@pytest.mark.parametrize("width", [0, 300, HOUR, 24 * HOUR])
def test_the_records_and_each_level_of_summaries_agree_with_the_export(tmp_path, made, width):
    walls = pd.read_csv(tmp_path / "export.csv")["t_tube2"]
    keys = {"unit": "boiler", "surface": "superheater", "station": "tube2"}
    history = History(tmp_path / "state")
    frames = history.frames(START - 24 * HOUR, T0 - 1, ["station"], keys, width=width)
    rows = [record for frame in frames for record in frame.records()]
    assert max(row.get("averaged_over") or 0 for row in rows) == width
    assert max(row["wall_peak"] or 0 for row in rows) == approx(walls.max())


def test_the_outage_list_agrees_with_the_export(tmp_path, made):
    export = pd.read_csv(tmp_path / "export.csv")
    listed = History(tmp_path / "state").outage_list(-math.inf, T0 - 1, {"unit": "boiler"})
    rows = {row["station"]: row for row in listed}
    for number in range(1, 51):
        row, walls = rows[f"tube{number}"], export[f"t_tube{number}"].to_numpy()
        assert row["peak"] == approx(walls.max())
        assert row["peak_at"] == approx(START + ROW * walls.argmax(), abs=0.01)
        assert row["time_over_limit"] == approx(ROW * np.sum(walls > LIMIT))


def test_the_journal_is_all_there(tmp_path, made):
    history = History(tmp_path / "state")
    switched = history.switchings(-math.inf, math.inf, 100)
    assert [(x["input"], x["stations"], x["value"]) for x in switched] == [
        ("in_service", ["tube2"], False),
        ("in_service", ["tube2"], True),
        ("running", [], False),
        ("running", [], True),
    ]
    assert [x["time"] - START for x in switched] == approx(
        [hours * HOUR for hours in (15, 17, 20, 23)], abs=ROW
    )
    raised = [x["alarm"] for x in history.alarms(-math.inf, math.inf) if x["event"] == "raised"]
    assert raised == ["hot_spot", "coolant_loss", "hot_spot", "hot_spot"]


async def test_the_service_goes_on_and_sends_only_the_live_records(tmp_path, made, influxdb):
    async with restarted(tmp_path, outputs={"influxdb": {"url": influxdb.url}}) as box:
        assert [alarm["raised_at"] for alarm in box.standing("hot_spot")] == [T0 + 480]
        box.rig = PlantRig(interval=120.0, tubes=50, valves="tubes")
        await box.play(120)
        await box.drained()
        assert not box.standing("storage")
    before = [record for record in made if record.get("station") == "tube7"]
    (after,) = (record for record in box.records if record.get("station") == "tube7")
    in_the_export = ROW * (pd.read_csv(tmp_path / "export.csv")["t_tube7"] > LIMIT).sum()
    assert after["time_over_limit"] == approx(in_the_export + 360)
    assert after["life_used"] >= before[-1]["life_used"] > 0
    sent = influxdb.query("SELECT wall_temperature FROM station WHERE station = 'tube7'")
    assert [row["wall_temperature"] for row in sent] == approx(
        [record["wall_temperature"] for record in (*before, after)]
    )
