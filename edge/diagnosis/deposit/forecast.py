"""How fast a deposit grows, and when it reaches its limit, whether that takes minutes or months."""

import math
from typing import NamedTuple

import numpy as np
from pydantic import Field

from edge.diagnosis.deposit.filter import DAY, State

_MOST_POINTS, _FEWEST_POINTS = 48, 5
# A point is added when the deposit has changed by this share of the clean resistance, or else
# after this share of the history's length, or after so many seconds.
_CHANGED, _AGED, _LONGEST_SPACING = 0.005, 0.05, 7200.0
# These are shares of the clean resistance. A smaller growth may be the clean surface's wander.
_LEAST_GROWTH = 0.03
# A clean surface wanders by this much in a few days, for reasons that nobody measures.
_SLOW_WANDER, _SLOW_WANDER_TIME = 0.012, 4 * DAY
# The growth is fitted from where this share of it had been reached. The estimate lags at
# first, so a start beyond this share of the clean resistance is better.
_ONSET, _LAGGING = 0.15, 0.07
# How much the present rate may differ from the mean rate, before the data say more.
_USUAL_BEND = 0.3
# No deposit is steadier than this.
_LEAST_RATE_ERROR = 0.05
# The errors of the rate and of the bend are both taken at so many standard deviations.
_ERRORS = 1.4

# A parabola is fitted to nine even points, from -1 to 1. There its terms are orthogonal.
_AT = np.linspace(-1, 1, 9)
_FIT = np.array([term / np.square(term).sum() for term in (_AT**2 - np.mean(_AT**2), _AT)])
_BEND_ERROR, _RATE_ERROR = np.linalg.norm(_FIT, axis=1).tolist()


def slow_wander(seconds: float) -> float:
    """The share by which a clean surface's h may have changed in this time."""
    return _SLOW_WANDER * math.sqrt(min(max(seconds, 0.0) / _SLOW_WANDER_TIME, 1.0))


class Growth(NamedTuple):
    """In m²K/W and seconds."""

    rate: float
    """At present."""
    is_plain: bool = False
    """Whether the deposit is surely growing. Only then are the other fields known."""
    mean_rate: float = 0.0
    rate_error: float = 0.0
    """Relative."""
    bend: float = 0.0
    """The share by which the rate has changed while the second half of `grown` was added."""
    bend_error: float = 0.0
    grown: float = 0.0

    def time_to_add(self, left: float, spread: float) -> tuple[float, float, float | None]:
        """At the present rate, at the earliest and at the latest. The latest may be never."""
        likely = left / self.rate if left > 0 else 0.0
        earliest, latest = (
            self._time(left - side * 2 * spread, side * _ERRORS) for side in (1, -1)
        )
        earliest = likely if earliest is None else min(earliest, likely)
        return likely, earliest, latest and max(latest, likely)

    def _time(self, left: float, errors: float) -> float | None:
        """The rate is linear in the deposit, as it is where one levels off (Kern and Seaton)."""
        if left <= 0:
            return 0.0
        if not self.is_plain:
            return None
        bend = self.bend + errors * self.bend_error
        first = 1 + bend
        last = first + 2 * bend * left / self.grown
        if min(first, last) <= 0:
            return None
        mean = (last - first) / math.log(last / first) if last != first else first
        return left / (mean * self.mean_rate * math.exp(errors * self.rate_error))


class History(State):
    """Rf since the surface was last cleaned. The older the points, the further apart they are."""

    points: list[tuple[float, float]] = Field(default_factory=list)
    """Times and resistances."""

    def add(self, time: float, resistance: float, clean: float) -> bool:
        """Returns whether a point was due."""
        if self.points:
            (first, _), (last, before) = self.points[0], self.points[-1]
            spacing = min(_AGED * (time - first), _LONGEST_SPACING)
            if time - last < spacing and abs(resistance - before) < _CHANGED * clean:
                return False
        self.points.append((time, resistance))
        if len(self.points) > _MOST_POINTS:
            times = np.array([point[0] for point in self.points])
            gaps = (times[2:] - times[:-2]) / (time - times[:-2] + 1)
            del self.points[1 + int(gaps.argmin())]
        return True

    def at(self, time: float) -> float:
        return next((resistance for t, resistance in reversed(self.points) if t <= time), 0.0)

    def growth(self, clean: float, noise: float) -> Growth | None:
        """`clean` is the clean resistance, and `noise` the error of one point."""
        if len(self.points) < _FEWEST_POINTS:
            return None
        times, values = np.array(self.points).T
        base = max(values.min(), min(values[0], 0.0))
        grown = float(values[-1] - base)
        rising = grown > max(_LEAST_GROWTH * clean, 3 * noise)
        start = times[0]
        onset = base + max(_ONSET * grown, min(_LAGGING * clean, grown / 4))
        if rising and len(low := np.flatnonzero(values <= onset)):
            crossing = slice(low[-1], low[-1] + 2)
            start = np.interp(onset, values[crossing], times[crossing])
        if (half := float(times[-1] - start) / 2) <= 0:
            return None
        curve, rise = (_FIT @ np.interp(start + half * (_AT + 1), times, values)).tolist()
        if not rising or rise <= 0:
            return Growth(rise / half)
        error = math.hypot(noise, slow_wander(2 * half) * clean) / rise
        bend_error = 2 * _BEND_ERROR * error
        trust = _USUAL_BEND**2 / (_USUAL_BEND**2 + bend_error**2)
        bend, bend_error = trust * 2 * curve / rise, bend_error * math.sqrt(trust)
        sure_bend = math.copysign(max(abs(bend) - bend_error, 0.0), bend)
        return Growth(
            rise / half * max(1 + sure_bend, 0.0),
            1 + bend > max(bend_error, 0.1),
            rise / half,
            math.hypot(_RATE_ERROR * error, _LEAST_RATE_ERROR),
            bend,
            bend_error,
            2 * rise,
        )
