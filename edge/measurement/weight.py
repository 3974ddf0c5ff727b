"""The bed's weight, which is its pressure drop while fluidized, beside what it should be."""

import math
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from edge.baselines import Baseline, Baselines, Place
from edge.baselines.ratio import Condition, Ratios, RatioTable
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.measurement.motion import Moment
from edge.memory import Scope, TrailingMean
from edge.records.reasons import Reasons
from edge.samples import Array, Mask

# The drop is averaged over this long, and a mean needs at least so much of that.
_SPAN, _ENOUGH = 60.0, 25.0
# A distributor inside the transmitter's span would move the drop by more than this with the flow.
_UNMOVED = 0.03
# The baseline has about so many points. Over a shorter time, a few bubbles would decide one.
_POINTS, _SHORTEST_POINT = 120, 5.0
_NOT_FLUIDIZED = "the bed is not known to be fluidized"


class FluidizedDrops(Ratios):
    topic: ClassVar = "inventory"

    unmoved: tuple[float, float] | None = None
    """The velocities between which the drop has been seen not to depend on the flow."""


class Weight(NamedTuple):
    """By step, in pascals."""

    drop: Array
    expected: Array
    """With a `pressure_drop_band`, its lower end."""
    unknown: Reasons
    replaced: str | None
    """Why the baseline has been replaced before these steps, if it has."""


class WeightMeter:
    """Knows the fluidized pressure drop, from the config or else from a baseline."""

    def __init__(self, config: Config, unit: str, baselines: Baselines) -> None:
        settings = config.units[unit]
        self._configured = settings.least_pressure_drop
        self._drop, self._weighed_for = TrailingMean(_SPAN), Scope().timer("weighed for")
        self._table: RatioTable | None = None
        self._baseline = None
        if settings.knows_weight and self._configured is None:
            self._baseline = baselines.get(
                FluidizedDrops,
                Place(unit),
                None,
                lambda data: all(len(point) == 4 for point in data.points),
                pressure_drop=settings.pressure_drop,
                taps=None if settings.pressure_drop else settings.taps,
                distributor=settings.distributor,
            )

    @property
    def reference(self) -> float | None:
        """The fluidized drop as far as it is known, which is enough to see a slump."""
        if self._baseline is None or self._baseline.seconds < _ENOUGH:
            return self._configured
        points = self._baseline.data.points
        if self._baseline.ready:
            return self._table_of(points).overall
        return sum(p[0] for p in points) / sum(p[1] for p in points) if points else None

    def expect(self, now: Moment, drop: float | None) -> float | str:
        """The fluidized drop in one step, or why it is unknown. `drop` is while fluidized."""
        if (baseline := self._baseline) is None:
            return self._configured or "the unit has no fluidized_pressure_drop"
        if drop is None or not now.is_on:
            baseline.obstacle = (
                "the pressure drop is unknown" if math.isnan(now.drop) else _NOT_FLUIDIZED
            )
            return baseline.obstacle
        velocity = 0.0 if math.isnan(now.velocity) else now.velocity
        baseline.obstacle = None if now.drop > 0 else "there is no pressure drop"
        if not baseline.ready and now.drop > 0:
            self._learn(baseline, now, velocity)
        if not baseline.ready:
            return f"the baseline is {baseline.progress:.0%} learned"
        table = self._table_of(baseline.data.points)
        expected, overall = table.ratio([velocity]), table.overall
        if isinstance(expected, float):
            return expected
        # Other flows can be compared once the drop has been seen not to depend on them.
        low, high = baseline.data.unmoved or (float("inf"), 0.0)
        if low <= velocity <= high:
            return overall
        if abs(drop / overall - 1) < _UNMOVED and abs(now.drop / overall - 1) < _UNMOVED:
            baseline.data.unmoved = (min(low, velocity * 0.97), max(high, velocity * 1.03))
            baseline.revision += 1
        return expected

    def update(
        self, steps: Steps, drop: Array, fluidized: Mask, expected: Sequence[float | str]
    ) -> Weight:
        """`expected` is what `expect` gave for each step."""
        mean = self._drop.add(steps, np.where(fluidized, drop, np.nan))
        lasted = self._weighed_for.count(steps.duration, ~np.isnan(drop), ~fluidized)
        should = np.array([math.nan if isinstance(x, str) else x for x in expected])
        unknown = Reasons(
            (~fluidized, _NOT_FLUIDIZED),
            (np.isnan(drop), "the pressure drop is unknown"),
            (np.isnan(should), lambda step: str(expected[step])),
            (
                np.minimum(lasted, self._drop.seconds) < _ENOUGH,
                "the bed has only just been fluidized",
            ),
        )
        replaced = self._baseline.take_replacement() if self._baseline else None
        return Weight(mean, should, unknown, replaced)

    def _learn(self, baseline: Baseline[FluidizedDrops], now: Moment, velocity: float) -> None:
        points = baseline.data.points
        row = [x * now.duration for x in (now.drop, 1.0, 1.0, velocity)]
        if points and points[-1][2] < max(baseline.required / _POINTS, _SHORTEST_POINT) - 1e-6:
            points[-1] = [total + more for total, more in zip(points[-1], row, strict=True)]
        else:
            points.append(row)
        baseline.count(now.end, now.duration)
        if baseline.ready:
            baseline.data.summary = f"{self._table_of(points).overall:.0f} Pa when fluidized"

    def _table_of(self, points: list[list[float]]) -> RatioTable:
        if self._table is None or self._table.points is not points:
            self._table = RatioTable(points, [Condition("velocity")])
        return self._table
