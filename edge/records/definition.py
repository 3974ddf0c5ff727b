"""What a record is, and how its fields are described."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

Record = dict[str, Any]
"""A flat JSON object with `kind` and `time`. Values are SI, with temperatures in °C."""

ZERO_CELSIUS = 273.15

_ValueType = type[float] | type[int] | type[bool] | type[str]


@dataclass(frozen=True)
class Field:
    """One value of a record. Its type never changes, which InfluxDB insists on.

    A temperature has the unit "°C" and a difference of temperatures "K". A moment on the same
    clock as the record's `time` has the unit "time".
    """

    name: str
    unit: str
    meaning: str
    type: _ValueType = float
    lowest: str | None = None
    highest: str | None = None
    """The fields that hold its extremes within a step, where those differ from it."""
    is_total: bool = False

    @property
    def can_be_averaged(self) -> bool:
        """Of totals, words, moments and places on a circle, the last one stands for a period."""
        return self.type is float and self.unit not in ("time", "°") and not self.is_total


@dataclass(frozen=True)
class Kind:
    """One kind of record: the keys that say which thing it is about, and its fields."""

    name: str
    meaning: str
    keys: tuple[str, ...]
    fields: tuple[Field, ...]

    @cached_property
    def field(self) -> dict[str, Field]:
        """The fields by name."""
        return {field.name: field for field in self.fields}

    @cached_property
    def extremes(self) -> dict[str, Field]:
        """For each field that holds another's lowest or highest value, that other."""
        return {name: x for x in self.fields for name in (x.lowest, x.highest) if name}

    @cached_property
    def _blank(self) -> Record:
        return {"kind": self.name, **dict.fromkeys(("time", *self.keys, *self.field))}

    @cached_property
    def _conversions(self) -> dict[str, tuple[_ValueType, float]]:
        return {x.name: (x.type, ZERO_CELSIUS if x.unit == "°C" else 0.0) for x in self.fields}

    def record(self, time: float, /, **values: Any) -> Record:
        """A record from values in SI and kelvin. What is left out or not finite is null."""
        record = self._blank.copy()
        record["time"] = float(time)
        for key in self.keys:
            record[key] = values.pop(key, None)
        self.fill(record, values)
        return record

    def fill(self, record: Record, values: Mapping[str, Any]) -> None:
        """Sets those fields of a record whose values are known."""
        fields = self._conversions
        for name, value in values.items():
            kind, zero = fields[name]
            if value is None:
                continue
            if kind is not float:
                record[name] = kind(value)
            elif math.isfinite(value):
                record[name] = float(value) - zero


REASON = Field("reason", "", "Why the values that are null are unknown", str)
