"""Works out whose each limit is, and what its numbers mean on its channel."""

from __future__ import annotations

from typing import TYPE_CHECKING

from edge.config.limits import Amount, Bounds, Limit, Scale
from edge.config.quantities import ANY_UNIT, is_a_unit, quantity_in
from edge.config.section import mistake
from edge.errors import suggestion

if TYPE_CHECKING:
    from edge.config.root import Config


def bounds_of(config: Config) -> dict[str, Bounds]:
    """By limit. Raises a mistake rather than guess at a unit."""
    if not config.limits:
        return {}
    readers = {name: set(config.channels_within(unit)) for name, unit in config.units.items()}
    amounts = {name: _with_units(config, name, x) for name, x in config.limits.items()}
    stated: dict[str, str] = {}
    for name, limit in config.limits.items():
        for key, (_, unit) in amounts[name].items():
            if unit and key != "deadband":
                stated.setdefault(limit.channel.name, unit)
    found = {}
    for name, limit in config.limits.items():
        channel = limit.channel.name
        scale = _scale(config, f"limits.{name}.channel", channel, stated.get(channel))
        owners = [
            unit for x in config.with_parts(channel) for unit in readers if x in readers[unit]
        ]
        found[name] = Bounds.of(name, amounts[name], _owner(config, name, limit, owners), scale)
    return found


def _with_units(config: Config, name: str, limit: Limit) -> dict[str, Amount]:
    """`unit` is the name of one of the plant's units, or else a unit of measure."""
    if limit.unit is None or limit.unit in config.units:
        return limit.amounts
    if limit.unit != config.unit_of(limit.channel.name) and not is_a_unit(limit.unit):
        raise mistake(
            f"limits.{name}.unit",
            f'"{limit.unit}" is neither one of the [units] nor a unit of measure. '
            f"{suggestion(limit.unit, config.units)}",
        )
    return {key: Amount(x.number, x.unit or limit.unit) for key, x in limit.amounts.items()}


def _owner(config: Config, name: str, limit: Limit, readers: list[str]) -> str:
    if limit.unit in config.units:
        return limit.unit
    if readers or len(config.units) == 1:
        return (readers or list(config.units))[0]
    remedy = suggestion("", config.units) if config.units else "Add a [units.NAME] with its kind."
    raise mistake(
        f"limits.{name}.unit",
        f'must say whose alarm this is, since no unit reads "{limit.channel.name}". {remedy}',
    )


def _scale(config: Config, key: str, channel: str, stated: str | None) -> Scale:
    """`stated` is the unit in which its limits are written."""
    kept, logged = config.quantity_of(channel), config.unit_of(channel)
    if kept.unit == ANY_UNIT:
        if len({config.unit_of(x) for x in config.sensors_of(channel)} - {None}) > 1:
            raise mistake(key, f'the parts of "{channel}" are in units that cannot be converted')
        measure = quantity_in(stated)
        if not logged and measure.conversion(stated) != measure.conversion(None):
            raise mistake(
                key,
                f'nothing says whether "{channel}" is logged in {stated} or in {measure.unit}. '
                "Give it a unit in [channels].",
            )
        logged = logged or stated
    scale = Scale(kept, logged, config.weight_of(channel) == 0)
    if scale.measure.zero and config.weight_of(channel) != 1:
        raise mistake(key, f'"{channel}" is neither a temperature nor a difference of two')
    return scale
