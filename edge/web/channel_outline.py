"""What each recorded channel is, from the place where the config names it."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from edge.config import Config
from edge.config.quantities import ANY_UNIT, Channel, Quantity

_WITHIN = {"surfaces": "surface", "stations": "station"}
_UNITS = {"degC": "°C", "kg/(m^2*s)": "kg/m²s", ANY_UNIT: ""}

_Use = tuple[Channel, dict[str, str], tuple[str, ...]]


def channel_outline(config: Config) -> list[dict[str, Any]]:
    """An entry for each use of a channel. `is_part` marks one that another is made from."""
    return [
        {
            "channel": name,
            "place": place,
            "label": " ".join(keys).replace("_", " ").capitalize(),
            # A chart keeps 60 bar of steam apart from a bed's 70 mbar.
            "unit": "Pa abs" if channel.quantity.absolute else _unit_of(config.quantity_of(name)),
            "is_part": name != channel.name,
        }
        for unit, table in config.units.items()
        for channel, place, keys in _uses(table, {"unit": unit}, ())
        for name in dict.fromkeys(config.with_parts(channel.name))
        if name in config.recorded_channels
    ]


def _uses(value: object, place: dict[str, str], keys: tuple[str, ...]) -> Iterator[_Use]:
    if isinstance(value, Channel):
        yield value, place, keys
    elif isinstance(value, BaseModel):
        for key in type(value).model_fields:
            yield from _uses(getattr(value, key), place, (*keys, key))
    elif isinstance(value, dict):
        within = _WITHIN.get(keys[-1])
        for name, item in value.items():
            yield from (
                _uses(item, place | {within: name}, ()) if within else _uses(item, place, keys)
            )
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _uses(item, place, keys)


def _unit_of(quantity: Quantity) -> str:
    unit = _UNITS.get(quantity.unit, quantity.unit.replace("^2", "²").replace("^3", "³"))
    return f"N{unit}" if quantity.conditions == "normal" else unit
