"""The two meters of a water balance, and when they can be compared."""

from typing import NamedTuple

import numpy as np

from edge.conditioning.derived import derive
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.config.plant.meters import WaterBalance
from edge.memory import Memory
from edge.records.reasons import Reasons
from edge.samples import Array, Mask

# The flows are smoothed over the first time. What is usual of them fades over the second.
_SMOOTHING, _MEMORY = 600.0, 2 * 86400.0
# Under this share of the usual flow, a plant is being started, and fills and vents unmetered.
_LEAST_LOAD, _AFTER_A_START = 0.3, 1800.0
# An outflow that falls at once by this share is taken for a meter's fault, unless the feed leaps
# by as much or a thermocouple cools, as they do when a tube bursts.
_FALL = 0.2
# A failed meter that carried less than this share, such as the blowdown's, keeps its last value.
_MINOR = 0.1


class Flows(NamedTuple):
    """By step, in kg/s. What is unknown is NaN."""

    now: Array
    smooth: Array
    """Those two have the inflow and the outflow along their first axis."""
    assumed: Array
    """The flow of the minor meters that have failed."""
    has_fallen: Mask
    """The outflow has, as if its meter had failed."""
    steady_for: Array
    """Negative until a start is over."""
    unusable: Reasons


class WaterMeters:
    def __init__(self, config: Config, meters: WaterBalance, memory: Memory) -> None:
        self._meters, self._both = meters, Inputs(config, [meters.inflow, meters.outflow])
        parts = sorted(config.sensors_within(meters))
        self._parts = [config.rows[name] for name in parts]
        self._last_of_parts = memory.scope("parts", parts).hold("last")
        each, scope = memory.scope("meters", ["inflow", "outflow"]), memory.scope("flow")
        self._smooth, self._last = each.lag("smooth"), each.hold("last")
        self._stay, self._longest = each.timer("stay"), each.peak("longest stay")
        self._has_changed = each.latch("has changed")
        self._usual, self._fell = scope.peak("usual"), scope.latch("outflow fell")
        self._steady_for, self._ratio = scope.timer("steady for"), scope.hold("ratio before")
        self._scope = scope

    def read(self, steps: Steps, running: Mask, is_cooled: Mask) -> Flows:
        """`is_cooled` says when a thermocouple has lately fallen."""
        (both, assumed), seconds = self._with_minor_parts(steps), steps.duration
        is_read = ~np.isnan(both[:, 0] + both[:, 1])
        both = np.where(is_read[:, None], both, np.nan)
        inflow, outflow = both.T
        smooth = self._smooth.follow(both, seconds / _SMOOTHING).T
        (entering, flow), fading = self._smooth.before.T, np.exp(-seconds / _MEMORY * running)
        least = _LEAST_LOAD * self._usual.follow(smooth.min(axis=0) * running, fading)
        is_real = ~running | (inflow < np.maximum((1 + _FALL / 2) * outflow, least)) | is_cooled
        is_real |= (inflow > (1 + _FALL) * entering) & (outflow < (1 - _FALL) * flow)

        def follow(had_fallen: Mask) -> tuple[Mask, Mask]:
            # Against the feed, so that a quick fall of the load is none, even beside a leak.
            left = outflow / inflow * self._ratio.take(entering / flow, ~had_fallen)
            falls = (np.maximum(left, outflow / flow) < 1 - _FALL) & ~is_real
            falls &= inflow > (1 - _FALL / 2) * entering
            has_fallen = self._fell.switch(falls, is_real | (left > 1 - _FALL / 2))
            return self._fell.before, has_fallen

        fell = self._scope.settle(follow, np.broadcast_to(self._fell.value, len(steps))) & is_read
        is_low = fell | is_read & ~(np.minimum(smooth[1], outflow) > least)
        steady_for = self._steady_for.count(seconds, is_read, ~running | is_low) - _AFTER_A_START
        unusable = Reasons(
            steps.trouble(self._meters.channels_named()).only(~is_read),
            (~is_read, "a meter of the water balance has no recent sample"),
            (self._is_stuck(both, seconds), "a meter of the water balance has stopped changing"),
            (~running, "the plant is not running steadily"),
            (is_low, f"{self._meters.outflow.name} is far below the inflow or its usual flow"),
            (steady_for <= 0, "the plant has not been running for long enough"),
        )
        return Flows(both.T, smooth, assumed, fell, steady_for, unusable)

    def _with_minor_parts(self, steps: Steps) -> tuple[Array, Array]:
        parts, both = steps.means[:, self._parts], self._both.read(steps)
        last = self._last_of_parts.take(parts)
        is_minor = np.abs(last) < _MINOR * np.fmax.reduce(last, axis=1, keepdims=True)
        if (assumed := np.isnan(parts) & is_minor).any():
            means = steps.means.copy()
            means[:, self._parts] = np.where(assumed, last, parts)
            derive(means, steps.rows, steps.derived)
            both = means[:, self._both.rows]
        return both, np.abs(last).sum(axis=1, where=assumed)

    def _is_stuck(self, flows: Array, seconds: Array) -> Mask:
        """A leak could be raised before the load has moved enough to prove a meter frozen."""
        changed = np.abs(self._last.take(flows) - self._last.before) > 0
        stay = self._stay.count(seconds, ~np.isnan(flows), changed | ~(flows > 0))
        longest = self._longest.follow(self._stay.before * changed, np.exp(-seconds / _MEMORY))
        is_stuck = stay > np.maximum(2 * longest, _SMOOTHING)
        return np.asarray((is_stuck & self._has_changed.switch(changed, False)).any(axis=1))
