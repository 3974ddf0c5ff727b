"""What the page needs to know of the config and the records. It holds no secret."""

from typing import Any

from edge.alarms.lifecycle import ACTIONS, State, allows
from edge.config import Config
from edge.config.plant.bank import tubes_of
from edge.config.plant.surfaces import Surface
from edge.measurement.inputs import finite
from edge.records import KINDS, ZERO_CELSIUS, outage
from edge.records.labels import BANDS, label
from edge.text import TIME_UNITS
from edge.web.channel_outline import channel_limits, channel_outline


def plant_outline(config: Config) -> dict[str, Any]:
    """The units, surfaces and stations in the config's order, and the meaning of every field."""
    zone = config.recording.zone
    offset = zone.utcoffset(None) if zone else None  # Only a fixed zone has one without a date.
    return {
        "site": config.site,
        "step": config.analysis.step,
        "window": config.analysis.window,
        "display_units": config.web.display_units,
        "time_zone": zone
        and {"name": str(zone), "offset": None if offset is None else offset.total_seconds()},
        "time_units": TIME_UNITS,
        "channels": channel_outline(config),
        "channel_limits": channel_limits(config),
        "descriptions": config.descriptions,
        "outage_columns": [column._asdict() for column in outage.COLUMNS],
        "shelve_for": config.alarms.shelve_for,
        "longest_shelve": config.alarms.longest_shelve,
        "alarm_actions": {
            state: [name for name, event in ACTIONS.items() if allows(state, event)]
            for state in State
        },
        "units": [
            {
                "name": name,
                "kind": unit.kind,
                "water_balance": unit.water_balance is not None,
                "surfaces": [_surface(*item) for item in unit.surfaces.items()],
            }
            for name, unit in config.units.items()
        ],
        "kinds": {
            kind.name: {
                "keys": kind.keys,
                "fields": {
                    field.name: {
                        "label": label(field.name),
                        "unit": field.unit,
                        "meaning": field.meaning,
                        "type": field.type.__name__,
                        "band": BANDS.get(field.name),
                    }
                    for field in kind.fields
                },
            }
            for kind in KINDS.values()
        },
    }


def _surface(name: str, surface: Surface) -> dict[str, Any]:
    limits, warnings = (
        [finite(x - ZERO_CELSIUS) for x in levels] for levels in (surface.limits, surface.warnings)
    )
    return {
        "name": name,
        "shape": getattr(surface, "shape", None),
        "limits": {"fouling_resistance": surface.fouling_limit, "wall_temperature": limits[-1]},
        "warnings": {"wall_temperature": warnings[-1]},
        # Only the stations that differ from the surface, since a bank may have hundreds.
        "own": {
            station: {"limits": {"wall_temperature": x}, "warnings": {"wall_temperature": y}}
            for station, x, y in zip(surface.stations, limits, warnings, strict=False)
            if (x, y) != (limits[-1], warnings[-1])
        },
        "condensing": bool(surface.coolant and surface.coolant.condensing),
        "tubes": tubes_of(surface),
        "stations": [
            {"name": name, "angle": station.angle, "can_shut": station.in_service is not None}
            for name, station in surface.stations.items()
        ],
    }
