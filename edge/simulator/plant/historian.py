"""What a historian's export makes of the instruments' samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.samples import Array
from edge.simulator.plant.lag import Indices

Samples = dict[str, NDArray[Any]]
"""The instruments' `values` and the truth behind them, with an entry for each sample."""

# For each kind: the samples that are taken for a row, and the most rows on one straight line.
HISTORIANS = {"samples": (1, 1), "means": (6, 1), "interpolated": (1, 16)}


class Historian:
    """`measure` takes the samples with the given numbers, and is asked for each only once."""

    def __init__(
        self, kind: str, deadband: Array, contacts: int, measure: Callable[[Indices], Samples]
    ) -> None:
        self._each, self._line = HISTORIANS[kind]
        self._deadband, self._contacts, self._measure = deadband, contacts, measure
        self._kept: Samples = {}
        self._first = self._taken = 0

    def export(self, rows: Indices) -> Samples:
        """These rows, which follow the last ones. The truth is that at each row's own time."""
        own = rows * self._each
        # A line needs the samples at both of its ends, so the plant is worked out ahead.
        first = max(own[0] // self._line * self._line - self._each + 1, 0)
        samples = self._between(first, -(-own[-1] // self._line) * self._line + 1)
        values = _straightened(samples["values"], self._deadband, self._line)
        means = values[np.maximum(own - first - np.arange(self._each)[:, None], 0)].mean(axis=0)
        # The first columns are contacts, which have no mean.
        means[:, : self._contacts] = values[own - first, : self._contacts]
        return {name: x[own - first] for name, x in samples.items()} | {"values": means.round(6)}

    def _between(self, first: int, after: int) -> Samples:
        kept = {name: x[first - self._first :] for name, x in self._kept.items()}
        if after > self._taken:
            new = self._measure(np.arange(self._taken, after))
            kept = {name: np.concatenate((kept.get(name, x[:0]), x)) for name, x in new.items()}
        self._kept, self._first, self._taken = kept, first, after
        return kept


def _straightened(values: Array, deadband: Array, longest: int) -> Array:
    """A straight line replaces each run of 2, 4, 8 … samples that are all within its deadband."""
    result, span = values.copy(), 2
    while span <= longest:
        runs = values[:-1].reshape(-1, span, len(deadband))
        with np.errstate(invalid="ignore"):  # No line fits a value that is marked bad.
            lines = np.linspace(runs[:, 0], values[span::span], span, endpoint=False, axis=1)
            fits = (np.abs(lines - runs) <= deadband).all(axis=1, keepdims=True)
        np.copyto(result[:-1].reshape(runs.shape), lines, where=fits)
        span *= 2
    return result
