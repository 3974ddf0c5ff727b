"""Stands between a client and a library's protocol, and bounds what the client can take."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

_MOST_CONNECTIONS = 32
_PIECE = 512  # The other clients have their turn after so many bytes.
_MOST_BEFORE_LOGIN = 2**16  # Room for a few certificates.


class Connection(asyncio.BufferedProtocol):
    """`admit` gives the library's protocol for a client's address, or None to turn it away.

    `others` are the server's open connections.
    """

    def __init__(
        self,
        others: set["Connection"],
        admit: Callable[[str], Any],
        is_logged_in: Callable[[Any], bool] = lambda _: True,
    ) -> None:
        self._others, self._admit, self._is_logged_in = others, admit, is_logged_in
        self._piece = bytearray(_PIECE)
        self._received, self._heard = 0, time.monotonic()
        self._protocol: Any = None
        self._transport: asyncio.Transport

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport, peer = transport, transport.get_extra_info("peername")
        self._protocol = peer and self._admit(peer[0])
        if self._protocol is None:
            transport.abort()
            return
        if len(self._others) >= _MOST_CONNECTIONS:
            # A client that lost its power leaves its connection open, and must be able to return.
            min(self._others, key=lambda x: (x._is_logged_in(x._protocol), x._heard))._drop()
        self._others.add(self)
        self._protocol.connection_made(transport)

    def get_buffer(self, sizehint: int) -> bytearray:
        return self._piece

    def buffer_updated(self, nbytes: int) -> None:
        self._received, self._heard = self._received + nbytes, time.monotonic()
        if self._received > _MOST_BEFORE_LOGIN and not self._is_logged_in(self._protocol):
            self._drop()
        else:
            self._protocol.data_received(bytes(self._piece[:nbytes]))

    def pause_writing(self) -> None:
        """A client that does not take its answers is not asked for more questions."""
        self._transport.pause_reading()

    def resume_writing(self) -> None:
        self._transport.resume_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        self._others.discard(self)
        if self._protocol is not None:
            self._protocol.connection_lost(exc)

    def _drop(self) -> None:
        self._others.discard(self)
        self._transport.abort()
