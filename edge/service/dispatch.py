"""Takes each record to the store, the outputs and the page."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from edge.config import Config
from edge.monitor import Monitor
from edge.outputs.control_room.output import ControlRoomOutput
from edge.outputs.control_room.readings import Readings
from edge.outputs.heartbeat import HeartbeatOutput
from edge.records import Record, identity
from edge.service.supervision import Supervisor
from edge.sources.host_clock import HostClock
from edge.storage.spool import Spool
from edge.storage.wall_time import WallTime
from edge.web.server import listening_socket

if TYPE_CHECKING:
    from edge.outputs.influxdb import InfluxOutput
    from edge.service.report_sender import ReportSender


class Announcer(Protocol):
    """An output that is told of records as they are made."""

    def publish(self, records: list[Record]) -> None: ...

    def refresh(self, summary: list[Record]) -> None: ...

    def health(self, time: float) -> Record: ...

    async def run(self) -> None: ...


class Dispatch:
    """Records come in steady time, and leave in the time of day."""

    def __init__(
        self,
        config: Config,
        clock: HostClock,
        wall: WallTime,
        spool: Spool,
        monitor: Monitor,
        supervisor: Supervisor,
        on_records: Callable[[list[Record]], None] | None,
        sent_reports: Any,
    ) -> None:
        self._wall = wall
        self._spool = spool
        self._monitor = monitor
        self._supervisor = supervisor
        self._on_records = on_records
        self.latest: dict[tuple[Any, ...], Record] = {}
        self._announcers = _announcers(config, clock)
        self.unread: list[str] = getattr(self._announcers.get("output:notifications"), "unread", [])
        """What the outputs had stored, and cannot read."""
        self._heartbeat = config.heartbeat and HeartbeatOutput(config.heartbeat, clock)
        self._reports: ReportSender | None = None
        if config.reports:
            from edge.service.report_sender import ReportSender

            self._reports = ReportSender(config, clock, wall, spool, sent_reports)
        self._influxdb: InfluxOutput | None = None
        if config.outputs.influxdb:
            from edge.outputs.influxdb import InfluxOutput

            self._influxdb = InfluxOutput(config.outputs.influxdb, spool, wall)
        self._readings = Readings(config, monitor, clock, lambda: self.latest)
        self._servers = {
            f"output:{name}": ControlRoomOutput(
                name, config, self._readings, partial(listening_socket, table, f"outputs.{name}")
            )
            for name, table in config.outputs.servers.items()
        }

    def start(self) -> None:
        """Starts the store's writer and the outputs."""
        self._supervisor.start("storage", self._spool.run)
        if self._influxdb:
            self._supervisor.start("output:influxdb", self._influxdb.run)
        if self._heartbeat:
            self._supervisor.start("output:heartbeat", self._heartbeat.run)
        if self._reports:
            self._supervisor.start("output:reports", self._reports.run)
        self._refresh()
        for part, announcer in self._announcers.items():
            self._supervisor.start(part, announcer.run)
        for part, server in self._servers.items():
            self._supervisor.start(part, server.run)

    async def finish(self) -> None:
        """Stores the whole state, and gives InfluxDB what it will take in a moment."""
        for server in self._servers.values():
            server.withdraw()
        self._spool.add([], self._monitor.changed_state(whole=True))
        await self._spool.commit()
        await self._supervisor.stop("output:")
        if self._influxdb:
            with self._supervisor.guarding("output:influxdb"):
                await self._influxdb.flush()

    def send(self, records: list[Record]) -> None:
        """Never blocks, and is not stopped by an output that fails."""
        records = self.journal(records)
        self.latest |= {identity(record): record for record in records}
        for part, announcer in self._announcers.items():
            self._tell(part, partial(announcer.publish, records))
        if any(record["kind"] in ("alarm", "unit") for record in records):
            self._refresh()
        for server in self._servers.values():
            server.update()
        if self._on_records:
            self._tell("listener", partial(self._on_records, records))

    def step_closed(self) -> None:
        """The sign of life that the heartbeats pass on."""
        self._readings.step_closed()
        if self._heartbeat:
            self._heartbeat.step_closed()

    def journal(self, records: list[Record]) -> list[Record]:
        """Stores records with the state that they led to, and returns them as they are stored."""
        changed = self._monitor.changed_state()
        if any(record["kind"] == "alarm" for record in records):
            changed["alarms"] = self._monitor.alarms.state()
        self._spool.add(records, changed)
        return self._wall.stamped(records)

    def _refresh(self) -> None:
        """Keeps reminders and retained messages true to the alarms as they stand."""
        for part, announcer in self._announcers.items():
            summary = self._wall.stamped(self._monitor.alarms.summary())
            self._tell(part, partial(announcer.refresh, summary))

    def health(self, time: float) -> list[Record]:
        """One record for each output."""
        outputs = (self._influxdb, self._heartbeat, self._reports, *self._announcers.values())
        return [output.health(time) for output in (*outputs, *self._servers.values()) if output]

    def _tell(self, part: str, call: Callable[[], None]) -> None:
        with self._supervisor.guarding(part):
            call()


def _announcers(config: Config, clock: HostClock) -> dict[str, Announcer]:
    announcers: dict[str, Announcer] = {}
    if config.outputs.mqtt:
        from edge.outputs.mqtt import MqttOutput

        announcers["output:mqtt"] = MqttOutput(config)
    if config.notifications.targets:
        from edge.outputs.notifications import Notifier

        announcers["output:notifications"] = Notifier(config, clock)
    return announcers
