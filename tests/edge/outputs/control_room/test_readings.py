"""What the alarm bits and the heartbeat read, on a simulated boiler."""

import time
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from edge.alarms.places import Spot
from edge.config.points import points
from edge.config_file import parse_config
from edge.monitor import Monitor
from edge.monitor.reporting import Reporter
from edge.outputs.control_room.readings import Readings
from edge.records import identity
from edge.simulator.plant import HOUR, Plant, PlantFault, PlantScenario

HOT_SPOT = "boiler/alarms/hot_spot"


class Room:
    """`room[path]` is what that point reads."""

    def __init__(self, *faults, edit=lambda table: None, **scenario):
        self.plant = Plant(PlantScenario(interval=30, faults=faults, **scenario))
        table = self.plant.config_table() | {"analysis": {"step": 30}}
        table["sources"] = {"dcs": {"type": "serial", "port": "never opened"}}
        edit(table)
        config = parse_config(table)
        self.monitor, self.latest, self.late = Monitor(config, isolate=True), {}, 0
        self.points = {point.path: point for point in points(config)}
        clock = SimpleNamespace(now=lambda: self.monitor.step_end - 30 + self.late)
        self.readings = Readings(config, self.monitor, clock, lambda: self.latest)

    def run(self, seconds):
        return self._take(self.monitor.skim(self.plant.run(self.plant.time + seconds)[0]))

    def hear_nothing(self, seconds):
        return self._take(self.monitor.advance(self.monitor.step_end + seconds))

    def _take(self, records):
        self.latest |= {identity(record): record for record in records}
        return self

    def act(self, alarm, action):
        (id,) = (x["id"] for x in self.monitor.alarms.summary() if x["alarm"] == alarm)
        self.monitor.alarms.act(self.monitor.step_end, id, action, "shift", "a test")

    def __getitem__(self, path):
        return self.readings.of([self.points[path]])[0]


def test_one_dead_thermocouple_of_sixty_leaves_the_bits_good_once_they_are_learned():
    room = Room(tubes=60, dead=["t_tube3"]).run(600)
    assert room["boiler/alarms/tube_deviation"] is None
    room.run(2 * HOUR)
    for name in ("hot_spot", "tube_deviation", "coolant_loss", "dead_zone", "fouling"):
        assert room[f"boiler/alarms/{name}"] is room[f"alarms/{name}"] is False, name
    assert room["boiler/alarms/sensor_fault"] is True
    assert room["boiler/superheater/tube3/wall_temperature"] is None
    assert "t_tube3" in room["boiler/superheater/tube3/reason"]
    assert room["boiler/superheater/tube4/reason"] == ""


def test_a_surface_that_cannot_be_judged_makes_its_unit_unknown():
    def add_a_surface(table):
        stations = {"first": {"wall_temperature": "never_sent"}}
        surface = {"shape": "tube", "diameter": 0.05, "wall_limit": 500, "stations": stations}
        table["units"]["boiler"]["surfaces"]["evaporator"] = surface

    room = Room(edit=add_a_surface).run(600)
    assert room[HOT_SPOT] is room["alarms/hot_spot"] is None
    assert room["boiler/alarms/coolant_loss"] is False


def test_an_alarm_that_a_planned_stop_explains_away_is_0():
    room = Room(PlantFault("planned_stop", HOUR), design="evaporator").run(9 * HOUR)
    assert room["evaporator/running"] is False
    for name in ("defluidization", "tube_leak", "inventory", "fouling", "tube_deviation"):
        assert room[f"evaporator/alarms/{name}"] is False, name


def test_each_limit_has_a_bit_of_its_own():
    limits = {
        "passed": {"channel": "t_out", "high": 100},
        "kept": {"channel": "t_out", "high": 900},
        "blind": {"channel": "t_tube3", "high": 900},
    }
    room = Room(edit=lambda x: x.update(limits=limits), dead=["t_tube3"]).run(600)
    assert [room[f"boiler/limits/{name}"] for name in limits] == [True, False, None]
    assert room["boiler/alarms/limit"] is room["alarms/limit"] is True
    room.act("limit", "shelve")
    assert room["boiler/limits/passed"] is room["boiler/alarms/limit"] is False


def test_planned_work_keeps_the_bits_at_0_until_it_ends():
    room = Room(PlantFault("trip", 300)).run(120)
    assert room["boiler/silenced"] is False
    room.monitor.alarms.plan(120, "all", Spot("boiler"), "shelve", "crew", duration=600)
    assert room["boiler/silenced"] is True
    assert room.run(540)["boiler/superheater/wall_margin"] < 0
    assert room[HOT_SPOT] is room["boiler/alarms/coolant_loss"] is False
    assert room.run(120)[HOT_SPOT] is room["boiler/alarms/coolant_loss"] is True
    assert room["boiler/silenced"] is False


def test_an_alarm_that_its_cause_suppresses_is_0():
    room = Room(PlantFault("blocked_circuit", 2 * HOUR), PlantFault("trip", 3 * HOUR))
    assert room.run(3 * HOUR)["boiler/alarms/tube_deviation"] is True
    assert room.run(180)["boiler/alarms/tube_deviation"] is False
    states = {x["alarm"]: x["state"] for x in room.monitor.alarms.standing()}
    assert states["tube_deviation"] == "suppressed"


def test_an_alarm_that_is_off_or_lacks_its_sensors_is_never_0():
    off = {"enabled": False}
    room = Room(edit=lambda x: x.update(alarms={"hot_spot": off, "storage": off})).run(600)
    assert room[HOT_SPOT] is room["boiler/alarms/lee_stack"] is room["alarms/storage"] is None
    assert room["alarms/source_down"] is False


@pytest.mark.parametrize(
    ("action", "back"), [("shelve", "unshelve"), ("out_of_service", "return_to_service")]
)
def test_a_bit_is_1_until_its_alarm_is_silenced(action, back):
    room, seen = Room(PlantFault("trip", 120)).run(900), []
    for each in ("acknowledge", action, back):
        room.act("hot_spot", each)
        seen.append((room.run(30)[HOT_SPOT], room["alarms/hot_spot"]))
    assert seen == [(True, True), (False, False), (True, True)]


def test_a_unit_whose_channels_fall_silent_has_no_value_left():
    room = Room().run(900).hear_nothing(90)
    # The record still has its mean over the window, and the pressure from the config.
    assert room.latest["unit", "boiler"]["bed_pressure_drop"]
    known = {x for x in room.points if x.startswith("boiler/") and room[x] is not None}
    assert {x.rpartition("/")[2] for x in known} == {"coverage", "reason", "silenced"}
    assert room.hear_nothing(90)["boiler/alarms/sensor_fault"] is True


def test_a_unit_that_bedwatch_fails_on_keeps_no_last_value():
    room = Room().run(600)
    with mock.patch.object(Reporter, "tables", side_effect=ZeroDivisionError):
        room.run(30).run(30).run(30)
    assert room["boiler/velocity"] is room[HOT_SPOT] is room["alarms/hot_spot"] is None
    assert room["boiler/alarms/sensor_fault"] is True
    assert room.run(60)["boiler/velocity"] > 1


def test_old_steps_that_are_worked_off_after_a_stall_are_stale():
    room = Room().run(600)
    room.readings.step_closed()
    assert room.readings.stale_at - time.monotonic() == pytest.approx(30 + 10, abs=3)
    room.late = 120
    room.readings.step_closed()
    assert room.readings.stale_at < time.monotonic()


def test_the_heartbeat_starts_again_before_a_float32_would_stop_counting():
    room, counts = Room().run(60), []
    room.readings._heartbeat = 999_997
    for _ in range(4):
        room.readings.step_closed()
        counts.append(np.float32(room["heartbeat"]))
    assert counts == [999_998, 999_999, 1, 2]
