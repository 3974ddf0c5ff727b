"""The state that a unit is run at: at one moment, or in each of many steps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.config.plant.surfaces import Surface
from edge.config.plant.units import MovingUnit, RiserUnit, SolidsUnit, Unit
from edge.config.quantities import Input
from edge.measurement.coolant import Stream, read_stream
from edge.measurement.flow import read_velocity
from edge.measurement.fluid import fluid_at
from edge.measurement.inputs import ValueOf, either, number, only
from edge.records.reasons import Reasons
from edge.samples import Values
from models import Fluid, hydrodynamics, liquid, properties

# m/s: a quarter of the slowest run in the moving-bed thesis, and within a meter's zero drift.
_SOLIDS_AT_REST = 1e-4
# Umf is known to about this much, so only above it must a bed be fluidized.
_SURELY_ENOUGH_GAS = 1.2


class Duty(NamedTuple):
    """What drives the heat through one surface."""

    surface_temperature: Values
    heat_flux: Values
    coolant: Stream | None


class Conditions(NamedTuple):
    """SI and kelvin. What is unknown, or has no meaning in this kind of unit, is NaN."""

    temperature: Values
    pressure: Values
    velocity: Values
    solids_flux: Values
    solids_velocity: Values
    fluid: Fluid
    umf: Values
    duties: Mapping[str, Duty]
    """By surface."""
    meter_fault: Reasons
    moving_bed: bool

    @property
    def velocity_ratio(self) -> Values:
        return self.velocity / self.umf

    @property
    def fluidizes(self) -> Values:
        """1 if the flow is enough to fluidize, or a moving bed's solids move, and 0 if not."""
        if self.moving_bed:
            return only(~np.isnan(self.solids_velocity), self.solids_velocity > _SOLIDS_AT_REST)
        known = (self.velocity <= 0) | ~np.isnan(self.velocity + self.umf)
        return only(known, self.velocity >= self.umf)

    @property
    def surely_fluidizes(self) -> Values:
        return self.velocity_ratio >= _SURELY_ENOUGH_GAS


@np.errstate(all="ignore")
def read_conditions(unit: Unit, means: ValueOf) -> Conditions:
    """The conditions over whatever spans the means are taken."""

    def value(source: Input | None) -> Values:
        return number(means(source))

    temperature, pressure = value(unit.temperature), value(unit.pressure)
    fluid = fluid_at(unit.fluid, temperature, pressure)
    velocity, fault = read_velocity(unit, value, fluid)
    duties = {name: _duty(surface, value) for name, surface in unit.surfaces.items()}
    flows = velocity, *_solids(unit, value)
    umf = _umf(unit, fluid) + np.zeros_like(temperature)
    return Conditions(
        temperature, pressure, *flows, fluid, umf, duties, fault, unit.kind == "moving"
    )


def _solids(unit: Unit, value: ValueOf) -> tuple[Values, Values]:
    """Their flux, and in a moving bed their velocity."""
    if not isinstance(unit, SolidsUnit):
        return value(None), value(None)
    flux = value(unit.solids_flow) / number(unit.cross_section)
    if isinstance(unit, RiserUnit) and unit.solids_flux is not None:
        flux = value(unit.solids_flux)
    if not isinstance(unit, MovingUnit):
        return flux, value(None)
    velocity = value(unit.solids_velocity)
    bulk = unit.particles.properties.bulk_density if unit.particles else np.nan
    return either(flux, velocity * bulk), either(flux / bulk, velocity)


def _umf(unit: Unit, fluid: Fluid) -> Values:
    particles = unit.particles
    if particles is None or isinstance(unit, MovingUnit):
        return np.nan
    if particles.umf is not None and particles.umf_temperature is None:
        return particles.umf

    def wen_yu(state: Fluid) -> Values:
        felt = liquid.apparent(state, particles.properties)
        umf = hydrodynamics.minimum_fluidization_velocity(felt, particles.properties)
        return only(umf > 0, umf)

    if particles.umf is None:
        return wen_yu(fluid)
    at_the_test = fluid_at(unit.fluid, particles.umf_temperature, properties.ATMOSPHERE)
    return particles.umf * wen_yu(fluid) / wen_yu(at_the_test)


def _duty(surface: Surface, value: ValueOf) -> Duty:
    return Duty(
        value(surface.surface_temperature),
        value(surface.wall.heat_flux if surface.wall else None),
        read_stream(surface.coolant, surface, value) if surface.coolant else None,
    )
