"""The event loop's side of the store. All SQLite work is done on a thread of its own."""

import asyncio
import math
import sqlite3
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from edge.config import Config
from edge.records import Record
from edge.storage.blocks import Entry
from edge.storage.database import Receipt
from edge.storage.store import Batch, Status, Store
from edge.storage.wall_time import WallTime

_Result = TypeVar("_Result")

# A commit that hangs on a dying card must not fill the memory. This is some 15 MB.
_MOST_PENDING = 20_000


class Spool:
    """Gathers records into few commits, and hands out what is to be sent."""

    def __init__(self, config: Config, wall: WallTime) -> None:
        self._config = config
        self._wall = wall
        self._thread = ThreadPoolExecutor(1, "storage")
        self._store: Store
        self._pending: deque[Record] = deque(maxlen=_MOST_PENDING)
        self._changed: dict[str, Any] = {}
        self._last_step = (-math.inf, config.analysis.step)
        self._waiting = asyncio.Event()
        self._urgent = asyncio.Event()
        self.committed = asyncio.Event()
        """Set at each commit. Whoever sends the outbox clears it."""
        self.status = Status()
        self._complaint: tuple[sqlite3.Error, str | None] | None = None
        self.overflowed = 0
        """Records lost because the disk did not answer."""

    async def open(self) -> dict[str, Any]:
        """Opens the store, and returns the state in it."""
        loop = asyncio.get_running_loop()
        self._store = await loop.run_in_executor(self._thread, Store, self._config.storage)
        return await self._call(lambda: dict(self._store.state))

    async def leave_untouched(self, names: Iterable[str]) -> None:
        """These parts of the state are never replaced."""
        await self._call(lambda: self._store.leave_untouched(names))

    def complain(self, error: sqlite3.Error) -> None:
        """A reader has met damage. Any thread may say so."""
        self._complaint = error, self.status.set_aside

    def add(self, records: list[Record], changed: dict[str, Any]) -> None:
        """Queues records that are in steady time, and parts of the state, for one commit."""
        self.overflowed += max(len(self._pending) + len(records) - _MOST_PENDING, 0)
        self._pending.extend(records)
        self._changed |= changed
        self._waiting.set()
        if any(record["kind"] == "alarm" for record in records):
            self._urgent.set()

    async def run(self) -> None:
        """Commits what is queued, for ever."""
        while True:
            await self._waiting.wait()
            await self.commit()
            await self._call(self._tend)
            with suppress(TimeoutError):
                async with asyncio.timeout(self._config.storage.commit_interval):
                    await self._urgent.wait()

    async def commit(self) -> None:
        """Returns when everything queued so far is stored."""
        self._waiting.clear()
        self._urgent.clear()
        timing = self._wall.timing()
        unsent = self._config.outputs.influxdb is not None
        lengths = list(map(self._length_of_step, self._pending))
        records = zip(self._wall.stamped(list(self._pending), timing), lengths, strict=True)
        entries = [Entry(record, self._config.site, unsent, step) for record, step in records]
        changed, self._changed = self._changed, {}
        self._pending.clear()
        await self._call(lambda: self._store.append(entries, changed, timing))
        self.committed.set()

    async def take(self, most: int) -> Batch:
        """Committed records that wait to be sent."""
        timing = self._wall.timing()
        return await self._call(lambda: self._store.take(most, timing))

    async def settle(self, batch: Batch, receipt: Receipt) -> None:
        """Records what became of a batch."""
        await self._call(lambda: self._store.settle(batch, receipt))

    async def close(self) -> None:
        """Commits what is queued, and lets go of the file."""
        await self.commit()
        loop = asyncio.get_running_loop()
        await loop.run_in_executor(self._thread, self._store.close, self._wall.timing())
        self._thread.shutdown()

    def _length_of_step(self, record: Record) -> float:
        """The last step before a stop is shorter than the others."""
        step, (time, length) = self._config.analysis.step, self._last_step
        if record["kind"] in ("alarm", "health"):
            return step
        if record["time"] > time:
            self._last_step = time, length = record["time"], min(record["time"] - time, step)
        return length

    def _tend(self) -> None:
        (error, set_aside), self._complaint = self._complaint or (None, None), None
        # If a file has been set aside since, the complaint was about that one.
        self._store.tend(error if set_aside == self.status.set_aside else None)

    async def _call(self, work: Callable[[], _Result]) -> _Result:
        def with_status() -> _Result:
            result = work()
            self.status = self._store.status()
            return result

        # Shielded, or a stop could cancel a commit that has not yet had its turn on the thread.
        loop = asyncio.get_running_loop()
        return await asyncio.shield(loop.run_in_executor(self._thread, with_status))
