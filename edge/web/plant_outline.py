"""What the page needs to know of the config and the records. It holds no secret."""

from typing import Any

from edge.alarms.lifecycle import ACTIONS, State, allows
from edge.config import Config
from edge.config.plant.bank import tubes_of
from edge.config.plant.surfaces import Surface
from edge.records import KINDS, ZERO_CELSIUS
from edge.records.labels import BANDS, label


def plant_outline(config: Config) -> dict[str, Any]:
    """The units, surfaces and stations in the config's order, and the meaning of every field."""
    return {
        "site": config.site,
        "step": config.analysis.step,
        "window": config.analysis.window,
        "display_units": config.web.display_units,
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
    wall_limit = surface.wall_limit
    return {
        "name": name,
        "shape": getattr(surface, "shape", None),
        "limits": {
            "fouling_resistance": surface.fouling_limit,
            "wall_temperature": None if wall_limit is None else wall_limit - ZERO_CELSIUS,
        },
        "condensing": bool(surface.coolant and surface.coolant.condensing),
        "tubes": tubes_of(surface),
        "stations": [
            {"name": name, "angle": station.angle, "can_shut": station.in_service is not None}
            for name, station in surface.stations.items()
        ],
    }
