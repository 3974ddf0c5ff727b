"""Real noise, failing instruments and their upkeep: each gives its own alarm, once."""

import re

import numpy as np
import pytest

from edge.samples import BAD
from tests.rig.bank import BED, DAY, HOUR, MINUTE, Signals, table
from tests.rig.upkeep import COOLANT, CooledBed, alarms_of, cooled_table, scattered_set

SLOW = [MINUTE, 10 * MINUTE]
ANY_RATE = [10, *SLOW]


def onset_at(interval):
    """Fast rows make many steps, so their faults come sooner. Both are times of full load."""
    return 10 * HOUR if interval < MINUTE else 30 * HOUR


def text_of(event):
    return f"{event['message']} {event['evidence']} {event['action']}"


def bed_alone():
    return table(surfaces={})


@pytest.mark.parametrize(
    ("of", "count", "kelvin", "interval", "weeks"),
    [
        ("tubes", 12, 1, 10 * MINUTE, 9),
        ("tubes", 4, 8, 10 * MINUTE, 9),
        ("tubes", 18, 35, 10 * MINUTE, 9),
        ("bed", 6, 8, 10 * MINUTE, 9),
        ("tubes", 8, 15, MINUTE, 3),
    ],
)
def test_a_healthy_set_gives_at_most_one_alarm_in_three_weeks(of, count, kelvin, interval, weeks):
    raised = alarms_of(*scattered_set(weeks * 7 * DAY, interval, count, kelvin, of)).raised()
    assert len(raised) <= weeks / 3, raised


@pytest.mark.parametrize(("interval", "days"), [(10, 0.75), (MINUTE, 3), (10 * MINUTE, 3)])
@pytest.mark.parametrize(("of", "count", "kelvin"), [("tubes", 18, 35), ("bed", 5, 12)])
def test_a_start_on_a_quiet_night_gives_no_flood(of, count, kelvin, interval, days):
    raised = alarms_of(*scattered_set(days * DAY, interval, count, kelvin, of, seed=1)).raised()
    assert len(raised) <= 1, raised


@pytest.mark.parametrize(
    ("of", "count", "kelvin", "departure", "interval", "within"),
    [
        ("tubes", 12, 1, 25, MINUTE, HOUR),
        ("tubes", 12, 1, -25, 10 * MINUTE, HOUR),
        ("tubes", 4, 8, 50, 10 * MINUTE, 12 * HOUR),
        ("tubes", 18, 35, 175, 10 * MINUTE, 12 * HOUR),
        ("bed", 6, 8, 50, MINUTE, 12 * HOUR),
    ],
)
def test_a_lasting_departure_is_one_alarm_that_stays_until_it_has_gone(
    of, count, kelvin, departure, interval, within
):
    onset, gone = 3.5 * DAY, 8.5 * DAY
    signals, config = scattered_set(gone + DAY, interval, count, kelvin, of, seed=2)
    signals.set("t2", signals["t2"] + departure * signals.ramp(onset, 10 * MINUTE), onset, gone)
    events = alarms_of(signals, config)
    own = ("tube_deviation", "tube2") if of == "tubes" else ("sensor_fault", "t2")
    assert events.raised() == [own]
    assert onset <= events.events()[0]["time"] <= onset + within
    assert [event["time"] >= gone for event in events.events("cleared")] == [True]


@pytest.mark.parametrize("channel", ["t2", "b2"])
@pytest.mark.parametrize(
    ("interval", "hours"),
    [(10, [2, 3.5, 4, 7]), (MINUTE, [24, 28, 29, 37, 48]), (10 * MINUTE, [24, 28, 29, 37, 48])],
)
def test_a_thermocouple_that_shorts_now_and_then_is_one_sensor_fault(channel, interval, hours):
    signals = Signals((hours[-1] + 1) * HOUR, interval)
    for hour in hours:
        signals.set(channel, 28, hour * HOUR, hour * HOUR + 2 * interval)
    events = alarms_of(signals, table())
    assert events.raised() == [("sensor_fault", channel)]
    assert 0 <= events.events()[0]["time"] - hours[0] * HOUR <= interval + 3 * HOUR


@pytest.mark.parametrize("interval", SLOW)
def test_the_cooled_bed_is_quiet_until_a_true_deposit_raises_fouling(interval):
    """Without this, the tests that forbid `fouling` could pass because it is never judged."""
    signals = CooledBed(3 * DAY, interval)
    signals.exchange(h_left=1 - 0.13 * signals.ramp(30 * HOUR, 12 * HOUR))
    events = alarms_of(signals, cooled_table())
    assert [alarm for alarm, _ in events.raised()] == ["fouling"]
    assert events.events()[0]["time"] > 30 * HOUR


@pytest.mark.parametrize("interval", ANY_RATE)
@pytest.mark.parametrize("channel", ["b1", "dp"])
def test_the_only_bed_thermocouple_or_a_slow_pressure_freezes(channel, interval):
    onset = onset_at(interval)
    signals = CooledBed(onset + (13 * HOUR if interval < MINUTE else 2 * DAY), interval)
    events = alarms_of(signals.freeze(channel, onset), cooled_table(temperature="b1"))
    assert events.raised() == [("sensor_fault", channel)]
    assert onset < events.events()[0]["time"] <= onset + 12 * HOUR
    assert not events.events("cleared")


@pytest.mark.parametrize("interval", ANY_RATE)
def test_a_thermocouple_pulled_from_a_warm_bed_is_no_dead_zone(interval):
    onset = onset_at(interval)
    signals = Signals(onset + 5 * HOUR, interval)
    for name in BED:
        signals[name] = np.round(100 + (signals[name] - 825) / 5, 2)
    # It cools within minutes, and in still air it no longer flickers.
    cooling = np.exp(-np.maximum(signals.time - onset, 0) / MINUTE)
    room = 25 + np.random.default_rng(0).normal(0, 0.03, len(cooling))
    signals["b2"] = np.round(room + (signals["b2"] - room) * cooling, 2)
    assert alarms_of(signals, bed_alone()).raised() == [("sensor_fault", "b2")]


@pytest.mark.parametrize("interval", ANY_RATE)
def test_a_bed_thermocouple_that_falls_but_flickers_may_be_cooled_locally(interval):
    onset = onset_at(interval)
    signals = Signals(onset + 6 * HOUR, interval)
    signals["b2"] -= 80 * signals.ramp(onset, HOUR)
    events = alarms_of(signals, bed_alone())
    assert events.raised() == [("sensor_fault", "b2")]
    text = text_of(events.events()[0])
    assert re.search("leak|wet feed", text), text
    assert not re.search(r"quiet|(lost|stopped|no longer)( \w+)? flicker", text), text


def test_no_text_speaks_of_a_flicker_that_the_rows_never_showed():
    signals = Signals(2 * DAY, 10 * MINUTE)
    smooth = 825 + 25 * np.cos(2 * np.pi * signals.time / (10 * HOUR))
    signals.update({name: np.round(smooth + offset, 1) for offset, name in enumerate(BED)})
    signals["b2"] -= 80 * signals.ramp(30 * HOUR, HOUR)
    (event,) = alarms_of(signals, bed_alone()).events()
    assert event["channel"] == "b2"
    claims = r"gone quiet|still flickers|flickers as before|(lost|stopped|no longer)( \w+)? flicker"
    assert not re.search(claims, text_of(event)), text_of(event)


def fail(signals, names, how, onset):
    for name in names:
        if how == "frozen":
            signals.freeze(name, onset)
        else:
            signals.set(name, {"silent": np.nan, "bad": BAD, "burnt out": 1372}[how], onset)
    return signals


@pytest.mark.parametrize("interval", SLOW)
@pytest.mark.parametrize("how", ["silent", "frozen"])
@pytest.mark.parametrize(
    ("serves", "meter"), [("units", "u"), ("units", "flow"), ("surfaces", "flow")]
)
def test_a_meter_that_serves_two_places_is_one_sensor_fault(serves, meter, how, interval):
    signals, twin = (CooledBed(44 * HOUR, interval, seed) for seed in (0, 1))
    signals.update(twin_out=twin["out"], twin_bed=twin["b1"])
    second = {"diameter": 0.04, "coolant": COOLANT | {"outlet_temperature": "twin_out"}}
    config = cooled_table()
    if serves == "surfaces":
        config["units"]["bed"]["surfaces"]["second"] = second
    else:
        unit = {"kind": "bubbling", "temperature": "twin_bed", "velocity": "u", "running": "on"}
        config["units"]["twin"] = unit | {"surfaces": {"second": second}}
    events = alarms_of(fail(signals, [meter], how, 30 * HOUR), config)
    assert events.raised() == [("sensor_fault", meter)]
    assert events.events()[0]["time"] >= 30 * HOUR


@pytest.mark.parametrize("interval", ANY_RATE)
@pytest.mark.parametrize("how", ["silent", "bad", "burnt out", "frozen"])
def test_many_channels_that_fail_together_are_one_alarm_that_counts_them(how, interval):
    onset = 3 * HOUR if interval < MINUTE else 30 * HOUR
    signals, config = scattered_set(onset + (7 if how == "frozen" else 2) * HOUR, interval, 20, 1)
    config["units"]["bed"]["surfaces"]["bank"]["wall_limit"] = 800
    events = alarms_of(fail(signals, [f"t{n}" for n in range(11, 18)], how, onset), config)
    assert [alarm for alarm, _ in events.raised()] == ["sensor_fault"]
    assert re.search(r"(?i)\b(7|seven)\b", events.events()[0]["message"])


def own_alarm_and_no_deposit(signals, own, mended):
    events = alarms_of(signals, cooled_table())
    assert events.raised() == [own]
    assert [event["time"] >= mended for event in events.events("cleared")] == [True]
    assert not events.events("cleaned")


@pytest.mark.parametrize("interval", SLOW)
def test_a_blocked_circuit_is_no_deposit_and_its_repair_no_cleaning(interval):
    """One of five circuits loses 55 % of its duty, and its wall stays under the limit."""
    onset, mended = 30 * HOUR, 78 * HOUR
    signals = CooledBed(mended + 2 * DAY, interval)
    blocked = signals.ramp(onset, 30 * MINUTE) - signals.ramp(mended, 30 * MINUTE)
    signals.exchange(blocked=0.55 * blocked)
    own_alarm_and_no_deposit(signals, ("tube_deviation", "tube3"), mended)


@pytest.mark.parametrize("interval", SLOW)
def test_a_frozen_outlet_is_no_deposit_and_its_repair_no_cleaning(interval):
    """It freezes at full load. At half load, where it is mended, it hides 15 % of the duty."""
    onset, mended = 30 * HOUR, 75 * HOUR
    signals = CooledBed(mended + DAY, interval).freeze("out", onset, mended)
    own_alarm_and_no_deposit(signals, ("sensor_fault", "out"), mended)


@pytest.mark.parametrize("on_change", [False, True])
def test_sensors_that_fail_one_after_another_are_not_called_a_link(on_change):
    signals, config = scattered_set(8 * HOUR, MINUTE, 12, 1)
    config["units"]["bed"]["surfaces"]["bank"]["wall_limit"] = 800
    for hours, name in enumerate(["t1", "t2", "t3", "t4", "t5"], start=1):
        fail(signals, [name], "burnt out", hours * 20 * MINUTE)
    events = alarms_of(signals, config | {"recording": {"on_change": on_change}})
    assert events.raised() == [("sensor_fault", f"t{n}") for n in range(1, 6)]


@pytest.mark.parametrize("on_change", [False, True])
@pytest.mark.parametrize("place", range(3))
def test_one_wild_sample_among_fast_ones_is_no_loose_contact(place, on_change):
    signals = Signals(20 * MINUTE, 2)
    signals["t2"][450 + place] = 3276.7
    if on_change:
        signals["t2"][452 + place : 460] = np.nan
    assert alarms_of(signals, table(top={"recording": {"on_change": on_change}})).raised() == []


@pytest.mark.parametrize("seed", range(3))
def test_a_blocked_circuit_is_found_in_the_second_hour_of_a_new_installation(seed):
    signals = Signals(2.5 * HOUR, 10, seed)
    signals["t2"] += 25 * signals.ramp(75 * MINUTE, 5 * MINUTE)
    events = alarms_of(signals, table())
    assert events.raised() == [("tube_deviation", "tube2")]
    assert events.events()[0]["time"] <= 135 * MINUTE


def test_a_thermocouple_that_hovers_about_the_rooms_temperature_has_one_sensor_fault():
    signals = Signals(9 * DAY, 10 * MINUTE)
    for name in [f"t{n}" for n in range(1, 6)]:
        signals[name] -= 280
    pulled = np.where(signals.time % (2 * DAY) < 2 * HOUR, 25, 90) + signals["t1"] % 1
    events = alarms_of(signals.set("t2", pulled, 2 * DAY), table())
    assert events.raised().count(("sensor_fault", "t2")) == 1
