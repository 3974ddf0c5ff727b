"""First-order lags and correlated noise, worked out for many rows at once."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge.samples import Array

Indices = NDArray[np.intp]

_NEGLIGIBLE = 1e-12


def _recur(kept: Array, added: Array, before: Array) -> Array:
    """x[n] = kept[n]·x[n−1] + added[n], in passes that each double the rows accounted for."""
    kept, total = kept.copy(), added.copy()
    total[0] += kept[0] * before
    reach = 1
    while reach < len(total) and kept[reach:].max() > _NEGLIGIBLE:
        total[reach:] += kept[reach:] * total[:-reach]
        kept[reach:] = kept[reach:] * kept[:-reach]
        reach *= 2
    return total


class Lag:
    """Follows a target, and starts settled on it. Time runs down the rows."""

    def __init__(self) -> None:
        self._last: Array | None = None

    def follow(self, target: Array, steps: Array, time_constant: ArrayLike) -> Array:
        kept = np.exp(-steps / np.asarray(time_constant))
        values = _recur(kept, (1 - kept) * target, target[0] if self._last is None else self._last)
        self._last = values[-1]
        return values

    def slope(self, target: Array, steps: Array, time_constant: ArrayLike) -> Array:
        """Follows the target, and gives the mean rate of change over each step."""
        before = target[0] if self._last is None else self._last
        return np.diff(self.follow(target, steps, time_constant), prepend=before) / steps


class Wander:
    """Columns of noise with unit variance, each correlated over its own time constant."""

    def __init__(self, random: np.random.Generator, time_constants: ArrayLike, step: float) -> None:
        self._random = random
        self._kept = np.exp(-step / np.asarray(time_constants, float))
        self._last = random.standard_normal(len(self._kept))

    def next(self, rows: int) -> Array:
        added = self._random.standard_normal((rows, len(self._kept))) * np.sqrt(1 - self._kept**2)
        values = _recur(np.broadcast_to(self._kept, added.shape), added, self._last)
        self._last = values[-1]
        return values
