"""A config with some of its inputs set by hand, for the models to be evaluated alone."""

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_args

import numpy as np

from edge.conditioning.derived import RULES
from edge.config import Config
from edge.config.plant.units import FLOW_KEYS, Unit
from edge.config.quantities import Channel, Input, Quantity, number_and_unit
from edge.config.section import Section
from edge.config_file import parse_config
from edge.errors import InputError, suggestion
from edge.measurement.conditions import read_conditions
from edge.measurement.inputs import finite
from edge.prediction.choice import Choice, choose_model
from edge.prediction.point import OperatingPoint

# Setting one of a group replaces whichever of them the config has.
_ALTERNATIVES = (
    FLOW_KEYS,
    ("solids_flow", "solids_flux", "solids_velocity"),
    ("diameter", "sieve"),
)


class DesignPoint:
    """A key is a channel, a path in every unit that has it, or a path after one unit's name.

    For example `t_bed`, `velocity`, `particles.diameter` or `bed1.surfaces.tube1.diameter`.
    """

    def __init__(
        self,
        table: Mapping[str, Any],
        path: Path,
        channels: Mapping[str, float] | None = None,
        written: Config | None = None,
    ) -> None:
        self._table = {key: table[key] for key in ("channels", "units") if key in table}
        self._path, self._channels = path, dict(channels or {})
        self.config: Config = parse_config(self._table, path)
        self._written = written or self.config

    def set(self, key: str, written: str | float) -> "DesignPoint":
        """Another point, with a value written as it would be in the config."""
        if key in self.config.rows:
            value = self.parse(key, written)
            return DesignPoint(
                self._table, self._path, {**self._channels, key: value}, self._written
            )
        table, places = copy.deepcopy(self._table), self._places(key)
        for name, path in places:
            parent = table["units"][name]
            for step in path[:-1]:
                # A fluid that was named by its preset becomes a table that names it.
                held = parent.get(step, {})
                parent[step] = parent = held if isinstance(held, dict) else {"preset": held}
            for group in _ALTERNATIVES:
                for other in group if path[-1] in group else ():
                    parent.pop(other, None)
            parent[path[-1]] = _as_toml(written)
        changed = DesignPoint(table, self._path, self._channels, self._written)
        for name, path in places:
            if isinstance(_table_at(changed.config.units[name], path), Channel):
                raise InputError(f'"{written}" is not a number')
        return changed

    def quantity(self, key: str) -> Quantity:
        """What a key measures."""
        if key in self.config.quantities:
            return self.config.quantities[key]
        if key in self.config.derived:
            named = (x for unit in self.config.units.values() for x in unit.channels_named())
            own = next((channel.quantity for channel in named if channel.name == key), None)
            return own or self.quantity(self.config.derived[key].parts[0])
        name, path = self._places(key)[0]
        parent = _table_at(self.config.units[name], path[:-1])
        assert isinstance(parent, Section)
        field = type(parent).model_fields[path[-1]]
        for quantity in _quantities((*field.metadata, field.annotation)):
            return quantity
        raise InputError(f"{key} is not a quantity that can vary")

    def parse(self, key: str, written: str | float) -> float:
        """A value of a key, in SI and kelvin."""
        self._refuse_doubtful_unit(key, written)
        try:
            value = self.quantity(key).parse(written)
        except ValueError as error:
            raise InputError(str(error)) from None
        if isinstance(value, Channel):
            raise InputError(f'"{written}" is not a number')
        return value

    def units_with(self, key: str) -> list[str]:
        """The units that a key bears on."""
        if key not in self.config.rows:
            return [name for name, _ in self._places(key)]
        return [name for name in self.config.units if key in self.config.channels_of(name)]

    def value(self, source: Input | None) -> float | None:
        """A constant, or what a channel was set to, or what its parts make."""
        return finite(self._channel(source.name)) if isinstance(source, Channel) else source

    def choice(self, name: str, surface: str) -> Choice:
        """A surface's model. A value for a measured temperature is a reading, and changes none."""
        unit, written = self.config.units[name], self._written.units[name].temperature
        if not isinstance(written, int | float | None):
            unit = unit.model_copy(update={"temperature": written})
        return choose_model(unit, surface)

    def operating_point(self, name: str) -> OperatingPoint:
        unit = self.config.units[name]
        return OperatingPoint(unit, read_conditions(unit, self.value))

    def wall_temperature(self, name: str, surface: str) -> float | None:
        """The mean of what a surface's stations are held at."""
        known = [
            temperature
            for station in self.config.units[name].surfaces[surface].stations.values()
            for gauge in [station.heater or station.flux_sensor]
            if (temperature := self.value(gauge.surface_temperature if gauge else None))
        ]
        return sum(known) / len(known) if known else None

    def unset(self, name: str) -> list[str]:
        """The keys that a unit's models read from channels which have not been set."""
        unit = self.config.units[name]
        flow = "solids_velocity" if unit.kind == "moving" else "velocity"
        conditions = self.operating_point(name).conditions
        keys = ["temperature", "pressure", flow, *["solids_flux"] * (unit.kind == "riser")]
        return [key for key in keys if math.isnan(getattr(conditions, key))]

    def _channel(self, name: str) -> float:
        if name in self._channels or name not in self.config.derived:
            return self._channels.get(name, math.nan)
        rule, parts = self.config.derived[name]
        return float(RULES[rule](np.array([self._channel(part) for part in parts])))

    def _refuse_doubtful_unit(self, key: str, written: str | float) -> None:
        """Who types a number for a channel in m³/h hardly means m³/s."""
        logged = self.config.unit_of(key)
        parts = number_and_unit(written) if isinstance(written, str) else None
        if not logged or not parts or parts[1]:
            return
        quantity = self.quantity(key)
        differs = quantity.conversion(logged) != quantity.conversion(None)
        if differs and parts[0] + quantity.zero:
            raise InputError(
                f"a bare number is in {quantity.unit}, but {key} is logged in {logged}. "
                f'Write the unit, as in "{parts[0]:g} {logged}".'
            )

    def _places(self, key: str) -> list[tuple[str, list[str]]]:
        units, rest = self.config.units, key.removeprefix("units.")
        for name in units:
            if rest.startswith(f"{name}."):
                units, rest = {name: units[name]}, rest.removeprefix(f"{name}.")
                break
        path = rest.split(".")
        places = [(name, path) for name, unit in units.items() if _has(unit, path)]
        if not places:
            known = {*self.config.rows, *(x for unit in units.values() for x in _keys(unit))}
            raise InputError(
                f'"{key}" is no channel and no key of a unit. {suggestion(rest, known)}'
            )
        return places


def _has(unit: Unit, path: list[str]) -> bool:
    if unit.kind == "moving" and path[0] in FLOW_KEYS:
        return False
    parent = _table_at(unit, path[:-1])
    return isinstance(parent, Section) and path[-1] in type(parent).model_fields


def _table_at(table: Any, path: list[str]) -> object:
    for step in path:
        table = dict(table).get(step) if isinstance(table, Section | dict) else None
    return table


def _keys(table: Section | dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in dict(table).items():
        if not isinstance(value, Section | dict):
            yield prefix + key
        elif key not in ("stations", "defaults", "taps"):
            yield from _keys(value, f"{prefix}{key}.")


def _quantities(annotations: tuple[Any, ...]) -> Iterator[Quantity]:
    for annotation in annotations:
        if isinstance(annotation, Quantity):
            yield annotation
        else:
            yield from _quantities(get_args(annotation))


def _as_toml(written: str | float) -> str | float:
    if isinstance(written, str):
        with suppress(ValueError):
            return int(written) if len(written) < 10 else written
    return written
