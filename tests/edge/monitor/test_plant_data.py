"""A boiler from another simulator than ours, and the measurements of operating units."""

import json
from datetime import UTC, datetime

import pytest

from benchmarks.diagnosis.measured_files import read_measured
from edge.cli import main
from tests.rig import upkeep

ONSET = datetime(2026, 3, 3, 10, tzinfo=UTC).timestamp()
HOUR, DAY = 3600, 86400


@pytest.fixture
def alarms(capsys):
    def analyzed(*arguments):
        assert main(["analyze", *map(str, arguments), "--jsonl"]) == 0
        lines = capsys.readouterr().out.splitlines()
        return [json.loads(line) for line in lines if '"alarm"' in line]

    return analyzed


def raised(events):
    return [(x["alarm"], x["channel"] or x["station"]) for x in events if x["event"] == "raised"]


@pytest.mark.parametrize(
    ("name", "alarm", "place", "within"),
    [
        ("blocked-tube", "tube_deviation", "tube7", HOUR),
        ("dead-zone", "dead_zone", "t_bed3", 3 * HOUR),
        ("frozen-outlet", "sensor_fault", "t_out", 6 * HOUR),
    ],
)
def test_each_of_the_boilers_faults_is_one_alarm(shared, alarms, name, alarm, place, within):
    events = alarms(shared / "data/boiler/boiler.toml", shared / f"data/boiler/{name}.csv.gz")
    assert raised(events) == [(alarm, place)]
    assert ONSET < events[0]["time"] <= ONSET + within


def test_the_boilers_trip_is_heard_through_a_stop_and_a_burnout(shared, alarms):
    events = alarms(shared / "data/boiler/boiler.toml", shared / "data/boiler/trip.csv.gz")
    assert raised(events) == [
        ("sensor_fault", "t_tube5"),
        ("coolant_loss", None),
        ("hot_spot", None),
    ]
    _, coolant, wall, *endings = events
    assert ONSET < coolant["time"] <= wall["time"] <= ONSET + 90
    assert [(x["alarm"], x["event"]) for x in endings] == [
        ("coolant_loss", "cleared"),
        ("hot_spot", "cleared"),
    ]
    assert endings[1]["time"] == pytest.approx(ONSET + 63 * 60, abs=120)


@pytest.mark.parametrize("kind", ["bubbling", "riser"])
def test_a_real_boilers_filling_and_draining_is_quiet_within_a_band(shared, alarms, tmp_path, kind):
    (tmp_path / "a.toml").write_text(
        f'[units.cfb]\nkind = "{kind}"\npressure_drop = "dp_bed"\n'
        'pressure_drop_band = ["9 kPa", "11.6 kPa"]'
    )
    assert alarms(tmp_path / "a.toml", shared / "data/cfb/bed-pressure.csv") == []


@pytest.mark.parametrize("transmitter", ["PDIT700", "PDIT705"])
def test_a_real_riser_loses_its_circulation_when_the_valve_shuts(
    shared, alarms, tmp_path, transmitter
):
    (tmp_path / "a.toml").write_text(
        f'[channels]\n{transmitter}.unit = "kPa"\nFT750.unit = "slpm"\n'
        f'[units.riser]\nkind = "riser"\ndiameter = 0.098\npressure_drop = "{transmitter}"\n'
        'normal_flow = "FT750"\ntemperature = "TE707B"'
    )
    events = alarms(tmp_path / "a.toml", *sorted((shared / "data/riser").glob("*.gz")))
    (event,) = (x for x in events if x["event"] == "raised" and x["alarm"] != "sensor_fault")
    assert event["alarm"] == "circulation_loss"
    assert 0 <= event["time"] - datetime(2018, 12, 17, 16, 3).timestamp() <= 300


def test_a_real_furnace_gives_at_most_two_alarms_in_two_months(shared, alarms):
    events = alarms(shared / "data/measured/furnace.toml", shared / "data/measured/furnace.csv.gz")
    assert len(raised(events)) <= 2, raised(events)


def test_a_real_circulating_boiler_gives_no_alarm(shared, alarms):
    folder = shared / "data/measured"
    assert raised(alarms(folder / "cfb-boiler.toml", folder / "cfb-boiler.csv.gz")) == []


def test_a_real_grid_with_a_shorting_thermocouple_gives_one_sensor_fault(shared):
    found = upkeep.alarms(*read_measured(shared / "data/measured/gas-grid.toml")).raised()
    assert [place for alarm, place in found if alarm == "sensor_fault"] == ["t_30HAJ17CT003"]
    assert "hot_spot" not in dict(found)
    assert len(found) <= 2, found


@pytest.mark.parametrize(
    ("channel", "station"),
    [("TOP_TEMP1", "one"), ("TOP_TEMP2", "two"), ("TOP_TEMP3", "three"), ("TOP_TEMP4", "four")],
)
def test_a_lasting_25_kelvin_in_a_real_furnace_is_raised_once_and_stays(shared, channel, station):
    config, block = read_measured(shared / "data/measured/furnace.toml")
    onset = block.time[0] + 20 * DAY
    block.values[block.time >= onset, block.columns.index(channel)] += 25
    own = upkeep.alarms(config, block).of("alarm", alarm="tube_deviation", station=station)
    events = [x for x in own if x["time"] >= onset]
    assert raised(events) == [("tube_deviation", station)]
    assert upkeep.share_active(events, onset, block.time[-1]) >= 0.9


SITES_ONSET = datetime(2026, 3, 3, 6, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("name", "expected", "hours"),
    [
        ("cfb-leak", [("tube_leak", None)], (0, 7)),
        ("reactor-coil-out", [], None),
        ("reactor-blocked", [("tube_deviation", "tube7")], (0, 1)),
        ("dryer-upkeep", [("sensor_fault", "t_bed4")], (9, 10)),
        ("dryer-burnout", [("sensor_fault", "t_tube5")], (0, 1)),
        ("dryer-trip", [("defluidization", None)], (0, 1)),
        ("dryer-fouling", [("fouling", "coolant")], (85.4, 232.4)),
    ],
)
def test_a_circulating_boiler_a_reactor_and_a_dryer(shared, alarms, name, expected, hours):
    folder = shared / "data/sites"
    events = alarms(folder / f"{name.split('-')[0]}.toml", folder / f"{name}.csv.gz")
    assert raised(events) == expected
    assert "cleaned" not in {x["event"] for x in events}
    if hours:
        assert hours[0] < (events[0]["time"] - SITES_ONSET) / HOUR <= hours[1]
