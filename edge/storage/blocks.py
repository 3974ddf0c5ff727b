"""Writes frames as blocks, and sums them up into ever longer periods.

Level 0 has the records, and each further level their summaries. A commit's rows go into a small
open block. When the period of the next level ends, the open blocks are merged and sealed, and their
summary goes up to that level. So every record is counted once at each level, or else is still in an
open block below it.
"""

import math
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from edge.records import KINDS, Record
from edge.records.frame import Frame, joined
from edge.storage import codec, ledger, outbox
from edge.storage.series import MOST_THINGS, Catalog, Origin, Series

PERIODS = (0.0, 300.0, 3600.0, 86400.0)
"""Of each level's rows."""
SEALED_EVERY = (*PERIODS[1:], 32 * PERIODS[-1])
_MOST_CELLS, _MOST_ROWS = 16_384, 2048
MOST_EXACT = 48
"""Things in a series. Every digit takes some three times the room of seven."""
UNSENT = ":unsent"
"""A frame's column that is 1 for each record that InfluxDB is still to have."""


class Status(IntEnum):
    """When room is needed, the imported blocks go first."""

    OPEN = 0
    IMPORTED = 1
    SEALED = 2


class Entry(NamedTuple):
    """A record to be stored, and whether InfluxDB is to have it."""

    record: Record
    site: str
    unsent: bool
    seconds: float = 5.0
    """The step that it stands for."""


class Piece(NamedTuple):
    series: Series
    frame: Frame
    written: float
    """On the clock of `Ages`."""


def frames_of(entries: Iterable[Entry]) -> Iterator[tuple[str, Frame]]:
    """With their sites. The records of one kind and time make a row, or several if many."""
    rows: defaultdict[tuple[object, ...], list[dict[object, Entry]]] = defaultdict(lambda: [{}])
    for entry in entries:
        record = entry.record
        thing = tuple(map(record.get, KINDS[record["kind"]].keys))
        at_once = rows[record["kind"], entry.site, record["time"]]
        if thing in at_once[-1] or len(at_once[-1]) == MOST_THINGS:
            at_once.append({})
        at_once[-1][thing] = entry
    alike = defaultdict(list)
    for (kind, site, _), at_once in rows.items():
        for row in at_once:
            alike[kind, site, *row].append(list(row.values()))
    for (kind, site, *_), each in alike.items():
        seconds = np.array([row[0].seconds for row in each])
        frame = Frame.of_records(
            KINDS[str(kind)], [[x.record for x in row] for row in each], seconds
        )
        frame.columns[UNSENT] = np.array([[x.unsent for x in row] for row in each], float)
        yield str(site), frame


def _keeps_every_digit(series: Series, level: int) -> bool:
    """What an earlier release stored does, and so do the live records of a small plant."""
    if series.origin == Origin.SCHEMA_1:
        return level < 2
    return series.origin == Origin.LIVE and not level and len(series.things) <= MOST_EXACT


class Blocks:
    def __init__(self, connection: sqlite3.Connection, catalog: Catalog) -> None:
        self._connection, self._catalog = connection, catalog
        self._periods: dict[int, float] = {}

    def add(self, origin: int, pieces: Sequence[Piece], now: float, level: int = 0) -> bool:
        """Also seals that origin's blocks of other periods than the one of `now`: with NaN, all.

        Says whether a new period has begun.
        """
        pieces = [x._replace(frame=x.frame.shifted(-x.series.shift)) for x in pieces]
        period = now // PERIODS[1]
        if not level and self._periods.get(origin) == period:
            is_now = ((x.frame.time + x.series.shift) // PERIODS[1] == period for x in pieces)
            if all(map(np.all, is_now)):
                for piece in pieces:
                    self._insert(piece, 0, Status.OPEN)
                return False
        self._periods[origin] = period
        for each in range(level, len(PERIODS)):
            pieces = self._add_to_level(origin, each, pieces, now)
        return True

    def _add_to_level(
        self, origin: int, level: int, pieces: Sequence[Piece], now: float
    ) -> list[Piece]:
        """Returns the summaries of what it has sealed."""
        length, summaries = SEALED_EVERY[level], []
        ended, new = defaultdict(list), defaultdict(list)
        for number, series, first, last in self._connection.execute(
            "SELECT id, series, first, last FROM blocks WHERE level = ? AND status = 0", (level,)
        ):
            if (own := self._catalog[series]).origin == origin and (
                not first // length == last // length == (now - own.shift) // length
            ):
                ended[series].append(number)
        for piece in pieces:
            new[piece.series.id].append(piece)
        going_on = []
        for series in sorted({*ended, *new}):
            parts = [*map(self._reopened, sorted(ended[series])), *new[series]]
            own, whole = parts[0].series, joined([x.frame for x in parts])
            is_over = whole.time // length != (now - own.shift) // length
            if is_over.any():
                over = np.split(is_over, np.cumsum([len(x.frame) for x in parts]))
                written = max(x.written for x, rows in zip(parts, over, strict=False) if rows.any())
                piece = Piece(own, whole if is_over.all() else whole[is_over], written)
                self._insert(
                    piece, level, Status.IMPORTED if origin == Origin.IMPORT else Status.SEALED
                )
                if level + 1 < len(PERIODS):
                    summaries.append(piece._replace(frame=piece.frame.summed_up(length)))
            if not is_over.all():
                going_on.append(Piece(own, whole[~is_over], parts[-1].written))
        for piece in going_on:  # Last, since InfluxDB gets the highest numbers first.
            self._insert(piece, level, Status.OPEN)
        return summaries

    def _reopened(self, number: int) -> Piece:
        series, written, body = self._connection.execute(
            "DELETE FROM blocks WHERE id = ? RETURNING series, written, body", (number,)
        ).fetchone()
        frame = self._catalog[series].frame(body)
        unsent = outbox.pop(self._connection, number, len(frame) * len(frame.things))
        frame.columns[UNSENT] = unsent.reshape(len(frame), -1).astype(float)
        return Piece(self._catalog[series], frame, written)

    def _insert(self, piece: Piece, level: int, status: Status) -> None:
        series, frame, written = piece
        is_exact = status == Status.OPEN or _keeps_every_digit(series, level)
        columns = dict(frame.columns)
        unsent = columns.pop(UNSENT, None)
        frame = replace(frame, columns=columns)
        rows = min(_MOST_CELLS // len(frame.things), _MOST_ROWS)
        rows = math.ceil(len(frame) / math.ceil(len(frame) / rows))
        for start in range(0, len(frame), rows):
            part, number = frame[start : start + rows], ledger.next_number(self._connection)
            body = codec.encoded(part, exact=is_exact)
            span = part.start.min(), part.time.max(), len(part) * len(part.things)
            self._connection.execute(
                "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (number, series.id, level, status, written, *span, body),
            )
            if status:
                ledger.add(self._connection, **{ledger.size_of(level): len(body)})
            if unsent is not None:
                outbox.put(self._connection, number, unsent[start : start + rows].ravel() == 1)
