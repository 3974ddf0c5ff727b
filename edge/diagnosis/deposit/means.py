"""Turns a station's steps into short means of h and of the load."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.conditioning.step import Step
from edge.conditioning.window import Lag
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.config.plant.stations import Station

_LONGEST_MEAN, _OF_SLOW_ROWS = 30.0, 600.0
# A held value is no new evidence, so a mean waits for a fresh one, but for no longer than this.
_LONGEST_WAIT = 600.0
# The plant is taken to lag by this many seconds. It has not settled while the bed's temperature
# is so many kelvin from its lagged value, or a coolant's flow by this share.
_LAG, _WARMING, _RAMPING = 600.0, 6.0, 0.1


class ShortMean(NamedTuple):
    end: float
    seconds: float
    h: float
    uncertainty: float
    """Of h, relative."""
    values: Sequence[float | None]
    """Of the load's terms."""


class ShortMeans:
    def __init__(self, config: Config, station: Station) -> None:
        analysis = config.analysis
        self.length = min(analysis.window / 5, analysis.baseline / 5, _LONGEST_MEAN)
        if analysis.step >= SLOW_ROWS:
            self.length = _OF_SLOW_ROWS
        gauge = station.heater or station.flux_sensor or station.coolant
        named = (
            (part for x in gauge.channels_named() for part in config.with_parts(x.name))
            if gauge
            else ()
        )
        self._rows = [config.rows[name] for name in named if name in config.quantities]
        self._steps: list[tuple[float | None, ...]] = []
        self._seconds, self._end = 0.0, -math.inf

    def add(self, step: Step, h: float, uncertainty: float, values: list[float | None]) -> bool:
        """Returns whether the mean is complete."""
        if abs(step.start - self._end) > _LONGEST_WAIT:
            self.clear()
        self._steps.append((step.duration, h, uncertainty, *values))
        self._seconds, self._end = self._seconds + step.duration, step.end
        if self._seconds < self.length - 1e-6:
            return False
        fresh = not self._rows or not step.readings.silence[self._rows].all()
        return fresh or self._seconds >= _LONGEST_WAIT

    def take(self) -> ShortMean:
        seconds, *columns = zip(*self._steps, strict=True)
        h, uncertainty, *values = (_mean(column, seconds) for column in columns)
        assert h is not None and uncertainty is not None
        mean = ShortMean(self._end, self._seconds, h, uncertainty, values)
        self.clear()
        return mean

    def clear(self) -> None:
        self._steps, self._seconds = [], 0.0


def _mean(values: Sequence[float | None], seconds: Sequence[float]) -> float | None:
    if len(values) == 1 or None in values:
        return values[-1]
    return sum((x or 0.0) * t for x, t in zip(values, seconds, strict=True)) / sum(seconds)


class Settling:
    """Tells a cold start or a fast ramp, in which the stored heat makes h wrong."""

    def __init__(self, baseline: float) -> None:
        seconds = min(_LAG, baseline / 3)
        self._temperature, self._flow = Lag(seconds), Lag(seconds)

    def obstacle(self, step: Step, temperature: float | None, flow: float | None) -> str | None:
        warming = self._temperature.distance(step, temperature)
        ramping = self._flow.distance(step, flow)
        if warming > _WARMING:
            return "the bed's temperature has not settled"
        return "the coolant's flow has not settled" if flow and ramping > _RAMPING * flow else None
