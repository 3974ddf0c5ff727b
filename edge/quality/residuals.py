"""One detector for any residual: what is left of a reading once all that is known is taken out.

A plant's noise is correlated over minutes to hours, so limits for white noise give false alarms.
The residual is smoothed over three times, and the healthy scatter of each is learned.
"""

from typing import NamedTuple

import numpy as np

from edge.conditioning.derived import median
from edge.memory import Scope
from edge.samples import Array, Mask

_SMOOTHING = np.array([[600.0], [3600.0], [6 * 3600.0]])
_SCATTERS = np.array([[7.0], [5.5], [4.0]])
"""A residual has departed when one of the three is so many times its scatter."""
SUMS = len(_SMOOTHING) + 1
"""What is learned of each: the seconds, and the three squares times the seconds."""
MEMORY = 30 * 86400.0
"""Those sums are meant to fade over this time."""

# A slower scatter starts from the faster one, which counts as so many of its smoothing times.
_PRIOR = 2.0
# The limits are twice as wide while they rest on the first number of seconds. Up to the second
# they widen no further, and a channel's own scatter may as well be the beginning of a fault.
_FEW, _VERY_FEW = 12 * 3600.0, 3 * 3600.0
# In a set of so many, the others' spread at the moment is a scatter too.
_LARGE_SET = 6
# A departure has gone when it has been under this share of its limits for three rows.
_CLEARS, _ROWS = 0.5, 3
# A drift is no scatter, so that is taken about the residual's mean over this time.
_DRIFT = 3 * 86400.0


class Judged(NamedTuple):
    """By row and channel. What is unknown is NaN."""

    deviation: Array
    excess: Array
    """The largest of the three over its limit, as far as the latest rows bear it out."""
    departed: Mask
    sums: Array
    """What each row has to teach, along a further axis in the middle."""


def scatter(sums: Array) -> Array:
    """Of each smoothing time and channel, from the sums that have been learned."""
    seconds, squares = sums[0], sums[1:]
    variances = squares / seconds
    variances[0] = np.fmax(variances[0], 0)
    for slower in (1, 2):
        prior = _PRIOR * _SMOOTHING[slower]
        variances[slower] = (squares[slower] + prior * variances[slower - 1]) / (seconds + prior)
    of_the_set = np.fmax(median(np.where(seconds > 0, variances, np.nan)), 0)[:, None]
    own = np.minimum(variances, of_the_set * (1 + seconds / _VERY_FEW) ** 2)
    usual: Array = np.sqrt((np.where(seconds > 0, own, of_the_set) + of_the_set) / 2)
    return usual


class Residuals:
    """`floor` is the least that counts as a departure."""

    def __init__(self, scope: Scope, floor: float) -> None:
        self.floor = floor
        self._rows = scope.hold("last row"), scope.hold("row before")
        self._smooth, self._drift = scope.lag("smooth", 0.0, 3), scope.lag("drift", 0.0)
        self._side, self._back_for = scope.hold("side", 0.0), scope.total("back for")
        self.departed = scope.latch("departed")

    def judge(self, residuals: Array, seconds: Array, learned: Array, allowance: Array) -> Judged:
        """`learned` are the sums so far. `allowance` widens the limits, for a doubtful model."""
        known, (last, earlier) = ~np.isnan(residuals), self._rows
        last.take(residuals, known)
        earlier.take(last.before, known)
        latest = np.where(
            known, median(np.stack((residuals, last.before, earlier.before), -1)), np.nan
        )
        usual = scatter(learned) * (1 + _FEW / max(learned[0].max(), _VERY_FEW))
        # A short excursion far beyond the limit must not linger in the smoothed values.
        reach = 3 * np.maximum(_SCATTERS[0] * usual[0], self.floor) + allowance
        each = np.repeat(np.clip(latest, -reach, reach)[:, None], len(_SMOOTHING), axis=1)
        smooth = self._smooth.follow(each, seconds[:, None, None] / _SMOOTHING)
        if residuals.shape[1] >= _LARGE_SET:
            sizes = np.where(known[:, None], np.abs(smooth), np.nan)
            spread = 1.48 * median(sizes) * (known.sum(axis=1) >= _LARGE_SET)[:, None]
            usual = np.fmax(usual, spread[:, :, None])
        limits = np.maximum(_SCATTERS * usual, self.floor) + allowance[:, None]
        # A slower value is of use only where its limit is the tighter.
        faster = np.minimum.accumulate(limits, axis=1)[:, :-1]
        limits[:, 1:][limits[:, 1:] >= faster] = np.inf
        shares, side = smooth / limits, np.sign(latest)
        excess = np.minimum((shares * side[:, None]).max(axis=1), np.abs(latest) / self.floor)
        departs = excess >= 1
        left = (shares * self._side.take(side, departs)[:, None]).max(axis=1)
        is_back = known & (left < _CLEARS)
        back_for = self._back_for.add(is_back, is_back | ~known)
        departed = self.departed.switch(departs, back_for >= _ROWS)
        drift = self._drift.follow(each[:, 0], seconds / _DRIFT)
        weight = (seconds[:, None] * known)[:, None]
        sums = np.concatenate((weight, weight * (smooth - drift[:, None]) ** 2), axis=1)
        deviation = np.where(np.abs(latest) < reach, smooth[:, 0], latest)
        return Judged(
            deviation, np.maximum(excess, 0) * np.maximum(np.abs(latest) / reach, 1), departed, sums
        )
