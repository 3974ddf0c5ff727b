"""The database file: its tables, their versions, and how it is opened."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import UnionType
from typing import Any

FILE_NAME = "bedwatch.db"

# A commit rewrites one page in each table that it touches. Small pages spare the SD card.
PAGE_SIZE = 1024
LOG_SIZE = 1_000_000
"""The write-ahead log is emptied into the file when it has grown to this many bytes."""

# Script n takes a file from version n to n + 1. Released scripts never change: add one.
_MIGRATIONS = (
    """
    CREATE TABLE things (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, site TEXT NOT NULL, keys TEXT NOT NULL
    );
    CREATE TABLE fields (
        kind TEXT NOT NULL, position INTEGER NOT NULL, name TEXT NOT NULL,
        PRIMARY KEY (kind, position)
    ) WITHOUT ROWID;
    CREATE TABLE records (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, thing INTEGER NOT NULL,
        is_alarm INTEGER NOT NULL, uncertain INTEGER NOT NULL, body TEXT NOT NULL
    );
    CREATE INDEX records_by_time ON records (time, thing);
    CREATE INDEX alarms_by_time ON records (time) WHERE is_alarm;
    CREATE TABLE averages (
        id INTEGER PRIMARY KEY, time REAL NOT NULL, thing INTEGER NOT NULL,
        uncertain INTEGER NOT NULL, body TEXT NOT NULL
    );
    CREATE INDEX averages_by_time ON averages (time, thing);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY);
    CREATE TABLE quarantine (
        id INTEGER PRIMARY KEY AUTOINCREMENT, line TEXT NOT NULL, reason TEXT NOT NULL
    );
    CREATE TABLE ledger (name TEXT PRIMARY KEY, count INTEGER NOT NULL) WITHOUT ROWID;
    CREATE TABLE state (name TEXT PRIMARY KEY, body TEXT NOT NULL);
    """,
    # The service then empties `records`, `averages` and `outbox` into these, a little at a time.
    """
    CREATE TABLE series (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, site TEXT NOT NULL, things TEXT NOT NULL,
        origin INTEGER NOT NULL, clock INTEGER NOT NULL, shift REAL NOT NULL
    );
    CREATE TABLE blocks (
        id INTEGER PRIMARY KEY, series INTEGER NOT NULL, level INTEGER NOT NULL,
        status INTEGER NOT NULL, written REAL NOT NULL, first REAL NOT NULL, last REAL NOT NULL,
        cells INTEGER NOT NULL, body BLOB NOT NULL
    );
    CREATE INDEX blocks_by_time ON blocks (series, level, last, first, cells) WHERE status > 0;
    CREATE INDEX blocks_by_age ON blocks (level, status, written);
    CREATE TABLE journal (
        id INTEGER PRIMARY KEY, series INTEGER NOT NULL, is_alarm INTEGER NOT NULL,
        written REAL NOT NULL, time REAL NOT NULL, body TEXT NOT NULL
    );
    CREATE INDEX journal_by_time ON journal (is_alarm, time);
    CREATE TABLE unsent (id INTEGER PRIMARY KEY, bits BLOB NOT NULL);
    """,
)


class GarbledRowError(sqlite3.DatabaseError):
    """A row that SQLite could read holds something that was never written."""


class NoRoomError(sqlite3.OperationalError):
    """The rows would take the file beyond its cap."""


class NewerSchemaError(sqlite3.OperationalError):
    """The file is sound, but a later release wrote it."""


class Unshared(sqlite3.Connection):
    """A reader that cannot see the write-ahead log. To it, a sound file may look damaged."""


def open_for_writing(file: Path | None) -> sqlite3.Connection:
    """The database, made or brought up to date. With no file, it is in memory."""
    connection = sqlite3.connect(file or ":memory:", timeout=2, isolation_level=None)
    try:
        version = _version(connection)
        if version == 0:
            connection.execute(f"PRAGMA page_size = {PAGE_SIZE}")
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA wal_autocheckpoint = {LOG_SIZE // PAGE_SIZE}")
        connection.execute(f"PRAGMA journal_size_limit = {LOG_SIZE + LOG_SIZE // 4}")
        # Debian's build would otherwise write zeros over every page that expires.
        connection.execute("PRAGMA secure_delete = OFF")
        for number, script in enumerate(_MIGRATIONS[version:], version + 1):
            connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_reading(file: Path) -> sqlite3.Connection:
    """The database as it stands, also on a disk that is full or read-only."""
    try:
        return _reader(file, "mode=ro")
    except NewerSchemaError:
        raise
    except sqlite3.OperationalError:
        # A reader shares an index with the writer. Where that cannot be made, nobody writes.
        return _reader(file, "immutable=1", Unshared)


def as_if_migrated(reader: sqlite3.Connection) -> None:
    """Gives the reader of a file of schema 1 the tables of schema 2, empty and in memory."""
    if _version(reader) == 1:
        for statement in _MIGRATIONS[1].split(";"):
            reader.execute(statement.replace("CREATE TABLE", "CREATE TEMP TABLE"))


def parsed(text: str | bytes, expected: type | UnionType) -> Any:
    """The JSON value in a row."""
    try:
        value = json.loads(text)
    except (TypeError, ValueError):
        value = None
    if not isinstance(value, expected):
        raise GarbledRowError("a row is garbled")
    return value


@contextmanager
def transaction(connection: sqlite3.Connection, *, durable: bool = True) -> Iterator[None]:
    """All or nothing. One that is not durable reaches the disk with the next that is."""
    connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def _reader(
    file: Path, option: str, kind: type[sqlite3.Connection] = sqlite3.Connection
) -> sqlite3.Connection:
    address = f"{file.absolute().as_uri()}?{option}"
    connection = sqlite3.connect(address, uri=True, isolation_level=None, factory=kind)
    try:
        _version(connection)
        connection.execute("PRAGMA temp_store = MEMORY")
    except BaseException:
        connection.close()
        raise
    return connection


def _version(connection: sqlite3.Connection) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(_MIGRATIONS):
        raise NewerSchemaError("a later release of Bedwatch wrote it")
    return version
