"""The clock by which stored rows grow old. It counts only time that is known to have passed.

A wrong date must not expire the history. So a step of the clock counts for nothing, and nor does
the time between two boots, which only the clock could tell. Rows that were imported or migrated are
as old as their import or migration.
"""

import sqlite3
from typing import Any

from edge.storage import state
from edge.storage.schema import GarbledRowError
from edge.storage.wall_time import Timing

_SMALLEST_JUMP = 60.0


class Ages:
    def __init__(self, connection: sqlite3.Connection, stored: dict[str, Any]) -> None:
        self._connection = connection
        self._stored = stored if "offset" in stored else {}
        latest = "SELECT * FROM (SELECT written FROM {} ORDER BY id DESC LIMIT 1)"
        (now,) = connection.execute(
            f"SELECT max(written) FROM ({latest.format('blocks')} UNION {latest.format('journal')})"
        ).fetchone()
        if not isinstance(now, float | None):
            raise GarbledRowError("a row is garbled")
        self.now: float = now or 0.0

    def follow(self, first: float, last: float, timing: Timing) -> None:
        """Takes the times of a commit's first and last record."""
        stored = self._stored
        if timing.boot != stored.get("boot"):
            offset = first - self.now
        elif abs(jump := timing.origin - stored["origin"]) >= _SMALLEST_JUMP:
            offset = stored["offset"] + jump
        else:
            self.now = last - stored["offset"]
            return
        self._stored = {"boot": timing.boot, "origin": timing.origin, "offset": offset}
        self.now = last - offset
        state.put(self._connection, "ages", self._stored)
