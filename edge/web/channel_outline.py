"""What each recorded channel is, from the place where the config names it."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from edge.config import Config
from edge.config.quantities import ANY_UNIT, Channel

_WITHIN = {"surfaces": "surface", "stations": "station"}
_UNITS = {"degC": "°C", "kg/(m^2*s)": "kg/m²s", ANY_UNIT: ""}

_Use = tuple[Channel, dict[str, str], tuple[str, ...]]


def channel_outline(config: Config) -> list[dict[str, Any]]:
    """An entry for each use of a channel. `is_part` marks one that another is made from."""
    uses = [x for unit, table in config.units.items() for x in _uses(table, {"unit": unit}, ())]
    uses += [
        (limit.channel, {"unit": config.bounds[name].unit}, ("value",))
        for name, limit in config.limits.items()
        if limit.channel.name in config.only_limited
    ]
    return [
        {
            "channel": name,
            "place": place,
            "label": " ".join(keys).replace("_", " ").capitalize(),
            # A chart keeps 60 bar of steam apart from a bed's 70 mbar.
            "unit": "Pa abs" if channel.quantity.absolute else _unit_of(config, name),
            "is_part": name != channel.name,
        }
        for channel, place, keys in uses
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


def channel_limits(config: Config) -> dict[str, list[float]]:
    """By channel, the levels of its plain limits, in the unit of its records."""
    found: dict[str, list[float]] = {}
    for name, bounds in config.bounds.items():
        levels = found.setdefault(config.limits[name].channel.name, [])
        levels += [x - bounds.scale.kept.zero for x in bounds.kept.values()]
    return found


def _unit_of(config: Config, channel: str) -> str:
    quantity = config.quantity_of(channel)
    if quantity.unit == ANY_UNIT and channel in config.only_limited:
        own = (
            x for name, x in config.bounds.items() if config.limits[name].channel.name == channel
        )
        return next((x.scale.label for x in own), config.unit_of(channel) or "")
    unit = _UNITS.get(quantity.unit, quantity.unit.replace("^2", "²").replace("^3", "³"))
    return f"N{unit}" if quantity.conditions == "normal" else unit
