"""A healthy ratio, learned together with the conditions under which it held."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field, field_validator

from edge.baselines.baseline import Learned

_FEWEST_NEIGHBOURS = 4


@dataclass(frozen=True, slots=True)
class Condition:
    """Something that moves the ratio, and how far it may be from a learned value."""

    name: str
    relative: float = 0.05
    absolute: float = 0.0


class Ratios(Learned):
    points: list[list[float]] = Field(default_factory=list)
    """Each is [measured × s, model × s, s, condition × s, ...]."""

    @property
    def is_complete(self) -> bool:
        return bool(self.points)

    @field_validator("points")
    @classmethod
    def _can_be_divided(cls, points: list[list[float]]) -> list[list[float]]:
        if not all(len(point) > 2 and min(point[:3]) > 0 for point in points):
            raise ValueError("a point is cut short or is not above zero")
        return points


class RatioTable:
    """Looks up the learned ratio at like conditions."""

    def __init__(self, points: list[list[float]], conditions: Sequence[Condition]) -> None:
        self.points, self._conditions = points, conditions
        self._measured, self._model, seconds, *sums = np.array(points).T
        self._at = [total / seconds for total in sums]
        self.overall = float(self._measured.sum() / self._model.sum())
        self._spans = []
        for condition, values in zip(conditions, self._at, strict=True):
            # A channel that reads zero and noise has no size to take a share of.
            jitter = float(np.median(np.abs(np.diff(values)))) if len(values) > 1 else 0.0
            size = float(np.abs(values).mean())
            tolerance = max(condition.relative * size, condition.absolute, 6 * jitter)
            self._spans.append((float(values.min()), float(values.max()), tolerance))

    def ratio(self, at: Sequence[float | None]) -> float | str:
        """The ratio, or why there is none."""
        near = None
        for index, (condition, value) in enumerate(zip(self._conditions, at, strict=True)):
            if value is None:
                return f"not comparable: {condition.name} is unknown"
            low, high, tolerance = self._spans[index]
            if high - tolerance <= value <= low + tolerance:
                continue
            close = np.abs(self._at[index] - value) <= tolerance
            near = close if near is None else near & close
            if np.count_nonzero(near) < min(_FEWEST_NEIGHBOURS, len(near)):
                return f"not comparable: the baseline was not learned at this {condition.name}"
        if near is None:
            return self.overall
        return float(self._measured @ near) / float(self._model @ near)
