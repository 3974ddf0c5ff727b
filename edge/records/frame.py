"""History as columns. A row is one record of each thing, or the summary of many.

Summaries can be summed up again, in any grouping, and never lose a lowest or a highest value.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from edge.records.definition import Kind, Record
from edge.records.table import Table
from edge.samples import Array, Mask

# Beside a field's own column, there may be these. Where one is NaN or absent, the row's own value
# says all: it is also the lowest, the highest and the mean, and was known throughout.
_LOW, _HIGH, _MEAN, _KNOWN, _PEAK_AGE = ":low", ":high", ":mean", ":known", ":peak age"
_START, _TIME, _SECONDS, _COUNT, _PERIOD = range(5)
SPAN_WIDTH = 5


@dataclass(frozen=True)
class Frame:
    """Things of one kind. Columns are by row and thing, in the records' units. NaN is null."""

    kind: Kind
    things: Sequence[tuple[Any, ...]]
    """The values of the kind's keys."""
    spans: Array
    """By row: `start`, `time`, `seconds`, `count` and `period`."""
    columns: dict[str, Array]
    """A column of text holds positions in `words`."""
    words: Sequence[str] = field(default_factory=list)
    is_uncertain: bool = False
    """Whether the box's clock was not set."""

    @classmethod
    def of_table(cls, table: Table, seconds: Array) -> Self:
        shape, words = (len(table.time), len(table.things)), _Words()
        columns: dict[str, Any] = {}
        for name in table.names:
            if (numbers := table.kind.field[name].type is not str) or table.speaking(name):
                columns[name] = table.numbers(name) if numbers else np.full(shape, np.nan)
            for at in () if numbers else table.speaking(name):
                columns[name][:, at] = words.numbers(table.texts(name, at) or [None])
        things = [tuple(thing[key] for key in table.kind.keys) for thing in table.things]
        return cls._of(table.kind, things, table.time, seconds, columns, words)

    @classmethod
    def of_records(cls, kind: Kind, rows: Sequence[Sequence[Record]], seconds: Array) -> Self:
        """Each row holds the records of the same things, at one time."""
        records, words = [record for row in rows for record in row], _Words()
        columns = {}
        for name, each in kind.field.items():
            values = [record.get(name) for record in records]
            if values.count(None) < len(values):
                numbers = words.numbers(values) if each.type is str else values
                columns[name] = np.array(numbers, float).reshape(len(rows), -1)
        things = [tuple(map(record.get, kind.keys)) for record in rows[0]]
        time = np.array([row[0]["time"] for row in rows], float)
        return cls._of(kind, things, time, seconds, columns, words)

    @classmethod
    def _of(
        cls,
        kind: Kind,
        things: Sequence[tuple[Any, ...]],
        time: Array,
        seconds: Array,
        columns: dict[str, Any],
        words: "_Words",
    ) -> Self:
        for values in columns.values():
            values[np.isinf(values)] = np.nan
        columns = {column_of(kind, name): values for name, values in columns.items()}
        spans = np.column_stack((time, time, seconds, np.ones(len(time)), np.zeros(len(time))))
        return cls(kind, things, spans, columns, list(words))

    @property
    def time(self) -> Array:
        """Of each row's last record."""
        return self.spans[:, _TIME]

    @property
    def start(self) -> Array:
        """The time of its first record."""
        return self.spans[:, _START]

    @property
    def seconds(self) -> Array:
        """The steps that its records stand for, added up."""
        return self.spans[:, _SECONDS]

    @property
    def count(self) -> Array:
        """How many records of each thing it stands for."""
        return self.spans[:, _COUNT]

    @property
    def period(self) -> Array:
        """The period that it sums up, or 0 for a record."""
        return self.spans[:, _PERIOD]

    def __len__(self) -> int:
        return len(self.spans)

    def __getitem__(self, rows: slice | Mask) -> "Frame":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, spans=self.spans[rows], columns=columns)

    def of_things(self, things: slice) -> "Frame":
        columns = {name: values[:, things] for name, values in self.columns.items()}
        return replace(self, things=self.things[things], columns=columns)

    def keys(self, thing: int) -> Record:
        """The kind and the keys of a thing's records."""
        return dict(
            zip(("kind", *self.kind.keys), (self.kind.name, *self.things[thing]), strict=True)
        )

    def has(self, name: str) -> bool:
        """False if a field is surely null throughout."""
        return any(
            x in self.columns for x in (_base_of(self.kind, name), column_of(self.kind, name))
        )

    def values(self, name: str) -> Array:
        """What a row's record says: the mean if the field can be averaged, and else the last."""
        if (column := column_of(self.kind, name)) != name:
            base, is_summary = _base_of(self.kind, name), self.period[:, None] > 0
            extreme = self.low(base) if column.endswith(_LOW) else self.high(base)
            return np.where(is_summary, extreme, self._column(column))
        return self._column(name)

    def low(self, name: str) -> Array:
        return self._either(name + _LOW, self.values(name))

    def high(self, name: str) -> Array:
        return self._either(name + _HIGH, self.values(name))

    def mean(self, name: str) -> Array:
        """Of a truth value, that is the share of the time for which it held."""
        return self._either(name + _MEAN, self.values(name))

    def known(self, name: str) -> Array:
        """For how many of a row's seconds a field was not null."""
        share = self._either(name + _KNOWN, ~np.isnan(self.mean(name)))
        return share * self.seconds[:, None]

    def integral(self, name: str) -> Array:
        """By thing, the sum of a field times its seconds. NaN if it was never known."""
        known = self.known(name)
        return np.where(known.any(axis=0), np.nansum(self.mean(name) * known, axis=0), np.nan)

    def peak_time(self, name: str) -> Array:
        """When `high` was read, for a field that has a `highest`."""
        return self.time[:, None] - self._either(name + _PEAK_AGE, np.zeros((1, len(self.things))))

    def texts(self, name: str, thing: int) -> list[str | None]:
        """By row. A summary has its last record's."""
        return self.cells(name, self._column(name)[:, thing])

    def cells(self, name: str, values: Array) -> list[Any]:
        """Some of a field's values, as a record holds them."""
        kind = self.kind.field[name].type
        convert = (lambda x: self.words[int(x)]) if kind is str else kind
        return [convert(x) if x == x else None for x in values.tolist()]

    def records(self, cells: Mask | None = None) -> list[Record]:
        """Row by row, or only those with these numbers in that order."""
        cells = np.arange(len(self) * len(self.things)) if cells is None else cells
        rows, things = np.divmod(cells, len(self.things))
        blank = self.kind.record(0) | ({"time_uncertain": True} if self.is_uncertain else {})
        blanks = {at: blank | self.keys(at) for at in np.unique(things).tolist()}
        fields = [each for each in self.kind.fields if self.has(each.name)]
        names = ["time", *(each.name for each in fields)]
        columns = [self.cells(each.name, self.values(each.name)[rows, things]) for each in fields]
        records = [blanks[at].copy() for at in things.tolist()]
        for record, period, *row in zip(
            records, self.period[rows].tolist(), self.time[rows].tolist(), *columns, strict=True
        ):
            record.update(zip(names, row, strict=True))
            if period:
                record["averaged_over"] = period
        return records

    def shifted(self, seconds: float) -> "Frame":
        """With each of its moments moved."""
        if not seconds:
            return self
        spans = self.spans.copy()
        spans[:, :_SECONDS] += seconds
        moments = {x.name for x in self.kind.fields if x.unit == "time"} & self.columns.keys()
        moved = {name: self.columns[name] + seconds for name in moments}
        return replace(self, spans=spans, columns=self.columns | moved)

    @np.errstate(all="ignore")
    def summed_up(self, period: float, origin: float = 0.0) -> "Frame":
        """One row for each period that has any. The periods are counted from `origin`."""
        if (np.diff(self.time) < 0).any():
            return self[np.argsort(self.time, kind="stable")].summed_up(period, origin)
        firsts = np.flatnonzero(np.diff((self.time - origin) // period, prepend=np.nan) != 0)
        lengths = np.diff(firsts, append=len(self))
        lasts = firsts + lengths - 1

        def each(combine: np.ufunc, values: Array) -> Any:
            return combine.reduceat(values, firsts, axis=0)

        spans = each(np.add, self.spans)
        spans[:, _START], spans[:, _TIME] = each(np.minimum, self.start), self.time[lasts]
        spans[:, _PERIOD] = np.maximum(each(np.maximum, self.period), period)
        columns = {}
        for name in self.kind.field.keys() & {x.partition(":")[0] for x in self.columns}:
            kind, own = self.kind.field[name], self._column(name)[lasts]
            more = {}
            if kind.can_be_averaged or kind.type is bool:
                means, known = self.mean(name), self.known(name)
                seconds = each(np.add, known)
                mean = each(np.add, np.where(known > 0, means, 0) * known) / seconds
                share = seconds / spans[:, _SECONDS, None]
                columns[name + _KNOWN] = np.where((share > 0) & (share < 1 - 1e-9), share, np.nan)
                more[_MEAN] = mean
            if kind.type is not str and kind.unit != "time":
                high = self.high(name)
                more[_LOW], more[_HIGH] = each(np.fmin, self.low(name)), each(np.fmax, high)
                if kind.can_be_averaged:
                    own = np.where(more[_LOW] == more[_HIGH], more[_LOW], more[_MEAN])
                    del more[_MEAN]
                if kind.highest:
                    is_peak = high == np.repeat(more[_HIGH], lengths, axis=0)
                    times = each(np.fmin, np.where(is_peak, self.peak_time(name), np.nan))
                    columns[name + _PEAK_AGE] = spans[:, _TIME, None] - times
            columns[name] = own
            columns |= {name + x: np.where(y == own, np.nan, y) for x, y in more.items()}
        columns = {name: x for name, x in columns.items() if not np.isnan(x).all()}
        return replace(self, spans=spans, columns=columns)

    def as_summaries(self, period: float) -> "Frame":
        """For records that are already the means of so many seconds."""
        spans = self.spans.copy()
        spans[:, _START], spans[:, _PERIOD] = self.time // period * period, period
        return replace(self, spans=spans)

    def _column(self, name: str) -> Array:
        column = self.columns.get(name)
        return np.full((len(self), len(self.things)), np.nan) if column is None else column

    def _either(self, name: str, otherwise: Array) -> Array:
        column = self.columns.get(name)
        return otherwise if column is None else np.where(np.isnan(column), otherwise, column)


def joined(frames: Sequence[Frame]) -> Frame:
    """The rows of frames of the same things, one after the other."""
    if len(frames) == 1:
        return frames[0]
    first, words = frames[0], _Words()
    rows = np.cumsum([0, *map(len, frames)]).tolist()
    columns: dict[str, Array] = {}
    for frame, start, end in zip(frames, rows, rows[1:], strict=False):
        renumbered = np.array([*words.numbers(frame.words), np.nan])
        for name, values in frame.columns.items():
            if name not in columns:
                columns[name] = np.full((rows[-1], len(first.things)), np.nan)
            if is_text(first.kind, name):
                values = renumbered[np.nan_to_num(values, nan=-1).astype(int)]
            columns[name][start:end] = values
    spans = np.concatenate([frame.spans for frame in frames])
    return replace(first, spans=spans, columns=columns, words=list(words))


def is_text(kind: Kind, column: str) -> bool:
    return column in kind.field and kind.field[column].type is str


def column_of(kind: Kind, name: str) -> str:
    """A field that holds another's extreme within a step is kept as that one's extreme."""
    if base := kind.extremes.get(name):
        return base.name + (_LOW if name == base.lowest else _HIGH)
    return name


def _base_of(kind: Kind, name: str) -> str:
    return kind.extremes[name].name if name in kind.extremes else name


class _Words(dict[str, int]):
    def numbers(self, texts: Iterable[str | None]) -> list[float]:
        return [np.nan if x is None else self.setdefault(x, len(self)) for x in texts]
