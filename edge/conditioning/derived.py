"""Channels that are made from others."""

from collections.abc import Callable, Mapping

import numpy as np

from edge.config.wiring import Derived
from edge.samples import Array, Values


def median(values: Array) -> Values:
    """Of those along the last axis that are known. It is several times as quick as numpy's."""
    if not values.shape[-1]:
        return np.full(values.shape[:-1], np.nan)
    ordered = np.sort(values)
    if not np.count_nonzero(np.isnan(ordered[..., -1])):
        size = values.shape[-1]
        return (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2
    count = (~np.isnan(ordered)).sum(axis=-1, keepdims=True)
    middle = np.take_along_axis(ordered, np.concatenate((count - 1, count), -1) // 2, -1)
    return (middle[..., 0] + middle[..., 1]) / 2


def mean(values: Array) -> Values:
    """Of those along the last axis that are known."""
    known = ~np.isnan(values)
    count = known.sum(axis=-1)
    return values.sum(axis=-1, where=known) / np.where(count, count, np.nan)


RULES: dict[str, Callable[[Array], Values]] = {
    "sum": lambda values: values.sum(axis=-1),
    "difference": lambda values: values[..., 0] - values[..., 1:].sum(axis=-1),
    "mean": mean,
    "median": median,
}
"""Each takes the parts' values along the last axis, with NaN for those that are unknown."""


def derive(means: Array, rows: Mapping[str, int], derived: Mapping[str, Derived]) -> None:
    """Works out the derived channels' entries from the others, along the last axis."""
    for name, (rule, parts) in derived.items():
        means[..., rows[name]] = RULES[rule](means[..., [rows[part] for part in parts]])
