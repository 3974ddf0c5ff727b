import json
import re
from datetime import datetime
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.cli import main
from edge.config_file import load_config
from edge.records import SURFACE, UNIT
from edge.report.axes import time_axis, value_axis
from edge.report.plots import Band, Line, line_plot
from tests.rig.plant import EXAMPLES
from tests.rig.report import Document, report_of, values_drawn
from tests.rig.storage import T0, TOP, alarm, open_store, put, station

NAME = "<script>alert(1)</script> & \"'"
PLANT = """
site = "<b>site</b>"
analysis = { window = 20, step = 5 }
storage.path = "."

[units.bed]
kind = "bubbling"
temperature = 45
velocity = 0.9
particles = { preset = "quartz-sand", diameter = 8e-4 }

[units.bed.surfaces.tube]
shape = "tube"
diameter = 0.05

[units.bed.surfaces.tube.stations."<script>alert(1)</script> & \\"'"]
angle = 90
heater = { type = "power", power = "watts", area = 2e-4, surface_temperature = 95 }
"""


@pytest.fixture
def config(tmp_path):
    (tmp_path / "plant.toml").write_text(PLANT)
    return tmp_path / "plant.toml"


def analyzed(config, watts):
    """The report of a recording with one row a second. None leaves the cell empty."""
    rows = (f"{t},{'' if w is None else w + 1e-5 * (-1) ** t}" for t, w in enumerate(watts))
    recording, report = config.with_name("<i>run.csv"), config.with_name("out.html")
    recording.write_text("\n".join(["time,watts", *rows]))
    assert main(["analyze", str(config), str(recording), "--report", str(report)]) == 0
    return Document(report)


def test_a_recording_gives_the_values_worked_out_by_hand_and_names_stay_text(config):
    # 2 W over 2 cm² and 50 K is 200 W/m²K, and then 3 W is 300.
    report = analyzed(config, [2.0] * 1000 + [3.0] * 1000)
    assert report.root.findtext("body/h1") == "<i>run.csv" and "<b>site</b>" in report.text
    assert report.verdict.startswith("No alarms")
    assert report.rows("At the end")[f"{NAME}, 90°"]["h"] == "300"
    assert report.rows("At the end")["bed"]["Temperature"] == "45.0"
    assert float(report.rows("Mean of the period")["Whole surface"]["h"]) == pytest.approx(
        250, 0.01
    )
    model, ratio = map(float, re.search(r"gives (\d+) .* is ([\d.]+) times", report.text).groups())
    assert ratio == pytest.approx(250 / model, rel=0.02)
    assert "2,000 rows read, 0 skipped" in report.text
    around, over_time = report.plots("h, W/m²K")
    (drawn,) = values_drawn(over_time)
    assert (drawn[0], drawn[-1]) == pytest.approx((200, 300), abs=1)
    dot = around.find("circle[@class='dot']")
    assert float(dot.get("cx")) > 0 and float(dot.get("cy")) == 0  # At 90°, the right-hand side.


def test_a_dead_sensor_is_a_gap_an_alarm_and_a_loss_of_quality(config):
    report = analyzed(config, [2.0] * 400 + [None] * 400 + [2.0] * 200)
    assert len(values_drawn(report.plots("h, W/m²K")[1])) == 2
    assert report.verdict.startswith("1 alarm, none still active")
    assert "Fouling was not judged at 1 of 1" in report.verdict
    # 600 s of samples, and the last before the gap is held for a minute.
    usable = report.rows("Place")[f"bed › tube › {NAME}"]["Usable samples"]
    assert float(usable.removesuffix(" %")) == pytest.approx(66, abs=1)


def test_a_models_line_is_named_where_nothing_was_measured(config):
    report = analyzed(config, [2.0] * 100)
    captions = [" ".join(x.itertext()) for x in report.root.iter("figcaption")]
    (contact,) = [caption for caption in captions if caption.startswith("Contact")]
    assert "model" in contact.lower()


def test_reasons_that_differ_only_in_their_figures_count_as_one(config):
    reasons = [
        "it is 10% learned",
        "no gas",
        "no gas",
        "it is 20% learned",
        None,
        "it is 30% learned",
    ]
    records = [station(T0 + 5 * n, 100.0, reason=reason) for n, reason in enumerate(reasons)]
    report = report_of(load_config(config), records, config.with_name("out.html"))
    (row,) = report.rows("Place").values()
    assert list(row.values())[2:] == ["it is 10% learned (at first)", "15 s"]


def test_alarms_that_begin_close_together_are_each_named():
    bands = [Band(name, start, 90, "high") for name, start in (("a", 50), ("b", 52), ("c", 99))]
    line = Line("h", [(0, 1), (100, 2)], "bold")
    plot = line_plot("h", [line], time_axis(0, 100), from_zero=True, bands=bands)
    names = ElementTree.fromstring(str(plot)).findall(".//text[@class='named']")
    assert [name.text for name in names] == ["a", "b", "c"]
    assert names[0].get("y") != names[1].get("y")


def fouling(time, event):
    words = {"message": f"Deposit on {NAME}.", "evidence": "h fell.", "action": "Clean it."}
    active = event != "cleared"
    facts = {"event": event, "active": active, "priority": "medium", "raised_at": T0 + 100}
    return alarm(T0 + time, **TOP, **words, **facts)


@pytest.fixture
def reported(config):
    """Reports on an hour of h = 100, an hour without records, and an hour of h = 200."""
    times = [*range(0, 3600, 5), *range(7200, 10800, 5)]
    records = [fouling(100, "raised"), fouling(9000, "cleared")]
    records += [station(T0 + t, 100.0 if t < 3600 else 200.0, coverage=1.0) for t in times]
    records += [UNIT.record(T0 + t, unit="bed") for t in times]
    records += [SURFACE.record(T0 + t, unit="bed", surface="tube", h=150.0) for t in times]
    put(open_store(config.parent), sorted(records, key=lambda record: record["time"]))

    def report(*flags):
        output = config.with_name("history.html")
        status = main(["report", str(config), "-o", str(output), *map(str, flags)])
        return Document(output) if status == 0 else status

    return report


def test_stored_history_is_reported_with_its_gaps(reported):
    report = reported()
    assert report.rows("Mean of the period")["top, 180°"]["h"] == "150"
    assert report.verdict.startswith("1 alarm, none still active")
    assert "no records for 60 min of 3 h" in report.verdict
    assert "Lasted 2 h" in report.text  # From 100 s to 9000 s.
    assert len(values_drawn(report.plots("h, W/m²K")[1])) == 2


def test_durations_do_not_depend_on_the_step_that_the_config_has_today(config, reported):
    before = reported().text
    config.write_text(PLANT.replace("window = 20, step = 5", "window = 120, step = 60"))
    assert reported().text == before


def test_a_period_knows_the_alarm_that_stood_before_it_began(reported):
    report = reported("--start", T0 + 1000, "--end", T0 + 2000)
    assert report.rows("Mean of the period")["top, 180°"]["h"] == "100"
    assert report.verdict.startswith("1 alarm, 1 still active")
    assert f"Deposit on {NAME}. Clean it." in report.verdict and "only" not in report.verdict
    assert reported("--start", T0 + 9500).verdict.startswith("No alarms")


def test_a_report_that_cannot_be_made_says_why(config, reported, capsys):
    for flags, complaint in [
        (["--start", T0 + 4000, "--end", T0 + 5000], "Nothing is stored for that period"),
        (["-o", config], "would be overwritten"),
        (["-o", config.with_name("bedwatch.db")], "would be overwritten"),
        (["-o", config.with_name("none") / "r.html"], "cannot be written"),
    ]:
        assert reported(*flags) == 2 and complaint in " ".join(capsys.readouterr().err.split())
    assert config.read_text() == PLANT


def test_a_sweep_plots_what_predict_prints_and_marks_what_is_out_of_range(tmp_path, capsys):
    flags = ["--set", "t_bed=45", "--sweep", "velocity=0.2:5:13", "--jsonl"]
    plot = tmp_path / "h.html"
    assert main(["predict", str(EXAMPLES / "tube.toml"), *flags, "--plot", str(plot)]) == 0
    records = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    report = Document(plot)
    cells = [row["bed1/tube1 packet"] for row in report.rows("velocity, m/s").values()]
    assert cells[0] == "–"  # Below Umf.
    assert cells[1:] == [
        ("{:.0f}" if record["in_range"] else "({:.0f})").format(record["h_model"])
        for record in records[1:]
    ]
    valid = [record["h_model"] for record in records if record["in_range"]]
    assert 0 < len(valid) < 12 and "outside the model's valid range" in report.text
    (drawn,) = values_drawn(report.plots("h, W/m²K, against velocity, m/s")[0])
    assert drawn == pytest.approx(valid, abs=0.5)


@given(st.floats(-1e6, 1e6), st.sampled_from([0, 1e-7, 1e-4, 0.3, 7, 1e5]))
def test_an_axis_holds_its_values_and_its_labels_tell_the_truth(low, span):
    axis = value_axis(low, low + span, "")
    assert axis.share(low) >= -1e-6 and axis.share(low + span) <= 1 + 1e-6
    for value, text in axis.ticks:
        assert axis.share(float(text.replace("−", "-"))) == pytest.approx(
            axis.share(value), abs=1e-3
        )


def test_times_are_local_dates_or_a_recordings_own_seconds():
    start = datetime(2026, 3, 2, 5, 50).timestamp()
    assert time_axis(start, start + 5 * 3600).ticks[0] == (start + 600, "06:00")
    assert time_axis(start, start + 5 * 86400).ticks[0][1] == "03 Mar"
    assert [text for _, text in time_axis(5, 100).ticks] == ["20", "40", "60", "80", "100"]


def test_a_report_tells_of_unwatched_time_and_of_an_alarm_that_ended_without_a_recovery(config):
    away = {"event": "unwatched", "active": False, "unwatched_for": 4 * 3600.0}
    restart = alarm(T0 + 300, **away, message="The service was away.") | {"alarm": "source_down"}
    ended = fouling(200, "cleared") | {"reason": "Its baseline was replaced."}
    events = [fouling(100, "raised"), ended, restart]
    document = report_of(load_config(config, live=False), events, config.with_name("out.html"))
    assert document.verdict.startswith("1 alarm,") and "not watched for 4 h" in document.verdict
    assert "The service was away." in document.text
    assert "without a recovery: Its baseline was replaced." in document.text
