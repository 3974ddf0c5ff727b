"""One step of a heater or a heat-flux sensor, which gives h sample by sample."""

from collections.abc import Sequence
from math import nan
from typing import NamedTuple

import numpy as np

from edge.conditioning.series import Series
from edge.conditioning.step import Step
from edge.measurement.gauge import Reading
from edge.measurement.heat import Gauged
from edge.memory import Scope
from edge.quality.gauges import FrozenHeater
from edge.records.reasons import Reasons
from edge.samples import Array

# Noise is averaged over this long: shorter than a bubble, so that the extremes survive.
_SMOOTHING = 0.02
# A bubble takes h to a fraction of its value under solids. Noise does not take it this low.
_DIP = 0.6
# Nor does it make a third of the swing that bubbles have made before.
_LEAST_SWING = 0.3
_SLOWEST_TO_SEE_BUBBLES = 0.13
# A heater can vouch for stillness if it felt this share of the steps in which bubbles last passed.
_TO_FEEL_BUBBLES, _RELIABLE = 30.0, 0.75


class StepOfHeat(NamedTuple):
    """Its partial result. The first six are those of `Gauged`."""

    h: float = nan
    seconds: float = 0.0
    low: float = nan
    high: float = nan
    error: float = nan
    wall_temperature: float | None = None
    fault: str | None = None
    unknown: str | None = None
    sees_bubbles: bool | None = None
    """Whether h dipped in this step; None if this gauge could not tell."""


def gauged_from(steps: Sequence[StepOfHeat]) -> Gauged:
    def reasons(texts: list[str | None]) -> Reasons:
        return Reasons((np.array([bool(text) for text in texts]), texts.__getitem__))

    numbers = np.array([step[:6] for step in steps], float).T
    faults, unknowns = reasons([x.fault for x in steps]), reasons([x.unknown for x in steps])
    return Gauged._make((*numbers, faults, unknowns, Reasons(), None, np.nan, np.nan))


class SampledHeat:
    def __init__(self, follows_bubbles: bool, scope: Scope) -> None:
        self._felt, self._tried = float(follows_bubbles), False
        self._swing = 0.0
        self._frozen = FrozenHeater(scope)
        scope.attributes(self, "_felt", "_tried", "_swing")

    def update(self, step: Step, reading: Reading, solids_rest: bool) -> StepOfHeat:
        """`solids_rest` is by other sensors. A coarse converter may then be flat in health."""
        wall = reading.wall_temperature
        if not len(reading.h):
            return StepOfHeat(wall_temperature=wall, fault=reading.fault, unknown=reading.unknown)
        series, dipped = Series.of(reading.time, reading.h), None
        smooth = _binned(reading.h, round(_SMOOTHING / series.interval))
        low, high = smooth.item(smooth.argmin()), smooth.item(smooth.argmax())
        flat = self._frozen.is_flat(low == high, reading.heat)
        if (frozen := self._frozen.test(step.duration, flat, solids_rest)) and len(series) > 1:
            return StepOfHeat(wall_temperature=wall, fault=frozen)
        if series.interval <= _SLOWEST_TO_SEE_BUBBLES and not flat:
            dipped = self._dipped(smooth, series.interval)
            self._frozen.note_movement(step.duration, smooth, reading.heat)
        h, seconds = float(np.add.reduce(reading.h)) / len(series), series.seconds(step.duration)
        error = reading.relative_uncertainty
        return StepOfHeat(h, seconds, low, high, error, wall, sees_bubbles=dipped)

    def note_bubbles(self, seconds: float, felt: bool) -> None:
        """Probes saw bubbles pass. A heater that misses many is no witness against probes."""
        self._felt += min(seconds / _TO_FEEL_BUBBLES, 0.5) * (felt - self._felt)
        self._tried = True

    def _dipped(self, smooth: Array, interval: float) -> bool | None:
        # A tenth of a second more: the heater of a stagnant cap is weak, and so relatively noisy.
        calm = _binned(smooth, round(0.1 / max(interval, _SMOOTHING)))
        high = float(calm.max())
        swing = high - float(calm.min())
        dipped = np.count_nonzero(calm < _DIP * high) >= 2 and swing > _LEAST_SWING * self._swing
        if dipped:
            self._swing += 0.1 * (swing - self._swing) if self._swing else swing
            return True
        # Without probes to try it against, a heater that has ever dipped is taken at its word.
        return False if self._felt >= _RELIABLE or (self._swing and not self._tried) else None


def _binned(values: Array, width: int) -> Array:
    if width < 2 or len(values) < width:
        return values
    bins = values[: len(values) // width * width].reshape(-1, width)
    means: Array = bins @ np.full(width, 1 / width)
    return means
