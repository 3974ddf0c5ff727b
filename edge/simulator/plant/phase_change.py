"""Tubes in which water boils or steam condenses. The steam's flow follows from the heat."""

import numpy as np

from edge.samples import Array
from edge.simulator.plant import coolant

FILM_H = 10_000.0
"""Of boiling and of condensing water, in W/m²K. It is a small part of the whole resistance."""
# Even drained condensate cools by this share of the way from the boiling point to the bed.
_SUBCOOLING = 0.04


def condensate(boiling: Array, bed: Array, drained: Array) -> Array:
    """Its temperature as it leaves each tube, of which the share `drained` is not flooded."""
    return bed[:, None] + (boiling - bed)[:, None] * (1 - _SUBCOOLING) * drained**2


def steam_flows(heat: Array, water: Array, pressure: Array) -> Array:
    """For each tube: the flow that its heat turns from `water` °C to saturated steam, or back."""
    steam = coolant.properties("steam", coolant.boiling_point(pressure), pressure)[0]
    liquid = [coolant.properties("water", column, pressure)[0] for column in water.T]
    return np.asarray(np.abs(heat) / (steam - np.array(liquid)).T)
