"""Listens, and puts the routes behind the guards."""

import logging
import socket
import ssl
from contextlib import suppress
from pathlib import Path

from aiohttp import web

from edge.config.control_room import ModbusServer, OpcuaServer
from edge.config.web import Web
from edge.errors import InputError, cause_of
from edge.records import HEALTH, Record
from edge.sockets import API_SOCKET, given_runtime_folder, listen
from edge.web.access import Access
from edge.web.actions import action_routes
from edge.web.assets import asset_routes
from edge.web.listener import Listener
from edge.web.live import live_routes
from edge.web.messages import compressed, errors_in_words, protect
from edge.web.plant import Plant
from edge.web.queries import QueryRoutes

_LARGEST_BODY = 16 * 1024
_SHUTDOWN_SECONDS = 0.5
_FIRST_UNPRIVILEGED_PORT = 1024

# aiohttp logs a traceback for each malformed request, with which a port scanner would fill the log.
_protocol_log = logging.getLogger(f"{__name__}.protocol")
_protocol_log.setLevel(logging.CRITICAL)


class WebServer:
    """The page and the API of one service, on its port and on the box's own sockets."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._runner: web.AppRunner | None = None
        self._listeners: list[Listener] = []
        self._socket_files: list[Path] = []
        self.url: str | None = None
        """The page's address, once it is served."""
        self.trouble: str | None = None
        """Why it is not served."""

    async def start(self) -> None:
        """Starts listening, where the config and the system allow it."""
        if not self._plant.config.web.enabled:
            return
        self._runner = web.AppRunner(
            self._application(),
            access_log=None,
            logger=_protocol_log,
            shutdown_timeout=_SHUTDOWN_SECONDS,
            auto_decompress=False,
        )
        await self._runner.setup()
        for folder in filter(None, (self._plant.config.storage.path, given_runtime_folder())):
            with suppress(OSError):  # A folder that cannot be written raises its own alarm.
                self._listen(listen(folder / API_SOCKET), None)
                self._socket_files.append(folder / API_SOCKET)
        self.open_port()

    def open_port(self) -> None:
        """Tries to serve the page, unless it is served already."""
        if self.url or not self._runner:
            return
        settings = self._plant.config.web
        try:
            tls, link = _tls(settings), listening_socket(settings)
        except InputError as error:
            self.trouble = str(error)
            return
        self._listen(link, tls)
        self.url, self.trouble = settings.url(link.getsockname()[1]), None

    def health(self, time: float) -> list[Record]:
        """Whether the page is served. Nothing if the config turns it off."""
        if not self._plant.config.web.enabled:
            return []
        up = self.url is not None
        return [HEALTH.record(time, component="output:page", up=up, detail=self.trouble)]

    async def stop(self) -> None:
        """Closes every connection. It may be called at any time."""
        runner, self._runner = self._runner, None
        while self._listeners:
            await self._listeners.pop().close()
        while self._socket_files:
            with suppress(OSError):
                self._socket_files.pop().unlink()
        if runner:
            await runner.cleanup()

    def _listen(self, link: socket.socket, tls: ssl.SSLContext | None) -> None:
        assert self._runner and self._runner.server
        self._listeners.append(Listener(link, self._runner.server, tls))

    def _application(self) -> web.Application:
        plant = self._plant
        access = Access(plant.config.web, plant.config.storage.path)
        app = web.Application(
            middlewares=[errors_in_words, access.guard, compressed], client_max_size=_LARGEST_BODY
        )
        access.add_to(app)
        queries = QueryRoutes(plant)
        for routes in (queries.routes(), live_routes(plant), action_routes(plant), asset_routes()):
            app.add_routes(routes)
        app.on_response_prepare.append(protect)
        app.on_cleanup.append(queries.close)
        return app


def listening_socket(
    settings: Web | OpcuaServer | ModbusServer, table: str = "web"
) -> socket.socket:
    host, port = settings.address
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        remedy = "Stop whatever uses it, or choose another address or port."
        if isinstance(error, PermissionError) and port < _FIRST_UNPRIVILEGED_PORT:
            remedy = (
                f"A port below {_FIRST_UNPRIVILEGED_PORT} needs a privilege, which systemd's "
                "sandbox does not give the service. Choose a higher port, or add "
                "`AmbientCapabilities=CAP_NET_BIND_SERVICE` and "
                "`CapabilityBoundingSet=CAP_NET_BIND_SERVICE` with `systemctl edit bedwatch`, "
                "and restart."
            )
        raise InputError(
            f"{table}.listen: cannot listen on {settings.listen}: {cause_of(error)}. {remedy}"
        ) from None


def _tls(settings: Web) -> ssl.SSLContext | None:
    if settings.certificate is None:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        # Without a password, an encrypted key would make OpenSSL wait at a prompt.
        context.load_cert_chain(settings.certificate, settings.private_key, password="")
    except OSError as error:
        files = " and ".join(str(x) for x in (settings.certificate, settings.private_key) if x)
        cause = "no valid pair was found" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(
            f"web.certificate: cannot use {files}: {cause}. "
            "HTTPS needs a PEM certificate and its own, unencrypted key."
        ) from None
    return context
