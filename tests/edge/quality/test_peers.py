"""Thermocouples against the others of their bed or bank."""

import json

import numpy as np
import pytest

from edge import Block, Monitor
from edge.config_file import parse_config
from tests.rig.bank import BED, COOLANT, DAY, HOUR, TUBES, Signals, table
from tests.rig.signals import Records

ONSET = 12 * HOUR


@pytest.mark.parametrize(("interval", "days"), [(300, 2), (3600, 15)])
def test_offsets_that_follow_the_load_raise_nothing_and_are_judged(interval, days):
    records = Signals(days * DAY, interval, seed=interval).run()
    assert records.raised() == []
    for kind, field in (("station", "wall_deviation"), ("thermocouple", "deviation")):
        judged = [r[field] for r in records.of(kind) if r["time"] > ONSET and r[field] is not None]
        assert len(judged) > 0.9 * sum(r["time"] > ONSET for r in records.of(kind))
        assert np.std(judged) < 3


@pytest.mark.parametrize(
    ("kelvin", "word", "interval"), [(25, "hotter", 120), (-25, "colder", 300)]
)
def test_one_tube_that_departs_is_named_within_the_hour_and_clears(kelvin, word, interval):
    signals = Signals(ONSET + 4 * HOUR, interval)
    records = signals.set("t3", signals["t3"] + kelvin, ONSET, ONSET + 2 * HOUR).run()
    assert records.raised() == [("tube_deviation", "tube3")]
    (event,) = records.events()
    assert event["time"] <= ONSET + HOUR
    assert word in event["message"]
    station = records.at(ONSET + HOUR, "station", station="tube3")
    assert station["wall_deviation"] == pytest.approx(kelvin, abs=2)
    assert len(records.events("cleared")) == 1


def test_tubes_are_judged_after_the_bed_has_settled_far_cooler():
    signals = Signals(ONSET + HOUR, 300)
    for name in BED:
        signals.set(name, signals[name] - 260, 5 * HOUR)
    signals.set("t3", signals["t3"] + 30, ONSET)
    assert signals.run().raised() == [("tube_deviation", "tube3")]


def test_a_bed_that_is_held_at_its_temperature_freezes_no_coarse_thermocouple():
    signals = Signals(ONSET, 300).set("b1", 850, 0)
    for seed, name in enumerate(BED[1:]):
        signals[name] = np.random.default_rng(seed).choice([850.0, 852.0], len(signals.time))
    assert signals.run().raised() == []


def test_a_blockage_that_takes_a_month_is_not_learned_away():
    signals = Signals(32 * DAY, 3600)
    signals["t3"] += 25 * signals.ramp(2 * DAY, 30 * DAY)
    assert signals.run().raised() == [("tube_deviation", "tube3")]


def test_the_offsets_survive_a_restart_and_the_addition_of_a_tube():
    signals = Signals(ONSET + HOUR, 300)
    signals.set("t3", signals["t3"] + 25, ONSET)
    smaller = table()
    del smaller["units"]["bed"]["surfaces"]["bank"]["stations"]["tube5"]
    before = signals.monitor(smaller)
    before.feed(signals.block(end=ONSET))
    after = signals.monitor(state=json.loads(json.dumps(before.state())))
    assert Records(after.feed(signals.block(ONSET))).raised() == [("tube_deviation", "tube3")]


def test_places_around_one_tube_are_no_bank():
    stations = {name: {"wall_temperature": name, "angle": 45 * n} for n, name in enumerate(TUBES)}
    signals = Signals(4 * HOUR, 300)
    signals.set("t3", signals["t3"] + 40, 2 * HOUR)
    assert signals.run(table({"stations": stations})).raised() == []


@pytest.mark.parametrize("interval", [120, 300, 1800])
def test_a_thermocouple_that_goes_quiet_and_falls_is_a_dead_zone_with_its_cold_tubes(interval):
    signals = Signals(ONSET + 6 * HOUR, interval)
    falling = 90 * signals.ramp(ONSET, 3 * HOUR)
    signals.set("b2", np.round(signals["b2"][signals.time < ONSET][-5:].mean() - falling), ONSET)
    signals["t1"] -= falling / 2
    records = signals.run()
    assert records.raised() == [("dead_zone", "b2")]
    assert records.events()[0]["time"] <= ONSET + 3 * HOUR
    record = records.last("thermocouple", channel="b2")
    assert (record["temperature"], record["fault"]) == (pytest.approx(signals["b2"][-1]), False)


def test_so_is_one_that_steps_down_and_stays():
    assert Signals(5 * HOUR, 120).set("b2", 720, 3 * HOUR).run().raised() == [("dead_zone", "b2")]


@pytest.mark.parametrize("kelvin", [30, -30])
def test_a_thermocouple_that_drifts_and_stays_lively_is_faulty_and_is_left_out(kelvin):
    signals = Signals(ONSET + 2 * DAY, 300, seed=3)
    signals["b4"] += kelvin * signals.ramp(ONSET, 2 * DAY)
    records = signals.run()
    assert records.raised() == [("sensor_fault", "b4")]
    others = np.median([signals[name][-1] for name in BED if name != "b4"])
    assert records.last("unit")["temperature"] == pytest.approx(others)
    assert records.last("thermocouple", channel="b4")["fault"] is True


@pytest.mark.parametrize("name", ["b2", "t2"])
@pytest.mark.parametrize("start", [ONSET, 15 * HOUR])
def test_a_frozen_thermocouple_is_neither_a_dead_zone_nor_a_blocked_tube(name, start):
    records = Signals(start + 6 * HOUR, 300).freeze(name, start).run()
    assert records.raised() == [("sensor_fault", name)]


def test_a_bank_that_waits_for_one_reason_is_listed_once():
    monitor = Monitor(parse_config(table()))
    monitor.feed(Block.of(np.arange(30), {**dict.fromkeys(BED + TUBES, 500), "u": 1, "on": 1}))
    waiting = [x["alarm"] for x in monitor.unjudged() if "learned" in x["reason"]]
    assert sorted(waiting) == ["dead_zone", "tube_deviation"]


def two_left(signals, listed):
    """Gives the config, and the faults of the thermocouples that are dead from the start."""
    dead = BED[2:listed]
    signals.set(dead, 1372, 0)
    config = table({"coolant": COOLANT}, temperature=BED[:listed])
    return config, [("sensor_fault", name) for name in dead]


@pytest.mark.parametrize("listed", [2, 3])
@pytest.mark.parametrize(("kelvin", "hours"), [(-150, 1), (90, 6)])
def test_the_only_two_thermocouples_that_disagree_give_one_alarm_and_no_h(listed, kelvin, hours):
    signals, mended = Signals(2 * DAY, 300), ONSET + 20 * HOUR
    config, dead = two_left(signals, listed)
    signals.set("b1", signals["b1"] + kelvin * signals.ramp(ONSET, hours * HOUR), ONSET, mended)
    records = signals.run(config)
    assert records.raised() == [*dead, ("sensor_fault", "bed temperature")]
    assert "b1 and b2" in records.events()[-1]["evidence"]
    assert records.at(mended - HOUR, "surface")["h"] is None
    assert records.at(mended + HOUR, "surface")["h"] is not None
    assert len(records.events("cleared")) == 1


def test_two_thermocouples_far_apart_by_habit_are_believed():
    signals = Signals(2 * DAY, 300)
    signals["b1"] -= 80
    records = signals.run(two_left(signals, 2)[0])
    assert records.raised() == []
    assert all(record["temperature"] for record in records.of("unit"))


def test_a_loss_of_coolant_is_raised_while_two_thermocouples_disagree():
    signals = Signals(ONSET + 5 * HOUR, 300)
    signals["b1"] -= 600 * signals.ramp(ONSET, 3 * HOUR)
    signals.set("flow", 0, ONSET + 4 * HOUR)
    assert "coolant_loss" in dict(signals.run(two_left(signals, 2)[0]).raised())


def test_the_survivor_of_two_that_disagreed_is_believed():
    signals = Signals(ONSET + 6 * HOUR, 300)
    signals["b1"] -= 150 * signals.ramp(ONSET, HOUR)
    records = signals.set("b1", np.nan, ONSET + 3 * HOUR).run(two_left(signals, 2)[0])
    assert records.at(ONSET + 5 * HOUR, "unit")["temperature"] is not None
    assert [event["channel"] for event in records.events("cleared")] == ["bed temperature"]


def test_a_service_whose_first_samples_come_late_says_that_it_is_learning():
    signals = Signals(60, 1)
    monitor = signals.monitor(follow=False)
    monitor.advance(0)
    monitor.advance(10)
    monitor.add(signals.block(10))
    monitor.advance(40)
    reasons = {entry["alarm"]: entry["reason"] for entry in monitor.unjudged()}
    assert "learned" in reasons["dead_zone"] and "learned" in reasons["tube_deviation"]


def test_in_slow_rows_a_drift_is_never_a_dead_zone():
    for seed in range(6):
        signals = Signals(ONSET + 2 * DAY, 600, seed)
        signals["b4"] += np.random.default_rng(seed).normal(0, 2, len(signals.time))
        signals["b4"] -= 30 * signals.ramp(ONSET, 2 * DAY)
        assert signals.run().raised() == [("sensor_fault", "b4")]


def test_in_slow_rows_a_dead_zone_may_still_follow_the_whole_bed_slowly():
    signals = Signals(ONSET + 6 * HOUR, 600)
    together = np.random.default_rng(9).normal(0, 4, len(signals.time))
    signals.update({name: signals[name] + together for name in BED})
    signals.quieten("b2", ONSET)["b2"] -= 80 * signals.ramp(ONSET, 2 * HOUR)
    assert signals.run().raised() == [("dead_zone", "b2")]


def test_a_bed_that_is_uneven_all_through_a_slow_start_raises_nothing():
    signals = Signals(2 * DAY, 300)
    for at, name in enumerate(BED):
        warming = signals.ramp(20 * HOUR, 18 * HOUR)
        started = 100 + 720 * warming + (at - 2) * 20 * (1 - signals.ramp(37 * HOUR, HOUR))
        signals.set(name, started + np.random.default_rng(at).normal(0, 2, len(warming)), ONSET)
        signals.set(name, Signals(2 * DAY, 300)[name], 38 * HOUR)
    assert signals.set("on", 0, ONSET, 20 * HOUR).run().raised() == []


def test_thermocouples_that_flicker_by_5_k_in_hourly_rows_raise_nothing():
    signals = Signals(15 * DAY, HOUR)
    for seed, name in enumerate(BED):
        signals[name] += np.random.default_rng(seed).normal(0, 5, len(signals.time))
    assert signals.run().raised() == []
