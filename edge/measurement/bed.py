"""The bed as a whole, from its pressures: its drop, voidage, height and inventory."""

from collections.abc import Mapping
from functools import reduce
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.measurement.bubble_velocity import BubbleVelocity, bubble_taps
from edge.measurement.conditions import Conditions
from edge.measurement.inputs import either, finite, only
from edge.measurement.profile import dense_profile, riser_profile
from edge.memory import TrailingMean
from edge.samples import Array, Values
from models import hydrodynamics
from models.hydrodynamics import GRAVITY

# No bed packs more tightly, so a lower voidage means a blocked tap or a wrong density.
_LOWEST_VOIDAGE = 0.2
# Pa/m. Less is the transmitters' offsets in an empty column, not a bed.
_LEAST_GRADIENT_IN_GAS, _LEAST_GRADIENT_IN_LIQUID = 300.0, 30.0


class BedState(NamedTuple):
    """By step. What is unknown is NaN."""

    drop: Values = np.nan
    """The mean drop across the bed alone."""
    fields: Mapping[str, Values] = MappingProxyType({})
    """For the unit's record, over the window."""
    bottom_bed: Values = np.False_
    """Whether a riser's lowest taps stand in a dense bed, under a lean suspension."""


class BedMeter:
    """Follows one unit's pressures."""

    def __init__(self, config: Config, name: str) -> None:
        unit = self._unit = config.units[name]
        in_liquid = unit.kind == "liquid"
        self._least_gradient = _LEAST_GRADIENT_IN_LIQUID if in_liquid else _LEAST_GRADIENT_IN_GAS
        placed = [(x.height, x.pressure) for x in unit.taps.values() if x.height is not None]
        self._heights = [height for height, _ in placed]
        self._taps = Inputs(
            config, [*(pressure for _, pressure in placed), unit.freeboard_pressure]
        )
        self._means = TrailingMean(window := config.analysis.window)
        pair = bubble_taps(unit)
        self._bubbles = BubbleVelocity(*pair, window) if pair else None

    def drop(self, steps: Steps, conditions: Conditions) -> Values:
        """In each step, across the bed alone. It remembers nothing."""
        if self._unit.pressure_drop is None:
            return self._profiles(self._taps.read(steps))[1]
        return steps.mean(self._unit.pressure_drop) - self._curve(steps, conditions)

    def update(self, steps: Steps, conditions: Conditions) -> BedState:
        unit, taps, drop = self._unit, self._taps.read(steps), self.drop(steps, conditions)
        means = self._means.add(
            steps, np.column_stack((drop, self._plate(steps, conditions, taps), taps))
        )
        mean_drop, plate, averaged = means[:, 0], means[:, 1], means[:, 2:].copy()
        averaged[:, :-1] += 0 * taps[:, :-1]
        fields = {"bed_pressure_drop": mean_drop, "distributor_pressure_drop": plate}
        if self._bubbles:
            fields["bubble_velocity"] = np.array([self._bubbles.update(x) for x in steps], float)
        if unit.kind == "moving":
            return BedState(drop, fields)
        # In a packed bed the distributor bears part of the weight, so pressure understates it.
        is_borne = ~(conditions.velocity < np.fmax(conditions.umf, 0))
        weight, gradient = only(is_borne & (mean_drop > 0), mean_drop), self._profiles(averaged)[0]
        fields |= self._holdup(only(is_borne, gradient), weight, conditions)
        fields["distributor_ratio"] = plate / weight
        return BedState(drop, fields, is_borne & self._has_bottom_bed(averaged, gradient))

    def _profiles(self, taps: Array, lowest: int | None = None) -> Array:
        """The gradient and the drop in each step. `taps` has the freeboard's pressure last."""
        profiles = np.full((len(taps), 2), np.nan)
        for step, (*pressures, freeboard) in enumerate(taps.tolist() if self._heights[1:] else ()):
            if len(levels := _levels(self._heights, pressures)[:lowest]) < 2:
                continue
            if self._unit.kind == "riser":
                profile = riser_profile(levels)
            else:
                above = None if lowest else finite(freeboard)
                profile = dense_profile(levels, above, self._least_gradient)
            profiles[step] = np.array(profile, float)
        return profiles.T

    def _curve(self, steps: Steps, conditions: Conditions) -> Values:
        """What to take off the transmitter's reading."""
        distributor = self._unit.distributor
        if distributor is None or not distributor.curve:
            return 0.0
        flow = steps.mean(distributor.flow) if distributor.flow else conditions.velocity
        drop = np.polyval(distributor.curve[::-1], flow)
        return only(np.isfinite(drop), drop)

    def _plate(self, steps: Steps, conditions: Conditions, taps: Array) -> Values:
        """The distributor's drop: by its own transmitter, its curve, or a tap in the windbox."""
        distributor, heights = self._unit.distributor, self._heights
        if distributor and distributor.pressure_drop:
            return steps.mean(distributor.pressure_drop)
        if distributor and distributor.curve:
            return self._curve(steps, conditions)
        if min(heights, default=0) >= 0:
            return steps.mean(None)
        windbox = reduce(either, (taps[:, at] for at, x in enumerate(heights) if x < 0))
        lowest = [(_levels(heights, row[:-1]) or [(np.nan, np.nan)])[0] for row in taps.tolist()]
        height, pressure = np.transpose(lowest)
        return windbox - (pressure + self._profiles(taps, 2)[0] * height)

    def _holdup(self, gradient: Array, drop: Array, conditions: Conditions) -> dict[str, Values]:
        unit, particles, fluid = self._unit, self._unit.particles, conditions.fluid.density
        fields: dict[str, Values] = {} if unit.kind == "riser" else {"bed_height": drop / gradient}
        # A gas buoys the solids by too little to matter; a liquid by too much to guess.
        fluid = fluid if unit.kind == "liquid" else np.fmax(fluid, 0.0)
        fluid = only(fluid < particles.density, fluid) if particles else fluid
        if unit.cross_section and (particles or unit.kind != "liquid"):
            buoyancy = 1 - fluid / particles.density if particles else 1.0
            fields["inventory"] = drop * unit.cross_section / (GRAVITY * buoyancy)
        if not unit.tap_heights:
            return fields
        fields["suspension_density"] = fluid + gradient / GRAVITY
        if particles:
            voidage = hydrodynamics.voidage_from_gradient(gradient, particles.density, fluid)
            fields["voidage"] = voidage = only(voidage >= _LOWEST_VOIDAGE, voidage)
            if unit.kind == "bubbling" and particles.voidage:
                fields["bubble_fraction"] = hydrodynamics.bubble_fraction(
                    voidage, particles.voidage
                )
        return fields

    def _has_bottom_bed(self, taps: Array, gradient: Array) -> Values:
        """The riser paper puts its voidage below 0.9, and that above it at 0.95 or more."""
        if self._unit.kind != "riser" or (particles := self._unit.particles) is None:
            return np.False_
        lowest, highest = (
            hydrodynamics.voidage_from_gradient(x, particles.density, 0)
            for x in (self._profiles(taps, 2)[0], gradient)
        )
        return (lowest < 0.9) & (highest >= 0.95)


def _levels(heights: list[float], pressures: list[float]) -> list[tuple[float, float]]:
    """The mean pressure at each height above the distributor at which it is known, lowest first."""
    at: dict[float, list[float]] = {}
    for height, pressure in zip(heights, pressures, strict=True):
        if height >= 0 and pressure == pressure:
            at.setdefault(height, []).append(pressure)
    return [(height, sum(at[height]) / len(at[height])) for height in sorted(at)]
