"""The points that a config offers to the control room: its records' fields, and its alarms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from edge.config.alarms import Alarms
from edge.config.section import mistake
from edge.errors import suggestion
from edge.records import ALARM, HEALTH, PRESSURE, STATION, SURFACE, THERMOCOUPLE, UNIT, Field, Kind

if TYPE_CHECKING:
    from edge.config.root import Config

NAMESPACE = "urn:bedwatch"
HIGHEST_COUNT = 999_999  # A float32 holds it exactly, and so does a display of six digits.

# A bank has up to a thousand stations that have only a wall, and so no value in the earlier fields.
_OF_A_WALL = STATION.fields[STATION.fields.index(STATION.field["wall_temperature"]) :]
SILENCED = Field(
    "silenced", "", "1 while an alarm or a place of this unit is shelved or out of service", bool
)
_LIMIT = Field("limit", "", "1 while the alarm of this limit is active and not silenced", bool)


class Point(NamedTuple):
    """One field of one thing. For an alarm, the field has the alarm's name."""

    path: str
    kind: Kind
    place: tuple[str, ...]
    """The thing's names, from its unit on. There are none for the whole service."""
    field: Field


HEARTBEAT = Point(
    "heartbeat",
    HEALTH,
    (),
    Field("heartbeat", "", f"Counts closed steps. After {HIGHEST_COUNT} comes 1.", int),
)


def points(config: Config) -> Iterator[Point]:
    """Every point, whether or not an output offers it."""
    alarms, of_the_service = config.alarms.names(), Alarms().names()
    yield HEARTBEAT
    yield from _of_alarms((), alarms)
    for name, unit in config.units.items():
        yield from _of_alarms((name,), [x for x in alarms if x not in of_the_service])
        yield Point(f"{name}/silenced", ALARM, (name,), SILENCED)
        for limit in (x for x, bounds in config.bounds.items() if bounds.unit == name):
            yield Point(f"{name}/limits/{limit}", ALARM, (name, limit), _LIMIT)
        yield from _of(UNIT, name)
        for tap in unit.pressure_signals:
            yield from _of(PRESSURE, name, tap)
        for channel in unit.thermocouples:
            yield from _of(THERMOCOUPLE, name, channel.name)
        for surface_name, surface in unit.surfaces.items():
            yield from _of(SURFACE, name, surface_name)
            for station_name, station in surface.stations.items():
                is_gauged = station.measures_h or station.measures_contact
                each = _of(STATION, name, surface_name, station_name)
                yield from (x for x in each if is_gauged or x.field in _OF_A_WALL)


def _of(kind: Kind, *place: str) -> Iterator[Point]:
    return (Point("/".join((*place, field.name)), kind, place, field) for field in kind.fields)


def _of_alarms(place: tuple[str, ...], names: list[str]) -> Iterator[Point]:
    where = "this unit" if place else "the whole plant"
    for name in names:
        meaning = f"1 while any {name} alarm is active and not silenced in {where}"
        yield Point(
            "/".join((*place, "alarms", name)), ALARM, place, Field(name, "", meaning, bool)
        )


def ambiguity(config: Config, among: set[str] | None = None) -> str | None:
    """What is wrong, if two things would give a point the same path."""
    counts = Counter(x.path for x in points(config) if among is None or x.path in among)
    for path in (path for path, count in counts.items() if count > 1):
        owners = (
            f'the {x.kind.name} "{x.field.name if x.kind is ALARM else x.place[-1]}"'
            for x in points(config)
            if x.path == path
        )
        return f'the point "{path}" would belong to {" and to ".join(owners)}. Rename one.'
    return None


def check_points(config: Config) -> None:
    """Raises a mistake if an output could not offer its points."""
    opcua, modbus = config.outputs.opcua, config.outputs.modbus
    if not config.units:  # A command may have loaded the outputs without the plant.
        return
    if opcua and (trouble := ambiguity(config)):
        raise mistake("outputs.opcua", trouble)
    if not modbus:
        return
    if trouble := ambiguity(config, set(modbus.registers.values())):
        raise mistake("outputs.modbus.registers", trouble)
    fields = {x.path: x.field for x in points(config)}
    for address, path in modbus.registers.items():
        key = f"outputs.modbus.registers.{address}"
        if path not in fields:
            hint = suggestion(path, fields)
            hint = f"{hint} " * hint.startswith("Did")
            raise mistake(key, f'there is no point "{path}". {hint}`bedwatch points` lists them.')
        if not fits_a_register(fields[path]):
            what = "a date" if fields[path].unit == "time" else "text"
            raise mistake(key, f'"{path}" is {what}, which a float32 cannot hold. OPC UA has it.')


def fits_a_register(field: Field) -> bool:
    """As a float32, a date would be rounded to two minutes."""
    return field.type is not str and field.unit != "time"
