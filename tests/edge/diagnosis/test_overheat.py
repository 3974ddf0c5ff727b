"""Hot spots and the loss of coolant, in a plant's worst hour."""

import json
import re

import numpy as np
import pytest

from edge.samples import BAD
from tests.rig.bank import BED, COOLANT, HOUR, LIMIT, MINUTE, TUBES, Signals, table
from tests.rig.signals import Records

COOLED = table({"coolant": COOLANT})
ONSET = 300


def story(records, alarm="hot_spot"):
    return [record["event"] for record in records.of("alarm", alarm=alarm)]


@pytest.mark.parametrize("interval", [1, 10, 55, 60, 300])
@pytest.mark.parametrize("state", [{}, {"on": 0}, {"u": 0}, {"on": 0, "u": 0, "b1": 20}])
def test_a_wall_over_its_limit_is_raised_within_90_s_in_any_state(interval, state):
    signals = Signals(ONSET + 400, interval).set("t2", 870, ONSET)
    for name, value in state.items():
        signals.set(name, value, 0)
    (event,) = signals.run().of("alarm", alarm="hot_spot")
    assert 0 <= event["time"] - signals.time[signals.time >= ONSET][0] <= 90
    assert (event["event"], event["state"]) == ("raised", "unacknowledged")


def test_many_tubes_are_one_alarm_that_names_the_hottest_and_counts_them():
    records = Signals(500, 5).set(TUBES[:4], 620, ONSET).set("t3", 640, ONSET).run()
    (event,) = records.events()
    assert "(tube3) is at 640 °C" in event["message"]
    assert "hottest of 4" in event["message"]
    surface = records.last("surface")
    assert (surface["hottest_station"], surface["wall_margin"]) == ("tube3", pytest.approx(-40))


@pytest.mark.parametrize(("hottest", "differences"), [(620.3, []), (623, ["3"])])
def test_the_evidence_leaves_out_a_difference_that_rounds_to_nothing(hottest, differences):
    (event,) = Signals(100, 5).set(TUBES, 620, 0).set("t3", hottest, 0).run().events()
    assert re.findall(r"(\d+) K", event["evidence"]) == differences


@pytest.mark.parametrize("interval", [2, 60])
@pytest.mark.parametrize("reading", [1372, 1200, 1768, 3276.7, -270, 0, 24, np.nan, BAD])
def test_a_dead_thermocouple_is_named_and_neither_raises_nor_hides_nor_latches(reading, interval):
    signals = Signals(30 * MINUTE, interval).set("t1", reading, ONSET).set("t4", 650, 900, 1200)
    records = signals.run()
    assert records.raised() == [("sensor_fault", "t1"), ("hot_spot", None)]
    assert story(records) == ["raised", "cleared"]
    assert "tube4" in records.events()[1]["message"]
    dead, sound = (records.last("station", station=name) for name in ("tube1", "tube2"))
    assert (dead["wall_temperature"], dead["thermocouple_fault"]) == (None, True)
    assert sound["thermocouple_fault"] is False


@pytest.mark.parametrize(("reading", "alarm"), [(1050, "hot_spot"), (1250, "sensor_fault")])
def test_a_jump_is_a_burnout_only_if_it_ends_where_no_wall_can_be(reading, alarm):
    (event,) = Signals(500, 1).set("t1", reading, ONSET).run().events()
    assert (event["alarm"], event["time"] <= ONSET + 90) == (alarm, True)


def nearing(signals, end, seconds):
    share = -np.expm1(-np.maximum(signals.time - ONSET, 0) / seconds)
    return signals.set("t1", np.round(signals["t1"] + (end - signals["t1"]) * share), ONSET)


@pytest.mark.parametrize(("damping", "events"), [(10, []), (25, ["raised", "cleared"])])
def test_a_burnout_behind_a_damped_transmitter_leaves_no_hot_spot_standing(damping, events):
    records = nearing(Signals(900, 5), 1372, damping).run()
    assert ("sensor_fault", "t1") in records.raised()
    assert [event for event in story(records) if event != "worsened"] == events


def test_a_dry_wall_that_runs_off_its_scale_at_once_is_a_hot_spot():
    config = table(top={"channels": {"t1": {"range": [0, 700]}}})
    assert story(nearing(Signals(600, 5), 850, 10).run(config)) == ["raised", "evidence_lost"]


@pytest.mark.parametrize("interval", [1, 5])
def test_a_junction_that_is_going_open_does_not_hide_its_overheat(interval):
    signals = Signals(450, interval)
    signals.set("t1", np.resize([650, 650, 1372], len(signals.time)), ONSET)
    (event,) = signals.run().of("alarm", alarm="hot_spot")
    assert int(re.search(r"(\d+) K above the coolest", event["evidence"])[1]) > 100


@pytest.mark.parametrize("coolant", [None, COOLANT | {"inlet_temperature": 350}])
def test_the_only_thermocouple_does_not_end_its_alarm_by_being_shorted(coolant):
    config = table({"stations": {"tube1": {"wall_temperature": "t1"}}, "coolant": coolant})
    signals = Signals(900, 10).set("t1", 660, ONSET).set("t1", 20, 600).set("out", 420, 0)
    records = signals.run(config)
    assert story(records) == ["raised", "evidence_lost"]
    assert ("sensor_fault", "t1") in records.raised()


@pytest.mark.parametrize(("bed", "reading"), [(["b1", "b2"], 0), (["b1", "b2"], 300), ("b1", 20)])
def test_a_bed_thermocouple_that_reads_too_low_does_not_hide_a_loss_of_coolant(bed, reading):
    signals = Signals(HOUR, 60).set("b1", reading, 1200).set("flow", 0, 2400)
    records = signals.run(table({"stations": {}, "coolant": COOLANT}, temperature=bed))
    assert story(records, "coolant_loss") == ["raised"]


def test_a_stopped_meter_may_read_a_little_under_its_range():
    config = table({"coolant": COOLANT}, {"channels": {"flow": {"range": [0, 6]}}})
    records = Signals(500, 5).set("flow", -0.02, ONSET).run(config)
    assert records.raised() == [("coolant_loss", None)]


def test_thermocouples_that_burn_out_in_a_trip_do_not_flood_it():
    at_once = trip(10).set(TUBES[:4], 1372, 600).run(COOLED).events()
    assert [x["message"][:10] for x in at_once if x["alarm"] == "sensor_fault"] == ["4 channels"]
    signals = trip(10)
    for turn, tube in enumerate(TUBES[:4]):
        signals.set(tube, 1372, 600 + 90 * turn)
    records = signals.run(COOLED)
    assert len([x for x in records.events() if x["time"] < 1500]) == 4
    assert len(records.events()) == 6


def test_a_loose_wire_or_an_open_input_does_not_chatter():
    signals = Signals(2400, 10)
    signals.set("t1", np.where(signals.time % 300 < 60, 1372, signals["t1"]), ONSET)
    signals.set("t2", np.random.default_rng(1).uniform(0, 1369, len(signals.time)), ONSET)
    raised = signals.run().raised()
    assert (raised.count(("sensor_fault", "t1")), raised.count(("sensor_fault", "t2"))) == (2, 1)
    assert raised.count(("hot_spot", None)) <= 1


def test_a_wall_that_climbs_through_the_end_of_a_scale_is_a_hot_spot_all_the_way():
    signals = Signals(600, 1)
    signals["t1"] = np.minimum(signals["t1"] + 720 * signals.ramp(100, 360), 1200)
    assert {event["alarm"] for event in signals.run().of("alarm")} == {"hot_spot"}


def test_the_alarm_clears_when_one_witness_has_died_and_the_other_has_cooled():
    signals = Signals(1200, 10).set(["t1", "t2"], 650, ONSET, 900).set("t1", 1372, 600)
    assert story(signals.run()) == ["raised", "cleared"]


def test_the_only_witness_is_missed_over_a_restart_until_the_other_tubes_have_cooled():
    signals = Signals(HOUR, 10).set("t1", 630, ONSET).set("t1", 1372, 600).set(TUBES[1:], 300, 3000)
    before = signals.monitor()
    assert story(Records(before.feed(signals.block(end=900)))) == ["raised", "evidence_lost"]
    after = signals.monitor(state=json.loads(json.dumps(before.state())))
    assert story(Records(after.feed(signals.block(900, 3000)))) == []
    assert "tube1, which saw it, is lost" in after.alarms.standing()[0]["evidence"]
    assert story(Records(after.feed(signals.block(3000)))) == ["evidence_back", "cleared"]


def test_another_tubes_overheat_is_announced_while_the_first_ones_evidence_is_lost():
    signals = Signals(HOUR, 60).set("t1", 700, ONSET).set("t1", 1372, 900).set("t2", 615, 2400)
    assert story(signals.run()) == ["raised", "evidence_lost", "worsened", "evidence_back"]


def test_a_lone_thermocouples_alarm_ends_once_the_bed_is_cold():
    config = table({"stations": {"tube1": {"wall_temperature": "t1"}}})
    signals = Signals(HOUR, 60).set("t1", 700, ONSET).set("t1", 1372, 900).set(BED, 400, 2400)
    assert story(signals.run(config)) == ["raised", "evidence_lost", "evidence_back", "cleared"]


def test_a_thermocouple_that_sticks_over_the_limit_is_named_and_keeps_the_alarm():
    signals = Signals(4 * HOUR, 120).set(TUBES, 700, HOUR, 1.5 * HOUR).set("t1", 700, HOUR)
    records = signals.run()
    assert ("sensor_fault", "t1") in records.raised()
    assert story(records) == ["raised"], "a transmitter at the top of its range is as steady"


@pytest.mark.parametrize(("reading", "seconds"), [(90, 600), (9999, 3 * HOUR)])
def test_a_meter_that_has_read_far_too_high_leaves_no_loss_of_coolant(reading, seconds):
    records = Signals(5 * HOUR, 120).set("flow", reading, HOUR, HOUR + seconds).run(COOLED)
    assert story(records, "coolant_loss") == []


@pytest.mark.parametrize("interval", [1, 5, 10, 30, 55])
@pytest.mark.parametrize(("name", "reading"), [("t1", 700), ("t1", 1372), ("b1", 85), ("flow", 0)])
def test_one_wild_sample_raises_nothing(interval, name, reading):
    signals = Signals(600, interval).set(name, reading, ONSET, ONSET + interval)
    assert signals.run(COOLED).of("alarm") == []


@pytest.mark.parametrize("how", ["rows", "live", "long steps"])
def test_one_slow_row_over_the_limit_is_a_hot_spot_and_an_impossible_one_is_nothing(how):
    config = table(top={"analysis": {"step": 300, "window": 300}} if how == "long steps" else {})
    signals = Signals(HOUR, 60).set("t1", LIMIT + 5, 1200, 1260).set("t2", 1372, 2400, 2460)
    records = signals.run(config, follow=how != "live")
    assert records.raised() == [("hot_spot", None)]
    assert story(records) == ["raised", "cleared"]


def trip(interval):
    signals = Signals(HOUR, interval).set(["on", "u", "flow"], 0, ONSET, 1500)
    for name in TUBES:
        signals[name] += 300 * (signals.ramp(ONSET, 90) - signals.ramp(1500, 180))
    return signals


@pytest.mark.parametrize("interval", [5, 60])
def test_a_trip_lists_its_cause_first_and_is_announced_twice(interval):
    signals = trip(interval).set("t5", 1372, 0)
    monitor = signals.monitor(COOLED)
    records = Records(monitor.feed(signals.block(end=1200)))
    assert [x["alarm"] for x in monitor.alarms.standing()] == [
        "coolant_loss",
        "hot_spot",
        "sensor_fault",
    ]
    records += monitor.feed(signals.block(1200))
    assert [(x["alarm"], x["event"]) for x in records.of("alarm") if x["time"] >= ONSET] == [
        ("coolant_loss", "raised"),
        ("hot_spot", "raised"),
        ("coolant_loss", "cleared"),
        ("hot_spot", "cleared"),
    ]


@pytest.mark.parametrize(
    ("surface", "coolant", "flow", "bed", "raised"),
    [
        ({}, {}, 0, 850, True),
        ({}, {}, 0.3, 850, True),
        ({}, {}, 1, 850, False),
        ({}, {"min_flow": "5.4 t/h"}, 1, 850, True),
        ({}, {}, 0, LIMIT - 30, False),
        ({"wall_limit": None}, {}, 0, 300, True),
        ({"wall_limit": None}, {}, 0, 150, False),
    ],
)
def test_the_coolant_is_missed_only_while_the_bed_is_a_danger(surface, coolant, flow, bed, raised):
    config = table({"stations": {}, "coolant": COOLANT | coolant} | surface)
    records = Signals(500, 5).set(BED, bed, 0).set("flow", flow, ONSET).run(config)
    events = records.of("alarm", alarm="coolant_loss")
    assert [(x["priority"], x["time"] <= ONSET + 90) for x in events] == [("high", True)] * raised


def test_a_monitor_that_starts_in_a_trip_knows_that_nothing_flows():
    signals = Signals(200, 5)
    signals.set("on", 0, 0).set("flow", np.resize([0.002, -0.001], 40), 0)
    assert signals.run(COOLED).raised() == [("coolant_loss", None)]


def test_the_loss_of_the_beds_thermocouples_does_not_end_a_loss_of_coolant():
    records = Signals(900, 5).set(BED, np.nan, 100).set("flow", 0, ONSET).run(COOLED)
    assert story(records, "coolant_loss") == ["raised"]


def test_min_flow_beside_a_volume_flow_is_a_volume():
    coolant = {**COOLANT, "volume_flow": "flow", "min_flow": "6 m3/h"}
    del coolant["mass_flow"]
    config = table({"coolant": coolant}, {"channels": {"flow": {"unit": "L/s"}}})
    (event,) = Signals(500, 5).set("flow", 1.5, ONSET).run(config).events()
    assert "1.5 L/s, and the alarm is set at 1.67 L/s, which is its min_flow" in event["evidence"]


@pytest.mark.parametrize("told", [True, False])
def test_a_planned_stop_and_the_cold_start_after_it_raise_nothing(told):
    signals = Signals(30 * HOUR, 300)
    cooled = signals.ramp(6 * HOUR, 4 * HOUR) - signals.ramp(18 * HOUR, 6 * HOUR)
    for name in (*BED, *TUBES, "out"):
        signals[name] += (42 - signals[name]) * cooled
    signals["flow"] *= np.clip(2 - 2.2 * cooled, 0, 1)
    signals.set("on", not told, 6 * HOUR, 18 * HOUR)
    config = table({"coolant": COOLANT}, {"alarms": {"fouling": {"enabled": False}}})
    assert signals.run(config).raised() == []


@pytest.mark.parametrize(("bed", "share", "alarms"), [(470, 0.07, 0), (470, 0, 1), (850, 0.07, 1)])
def test_an_evaporator_rightly_raises_little_steam_from_a_cool_bed(bed, share, alarms):
    evaporator = {"steam_flow": "flow", "pressure": "100 bar", "inlet_temperature": 200, "area": 40}
    signals = Signals(2 * HOUR, 300).set(TUBES, 320, 0).set(BED, bed, HOUR)
    records = signals.set("flow", 4 * share, HOUR).run(
        table({"coolant": evaporator, "wall_limit": 450})
    )
    assert records.raised().count(("coolant_loss", None)) == alarms
