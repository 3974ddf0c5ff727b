"""The water balance, on a drum whose true leak is known."""

import json

import numpy as np
import pytest
from pytest import approx

from edge import Monitor
from edge.config_file import parse_config
from tests.rig.bank import BED, DAY, HOUR, MINUTE
from tests.rig.signals import Records, assert_same_to_rounding
from tests.rig.steam import FULL_FLOW, Drum, drum_table, wander
from tests.rig.upkeep import alarms_of

ONSET, LEAK = 30 * HOUR, [("tube_leak", None)]
BALANCE = {"inflow": "feed", "outflow": "steam"}
ALONE = {"units": {"bed": {"kind": "bubbling", "running": "on", "water_balance": BALANCE}}}


def cooled(signals, start=ONSET, within=3 * HOUR):
    return signals.set("b2", (signals["b2"] - 50 * signals.ramp(start, within)).round(2), start)


@pytest.mark.parametrize("seed", range(8))
def test_a_leak_is_raised_within_three_hours_of_passing_five_per_cent(seed):
    random = np.random.default_rng(seed)
    interval, growth = random.choice([60, 300, 900]), random.uniform(0, 10) * HOUR
    signals = Drum(3 * DAY, interval, seed, random.uniform(0.5, 2))
    signals.leaks(random.uniform(0.055, 0.3), ONSET, growth)
    (alarm,) = alarms_of(signals, ALONE).events()
    passed = signals.time[np.argmax(signals.leak > 0.05 * signals.steam)]
    assert (alarm["alarm"], alarm["priority"]) == ("tube_leak", "high")
    assert ONSET < alarm["time"] <= passed + 3 * HOUR


@pytest.mark.parametrize("seed", range(3))
def test_two_per_cent_is_raised_within_a_day(seed):
    signals = Drum(5 * DAY, 300, seed).leaks(0.02, 3 * DAY)
    (alarm,) = alarms_of(signals, ALONE).events()
    assert 3 * DAY < alarm["time"] < 4 * DAY


@pytest.mark.parametrize("days", [4, 40])
def test_a_growing_leak_is_not_learned_away_and_its_band_holds_the_truth(days):
    signals = Drum(ONSET + days * DAY, 900).leaks(0.05, ONSET, days * DAY)
    records = signals.run(ALONE)
    assert records.raised() == LEAK
    rows = [(x["time"], x["leak_flow"], x["leak_uncertainty"]) for x in records.of("unit")[10:]]
    time, flow, band = np.array(rows, float).T
    assert np.mean(np.abs(flow - np.interp(time, signals.time, signals.leak)) < band) > 0.9
    assert np.nanmean(flow[-40:]) == approx(0.05 * FULL_FLOW, rel=0.15)
    assert np.nanmedian(band) < 0.02 * FULL_FLOW


def test_a_healthy_season_with_stops_soot_blowing_and_drifting_meters_raises_nothing():
    signals = Drum(100 * DAY, 900, seed=3)
    time, random = signals.time, np.random.default_rng(0)
    drift = 0.004 * wander(random, time, 2 * DAY) + 0.01 * time / time[-1]
    blowing = 0.03 * FULL_FLOW * (time % (8 * HOUR) < HOUR)
    signals["feed"] = (signals["feed"] * (1 + drift) + blowing).round(2)
    for day in (3, 40, 70):
        signals.stops(day * DAY, (day + 1.3) * DAY)
    assert not alarms_of(signals, ALONE).events()


@pytest.mark.parametrize(("minutes", "hours"), [(2, 2), (6, 3), (3, 0.7)])
def test_a_drum_whose_level_swings_widely_raises_nothing(minutes, hours):
    signals, pace = Drum(3 * DAY, 120), 2 * np.pi / (hours * HOUR)
    swing = FULL_FLOW * minutes * MINUTE * pace * np.cos(pace * signals.time)
    signals["feed"] = (signals["feed"] + swing).round(2)
    assert not alarms_of(signals, ALONE).events()


@pytest.mark.parametrize("meter", ["feed", "steam"])
@pytest.mark.parametrize("failure", ["frozen", "silent", "zero", "half", "full scale"])
def test_a_failed_meter_is_a_sensor_fault_and_no_leak(meter, failure):
    signals = Drum(3 * DAY, 300, seed=1)
    wrong = {"silent": np.nan, "zero": 0, "half": signals[meter] / 2, "full scale": 30}
    signals.set(meter, wrong.get(failure, signals[meter][signals.time < ONSET][-1]), ONSET)
    records = signals.run(drum_table())
    assert records.raised() in ([("sensor_fault", meter)], [("sensor_fault", "water balance")])
    assert records.last("unit")["leak_flow"] is None
    assert "no leak flow" in records.last("unit")["reason"]


@pytest.mark.parametrize("meter", ["feed", "steam"])
@pytest.mark.parametrize("reading", [0, 30])
def test_a_meter_that_is_tested_for_a_quarter_of_an_hour_raises_nothing(meter, reading):
    signals = Drum(2 * DAY, 120).set(meter, reading, ONSET, ONSET + 15 * MINUTE)
    assert not alarms_of(signals, ALONE).events()


@pytest.mark.parametrize(("steam", "feed"), [(0.7, 1.0), (1.0, 2.3), (0.75, 1.4)])
def test_a_burst_tube_is_a_leak_that_stands_and_has_the_right_size(steam, feed):
    signals = cooled(Drum(3 * DAY, 300), within=20 * MINUTE)
    for meter, factor in (("steam", steam), ("feed", feed)):
        signals.set(meter, (signals[meter] * factor).round(2), ONSET)
    records = signals.run(drum_table())
    assert records.raised() == LEAK
    assert not records.events("cleared")
    time = records.events()[0]["time"]
    true, unit = (
        np.interp(time, signals.time, signals.steam) * (feed - steam),
        records.at(time, "unit"),
    )
    assert time < ONSET + 2 * HOUR
    assert unit["leak_flow"] == approx(true, abs=unit["leak_uncertainty"] + 0.05 * true)


@pytest.mark.parametrize("leak", [0.1, 0.25])
def test_a_leak_is_raised_although_the_load_is_cut_just_after_it_begins(leak):
    signals = Drum(2 * DAY, 600)
    for meter in ("feed", "steam"):
        signals.set(meter, (0.6 * signals[meter]).round(2), ONSET + 30 * MINUTE)
    (alarm,) = alarms_of(signals.leaks(leak, ONSET), ALONE).events()
    assert (alarm["alarm"], alarm["time"]) == (
        "tube_leak",
        approx(ONSET + 1.5 * HOUR, abs=1.5 * HOUR),
    )


def test_a_failed_blowdown_meter_does_not_hide_a_leak():
    signals = Drum(3 * DAY, 300).leaks(0.08, 2 * DAY)
    signals["blowdown"] = (0.015 * signals["steam"]).round(3)
    signals["main"] = signals["steam"] - signals["blowdown"]
    config = ALONE | {"channels": {"steam": {"sum": ["main", "blowdown"]}}}
    raised = alarms_of(signals.set("blowdown", np.nan, ONSET), config).raised()
    assert raised == [("sensor_fault", "blowdown"), *LEAK]


def test_a_leak_is_found_in_a_long_turndown():
    signals = Drum(4 * DAY, 300)
    for meter in ("feed", "steam"):
        signals[meter] = (signals[meter] * (1 - 0.7 * signals.ramp(ONSET, 2 * HOUR))).round(3)
    (alarm,) = alarms_of(signals.leaks(0.04, 3.5 * DAY), ALONE).events()
    assert (alarm["alarm"], alarm["time"]) == ("tube_leak", approx(3.55 * DAY, abs=0.05 * DAY))


def test_meters_in_different_units_are_named_as_the_reason():
    signals = Drum(6 * HOUR, 300)
    signals["feed"] = signals["feed"] * 3.6
    assert "check their units" in signals.run(ALONE).last("unit")["reason"]


@pytest.mark.parametrize("quiet", [False, True])
def test_the_alarm_gives_the_size_and_names_the_cooled_thermocouple(quiet):
    signals = cooled(Drum(2 * DAY, 120).leaks(0.08, ONSET, 3 * HOUR))
    if quiet:
        signals.quieten("b2", ONSET)
    signals["feed"] = signals["feed"] * 3.6
    records = signals.run(drum_table({"channels": {"feed": {"unit": "t/h"}}}))
    assert records.raised() == LEAK
    (alarm,) = records.events()
    size, _, band, unit = alarm["message"].removeprefix("bed is losing ").split()[:4]
    true = 3.6 * np.interp(alarm["time"], signals.time, signals.leak)
    assert (float(size), unit) == (approx(true, abs=float(band)), "t/h")
    assert "near b2" in alarm["message"]
    assert not records.last("thermocouple", channel="b2")["fault"]


def test_a_thermocouple_that_cools_after_the_alarm_is_announced_once():
    signals = cooled(Drum(2 * DAY, 300).leaks(0.045, ONSET), ONSET + 6 * HOUR)
    alarms = alarms_of(signals, drum_table())
    assert alarms.raised() == LEAK
    assert [(x["event"], "near b2" in x["message"]) for x in alarms] == [
        ("raised", False),
        ("worsened", True),
    ]


def test_a_thermocouple_that_failed_long_before_is_neither_named_nor_explained():
    signals = cooled(Drum(3 * DAY, 300), 10 * HOUR, DAY).leaks(0.08, 2 * DAY)
    alarms = alarms_of(signals, drum_table())
    assert alarms.raised() == [("sensor_fault", "b2"), *LEAK]
    assert "b2" not in alarms.events()[1]["message"]
    assert not alarms.events("suppressed")


def test_a_leak_that_is_turned_off_explains_nothing():
    signals = cooled(Drum(2 * DAY, 300).leaks(0.08, ONSET))
    config = drum_table({"alarms": {"tube_leak": {"enabled": False}}})
    assert alarms_of(signals, config).raised() == [("sensor_fault", "b2")]


def test_a_leak_in_another_unit_on_the_same_steam_is_placed_there():
    signals = cooled(Drum(2 * DAY, 300).leaks(0.08, ONSET, 6 * HOUR))
    signals["out"] = signals["out"] + 330
    coolant = {"fluid": "steam", "pressure": "40 bar", "mass_flow": "steam", "area": 50}
    coolant |= {"inlet_temperature": 300, "outlet_temperature": "out", "inside_coefficient": 2000}
    exchanger = {"kind": "bubbling", "temperature": BED}
    exchanger["surfaces"] = {"superheater": {"diameter": 0.04, "coolant": coolant}}
    off = {"fouling": {"enabled": False}}
    alarms = alarms_of(signals, {"units": ALONE["units"] | {"ehe": exchanger}, "alarms": off})
    assert alarms.raised() == LEAK
    assert "near b2" in alarms.events()[0]["message"]


def mended_in_a_stop():
    signals = Drum(3 * DAY, 300, seed=2).leaks(0.08, ONSET, 4 * HOUR, end=44 * HOUR)
    sound = signals["b2"]
    return cooled(signals).set("b2", sound, 44 * HOUR).stops(42 * HOUR, 54 * HOUR)


def test_a_leak_that_is_mended_in_a_stop_does_not_stand_after_it():
    records = mended_in_a_stop().run(drum_table())
    assert records.raised() == LEAK
    assert records.last("alarm")["time"] < 59 * HOUR
    assert not records.last("alarm")["active"]
    after = [x["leak_flow"] for x in records.of("unit") if x["time"] > 56 * HOUR]
    assert np.abs(np.array(after, float)).max() < 0.04 * FULL_FLOW


@pytest.mark.parametrize("hour", [0.9, 13, 31.5, 36, 50])
def test_a_restart_and_other_blocks_change_nothing(hour):
    config = drum_table({"diagnosis": {"leak_share": 0.02}})
    signals, at = mended_in_a_stop(), hour * HOUR // 300 * 300
    whole, first = signals.run(config), signals.monitor(config)
    before = first.feed(signals.block(0, at / 3)) + first.feed(signals.block(at / 3, at + 1))
    assert_same_to_rounding(before, whole[: len(before)])
    second = signals.monitor(config, json.loads(json.dumps(first.state(), allow_nan=False)))
    both = Records(before + second.feed(signals.block(at)) + second.finish())
    assert both.raised() == whole.raised() == LEAK
    assert both.events()[0]["time"] == approx(whole.events()[0]["time"], abs=600)
    assert both.last("unit")["leak_flow"] == approx(whole.last("unit")["leak_flow"], abs=0.02)


def test_a_recalibrated_meter_is_learned_anew_after_its_reset():
    signals = Drum(3 * DAY, 300)
    signals.set("feed", (signals["feed"] * 1.08).round(2), ONSET)
    monitor = Monitor(parse_config(ALONE).following_rows(300))
    assert Records(monitor.feed(signals.block(0, 40 * HOUR))).raised() == LEAK
    monitor.reset_baseline(channel="feed")
    after = Records(monitor.feed(signals.block(40 * HOUR)))
    assert not after.events()
    assert not after.last("alarm")["active"]
    assert after.last("unit")["leak_flow"] == approx(0, abs=0.02 * FULL_FLOW)


def test_meters_without_any_noise_show_a_leak_too():
    signals = Drum(2 * DAY, 300).set("steam", 20.0, 0).set("feed", 20.4, 0).leaks(0.06, ONSET)
    assert alarms_of(signals, ALONE).raised() == LEAK
