"""Values that are rounded, repeated, sent on change, or frozen."""

import json

import numpy as np
import pytest

from tests.rig.bank import BED, COOLANT, HOUR, MINUTE, TUBES, Signals, table
from tests.rig.signals import Records

COOLED = table({"coolant": COOLANT})
ON_CHANGE = {"recording": {"on_change": True}}
ONSET = 11 * HOUR


@pytest.mark.parametrize("name", ["out", "flow", "u"])
def test_a_value_that_freezes_while_the_load_moves_is_named_and_is_no_deposit(name):
    records = Signals(ONSET + 9 * HOUR, 300).freeze(name, ONSET, ONSET + 7 * HOUR).run(COOLED)
    assert records.raised() == [("sensor_fault", name)]
    assert records.events()[0]["time"] <= ONSET + 6 * HOUR
    assert len(records.events("cleared")) == 1
    frozen = records.at(ONSET + 5 * HOUR, "unit" if name == "u" else "surface")
    assert frozen["velocity" if name == "u" else "h"] is None


def test_values_that_are_repeated_for_minutes_raise_nothing():
    signals = Signals(4 * HOUR, 60)
    for name in signals:
        signals.freeze(name, 2 * HOUR, 2 * HOUR + 12 * MINUTE)
    assert signals.run(COOLED).raised() == []


def test_hourly_rows_that_are_the_same_by_chance_are_not_frozen():
    signals = Signals(400 * HOUR, HOUR)
    for name in TUBES:
        signals[name] = np.round(530 + np.random.default_rng(int(name[1])).normal(0, 1.5, 400))
    assert signals.run().raised() == []


def test_a_flow_that_has_always_been_fixed_is_not_frozen():
    signals = Signals(12 * HOUR, 300).set("flow", 4, 0)
    assert signals.run(COOLED).of("alarm", alarm="sensor_fault") == []


@pytest.mark.parametrize(("interval", "seconds"), [(5, 1500), (60, 5 * HOUR)])
def test_values_on_change_hold_with_the_key_and_give_one_alarm_without(interval, seconds):
    signals = Signals(seconds, interval).only_changes(5)
    held = signals.run(table(top=ON_CHANGE))
    assert held.raised() == []
    assert np.mean([record["wall_temperature"] is None for record in held.of("station")]) < 0.02
    assert {record["running"] for record in held.of("unit")} == {True}
    (event,) = signals.run().events()
    assert "on_change = true" in event["action"]


def test_a_held_value_is_still_judged_against_what_drives_it():
    signals = Signals(ONSET + 6 * HOUR, 300).only_changes(0.5).set("t2", np.nan, ONSET)
    assert signals.run(table(top=ON_CHANGE)).raised() == [("sensor_fault", "t2")]


def test_a_live_source_is_not_held_by_the_recordings_key():
    signals = Signals(400, 5).set("t2", np.nan, 100)
    monitor = signals.monitor(table(top=ON_CHANGE))
    monitor.add(signals.block())
    assert [r["channel"] for r in monitor.advance(400) if r["kind"] == "alarm"] == ["t2"]


def test_sensors_that_die_one_by_one_are_each_named_and_a_board_is_one_alarm():
    signals = Signals(1500, 5).set(BED[:4], np.nan, 1200)
    for at, name in enumerate(TUBES[:4]):
        signals.set(name, np.nan, 100 + 200 * at)
    assert [name for _, name in signals.run().raised()] == [*TUBES[:4], None]


@pytest.mark.parametrize("interval", [300, 600])
def test_a_slow_live_source_needs_no_tuning_and_one_that_never_comes_is_missed(interval):
    signals = Signals(4 * interval, interval)
    signals.time += interval - 20
    monitor, silent = (signals.monitor(follow=False) for _ in range(2))
    records = Records(monitor.advance(0) + silent.advance(0))
    for time in signals.time:
        records += monitor.advance(time)
        monitor.add(signals.block(time, time + 1))
    assert records.raised() == []
    assert records.last("station", station="tube1")["wall_temperature"] is not None
    waited = Records(r for time in range(5, 1000, 5) for r in silent.advance(time))
    assert waited.raised() == [("sensor_fault", None)]


def test_a_thermocouple_that_has_never_moved_among_lively_ones_is_frozen():
    records = Signals(8 * HOUR, 300).set("b3", 840, 0).set("t2", 535, 0).run()
    assert {("sensor_fault", "b3"), ("sensor_fault", "t2")} <= set(records.raised())


def test_faults_that_took_hours_to_find_outlast_a_restart():
    restart = ONSET + 5 * HOUR
    signals = Signals(restart + 3 * HOUR, 300).freeze("out", ONSET, restart + 2 * HOUR)
    signals.set("b1", signals["b1"] + 40, ONSET)
    signals.set("b2", np.round(830 - 150 * signals.ramp(ONSET, 2 * HOUR)), ONSET)
    before = signals.monitor(COOLED)
    assert sorted(Records(before.feed(signals.block(end=restart))).raised()) == [
        ("dead_zone", "b2"),
        ("sensor_fault", "b1"),
        ("sensor_fault", "out"),
    ]
    after = signals.monitor(COOLED, json.loads(json.dumps(before.state())))
    (event,) = Records(after.feed(signals.block(restart))).of("alarm")
    assert (event["channel"], event["event"]) == ("out", "cleared")
    assert event["time"] > restart + 2 * HOUR


def test_a_flow_that_freezes_in_hourly_rows_gives_no_h_once_the_load_has_left_it():
    signals = Signals(70 * HOUR, HOUR)
    for name in signals:  # In a night at full load, four rows are rightly the same.
        signals.set(name, signals[name][20], 19 * HOUR, 23 * HOUR)
    records = signals.freeze("flow", 51 * HOUR).run(COOLED)
    assert records.at(54 * HOUR, "surface")["h"] is None
    assert records.raised() == [("sensor_fault", "flow")]
    assert records.events()[0]["time"] <= 58 * HOUR


def test_a_wire_that_stays_loose_for_hours_is_announced_twice():
    signals = Signals(8 * HOUR, 60)
    for minute in (60, 80, 140, 260, 400):
        signals.set("t1", 1372, minute * MINUTE, (minute + 5) * MINUTE)
    assert signals.run().raised() == [("sensor_fault", "t1")] * 2


@pytest.mark.parametrize(("minutes", "faults"), [(12, 0), (90, 1)])
def test_an_outlet_may_be_colder_than_the_inlet_only_while_the_flow_starts(minutes, faults):
    signals = Signals(4 * HOUR, 120)
    for name in (*BED, *TUBES):
        signals[name] -= 400
    signals["flow"] *= signals.ramp(2 * HOUR, HOUR)
    records = signals.set("out", 25, 0, 2 * HOUR + minutes * MINUTE).run(COOLED)
    assert records.raised() == [("sensor_fault", "out")] * faults


def test_a_flow_inside_its_deadband_is_not_frozen_while_the_other_wanders():
    signals = Signals(6 * HOUR, 300)
    for name in signals.keys() - {"on"}:
        signals[name] = signals[name][0] * (1 + 0.002 * (-1) ** np.arange(72))
    signals["u"] = 2 + 0.04 * (np.arange(72) % 2)
    signals["flow"] *= 1 - 0.06 * signals.ramp(3 * HOUR, HOUR)
    assert signals.freeze("u", 3 * HOUR).run(COOLED).of("alarm", alarm="sensor_fault") == []


def test_an_outlet_that_has_lagged_a_step_of_the_load_by_one_row_can_still_be_found_frozen():
    signals = Signals(30 * HOUR, 600)
    for name in ("u", "flow"):
        signals.set(name, signals[name] * 0.55, 10 * HOUR, 14 * HOUR)
    signals.freeze("out", 10 * HOUR, 10 * HOUR + 1)
    records = signals.freeze("out", 22 * HOUR).run(COOLED)
    (event,) = records.of("alarm", alarm="sensor_fault")
    assert event["channel"] == "out" and event["time"] <= 28 * HOUR


def test_a_wall_is_not_frozen_by_a_load_that_hardly_moves_the_other_walls():
    signals = Signals(20 * HOUR, 300).set(["u", "flow"], 2, 0, 14 * HOUR)
    for seed, name in enumerate((*TUBES, *BED, "out")):
        signals[name] = signals[name][0] + np.random.default_rng(seed).choice([0, 2], 240)
    records = signals.freeze("t1", 12 * HOUR, 17 * HOUR).run(COOLED)
    assert records.of("alarm", channel="t1") == []


def test_a_flow_that_freezes_before_it_has_a_habit_is_named_and_is_no_deposit():
    records = Signals(9 * HOUR, 1800).freeze("flow", 2.2 * HOUR).run(COOLED)
    assert records.raised() == [("sensor_fault", "flow")]
    assert records.events()[0]["time"] <= 8.2 * HOUR


def test_a_wall_that_freezes_before_it_has_a_habit_is_no_blocked_tube():
    signals = Signals(8 * HOUR, 600)
    for name in TUBES:
        signals[name] -= 50 * signals.ramp(HOUR, 3 * HOUR)
    assert signals.freeze("t2", HOUR).run().raised() == [("sensor_fault", "t2")]


@pytest.mark.parametrize("dead", [0, -200, 1372])
def test_a_cold_start_at_steady_flows_freezes_none_and_renews_no_fault(dead):
    signals = Signals(26 * HOUR, 600)
    cooled = signals.ramp(6 * HOUR, 4 * HOUR) - signals.ramp(16 * HOUR, 8 * HOUR)
    for name in (*BED, *TUBES):
        signals[name] += (25 - signals[name]) * cooled
    signals.set("on", 0, 6 * HOUR, 16 * HOUR).freeze("u", 16 * HOUR, 24.5 * HOUR)
    assert signals.set("b2", dead, 0).run().raised() == [("sensor_fault", "b2")]


def test_a_lively_value_that_skips_later_joins_the_alarm_for_values_on_change():
    signals = Signals(HOUR, 10)
    for seed, name in enumerate(TUBES):
        skipped = np.random.default_rng(seed).random(len(signals.time)) < 0.85
        signals.set(name, np.where(skipped, np.nan, signals[name]), 10, 40 * MINUTE)
    (event,) = signals.set("b1", np.nan, 50 * MINUTE, 55 * MINUTE).run().events()
    assert "on_change = true" in event["action"]


def test_a_steady_flow_is_not_frozen_by_a_bed_that_wanders_with_its_fuel():
    signals = Signals(ONSET, 300)
    for name in signals:
        signals.freeze(name, 3 * HOUR)
    for name in (*BED, *TUBES):
        signals[name] += (25 if name in BED else 5) * signals.ramp(3 * HOUR, 8 * HOUR)
    assert signals.run().raised() == []


@pytest.mark.parametrize(("name", "hours", "alarms"), [("out", 2, 0), ("out", 7, 1), ("t2", 7, 1)])
def test_a_value_that_has_stayed_long_before_is_doubted_first_and_named_later(name, hours, alarms):
    signals = Signals(18 * HOUR, 600)
    for each in signals:
        signals.freeze(each, 4.3 * HOUR, 5.8 * HOUR)
    for tube in TUBES:
        signals[tube] -= 60 * signals.ramp(ONSET, HOUR)
    records = signals.freeze(name, ONSET, ONSET + hours * HOUR).run(COOLED)
    assert records.raised() == [("sensor_fault", name)] * alarms
