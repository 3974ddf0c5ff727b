"""Sends each scheduled report when its period has ended."""

import asyncio
import logging
import math
from datetime import date, datetime, time
from functools import partial
from typing import Any

from edge.config import Config
from edge.errors import InputError
from edge.outputs.notifications.courier import deliver_in_background
from edge.outputs.notifications.message import report_message
from edge.records import HEALTH, Record
from edge.report.stored import stored_span
from edge.service.report_process import made_report
from edge.service.report_schedule import Schedule
from edge.sources.host_clock import HostClock
from edge.storage import History
from edge.storage.spool import Spool
from edge.storage.wall_time import WallTime

_log = logging.getLogger(__name__)

_TICK, _RETRY = 1.0, 300.0
_GRACE = 120.0  # For a period's last records to be stored.
_LEAP, _AFTER_A_LEAP = 600.0, 3600.0  # A wrong date gets that long to be put right.
_AT_A_STOP = 2.0  # How long a stop waits to hear whether a delivery succeeded.
# A delivery outlasts a reload. The next service takes it over, and so does not send it again.
_deliveries: dict[tuple[object, ...], asyncio.Task[str | None]] = {}


class ReportSender:
    def __init__(
        self, config: Config, clock: HostClock, wall: WallTime, spool: Spool, stored: Any
    ) -> None:
        self._config, self._clock, self._wall, self._spool = config, clock, wall, spool
        self._stored = stored if isinstance(stored, dict) else {}
        self._failures: dict[str, str] = {}
        self._untried = set(config.reports)
        self._backlog: dict[str, int] = {}
        self._making = asyncio.Lock()  # One at a time, for the memory's sake.
        self._origin: float | None = None
        self._doubted_until = -math.inf

    def health(self, time: float) -> Record:
        """It is down while the last attempt at any report failed, and unknown before the first."""
        details = [f"{name}: {why}" for name, why in self._failures.items()]
        details += ["Reports wait, because the clock has leapt."] * (self._today() is None)
        backlog = sum(self._backlog.values()) if self._backlog else None
        facts = {"detail": " ".join(details) or None, "backlog": backlog}
        up = None if self._untried and not self._failures else not self._failures
        return HEALTH.record(time, component="output:reports", up=up, **facts)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for name in self._config.reports:
                tasks.create_task(self._serve(name))

    def _today(self, ago: float = 0.0) -> date | None:
        """None if the clock has just leapt. Many boxes never meet a time service to confirm it."""
        timing = self._wall.timing()
        if self._origin is not None and abs(timing.origin - self._origin) > _LEAP:
            self._doubted_until = self._clock.now() + _AFTER_A_LEAP
        self._origin = timing.origin
        today = datetime.fromtimestamp(self._wall.now() - ago, self._config.recording.zone).date()
        return None if self._clock.now() < self._doubted_until else today

    async def _serve(self, name: str) -> None:
        done, retry_at, made = None, -math.inf, dict[date, bytes]()
        while True:
            if (today := self._today(_GRACE)) not in (None, done) and self._clock.now() >= retry_at:
                try:
                    await self._catch_up(name, today, made)
                    done = today
                    self._failures.pop(name, None)
                    self._untried.discard(name)
                except InputError as error:
                    if name not in self._failures:
                        _log.warning("The report %s is waiting: %s", name, error)
                    self._failures[name], retry_at = str(error), self._clock.now() + _RETRY
            await asyncio.sleep(_TICK)

    async def _catch_up(self, name: str, today: date, made: dict[date, bytes]) -> None:
        config, settings = self._config, self._config.reports[name]
        schedule = Schedule(settings.every, self._stored.get(name), today)
        has_data = partial(stored_span, History(config.storage.path))
        owed = await asyncio.to_thread(schedule.owed, today, lambda *x: has_data(*self._times(*x)))
        self._store(name, schedule)
        for count, (first, after) in enumerate(owed):
            self._backlog[name] = len(owed) - count
            if (key := (config.storage.path, name, first, after)) not in _deliveries:
                async with self._making:
                    if first not in made:
                        made[first] = await made_report(config, *self._times(first, after))
                message = report_message(config, name, first, after, made[first])
                target = config.notifications.targets[settings.target]
                _deliveries[key] = asyncio.create_task(deliver_in_background(target, message))
            try:
                await asyncio.shield(delivery := _deliveries[key])
            finally:
                await asyncio.wait([delivery], timeout=_AT_A_STOP)
                if delivery.done() and _deliveries.pop(key).result() is None:
                    schedule.note_sent(first)
                    self._store(name, schedule)
                    made.clear()
            if failure := delivery.result():
                raise InputError(failure)
        self._backlog[name] = 0

    def _times(self, first: date, after: date) -> tuple[float, float]:
        midnight = time(tzinfo=self._config.recording.zone)
        start, end = (datetime.combine(day, midnight).timestamp() for day in (first, after))
        return start, math.nextafter(end, -math.inf)

    def _store(self, name: str, schedule: Schedule) -> None:
        others = {key: x for key, x in self._stored.items() if key in self._config.reports}
        self._stored = others | {name: schedule.stored()}
        self._spool.add([], {"reports": self._stored})
