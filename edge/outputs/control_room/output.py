"""The service's side of a server: it starts the process, and hands it the latest readings."""

import asyncio
import json
import logging
import socket
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from edge.config import Config
from edge.config.points import HEARTBEAT, NAMESPACE, Point, points
from edge.errors import InputError
from edge.outputs.control_room.process import LAST_WORD_SECONDS
from edge.outputs.control_room.readings import Readings
from edge.records import HEALTH, Record

_log = logging.getLogger(__name__)

_RETRY_EVERY = 1.0
_LONGEST_START = 180.0  # asyncua builds 6,000 nodes of its own, on a small and busy box.
_LONGEST_SILENCE = 30.0


class ControlRoomOutput:
    """`name` is that of its table in `[outputs]`, and of its server's module.

    Each message to the server is a line of JSON, and is answered before the next is made.
    So a server that is slow skips readings, and none wait in a queue.
    """

    def __init__(
        self, name: str, config: Config, readings: Readings, listen: Callable[[], socket.socket]
    ) -> None:
        self._name, self._readings, self._listen = name, readings, listen
        self._points, self._settings = {"opcua": _for_opcua, "modbus": _for_modbus}[name](config)
        self._has_news = asyncio.Event()
        self._child: Process | None = None
        self._is_withdrawn = False
        self._up: bool | None = None
        self._detail: str | None = None

    def update(self) -> None:
        """The readings may have changed."""
        self._has_news.set()

    def withdraw(self) -> None:
        """The service is stopping. At the end of its input, a server makes every point unknown."""
        self._is_withdrawn = True
        if self._child and self._child.stdin:
            self._child.stdin.close()

    def health(self, time: float) -> Record:
        """Whether it is serving. That is unknown while it starts for the first time."""
        component = f"output:{self._name}"
        return HEALTH.record(time, component=component, up=self._up, detail=self._detail)

    async def run(self) -> None:
        """Returns when the server has ended."""
        if self._is_withdrawn:
            return
        with await self._port() as link:
            command = (sys.executable, "-P", "-m", f"{__package__}.{self._name}")
            # The heartbeat stays true when all else is stale, and a DCS must see it stand still.
            lasting = [at for at, point in enumerate(self._points) if point is HEARTBEAT]
            settings = self._settings | {"socket": link.fileno(), "lasting": lasting}
            # In a group of its own, it is spared the terminal's Ctrl-C, and ends in good order.
            child = self._child = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, pass_fds=[link.fileno()], process_group=0
            )
            ended = asyncio.create_task(child.wait())
            ended.add_done_callback(lambda _: self.update())
            try:
                await self._serve(child, settings)
            except InputError as error:
                if not self._is_withdrawn:
                    self._fail(str(error))
            finally:
                await self._end(child)

    async def _port(self) -> socket.socket:
        while True:
            try:
                return self._listen()
            except InputError as error:
                self._fail(str(error))
            await asyncio.sleep(_RETRY_EVERY)

    async def _serve(self, child: Process, settings: dict[str, Any]) -> None:
        await _ask(child, settings, _LONGEST_START)
        while True:
            self._has_news.clear()
            news = [self._readings.stale_at, self._readings.of(self._points)]
            self._up, self._detail = True, await _ask(child, news, _LONGEST_SILENCE)
            with suppress(TimeoutError):  # A step may take an hour, and the server may hang in it.
                async with asyncio.timeout(_LONGEST_SILENCE):
                    await self._has_news.wait()

    async def _end(self, child: Process) -> None:
        assert child.stdin
        child.stdin.close()
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(LAST_WORD_SECONDS + 0.5 if self._up else 0):
                    await child.wait()
        finally:
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()

    def _fail(self, trouble: str) -> None:
        if trouble != self._detail:
            _log.error("The output %s is down, but monitoring goes on. %s", self._name, trouble)
        self._up, self._detail = False, trouble


async def _ask(child: Process, message: object, patience: float) -> str | None:
    """What the server has to remark. Raises InputError if it has failed."""
    assert child.stdin and child.stdout
    child.stdin.write(json.dumps(message).encode() + b"\n")
    try:
        async with asyncio.timeout(patience):
            line = await child.stdout.readline()
    except TimeoutError:
        raise InputError(f"Its process did not answer for {patience:.0f} s.") from None
    if not line:
        raise InputError(f"Its process ended with status {await child.wait()}.")
    is_up, remark = json.loads(line)
    if not is_up:
        raise InputError(remark)
    return str(remark) if remark else None


def _for_opcua(config: Config) -> tuple[list[Point], dict[str, Any]]:
    settings = config.outputs.opcua
    assert settings
    offered = list(points(config))
    files = settings.certificate and [str(settings.certificate), str(settings.private_key)]
    return offered, {
        "listen": settings.listen,
        "site": config.site,
        "namespace": NAMESPACE,
        "files": files,
        "users": {name: user.password.get_secret_value() for name, user in settings.users.items()},
        "points": [(x.path, x.field.type.__name__, x.field.unit, x.field.meaning) for x in offered],
    }


def _for_modbus(config: Config) -> tuple[list[Point], dict[str, Any]]:
    settings = config.outputs.modbus
    assert settings
    by_path = {point.path: point for point in points(config)}
    paths = {int(address): path for address, path in settings.registers.items() if path in by_path}
    return [by_path[x] for x in paths.values()], {"allow": settings.allow, "addresses": [*paths]}
