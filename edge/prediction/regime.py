"""The state that the flow puts a bed in, for each kind of unit."""

import math
from typing import NamedTuple

import numpy as np

from edge.config.plant.units import Unit
from edge.measurement.bed import BedState
from edge.measurement.conditions import Conditions
from edge.measurement.inputs import only
from edge.samples import Values
from models import hydrodynamics, liquid, riser


class Flow(NamedTuple):
    """What is unknown is NaN, or an empty text."""

    regime: Values
    terminal_velocity: Values = np.nan
    voidage: Values = np.nan
    solids_velocity: Values = np.nan


def flow_of(unit: Unit, conditions: Conditions, measured: BedState) -> Flow:
    """By the flows alone, except that a riser's taps can show a bottom bed."""
    fluidizes = conditions.fluidizes
    at_rest = np.where(fluidizes == 0, "packed", "")
    if unit.kind == "moving":
        regime = np.where(fluidizes == 1, "moving", at_rest)
        return Flow(regime, solids_velocity=conditions.solids_velocity)
    if unit.particles is None:
        return Flow(at_rest)
    velocity, umf, fluid = conditions.velocity, conditions.umf, conditions.fluid
    particles, diameter = unit.particles.properties, unit.diameter or math.inf
    rising: Values = np.nan
    if unit.kind == "liquid":
        terminal = liquid.washout_velocity(fluid, particles, diameter)
        regime = np.where(velocity < terminal, "fluidized", "washed out")
        regime = np.where(fluidizes == 0, at_rest, regime)
        cylinders = unit.particles.shape == "cylinder"
        voidage = liquid.voidage(fluid, particles, velocity, diameter, umf, cylinders=cylinders)
    else:
        terminal = hydrodynamics.terminal_velocity(fluid, particles)
        regime = np.asarray(hydrodynamics.gas_regime(velocity, umf, terminal))
    if unit.kind == "bubbling":
        expansion = hydrodynamics.bed_expansion(fluid, particles, velocity, umf)
        voidage = only(regime != "entrained", 1 - (1 - particles.voidage) / expansion)
    elif unit.kind == "riser":
        flux = only(regime == "entrained", np.maximum(conditions.solids_flux, 0.0))
        lean = riser.voidage(velocity, flux, particles.density)
        rising = riser.particle_velocity(velocity, lean, riser.slip_factor(flux))
        # A riser that lifts nothing out is all bottom bed.
        voidage = np.where(regime == "turbulent", riser.bottom_bed_voidage(velocity), lean)
        regime = np.where(flux >= 0, riser.regime(flux), regime)
        regime = np.where(measured.bottom_bed, "bottom bed", regime)
    known = np.isfinite(velocity + umf + terminal)
    return Flow(
        np.where(known, regime, at_rest), terminal, only(known, voidage), only(known, rising)
    )
