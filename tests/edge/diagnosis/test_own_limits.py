"""A station's own `wall_limit`. The rig's tubes run at 510 to 550 °C, in a bed at 850 °C."""

import numpy as np
import pytest

from edge import InputError
from edge.alarms import AlarmBoard
from edge.cli import main
from edge.commissioning.toml_text import value
from edge.config_file import parse_config
from edge.diagnosis.finding import Present
from tests.rig.bank import BED, COOLANT, HOUR, MINUTE, Signals, events, with_own
from tests.rig.report import report_of
from tests.rig.signals import assert_same_to_rounding

OWN = {"tube2": {"wall_limit": 570}, "tube4": {"wall_limit": 700}}
MIXED, ONLY_OWN = with_own(OWN), with_own(OWN, {"wall_limit": None})


@pytest.mark.parametrize("interval", [5, 300])
@pytest.mark.parametrize("config", [MIXED, ONLY_OWN])
def test_a_tube_is_judged_by_its_own_limit_whether_higher_or_lower(config, interval):
    signals = Signals(HOUR, interval).set("t4", 650, 0).set("t2", 580, 1800, 2400)
    records = signals.run(config)
    assert events(records, "hot_spot") == ["raised", "cleared"]
    (raised,) = records.of("alarm", alarm="hot_spot", event="raised")
    assert 0 <= raised["time"] - 1800 <= 90
    assert raised["message"] == "The wall of bank (tube2) is at 580 °C, over its limit of 570 °C."
    cooler, hotter = (records.at(2100, "station", station=x) for x in OWN)
    assert (cooler["wall_margin"], hotter["wall_margin"]) == pytest.approx((-10, 50))
    whole = records.at(2100, "surface")
    assert (whole["wall_temperature"], whole["wall_margin"]) == pytest.approx((650, -10))
    totals = [records.last("station", station=x)["time_over_limit"] for x in OWN]
    assert totals == pytest.approx([600, 0])
    assert_same_to_rounding(signals.in_pieces(config), records)


def test_a_tube_without_any_limit_has_no_alarm_margin_or_time_over():
    records = Signals(20 * MINUTE, 30).set("t1", 750, 300).run(ONLY_OWN)
    assert events(records, "hot_spot") == []
    last = records.last("station", station="tube1")
    assert [last[x] for x in ("wall_margin", "over_limit", "time_over_limit")] == [None] * 3


def test_the_alarm_names_the_tube_furthest_over_and_not_the_hottest():
    records = Signals(20 * MINUTE, 60).set("t4", 710, 600).set("t2", 595, 600).run(MIXED)
    (raised,) = records.of("alarm", alarm="hot_spot")
    assert raised["message"] == (
        "The wall of bank (tube2) is at 595 °C, over its limit of 570 °C. "
        "Of 2 that are over their limits, it is the furthest over."
    )


def test_what_is_possible_follows_the_stations_limit():
    config = with_own({"tube4": {"wall_limit": 1400}}, temperature=1600)
    signals = Signals(HOUR, 60).set("t4", 1372, 0).set("t4", 1450, 1800).set("t1", 1372, 600)
    records = signals.run(config)
    assert records.raised() == [("sensor_fault", "t1"), ("hot_spot", None)]
    assert "(tube4) is at 1450 °C" in records.events()[1]["message"]


@pytest.mark.parametrize("config", [MIXED, ONLY_OWN])
def test_the_alarm_outlasts_its_only_witness_and_a_restart_until_the_bed_is_cool(config):
    signals = Signals(2 * HOUR, 60).set("t2", 580, 600).set("t2", np.nan, 1200)
    signals.set(BED, 535, HOUR).set(BED, 510, 1.5 * HOUR)  # 50 K under 570 °C, and not 600 °C.
    for records in (signals.run(config), signals.restarted(2400, config)):
        assert events(records, "hot_spot") == [
            "raised",
            "evidence_lost",
            "evidence_back",
            "cleared",
        ]
        assert records.last("alarm", alarm="hot_spot")["time"] > 1.5 * HOUR


@pytest.mark.parametrize("then", [{}, {"tube2": {"wall_limit": 590}}])
def test_a_limit_that_is_raised_clears_the_alarm_and_keeps_the_time_over(then):
    signals = Signals(HOUR, 60).set("t2", 580, 600)
    records = signals.restarted(1800, MIXED, with_own(then))
    assert events(records, "hot_spot") == ["raised", "cleared"]
    assert records.last("station", station="tube2")["time_over_limit"] == pytest.approx(1200)


def test_a_lost_witness_whose_limit_is_taken_away_holds_no_alarm():
    signals = Signals(HOUR, 60).set("t2", 580, 600).set("t2", np.nan, 1200)
    then = with_own({"tube4": OWN["tube4"]}, {"wall_limit": None})
    assert events(signals.restarted(2400, ONLY_OWN, then), "hot_spot")[-1] == "cleared"


@pytest.mark.parametrize(
    ("limit", "own", "said"),
    [
        (900, {}, None),
        (900, {"tube2": 700}, "over its limit of 700 °C"),
        (None, {"tube2": 900}, "far hotter than the coolant"),
        (None, {f"tube{n}": 900 for n in range(1, 6)}, None),
    ],
)
def test_a_loss_of_coolant_counts_if_the_bed_endangers_any_tube(limit, own, said):
    own = {name: {"wall_limit": x} for name, x in own.items()}
    config = with_own(own, {"wall_limit": limit, "coolant": COOLANT})
    records = Signals(20 * MINUTE, 30).set("flow", 0, 600).run(config)
    found = [said in x["evidence"] for x in records.of("alarm", alarm="coolant_loss")]
    assert found == [True] * bool(said)


def test_a_computed_wall_has_the_limit_of_its_station():
    config = with_own({}, {"wall_limit": None, "stations": {}})
    stations = config["units"]["bed"]["surfaces"]["bank"]["stations"]
    stations["circuit"] = {"coolant": COOLANT, "wall_limit": 60}
    (raised,) = Signals(20 * MINUTE, 30).run(config).of("alarm", alarm="hot_spot")
    assert "(circuit)" in raised["message"] and "limit of 60 °C" in raised["message"]


@pytest.mark.parametrize(("key", "alarm"), [("wall_limit", "hot_spot"), ("wall_warning",) * 2])
def test_the_finding_lists_every_station_that_is_over_or_was_lost_while_over(
    key, alarm, monkeypatch
):
    seen, follow = {}, AlarmBoard.follow

    def spy(board, times, findings):
        (found,) = (x for x in findings if x.keys[0].alarm == alarm)
        seen.update({time: found.at(step, 0) for step, time in enumerate(times)})
        return follow(board, times, findings)

    monkeypatch.setattr(AlarmBoard, "follow", spy)
    signals = Signals(HOUR, 60).set("t2", 580, 600).set("t5", 620, 1200).set("t5", np.nan, 1800)
    signals.run(with_own({"tube2": {key: 570}}, {"wall_limit": None} | {key: 600}))
    assert not isinstance(seen[300], Present)
    both = ("tube2", "tube5")
    assert [seen[time].stations for time in (900, 1500, 2100)] == [("tube2",), both, both]


@pytest.mark.parametrize(
    ("own", "words"),
    [
        ({"wall_warning": 600}, "must be below its surface's wall_limit"),
        ({"wall_warning": 580, "wall_limit": 570}, "must be below wall_limit"),
    ],
)
def test_a_warning_that_is_not_below_its_limit_is_refused(own, words):
    with pytest.raises(InputError, match=f"stations.tube2.wall_warning: {words}"):
        parse_config(with_own({"tube2": own}))


def test_check_knows_own_limits_and_says_which_do_nothing(tmp_path, capsys):
    config = with_own(OWN, {"wall_limit": None, "wall_warning": 580})
    config["units"]["bed"]["surfaces"]["bank"]["stations"]["bare"] = {"wall_limit": 650}
    (path := tmp_path / "a.toml").write_text(f"units = {value(config['units'])}")
    assert main(["check", str(path)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "bank: hot_spot alarm on" in said and "bank: wall_warning alarm on" in said
    assert "stations.tube2 gets no wall_warning alarm" in said and "tube4 gets" not in said
    assert "stations.bare has its own limit or warning, but no wall_temperature" in said


def test_the_report_holds_each_tube_against_its_own_limit(tmp_path):
    config = with_own(OWN | {"tube4": {"wall_limit": 700, "wall_warning": 640}})
    signals = Signals(HOUR, 60).set("t4", 650, 1800, 3000).set("t2", 580, 1800, 2400)
    config["analysis"] = {"step": 60, "window": 180, "stale": 180}
    report = report_of(parse_config(config), signals.run(config), tmp_path / "a.html")
    assert "tube2 reached 580 °C, 10 K over its limit" in report.verdict
    assert (
        "The hottest tube was tube4, at 650 °C, 50 K below the limit. The least margin was that "
        "of tube2, 10 K over its limit. 1 of 5 tubes passed the limit."
    ) in report.text
    rows = report.rows("Tube")
    assert list(rows)[:2] == ["tube2", "tube4"]
    assert [rows[x]["Over the limit"] for x in OWN] == ["0:10:00", "0:00:00"]
    assert [rows[x]["Over the warning"] for x in OWN] == ["–", "0:20:00"]
    (plot,) = report.plots("Wall temperature of each tube, °C")
    heights = [
        float(x.get("d").split()[1].split("H")[0]) for x in plot.iterfind("*[@class='line limit']")
    ]
    assert heights[3] < heights[0] == heights[2] == heights[4] < heights[1]
    assert len(plot.findall("*[@class='peak high']")) == 1
