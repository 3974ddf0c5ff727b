"""Finds damage in parts of the file that nobody reads, and saves what a damaged file still has."""

import math
import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from edge.storage import codec, ledger, outbox, schema, state
from edge.storage.schema import GarbledRowError, parsed
from edge.storage.schema_1 import OldRows
from edge.storage.series import Catalog

# Of each table and index at a time. A full database takes some hours.
_ROWS, _BYTES = 4000, 4e6
_TRIES = 200
_TABLES = ("journal", "blocks", "records", "averages")
_WRITTEN = {"journal": 3, "blocks": 4}
# What to walk, in the order of which columns, and how to check the column that follows those.
_WALKS: dict[tuple[str, str, str], Callable[[Any], object]] = {
    ("blocks WHERE", "id", "body"): codec.check,
    ("journal WHERE", "id", "body"): lambda body: parsed(body, dict),
    ("blocks INDEXED BY blocks_by_time WHERE status > 0 AND", "series, level, last", "''"): str,
    ("blocks INDEXED BY blocks_by_age WHERE", "level, status, written", "''"): str,
    ("journal INDEXED BY journal_by_time WHERE", "is_alarm, time", "''"): str,
}


def shows_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return (
        isinstance(error, GarbledRowError | sqlite3.IntegrityError)
        or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        or str(error).startswith(("Could not decode", "no such table", "unsupported file format"))
    )


class Patrol:
    """One round of the whole file, in short walks that hold up no commit."""

    def __init__(self) -> None:
        self._reached = {walk: [-math.inf for _ in walk[1].split(",")] for walk in _WALKS}

    def walk(self, file: Path) -> None:
        """Raises sqlite3.Error if it meets damage."""
        if not self._reached:
            return
        with closing(schema.open_for_reading(file)) as connection:
            if isinstance(connection, schema.Unshared):
                return
            for walk, reached in list(self._reached.items()):
                (source, key, content), marks, size = walk, ", ".join("?" * len(reached)), 0
                query = f"SELECT {key}, {content} FROM {source} ({key}) > ({marks}) ORDER BY {key}"
                for count, (*place, body) in enumerate(connection.execute(query, reached), 1):
                    _WALKS[walk](body)
                    self._reached[walk], size = place, size + len(body)
                    if count >= _ROWS or size >= _BYTES:
                        break
                else:
                    del self._reached[walk]


def begin_salvage(connection: sqlite3.Connection, damaged: Path) -> None:
    """Has a new database go on from the damaged one's numbers, so that its rows can be copied."""
    try:
        with closing(schema.open_for_reading(damaged)) as old:
            schema.as_if_migrated(old)
            Catalog(old), OldRows(old)
            tables = ("series", "things", "fields")
            rows = {table: old.execute(f"SELECT * FROM {table}").fetchall() for table in tables}
            counts = ledger.read(old)
    except sqlite3.Error:
        return
    for table, each in rows.items():
        _copy(connection, table, each)
    ledger.add(connection, last_record=counts["last_record"])
    left = {table: [counts["last_record"], 0] for table in _TABLES}
    state.put(
        connection,
        "salvage",
        {"file": damaged.name, "left": left, "backlog": ledger.backlog(counts)},
    )


def salvage(connection: sqlite3.Connection, folder: Path, progress: dict[str, Any]) -> None:
    """Copies some more rows, the newest first.

    For each table, `progress` has the next number, and how many were skipped since a sound row.
    """
    left = progress["left"]
    try:
        old = schema.open_for_reading(folder / progress["file"])
    except sqlite3.Error:
        left.clear()
    else:
        with closing(old):
            with suppress(sqlite3.Error):
                schema.as_if_migrated(old)
            for table, place in list(left.items()):
                rows = _sound_rows(old, _checker(connection, table), table, place)
                if (at := _WRITTEN.get(table)) is not None:  # The new file's ages count from 0.
                    rows = [(*row[:at], 0.0, *row[at + 1 :]) for row in rows]
                _copy(connection, table, rows)
                for row in rows:
                    if table == "blocks" and row[3]:
                        ledger.add(connection, **{ledger.size_of(row[2]): len(row[-1])})
                    if progress["backlog"]:
                        _queue_unsent(connection, old, table, row)
                if place[0] <= 0:
                    del left[table]
    state.put(connection, "salvage", progress)


def _copy(connection: sqlite3.Connection, table: str, rows: list[tuple[Any, ...]]) -> None:
    if rows:
        marks = ", ".join("?" * len(rows[0]))
        connection.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows)


def _checker(connection: sqlite3.Connection, table: str) -> Callable[[Any], object]:
    catalog, old_rows = Catalog(connection), OldRows(connection)
    if table == "blocks":
        return lambda row: catalog[row[1]].frame(row[-1], ())
    if table == "journal":
        return lambda row: (catalog[row[1]], parsed(row[-1], dict))
    return lambda row: old_rows.record(*row[1:3], *row[-2:])


def _sound_rows(
    old: sqlite3.Connection, check: Callable[[Any], object], table: str, place: list[int]
) -> list[tuple[Any, ...]]:
    rows: list[tuple[Any, ...]] = []
    query, size = f"SELECT * FROM {table} WHERE id <= ? ORDER BY id DESC", 0
    for _ in range(_TRIES):
        try:
            for row in old.execute(query, (place[0],)):
                if not 0 < row[0] <= place[0]:
                    raise GarbledRowError("a row is out of its place")
                place[:] = row[0] - 1, 0
                with suppress(GarbledRowError):
                    check(row)
                    rows.append(row)
                    size += len(row[-1])
                if len(rows) >= _ROWS or size >= _BYTES:
                    return rows
            place[0] = 0
            break
        except (sqlite3.DatabaseError, LookupError):
            skip = 1 + place[1] // 8
            place[:] = place[0] - skip, place[1] + skip
    return rows


def _queue_unsent(
    connection: sqlite3.Connection, old: sqlite3.Connection, table: str, row: tuple[Any, ...]
) -> None:
    if table == "averages" or (table == "blocks" and row[2]) or (table == "journal" and not row[2]):
        return
    # If that cannot be told: InfluxDB stores a record once, however often it is sent.
    unsent = np.ones(row[-2] if table == "blocks" else 1, bool)
    with suppress(sqlite3.DatabaseError):
        if table == "records":
            unsent &= old.execute("SELECT ? IN outbox", row[:1]).fetchone() == (1,)
        else:
            unsent = outbox.read(old, row[0], len(unsent))
    if table == "records":
        _copy(connection, "outbox", [row[:1]] * int(unsent[0]))
    else:
        outbox.put(connection, row[0], unsent)
    ledger.add(connection, accepted=int(unsent.sum()))
