"""The scatter of a set of thermocouples in a real plant."""

import numpy as np

from edge.samples import Array
from edge.simulator.plant.bed import AMBIENT
from edge.simulator.plant.lag import Wander
from edge.simulator.plant.scenario import HOUR

_QUICK, _SLOW, _GUSTS = 900.0, 4 * HOUR, HOUR
# The standard deviation of the logarithm of the scatter's size. It makes the tails heavy.
_GUSTINESS = 0.4
# The scatter's size against the load, which is lowest at night.
_LOADS, _SIZES = (0.55, 0.75), (0.3, 1.0)
# Closer than this to the room's temperature, the scatter fades away.
_WARM = 200.0


class Scatter:
    """A column for each thermocouple, with a standard deviation of 1 at a high load."""

    def __init__(self, random: np.random.Generator, count: int, interval: float) -> None:
        self._wander = Wander(random, np.repeat([_QUICK, _SLOW, _GUSTS], count + 1), interval)

    def next(self, load: Array, bed_temperature: Array) -> Array:
        quick, slow, gusts = np.hsplit(self._wander.next(len(load)), 3)
        streams = (0.8 * quick + 0.6 * slow) * np.exp(_GUSTINESS * (gusts - _GUSTINESS))
        size = np.interp(load, _LOADS, _SIZES) * np.clip((bed_temperature - AMBIENT) / _WARM, 0, 1)
        # Each thermocouple lies between two streams, and shares one with each of its neighbours.
        return np.asarray(size[:, None] * (streams[:, 1:] + streams[:, :-1]) / np.sqrt(2))
