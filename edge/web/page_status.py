"""The status as the page asks for it every second: what it already has is left out."""

import zlib
from collections import defaultdict
from typing import Any

from edge.records import CHANNEL, HEALTH, KINDS, STATION, SURFACE, UNIT, Record
from edge.records.wording import first_at_limit, outlook
from edge.web.messages import as_json
from edge.web.plant import Plant


def page_status(plant: Plant, known: str | None) -> dict[str, Any]:
    """`known` is the `state` of an earlier answer. That changes with a step or an alarm."""
    kinds: dict[str, list[Record]] = defaultdict(list)
    for record in plant.latest():
        kinds[record["kind"]].append(record)
    alarms = plant.standing()
    state = f"{zlib.crc32(as_json([kinds[UNIT.name], alarms]).encode()):x}"
    status = {
        "time": plant.now(),
        "healthy": plant.healthy(),
        "health": (health := kinds.pop(HEALTH.name, [])),
        "cut_off": _cut_off(plant, health),
        "faults": plant.demo.faults() if plant.demo else None,
        "state": state,
    }
    if state == known:
        return status
    kinds.pop(CHANNEL.name, None)
    kinds[SURFACE.name] = [_with_words(x, kinds[STATION.name]) for x in kinds[SURFACE.name]]
    tables = {kind: _columns(kind, records) for kind, records in kinds.items() if records}
    return status | {"alarms": alarms, "unjudged": plant.monitor.unjudged(), "tables": tables}


def _cut_off(plant: Plant, health: list[Record]) -> dict[str, float]:
    """By unit, the share of its sensors that only a source which is down has supplied."""
    down = {part["component"] for part in health if part["up"] is False}
    columns: dict[bool, set[str]] = defaultdict(set)
    for source, given in plant.columns_given().items():
        columns[f"source:{source}" in down] |= given
    config, lost = plant.config, columns[True] - columns[False]
    return {
        name: sum(config.column_of(x) in lost for x in sensors) / len(sensors)
        for name, unit in config.units.items()
        if lost and (sensors := config.sensors_within(unit))
    }


def _with_words(surface: Record, stations: list[Record]) -> Record:
    own = [
        x for x in stations if x["surface"] == surface["surface"] and x["unit"] == surface["unit"]
    ]
    first = first_at_limit(surface, own)
    return surface | {"first_at_limit": first, "outlook": outlook(surface, first)}


def _columns(kind: str, records: list[Record]) -> dict[str, list[Any]]:
    """Without the fields that are null throughout, and the digits that nobody sees."""
    columns = {}
    for name in records[0]:
        values = [record.get(name) for record in records]
        if values.count(None) < len(values):
            is_rounded = (field := KINDS[kind].field.get(name)) and field.can_be_averaged
            columns[name] = [x and float(f"{x:.7g}") for x in values] if is_rounded else values
    return columns
