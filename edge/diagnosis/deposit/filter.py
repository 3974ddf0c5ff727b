"""A Kalman filter over a deposit and over the way in which the load moves the clean surface's h.

    1/h = r0 · (exp(law(x)) + level) · exp(wander)

`level` is Rf as a share of r0, the resistance that was first measured. x holds the logarithms of
the load's terms. The law is linear in x, plus an offset for each load that has been visited. It
is constant, so it cannot follow a deposit, however slowly that grows.
"""

import math
from collections.abc import Sequence
from functools import cache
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
_NO_DEPOSIT = np.zeros(_TERMS)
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
# New loads are confirmed once the plant has been back at older ones for this long.
_TO_CONFIRM = 6 * 3600.0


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


class Expectation(NamedTuple):
    """Of ln(1/h) at one load, apart from its wander."""

    value: float
    variance: float
    clean: float
    """The clean surface's resistance, as a share of r0."""


class DepositFilter(BaseModel, defer_build=True, allow_inf_nan=False):
    """The state is the level, its slope, the wander, the terms' slopes and the loads' offsets."""

    r0: PositiveFloat
    mean: StoredArray
    covariance: StoredArray
    nearness: StoredArray
    """For each term, 1 over its reach."""
    loads: StoredArray
    """The loads that have an offset, measured in reaches."""
    visits: StoredArray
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
            nearness=np.array([1 / term.reach for term in terms]),
            loads=np.zeros((1, len(terms))),
            visits=np.zeros(1),
        )

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        loads, terms = self.visits.size, self.nearness.size
        size = _TERMS + terms + loads
        shapes = self.mean.shape, self.covariance.shape, self.loads.shape
        if not loads or shapes != ((size,), (size, size), (loads, terms)):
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
        decay = math.exp(-seconds / WANDER_TIME)
        holds, kept = 0.0, 1.0
        gains = [0.0, 0.0, wander**2 * (1 - decay**2)]
        if not is_clean and seconds:
            slope, growth = abs(self.slope), max(abs(self.level), _LEAST_GROWTH)
            holds = min(seconds, growth / self.fastest)  # It is not carried through a long gap.
            kept = holds / seconds
            # A deposit that grows in minutes also changes its pace in minutes.
            gains[_SLOPE] = _SLOPE_NOISE * seconds + 0.3 * slope**3 / growth * holds**2 / seconds
            gains[_LEVEL] = _LEVEL_NOISE * seconds + gains[_SLOPE] * holds**2 / 3
        motion = _identity(len(self.mean)).copy()
        motion[_LEVEL, _SLOPE], motion[_SLOPE, _SLOPE] = holds, kept
        motion[_WANDER, _WANDER] = decay
        covariance = motion.dot(self.covariance).dot(motion.T)
        for index, gain in enumerate(gains):
            covariance[index, index] += gain
        self.mean[:], self.covariance[:] = motion.dot(self.mean), covariance

    def visit(self, x: Array, seconds: float) -> Array:
        """Gives the law at x. A load that is far from the known ones gets an offset of its own."""
        squares = self._squared_distances(x)
        nearest, count = int(squares.argmin()), len(squares)
        square = squares.item(nearest)
        apart = 1 + (count >= _CLOSE_LOADS) + (count >= _MOST_LOADS)
        if square < (apart / 2) ** 2 or (square < apart**2 and self.beyond(x) < 0.4):
            self.visits[nearest] += seconds
            if self.unconfirmed:
                self.back_for = self.back_for + seconds if nearest < count - self.unconfirmed else 0
                self.unconfirmed *= bool(self.back_for < _TO_CONFIRM)
            return _law(x, squares)
        self.add_load(x, min(_BEND * max(square, math.sqrt(square)), _LARGEST_BEND))
        return self.law(x)

    def beyond(self, x: Array) -> float:
        """By how many reaches a load is outside the range of the known ones."""
        terms: list[list[float]] = (self.loads - x * self.nearness).T.tolist()
        return max(max(min(gaps), -max(gaps)) for gaps in terms)

    def add_load(self, x: Array, bend: float) -> None:
        """Its offset starts as the law has it there, and may differ from that by `bend`."""
        size, count, squares = len(self.mean), len(self.visits), self._squared_distances(x)
        grown = np.vstack((np.eye(size), np.zeros(size)))
        grown[-1, -count:] = _weights(squares)
        kept = np.arange(count + 1)
        if count >= _MOST_LOADS:
            kept = np.delete(kept, self.visits.argmin())
            grown = grown[np.r_[: size - count, size - count + kept]]
        self.mean, self.covariance = grown @ self.mean, grown @ self.covariance @ grown.T
        self.covariance[-1, -1] += bend**2
        self.loads = np.vstack((self.loads, x * self.nearness))[kept]
        self.visits = np.append(self.visits, 0.0)[kept]
        self.unconfirmed, self.back_for = min(self.unconfirmed + 1, len(kept) - 1), 0.0

    def law(self, x: Array) -> Array:
        """The law's value at x is this, times the state. It holds until a load is added."""
        return _law(x, self._squared_distances(x))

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
        covariance -= _outer(shared, shared) / total
        if still:
            held = shared - moved
            covariance += _outer(held, held) / total

    def doubt(self, surprise: float, seconds: float, wander: float) -> None:
        """The level is off by `surprise`, which has built up in at most so many seconds."""
        self.mean[_WANDER] = 0  # It has taken up the beginning of the change.
        self.covariance[_WANDER, _WANDER] += wander**2
        self.covariance[_LEVEL, _LEVEL] += (2 * surprise) ** 2
        self.covariance[_SLOPE, _SLOPE] += self.slope**2 + (surprise / seconds) ** 2

    def doubt_new_loads(self, surprise: float) -> None:
        """What surprises back at a known load may have happened unseen, at the new ones."""
        if self.unconfirmed and self.back_for:
            new = slice(-self.unconfirmed, None)
            self.covariance[new, new] += (1 + np.eye(self.unconfirmed)) * surprise**2

    def loosen(self, change: float, seconds: float) -> None:
        """The level may have moved by `change` in so many seconds, and may go on at that pace."""
        self.covariance[_LEVEL, _LEVEL] += change**2
        self.covariance[_SLOPE, _SLOPE] += (change / seconds) ** 2

    def _squared_distances(self, x: Array) -> Array:
        squares: Array = np.add.reduce(np.square(self.loads - x * self.nearness), axis=1)
        return squares

    def _linearised(self, mean: Array, law: Array, age: float) -> tuple[float, Array, float]:
        clean = math.exp(min(max(float(law.dot(mean)), -10.0), 10.0))
        whole = max(clean + mean.item(_LEVEL) - mean.item(_SLOPE) * age, 0.1 * clean)
        gradient = law * (clean / whole)
        gradient[_LEVEL], gradient[_SLOPE] = 1 / whole, -age / whole
        return math.log(self.r0 * whole), gradient, clean


def _law(x: Array, squared_distances: Array) -> Array:
    return np.concatenate((_NO_DEPOSIT, x, _weights(squared_distances)))


def _weights(squared_distances: Array) -> Array:
    """Between the known loads, the offset blends those of the nearest."""
    weights = (squared_distances + 0.01) ** -2
    shares: Array = weights / sum(weights.tolist())
    return shares


def _outer(column: Array, row: Array) -> Array:
    """For such small arrays, this takes a third of the time of `np.outer`."""
    product: Array = column[:, None].dot(row[None])
    return product


@cache
def _identity(size: int) -> Array:
    return np.eye(size)
