"""The manual's Structured Text, translated into Python and scanned once a second."""

import re
import tomllib
from math import nan

import pytest

from docgen import DOCS, ROOT
from docgen.manual import blocks
from edge.config_file import parse_config

AS_PYTHON = {
    r"\(\*.*?\*\)|;": "",
    r"T#(\d+)s": r"\1",
    " = ": " == ",
    ":=": "=",
    "<>": "!=",
    r"\b(AND|OR|NOT)\b": lambda word: word[0].lower(),
}


class Ton:
    """The on-delay timer of IEC 61131-3."""

    Q, elapsed = False, 0

    def __call__(self, IN, PT):
        self.elapsed = self.elapsed + 1 if IN else 0
        self.Q = self.elapsed >= PT


def ever_raised(heartbeats, hot_spot=0.0):
    (program,) = blocks(DOCS / "control-room.md", "iecst")
    for text, python in AS_PYTHON.items():
        program = re.sub(text, python, program)
    plc, raised = {"Still": Ton(), "Blind": Ton(), "LastHeartbeat": 0.0, "HotSpot": hot_spot}, set()
    for heartbeat in heartbeats:
        plc["Heartbeat"] = heartbeat
        exec(program, plc)
        raised |= {x for x in ("BedwatchStopped", "HotSpotAlarm", "HotSpotNotWatched") if plc[x]}
    return raised


def steps(first, count=30):
    return [float(first + second // 5) for second in range(5 * count)]


def test_its_registers_are_points_of_the_example_boiler():
    added = blocks(DOCS / "control-room.md", "toml")[0]
    config = parse_config(tomllib.loads((ROOT / "examples/boiler.toml").read_text() + added))
    assert list(config.outputs.modbus.registers) == ["0", "2", "4", "6", "8", "10", "12"]


def test_a_reload_and_the_end_of_the_count_raise_nothing():
    reload = [nan] * 20 + [0.0] * 10
    assert ever_raised(steps(999_970) + steps(1) + reload + steps(1)) == set()


@pytest.mark.parametrize("then", [[30.0], [nan], [-1.0], [0.0], [0.0, nan]])
def test_a_heartbeat_that_stands_still_or_is_lost_raises_the_alarm(then):
    raised = ever_raised(steps(1) + (then * 60)[:60])
    assert raised == {"BedwatchStopped", "HotSpotNotWatched"}


@pytest.mark.parametrize(
    ("bit", "alarm"), [(1.0, "HotSpotAlarm"), (nan, "HotSpotNotWatched"), (-1, "HotSpotNotWatched")]
)
def test_a_bit_that_is_unknown_is_neither_an_alarm_nor_health(bit, alarm):
    assert ever_raised(steps(1), bit) == {alarm}
