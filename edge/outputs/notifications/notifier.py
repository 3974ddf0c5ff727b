"""Drives each target's mailbox with the clock, the disk and the network."""

import asyncio
import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from edge.alarms.places import Places
from edge.config import Config
from edge.config.notifications import Target
from edge.diagnosis.finding import AlarmKey
from edge.outputs.notifications.courier import deliver_in_background
from edge.outputs.notifications.mailbox import Mailbox
from edge.outputs.notifications.message import compose
from edge.outputs.notifications.queue_file import QueueFile
from edge.records import ALARM, HEALTH, Record
from edge.sources.host_clock import HostClock

_log = logging.getLogger(__name__)

_TICK = 1.0  # Reminders and retries need no finer timing.


class Notifier:
    """An output that delivers every notification at least once, unless it expires first."""

    def __init__(self, config: Config, clock: HostClock) -> None:
        self._site, self._link = config.site, config.notifications.link
        self._clock, self._places = clock, Places(config)
        self._mailboxes = {name: Mailbox(t) for name, t in config.notifications.targets.items()}
        self._news = {name: asyncio.Event() for name in self._mailboxes}
        self._unsaved = asyncio.Event()
        self._queue_file = QueueFile(config.storage.path)
        for name, stored in self._queue_file.read().items():
            if name in self._mailboxes:
                self._mailboxes[name].restore(clock.now(), stored)
        self.unread = ["notifications"] * self._queue_file.is_newly_unread

    def publish(self, records: Iterable[Record]) -> None:
        """Queues the alarms among the records."""
        for record in records:
            if record["kind"] == ALARM.name:
                self._unsaved.set()
                for name, mailbox in self._mailboxes.items():
                    if self._concerns(mailbox.target, record):
                        mailbox.add(self._clock.now(), record)
                        self._news[name].set()

    def refresh(self, summary: list[Record]) -> None:
        """Takes the alarms as they are now, for the reminders."""
        for mailbox in self._mailboxes.values():
            own = [record for record in summary if self._concerns(mailbox.target, record)]
            mailbox.refresh(self._clock.now(), own)

    def _concerns(self, target: Target, record: Record) -> bool:
        """A shared meter concerns each unit that reads it, and a failed link may blind any."""
        key = AlarmKey.of(record)
        if not target.units or key == AlarmKey("sensor_fault", key.unit):
            return True
        return any((x.unit or key.unit) in (None, *target.units) for x in self._places.of(key))

    def health(self, time: float) -> Record:
        """It is down while the last attempt at any target failed. A restart does not mend that."""
        mailboxes = self._mailboxes.values()
        failures = [f"{name}: {m.failure}" for name, m in self._mailboxes.items() if m.failure]
        return HEALTH.record(
            time,
            component="output:notifications",
            up=None if not failures and any(m.is_untried for m in mailboxes) else not failures,
            detail=" ".join(filter(None, [*failures, self._queue_file.failure])) or None,
            backlog=sum(mailbox.backlog for mailbox in mailboxes),
            evicted=sum(mailbox.dropped for mailbox in mailboxes),
        )

    async def run(self) -> None:
        """Delivers until it is cancelled."""
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_saved())
                for name in self._mailboxes:
                    tasks.create_task(self._serve(name))
        finally:
            self._queue_file.write(self._stored())

    async def _serve(self, name: str) -> None:
        mailbox, news = self._mailboxes[name], self._news[name]
        while True:
            news.clear()
            if notices := mailbox.due(self._clock.now()):
                await self._send(name, notices)
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(_TICK):
                    await news.wait()

    async def _send(self, name: str, notices: list[Record]) -> None:
        mailbox = self._mailboxes[name]
        message = compose(self._site, notices, self._link)
        failure = await deliver_in_background(mailbox.target, message)
        if failure is None:
            if mailbox.failure:
                _log.info("notifications reach %s again", name)
            mailbox.delivered(self._clock.now(), notices)
            self._unsaved.set()
        else:
            if not mailbox.failure:
                _log.warning("notifications to %s are waiting: %s", name, failure)
            mailbox.failed(self._clock.now(), failure)

    async def _keep_saved(self) -> None:
        while True:
            await self._unsaved.wait()
            self._unsaved.clear()
            await asyncio.to_thread(self._queue_file.write, self._stored())

    def _stored(self) -> dict[str, Any]:
        return {name: mailbox.stored() for name, mailbox in self._mailboxes.items()}
