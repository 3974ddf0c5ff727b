"""Numbers with units, and the channels that may stand in for them."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any

from pydantic_core import CoreSchema, core_schema

from edge.config.ranges import Context, each_once, has_range
from edge.config.spellings import (
    Conditions,
    conditions_of,
    gauge_unit,
    hint_for,
    is_absolute,
    spelled_for_pint,
)
from edge.config.usual_units import USUAL_CONVERSIONS
from edge.records import ZERO_CELSIUS

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.S)
# No unit has a number of two digits after a letter, as 10TI104 and 10 HAH 21 CT 001 have.
_TAG = re.compile(r"[^,]*?[A-Za-z][-.:/ ]?\d\d")
# A sign, a fraction, a degree or a space after the number shows that a quantity was meant.
_MEANT_AS_QUANTITY = re.compile(r"[-+.].*|\d+(\s|[.,/]\d|[eE][-+]?\d+\s|°|[a-z]+\d?/)[^_]*", re.S)
# Unit expressions are arithmetic to pint: these bounds keep "m^9^9^9" from being worked out.
_LONGEST_UNIT = 60
_TOWER = re.compile(r"(\^|\*\*)[^A-Za-z]*(\^|\*\*)|(\^|\*\*)\W*\d{3}")
_ATMOSPHERE = 101325.0
_TRACES = ("ppm", "ppmv", "ppmvd", "ppb")


@dataclass(frozen=True, slots=True)
class Channel:
    """A channel named where a measured value can stand, and what that place expects of it."""

    name: str
    quantity: "Quantity"
    parts: tuple["Channel", ...] = ()
    """Where a list of channels was given: this one is their median."""


Input = float | Channel
"""A constant in SI and kelvin, or the channel that measures it."""


def number_and_unit(written: str) -> tuple[float, str | None] | None:
    """The two parts of a text such as "2 mm", or None if it starts with no number."""
    match = _NUMBER_AND_UNIT.fullmatch(written)
    return (float(match[1]), match[2] or None) if match else None


class _UnknownUnitError(ValueError):
    """What follows a number is no unit at all."""


@cache
def _registry() -> Any:
    import pint  # Half a second, which a config with usual units need not pay.

    return pint.UnitRegistry()


@dataclass(frozen=True, slots=True)
class Quantity:
    """Marks a config key as a physical quantity: `Annotated[float, Quantity("m", low=0)]`.

    `unit` is the SI unit that the value is kept in. "degC" marks a temperature, which is
    written in °C and kept in kelvin; "K" marks a difference. The limits are in the units that
    a bare number has. With `measured`, the key may name a channel, whose samples are then held
    to the same limits. With `conditions`, the unit of a flow may not state the other ones.
    With `absolute`, the atmosphere is added to a pressure whose unit says gauge.
    """

    unit: str
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False
    measured: bool = False
    conditions: Conditions | None = None
    absolute: bool = False

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(lambda x, i: self.parse(x, i.context))

    @property
    def zero(self) -> float:
        """What to add to a bare number to get the value that is kept."""
        return ZERO_CELSIUS if self.unit == "degC" else 0.0

    @property
    def of_a_difference(self) -> "Quantity":
        """The zero of a temperature and the atmosphere both cancel in one."""
        return Quantity("K") if self.unit == "degC" else replace(self, absolute=False)

    def conversion(self, unit: str | None) -> tuple[float, float]:
        """The factor and offset that turn a value in `unit` into the value that is kept."""
        if unit is None or self.unit in (unit, ANY_UNIT):
            return 1.0, self.zero
        if self.unit == "Pa" and (plain := gauge_unit(unit)):
            return self.conversion(plain)[0], _ATMOSPHERE if self.absolute else 0.0
        if len(unit) > _LONGEST_UNIT or _TOWER.search(spelled_for_pint(unit)):
            raise _UnknownUnitError(f'"{unit[:_LONGEST_UNIT]}" is not a unit')
        if self.conditions and (stated := conditions_of(unit)) not in (None, self.conditions):
            key = "normal_flow" if stated == "normal" else "volume_flow"
            raise ValueError(
                f'"{unit}" is a flow at {stated} conditions, and this needs {self.conditions} '
                f"ones. Give it as a unit's {key}, or give a mass_flow."
            )
        if usual := USUAL_CONVERSIONS.get((unit, self.unit)):
            return usual
        try:
            units = _registry().parse_units(spelled_for_pint(unit))
        except Exception:  # pint's parser raises many kinds
            raise _UnknownUnitError(
                f'"{unit}" is not a unit that Bedwatch knows.{hint_for(unit)} '
                f"Use one that converts to {self.unit or 'a plain number'}."
            ) from None
        target = "K" if self.unit == "degC" else self.unit
        try:
            zero, one = (_registry().Quantity(x, units).to(target).magnitude for x in (0.0, 1.0))
        except (TypeError, AssertionError):  # The second is for a unit such as "kPa dB".
            raise ValueError(
                f'"{unit}" has the wrong dimension: '
                f"this needs a unit that converts to {self.unit or 'a plain number'}."
                f"{hint_for(unit)}"
            ) from None
        return one - zero, zero if self.unit == "degC" else 0.0

    def parse(self, written: object, context: Context = None) -> Input:
        """The value of a key as the user wrote it."""
        if isinstance(written, Channel):
            return written
        if isinstance(written, bool) or not isinstance(written, int | float | str):
            also = " or a channel's name" if self.measured else ""
            raise ValueError(f'needs a number, or a string with its unit such as "2 mm"{also}')
        unit = None
        if not isinstance(written, str):
            number = float(str(written))  # An integer too large for a float becomes infinite.
        elif self.measured and written in (context or {}).get("channels", ()):
            return Channel(written, self)
        elif (parts := number_and_unit(written)) and not (
            self.measured and _TAG.match(parts[1] or "")
        ):
            number, unit = parts
        elif self.measured and written.strip():
            return Channel(written, self)
        else:
            raise ValueError(f'"{written}" is not a number, and a channel cannot be used here')
        if not math.isfinite(number):
            raise ValueError("needs a finite number")
        try:
            factor, offset = self.conversion(unit)
        except ValueError as error:
            if not self.measured:
                raise
            text = str(written)
            if isinstance(error, _UnknownUnitError) and not _MEANT_AS_QUANTITY.fullmatch(
                text.strip()
            ):
                return Channel(text, self)
            entry = f'"{text[:_LONGEST_UNIT]}" = {{}}'
            raise ValueError(
                f"{error} If it is a channel, write {entry} under [channels]."
            ) from None
        value = number * factor + offset
        self._check(value - self.zero, bare=unit is None)
        return value

    def _check(self, value: float, bare: bool) -> None:
        if self.positive and value <= 0:
            raise ValueError("must be above zero")
        if self.low - 1e-9 * abs(self.low) <= value <= self.high + 1e-9 * abs(self.high):
            return
        unit = f" {self.unit}".rstrip()
        limit = f"at least {self.low:g}" if value < self.low else f"at most {self.high:g}"
        hint = ""
        if bare and self.unit:
            example = ', as in "0.8 mm"' if self.unit == "m" else ""
            hint = f" A bare number is in {self.unit}; for another unit, write it out{example}."
        raise ValueError(f"{value:g}{unit} is not possible: it must be {limit}{unit}.{hint}")


@dataclass(frozen=True, slots=True)
class Signal:
    """Marks a config key that must name a channel: `Annotated[Channel, Signal("V")]`."""

    unit: str

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self._parse)

    def _parse(self, written: object) -> Channel:
        if not isinstance(written, str) or not written.strip():
            hint = ". To add several, make a channel with `sum` under [channels]."
            raise ValueError("needs the name of a channel" + hint * isinstance(written, list))
        return Channel(written, Quantity(self.unit, measured=True))


@dataclass(frozen=True, slots=True)
class OneOrMany:
    """Lets a key that may name a channel also take a list of channels."""

    quantity: Quantity

    def __get_pydantic_core_schema__(self, source: object, handler: object) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self._parse)

    def _parse(self, written: object, info: core_schema.ValidationInfo) -> Input:
        items = written if isinstance(written, list | tuple) else [written]
        single = [x for x in items if not (isinstance(x, str) and has_range(x))]
        parsed = [self.quantity.parse(x, info.context) for x in single]
        if parsed and items is not written:
            return parsed[0]
        if not items or not all(isinstance(x, Channel) for x in parsed):
            raise ValueError("a list needs the names of channels, each of them once")
        parts = tuple(Channel(name, self.quantity) for name in each_once(items, info.context))
        name = f"median of {', '.join(part.name for part in parts)}"
        return Channel(name, self.quantity, parts) if parts[1:] else parts[0]


ANY_UNIT = "any"
"""The unit of a channel that is only compared with itself, so that it is never converted."""

TEMPERATURE = Quantity("degC", low=-200, high=2000)
MEASURED_TEMPERATURE = Quantity("degC", low=-200, high=2000, measured=True)
# A burnt-out type K thermocouple reads 1370 or 1372 °C, at which a steel wall would be melting.
WALL_TEMPERATURE = Quantity("degC", low=-200, high=1369, measured=True)
FURTHEST_OVERHEAT = 500.0
"""However high a wall's limit is, a reading up to so many kelvin above it is possible."""
NORMAL_FLOW = Quantity("m^3/s", measured=True, conditions="normal")
ACTUAL_FLOW = Quantity("m^3/s", measured=True, conditions="actual")

_PLAIN = ("Pa", "kg/s", "m^3/s", "m/s", "m", "W", "V", "A")
_USUAL = (MEASURED_TEMPERATURE, *(Quantity(unit, measured=True) for unit in _PLAIN))

Flag = Annotated[Channel | None, Signal(ANY_UNIT)]
"""A channel that is on from 0.5 upwards."""
Duration = Annotated[float, Quantity("s", positive=True)]
Delay = Annotated[float, Quantity("s", low=0)]
Fraction = Annotated[float, Quantity("", low=0, high=1)]
Number = Annotated[float, Quantity("")]
Frequency = Annotated[float, Quantity("Hz", positive=True, high=1e6)]
Area = Annotated[float, Quantity("m^2", low=1e-7, high=1e5)]
Temperature = Annotated[float, TEMPERATURE]
MeasuredTemperature = Annotated[Input, MEASURED_TEMPERATURE]


@cache
def quantity_in(unit: str | None) -> Quantity:
    """What a channel measures, to judge by its unit alone. One such as ppm is never converted."""
    if unit:
        plain = gauge_unit(unit) or unit
        known = [x for x in _USUAL if plain == x.unit or (plain, x.unit) in USUAL_CONVERSIONS]
        for quantity in known or _USUAL:
            with suppress(ValueError):
                quantity.conversion(unit)
                return replace(quantity, conditions=conditions_of(unit), absolute=is_absolute(unit))
    return Quantity(ANY_UNIT, measured=True)


def is_a_unit(text: str) -> bool:
    """Whether it is a unit of measure, of anything."""
    if "%" in text or "/" in text or text.casefold() in _TRACES:
        return True
    try:
        Quantity("Pa").conversion(text)
    except ValueError as error:
        return not isinstance(error, _UnknownUnitError)
    return True
