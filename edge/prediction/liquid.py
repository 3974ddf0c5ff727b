"""The design model of a liquid bed's wall."""

import math

from edge.measurement.fluid import fluid_at
from edge.measurement.inputs import either
from edge.prediction.model import Case, Estimate, Model
from models import hydrodynamics, liquid


def _liquid_bed(case: Case) -> Estimate:
    unit, particles = case.unit, case.particles
    felt = liquid.apparent(case.fluid, particles)
    at_wall = fluid_at(unit.fluid, case.wall_temperature, case.conditions.pressure)
    wall_prandtl = liquid.apparent(at_wall, particles).prandtl + 0 * case.wall_temperature
    wall = liquid.wall(
        case.fluid,
        particles,
        case.velocity,
        unit.diameter,
        case.surface.length,
        umf=case.umf,
        cylinders=unit.particles is not None and unit.particles.shape == "cylinder",
        wall_prandtl=either(wall_prandtl, felt.prandtl),
    )
    outside = case.outside(
        liquid.RANGE,
        diameter_ratio=particles.diameter / (unit.diameter or math.nan),
        viscosity=felt.viscosity,
        archimedes=hydrodynamics.archimedes(felt, particles),
        prandtl=felt.prandtl,
        reynolds=hydrodynamics.reynolds(felt, case.velocity, unit.diameter),
    )
    details = {"h_particle_model": wall.particle, "h_fluid_model": wall.convection}
    return Estimate(wall.h, outside, details)


MODELS = {"liquid-bed": Model(_liquid_bed, ("diameter", "surface.length"))}
