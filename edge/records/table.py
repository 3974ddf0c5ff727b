"""Records as columns. They become dicts only for an output that needs them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from edge.records.definition import ZERO_CELSIUS, Kind, Record
from edge.records.reasons import Reasons
from edge.samples import Array


class Table:
    """The records of some things of one kind, over a batch of steps.

    A column is a value for all, an array by step, or an array by step and thing. Numbers are in SI
    and kelvin, and NaN is null, in a field of truth values too. A column of text may also be a
    function of the step, or a mapping from a thing's position to such a function.
    """

    def __init__(
        self, kind: Kind, things: Sequence[Record], time: Array, columns: Mapping[str, Any]
    ) -> None:
        """`things` are records that hold only their keys."""
        self.kind, self.things, self.time = kind, things, time
        self._columns = {
            name: column
            for name, column in columns.items()
            if column is not None and not (isinstance(column, Reasons) and not column)
        }

    @property
    def names(self) -> Collection[str]:
        """The fields that may be other than null."""
        return self._columns.keys()

    def speaking(self, name: str) -> Collection[int]:
        """The positions of the things that may have this text."""
        column = self._columns[name]
        return column if isinstance(column, Mapping) else range(len(self.things))

    def numbers(self, name: str) -> Array | None:
        """A field by step and thing, in the unit of the records."""
        if name not in self._columns:
            return None
        values = np.empty((len(self.things), len(self.time)))
        values[...] = np.transpose(self._columns[name])
        return values.T - ZERO_CELSIUS if self.kind.field[name].unit == "°C" else values.T

    def texts(self, name: str, thing: int, steps: slice = slice(None)) -> list[str | None] | None:
        """One thing's texts by step, or None if it has none."""
        column, positions = self._columns.get(name), range(len(self.time))[steps]
        column = column.get(thing) if isinstance(column, Mapping) else column
        if column is None:
            return None
        if isinstance(column, np.ndarray) and column.ndim:
            return [text or None for text in column[steps].tolist()]
        if not callable(column):
            return [str(column) or None] * len(positions)
        holds = np.broadcast_to(getattr(column, "holds", True), len(self.time))[steps].tolist()
        return [column(step) if x else None for step, x in zip(positions, holds, strict=True)]

    @np.errstate(all="ignore")
    def records(self, steps: slice = slice(None)) -> list[list[Record]]:
        """By step, the record of each thing."""
        fields, time = self.kind.field, self.time[steps]
        names = ["time", *(name for name in self._columns if fields[name].type is not str)]
        values = np.empty((len(names), len(self.things), len(time)))
        values[0] = time
        for row, name in enumerate(names[1:], 1):
            column = self._columns[name]
            values[row] = column[steps].T if getattr(column, "ndim", 0) else column
            if fields[name].unit == "°C":
                values[row] -= ZERO_CELSIUS
        cells = values.astype(object)
        for row, name in enumerate(names[1:], 1):
            if fields[name].type is bool:
                cells[row] = values[row] != 0
        cells[~np.isfinite(values)] = None
        records = []
        for rows in cells.T.tolist():
            records.append(each := [thing.copy() for thing in self.things])
            for record, row in zip(each, rows, strict=True):
                record.update(zip(names, row, strict=True))
        for name in self._columns:
            if fields[name].type is str:
                for thing in self.speaking(name):
                    for each, text in zip(
                        records, self.texts(name, thing, steps) or (), strict=False
                    ):
                        each[thing][name] = text
        return records
