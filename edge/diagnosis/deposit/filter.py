"""A Kalman filter over a deposit and over the way in which the load moves the clean surface's h.

    1/h = r0 · (exp(law(x)) + level) · exp(wander)

`level` is Rf as a share of r0, the resistance that was first measured. x holds the logarithms of
the load's terms. The law is linear in x, plus an offset for each load that has been visited. It
is constant, so it cannot follow a deposit, however slowly that grows.

The state is so small that each call of numpy costs more than its arithmetic. Only the mean and
the covariance are therefore arrays.
"""

import math
from collections.abc import Sequence
from functools import cache
from operator import mul, sub
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import (
    BaseModel,
    NonNegativeInt,
    PlainSerializer,
    PlainValidator,
    PositiveFloat,
    model_validator,
)

from edge.diagnosis.deposit.load import Term
from edge.samples import Array

DAY = 86400.0
WANDER_TIME = 7200.0
"""For how long a departure lasts that neither the load nor a deposit explains."""

_LEVEL, _SLOPE, _WANDER, _TERMS = range(4)
# The variances that the level and its slope gain in a second: 1 % and 0.3 % a day, per √day.
_LEVEL_NOISE, _SLOPE_NOISE = 0.01**2 / DAY, (0.003 / DAY) ** 2 / DAY
_FIRST_SLOPE = 0.01 / DAY
# A slope holds for about as long as it takes to add this much to the level, or to double it.
_LEAST_GROWTH = 0.1
# How far the law may bend between two loads that are one reach apart, and at most.
_BEND, _LARGEST_BEND = 0.04, 0.5
# A new load must be one reach from the others, or half that if it is beyond them all. After so
# many it must be twice as far. At the limit it must be three times as far, and takes the place
# of the one that was run at least.
_CLOSE_LOADS, _MOST_LOADS = 11, 16
_UNKNOWN_OFFSET = 1.0
# New loads are confirmed once h has been as expected at older ones for this long.
_TO_CONFIRM = WANDER_TIME


def _finite_array(stored: object) -> Array:
    try:
        array: Array = np.array(stored, dtype=float)
    except TypeError as error:
        raise ValueError(error) from None
    if not np.isfinite(array).all():
        raise ValueError("a value is not finite")
    return array


StoredArray = Annotated[
    Array, PlainValidator(_finite_array), PlainSerializer(lambda array: array.tolist())
]


class State(BaseModel, defer_build=True, allow_inf_nan=False):
    """It is checked when it is loaded, and changes with every mean."""

    # pydantic's own method notes which fields were set, which takes a tenth of a mean's time.
    __setattr__ = object.__setattr__


class Load(NamedTuple):
    """Where x lies among the known loads. It holds until one is added."""

    law: Array
    """The law's value at x is this, times the state."""
    nearest: int
    bend: float
    """How far the law may have bent on the way there. It is 0 near a known load."""


class Expectation(NamedTuple):
    """Of ln(1/h) at one load, apart from its wander."""

    value: float
    variance: float
    clean: float
    """The clean surface's resistance, as a share of r0."""


class DepositFilter(State):
    """The state is the level, its slope, the wander, the terms' slopes and the loads' offsets."""

    r0: PositiveFloat
    mean: StoredArray
    covariance: StoredArray
    nearness: list[float]
    """For each term, 1 over its reach."""
    loads: list[list[float]]
    """The loads that have an offset, measured in reaches."""
    visits: list[float]
    """Seconds run at each."""
    unconfirmed: NonNegativeInt = 0
    """So many of the last loads are new, and their offsets may hide a change of the deposit."""
    back_for: float = 0.0
    """Seconds run at older loads since the last of them."""

    @classmethod
    def starting(cls, terms: Sequence[Term], r0: float) -> Self:
        """With no deposit, and nothing known of the law."""
        spreads = [0, _FIRST_SLOPE, 0, *(term.spread for term in terms), _UNKNOWN_OFFSET]
        return cls(
            r0=r0,
            mean=np.array([0, 0, 0, *(term.slope for term in terms), 0]),
            covariance=np.diag(np.square(spreads)),
            nearness=[1 / term.reach for term in terms],
            loads=[[0.0] * len(terms)],
            visits=[0.0],
        )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        loads, terms = len(self.visits), len(self.nearness)
        size = _TERMS + terms + loads
        shapes = self.mean.shape, self.covariance.shape, list(map(len, self.loads))
        if not loads or shapes != ((size,), (size, size), [terms] * loads):
            raise ValueError("its arrays do not fit together")
        return self

    @property
    def level(self) -> float:
        return self.mean.item(_LEVEL)

    @property
    def slope(self) -> float:
        return self.mean.item(_SLOPE)

    @property
    def fastest(self) -> float:
        """How steep the slope may be, up or down."""
        return math.sqrt(self.slope**2 + abs(self.covariance.item(_SLOPE, _SLOPE)))

    @property
    def spread(self) -> float:
        """The standard deviation of the level."""
        return math.sqrt(max(self.covariance.item(_LEVEL, _LEVEL), 0.0))

    def assume(self, level: float, spread: float, slope: float = 0.0) -> None:
        """Sets the deposit of a filter that has not yet been updated."""
        self.mean[:_WANDER] = level, slope
        self.mean[-1] = math.log(max(1 - level, 0.01))
        self.covariance[_LEVEL, _LEVEL] = spread**2
        self.covariance[_SLOPE, _SLOPE] += slope**2

    def hold_at(self, level: float) -> None:
        self.mean[:_TERMS] = level, 0, 0

    def advance(self, seconds: float, wander: float, is_clean: bool) -> None:
        """`wander` is a standard deviation. While the surface `is_clean`, the level stands."""
        mean, covariance = self.mean, self.covariance
        level, slope, wandered = mean[:_TERMS].tolist()
        decay = math.exp(-seconds / WANDER_TIME)
        holds, kept, of_level, of_slope = 0.0, 1.0, 0.0, 0.0
        if not is_clean and seconds:
            growth = max(abs(level), _LEAST_GROWTH)
            holds = min(seconds, growth / self.fastest)  # It is not carried through a long gap.
            kept = holds / seconds
            # A deposit that grows in minutes also changes its pace in minutes.
            of_slope = _SLOPE_NOISE * seconds + 0.3 * abs(slope) ** 3 / growth * holds * kept
            of_level = _LEVEL_NOISE * seconds + of_slope * holds**2 / 3
        mean[_LEVEL], mean[_SLOPE] = level + holds * slope, kept * slope
        mean[_WANDER] = decay * wandered
        motion = _identity(len(mean)).copy()
        motion[_LEVEL, _SLOPE], motion[_SLOPE, _SLOPE] = holds, kept
        motion[_WANDER, _WANDER] = decay
        motion.dot(covariance).dot(motion.T, covariance)
        covariance[_LEVEL, _LEVEL] += of_level
        covariance[_SLOPE, _SLOPE] += of_slope
        covariance[_WANDER, _WANDER] += wander**2 * (1 - decay**2)

    def distance(self, x: Sequence[float], other: Sequence[float]) -> float:
        """In reaches."""
        return math.hypot(*map(mul, map(sub, x, other), self.nearness))

    def locate(self, x: Sequence[float]) -> Load:
        """Between the known loads, the law's offset blends those of the nearest."""
        at = self._in_reaches(x)
        distances = [math.dist(at, load) for load in self.loads]
        weights = [(distance * distance + 0.01) ** -2 for distance in distances]
        total, least, count = sum(weights), min(distances), len(distances)
        law = np.array([0.0, 0.0, 0.0, *x, *[weight / total for weight in weights]])
        apart = 1 + (count >= _CLOSE_LOADS) + (count >= _MOST_LOADS)
        is_known = least < apart / 2 or (least < apart and self.beyond(x) < 0.4)
        bend = 0.0 if is_known else min(_BEND * max(least**2, least), _LARGEST_BEND)
        return Load(law, distances.index(least), bend)

    def beyond(self, x: Sequence[float]) -> float:
        """By how many reaches a load is outside the range of the known ones."""
        terms = zip(self._in_reaches(x), zip(*self.loads, strict=True), strict=True)
        return float(max([max(min(known) - at, at - max(known)) for at, known in terms]))

    def visit(self, nearest: int, seconds: float) -> None:
        """Counts the time that was run at a known load."""
        self.visits[nearest] += seconds
        if self._is_back_at(nearest):
            self.back_for += seconds
            self.unconfirmed *= self.back_for < _TO_CONFIRM

    def add_load(self, x: Sequence[float], bend: float) -> None:
        """Its offset starts as the law has it there, and may differ from that by `bend`."""
        size, count = len(self.mean), len(self.visits)
        grown = np.eye(size + 1, size)
        grown[-1, -count:] = self.locate(x).law[-count:]
        if count >= _MOST_LOADS:
            rarest = self.visits.index(min(self.visits))
            grown = np.delete(grown, size - count + rarest, axis=0)
            del self.loads[rarest], self.visits[rarest]
        self.mean, self.covariance = grown @ self.mean, grown @ self.covariance @ grown.T
        self.covariance[-1, -1] += bend**2
        self.loads.append(self._in_reaches(x))
        self.visits.append(0.0)
        self.unconfirmed, self.back_for = min(self.unconfirmed + 1, len(self.loads) - 1), 0.0

    def expect(self, law: Array) -> Expectation:
        value, gradient, clean = self._linearised(self.mean, law, 0.0)
        return Expectation(value, float(self.covariance.dot(gradient).dot(gradient)), clean)

    def update(
        self, law: Array, measured: float, variance: float, age: float, still: Sequence[int] = ()
    ) -> None:
        """Takes a value of ln(1/h) that was measured `age` seconds ago.

        `still` lists the terms that have hardly moved. What such a term does move by is mostly its
        sensor's noise, so its slope is left as uncertain as it is (Schmidt's filter). All that
        depends on such a slope is held with it: far from the first load a slope and an offset
        nearly cancel, and to move only one of them would throw the law off.
        """
        mean = prior = self.mean
        covariance = free = self.covariance
        for term in still:  # `free` becomes the covariance that is left if those slopes are known.
            row = free[_TERMS + term]
            if (own := row.item(_TERMS + term)) > 0:
                free = free - _outer(row, row / own)
        for _ in range(5):  # Only a large step needs more than one.
            value, gradient, _ = self._linearised(mean, law, age)
            gradient[_WANDER] = 1
            shared, moved = covariance.dot(gradient), free.dot(gradient)
            total = float(gradient.dot(shared)) + variance
            missed = measured - value - mean.item(_WANDER)
            taken = 0.0 if mean is prior else float(gradient.dot(mean - prior))
            mean = prior + moved * ((missed + taken) / total)
            if abs(missed) < 0.03:
                break
        prior[:] = mean
        covariance -= _outer(shared, shared / total)
        if still:
            held = shared - moved
            covariance += _outer(held, held / total)

    def doubt(self, surprise: float, seconds: float, wander: float) -> None:
        """The level is off by `surprise`, which has built up in at most so many seconds."""
        self.mean[_WANDER] = 0  # It has taken up the beginning of the change.
        self.covariance[_WANDER, _WANDER] += wander**2
        self.covariance[_LEVEL, _LEVEL] += (2 * surprise) ** 2
        self.covariance[_SLOPE, _SLOPE] += self.slope**2 + (surprise / seconds) ** 2

    def doubt_new_loads(self, surprise: float, nearest: int) -> None:
        """What surprises back at an older load may have happened unseen, at the new ones."""
        if self._is_back_at(nearest):
            new = slice(-self.unconfirmed, None)
            self.covariance[new, new] += (1 + np.eye(self.unconfirmed)) * surprise**2

    def loosen(self, change: float, seconds: float) -> None:
        """The level may have moved by `change` in so many seconds, and may go on at that pace."""
        self.covariance[_LEVEL, _LEVEL] += change**2
        self.covariance[_SLOPE, _SLOPE] += (change / seconds) ** 2

    def _in_reaches(self, x: Sequence[float]) -> list[float]:
        return list(map(mul, x, self.nearness))

    def _is_back_at(self, load: int) -> bool:
        """Whether there are unconfirmed loads, and this one is older."""
        return 0 < self.unconfirmed < len(self.visits) - load

    def _linearised(self, mean: Array, law: Array, age: float) -> tuple[float, Array, float]:
        clean = math.exp(min(max(float(law.dot(mean)), -10.0), 10.0))
        whole = max(clean + mean.item(_LEVEL) - mean.item(_SLOPE) * age, 0.1 * clean)
        gradient = law * (clean / whole)
        gradient[_LEVEL], gradient[_SLOPE] = 1 / whole, -age / whole
        return math.log(self.r0 * whole), gradient, clean


def _outer(column: Array, row: Array) -> Array:
    """For such small arrays, this takes a third of the time of `np.outer`."""
    product: Array = column[:, None].dot(row[None])
    return product


@cache
def _identity(size: int) -> Array:
    return np.eye(size)
