"""What the walls of a steam-heated surface tell of its steam: a flooding, or a failed meter."""

from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.config.plant.surfaces import Surface
from edge.config.quantities import Channel
from edge.measurement.conditions import Conditions
from edge.measurement.heat import Heat
from edge.measurement.inputs import either, only
from edge.memory import Scope
from edge.quality.operation import SETTLING
from edge.quality.verdict import Verdict
from edge.records.reasons import Reasons
from edge.samples import Array

FLOODED, DRAINED = 0.5, 0.35
"""The shares at which a surface counts as flooded, and as drained again."""

# Between these pressures, in Pa, the steam may be off and the tubes open to the air.
_ATMOSPHERIC = 0.9e5, 1.3e5


class Flooding(NamedTuple):
    """How far at least half of a surface's walls are below what the steam should give them."""

    kelvin: Array
    share: Array
    """Of the way from the steam to the bed."""


def flooding(heat: Heat, walls: Array, bed: Array) -> Flooding:
    stream = heat.stream
    assert stream
    middle = np.maximum((~np.isnan(walls)).sum(axis=1) - 1, 0) // 2
    wall = np.sort(walls, axis=1)[np.arange(len(walls)), middle]
    low, high = _ATMOSPHERIC
    is_on = (stream.pressure > high) | ((stream.pressure < low) & (stream.mass_flow > 0))
    apart = stream.temperature - bed
    kelvin = only(is_on & (apart > 0), either(heat.wall_temperature, stream.temperature) - wall)
    return Flooding(kelvin, kelvin / apart)


class SteamMeters:
    """A flow or a pressure of zero looks like steam that is off, unless the walls are hot."""

    def __init__(self, config: Config, surface: Surface, scope: Scope, floor: float) -> None:
        self._walls = Inputs(config, [x.wall_temperature for x in surface.stations.values()])
        self._floor = floor
        self._timers = scope.timer("no flow for"), scope.timer("no pressure for")

    def test(self, steps: Steps, name: str, now: Conditions) -> tuple[Reasons, list[Verdict]]:
        """Why h is unknown, and the verdicts."""
        stream = now.duties[name].coolant
        assert stream
        wall = np.fmax.reduce(self._walls.read(steps), axis=1)
        # A wall stays hot in a bed that is not fluidized.
        is_hot = (wall > now.temperature + self._floor) & (now.fluidizes != 0)
        is_hot &= stream.open_share > 0
        is_off = stream.pressure < _ATMOSPHERIC[1]
        no_flow = (stream.mass_flow <= 0) & ~is_off
        no_pressure = (stream.mass_flow > 0) & is_off & (wall > stream.temperature + self._floor)
        meters = stream.coolant.flow, stream.coolant.pressure
        reasons, verdicts = [], []
        for meter, reads_zero, timer in zip(
            meters, (no_flow, no_pressure), self._timers, strict=True
        ):
            if isinstance(meter, Channel):
                lasted = timer.count(np.minimum(steps.duration, SETTLING), reads_zero & is_hot)
                why = f"{meter.name} reads about zero, although the walls show that steam is on"
                reasons.append(Reasons((lasted > 0, why)))
                verdicts.append(Verdict.on(meter.name, reasons[-1], lasted >= 2 * SETTLING, steps))
        return Reasons(*reasons), verdicts
