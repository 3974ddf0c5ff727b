"""Turns the steady time that the service runs on into the time of day."""

import time
from typing import NamedTuple

from edge.records import KINDS, Record
from edge.sources.host_clock import HostClock

SMALLEST_STEP = 0.5
"""A smaller change of the clock, in seconds, is no more than the jitter of reading it."""

_MOMENTS = {
    kind.name: ("time", *(field.name for field in kind.fields if field.unit == "time"))
    for kind in KINDS.values()
}


class Timing(NamedTuple):
    """How records are being timed. Less `origin`, a time is the boot's monotonic time."""

    boot: str
    origin: float
    trusted: bool


class WallTime:
    """Delays and windows run on steady time; only what leaves the service follows the clock."""

    def __init__(self, clock: HostClock) -> None:
        self._clock = clock
        self._offset = 0.0
        self._trusted = False

    def now(self) -> float:
        """The time of day."""
        return self._clock.now() + self._current_offset()

    def timing(self) -> Timing:
        """How records are timed now."""
        # The kernel forgets that it was set after some hours offline, but drifts only slowly.
        self._trusted = self._trusted or self._clock.synchronized() is not False
        origin = self._clock.origin + self._current_offset()
        return Timing(self._clock.boot_id, origin, self._trusted)

    def confirm(self) -> None:
        """Another machine's clock agrees with ours."""
        self._trusted = True

    def stamped(self, records: list[Record], timing: Timing | None = None) -> list[Record]:
        """Records with their moments as times of day: by the clock now, or as of `timing`."""
        offset = round(timing.origin - self._clock.origin, 3) if timing else self._current_offset()
        return [shifted(record, offset) for record in records] if offset else records

    def _current_offset(self) -> float:
        if abs((offset := self._clock.offset()) - self._offset) > SMALLEST_STEP:
            self._offset = round(offset, 3)
        return self._offset


def shifted(record: Record, seconds: float) -> Record:
    """A record with each of its moments moved."""
    names = _MOMENTS[record["kind"]]
    return record | {name: record[name] + seconds for name in names if record.get(name) is not None}


def stamp(when: float) -> str:
    """A time for a file's name, which sorts in order."""
    return time.strftime("%Y%m%dT%H%M%SZ", time.gmtime(when))
