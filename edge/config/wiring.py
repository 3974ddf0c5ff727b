"""Which channels are needed, what each measures, and which are made from others."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from edge.config.channels import ChannelSettings
from edge.config.quantities import ANY_UNIT, Channel, Quantity, quantity_in
from edge.config.section import mistake
from edge.config.spellings import gauge_unit

# A part is worked out anew each time that it is used, so shared parts multiply the work. The first
# limit leaves room for a mean of every column that a recording may have.
_MOST_PARTS, _MOST_PARTS_IN_ALL, _MOST_LEVELS = 5000, 250_000, 200
_DEFAULTS = ChannelSettings()


class Derived(NamedTuple):
    rule: str
    parts: tuple[str, ...]


class Wiring:
    """A part measures what the channel that is made from it does."""

    def __init__(
        self,
        settings: Mapping[str, ChannelSettings],
        named: list[Channel],
        lists: Iterable[object],
        limited: Iterable[str],
    ) -> None:
        self.settings = dict(settings)
        self.quantities: dict[str, Quantity] = {}
        self.derived: dict[str, Derived] = {}
        self._parts = self._parts_in_all = 0
        # One that is only compared with itself comes last, and takes what is known of its parts.
        for channel in sorted(named, key=self._is_derived_without_unit):
            self._parts = 0
            self._add(channel.name, channel.quantity, ())
        for listed in lists:
            if isinstance(listed, Channel) and listed.parts:
                self.derived[listed.name] = Derived("median", tuple(x.name for x in listed.parts))
        used = {*self.quantities, *self.derived}
        for name in limited:
            self._add_limited(name)
        self.only_limited = {*self.quantities, *self.derived} - used
        """The channels that nothing but a limit uses."""

    def with_parts(self, channel: str) -> list[str]:
        parts = self.derived[channel].parts if channel in self.derived else ()
        return [channel, *(name for part in parts for name in self.with_parts(part))]

    def _add_limited(self, name: str) -> None:
        """A limit changes nothing about a channel in use. Another measures what its unit says."""
        known, self._parts = dict(self.quantities), 0
        settings = {x: self.settings.get(x, _DEFAULTS) for x in known}
        self._add(name, quantity_in(None), ())
        self.settings |= settings
        sensors = [x for x in self.with_parts(name) if x not in self.derived]
        units = (self.settings.get(x, _DEFAULTS).unit for x in sensors)
        siblings = [known[x] for x in sensors if x in known]
        quantity = siblings[0] if siblings else quantity_in(next(filter(None, units), None))
        self.quantities |= dict.fromkeys(sensors, quantity) | known

    def _is_derived_without_unit(self, channel: Channel) -> bool:
        derived = channel.name in self.settings and self.settings[channel.name].derivation
        return bool(derived) and channel.quantity.unit == ANY_UNIT

    def _add(self, name: str, quantity: Quantity, within: tuple[str, ...]) -> None:
        own = self.settings.get(name)
        if own is None or own.derivation is None:
            self._add_supplied(name, quantity, own.unit if own else None)
            return
        rule, parts = own.derivation
        if name in within:
            raise mistake(f"channels.{name}.{rule}", "is made from itself")
        self._count(len(parts), (*within, name))
        if quantity.unit == ANY_UNIT:
            quantity = next((self.quantities[x] for x in parts if x in self.quantities), quantity)
        elif rule in ("sum", "difference") and quantity.unit == "degC":
            raise mistake(
                f"channels.{name}.{rule}", "does not give a temperature. Use mean or median."
            )
        elif rule in ("sum", "difference"):
            # In a difference the atmosphere cancels, however each part is gauged.
            absolute = quantity.absolute or (rule == "difference" and quantity.unit == "Pa")
            quantity = replace(quantity, low=-math.inf, high=math.inf, absolute=absolute)
        for part in parts:
            theirs = self.settings.get(part, _DEFAULTS)
            if own.unit and theirs.unit is None:
                self.settings[part] = theirs.model_copy(update={"unit": own.unit})
            self._add(part, quantity, (*within, name))
        self.derived[name] = Derived(rule, parts)

    def _count(self, parts: int, levels: tuple[str, ...]) -> None:
        self._parts += parts
        self._parts_in_all += parts
        each_use = "counting each use of a part"
        if len(levels) > _MOST_LEVELS:
            excess = f"is made from over {_MOST_LEVELS} levels of derived channels"
        elif self._parts > _MOST_PARTS:
            excess = f"is made from over {_MOST_PARTS:,} parts, {each_use}"
        elif self._parts_in_all > _MOST_PARTS_IN_ALL:
            excess = f"brings the derived channels to over {_MOST_PARTS_IN_ALL:,} parts, {each_use}"
        else:
            return
        raise mistake(f"channels.{levels[0]}", f"{excess}. Make it from the sensors more directly.")

    def _add_supplied(self, name: str, quantity: Quantity, written: str | None) -> None:
        known = self.quantities.get(name)
        if known is None or known.unit == ANY_UNIT:
            self.quantities[name] = quantity
        elif quantity.unit not in (known.unit, ANY_UNIT):
            both = f"in {known.unit} and in {quantity.unit}"
            raise mistake("units", f'channel "{name}" is used both {both}')
        elif (
            quantity.unit == "Pa"
            and quantity.absolute != known.absolute
            and gauge_unit(written or "")
        ):
            raise mistake(
                f"channels.{name}",
                "is used both as an absolute pressure and as a gauge pressure. "
                "Give one of the uses a channel of its own, with the same `column`.",
            )
