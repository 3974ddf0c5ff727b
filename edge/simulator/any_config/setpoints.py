"""A likely operating point for a config whose inputs are channels."""

import math
from collections.abc import Mapping

from edge.conditioning.scaling import Scaling
from edge.config import Config
from edge.config.plant.coolant import Coolant
from edge.config.plant.meters import Orifice
from edge.config.plant.stations import Station
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Channel, Input
from edge.measurement.conditions import read_conditions
from edge.measurement.inputs import finite
from edge.prediction import OperatingPoint
from models.properties import ATMOSPHERE

_ROOM = 293.15
_BED_TEMPERATURES = {"air": 343.15, "steam": 673.15}
_WARM = 333.15


class Setpoints:
    """The steady value of each channel, in SI and kelvin."""

    def __init__(self, config: Config, given: Mapping[str, float]) -> None:
        self.config, self._values = config, dict(given)
        for unit in config.units.values():
            self._choose_state(unit)
            self._choose_flows(unit)
            for surface in unit.surfaces.values():
                self._choose_surface(unit, surface)
        for channel in filter(config.quantities.__contains__, config.only_limited):
            self._choose_within_limits(channel)

    def value(self, source: Input | None) -> float | None:
        """A constant, or a channel's setpoint if it has one."""
        return self._values.get(source.name) if isinstance(source, Channel) else source

    def of(self, name: str) -> float | None:
        """A channel's setpoint, if one was chosen."""
        return self._values.get(name)

    def point(self, unit: Unit, flow: float = 1.0) -> OperatingPoint:
        """The models at the setpoints, with the reading of the unit's drive scaled."""
        driving = drive(unit)

        def value(source: Input | None) -> float | None:
            known = self.value(source)
            return known and known * flow if source is driving is not None else known

        return OperatingPoint(unit, read_conditions(unit, value))

    def suggest(self, source: Input | None, value: float) -> None:
        """Sets a channel that is not set yet, within its valid range."""
        if isinstance(source, Channel) and source.name not in self._values:
            if source.name not in self.config.derived:
                line = Scaling(self.config, source.name)
                value = value if line.low <= value <= line.high else (line.low + line.high) / 2
            self._values[source.name] = value

    def _choose_within_limits(self, name: str) -> None:
        config, quantity = self.config, self.config.quantities[name]
        # A mean of parts that are each within its limits is too.
        limited = ((config.limits[key].channel.name, x) for key, x in config.bounds.items())
        own = [
            x.kept for y, x in limited if name in config.sensors_of(y) and config.weight_of(y) == 1
        ]
        low = max((x["low"] for x in own if "low" in x), default=math.nan)
        high = min((x["high"] for x in own if "high" in x), default=math.nan)
        choices = (low + high) / 2, high - abs(high) / 20 - 1e-3, low + abs(low) / 20 + 1e-3
        self.suggest(
            Channel(name, quantity), next((x for x in choices if x == x), quantity.zero + 20)
        )

    def _choose_state(self, unit: Unit) -> None:
        bed = _BED_TEMPERATURES.get(unit.fluid, _WARM) if isinstance(unit.fluid, str) else _WARM
        for surface in unit.surfaces.values():
            for station in surface.stations.values():
                if station.heater and (held := self.value(station.heater.surface_temperature)):
                    bed = min(bed, held - 40)
        self.suggest(unit.temperature, bed)
        self.suggest(unit.pressure, ATMOSPHERE)
        self.suggest(unit.freeboard_pressure, 0.0)
        if unit.orifice:
            self.suggest(unit.orifice.temperature, bed if unit.fluid == "steam" else _ROOM)
            self.suggest(unit.orifice.pressure, 1.1 * (self.value(unit.pressure) or ATMOSPHERE))

    def _choose_flows(self, unit: Unit) -> None:
        point = self.point(unit)
        umf, terminal = point.fields["umf"] or 0.25, point.fields["terminal_velocity"] or 0.5
        velocity = {"riser": max(6, 2 * terminal), "liquid": terminal / 2, "moving": 0.01}
        self._meter(unit, _meter(unit), "velocity", velocity.get(unit.kind, umf + max(umf, 0.2)))
        if unit.kind == "riser":
            self._meter(unit, _solids(unit), "solids_flux", 50.0)
        if unit.kind == "moving":
            self._meter(unit, _solids(unit), "solids_velocity", 0.008)

    def _meter(self, unit: Unit, meter: Input | None, quantity: str, target: float) -> None:
        """Finds the reading that gives a target. Every meter is linear, or an orifice."""
        if not isinstance(meter, Channel) or meter.name in self._values:
            return
        power = 2 if unit.orifice and meter is unit.orifice.pressure_drop else 1
        reading = 1e-6  # So small that it is a possible flow in any column.
        for _ in range(3):
            self._values[meter.name] = reading
            reading *= (
                target / (finite(getattr(self.point(unit).conditions, quantity)) or target)
            ) ** power
        del self._values[meter.name]
        self.suggest(meter, reading)

    def _choose_surface(self, unit: Unit, surface: Surface) -> None:
        bed = self.value(unit.temperature) or _WARM
        if surface.wall:
            self.suggest(surface.wall.heat_flux, 5e3)
        for station in surface.stations.values():
            self._choose_station(station, bed, 15 if unit.kind == "liquid" else 30)
        for coolant in (surface.coolant, *(x.coolant for x in surface.stations.values())):
            if coolant:
                self._choose_coolant(coolant, bed)
        self.suggest(surface.surface_temperature, bed - 30)

    def _choose_station(self, station: Station, bed: float, difference: float) -> None:
        face = bed
        if gauge := station.heater or station.flux_sensor:
            self.suggest(
                gauge.surface_temperature, bed + difference * (1 if station.heater else -1)
            )
            face = self.value(gauge.surface_temperature) or bed
        if station.heater:
            self.suggest(station.heater.block_temperature, face - 4)
        self.suggest(station.wall_temperature, face)

    def _choose_coolant(self, coolant: Coolant, bed: float) -> None:
        inlet = _ROOM if bed > _ROOM + 25 else bed + 40
        if coolant.fluid == "steam":
            inlet = 723.15
        self.suggest(coolant.pressure, 4e5)
        self.suggest(coolant.inlet_temperature, inlet)
        self.suggest(coolant.outlet_temperature, (2 * inlet + bed) / 3)
        self.suggest(coolant.temperature, inlet)
        # Enough water to warm by about a third of the way to the bed.
        flow = 0.15 * (coolant.area or math.nan)
        self.suggest(coolant.mass_flow, flow)
        self.suggest(coolant.volume_flow, flow / 1000)


def drive(unit: Unit) -> Input | None:
    """The input that an operator turns to change h."""
    return _solids(unit) if unit.kind in ("riser", "moving") else _meter(unit)


def _meter(unit: Unit) -> Input | None:
    return unit.flow.pressure_drop if isinstance(unit.flow, Orifice) else unit.flow


def _solids(unit: Unit) -> Input | None:
    given = (getattr(unit, x, None) for x in ("solids_flux", "solids_velocity", "solids_flow"))
    return next((source for source in given if source is not None), None)
