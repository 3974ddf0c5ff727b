"""The service as a process: signals, reloading and systemd."""

import asyncio
import logging
import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

from edge.config import Config
from edge.config.slips import likely_slips
from edge.config_file import parse_config, read_table
from edge.errors import InputError
from edge.service import sandbox, systemd
from edge.service.config_changes import Keys, keys_of
from edge.service.secrets import Secrets
from edge.service.service import Service
from edge.sockets import RELOAD_SOCKET, given_runtime_folder, listen
from edge.sources.host_clock import HostClock

_log = logging.getLogger(__name__)

_REFUSED = "The new config is refused, and the old one stays in force."


def _load(path: Path) -> tuple[Config, Keys]:
    """A config that has somewhere to get its samples from."""
    table = read_table(path)
    config = parse_config(table, path)
    if not config.sources:
        raise InputError(
            f"{path}: sources: is missing, so there is nothing to watch. "
            "Add a [sources.NAME] table, or use `bedwatch analyze` on a recording."
        )
    return config, keys_of(table)


class Daemon:
    """Runs a config file until SIGTERM or SIGINT. SIGHUP or `bedwatch reload` reads it again."""

    def __init__(self, path: Path, secrets: Secrets) -> None:
        self._path = path
        self._secrets = secrets
        self._requests: asyncio.Queue[signal.Signals | asyncio.StreamWriter] = asyncio.Queue()
        # One clock for all, so that steady time does not jump at a reload.
        self._clock = HostClock()
        self._service: Service
        self._stop: asyncio.Event
        self._running: asyncio.Task[None]

    async def run(self) -> None:
        """Raises InputError if the service cannot start."""
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            loop.add_signal_handler(number, self._requests.put_nowait, number)
        try:
            await self._start(*_load(self._path))
        except InputError as error:
            raise InputError(self._worded(error)) from None
        async with self._taking_reloads():
            systemd.notify("READY=1")
            watchdog = asyncio.create_task(self._feed_watchdog())
            while (request := await self._requests.get()) not in (signal.SIGTERM, signal.SIGINT):
                systemd.reloading()
                refusal = await self._reload()
                systemd.notify("READY=1")
                if isinstance(request, asyncio.StreamWriter):
                    verdict = f"refused\n{_REFUSED} {refusal}" if refusal else "reloaded\n"
                    request.write(verdict.encode(errors="replace"))
                    request.close()
        systemd.notify("STOPPING=1")
        watchdog.cancel()
        await self._end()
        _log.info("Stopped")

    @asynccontextmanager
    async def _taking_reloads(self) -> AsyncIterator[None]:
        """A signal gets no answer, so `systemctl reload` asks by a socket instead."""
        if not (folder := given_runtime_folder()):
            yield
            return
        server = await asyncio.start_unix_server(
            lambda _, asker: self._requests.put_nowait(asker), sock=listen(folder / RELOAD_SOCKET)
        )
        with closing(server):
            yield

    async def _start(self, config: Config, keys: Keys, **options: Any) -> None:
        self._secrets.learn(config)
        self._service = Service(config, clock=self._clock, keys=keys, **options)
        self._stop = asyncio.Event()
        self._running = asyncio.create_task(self._service.run(self._stop))
        started = asyncio.create_task(self._service.started.wait())
        await asyncio.wait([self._running, started], return_when=asyncio.FIRST_COMPLETED)
        started.cancel()
        if self._running.done():
            await self._running
        page = f" The page is at {self._service.url}" if self._service.url else ""
        _log.info("Watching %s at %s.%s", ", ".join(config.units) or "no units", config.site, page)
        for slip in likely_slips(config):
            _log.warning("%s", slip)

    async def _end(self) -> None:
        self._stop.set()
        await self._running

    async def _reload(self) -> str | None:
        """Returns why the file is refused, if it is."""
        old = self._service
        try:
            new = await asyncio.to_thread(_load, self._path)
        except InputError as error:
            return self._refuse(error)
        await self._end()
        try:
            # A page that works is not given up for one that does not.
            await self._start(*new, needs_page=old.url is not None, before=old)
        except InputError as error:
            await self._start(old.config, old.keys, before=old)
            return self._refuse(error)
        _log.info("Reloaded %s", self._path)
        return None

    def _refuse(self, error: InputError) -> str:
        cause = self._worded(error)
        _log.error("%s %s", _REFUSED, cause)
        self._service.refusal = cause
        return cause

    def _worded(self, error: InputError) -> str:
        return self._secrets.hidden(sandbox.explained(str(error)))

    async def _feed_watchdog(self) -> None:
        while interval := systemd.watchdog_interval():
            if self._service.healthy():
                systemd.notify("WATCHDOG=1")
            await asyncio.sleep(interval)
