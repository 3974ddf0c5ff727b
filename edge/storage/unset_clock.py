"""Corrects the times of records that were made before the box's clock was set."""

import sqlite3
from typing import Any

from edge.storage import state
from edge.storage.series import Catalog, Clock
from edge.storage.wall_time import SMALLEST_STEP, Timing


class UnsetClock:
    """Remembers the boot whose records are in doubt, and the origin of its monotonic time."""

    def __init__(
        self, connection: sqlite3.Connection, catalog: Catalog, stored: dict[str, Any]
    ) -> None:
        self._connection, self._catalog = connection, catalog
        self._doubt = stored
        self._has_let_go = False

    def has_records(self) -> bool:
        """Whether any times may still change."""
        return any(series.clock == Clock.MOVING for series in self._catalog.values())

    def follow(self, timing: Timing) -> Clock:
        """Moves the records in doubt with the clock, and says how to mark the next ones.

        Those of an earlier boot stay flagged.
        """
        doubt = {} if timing.trusted else {"boot": timing.boot, "origin": timing.origin}
        if self._doubt.get("boot") != timing.boot:
            self._settle(Clock.UNSET)
        elif abs(step := round(timing.origin - self._doubt["origin"], 3)) > SMALLEST_STEP:
            self._move(step)
        elif doubt:
            doubt = self._doubt
        if doubt != self._doubt:
            self._doubt = doubt
            state.put(self._connection, "clock", doubt)
        if timing.trusted:
            self._settle(Clock.SET)
            return Clock.SET
        return Clock.UNSET if self._has_let_go else Clock.MOVING

    def let_go(self) -> None:
        """The records are now being sent: correcting them would store them twice."""
        self._has_let_go = True
        self._settle(Clock.UNSET)

    def _settle(self, clock: Clock) -> None:
        if self.has_records():
            self._connection.execute("UPDATE series SET clock = ? WHERE clock = 2", (clock,))
            self._catalog.reload()

    def _move(self, step: float) -> None:
        self._connection.execute("UPDATE series SET shift = shift + ? WHERE clock = 2", (step,))
        self._connection.execute(
            "UPDATE journal SET time = time + ? WHERE series IN"
            " (SELECT id FROM series WHERE clock = 2)",
            (step,),
        )
        self._catalog.reload()
