"""One SQLite database: history, outbox and state. Only one thread may use it."""

import math
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from edge.config.storage import Storage
from edge.records import ALARM, Record
from edge.records.frame import Frame
from edge.samples import Mask
from edge.storage import caps, damage, journal, ledger, outbox, quarantine, schema, schema_1, state
from edge.storage.ages import Ages
from edge.storage.blocks import UNSENT, Blocks, Entry, Piece, frames_of
from edge.storage.quarantine import Refused
from edge.storage.series import MOST_THINGS, Catalog, Clock, Origin
from edge.storage.unset_clock import UnsetClock
from edge.storage.wall_time import Timing

_LIVE_SHARE = 0.25  # Of a batch. The rest is the oldest of the backlog.
# A lot of old rows passes through the log, where each may take so many bytes.
_FEWEST_IN_A_LOT, _MOST_IN_A_LOT, _ROOM_FOR_A_ROW = 50, 5000, 4000
OWN_STATE = ("clock", "ages", "salvage", "switches")


@dataclass
class Receipt:
    """What became of records from the outbox, by their numbers. Those not named stay."""

    delivered: list[int] = field(default_factory=list)
    expired: list[int] = field(default_factory=list)
    quarantined: list[Refused] = field(default_factory=list)
    expired_among_delivered: int = 0
    """A server that stores the rest of a batch says how many were too old, but not which."""

    @property
    def numbers(self) -> list[int]:
        """The records that leave the outbox."""
        return [*self.delivered, *self.expired, *(line.number for line in self.quarantined)]


class Database:
    """After any error it must be closed, since what it remembers may have been rolled back."""

    def __init__(self, file: Path | None, settings: Storage, damaged: Path | None = None) -> None:
        """A new database takes over what can be read of the `damaged` one that it follows."""
        self._settings = settings
        connection = self._connection = schema.open_for_writing(file)
        try:
            if damaged and not ledger.read(connection):
                with schema.transaction(connection):
                    damage.begin_salvage(connection, damaged)
            self._catalog = Catalog(connection)
            self.state = state.read(connection)
            own = [self.state.pop(name, None) for name in OWN_STATE]
            clock, ages, self._salvage, switches = (x if isinstance(x, dict) else {} for x in own)
            self._ages = Ages(connection, ages)
            self._old_rows = schema_1.OldRows(connection)
        except BaseException:
            connection.close()
            raise
        self._unset_clock = UnsetClock(connection, self._catalog, clock)
        self._blocks = Blocks(connection, self._catalog)
        self._switches: list[dict[str, Any]] = [switches, {}, {}]
        """By origin."""

    def close(self) -> None:
        """Lets go of the file."""
        self._connection.close()

    def counts(self) -> Counter[str]:
        """The ledger."""
        return ledger.read(self._connection)

    def size(self) -> int:
        """How many bytes the file takes, its log aside."""
        return caps.size(self._connection, with_free_pages=True)

    def append(
        self, entries: list[Entry], changed: Mapping[str, Any], timing: Timing, cap: float
    ) -> None:
        """Commits records together with the state that they led to."""
        alarms = [entry for entry in entries if entry.record["kind"] == ALARM.name]
        frames = list(frames_of(x for x in entries if x.record["kind"] != ALARM.name))
        with schema.transaction(self._connection):
            clock = self._unset_clock.follow(timing)
            if entries:
                self._ages.follow(entries[0].record["time"], entries[-1].record["time"], timing)
            has_turned = self._add_live(alarms, frames, clock, changed)
            # Until the old rows are moved, the new ones would have to make room for them.
            if not schema_1.is_left(self._connection):
                if has_turned:
                    caps.expire(self._connection, self._settings, self._ages.now)
                caps.shrink(self._connection, cap)

    def begin_import(self, now: float, timing: Timing, room: float) -> None:
        """Finishes a migration, and lets the ages catch up, since an import is as old as now."""
        self.migrate(room)
        with schema.transaction(self._connection):
            self._ages.follow(now, now, timing)

    def add_imported(
        self,
        site: str,
        alarms: Sequence[Record],
        frames: Sequence[Frame],
        changed: Mapping[str, Any],
        cap: float,
    ) -> bool:
        """Says whether imported rows had to make room. Raises NoRoomError if that did not do.

        Without any frames, it seals the import's blocks and waits for the disk.
        """
        parts = [
            (site, frame.of_things(slice(first, first + MOST_THINGS)))
            for frame in frames
            for first in range(0, len(frame.things), MOST_THINGS)
        ]
        with schema.transaction(self._connection, durable=not frames):
            self._add(
                Origin.IMPORT, [Entry(x, site, False) for x in alarms], parts, changed=changed
            )
            return bool(frames) and caps.shrink_imports(self._connection, cap)

    def migrate(self, room: float, seconds: float = math.inf) -> None:
        """Moves rows of schema 1 into blocks, for about so long. The disk has `room` bytes left."""
        most = int(np.clip(room / _ROOM_FOR_A_ROW, _FEWEST_IN_A_LOT, _MOST_IN_A_LOT))
        until = time.monotonic() + seconds
        while not self._salvage.get("left") and schema_1.is_left(self._connection):
            with schema.transaction(self._connection, durable=False):
                if any(lot := self._old_rows.take(most)):
                    self._add(Origin.SCHEMA_1, *lot)
                if not schema_1.is_left(self._connection):
                    self._add(Origin.SCHEMA_1, [], [])
            if most < _MOST_IN_A_LOT:
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            if time.monotonic() >= until:
                return

    def salvage(self, room: float) -> None:
        """Copies more of a damaged file's rows, while its own take under so many bytes."""
        if not self._salvage.get("left"):
            return
        if caps.size(self._connection) >= room and not schema_1.is_left(self._connection):
            return
        with schema.transaction(self._connection, durable=False):
            damage.salvage(self._connection, self._settings.path, self._salvage)

    def take(self, most: int, timing: Timing) -> dict[int, Entry]:
        """Records to send: the newest first, then the oldest. Their times are final from now."""
        if self._unset_clock.has_records():
            with schema.transaction(self._connection):
                self._unset_clock.follow(timing)
                self._unset_clock.let_go()
        live = max(int(most * _LIVE_SHARE), 1)
        entries = self._waiting(live, newest=True)
        if len(entries) == live < most:
            entries |= self._waiting(most - live, newest=False)
        return entries

    def settle(self, receipt: Receipt, cap: float) -> None:
        """Takes records out of the outbox. Were this lost, they would only be sent again."""
        connection = self._connection
        with schema.transaction(connection, durable=False):
            delivered = outbox.remove(connection, receipt.delivered)
            expired = min(receipt.expired_among_delivered, delivered)
            refused = [x for x in receipt.quarantined if outbox.remove(connection, [x.number])]
            ledger.add(
                connection,
                delivered=delivered - expired,
                expired=expired + outbox.remove(connection, receipt.expired),
                quarantined=len(refused),
            )
            if refused:
                quarantine.add(connection, refused, cap)

    def absorb(self, other: "Database", timing: Timing, cap: float) -> None:
        """Takes over the records that another database holds."""
        theirs = other._connection
        with schema.transaction(theirs):
            other._unset_clock.follow(timing)
        gone = {name: other.counts()[name] for name in ledger.OUTCOMES}
        with schema.transaction(self._connection):
            clock = self._unset_clock.follow(timing)
            for (number,) in theirs.execute(
                "SELECT id FROM blocks WHERE level = 0 UNION SELECT id FROM journal WHERE is_alarm"
            ).fetchall():
                site, stored = other._stored(number)
                if isinstance(stored, Frame):
                    unsent = outbox.read(theirs, number, len(stored) * len(stored.things))
                    stored.columns[UNSENT] = unsent.reshape(len(stored), -1).astype(float)
                    self._ages.follow(stored.start.item(0), stored.time.item(-1), timing)
                    self._add_live([], [(site, stored)], clock, {})
                else:
                    entry = Entry(stored, site, bool(outbox.read(theirs, number, 1)))
                    self._add_live([entry], [], clock, {})
            quarantine.add(self._connection, quarantine.read(theirs), cap)
            crowded_out = other.counts()["crowded_out"]
            ledger.add(
                self._connection, accepted=sum(gone.values()), crowded_out=crowded_out, **gone
            )

    def _add_live(
        self,
        alarms: list[Entry],
        frames: list[tuple[str, Frame]],
        clock: Clock,
        changed: Mapping[str, Any],
    ) -> bool:
        unsent = sum(x.unsent for x in alarms) + sum(x.columns[UNSENT].sum() for _, x in frames)
        ledger.add(self._connection, accepted=int(unsent))
        before = dict(switches := self._switches[Origin.LIVE])
        has_turned = self._add(Origin.LIVE, alarms, frames, clock, changed)
        if switches != before:
            state.put(self._connection, "switches", switches)
        return has_turned

    def _add(
        self,
        origin: Origin,
        alarms: Iterable[Entry],
        frames: Sequence[tuple[str, Frame]],
        clock: Clock | None = None,
        changed: Mapping[str, Any] | None = None,
    ) -> bool:
        """Without a `clock`, each record says whether its time is certain."""
        connection, written, pieces = self._connection, self._ages.now, []
        for name, value in (changed or {}).items():
            state.put(connection, name, value)
        entries = list(alarms)
        for site, frame in frames:
            own = frame.is_uncertain if clock is None else clock
            series = self._catalog.find(frame.kind, site, frame.things, origin, int(own))
            pieces.append(Piece(series, frame, written))
            doubt = {"time_uncertain": frame.is_uncertain}
            found = journal.switchings(frame, self._switches[origin])
            entries += [Entry(entry | doubt, site, False) for entry in found]
        has_turned = False
        if frames or origin != Origin.LIVE:
            now = max((frame.time.item(-1) for _, frame in frames), default=math.nan)
            level = int(any(frame.period.any() for _, frame in frames))
            has_turned = self._blocks.add(origin, pieces, now, level)
        for record, site, unsent, _ in entries:
            own = record.get("time_uncertain", False) if clock is None else clock
            series = self._catalog.find(ALARM, site, (), origin, int(own))
            journal.add(connection, series, record, written, unsent)
        return has_turned

    def _waiting(self, most: int, newest: bool) -> dict[int, Entry]:
        return dict(
            entry
            for number, cells in outbox.waiting(self._connection, most, newest=newest)
            for entry in self._entries(number, cells)
        )

    def _entries(self, number: int, cells: Mask) -> Iterator[tuple[int, Entry]]:
        site, stored = self._stored(number)
        records = stored.records(cells) if isinstance(stored, Frame) else [stored]
        for cell, record in zip(cells.tolist(), records, strict=False):
            yield number * outbox.CELLS + cell, Entry(record, site, True)

    def _stored(self, number: int) -> tuple[str, Frame | Record]:
        """A block or an entry of the journal, with its site."""
        row = self._connection.execute(
            "SELECT series, NULL, body FROM blocks WHERE id = :id"
            " UNION ALL SELECT series, time, body FROM journal WHERE id = :id",
            {"id": number},
        ).fetchone()
        series = self._catalog[row and row[0]]
        if series.kind is ALARM:
            return series.site, journal.entry_in(series, *row[1:])
        return series.site, series.frame(row[2]).shifted(series.shift)
