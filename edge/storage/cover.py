"""Reads a series over a range, with each record counted once, at the finest level that is needed.

A summary stands in wherever finer rows are missing, so a peak outlives the record that held it.
"""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from edge.records.frame import Frame, joined
from edge.storage.blocks import PERIODS
from edge.storage.series import Series

_Range = tuple[float, float]
Choices = dict[tuple[int, float], tuple[float, bool]]
"""By series and length of period: which period was read last, and whether in detail."""


def level_for(width: float) -> int:
    """The coarsest level whose rows are no longer than so many seconds."""
    return sum(period <= width for period in PERIODS[1:])


class Cover:
    """Of one read transaction.

    Where a long range is read in parts, `choices` goes from each to the next. A period that two
    parts share is then read in detail by both, or by neither.
    """

    def __init__(
        self, connection: sqlite3.Connection, fields: Collection[str] | None, choices: Choices
    ) -> None:
        self._connection, self._fields, self._choices = connection, fields, choices
        self._open: defaultdict[int, list[tuple[int, int, float, float]]] = defaultdict(list)
        for series, *block in connection.execute(
            "SELECT series, id, level, first, last FROM blocks"
            " WHERE level IN (0, 1, 2, 3) AND status = 0"
        ):
            self._open[series].append(tuple(block))

    def read(
        self, series: Series, chosen: slice, start: float, end: float, wanted: int
    ) -> Frame | None:
        """The rows in order of time, and some beyond the range. Its ends are read in detail."""
        start, end = start - series.shift, end - series.shift
        blocks: dict[int, Frame] = {}
        best: Frame | None = None
        for level, period in enumerate(PERIODS):
            ranges = _ranges(level, start, end, wanted)
            for number in (numbers := sorted({*self._numbers(series, level, ranges)})):
                if number not in blocks:
                    query = "SELECT body FROM blocks WHERE id = ?"
                    (body,) = self._connection.execute(query, (number,)).fetchone()
                    blocks[number] = series.frame(body, self._fields, chosen)
            if not numbers:
                continue
            rows = joined([blocks[number] for number in numbers])
            rows = rows[np.any([(rows.time >= a) & (rows.time < b) for a, b in ranges], axis=0)]
            if level:
                best = self._finer_where_whole(best or rows[:0], rows, (series.id, period), end)
            else:
                best = rows
        return best and best[np.argsort(best.time, kind="stable")].shifted(series.shift)

    def _finer_where_whole(
        self, fine: Frame, coarse: Frame, key: tuple[int, float], end: float
    ) -> Frame:
        both = np.concatenate((fine.time, coarse.time)) // key[1]
        periods, of_row = np.unique(both, return_inverse=True)
        is_whole = np.bincount(of_row, np.concatenate((fine.count, -coarse.count))) >= 0
        shared, was_whole = self._choices.get(key, (math.nan, False))
        is_whole[periods == shared] = was_whole
        self._choices[key] = end // key[1], bool(is_whole[periods == end // key[1]].all())
        is_fine = is_whole[of_row]
        return joined([fine[is_fine[: len(fine)]], coarse[~is_fine[len(fine) :]]])

    def _numbers(self, series: Series, level: int, ranges: list[_Range]) -> Iterator[int]:
        for start, end in ranges:
            for number, own, first, last in self._open[series.id]:
                if own <= level and first < end and last >= start:
                    yield number
            for (number,) in self._connection.execute(
                "SELECT id FROM blocks INDEXED BY blocks_by_time WHERE status > 0"
                " AND series = ? AND level = ? AND last >= ? AND first < ?",
                (series.id, level, start, end),
            ):
                yield number


def _ranges(level: int, start: float, end: float, wanted: int) -> list[_Range]:
    """In whole periods of the next level, so that the two can be compared."""
    period = PERIODS[min(level + 1, len(PERIODS) - 1)]
    first, last = (math.floor(time / period) * period for time in (start, end))
    if level >= wanted:
        return [(first, last + period)]
    return [(edge, edge + period) for edge in {first, last}]
