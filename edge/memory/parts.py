"""Lags, timers, latches and holds.

The first axis of each argument and result is the steps, and the others are those of the part. An
argument that has only the first axis holds for every channel. A part gives the same results, to
rounding, however the steps are cut into batches. It never changes an array in place.
"""

from typing import Any

import numpy as np

from edge.samples import Array, Mask, Values


def by_step(values: Values, like: np.ndarray) -> Any:
    """An array with an entry for each step, shaped to be combined with one that has more axes."""
    if isinstance(values, np.ndarray) and values.ndim == 1 < like.ndim:
        return values.reshape(-1, *(1,) * (like.ndim - 1))
    return values


class Kept:
    """An array that its owner replaces."""

    def __init__(self, initial: np.ndarray) -> None:
        self.initial = self.value = self._start = initial
        self._results = initial[None]

    @property
    def before(self) -> Any:
        """For each step of the latest batch, the result of the step before it."""
        return np.concatenate((self._start[None], self._results[:-1]))

    def _carry(self, results: np.ndarray) -> Any:
        self._start, self._results, self.value = self.value, results, results[-1, ...]
        return results


class Hold(Kept):
    """Keeps the latest value that it was told to take."""

    def take(self, values: np.ndarray, where: Values = None) -> Any:
        """By default it takes every value that is known."""
        where = ~np.isnan(values) if where is None else by_step(where, values)
        if (count := np.count_nonzero(where)) == np.size(where):
            return self._carry(values)
        if not count or len(values) == 1:
            return self._carry(np.where(where, values, self.value))
        numbers = by_step(np.arange(1, len(values) + 1), values)
        latest = np.maximum.accumulate(numbers * where)
        choices = np.concatenate((self.value[None], values))
        return self._carry(np.take_along_axis(choices, latest, axis=0))


class Latch(Hold):
    def switch(self, on: Mask, off: Values) -> Mask:
        """If both hold in one step, it is on."""
        latched: Mask = self.take(on, on | by_step(off, on))
        return latched


class Total(Kept):
    def add(self, amounts: np.ndarray, kept: Values = 1.0) -> Array:
        """`kept` is the share of the total so far that is left before each step adds its amount."""
        total: Array = self._carry(_scan(np.add, self.value, amounts, kept))
        return total


class Peak(Kept):
    def follow(self, values: np.ndarray, kept: Values = 1.0) -> Array:
        """The highest so far of values that are not negative. It fades like a Total."""
        peak: Array = self._carry(_scan(np.maximum, self.value, np.fmax(values, 0.0), kept))
        return peak


class Timer(Kept):
    def count(self, seconds: Array, counts: Mask, reset: Values = None) -> Array:
        """For how many seconds `counts` has held. By default it is reset whenever it does not."""
        kept = counts if reset is None else np.logical_not(by_step(reset, counts))
        totals = _scan(np.add, self.value, by_step(seconds, counts) * (counts & kept), kept)
        # Ten steps of 0.1 s must be one second, in whatever order they were added.
        timer: Array = self._carry(totals.round(6))
        return timer


class Lag(Kept):
    """A first-order lag. It starts at the first value, and waits while the value is unknown."""

    def follow(self, values: Array, lags: Values) -> Array:
        """`lags` is each step's length over the time constant."""
        known, start = ~np.isnan(values), self.value
        share = -np.expm1(-by_step(lags, values))
        if is_broken := np.count_nonzero(known) < known.size:
            share = share * known
        if has_new := np.count_nonzero(is_new := np.isnan(start)):
            first = np.take_along_axis(values, known.argmax(axis=0)[None], axis=0)[0]
            start = np.where(is_new, first, start)
        # It works on the differences from its start, so that a steady value stays exact.
        moves = share * (np.where(known, values - start, 0.0) if is_broken else values - start)
        lagged: Array = start + _scan(np.add, 0.0, moves, 1 - share)
        if has_new:
            lagged[is_new & ~np.logical_or.accumulate(known)] = np.nan
        self._carry(lagged)
        return lagged


class Mean:
    """A mean that forgets. Unlike a lag, it gives its first value no more weight than the next."""

    def __init__(self, total: Total, weight: Total) -> None:
        self._total, self._weight = total, weight

    def follow(self, values: Array, lags: Values, kept: Values = True) -> Array:
        """It starts again in each step that is not `kept`."""
        known = ~np.isnan(values)
        share = -np.expm1(-by_step(lags, values)) * known
        kept = (1 - share) * by_step(kept, values)
        total = self._total.add(share * np.where(known, values, 0.0), kept)
        return total / self._weight.add(share, kept)

    def assume(self, values: Values, lags: float) -> None:
        """As if it had seen these values for so many of its time constants."""
        self._weight.value = np.full(self._weight.initial.shape, -np.expm1(-lags))
        self._total.value = self._weight.value * values

    @property
    def before(self) -> Array:
        before: Array = self._total.before / self._weight.before
        return before


def _scan(combine: np.ufunc, start: Values, amounts: np.ndarray, kept: Values) -> Array:
    """y[i] = combine(kept[i]·y[i − 1], amounts[i]), in log2(steps) passes over the arrays."""
    kept = by_step(kept, amounts)
    if len(amounts) == 1:
        single: Array = combine(kept * start, amounts, dtype=float)
        return single
    if not (np.count_nonzero(start) or np.count_nonzero(amounts)):
        return np.zeros(amounts.shape)
    results = amounts.astype(float)
    kept = kept * by_step(np.ones(len(amounts)), amounts)
    results[0] = combine(kept[0] * start, results[0])
    reach = 1
    while reach < len(results) and kept[reach:].any():
        combine(results[reach:], kept[reach:] * results[:-reach], out=results[reach:])
        kept[reach:] = kept[reach:] * kept[:-reach]
        reach *= 2
    return results
