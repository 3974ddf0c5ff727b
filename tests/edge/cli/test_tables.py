"""What the terminal shows of the newest records."""

import pytest
from rich.console import Console

from edge.cli.tables import measurements
from edge.records import CHANNEL, STATION, SURFACE, UNIT


@pytest.mark.parametrize("is_harmed", [True, False])
def test_a_deposits_cost_and_the_time_over_the_limit_are_shown_unless_they_are_zero(is_harmed):
    place = {"unit": "boiler", "surface": "bank"}
    tube = {"station": "tube1", "wall_temperature": 800, "thermocouple_fault": False}
    records = [
        UNIT.record(0, unit="boiler"),
        CHANNEL.record(0, channel="steam", value=5),
        SURFACE.record(0, **place, duty_lost=52_000 * is_harmed),
        STATION.record(0, **place, **tube, time_over_limit=840 * is_harmed),
    ]
    console = Console(width=120)
    with console.capture() as shown:
        console.print(measurements(records))
    for text in ("Heat lost to the deposit: 52.0 kW", "time over", "14 min"):
        assert (text in shown.get()) is is_harmed
    assert "steam" not in shown.get()
