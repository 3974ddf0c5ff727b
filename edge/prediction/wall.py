"""Temperatures around the wall of a tube."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.config.plant.surfaces import Surface, Tube
from edge.measurement.conditions import Duty
from edge.measurement.coolant import bore_share, knows_film
from edge.records.reasons import at
from edge.samples import Array
from models.ring import Ring


class WallProfile(NamedTuple):
    """The mean temperature through the wall, in kelvin, at angles from the bottom."""

    angles: Array
    temperatures: Array
    cooled: bool
    """Whether the bed heats the wall, so that a place with a low h is a cool one."""


def missing_wall_key(surface: Surface) -> str | None:
    """The key that would let the wall's temperatures be worked out, or None if they can be."""
    if surface.wall is None:
        return "wall"
    if surface.coolant is None:
        return "wall.heat_flux" if surface.wall.heat_flux is None else None
    return None if knows_film(surface.coolant, surface) else "coolant.inside_coefficient"


def wall_profile(
    surface: Surface,
    duty: Duty,
    angles: Sequence[float] | Array,
    h: Sequence[float] | Array,
    bed_temperature: float,
    step: int = 0,
) -> WallProfile | None:
    """From h at some angles. None unless the wall, and what drives its heat, are known."""
    if not isinstance(surface, Tube) or surface.wall is None or not len(angles):
        return None
    ring = Ring(surface.diameter, surface.wall.thickness, surface.wall.conductivity)
    if not np.isnan(flux := at(duty.heat_flux, step)):
        temperatures, cooled = ring.heated(angles, h, bed_temperature, flux), flux < 0
    elif (stream := duty.coolant) and (film := at(stream.film_resistance, step)) > 0:
        coolant, inside = at(stream.temperature, step), 1 / (film * bore_share(surface))
        temperatures = ring.cooled(angles, h, bed_temperature, coolant, inside)
        cooled = coolant < bed_temperature
    else:
        return None
    if not np.isfinite(temperatures).all():
        return None
    # Stations on one side stand for both, and the mirror image would only confuse.
    shown = ring.angles <= (180 if max(angles) <= 180 else 360)
    return WallProfile(ring.angles[shown], temperatures[shown], bool(cooled))
