"""Settings that are valid, but probably not what was meant."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import TEMPERATURE, Channel
from edge.config.ranges import series_of
from edge.config.root import Config
from edge.config.section import found_in
from edge.config.shared_meters import shared_meters
from edge.records.labels import listed

# m²K/W. Such a deposit alone would keep h under 20 W/m²K.
_MOST_FOULING = 0.05
_LEAST_OVERHEAT = 200.0
"""In K. A dry wall passes its limit by this much within one row."""


def likely_slips(config: Config) -> Iterator[str]:
    """A sentence for each."""
    yield from shared_meters(config)
    series = series_of(x for x, quantity in config.quantities.items() if quantity.unit == "degC")
    for one, other in (x for x in pairwise(series) if series[x[0]] == series[x[1]]):
        units = [config.unit_of(x) or "°C" for x in (one, other)]
        if len({round(TEMPERATURE.conversion(x)[1]) for x in units}) > 1:
            yield f"{one} is read in {units[0]}, but its neighbour {other} in {units[1]}."
    if odd := [x for x in config.columns if ".." in x and x in config.quantities]:
        yield f'"{odd[0]}" is read as one name. A range of tubes is written tubes = "T{{1..9}}".'
    if capped := [
        name for name, limit in config.wall_limits.items() if _ends_near(config, name, limit)
    ]:
        yield (
            f"The range of {listed(capped)} ends less than {_LEAST_OVERHEAT:g} K above wall_limit. "
            "A reading beyond it counts as a sensor fault, so the range can hide an overheat."
        )
    yield from _bare_limits(config)
    yield from _of_the_service(config)
    for name, unit in config.units.items():
        keys_of = defaultdict(list)
        for key, sensor in _own_sensors(unit):
            if isinstance(sensor, Channel):
                keys_of[config.column_of(sensor.name)].append(key)
        for column, keys in keys_of.items():
            if len(keys) > 1:
                yield (
                    f'In units.{name}, {" and ".join(keys)} read the same signal, "{column}". '
                    "If that is a slip, a sensor is not being watched."
                )
        for key, surface in unit.surfaces.items():
            if (limit := surface.fouling_limit or 0) > _MOST_FOULING:
                yield (
                    f"units.{name}.surfaces.{key}.fouling_limit is {limit:g} m²K/W, which no "
                    f'deposit reaches. Did you mean "{limit:g} m^2*K/kW"?'
                )
            for station, slip in _own_limits(surface):
                yield f"units.{name}.surfaces.{key}.stations.{station} {slip}"
            steam = (x for x in found_in(surface, Coolant) if x.fluid == "steam" and x.metered)
            if any("pressure" not in x.model_fields_set for x in steam):
                yield (
                    f"The steam of units.{name}.surfaces.{key} has no pressure, so it is taken at "
                    "1 atm. At a higher pressure, its duty and h come out too low."
                )


def _of_the_service(config: Config) -> Iterator[str]:
    if not {"notifications", "outputs", "web"} <= vars(config).keys():
        return  # A command has loaded the plant alone.
    crews = [x.units or config.units for x in config.notifications.targets.values() if x.priorities]
    if crews and (unheard := [x for x in config.units if not any(x in units for units in crews)]):
        yield f"No notification target gets the alarms of {listed(unheard)}. Check their units."
    servers = (*config.outputs.servers.values(), config.web.enabled and config.web)
    ports = [server.address[1] for server in servers if server]
    for port in {port for port in ports if port and ports.count(port) > 1}:
        yield f"Two servers listen on port {port}. On the same address, one cannot start."


def _bare_limits(config: Config) -> Iterator[str]:
    """Who writes 12 for a channel in bar hardly means 12 Pa."""
    for name, limit in config.limits.items():
        bounds = config.bounds[name]
        for key, (number, unit) in limit.amounts.items():
            value, is_bare = getattr(bounds, key), not unit and limit.unit in (None, bounds.unit)
            if is_bare and not math.isclose(value, number, abs_tol=1e-9):
                yield (
                    f"limits.{name}.{key} is a bare number, so it is in {bounds.scale.measure.unit}"
                    f", and comes to {bounds.shown(value)}. "
                    f'Did you mean "{number:g} {bounds.scale.logged}"?'
                )


def _own_limits(surface: Surface) -> Iterator[tuple[str, str]]:
    for name, x in surface.stations.items():
        if not x.wall_warning and (surface.wall_warning or 0) >= (x.wall_limit or math.inf):
            yield (
                name,
                (
                    "gets no wall_warning alarm, because its surface's warning is not below its "
                    "own wall_limit. Give it a wall_warning of its own."
                ),
            )
        is_computed = x.coolant or (x.angle is not None and surface.wall)
        if (x.wall_limit or x.wall_warning) and x.wall_thermometer is None and not is_computed:
            yield name, "has its own limit or warning, but no wall_temperature to compare with it."


def _ends_near(config: Config, wall: str, limit: float) -> bool:
    settings = config.settings_of(wall)
    factor, zero = config.quantities[wall].conversion(settings.unit)
    return bool(settings.range and settings.range[1] * factor + zero < limit + _LEAST_OVERHEAT)


def _own_sensors(unit: Unit) -> Iterator[tuple[str, object]]:
    """The keys that each stand for a place of their own, and so cannot share a sensor."""
    for number, thermocouple in enumerate(unit.thermocouples, 1):
        yield f"temperature {number}", thermocouple
    for name, surface in unit.surfaces.items():
        for key, station in surface.stations.items():
            path = f"surfaces.{name}.stations.{key}"
            yield f"{path}.wall_temperature", station.wall_temperature
            for probe in station.capacitance.probes if station.capacitance else ():
                yield f"{path}.capacitance.probes", probe
