"""The superficial velocity at bed conditions, from whichever meter a unit has."""

import numpy as np

from edge.config.plant.materials import FluidProperties
from edge.config.plant.meters import Orifice
from edge.config.plant.units import VELOCITY, Unit
from edge.measurement.fluid import fluid_at
from edge.measurement.inputs import ValueOf, only
from edge.records.reasons import Reasons, at
from edge.samples import Values
from models import Fluid, metering

# Beyond this share of the upstream pressure, the expansion factor's equation no longer holds.
_LARGEST_ORIFICE_DROP = 0.25


def read_velocity(unit: Unit, value: ValueOf, fluid: Fluid) -> tuple[Values, Reasons]:
    """It is unknown when a meter is, or the state that corrects it, or if no bed could have it.

    In that last case there is an objection to the meter.
    """
    if unit.velocity is not None or not (area := unit.cross_section):
        return value(unit.velocity), Reasons()
    if unit.normal_flow is not None:
        state = value(unit.temperature), value(unit.pressure), unit.normal_temperature
        volume = metering.actual_flow(value(unit.normal_flow), *state)
    elif unit.volume_flow is not None:
        volume = value(unit.volume_flow)
    else:
        mass = _through(unit.orifice, unit, value, fluid) if unit.orifice else value(unit.mass_flow)
        volume = mass / fluid.density
    velocity = only(np.isfinite(volume), volume / area)
    if not (meter := unit.flow_channel):
        return velocity, Reasons()

    def why(step: int) -> str:
        return (
            f"{meter.name} gives {at(velocity, step):.0f} m/s in the bed, which cannot be: "
            "check its unit and the bed's size in the config"
        )

    impossible = (velocity < VELOCITY.low) | (velocity > VELOCITY.high)
    return only(~impossible, velocity), Reasons((impossible, why))


def _through(orifice: Orifice, unit: Unit, value: ValueOf, in_bed: Fluid) -> Values:
    # A transmitter at rest reads a little either side of zero.
    drop, temperature = np.maximum(value(orifice.pressure_drop), 0.0), value(orifice.temperature)
    bed_pressure = value(unit.pressure)
    pressure = bed_pressure + drop if orifice.pressure is None else value(orifice.pressure)
    density = fluid_at(unit.fluid, temperature, pressure).density
    expansion: Values = 1.0
    if unit.kind != "liquid":
        drop = only(drop <= _LARGEST_ORIFICE_DROP * pressure, drop)
        ratio = orifice.diameter / orifice.pipe_diameter
        expansion = metering.expansion_factor(drop, pressure, ratio, orifice.isentropic_exponent)
        if isinstance(unit.fluid, FluidProperties):
            # A table holds at the bed's pressure, and may not reach the line's temperature.
            density = (
                in_bed.density * pressure / bed_pressure * value(unit.temperature) / temperature
            )
    bores = orifice.diameter, orifice.pipe_diameter
    return metering.orifice_flow(drop, density, *bores, orifice.discharge_coefficient, expansion)
