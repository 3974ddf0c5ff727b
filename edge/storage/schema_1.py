"""The rows of schema 1: a JSON array for each record, and for each five-minute average.

They are read where they are, until the service has moved them all into blocks. It does that a few
at a time, each lot in one transaction, and the pages that one lot frees take the next.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from edge.records import KINDS, Record
from edge.records.frame import Frame
from edge.storage.blocks import PERIODS, Entry, frames_of
from edge.storage.schema import GarbledRowError, parsed

_LONGEST_STEP = 3600.0
# An average has the number of its last record, and is needed only when that is gone.
_SOURCES = {
    "alarms": "records INDEXED BY alarms_by_time WHERE is_alarm",
    "averages": "averages WHERE id NOT IN (SELECT id FROM records)",
    "records": "records WHERE NOT is_alarm",
}
_COLUMNS = "id, time, thing, uncertain, body, id IN outbox"


def is_left(connection: sqlite3.Connection) -> bool:
    query = "SELECT EXISTS (SELECT 1 FROM records) OR EXISTS (SELECT 1 FROM averages)"
    return bool(connection.execute(query).fetchone()[0])


class OldRows:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._things = {
            number: (kind, site, parsed(keys, dict))
            for number, kind, site, keys in connection.execute("SELECT * FROM things")
        }
        self._fields: dict[str, list[str]] = defaultdict(list)
        for kind, name in connection.execute("SELECT kind, name FROM fields ORDER BY position"):
            self._fields[kind].append(name)
        self._before: dict[object, float] = {}

    def record(self, time: float, thing: int, uncertain: int, body: str) -> Record:
        if thing not in self._things or not isinstance(time, float):
            raise GarbledRowError("a record is garbled")
        kind, _, keys = self._things[thing]
        record: Record = KINDS[kind].record(time) | keys
        record.update(zip(self._fields[kind], parsed(body, list), strict=False))
        if kind == "station" and record["wall_margin"] is not None:
            record["over_limit"] = float(record["wall_margin"] < 0)
        return record | {"time_uncertain": True} if uncertain else record

    def alarms(self, start: float, end: float, limit: int) -> list[Record]:
        rows = self._rows(
            "alarms", "time BETWEEN ? AND ? ORDER BY time DESC, id DESC LIMIT ?", start, end, limit
        )
        return [self.record(*row[1:5]) for row in reversed(rows)]

    def last(self, kind: str) -> Record | None:
        wanted = "+thing IN (SELECT id FROM things WHERE kind = ?) ORDER BY id DESC LIMIT 1"
        return next((self.record(*x[1:5]) for x in self._rows("records", wanted, kind)), None)

    def times(self, start: float, end: float, every: int) -> Iterator[float]:
        """Of every so-manieth row."""
        for table in ("averages", "records"):
            query = f"SELECT time FROM {table} WHERE time > ? AND time < ? ORDER BY time"
            reached = start
            while row := self._connection.execute(
                f"{query} LIMIT 1 OFFSET ?", (reached, end, every)
            ).fetchone():
                yield (reached := row[0])

    def frames(
        self, start: float, end: float, is_wanted: Callable[[str, Record], bool]
    ) -> Iterator[Frame]:
        """Of the things that are wanted, by their kind and keys."""
        things = (str(n) for n, (kind, _, keys) in self._things.items() if is_wanted(kind, keys))
        wanted = f"thing IN ({','.join(things)}) AND time BETWEEN ? AND ? ORDER BY time, id"
        for source in ("averages", "records"):
            yield from (x for _, x in self._frames(source, self._rows(source, wanted, start, end)))

    def take(self, most: int) -> tuple[list[Entry], list[tuple[str, Frame]]]:
        """Deletes some of the oldest rows, and gives them as alarms or else as frames."""
        if rows := self._rows("alarms", "1 ORDER BY time, id LIMIT ?", most):
            self._delete("records", [row[:1] for row in rows])
            return list(map(self._entry, rows)), []
        for source in ("averages", "records"):
            # Records of one time stay together, since they make up one row of a frame.
            numbers = f"SELECT id, time FROM {source} ORDER BY id"
            if lot := self._connection.execute(f"{numbers} LIMIT ?", (most,)).fetchall():
                last, time = lot[-1]
                lot += self._connection.execute(
                    f"SELECT id, time FROM {source} WHERE time = ? AND +id BETWEEN ? AND ?",
                    (time, last + 1, last + 10_000),
                ).fetchall()
                chosen = "(id <= ? OR (+time = ? AND id <= ?)) AND id <= ? ORDER BY id"
                end = max(lot)[0]
                rows = self._rows(source, chosen, last, time, end, end)
                self._delete(source, [row[:1] for row in lot])
                return [], list(self._frames(source, rows))
        return [], []

    def _rows(self, source: str, condition: str, *values: object) -> list[tuple[Any, ...]]:
        query = f"SELECT {_COLUMNS} FROM {_SOURCES[source]} AND {condition}"
        return self._connection.execute(query, values).fetchall()

    def _delete(self, table: str, numbers: Collection[tuple[int]]) -> None:
        for each in (table, "outbox") if table == "records" else (table,):
            self._connection.executemany(f"DELETE FROM {each} WHERE id = ?", numbers)

    def _entry(self, row: tuple[Any, ...]) -> Entry:
        return Entry(self.record(*row[1:5]), self._things[row[2]][1], bool(row[5]))

    def _frames(self, source: str, rows: Sequence[tuple[Any, ...]]) -> Iterator[tuple[str, Frame]]:
        """The step was not stored. It is the time to the nearer of a row's neighbours."""
        for uncertain in (False, True):
            for site, frame in frames_of(self._entry(x) for x in rows if bool(x[3]) == uncertain):
                key = (source, frame.kind.name, *frame.things)
                apart = np.diff(frame.time, prepend=self._before.get(key, np.nan), append=np.nan)
                apart[~((apart > 0) & (apart <= _LONGEST_STEP))] = np.nan
                nearer, self._before[key] = np.fmin(apart[:-1], apart[1:]), frame.time[-1]
                frame.seconds[:] = np.where(np.isnan(nearer), frame.seconds, nearer)
                if source == "averages":
                    frame.seconds[:] = np.maximum(frame.seconds, PERIODS[1])
                    frame = frame.as_summaries(PERIODS[1])
                yield site, replace(frame, is_uncertain=uncertain)
