"""The one definition of every record, for JSON, InfluxDB, Grafana, the page and the manual."""

from edge.records.alarm import ALARM
from edge.records.channel import CHANNEL
from edge.records.definition import ZERO_CELSIUS, Field, Kind, Record
from edge.records.health import HEALTH
from edge.records.pressure import PRESSURE
from edge.records.station import STATION
from edge.records.surface import SURFACE
from edge.records.thermocouple import THERMOCOUPLE
from edge.records.unit import UNIT

KINDS = {
    kind.name: kind
    for kind in (STATION, SURFACE, PRESSURE, THERMOCOUPLE, UNIT, CHANNEL, ALARM, HEALTH)
}


def identity(record: Record) -> tuple[str | float | None, ...]:
    """Which thing a record is about: its kind, then its identifying keys."""
    return (record["kind"], *(record.get(key) for key in KINDS[record["kind"]].keys))


__all__ = [
    "ALARM",
    "CHANNEL",
    "HEALTH",
    "KINDS",
    "PRESSURE",
    "STATION",
    "SURFACE",
    "THERMOCOUPLE",
    "UNIT",
    "ZERO_CELSIUS",
    "Field",
    "Kind",
    "Record",
    "identity",
]
