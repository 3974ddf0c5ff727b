"""What a fouling baseline of release 0.1 means today.

That release stored the ratio of its measured h to its model, and both have changed since. Its
default was the packet model for every tube, and its particles had one heat capacity. It took a
coolant's heat capacity at the mean temperature, and left out the rise of water's conductivity
towards the critical point.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from chemicals.thermal_conductivity import k_IAPWS

from edge.config.plant.units import Unit
from edge.measurement.coolant import Stream, film_resistance, wall_resistance
from edge.measurement.fluid import fluid_at
from edge.measurement.stage import Measurements
from edge.prediction.point import OperatingPoint
from edge.samples import Array, Values
from models import Particles, calorimetry

# Each round of the search for the outlet temperature gains about a digit.
_ROUNDS = 6


class _ReleasedPoint(OperatingPoint):
    def _model_of(self, name: str) -> str | None:
        return self.unit.surfaces[name].model or next(iter(self.unit.models_of(name)), None)

    @cached_property
    def _particles(self) -> Particles:
        assert self.unit.particles
        return self.unit.particles.properties


def clean_h(
    unit: Unit, surface: str, station: str, measured: Measurements, ratio: Array, modelled: bool
) -> Values:
    """The h that a station would measure in each step if it were as clean as its old baseline.

    `ratio` is that baseline's at the present conditions: to the old model if it is `modelled`, and
    else the old h itself.
    """
    found = measured.stations[surface][station]
    assert found.heat
    point = _ReleasedPoint(unit, measured.conditions, measured.bed)
    contact = [found.contact(x) if found.contacts else None for x in ("step_fraction", "step_time")]

    def old_h(wall: Array) -> Values:
        return ratio * (
            point.local(surface, found.angle, contact[0], contact[1], wall) if modelled else 1.0
        )

    stream, bed = found.heat.stream, measured.conditions.temperature
    if stream is None or stream.coolant.fluid not in ("water", "steam"):
        return old_h(found.heat.wall_temperature)
    clean = replace(stream, outlet=_clean_outlet(old_h, stream, bed, found.heat.wall_temperature))
    resistance = clean.film_resistance + wall_resistance(stream.surface)
    return calorimetry.outside_coefficient(clean.overall_coefficient(bed), resistance)


def _clean_outlet(
    old_h: Callable[[Array], Array], stream: Stream, bed: Array, wall: Array
) -> Values:
    """The outlet temperature from which the release would have measured its clean h."""
    inlet, outlet = stream.inlet, stream.outlet
    for _ in range(_ROUNDS):
        (capacity, resistance), h = _old_terms(stream, (inlet + outlet) / 2), old_h(wall)
        units = (
            (stream.coolant.area or np.nan) / (1 / h + resistance) / (stream.mass_flow * capacity)
        )
        outlet = bed + (inlet - bed) * np.exp(-units)
        wall = bed - (outlet - inlet) / units / (1 + h * resistance)
    return outlet


def _old_terms(stream: Stream, temperature: Array) -> tuple[Values, Values]:
    """The heat capacity, and the resistance of the film and the wall."""
    coolant, surface = stream.coolant, stream.surface
    fluid = fluid_at(coolant.fluid, temperature, stream.pressure)
    states = np.column_stack((temperature, fluid.density)).tolist()
    old = replace(
        fluid, conductivity=np.array([k_IAPWS(*x) if x[1] > 0 else np.nan for x in states])
    )
    film = film_resistance(coolant, surface, lambda: old, stream.mass_flow)
    return fluid.heat_capacity, film + wall_resistance(surface)
