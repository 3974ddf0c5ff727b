"""The service."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from functools import partial
from typing import Any

from edge.alarms import standing_counts
from edge.alarms.places import Spot
from edge.alarms.wording import PLANT_ZONE
from edge.baselines import Where
from edge.config import Config
from edge.diagnosis.finding import Finding
from edge.errors import InputError
from edge.monitor import Monitor
from edge.monitor.journal import baseline_action
from edge.records import HEALTH, UNIT, Record, identity
from edge.samples import Block
from edge.service import sandbox, self_check
from edge.service.config_changes import Keys, changes, without_secrets
from edge.service.dispatch import Dispatch
from edge.service.downtime import Downtime
from edge.service.links import Links
from edge.service.occurrences import raising_of
from edge.service.pacer import Pacer
from edge.service.secrets import Secrets
from edge.service.stored_state import restore
from edge.service.supervision import Supervisor
from edge.sources import open_source
from edge.sources.host_clock import HostClock
from edge.storage import History
from edge.storage.capture import RawCapture
from edge.storage.claim import claimed
from edge.storage.spool import Spool
from edge.storage.state import interim
from edge.storage.wall_time import WallTime, shifted
from edge.web import DemoControls, WebServer

_log = logging.getLogger(__name__)

_CHECK_EVERY = 1.0
# Health rides on a step's commit if one comes between these times, and so costs no write.
_HEALTH_SOONEST = 9.0
_HEALTH_LATEST = 30.0
_BAD_NEWS = ("raised", "worsened")


class Service:
    """One config, running. It is the `Plant` that the page and the API see."""

    def __init__(
        self,
        config: Config,
        *,
        clock: HostClock | None = None,
        demo: DemoControls | None = None,
        on_records: Callable[[list[Record]], None] | None = None,
        needs_page: bool = False,
        keys: Keys | None = None,
        before: "Service | None" = None,
    ) -> None:
        """Unless it `needs_page`, or is a demo, it runs on without a page and keeps trying.

        `keys` are those of the config's file. At a reload, `before` is the service that has ended.
        """
        self.config = config
        self.keys = keys or {}
        self.demo = demo
        self.recording: str | None = None
        self.history = History(config.storage.path)
        self.started = asyncio.Event()
        self.refusal: str | None = None
        """Why the config file was refused at the last reload, if it was."""
        self.monitor: Monitor
        self.downtime: Downtime
        self._downtime_before = before.downtime if before else None
        self._keys_before = before.keys if before else None
        self._clock = clock or HostClock()
        self._needs_page = needs_page or demo is not None
        self._web = WebServer(self)
        self._on_records = on_records
        self._wall = WallTime(self._clock)
        self._supervisor = Supervisor()
        self._secrets = Secrets()
        self._secrets.learn(config)
        self._reported: tuple[float, list[bool | None]] = (0.0, [])

    async def run(self, stop: asyncio.Event) -> None:
        """Runs until `stop` is set. Raises InputError if it cannot start."""
        PLANT_ZONE.set(self.config.recording.zone)
        async with AsyncExitStack() as stack:
            stack.enter_context(claimed(self.config.storage.path))
            self._spool = Spool(self.config, self._wall)
            state = await self._spool.open()
            stack.push_async_callback(self._spool.close)
            self.history.on_damage = self._spool.complain
            self.downtime = self._downtime_before or await self._measure_downtime()
            await self._assemble(state)
            stack.push_async_callback(asyncio.to_thread, self._capture.close)
            await self._serve_page()
            stack.push_async_callback(self._finish)
            stack.push_async_callback(self._web.stop)
            self._start()
            self._journal_changes(state.get("config"))
            await stop.wait()

    @property
    def url(self) -> str | None:
        """The page's address, while it is served."""
        return self._web.url

    def now(self) -> float:
        """The time of day."""
        return self._wall.now()

    def latest(self) -> list[Record]:
        """The newest record of each thing."""
        health = self._wall.stamped(self._health(self._clock.now()))
        return list((self._dispatch.latest | {identity(r): r for r in health}).values())

    def standing(self) -> list[Record]:
        """The alarms that are active, unacknowledged or set aside."""
        return self._wall.stamped(self.monitor.alarms.summary())

    def columns_given(self) -> dict[str, set[str]]:
        """By source, the columns that it has supplied since the start."""
        return {source.name: source.columns_given for source in self._sources}

    def healthy(self) -> bool:
        """Whether the Monitor is closing its steps."""
        return self.started.is_set() and self._pacer.progressing()

    async def act(self, id: str, action: str, by: str, reason: str, duration: float | None) -> None:
        """Acts on an alarm, and returns once that is on disk."""
        self._send(self.monitor.alarms.act(self._clock.now(), id, action, by, reason, duration))
        await self._spool.commit()

    async def plan(
        self, kind: str, where: Spot, action: str, by: str, reason: str, duration: float | None
    ) -> None:
        """Silences a place for planned work, and returns once that is on disk."""
        now = self._clock.now()
        self._send(self.monitor.alarms.plan(now, kind, where, action, by, reason, duration))
        await self._spool.commit()

    async def mark(
        self, id: str, raised_at: float | None, action: str, by: str, reason: str
    ) -> None:
        """Notes whether an alarm was true, and returns once that is on disk."""
        await self._spool.commit()
        raising = await asyncio.to_thread(raising_of, self.history, self.standing(), id, raised_at)
        raising = shifted(raising, round(self._clock.origin - self._wall.timing().origin, 3))
        self._send([self.monitor.alarms.mark(self._clock.now(), raising, action, by, reason)])
        await self._spool.commit()

    async def reset_baseline(
        self, where: Where, by: str, reason: str, channel: str | None = None
    ) -> int:
        """Learns baselines anew, and returns how many once that is on disk."""
        count = self.monitor.reset_baseline(*where, channel=channel)
        if count:
            await self._journal("baseline_reset", where, by, reason, channel=channel)
        return count

    async def restore_baseline(self, where: Where, id: int | None, by: str, reason: str) -> int:
        """Brings back superseded baselines, and returns how many once that is on disk."""
        count = self.monitor.restore_baseline(*where, id=id)
        await self._journal("baseline_restored", where, by, reason, id=id)
        return count

    async def import_baselines(
        self, exported: dict[str, Any], where: Where, by: str, reason: str
    ) -> tuple[int, list[str]]:
        """Returns how many it took, once that is on disk, and why it left the others."""
        count, left = self.monitor.import_baselines(exported, *where)
        if count:
            await self._journal("baseline_imported", where, by, reason)
        return count, left

    async def _journal(self, event: str, where: Where, by: str, reason: str, **which: Any) -> None:
        entry = baseline_action(self._clock.now(), event, where, by, reason, **which)
        self._dispatch.journal([entry])
        await self._spool.commit()

    async def _measure_downtime(self) -> Downtime:
        last = None
        with suppress(InputError):  # The store has found the same fault, and raises the alarm.
            last = await asyncio.to_thread(self.history.last, UNIT.name)
        return Downtime(last, self._clock.now())

    async def _assemble(self, state: dict[str, Any]) -> None:
        config, clock = self.config, self._clock
        self.monitor, unread, are_later = restore(config, state)
        await self._spool.leave_untouched(unread)
        self._sources = [open_source(name, s, config, clock) for name, s in config.sources.items()]
        self._pacer = Pacer(self.monitor, self._sources, clock, config.analysis.step)
        self._links = Links(config, self.monitor, self._sources, state)
        self._storage = self_check.StorageCheck(config.storage, self._spool)
        self._dispatch = Dispatch(
            config,
            clock,
            self._wall,
            self._spool,
            self.monitor,
            self._supervisor,
            self._on_records,
            state.get("reports"),
        )
        self._capture = RawCapture(config, clock)
        if are_later:
            self._storage.note_later_release(unread)
        damaged = [part for part in unread if not are_later and interim(part) not in state]
        # Before its first step, a Monitor's only trouble can be baselines that it has set aside.
        if self.monitor.health(clock.now())["detail"]:
            damaged.append("baselines")
        if damaged := damaged + self._dispatch.unread:
            self._storage.note_unreadable(clock.now(), damaged)

    async def _serve_page(self) -> None:
        await self._web.start()
        if self._web.trouble and self._needs_page:
            await self._web.stop()
            raise InputError(self._web.trouble)
        if self._web.trouble:
            trouble = sandbox.explained(self._web.trouble)
            _log.error("The page is not served, but monitoring goes on. %s", trouble)

    def _start(self) -> None:
        now = self._clock.now()
        watched = partial(self_check.is_watched, findings=self._findings(now, self._health(now)))
        self._send(self.monitor.alarms.retire(now, watched))
        self._journal_downtime(now)
        self._dispatch.start()
        self._supervisor.start("monitor", partial(self._pacer.run, self._on_step))
        self._supervisor.start("service", self._keep_checking)
        for source in self._sources:
            self._supervisor.start(f"source:{source.name}", partial(source.run, self._on_block))
        self.started.set()

    async def _finish(self) -> None:
        self.started.clear()
        for part in ("service", "monitor", "source:"):
            await self._supervisor.stop(part)
        with self._supervisor.guarding("monitor"):
            self._send(self.monitor.advance(self._clock.now()) + self.monitor.finish())
        self._store_learned()
        await self._dispatch.finish()
        await self._supervisor.stop()

    def _on_block(self, block: Block) -> None:
        if len(block):
            self.monitor.add(block)
            self._capture.add(block)
            self._pacer.notice(block.time[-1])

    def _on_step(self, records: list[Record]) -> None:
        now = self._clock.now()
        if now - self._reported[0] >= _HEALTH_SOONEST:
            records += self._report(now, self._health(now))
        self._send(records)
        self._dispatch.step_closed()

    async def _keep_checking(self) -> None:
        while True:
            await asyncio.sleep(_CHECK_EVERY)
            self._check()

    def _check(self) -> None:
        self._web.open_port()
        now = self._clock.now()
        health = self._health(now)
        records = self.monitor.alarms.update(now, self._findings(now, health))
        when, were_up = self._reported
        if now - when >= _HEALTH_LATEST or were_up != [part["up"] for part in health]:
            records += self._report(now, health)
        self._send(records)
        self._links.check()
        self._journal_downtime(now)
        self._capture.tick(now)
        self._store_learned()

    def _store_learned(self) -> None:
        if changed := self._links.changed_state():
            self._spool.add([], changed)

    def _journal_changes(self, stored: object) -> None:
        now, shown, entry = self._clock.now(), without_secrets(self.keys), None
        if self._keys_before is not None:
            entry = changes(now, self._keys_before, self.keys, "at a reload")
        elif isinstance(stored, dict) and shown:
            entry = changes(now, stored, shown, "before this start")
        if entry:
            self._dispatch.journal([entry])
            _log.info("%s", entry["message"])
        if shown and shown != stored:
            self._spool.add([], {"config": shown})

    def _journal_downtime(self, now: float) -> None:
        if entry := self.downtime.news(now, self._wall):
            self._dispatch.journal([entry])
            _log.warning("%s", entry["message"])

    def _send(self, records: list[Record]) -> None:
        if records:
            self._dispatch.send(records)
        for record in records:
            if record["kind"] == "alarm":
                self._capture.trigger(record)
                level = logging.WARNING if record["event"] in _BAD_NEWS else logging.INFO
                was = "" if record["active"] or record["id"] is None else " Was:"
                _log.log(level, f"Alarm %(alarm)s %(event)s:{was} %(message)s", record)

    def _report(self, now: float, health: list[Record]) -> list[Record]:
        self._reported = (now, [part["up"] for part in health])
        return health

    def _findings(self, now: float, health: list[Record]) -> list[Finding]:
        own = (self._storage.finding(now), self_check.config_finding(self.refusal))
        return [*self_check.link_findings(health), *own]

    def _health(self, now: float) -> list[Record]:
        own = HEALTH.record(
            now,
            component="service",
            up=self._pacer.progressing(),
            detail=self.refusal and "The config file was refused at the last reload.",
            started_at=self.downtime.started,
            unwatched_for=self.downtime.seconds,
            lag=self._pacer.lag,
            memory=self_check.resident_memory(),
            clock_synchronized=self._wall.timing().trusted,
            **standing_counts(self.monitor.alarms.summary()),
        )
        parts = [own, self.monitor.health(now), self._storage.health(now)]
        parts += [source.health(now) for source in self._sources] + self._dispatch.health(now)
        parts += self._web.health(now)
        return [self._worded(self._supervisor.corrected(part)) for part in parts]

    def _worded(self, part: Record) -> Record:
        if not (detail := part["detail"]):
            return part
        if part["up"] is False and part["component"] != "storage":
            detail = sandbox.explained(detail)
        return part | {"detail": self._secrets.hidden(detail)}
