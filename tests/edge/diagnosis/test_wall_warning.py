"""The alarm `wall_warning`. The rig's tubes run at 510 to 550 °C, and their limit is 600 °C."""

import numpy as np
import pytest

from tests.rig.bank import HOUR, MINUTE, TUBES, Signals, events, table, with_own
from tests.rig.signals import assert_same_to_rounding, noise

WARNED = table({"wall_warning": 570})
NO_LIMIT = table({"wall_warning": 570, "wall_limit": None})
OWN = with_own({"tube2": {"wall_warning": 570}})


def calls(records):
    """The events that ask for an operator."""
    asking = ("raised", "worsened", "unsuppressed")
    return [x["alarm"] for x in records.of("alarm") if x["event"] in asking]


def course(signals, *points):
    """All the tubes pass through these minutes and temperatures."""
    minutes, temperatures = zip(*points, strict=True)
    walls = np.interp(signals.time / MINUTE, minutes, temperatures)
    signals.update({x: walls + noise(signals.time, 0.2, n) for n, x in enumerate(TUBES)})
    return signals


@pytest.mark.parametrize(
    ("config", "interval", "running"),
    [(WARNED, 5, 1), (WARNED, 60, 0), (NO_LIMIT, 30, 0), (OWN, 300, 1)],
)
def test_a_wall_over_its_warning_is_announced_once_and_clears(config, interval, running):
    signals = Signals(50 * MINUTE, interval).set("on", running, 0)
    signals.set("t2", 580 - 30 * signals.ramp(1500, 300), 600)
    records = signals.run(config)
    assert events(records, "wall_warning") == ["raised", "cleared"]
    (raised,) = records.events()
    assert 60 <= raised["time"] - 600 <= max(90, interval)
    assert (raised["priority"], raised["surface"], raised["station"]) == ("medium", "bank", None)
    assert raised["message"] == "The wall of bank (tube2) is at 580 °C, over its warning of 570 °C."
    assert ("Its limit is 600 °C." in raised["evidence"]) == (config is not NO_LIMIT)
    assert_same_to_rounding(signals.in_pieces(config), records)
    assert events(signals.restarted(1200, config), "wall_warning") == ["raised", "cleared"]


def test_a_stations_higher_warning_replaces_its_surfaces():
    config = with_own({"tube2": {"wall_warning": 590}}, {"wall_warning": 570})
    assert Signals(20 * MINUTE, 30).set("t2", 580, 600).run(config).raised() == []


@pytest.mark.parametrize("interval", [5, 30, 600])
@pytest.mark.parametrize("config", [WARNED, NO_LIMIT])
def test_neither_one_wild_sample_nor_a_burnout_is_a_warning(config, interval):
    signals = Signals(60 * interval, interval).set("t2", 590, 10 * interval, 11 * interval)
    signals.set("t3", 585, 30 * interval).set("t3", 1372, 31 * interval)
    assert signals.run(config).raised() == [("sensor_fault", "t3")]


@pytest.mark.parametrize("interval", [10, 300])
def test_noise_at_the_warning_does_not_chatter(interval):
    signals = Signals(600 * interval, interval)
    signals["t2"] = 570 + noise(signals.time, 1.5)
    assert events(signals.run(WARNED), "wall_warning") == ["raised"]


@pytest.mark.parametrize("interval", [5, 30, 60])
def test_a_trip_through_both_and_a_slow_way_back_are_one_call(interval):
    signals = Signals(80 * MINUTE, interval)
    course(signals, (5, 540), (6, 610), (10, 610), (70, 550))
    records = signals.run(WARNED)
    assert calls(records) == ["hot_spot"]
    assert_same_to_rounding(signals.in_pieces(WARNED), records)
    assert calls(signals.restarted(35 * MINUTE, WARNED)) == ["hot_spot"]


def test_a_slow_overheat_is_warned_of_and_its_warning_ends_without_a_further_call():
    signals = course(Signals(90 * MINUTE, 30), (5, 540), (25, 610), (30, 610), (70, 540))
    records = signals.run(WARNED)
    assert calls(records) == ["wall_warning", "hot_spot"]
    assert events(records, "wall_warning") == ["raised", "suppressed", "cleared"]
    assert records.events("suppressed")[0]["suppressed_by"] == "hot_spot"


def test_a_wall_that_stays_over_its_warning_after_a_hot_spot_is_announced():
    signals = course(
        Signals(HOUR, 30), (5, 540), (6, 610), (10, 610), (11, 598.5), (30, 598.5), (31, 585)
    )
    records = signals.run(WARNED)
    assert calls(records) == ["hot_spot", "wall_warning"]
    assert 31 * MINUTE < records.events()[1]["time"] < 40 * MINUTE


def test_a_wall_just_under_its_limit_keeps_its_warning():
    records = course(Signals(HOUR, 30), (5, 540), (6, 598.5)).run(WARNED)
    assert events(records, "wall_warning") == ["raised"] and calls(records) == ["wall_warning"]


def test_a_hot_spot_that_is_turned_off_explains_nothing():
    config = table({"wall_warning": 570}, {"alarms": {"hot_spot": {"enabled": False}}})
    assert calls(course(Signals(HOUR, 60), (5, 540), (6, 630)).run(config)) == ["wall_warning"]


def test_it_says_when_its_only_witness_is_lost_also_after_a_restart():
    signals = Signals(HOUR, 60).set("t2", 580, 600).set("t2", np.nan, 1200)
    for records in (signals.run(WARNED), signals.restarted(2400, WARNED)):
        assert events(records, "wall_warning") == ["raised", "evidence_lost"]


def test_a_warning_that_leaves_the_config_is_retired():
    records = Signals(HOUR, 60).set("t2", 580, 600).restarted(1200, WARNED, table())
    assert events(records, "wall_warning") == ["raised", "cleared", "retired"]


def test_a_further_tube_is_announced_once_after_an_acknowledgement():
    signals = Signals(3 * HOUR, 60).set("t2", 580, 600).set("t4", 567, 1200)
    signals.set("t4", 573, 1800, 2400).set("t4", 573, 2 * HOUR)
    monitor, said = signals.monitor(WARNED), []
    for start in range(0, 3 * HOUR, 600):
        for x in monitor.feed(signals.block(start, start + 600)):
            if x["kind"] == "alarm" and x["alarm"] == "wall_warning":
                said.append(x["message"])
                monitor.alarms.act(start + 600, x["id"], "acknowledge", "operator")
    assert len(said) == 2 and said[1].endswith("The latest to pass it is tube4.")
