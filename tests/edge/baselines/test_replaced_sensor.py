"""`reset_baseline(channel=...)` forgets one sensor, and nothing else."""

import json

import pytest

from edge import InputError
from tests.rig.bank import BED, COOLANT, HOUR, Signals, table
from tests.rig.signals import Records

REPLACED, RESET, END = 11 * HOUR, 14 * HOUR, 20 * HOUR
WALL = {"thickness": 0.004, "conductivity": 30}


def restarted(signals, monitor, config=None):
    return signals.monitor(config, json.loads(json.dumps(monitor.state())))


def active(monitor):
    return [
        (x["alarm"], x["channel"] or x["station"]) for x in monitor.alarms.summary() if x["active"]
    ]


@pytest.mark.parametrize("while_stopped", [False, True])
@pytest.mark.parametrize(
    ("bed", "channel", "kelvin", "alarm"),
    [
        (BED, "b4", 30, ("sensor_fault", "b4")),
        (BED, "b4", -90, ("dead_zone", "b4")),
        (BED[:2], "b2", 90, ("sensor_fault", "bed temperature")),
        (BED, "t3", 25, ("tube_deviation", "tube3")),
    ],
)
def test_the_alarm_of_a_replaced_thermocouple_clears_and_it_is_watched_again(
    bed, channel, kelvin, alarm, while_stopped
):
    config, signals = table(temperature=bed), Signals(END + 4 * HOUR, 300)
    if alarm[0] == "dead_zone":
        signals.quieten(channel, REPLACED)
    signals.set(channel, signals[channel] + kelvin, REPLACED)
    signals.set(channel, signals[channel] + kelvin / 2 + 12, END)
    monitor = signals.monitor(config)
    monitor.feed(signals.block(end=RESET))
    assert active(monitor) == [alarm]
    if while_stopped:
        monitor = restarted(signals, monitor, config)
    assert monitor.reset_baseline(channel=channel) == 1
    if while_stopped:
        monitor = restarted(signals, monitor, config)
    assert Records(monitor.feed(signals.block(RESET, END))).raised() == []
    assert active(monitor) == []
    later = Records(monitor.feed(signals.block(END))).raised()
    assert [name for _, name in later] == [alarm[1]]


def test_all_else_is_kept_and_the_reset_can_be_undone():
    config, signals = table({"coolant": COOLANT, "wall": WALL}), Signals(END, 300)
    for name in ("b2", "b4"):
        signals.set(name, signals[name] + 30, REPLACED)
    monitor = signals.monitor(config)
    monitor.feed(signals.block(end=RESET))

    def learned():
        lessons = monitor.state()["baselines"]["lessons"]
        return {(x["topic"], *x["place"]): x for x in lessons if x["topic"] != "state"}

    def offsets(lessons):
        each = lessons.pop(("peers", "bed", None, None, None))["memory"]["each"]
        return dict(zip(each["channels"], zip(*each["accepted"], strict=True), strict=True))

    before = learned()
    assert before["h", "bed", "bank", "coolant", None]["ready"]
    monitor.reset_baseline("bed", channel="b4")
    after, expected = learned(), offsets(before)
    assert any(expected["b4"])
    assert offsets(after) == expected | {"b4": (0,) * len(expected["b4"])}
    assert after == before
    monitor.feed(signals.block(RESET, RESET + HOUR))
    assert active(monitor) == [("sensor_fault", "b2")]
    (superseded,) = monitor.superseded_baselines()
    assert superseded["detail"] == "Superseded by a reset of b4"
    monitor.restore_baseline(id=superseded["id"])
    assert Records(monitor.feed(signals.block(RESET + HOUR))).raised() == [("sensor_fault", "b4")]


def test_a_part_of_a_derived_thermocouple_is_enough_to_name():
    config = table(temperature=[*BED[:3], "pair"], top={"channels": {"pair": {"mean": BED[3:]}}})
    signals = Signals(END, 300)
    signals.set("b5", signals["b5"] + 60, REPLACED)
    monitor = signals.monitor(config)
    monitor.feed(signals.block(end=RESET))
    assert active(monitor) == [("sensor_fault", "pair")]
    monitor.reset_baseline(channel="b5")
    monitor.feed(signals.block(RESET))
    assert active(monitor) == []


def test_a_loose_wires_alarm_is_not_held_after_the_replacement():
    signals = Signals(9 * HOUR, 300)
    for start in (2 * HOUR, 6 * HOUR):
        signals.set("b3", -400, start, start + HOUR)
    monitor = signals.monitor()
    monitor.feed(signals.block(end=8 * HOUR))
    assert active(monitor) == [("sensor_fault", "b3")]
    monitor.reset_baseline(channel="b3")
    monitor.feed(signals.block(8 * HOUR))
    assert active(monitor) == []


def test_a_coarser_new_thermocouple_does_not_inherit_the_old_ones_habit():
    signals = Signals(RESET, 300)
    monitor = signals.monitor()
    monitor.feed(signals.block())
    monitor.reset_baseline(channel="t2")
    entries = monitor.state()["baselines"]["lessons"]
    (unit,) = (x for x in entries if (x["topic"], x["place"][0]) == ("state", "bed"))
    habits = unit["memory"]["frozen tubes of bank"]
    seconds = dict(zip(habits["channels"], habits["experience"], strict=True))
    assert seconds["t2"] == 0 and seconds["t1"] > HOUR


def test_a_reset_hides_no_overheat():
    signals = Signals(RESET + HOUR, 300).set("t3", 650, RESET - HOUR)
    monitor = signals.monitor()
    monitor.feed(signals.block(end=RESET))
    monitor.reset_baseline(channel="t3")
    assert Records(monitor.feed(signals.block(RESET))).of("alarm", alarm="hot_spot") == []
    assert [alarm for alarm, _ in active(monitor)] == ["hot_spot"]


def test_a_wrong_name_is_refused_and_an_unlearned_sensor_counts_as_none():
    monitor = Signals(HOUR, 300).monitor()
    with pytest.raises(InputError, match=r'no channel "B4"\. Did you mean "b4"'):
        monitor.reset_baseline(channel="B4")
    with pytest.raises(InputError, match='no channel ""'):
        monitor.reset_baseline(channel="")
    with pytest.raises(InputError, match='"t3" is not at bank/tube2'):
        monitor.reset_baseline(surface="bank", station="tube2", channel="t3")
    assert monitor.reset_baseline(station="tube3", channel="t3") == 0


def test_a_reset_of_the_unit_forgets_its_sensors_habits_too():
    signals = Signals(RESET, 300)
    (monitor := signals.monitor()).feed(signals.block())

    def knows_habits():
        entries = monitor.state()["baselines"]["lessons"]
        return any("frozen tubes of bank" in x.get("memory", ()) for x in entries)

    monitor.reset_baseline(surface="bank")
    assert knows_habits()
    monitor.reset_baseline(unit="bed")
    assert not knows_habits()
