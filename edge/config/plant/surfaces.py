"""The heat-transfer surfaces in a unit."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from edge.config.diagnosis import OfASurface
from edge.config.plant.coolant import Coolant, Wall
from edge.config.plant.stations import Station
from edge.config.quantities import (
    ANY_UNIT,
    MEASURED_TEMPERATURE,
    WALL_TEMPERATURE,
    Channel,
    Duration,
    Flag,
    Input,
    Quantity,
    Signal,
    Temperature,
)
from edge.config.ranges import each_once
from edge.config.section import ChosenBy, Name, Section, mistake
from edge.samples import Array

_Length = Annotated[float, Quantity("m", low=1e-5, high=2)]
_HOUR = 3600.0


def _merged(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A default table completes a sensor that the station has; it never adds a sensor."""
    merged = {key: value for key, value in defaults.items() if not isinstance(value, Mapping)}
    for key, value in own.items():
        default = defaults.get(key)
        both_tables = isinstance(value, Mapping) and isinstance(default, Mapping)
        merged[key] = {**defaults[key], **value} if both_tables else value
    return merged


def lowest(levels: Array) -> float | None:
    """Of some limits or warnings. None if none of them is set."""
    return None if np.isnan(levels).all() else float(np.nanmin(levels))


class Creep(Section):
    """The design point of a wall's creep life, from the maker's data."""

    temperature: Temperature
    """The wall temperature at which the metal lasts for `life`, at its working stress."""
    life: Annotated[float, Quantity("s", low=100 * _HOUR, high=1e7 * _HOUR)] = 100_000 * _HOUR
    """The creep life at `temperature`, such as `"100000 h"`."""
    constant: Annotated[float, Quantity("", low=10, high=50)] = 20.0
    """Larson and Miller's C."""


class Surface(Section):
    """What every surface has."""

    tubes: tuple[Name, ...] = ()
    """Wall thermocouples, such as `"10HAH21CT{001..030}"`. Each becomes a station of that name, to
    which `stations` may add keys."""
    stations: dict[Name, Station] = {}
    """The stations: the places on this surface that have sensors."""
    defaults: dict[str, Any] = {}
    """Keys shared by the stations' sensors, such as `defaults.heater.area`."""
    depends_on: tuple[Annotated[Channel, Signal(ANY_UNIT)], ...] = ()
    """Other channels that change h in normal operation. `fouling` learns their effect."""
    fouling_limit: Annotated[float | None, Quantity("m^2*K/W", positive=True, high=1)] = None
    """The fouling resistance at which the surface is due for cleaning."""
    wall_limit: Temperature | None = None
    """The wall temperature above which `hot_spot` is raised. A station may have its own."""
    wall_warning: Temperature | None = None
    """The wall temperature above which `wall_warning` is raised. It must be below `wall_limit`."""
    creep: Creep | None = None
    """Creep data. If given, each station with a wall temperature reports `life_used`."""
    wall: Wall | None = None
    """The metal wall. Used to compute wall temperatures and the wall's resistance."""
    coolant: Coolant | None = None
    """The fluid inside. If its flow is given, a station named `coolant` is added."""
    in_service: Flag = None
    """A channel that is 0 while the whole surface is shut. `hot_spot` still guards it."""
    model: str | None = None
    """The design model, from the manual's list. Each kind of unit and shape has a default."""
    emulsion_time: Duration | None = None
    """Mean contact time of the solids, for the design model. The default is 1 s. In a riser it
    depends on the regime."""
    emissivity: Annotated[float, Quantity("", low=0.01, high=1)] = 0.8
    """Emissivity of the outer surface: 0.8 for oxidized steel, down to 0.1 for bright metal."""
    surface_temperature: Annotated[Input | None, MEASURED_TEMPERATURE] = None
    """Temperature of the outer surface, for radiation. Used if no station measures it."""
    diagnosis: OfASurface = {}
    """Keys of [`[diagnosis]`](#diagnosis-settings) for this surface. They replace its unit's."""

    @cached_property
    def positions(self) -> dict[str, int]:
        """Each station's place in an array of them all."""
        return {name: position for position, name in enumerate(self.stations)}

    @property
    def limits(self) -> Array:
        """Each station's `wall_limit`, and last that of the wall between them. NaN is none."""
        own = (station.wall_limit or self.wall_limit for station in self.stations.values())
        return np.array([*own, self.wall_limit], float)

    @property
    def warnings(self) -> Array:
        """The same for `wall_warning`. The surface's is left out where a limit comes first."""
        own = (station.wall_warning or self.wall_warning for station in self.stations.values())
        warnings = np.array([*own, self.wall_warning], float)
        return np.where(warnings >= self.limits, np.nan, warnings)

    @property
    def ratings(self) -> Array:
        """The limits, or else the warnings. Which readings are possible follows from these."""
        return np.asarray(np.fmax(self.limits, self.warnings))

    @property
    def lowest_limit(self) -> float | None:
        """None if no part of it has a limit."""
        return lowest(self.limits)

    @cached_property
    def bank(self) -> dict[str, Channel]:
        """By station, the wall thermocouples of three or more tubes that can be compared.

        Stations at different angles are places around one tube, and are no bank.
        """
        alike: dict[float | None, dict[str, Channel]] = {}
        for name, station in self.stations.items():
            if isinstance(station.wall_temperature, Channel):
                alike.setdefault(station.angle, {})[name] = station.wall_temperature
        return {name: x for tubes in alike.values() if len(tubes) > 2 for name, x in tubes.items()}

    @cached_property
    def valves(self) -> list[Channel]:
        """For each circuit of the surface's coolant that can be shut, its `in_service` channel.

        Each station is one circuit. If there are more such stations than circuits, those that
        share a channel are on the same circuit.
        """
        each = [station.in_service for station in self.stations.values() if station.in_service]
        return (
            each if self.coolant and len(each) <= self.coolant.circuits else [*dict.fromkeys(each)]
        )

    @cached_property
    def is_switched(self) -> bool:
        """Whether it, or any of its tubes, can be shut."""
        return bool(self.in_service or self.valves)

    def valves_of(self, coolant: Coolant) -> list[tuple[Channel, float]]:
        """The channels that shut one of its coolants, each with its share of the circuits."""
        if coolant is self.coolant:
            own = [(valve, 1 / coolant.circuits) for valve in self.valves if coolant.metered]
        else:
            stations = (x for x in self.stations.values() if x.coolant is coolant)
            own = [(x.in_service, 1.0) for x in stations if x.in_service]
        return [(self.in_service, 1.0), *own] if self.in_service else own

    def open_share(self, coolant: Coolant, value: Callable[[Channel], Any]) -> Any:
        """Of a coolant's circuits, from the channels' values. NaN where it is unknown."""
        if not (valves := self.is_switched and self.valves_of(coolant)):
            return np.float64(1.0)
        flags = np.array([value(valve) for valve, _ in valves], float)
        left = 1 - np.array([share for _, share in valves]) @ (flags < 0.5)
        return np.where(left < 1e-9, 0.0, left + 0 * flags.sum(axis=0))[()]

    @cached_property
    def measures_contact(self) -> bool:
        """Whether any of its stations does."""
        return any(station.measures_contact for station in self.stations.values())

    @field_validator("model")
    @classmethod
    def _one_spelling(cls, name: str | None) -> str | None:
        return name and name.casefold().replace("_", "-").replace("–", "-")

    @model_validator(mode="after")
    def _the_warning_comes_first(self) -> Self:
        tables: list[Station | Surface] = [*self.stations.values(), self]
        paths = [*(f"stations.{name}." for name in self.stations), ""]
        for path, table, limit in zip(paths, tables, self.limits, strict=True):
            if (table.wall_warning or 0) >= limit:
                whose = "wall_limit" if table.wall_limit else "its surface's wall_limit"
                raise mistake(f"{path}wall_warning", f"must be below {whose}")
        return self

    @model_validator(mode="after")
    def _a_metered_coolant_is_a_station(self) -> Self:
        if self.coolant and self.wall and self.wall.heat_flux is not None:
            raise mistake("wall.heat_flux", "a surface has a fixed flux or a coolant, not both")
        if self.coolant and self.coolant.metered:
            station = self.stations.setdefault(
                "coolant", Station.model_construct(coolant=self.coolant)
            )
            if station.coolant is not self.coolant:
                raise mistake("stations.coolant", "this name is reserved for the surface's coolant")
            if len(self.valves) > self.coolant.circuits:
                raise mistake(
                    "coolant.circuits",
                    f"must be at least {len(self.valves)}, since each station that has in_service "
                    "is one of the circuits. If one valve shuts the whole surface, give "
                    "in_service on the surface.",
                )
        return self

    @model_validator(mode="before")
    @classmethod
    def _complete_the_stations(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, Mapping):
            return table
        defaults, stations = table.get("defaults", {}), table.get("stations", {})
        try:
            tubes = each_once(table.get("tubes", ()), info.context)
        except ValueError as error:
            raise mistake("tubes", str(error)) from None
        if isinstance(defaults, Mapping) and isinstance(stations, Mapping):
            Station.refuse_unknown_keys(defaults, within="defaults.")
            walls = {name: {"wall_temperature": Channel(name, WALL_TEMPERATURE)} for name in tubes}
            stations = {
                name: _merged(defaults, {**walls.get(name, {}), **own})
                if isinstance(own, Mapping)
                else own
                for name, own in {**walls, **stations}.items()
            }
        return {**table, "tubes": tubes, "stations": stations}


class RoundSurface(Surface):
    """What every kind of tube has."""

    diameter: Annotated[float, Quantity("m", low=1e-3, high=0.5)]
    """Outer diameter, without fins."""

    @model_validator(mode="after")
    def _has_a_bore(self) -> Self:
        if self.wall and 2 * self.wall.thickness >= self.diameter:
            raise mistake("wall.thickness", "must be less than half the diameter")
        return self


class Tube(RoundSurface):
    """A plain horizontal tube."""

    shape: Literal["tube"]
    arrangement: Literal["single", "array"] = "single"
    """`single` for a tube on its own, `array` for a tube in a bank."""
    horizontal_pitch: _Length | None = None
    """Distance between the centres of neighbours in a row."""
    vertical_pitch: _Length | None = None
    """Distance between rows."""

    @model_validator(mode="after")
    def _leaves_gaps(self) -> Self:
        if self.horizontal_pitch and self.horizontal_pitch <= self.diameter:
            raise mistake("horizontal_pitch", "must be more than the diameter")
        return self


class Spiral(RoundSurface):
    """A coil of spirally ridged tube."""

    shape: Literal["spiral"]
    ridges: int = Field(ge=1, le=12, strict=True)
    """Number of ridges around the tube."""
    ridge_spacing: _Length
    """Distance between neighbouring ridges."""


class FinnedTube(RoundSurface):
    """A horizontal tube with transverse fins."""

    shape: Literal["finned"]
    contact_length: _Length | None = None
    """How far the solids slide along the surface. By default it is computed from the fins."""
    fin_diameter: _Length | None = None
    """Outer diameter of the fins."""
    fin_pitch: _Length | None = None
    """Distance from one fin to the next."""
    fin_thickness: _Length | None = None
    """Thickness of a fin."""

    @model_validator(mode="after")
    def _has_fins(self) -> Self:
        if self.fin_diameter and self.fin_diameter <= self.diameter:
            raise mistake("fin_diameter", "must be more than the diameter")
        if self.fin_pitch and self.fin_thickness and self.fin_thickness >= self.fin_pitch:
            raise mistake("fin_thickness", "must be less than fin_pitch")
        return self


class ColumnWall(Surface):
    """A heated or cooled length of the column's own wall."""

    shape: Literal["wall"]
    length: Annotated[float | None, Quantity("m", low=1e-3, high=100)] = None
    """The wall's length along the flow. In a liquid bed, from its start to the thermometer."""
    a: Annotated[float | None, Quantity("", low=0, high=1e3)] = None
    """Molodtsof and Muzyka's a for this riser. The default is 3.54."""
    b: Annotated[float | None, Quantity("", low=0, high=1e3)] = None
    """Molodtsof and Muzyka's b for this riser. The default is 0.034."""

    @model_validator(mode="after")
    def _fitted_together(self) -> Self:
        if (self.a is None) != (self.b is None):
            raise mistake("a" if self.a is None else "b", "is missing. Give both a and b.")
        return self


AnySurface = Annotated[Tube | Spiral | FinnedTube | ColumnWall, ChosenBy("shape", default="tube")]
