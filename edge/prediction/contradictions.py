"""Keys of a surface that the physics of its unit's constants speaks against."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from edge.config.plant.coolant import Coolant
from edge.config.plant.stations import Station
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Channel
from edge.config.section import found_in
from edge.measurement.coolant import read_stream
from edge.measurement.fluid import boiling_point
from edge.measurement.inputs import either, number

# K: a feed may read a little above its boiling point.
_SUPERHEATED = 5.0
_HEATING = "If the steam condenses and heats the bed, give steam_flow and condensing = true."


def contradictions(unit: Unit) -> Iterator[str]:
    """A sentence for each, which starts with its path from the unit."""

    def constant(source: Channel | float | None) -> float | None:
        return None if isinstance(source, Channel) else source

    bed = number(constant(unit.temperature))
    for name, surface in unit.surfaces.items():
        for coolant in found_in(surface, Coolant):
            stream, path = read_stream(coolant, surface, constant), f"surfaces.{name}"
            boiling = boiling_point(stream.pressure)
            evaporates = coolant.changes_phase and not coolant.condensing
            coolest = np.minimum(bed, either(stream.inlet, stream.temperature))
            normal = boiling if evaporates else coolest
            tables: dict[str, Surface | Station] = {path: surface}
            tables |= {f"{path}.stations.{key}": x for key, x in surface.stations.items()}
            for (at, table), key in product(tables.items(), ("wall_limit", "wall_warning")):
                is_other = table is not surface and table.coolant not in (None, coolant)
                if normal >= (getattr(table, key) or np.inf) and not is_other:
                    yield f"{at}.{key} is too low: in normal running the wall is over it."
            if evaporates and stream.inlet > boiling + _SUPERHEATED:
                yield f"{path} is an evaporator whose feed is already steam. {_HEATING}"
            if coolant.fluid == "steam" and not coolant.changes_phase and bed < boiling:
                yield f"{path} carries steam in a bed that is under its boiling point. {_HEATING}"
