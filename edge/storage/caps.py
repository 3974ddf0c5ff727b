"""Keeps the database within its age and its size."""

import sqlite3
from collections import Counter

from edge.config.storage import Storage
from edge.storage import ledger, outbox, schema
from edge.storage.blocks import PERIODS, Status

SHARES = (0.5, 0.25, 0.2, 0.05)
"""Of a full database, by level. What one level does not need, the others may have."""
# Records that wait for InfluxDB crowd the summaries down to a quarter.
_WHILE_UNSENT = 3.0
# After a long stop, days expire at once. A little at a time keeps every commit short.
_MOST_AT_ONCE = 200
_MOST_PAGES_AT_ONCE = 5000
_OF_BLOCKS = "SELECT id, level, (status > 0) * length(body), cells FROM blocks WHERE level = ?"
_OF_THE_JOURNAL = "SELECT id, 0, 0, 1 FROM journal"


def allowed(settings: Storage) -> float:
    """The bytes that the file may take, which leaves the rest of `max_size` to its log."""
    return settings.max_size - 2 * schema.LOG_SIZE


def size(connection: sqlite3.Connection, *, with_free_pages: bool = False) -> int:
    """How many bytes the rows take."""
    pages, free, page_size = (
        int(connection.execute(f"PRAGMA {name}").fetchone()[0])
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages if with_free_pages else pages - free) * page_size


def expire(connection: sqlite3.Connection, settings: Storage, now: float) -> None:
    """Removes what is older than it is to be kept. `now` is on the clock of `Ages`."""
    old = (
        f"written < ? AND (written < ? OR id NOT IN (SELECT id FROM unsent)) LIMIT {_MOST_AT_ONCE}"
    )
    waited = now - settings.keep_unsent
    for level in range(len(PERIODS)):
        limit = now - (settings.keep_trend if level else settings.keep_records)
        query = f"{_OF_BLOCKS} AND status IN (1, 2) AND {old}"
        _remove(connection, "blocks", query, level, limit, waited)
    limit = now - max(settings.keep_trend, settings.keep_records)
    oldest = f"(SELECT id FROM journal ORDER BY id LIMIT {_MOST_AT_ONCE})"
    _remove(
        connection, "journal", f"{_OF_THE_JOURNAL} WHERE id IN {oldest} AND {old}", limit, waited
    )


def shrink(connection: sqlite3.Connection, cap: float) -> None:
    """Removes rows until the rest fit: the oldest of the level that is furthest over its share.

    The open blocks and the journal go last.
    """
    while size(connection) > cap:
        if _thin_out(connection, len(PERIODS), Status.IMPORTED, Status.SEALED):
            continue
        query = f"{_OF_BLOCKS} AND status = 0 ORDER BY written LIMIT 20"
        removed = _remove(connection, "blocks", query, 0) or _remove(
            connection, "journal", f"{_OF_THE_JOURNAL} ORDER BY id LIMIT 50"
        )
        if not removed:
            break
        ledger.add(connection, crowded_out=removed)
    _give_back(connection, cap)


def _give_back(connection: sqlite3.Connection, cap: float) -> None:
    # A file outgrows its cap by one commit, which the allowance for the log covers. One that is
    # far larger has had its cap lowered, or an import. Python runs one step of the pragma: a page.
    surplus = size(connection, with_free_pages=True) - cap
    if surplus > schema.LOG_SIZE / 4:
        for _ in range(min(int(surplus / schema.PAGE_SIZE), _MOST_PAGES_AT_ONCE)):
            connection.execute("PRAGMA incremental_vacuum(1)").fetchall()


def shrink_imports(connection: sqlite3.Connection, cap: float) -> bool:
    """Removes only the detail of imports, and says whether it had to."""
    was_over = size(connection) > cap
    while size(connection) > cap:
        if not _thin_out(connection, 2, Status.IMPORTED):
            raise schema.NoRoomError
    _give_back(connection, cap)
    return was_over


def _thin_out(connection: sqlite3.Connection, levels: int, *statuses: Status) -> bool:
    counts, shares = ledger.read(connection), list(SHARES)
    if connection.execute(
        "SELECT id IN (SELECT id FROM unsent) FROM blocks WHERE level = 0 AND status > 0"
        " ORDER BY status, written LIMIT 1"
    ).fetchone() == (1,):
        shares[0] *= _WHILE_UNSENT
    for level in sorted(range(levels), key=lambda x: -counts[ledger.size_of(x)] / shares[x]):
        for status in statuses:
            query = f"{_OF_BLOCKS} AND status = ? ORDER BY written, id LIMIT 1"
            if removed := _remove(connection, "blocks", query, level, status):
                ledger.add(connection, crowded_out=removed * (status == Status.SEALED))
                return True
    return False


def _remove(connection: sqlite3.Connection, table: str, query: str, *values: float) -> int:
    """Returns how many records and summaries that were."""
    changes, removed = Counter[str](), 0
    for number, level, length, cells in connection.execute(query, values).fetchall():
        connection.execute(f"DELETE FROM {table} WHERE id = ?", (number,))
        changes.update({"evicted": int(outbox.pop(connection, number).sum())})
        changes.subtract({ledger.size_of(level): length})
        removed += cells
    ledger.add(connection, **changes)
    return removed
