"""Counts that change in the same transaction as the rows that they count."""

import sqlite3
from collections import Counter

OUTCOMES = ("delivered", "quarantined", "expired", "evicted")
"""The ways in which an accepted record leaves the outbox."""


def read(connection: sqlite3.Connection) -> Counter[str]:
    """Every count. Those never written are zero."""
    return Counter(dict(connection.execute("SELECT name, count FROM ledger")))


def add(connection: sqlite3.Connection, **counts: int) -> None:
    """Raises counts."""
    connection.executemany(
        "INSERT INTO ledger VALUES (?, ?)"
        " ON CONFLICT (name) DO UPDATE SET count = count + excluded.count",
        [(name, count) for name, count in counts.items() if count],
    )


def next_number(connection: sqlite3.Connection) -> int:
    """For a block or an entry of the journal. No number is given twice."""
    add(connection, last_record=1)
    query = "SELECT count FROM ledger WHERE name = 'last_record'"
    return int(connection.execute(query).fetchone()[0])


def size_of(level: int) -> str:
    """The name under which the bytes of a level's sealed blocks are counted."""
    return f"bytes_of_level_{level}"


def backlog(counts: Counter[str]) -> int:
    """How many records wait in the outbox."""
    return counts["accepted"] - sum(counts[outcome] for outcome in OUTCOMES)
