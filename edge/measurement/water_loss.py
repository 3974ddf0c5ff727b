"""Tells a leak from what else upsets a water balance: a drum's level, a test, or a meter."""

from typing import NamedTuple

import numpy as np

from edge.memory import Scope
from edge.quality.residuals import Judged
from edge.samples import Array, Mask

# A drum's level swings by less water than flows in the first number of seconds. A meter's test is
# over within the second. A leak has gone, or a meter is wrong, once that has lasted for the third.
_DRUM, _TEST, _LASTING = 300.0, 1800.0, 2 * 3600.0
# Beyond this share, the quick scatter is no excuse, since the drum's bound is known. The slow
# scatter still is, if this is under so many times it.
_LARGE, _SCATTERS = 0.04, 4.0
# A leak is mended in a stop. It then shows as gone within so many seconds of the start.
_JUST_STARTED = 6 * 3600.0


class Residual(NamedTuple):
    """What the usual mismatch does not explain, as a share of the outflow. It is by row."""

    raw: Array
    level: Array
    trend: Array
    """Those two are smoothed, over half an hour and over hours."""
    judged: Judged
    error: Array
    """Of the usual mismatch."""
    slow_scatter: float
    drift: float
    """What has been put down to the meters' drift, and is left out of all the above."""


class WaterLoss:
    """`floor` is the least share that counts as a leak."""

    def __init__(self, scope: Scope, floor: float) -> None:
        self._floor, self._lost = floor, scope.total("lost")
        self._rising_for, self._beyond_for = scope.timer("rising for"), scope.timer("beyond for")
        self._low_for, self._wrong_for = scope.timer("low for"), scope.timer("wrong for")
        self._leaks, self._disagree = scope.latch("leaks"), scope.latch("disagree")

    def decide(
        self, residual: Residual, seconds: Array, steady_for: Array, is_credible: Mask
    ) -> tuple[Array, Mask, Mask]:
        """For how long the balance has been high, whether that is a leak, and whether a meter."""
        (raw, level, trend, judged, error, scatter, drift), floor = residual, self._floor
        deviation, departed = judged.deviation[:, 0], (judged.departed & (judged.excess >= 1))[:, 0]
        large = np.minimum(np.abs(level), np.abs(deviation) * 2) - error
        beyond = departed | (large > max(_LARGE, floor, _SCATTERS * scatter))
        is_high = level > floor / 2
        rising_for = self._rising_for.count(seconds, is_high)
        lost = self._lost.add(np.nan_to_num(raw) * seconds * is_high, is_high)
        beyond_for = self._beyond_for.count(
            np.minimum(seconds, _TEST / 2), beyond & (deviation > 0), ~(is_high & is_credible)
        )
        # A small leak is a smaller share at a high load, and must not come and go with it.
        is_plain = (
            (trend > floor) | (trend + max(drift, 0) < floor / 6) | (steady_for < _JUST_STARTED)
        )
        gone = (self._low_for.count(seconds, ~is_high) >= _LASTING) & is_plain
        leaks = self._leaks.switch((beyond_for >= _TEST) & (lost >= _DRUM), gone)
        agree = (level > -floor) & is_credible
        is_wrong = beyond & ((deviation < -2 * floor) | ~is_credible)
        is_meter = (self._wrong_for.count(seconds, is_wrong, agree) >= _LASTING) & ~leaks
        return rising_for * is_credible, leaks, self._disagree.switch(is_meter, agree)
