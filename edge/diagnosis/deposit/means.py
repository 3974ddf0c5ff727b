"""Turns a station's steps into short means of h and of the load."""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.config.plant.stations import Station
from edge.memory import Scope
from edge.records.reasons import Reasons
from edge.samples import Array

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
        self._rows = [config.rows[name] for name in config.sensors_within(gauge)]
        self._steps: list[list[float]] = []
        self._seconds = 0.0

    def rows(self, steps: Steps, h: Array, uncertainty: Array, values: list[Array]) -> Array:
        """What `add` takes, by step."""
        fresh = ~steps.readings.silence[:, self._rows].all(axis=1) | (not self._rows)
        due = np.where(fresh, self.length - 1e-6, max(_LONGEST_WAIT, self.length))
        return np.column_stack(
            (steps.start, steps.end, due, steps.duration, h, uncertainty, *values)
        )

    def add(self, row: list[float]) -> bool:
        """Returns whether the mean is complete."""
        if self._steps and abs(row[0] - self._steps[-1][1]) > _LONGEST_WAIT:
            self.clear()
        self._steps.append(row)
        self._seconds += row[3]
        return self._seconds >= row[2]

    def take(self) -> ShortMean:
        _, ends, _, seconds, *columns = zip(*self._steps, strict=True)
        h, uncertainty, *values = (_mean(column, seconds, self._seconds) for column in columns)
        assert h is not None and uncertainty is not None
        mean = ShortMean(ends[-1], self._seconds, h, uncertainty, values)
        self.clear()
        return mean

    def clear(self) -> None:
        self._steps, self._seconds = [], 0.0


def _mean(values: Sequence[float], seconds: Sequence[float], total: float) -> float | None:
    """Of a term that was unknown in some step, its last value."""
    mean: float = sum(map(mul, values, seconds)) / total if values[1:] else values[0]
    mean = values[-1] if math.isnan(mean) else mean
    return None if math.isnan(mean) else mean


class Settling:
    """Tells a cold start or a fast ramp, in which the stored heat makes h wrong."""

    def __init__(self, scope: Scope, baseline: float) -> None:
        self._seconds, self._lagged = min(_LAG, baseline / 3), scope.lag("lagged", np.nan, 2)

    def obstacle(self, steps: Steps, temperature: Array, flow: Array) -> Reasons:
        both = np.column_stack((temperature, flow))
        lagged = self._lagged.follow(both, np.log1p(steps.duration / self._seconds))
        warming, ramping = np.abs(both - lagged).T
        return Reasons(
            (warming > _WARMING, "the bed's temperature has not settled"),
            ((flow > 0) & (ramping > _RAMPING * flow), "the coolant's flow has not settled"),
        )
