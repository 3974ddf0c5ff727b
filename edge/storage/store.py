"""Keeps storing whatever happens to the disk. Only one thread may use it."""

import logging
import shutil
import sqlite3
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

from edge.config.storage import Storage
from edge.storage import caps, schema, state
from edge.storage.blocks import Entry
from edge.storage.damage import Patrol, shows_damage
from edge.storage.database import OWN_STATE, Database, Receipt
from edge.storage.wall_time import Timing, stamp

_log = logging.getLogger(__name__)

_MEMORY_CAP = 8e6  # Some three hours of one tube.
_SMALLEST_CAP = 16e6  # On a crowded disk, a new database may still grow this far.
_RETRY_AFTER = 10.0
_DAMAGED_FILES_KEPT = 3
_PATROL_EVERY = 86400.0
_MIGRATING_FOR = 0.5  # Seconds after each commit.


@dataclass(frozen=True)
class Status:
    """How the store is doing."""

    counts: Counter[str] = field(default_factory=Counter)
    size: int | None = None
    disk_free: int | None = None
    failure: str | None = None
    """Why the disk is not being written."""
    set_aside: str | None = None
    """The name of the last damaged file."""
    found_late: bool = False
    """Whether the disk has a state that could not be read at the start."""


@dataclass(frozen=True)
class Batch:
    """Records from the outbox, by their numbers in the database that they came from."""

    entries: dict[int, Entry]
    origin: Database


class Store:
    """Writes to the file while it can. Meanwhile a small database in memory takes its place."""

    def __init__(self, settings: Storage) -> None:
        self._settings = settings
        self._file = settings.path / schema.FILE_NAME
        self._disk: Database | None = None
        self._memory: Database | None = None
        self._disk_counts: Counter[str] = Counter()
        self._failure: str | None = None
        self._set_aside: str | None = None
        self._retry_at = 0.0
        self._unsaved: set[str] = set()
        self._untouchable: set[str] = set()
        self._found_late = False
        self._patrol, self._patrol_at = Patrol(), time.monotonic() + _PATROL_EVERY
        with self._surviving():
            self._disk = self._open()
        self.state: dict[str, Any] = dict(self._disk.state) if self._disk else self._read_state()
        self._known = set(self.state)

    def leave_untouched(self, names: Iterable[str]) -> None:
        """From now on, these parts of the state are stored under their interim names."""
        self._untouchable.update(names)

    def append(self, entries: list[Entry], changed: Mapping[str, Any], timing: Timing) -> None:
        """Commits records, and the parts of the state that changed."""
        self._change(changed)
        with self._surviving():
            if self._disk is None and time.monotonic() >= self._retry_at:
                self._disk = self._open()
                self._take_in(self._disk.state)
                if self._memory:
                    self._disk.absorb(self._memory, timing, self._cap())
                    self._memory.close()
                    self._memory = None
            if self._disk:
                unsaved = {name: self.state[name] for name in sorted(self._unsaved)}
                self._known |= self._unsaved
                self._disk.append(entries, unsaved, timing, self._cap())
                self._unsaved.clear()
                if self._failure:
                    _log.warning("%s is being written again", self._file)
                self._failure = None
                return
        self._in_memory().append(entries, {}, timing, _MEMORY_CAP)

    def tend(self, complaint: sqlite3.Error | None) -> None:
        """Mends damage and migrates old rows, bit by bit. A reader may have a `complaint`."""
        if self._disk is None:
            return
        if time.monotonic() >= self._patrol_at:
            self._patrol, self._patrol_at = Patrol(), time.monotonic() + _PATROL_EVERY
        with self._surviving():
            if complaint:
                raise complaint
            self._patrol.walk(self._file)
            if (self._disk_free() or 0) > 2 * self._settings.min_free:
                self._disk.salvage(0.9 * self._cap())
            self._disk.migrate(self._disk_free() or 0, _MIGRATING_FOR)

    def take(self, most: int, timing: Timing) -> Batch:
        """Records that wait to be sent."""
        if self._disk:
            with self._surviving():
                return Batch(self._disk.take(most, timing), self._disk)
        return Batch(self._in_memory().take(most, timing), self._in_memory())

    def settle(self, batch: Batch, receipt: Receipt) -> None:
        """Records what became of a batch. If its database is gone, it will be sent again."""
        if batch.origin is self._memory:
            batch.origin.settle(receipt, _MEMORY_CAP)
        elif batch.origin is self._disk:
            with self._surviving():
                batch.origin.settle(receipt, self._cap())

    def status(self) -> Status:
        """How it is doing now."""
        size = None
        if self._disk:
            with self._surviving():
                self._disk_counts, size = self._disk.counts(), self._disk.size()
        counts = self._disk_counts + (self._memory.counts() if self._memory else Counter())
        free = self._disk_free()
        return Status(counts, size, free, self._failure, self._set_aside, self._found_late)

    def close(self, timing: Timing) -> None:
        """Gives the disk a last chance to take what is in memory."""
        if self._disk is None:
            self._retry_at = 0.0
            self.append([], {}, timing)
        for database in (self._disk, self._memory):
            if database:
                database.close()

    def _open(self) -> Database:
        self._settings.path.mkdir(parents=True, exist_ok=True)
        damaged = self._file.with_name(self._set_aside) if self._set_aside else None
        return Database(self._file, self._settings, damaged)

    def _read_state(self) -> dict[str, Any]:
        """From a file that cannot be written, or that has just been set aside."""
        file = self._file.with_name(self._set_aside or self._file.name)
        with suppress(sqlite3.Error), closing(schema.open_for_reading(file)) as reader:
            return {name: x for name, x in state.read(reader).items() if name not in OWN_STATE}
        return {}

    def _change(self, changed: Mapping[str, Any]) -> None:
        for name, value in changed.items():
            name = state.interim(name) if name in self._untouchable else name
            self.state[name] = value
            self._unsaved.add(name)

    def _take_in(self, on_disk: Mapping[str, Any]) -> None:
        """What was learned without the disk must not replace what the disk has had all along."""
        unseen = {x for x in on_disk.keys() - self._known if not x.endswith(state.interim(""))}
        self._known |= unseen
        self._found_late |= bool(unseen)
        self._untouchable |= unseen
        self._change({name: self.state[name] for name in unseen & self._unsaved})
        self.state |= {name: on_disk[name] for name in unseen}
        self._unsaved = (self._unsaved - unseen) | (self.state.keys() - on_disk.keys())

    def _in_memory(self) -> Database:
        self._memory = self._memory or Database(None, self._settings)
        return self._memory

    def _disk_free(self) -> int | None:
        try:
            return shutil.disk_usage(self._settings.path).free
        except OSError:
            return None

    def _cap(self) -> float:
        cap = caps.allowed(self._settings)
        free = self._disk_free()
        if self._disk and free is not None and free < self._settings.min_free:
            return min(cap, max(self._disk.size(), _SMALLEST_CAP))
        return cap

    @contextmanager
    def _surviving(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if self._disk:
                self._disk.close()
                self._disk = None
            cause = error.strerror if isinstance(error, OSError) else str(error)
            if not self._failure:
                _log.error("%s cannot be used: %s", self._file, cause)
            self._failure = cause
            self._retry_at = time.monotonic() + _RETRY_AFTER
            if shows_damage(error):
                with suppress(OSError):
                    self._set_file_aside()

    def _set_file_aside(self) -> None:
        names = (f"{schema.FILE_NAME}.damaged-{stamp(time.time() + n)}" for n in count())
        name = next(name for name in names if not self._file.with_name(name).exists())
        # The log goes first: left behind, it would be played into the new file.
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                self._file.with_name(self._file.name + suffix).rename(
                    self._file.with_name(name + suffix)
                )
        _log.error("The damaged database was set aside as %s", name)
        self._set_aside, self._failure, self._retry_at = name, None, 0.0
        self._disk_counts = Counter()
        others = sorted(self._settings.path.glob(f"{schema.FILE_NAME}.damaged-*Z"), reverse=True)
        for old in [file for file in others if file.name != name][_DAMAGED_FILES_KEPT - 1 :]:
            for part in self._settings.path.glob(f"{old.name}*"):
                part.unlink()
