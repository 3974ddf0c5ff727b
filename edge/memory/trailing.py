"""Trailing windows. They are short, so they are not stored: after a restart they fill again."""

from typing import Any, Protocol

import numpy as np

from edge.memory.parts import by_step
from edge.samples import Array


class Span(Protocol):
    """One step, or a batch of them."""

    @property
    def index(self) -> Any: ...
    @property
    def duration(self) -> Any: ...
    @property
    def nominal(self) -> float: ...
    @property
    def is_sliver(self) -> bool: ...


def steps_in(seconds: float, span: Span) -> int:
    return round(seconds / span.nominal) or 1


class Trailing:
    """The sum of each step's numbers over the last `seconds`, rounded to whole steps.

    With `np.fmax` or `np.fmin` it is their highest or lowest, and NaN where there is none.
    """

    def __init__(self, seconds: float, combine: np.ufunc = np.add) -> None:
        self._seconds, self._combine = seconds, combine
        self._nothing = 0.0 if combine is np.add else np.nan
        self._rows: Array | None = None
        self._index = 0

    def add(self, steps: Span, values: Array) -> Array:
        width, shape = steps_in(self._seconds, steps), values.shape[1:]
        if width == 1 and not steps.is_sliver:
            self._rows, self._index = values[-1:], steps.index[-1]
            return values
        if self._rows is None:
            self._rows, self._index = np.full((width, *shape), self._nothing), steps.index[0] - 1
        if steps.index[-1] - self._index == len(values):
            rows = np.concatenate((self._rows, values))
            places = np.arange(width, len(rows))
        else:  # Steps that were skipped added nothing.
            gaps = np.minimum(np.diff(steps.index, prepend=self._index), width + 1)
            places = width - 1 + gaps.cumsum()
            rows = np.full((places[-1] + 1, *shape), self._nothing)
            rows[:width], rows[places] = self._rows, values
        if not steps.is_sliver:  # A recording's last sliver pushes no step out.
            self._rows, self._index = rows[-width:], steps.index[-1]
        if len(values) == 1:
            single: Array = self._combine.reduce(rows[-width - steps.is_sliver :], keepdims=True)
            return single
        return self._sliding(rows, width)[places - width + 1]

    def _sliding(self, rows: Array, width: int) -> Array:
        """Each window is made of runs whose lengths are the binary digits of its width."""
        count, covered, run = len(rows) - width + 1, 0, 1
        result: Array = np.full((count, *rows.shape[1:]), self._nothing)
        while covered < width:
            if width & run:
                result, covered = self._combine(result, rows[covered:][:count]), covered + run
            rows, run = self._combine(rows[:-run], rows[run:]), 2 * run
        return result


class TrailingMean:
    """The mean over those steps of the last `seconds` in which a value was known."""

    def __init__(self, seconds: float) -> None:
        self._sums = Trailing(seconds)
        self.seconds: Array
        """For how long it was known."""

    def add(self, steps: Span, values: Array) -> Array:
        known, parts = ~np.isnan(values), np.empty((len(values), 2, *values.shape[1:]))
        parts[:, 0] = by_step(steps.duration, values) * known
        parts[:, 1] = np.where(known, values, 0.0) * parts[:, 0]
        sums = self._sums.add(steps, parts)
        self.seconds = sums[:, 0]
        return sums[:, 1] / self.seconds
