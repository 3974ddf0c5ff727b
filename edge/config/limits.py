"""The `[limits]` table."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from edge.config.alarms import Priority
from edge.config.quantities import ANY_UNIT, Channel, Quantity, Signal, number_and_unit, quantity_in
from edge.config.section import Name, Section, mistake
from edge.config.spellings import is_absolute
from edge.text import one_line


class Amount(NamedTuple):
    """A number as it was written. What it measures is known only from its channel."""

    number: float
    unit: str | None


def _amount(written: object) -> Amount:
    parts = number_and_unit(str(written)) if isinstance(written, int | float | str) else None
    if not (parts and math.isfinite(parts[0])):
        raise ValueError('needs a number, or a string with its unit such as "540 degC"')
    return Amount(*parts)


_Written = Annotated[Amount | None, PlainValidator(_amount)]


class Limit(Section):
    """A plain limit on any channel. The alarm is `limit`."""

    channel: Annotated[Channel, Signal(ANY_UNIT)]
    """The channel to watch. No unit needs to use it."""
    high: _Written = None
    """The alarm is raised above this. A bare number is in SI or °C, or else in the channel's own
    unit if that is one such as ppm or %."""
    low: _Written = None
    """The alarm is raised below this."""
    deadband: _Written = None
    """How far the value must be back inside the limit for the alarm to clear. The default is 0."""
    unit: Name | None = None
    """The `[units.NAME]` whose alarm it is. The default is the first that reads the channel, or
    the only one. A unit of measure in its place is the unit of this limit's bare numbers."""
    priority: Priority | None = None
    """The default is that of `[alarms.limit]`."""
    action: Annotated[str, Field(max_length=500), AfterValidator(one_line)] = ""
    """What the operator should do."""

    @property
    def amounts(self) -> dict[str, Amount]:
        """Those that are given, by key."""
        each = {"low": self.low, "high": self.high, "deadband": self.deadband}
        return {key: amount for key, amount in each.items() if amount}

    @model_validator(mode="after")
    def _has_a_level(self) -> Self:
        if not (self.high or self.low):
            raise mistake("high", "is missing. Give high, low or both.")
        return self


class Scale(NamedTuple):
    """How one channel's values are kept, and how the plant logs them."""

    kept: Quantity
    logged: str | None
    is_difference: bool

    @property
    def measure(self) -> Quantity:
        """What it measures, even if its values are kept as they are logged."""
        known = quantity_in(self.logged) if self.kept.unit == ANY_UNIT else self.kept
        return known.of_a_difference if self.is_difference else known

    @property
    def label(self) -> str:
        unit = self.logged or self.kept.unit
        if (
            self.is_difference
            and self.measure.unit == "K"
            and self.measure.conversion(unit)[0] == 1
        ):
            return "K"
        return {ANY_UNIT: "", "degC": "°C", "degF": "°F"}.get(unit, unit)

    def as_logged(self, amount: Amount, is_difference: bool) -> float:
        """Raises ValueError if its unit does not suit the channel."""
        measure, logged, (number, unit) = self.measure, self.logged, amount
        if measure.unit == ANY_UNIT:
            if unit and unit.casefold().split() != (logged or "").casefold().split():
                own = f"is logged in {logged}" if logged else "has no unit in [channels]"
                raise ValueError(f'"{unit}" cannot be converted, because the channel {own}')
            return number
        if not self.is_difference and any(map(is_absolute, (unit, logged))):
            measure = replace(measure, absolute=True)
        (factor, zero), (own_factor, own_zero) = map(measure.conversion, (unit, logged))
        return (number * factor + (zero - own_zero) * (not is_difference)) / own_factor


class Bounds(NamedTuple):
    """A limit in the unit that the plant logs its channel in. A side without one is infinite."""

    unit: str
    """The plant's unit."""
    scale: Scale
    low: float
    high: float
    deadband: float

    @classmethod
    def of(cls, name: str, amounts: Mapping[str, Amount], unit: str, scale: Scale) -> Self:
        values = {"low": -math.inf, "high": math.inf, "deadband": 0.0}
        for key, amount in amounts.items():
            try:
                values[key] = scale.as_logged(amount, key == "deadband")
            except ValueError as error:
                raise mistake(f"limits.{name}.{key}", str(error)) from None
        bounds = cls(unit, scale, **values)
        if bounds.low >= bounds.high:
            raise mistake(f"limits.{name}.low", "must be below high")
        if not 0 <= bounds.deadband < (bounds.high - bounds.low) / 2:
            raise mistake(
                f"limits.{name}.deadband",
                "cannot be negative, or reach half the way from low to high, which are "
                f"{bounds.shown(bounds.low)} and {bounds.shown(bounds.high)}. "
                "A number without a unit is in SI.",
            )
        return bounds

    @property
    def line(self) -> tuple[float, float]:
        """The factor and the offset that turn a logged value into the one that is kept."""
        return self.scale.kept.conversion(self.scale.logged)

    @property
    def kept(self) -> dict[str, float]:
        """Its `low` and `high` where it has them, as the channel's values are kept."""
        (factor, zero), sides = self.line, {"low": self.low, "high": self.high}
        return {side: x * factor + zero for side, x in sides.items() if math.isfinite(x)}

    def shown(self, value: float) -> str:
        """Such as "12.5 barg"."""
        return f"{float(f'{value:.5g}'):z.12g} {self.scale.label}".strip()
