"""A server's process. It follows the service's messages, and ends when they do."""

import asyncio
import json
import logging
import math
import os
import resource
import signal
import socket
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from edge.errors import InputError

LAST_WORD_SECONDS = 1.5
"""How long a subscriber is given to hear that the service is stopping."""

_CHECK_EVERY = 0.5
# Beyond what it has once it has started. The systemd unit has room for both servers to take it.
_MOST_GROWTH = 64 * 2**20


class Server(ABC):
    """One protocol. `settings` is the service's first message."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.settings = settings
        self.remark: str | None = None
        """What is worth knowing, for its health record."""

    @abstractmethod
    async def prepare(self) -> None:
        """Raises InputError if it cannot serve."""

    @abstractmethod
    def connection(self) -> asyncio.BaseProtocol:
        """For one more client."""

    @abstractmethod
    async def show(self, values: list[Any], is_stale: bool) -> None:
        """One value for each point. None is unknown."""

    def has_subscribers(self) -> bool:
        return False


class _Follower:
    """Goes stale by its own clock, so a service that hangs leaves no last value standing."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._values: list[Any] = []
        self._stale_at = math.inf

    async def take(self, stale_at: float, values: list[Any]) -> None:
        self._stale_at, self._values = stale_at, values
        if not await self.expire(time.monotonic()):
            await self._server.show(values, False)

    async def expire(self, now: float) -> bool:
        if not self._values or now < self._stale_at:
            return False
        lasting = self._server.settings["lasting"]
        values = [x if at in lasting else None for at, x in enumerate(self._values)]
        self._values = []
        await self._server.show(values, True)
        return True


def run(make: Callable[[dict[str, Any]], Server]) -> NoReturn:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd sends it to every process at once.
    logging.disable()  # The libraries log each bad request, and a client could fill the disk.
    with suppress(BrokenPipeError):
        asyncio.run(_serve(make))
    os._exit(0)


async def _serve(make: Callable[[dict[str, Any]], Server]) -> None:
    loop, lines = asyncio.get_running_loop(), asyncio.Queue[bytes]()
    threading.Thread(target=_read, args=(loop, lines), daemon=True).start()
    server = make(json.loads(await lines.get() or os._exit(0)))
    try:
        await server.prepare()
    except InputError as error:
        _give_up(str(error))
    os.nice(10)
    most = _memory() + _MOST_GROWTH
    # One request can take more than the next check would find.
    hard_limit = resource.getrlimit(resource.RLIMIT_DATA)[1]
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (most + _MOST_GROWTH // 4, hard_limit))
    await loop.create_server(
        server.connection, sock=socket.socket(fileno=server.settings["socket"])
    )
    follower = _Follower(server)
    _answer(True, None)
    while True:
        try:
            async with asyncio.timeout(_CHECK_EVERY):
                line = await lines.get()
        except TimeoutError:
            await follower.expire(time.monotonic())
        else:
            if not line:
                break
            await follower.take(*json.loads(line))
            _answer(True, server.remark)
        if _memory() > most:
            _give_up(f"Its clients took over {_MOST_GROWTH // 2**20} MiB, so it is restarted.")
    await follower.expire(math.inf)
    await asyncio.sleep(LAST_WORD_SECONDS if server.has_subscribers() else 0)
    os._exit(0)


def _read(loop: asyncio.AbstractEventLoop, lines: asyncio.Queue[bytes]) -> None:
    """In a thread, so that the process ends with the service even if a client holds the loop."""
    try:
        for line in sys.stdin.buffer:
            if line.endswith(b"\n"):
                loop.call_soon_threadsafe(lines.put_nowait, line)
        loop.call_soon_threadsafe(lines.put_nowait, b"")
        time.sleep(LAST_WORD_SECONDS + _CHECK_EVERY)
    finally:
        os._exit(0)


def _memory() -> int:
    """Bytes of data, as RLIMIT_DATA counts them."""
    return int(Path("/proc/self/statm").read_text().split()[5]) * resource.getpagesize()


def _answer(is_up: bool, remark: str | None) -> None:
    print(json.dumps([is_up, remark]), flush=True)


def _give_up(why: str) -> NoReturn:
    _answer(False, why)
    os._exit(1)
