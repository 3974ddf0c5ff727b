"""Values that may be unknown."""

import math
from collections.abc import Callable
from typing import SupportsFloat

import numpy as np

from edge.config.quantities import Input
from edge.samples import Values

ValueOf = Callable[[Input | None], Values]
"""Gives a constant, or a channel's mean over some span or in each step. None is taken for NaN."""


def number(value: Values) -> Values:
    """As numpy holds it, so that a bad one gives NaN and raises nothing."""
    return (
        value if isinstance(value, np.ndarray) else np.float64(np.nan if value is None else value)
    )


def only(where: Values, values: Values) -> Values:
    """The values where a condition holds, and NaN elsewhere."""
    return np.where(where, values, np.nan)[()]


def either(values: Values, others: Values) -> Values:
    """The values where they are known, and the others elsewhere."""
    return np.asarray(np.where(np.isnan(values), others, values))[()]


def finite(value: SupportsFloat | None) -> float | None:
    """One value as a plain number, or None if it is unknown."""
    return float(value) if value is not None and math.isfinite(value) else None
