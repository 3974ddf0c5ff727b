"""The design models of a riser's wall."""

import math
from typing import Any

import numpy as np

from edge.measurement.inputs import only
from edge.prediction.model import Case, Estimate, Model, beyond
from edge.records.reasons import Reasons
from models import convection, hydrodynamics, riser

# The paper gives no hc for its surface renewal. This is the gas layer of the packet model.
_GAS_LAYERS = 6.0


def _gas_alone(case: Case) -> Any:
    return convection.gnielinski(case.fluid, case.velocity, case.unit.diameter, case.surface.length)


def _reynolds(case: Case) -> Any:
    return hydrodynamics.reynolds(case.fluid, case.velocity, case.unit.diameter or math.nan)


def _unlike_the_rig(case: Case) -> Reasons:
    flows = case.outside(riser.RIG_FLOWS, reynolds=_reynolds(case))
    return Reasons(case.outside(riser.RIG_RANGE), flows)


def _molodtsof_muzyka(case: Case) -> Estimate:
    wall, h_gas, flux = case.surface, _gas_alone(case), np.fmax(case.conditions.solids_flux, 0.0)
    ratio = riser.capacity_ratio(case.fluid, case.particles, case.velocity, flux)
    flow, unlike = _reynolds(case), case.outside(riser.RIG_RANGE)

    def another_riser(step: int) -> str:
        return f"a and b are those of another riser ({str(unlike(step)).replace(';', ',')})"

    if wall.a is None:
        h = riser.molodtsof_muzyka(h_gas, ratio)
        own = case.outside(riser.MOLODTSOF_MUZYKA_RANGE, reynolds=flow)
        outside = Reasons(own, (unlike.holds, another_riser))
    else:
        h = riser.molodtsof_muzyka(h_gas, ratio, wall.a, wall.b)
        outside = beyond(riser.MOLODTSOF_MUZYKA_RANGE, reynolds=flow)
    return Estimate(h, outside, {"h_fluid_model": h_gas})


def _golriz_grace(case: Case) -> Estimate:
    diameter = case.unit.diameter
    h_gas = convection.dittus_boelter(case.fluid, case.velocity, diameter)
    h = riser.golriz_grace(case.fluid, case.particles, case.voidage, diameter, h_gas)
    covered = riser.wall_coverage(diameter, case.voidage)
    density = riser.suspension_density(case.fluid, case.particles, case.voidage)
    details = {
        "contact_fraction_model": covered,
        "h_fluid_model": (1 - covered) * h_gas,
        "h_particle_model": h - (1 - covered) * h_gas,
    }
    return Estimate(h, case.outside(riser.GOLRIZ_GRACE_RANGE, suspension_density=density), details)


def _golriz_grace_fit(case: Case) -> Estimate:
    h = riser.golriz_grace_fit(
        case.fluid, case.particles, case.voidage, case.unit.diameter, _gas_alone(case)
    )
    return Estimate(h, _unlike_the_rig(case))


def _surface_renewal(case: Case) -> Estimate:
    flux, outside, contact_time = case.conditions.solids_flux, Reasons(), case.surface.emulsion_time
    if contact_time is None:
        dilute = case.flow().regime == "dilute", "no contact time is known for dilute flow"
        outside, contact_time = Reasons(_unlike_the_rig(case), dilute), riser.contact_time(flux)
    h_contact = _GAS_LAYERS * case.fluid.conductivity / case.particles.diameter
    h = only(flux > 0, riser.surface_renewal(case.particles, h_contact, contact_time))
    no_flow = ~(flux > 0), "no solids flow, and this model has no part for the gas"
    return Estimate(h, Reasons(no_flow, outside.only(flux > 0)))


_CAPACITY = "particles.heat_capacity"
_FLUX = "solids_flux|solids_flow"

MODELS = {
    "molodtsof-muzyka": Model(_molodtsof_muzyka, (_CAPACITY, "diameter", "surface.length", _FLUX)),
    "golriz-grace": Model(_golriz_grace, (_CAPACITY, "diameter", f"{_FLUX}|tap_heights")),
    "golriz-grace-fit": Model(
        _golriz_grace_fit, (_CAPACITY, "diameter", "surface.length", f"{_FLUX}|tap_heights")
    ),
    "surface-renewal": Model(_surface_renewal, (_CAPACITY, _FLUX)),
}
