"""Whether a unit is running, as far as its flag and its temperature tell."""

from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.config.plant.units import Unit
from edge.memory import Scope
from edge.records import ZERO_CELSIUS
from edge.samples import Mask

AMBIENT = 25.0 + ZERO_CELSIUS
SETTLING = 900.0
"""Seconds for which a plant must be steady before its parts have caught up with each other."""

# A bed is being stopped or started once it is far from its mean over this time: by this share of
# its rise over the ambient, and by at least so many kelvin. It has arrived once it moves by fewer
# kelvin than the last number within the settling time.
_USUAL, _FAR, _LEAST_FAR, _LEVEL = 3 * 3600.0, 0.25, 40.0, 3.0


class Operation(NamedTuple):
    is_on: Mask
    """Its `running` flag is set, or it has none."""
    in_transit: Mask
    """The bed is being cooled down or heated up, as in a stop or a cold start."""

    @property
    def is_steady(self) -> Mask:
        return self.is_on & ~self.in_transit


class OperationWatch:
    def __init__(self, unit: Unit, scope: Scope) -> None:
        self._flag, self._temperature = unit.running, unit.temperature
        self._lags, self._in_transit = scope.lag("bed", np.nan, 3), scope.latch("in transit")
        self._level_for, self._is_on = scope.timer("level for"), scope.latch("on", True)

    def follow(self, steps: Steps) -> Operation:
        flag, bed = steps.mean(self._flag), steps.mean(self._temperature)
        is_on = self._is_on.switch(flag >= 0.5, flag < 0.5) | np.isnan(flag)
        lags = steps.duration[:, None] / (SETTLING / 3, SETTLING * 4 / 3, _USUAL)
        now, lately, usual = self._lags.follow(np.repeat(bed[:, None], 3, axis=1), lags).T
        far = np.abs(bed - usual) > np.maximum(_FAR * (np.fmax(bed, usual) - AMBIENT), _LEAST_FAR)
        level_for = self._level_for.count(steps.duration, np.abs(now - lately) < _LEVEL)
        return Operation(is_on, self._in_transit.switch(far, level_for >= SETTLING))
