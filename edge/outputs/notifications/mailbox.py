"""What one target is owed, and when it may have it. No clock and no I/O."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from edge.alarms.alarm import URGENCY
from edge.alarms.lifecycle import SILENCED, Event, State
from edge.config.notifications import Target
from edge.outputs.notifications.message import REMINDER
from edge.records import Record

_CAPACITY = 200  # More than anyone reads after an outage, and it keeps the file small.
_FIRST_RETRY = 2.0
_LONGEST_RETRY = 120.0
_GRACE = 10.0  # The summary can show an alarm a moment before its record arrives.
_ONE_EVENT = 600.0  # Alarms that come or go within this time are taken to belong together.
_CALLS = (
    Event.RAISED,
    Event.WORSENED,
    Event.UNSHELVED,
    Event.UNSUPPRESSED,
    Event.RETURNED_TO_SERVICE,
)


class _Queued(NamedTuple):
    since: float
    notice: Record


class Mailbox:
    """Routes, queues, limits, repeats and retries the notices for one target."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.failure: str | None = None
        self.dropped = 0
        self._was_behind = False
        self._queue: list[_Queued] = []
        self._unacknowledged: dict[str, Record] = {}
        self._grave: dict[str, str] = {}
        """By id, the unit of each alarm of high priority that stands."""
        self._next_call: dict[str, float] = {}
        self._rested_at = -math.inf  # When the whole burst is available again.
        self._retry_at = -math.inf
        self._pause = _FIRST_RETRY

    @property
    def backlog(self) -> int:
        """How many notices are waiting."""
        return len(self._queue)

    @property
    def is_untried(self) -> bool:
        """Whether it was behind before the start, has got nothing since, and will be tried."""
        return self._was_behind and bool(self._queue or self._unacknowledged)

    def add(self, now: float, record: Record) -> None:
        """Takes an alarm's event."""
        if record["priority"] not in self.target.priorities:
            return
        self._grave.pop(record["id"], None)
        if record["urgency"] == URGENCY["high"]:
            self._grave[record["id"]] = record["unit"]
        if record["state"] == State.UNACKNOWLEDGED:
            self._unacknowledged[record["id"]] = record
            if record["event"] in _CALLS:
                self._next_call[record["id"]] = self._reminder_time(now)
                self._queue.append(_Queued(now, record))
        else:
            self._unacknowledged.pop(record["id"], None)
            self._next_call.pop(record["id"], None)
            silenced = record["state"] in SILENCED
            if record["event"] == Event.CLEARED and self.target.cleared and not silenced:
                self._queue.append(_Queued(now, record))
        if len(self._queue) > _CAPACITY:
            self._queue.remove(min(self._queue, key=lambda queued: _weight(queued.notice)))
            self.dropped += 1

    def refresh(self, now: float, summary: Iterable[Record]) -> None:
        """Takes the alarms as they are now. One that a crash kept from the queue is made up for."""
        self._unacknowledged = {
            record["id"]: record
            for record in summary
            if record["state"] == State.UNACKNOWLEDGED
            and record["priority"] in self.target.priorities
        }
        self._next_call = {id: self._next_call.get(id, now + _GRACE) for id in self._unacknowledged}

    def due(self, now: float) -> list[Record]:
        """The notices for the next message: none, the oldest, or in a flood all of them."""
        fresh = [queued for queued in self._queue if now - queued.since < self.target.expiry]
        self.dropped += len(self._queue) - len(fresh)
        self._queue = fresh
        spent = math.ceil(max(self._rested_at - now, 0.0) / self.target.interval - 1e-6)
        allowance = self.target.burst - spent
        if allowance < 1 or now < self._retry_at:
            return []
        queued_ids = {queued.notice["id"] for queued in self._queue}
        calls = {id: self._next_call.get(id, math.inf) for id in self._unacknowledged}
        calls = {id: time for id, time in calls.items() if id not in queued_ids}
        soon = now + min(_ONE_EVENT, self.target.repeat / 2)
        reminders = [
            {**self._unacknowledged[id], "event": REMINDER}
            for id, time in calls.items()
            if min(calls.values()) <= now and time <= soon
        ]
        notices = [queued.notice for queued in self._queue if not self._waits(now, queued)]
        if len(notices) > allowance:
            return notices + reminders
        if notices and not any(notice["active"] for notice in notices):
            return notices
        return notices[:1] or reminders

    def _waits(self, now: float, queued: _Queued) -> bool:
        """A trip's grave alarms clear within minutes of each other, and are told in one message."""
        notice = queued.notice
        if notice["active"] or notice["priority"] != "high" or notice["unit"] is None:
            return False
        is_back = any(x.notice["id"] == notice["id"] and x.notice["active"] for x in self._queue)
        others = (id for id, unit in self._grave.items() if unit == notice["unit"])
        is_recent = now - queued.since < _ONE_EVENT
        return is_recent and not is_back and any(id != notice["id"] for id in others)

    def delivered(self, now: float, notices: list[Record]) -> None:
        """Notes that the target has the notices that `due` gave."""
        self._queue = [queued for queued in self._queue if queued.notice not in notices]
        for notice in notices:
            if notice["id"] in self._next_call:
                self._next_call[notice["id"]] = self._reminder_time(now)
        self._rested_at = max(self._rested_at, now) + self.target.interval
        self.failure, self._pause, self._was_behind = None, _FIRST_RETRY, False

    def failed(self, now: float, why: str) -> None:
        """Notes that it could not be reached. The notices stay."""
        self.failure, self._retry_at = why, now + self._pause
        self._pause = min(2 * self._pause, _LONGEST_RETRY)

    def stored(self) -> dict[str, Any]:
        """What to keep over a restart, as JSON."""
        calls = {id: time if math.isfinite(time) else None for id, time in self._next_call.items()}
        queue, behind = [list(x) for x in self._queue], self._was_behind or bool(self.failure)
        return {"queue": queue, "next_call": calls, "behind": behind}

    def restore(self, now: float, stored: dict[str, Any]) -> None:
        """Puts what `stored()` gave before anything new. The clock may have gone back since."""
        self._queue[:0] = [_Queued(min(since, now), notice) for since, notice in stored["queue"]]
        self._was_behind = bool(stored["queue"] or stored.get("behind"))
        for id, time in stored["next_call"].items():
            self._next_call[id] = min(math.inf if time is None else time, self._reminder_time(now))

    def _reminder_time(self, now: float) -> float:
        return now + (self.target.repeat or math.inf)


def _weight(notice: Record) -> tuple[int, bool]:
    return URGENCY[notice["priority"]], notice["active"]
