"""A steam-heated surface that has filled with condensate, where comparing its tubes cannot tell."""

import numpy as np

from edge.measurement.heat import Heat
from edge.measurement.inputs import either, only
from edge.samples import Array

FLOODED, DRAINED = 0.5, 0.35
"""The shares at which a surface counts as flooded, and as drained again."""

# Between these pressures, in Pa, the steam may be off and the tubes open to the air.
_ATMOSPHERIC = 0.9e5, 1.3e5


def flooding(heat: Heat, walls: Array, bed: Array) -> tuple[Array, Array]:
    """How far at least half of these walls are below what the steam should give them.

    It is given in kelvin, and as a share of the way from the steam to the bed.
    """
    stream = heat.stream
    assert stream
    middle = np.maximum((~np.isnan(walls)).sum(axis=1) - 1, 0) // 2
    wall = np.sort(walls, axis=1)[np.arange(len(walls)), middle]
    low, high = _ATMOSPHERIC
    is_on = (stream.pressure > high) | ((stream.pressure < low) & (stream.mass_flow > 0))
    apart = stream.temperature - bed
    kelvin = only(is_on & (apart > 0), either(heat.wall_temperature, stream.temperature) - wall)
    return kelvin, kelvin / apart
