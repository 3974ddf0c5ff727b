"""Reports of long histories, which are written here as frames with values that are known."""

from contextvars import copy_context
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from edge.alarms.wording import PLANT_ZONE
from edge.cli import main
from edge.config_file import load_plant
from edge.records import CHANNEL, STATION, SURFACE, UNIT
from edge.records.frame import Frame
from edge.report import Report, write
from edge.service.stopped import stopped_database
from tests.rig.report import Document, values_drawn
from tests.rig.storage import alarm

TUBES, ROW, DAY = 40, 600.0, 86400
START = datetime.fromisoformat("2026-03-01T00:00Z").timestamp()
TIME = START + np.arange(0, 60 * DAY, ROW)
TRIP = datetime.fromisoformat("2026-03-29T01:10Z").timestamp()  # Summer time is 10 min old.
OPENED = datetime.fromisoformat("2026-04-10T07:20Z").timestamp()
PLANT = """
storage.path = "state"
recording.time_zone = "Europe/Berlin"
[units.bed]
kind = "bubbling"
temperature = 850
[units.bed.surfaces.bank]
diameter = 0.04
wall_limit = 600
wall_warning = 580
[units.bed.surfaces.bank.coolant]
mass_flow = "flow"
inlet_temperature = 40
outlet_temperature = "out"
area = 2
inside_coefficient = 8000
[units.bed.surfaces.bank.stations]
""" + "".join(f'tube{n}.wall_temperature = "t{n}"\n' for n in range(TUBES))


def frames():
    """Tube n reads 500 + n °C. The first six, which are the coolest, each have a story."""
    walls = np.tile(500.0 + np.arange(TUBES), (len(TIME), 1))
    in_trip, faulty = (TIME >= TRIP) & (TIME < TRIP + 3 * ROW), 0 * walls
    walls[in_trip, 0] = 864, 700, 650
    walls[in_trip, 1] = 590
    walls[100:112, 2], faulty[100:112, 2] = np.nan, 1
    # A spare, which is dry until it is opened. Tube 5 is at its hottest later that day.
    in_service = np.full(walls.shape, np.nan)
    in_service[:, 4] = in_service[:, 5] = TIME >= OPENED
    walls[TIME < OPENED + ROW, 4:6] = 575
    walls[TIME == OPENED + 6 * 3600, 5] = 560
    tubes = {
        "wall_temperature": walls,
        "over_limit": 1.0 * (walls > 600),
        "over_warning": 1.0 * (walls > 580),
        "thermocouple_fault": faulty,
        "in_service": in_service,
    }
    whole = {
        "wall_temperature": np.nanmax(walls, axis=1),
        "duty_lost": np.where(TIME < START + 45 * DAY, 50e3, np.nan),
    }
    spans = np.column_stack((TIME, TIME, np.tile([ROW, 1, 0], (len(TIME), 1))))
    channels = np.column_stack((np.where(in_trip, 0, 5.0), np.full(len(TIME), 70.0)))
    return [
        Frame(STATION, [("bed", "bank", f"tube{n}", None) for n in range(TUBES)], spans, tubes),
        Frame(SURFACE, [("bed", "bank")], spans, {name: x[:, None] for name, x in whole.items()}),
        Frame(CHANNEL, [("flow",), ("out",)], spans, {"value": channels}),
        Frame(UNIT, [("bed",)], spans, {"temperature": np.full((len(TIME), 1), 850.0)}),
    ]


def events():
    facts = {"alarm": "tube_deviation", "surface": "bank", "station": "tube3", "priority": "low"}
    facts |= {"raised_at": TRIP, "message": "It departs."}
    ended = alarm(TRIP + ROW, **facts, event="cleared", active=False)
    return [alarm(TRIP, **facts, active=True), ended]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    (path := tmp_path_factory.mktemp("long") / "plant.toml").write_text(PLANT)
    with stopped_database(load_plant(path, "storage")) as database:
        database.add_imported("default", events(), frames(), {}, 1e9)
        database.add_imported("default", [], [], {}, 0)
    return path


def reported(config, *flags):
    assert main(["report", str(config), "-o", str(config.with_suffix(".html")), *flags]) == 0
    return Document(config.with_suffix(".html"))


@pytest.fixture(scope="module")
def report(config):
    return reported(config, "--start", "2026-01-01")


def test_each_tubes_peak_and_times_are_those_that_were_stored(report):
    tubes = report.rows("Tube")
    columns = ("Peak", "When", "Over the limit", "Over the warning")
    assert list(tubes)[:2] == ["tube0", "tube1"]
    first, second = ([tubes[tube][x] for x in columns] for tube in ("tube0", "tube1"))
    assert first == ["864.0", "2026-03-29 03:10:00 CEST", "0:30:00", "0:30:00"]
    assert second == ["590.0", "2026-03-29 03:10:00 CEST", "0:00:00", "0:30:00"]
    assert tubes["tube2"]["Sensor faulty"] == "2:00:00"
    assert tubes["tube3"]["Alarms"] == "Tube deviation"
    assert "tube0 reached 864 °C, 264 K over its limit" in report.verdict


def test_only_sound_tubes_are_folded_away_from_the_printer(report):
    folded = {row[0].text for row in report.root.iterfind(".//details//tbody/tr")}
    assert len(folded) == TUBES - 14 and folded.isdisjoint(f"tube{n}" for n in range(4))


def test_summaries_do_not_blur_when_a_spare_was_opened(report):
    tubes, shut = report.rows("Tube"), report.rows("Shut")["tube4"]
    assert (shut["From"], shut["To"]) == ("the start", "2026-04-10 09:10:00 CEST")
    assert [tubes[x]["Peak in service"] for x in ("tube4", "tube5")] == ["504.0", "560.0"]


def test_a_plot_is_a_mean_inside_its_lowest_and_highest_values(report):
    (wall,), (flow,) = report.plots("Wall temperature, °C"), report.plots("Coolant flow, t/h")
    assert max(*values_drawn(wall, "range")) == pytest.approx(864, abs=1)
    assert max(*values_drawn(wall)) < 650 and min(*values_drawn(flow)) > 9
    (band,) = values_drawn(flow, "range")
    assert (min(band), max(band)) == pytest.approx((0, 18), abs=0.1)
    assert report.plots("Coolant outlet temperature, °C")


def test_the_deposits_cost_is_summed_over_the_time_for_which_it_was_known(report):
    # 50 kW for 45 of 60 days.
    assert "50.0 kW of heat on average, and 54.0 MWh in all. That was known for 75 %" in report.text


def test_frames_of_several_series_in_any_order_give_the_same_report(config, report):
    """One series has every other week, and the other fills its gaps in two parts."""
    odd, mixed = (TIME - START) // (7 * DAY) % 2 == 1, Report(load_plant(config), "")
    for frame in frames():
        halves = (frame.of_things(x)[~odd] for x in (slice(1), slice(1, None)))
        mixed.add(x[part] for x in halves if x.things for part in (np.s_[999:], np.s_[:999]))
        mixed.add([frame[odd]])
    mixed.add([], events())
    (context := copy_context()).run(PLANT_ZONE.set, ZoneInfo("Europe/Berlin"))
    write(path := config.with_name("mixed.html"), context.run(mixed.html))
    for corner in ("Tube", "Shut", "At the end", "Mean of the period"):
        assert Document(path).rows(corner) == report.rows(corner)


def test_a_period_and_its_axis_follow_the_zone_through_the_start_of_summer_time(config):
    period = ["--start", "2026-03-29T00:00", "--end", "2026-03-29T06:00"]
    report = reported(config, *period)
    assert "from 2026-03-29 00:00:00 CET to 2026-03-29 05:50:00 CEST" in report.text
    labels = [x.text for x in report.plots("Wall temperature, °C")[0].iter("text")]
    assert [x for x in labels if x.endswith(":00")] == [f"0{n}:00" for n in (0, 1, 3, 4, 5)]
    report = reported(config, *period, "--time-zone", "Asia/Kolkata")
    assert "from 2026-03-29 00:00:00 IST" in report.text and "864" not in report.verdict


def test_without_a_start_it_covers_the_last_stored_day(config):
    assert "from 2026-04-29 01:50:00 CEST to 2026-04-30 01:50:00 CEST" in reported(config).text
