"""Trailing windows for the waveforms, which are worked out one step at a time."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from edge.memory import Span, steps_in
from edge.samples import Array


class Window:
    """The sum of `size` numbers per step, over the last `seconds` rounded to whole steps."""

    def __init__(self, seconds: float, size: int) -> None:
        self._seconds, self._size = seconds, size
        self.rows = np.zeros((1, size))
        """Each step's numbers, in no order. Steps that added nothing are zeros."""
        self._index: int | None = None
        self._has_sliver = False

    def add(self, step: Span, values: Sequence[float] | Array | float) -> None:
        """Moves the window on to this step. A step with nothing to add gives 0."""
        if self._index is None:
            # The spare row is for a recording's last sliver, which must not push a step out.
            self.rows = np.zeros((steps_in(self._seconds, step) + 1, self._size))
            self._index = step.index - 1
        steps = len(self.rows) - 1
        if step.index > self._index + 1:
            skipped = np.arange(max(self._index + 1, step.index - steps), step.index)
            self.rows[skipped % steps] = 0
        if self._has_sliver:
            self.rows[-1] = 0
        self.rows[-1 if step.is_sliver else step.index % steps] = values
        self._index, self._has_sliver = step.index, step.is_sliver

    def sum(self) -> Array:
        total: Array = np.add.reduce(self.rows)
        return total

    def clear(self) -> None:
        """Forgets what turned out to be untrue."""
        self.rows[:] = 0


class Average:
    """The mean of one value per step, over the steps in which it was known."""

    def __init__(self, seconds: float) -> None:
        self._span = seconds
        # For so few numbers, plain Python is several times as quick as a Window.
        self._indices: deque[int] = deque()
        self._durations: deque[float] = deque()
        self._totals: deque[float] = deque()
        self.seconds = 0.0
        self.value: float | None = None

    def add(self, step: Span, value: float | None) -> float | None:
        if value is None and not self._indices:
            self.value = None
            return None
        oldest = step.index - steps_in(self._span, step) + 1 - step.is_sliver
        while self._indices and self._indices[0] < oldest:
            self._indices.popleft()
            self._durations.popleft()
            self._totals.popleft()
        if value is not None:
            self._indices.append(step.index)
            self._durations.append(step.duration)
            self._totals.append(value * step.duration)
        self.seconds = sum(self._durations, 0.0)
        self.value = sum(self._totals) / self.seconds if self.seconds else value
        return self.value
