"""Tells a leak from what else upsets a water balance: a drum's level, a test, or a meter."""

from typing import NamedTuple

import numpy as np

from edge.memory import Scope
from edge.quality.residuals import Judged
from edge.samples import Array, Mask

DRUM = 300.0
"""A drum's level may swing by the water that flows in so many seconds, or more if it is seen to."""
TREND = 6 * 3600.0
"""The trend is smoothed over so many seconds. Times those, it is the water that is missing."""

# A meter's test is over within the first number of seconds. A leak has gone, or a meter is wrong,
# once that has lasted for the second.
_TEST, _LASTING = 1800.0, 2 * 3600.0
# Beyond this share the quick scatter is no excuse, since the drum's swing is allowed for.
_LARGE = 0.04
# The trend must be so many times its healthy wander: for a large leak, and for a small one.
_WANDERS = 2.5, 4.5
# A wander has heavy tails, so a small leak must also stay beyond that: by as much as one wander
# for so many seconds.
_PERSISTS = 9 * 3600.0
# An inflow that reads low by less than this share must do so for longer, in proportion.
_FAR = 0.2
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
    swing: float
    """The most seconds of flow that the drum is taken to swing by."""
    wander: float
    """Of the trend, in health."""
    drift: float
    """What has been put down to the meters' drift, and is left out of all the above."""


class WaterLoss:
    """`floor` is the least share that counts as a leak."""

    def __init__(self, scope: Scope, floor: float) -> None:
        self._floor, self._lost = floor, scope.total("lost")
        self._rising_for, self._beyond_for = scope.timer("rising for"), scope.timer("beyond for")
        self._low_for, self._wrong_for = scope.timer("low for"), scope.timer("wrong for")
        self._over = scope.total("over")
        self._leaks, self._disagree = scope.latch("leaks"), scope.latch("disagree")

    def decide(
        self, residual: Residual, seconds: Array, steady_for: Array, fallen: Array
    ) -> tuple[Array, Mask, Mask]:
        """For how long the balance has been high, whether that is a leak, and whether a meter.

        `fallen` is the time in each row for which the outflow reads as if its meter had failed.
        """
        (raw, level, trend, judged, error, swing, wander, drift), floor = residual, self._floor
        deviation, departed = judged.deviation[:, 0], (judged.departed & (judged.excess >= 1))[:, 0]
        is_large = (np.abs(level) - error > max(_LARGE, floor)) & (raw / level > 0.5)
        beyond = departed | is_large | ((trend - error > floor) & (raw > floor))
        is_high = (level > floor / 2) & (fallen == 0)
        rising_for = self._rising_for.count(seconds, is_high)
        lost = self._lost.add(np.nan_to_num(raw) * seconds * is_high, is_high)
        beyond_for = self._beyond_for.count(
            np.minimum(seconds, _TEST / 2), beyond & (deviation > 0), ~is_high
        )
        # A small leak is a smaller share at a high load, and must not come and go with it.
        just_started = steady_for < _JUST_STARTED
        is_plain = (trend > floor) | (trend + max(drift, 0) < floor / 6) | just_started
        is_low = level < np.where(just_started, floor, floor / 2)
        gone = (self._low_for.count(seconds, is_low & (steady_for > 0)) >= _LASTING) & is_plain
        least = np.maximum(np.where(is_large, *_WANDERS) * wander, DRUM / TREND * 0.8)
        over = self._over.add((trend - least) * seconds * (trend >= least), trend >= least)
        is_lost = (lost >= swing + error * rising_for) & (over > _PERSISTS * wander * ~is_large)
        leaks = self._leaks.switch(beyond & (beyond_for >= _TEST) & is_lost, gone)
        short = np.where(beyond & (deviation < -2 * floor), np.minimum(-deviation / _FAR, 1), 0)
        wrong = np.maximum(fallen, seconds * short)
        agree = (level > -floor) & (seconds > 0) & (fallen == 0)
        is_meter = (self._wrong_for.count(wrong, wrong > 0, agree) >= _LASTING) & ~leaks
        return rising_for, leaks, self._disagree.switch(is_meter, agree)
