"""Who may look, and who may act."""

import base64
import hmac
import ipaddress
import json
import logging
import math
import secrets
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from edge.config.web import Web
from edge.web.logins import Logins
from edge.web.messages import Refusal, is_opened_in_a_browser, reply

_log = logging.getLogger(__name__)

# Room for a few slips of the hand, and 7,200 guesses a day for an attacker.
_MOST_FAILURES = 5
_FAILURE_SECONDS = 60.0
_MOST_ADDRESSES = 1024
_CHALLENGE = {"WWW-Authenticate": 'Basic realm="Bedwatch", charset="UTF-8"'}
_LOG_IN = "Log in with a name and a password."
_LOGIN, _LOGOUT = "/api/v1/login", "/api/v1/logout"
_OPEN = {
    "/healthz",
    _LOGIN,
    _LOGOUT,
    "/static/login.js",
    "/static/css/base.css",
    "/static/icon.svg",
}
_COOKIE_SECONDS = 400 * 86400  # The longest that browsers allow.
# A browser cannot be made to forget Basic credentials. So they are ignored while its cookie starts
# with this, as it does from its first logout on.
_BY_FORM = "form."


class Visitor(NamedTuple):
    """Who sent a request. The name is None where no login is needed."""

    name: str | None
    may_act: bool


VISITOR = web.RequestKey("visitor", Visitor)
_NEW_COOKIE = web.RequestKey("new_cookie", str)


class FailedLogins:
    """Makes an address wait once it has failed too often."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._times: dict[str, list[float]] = {}

    def wait(self, address: str) -> float:
        """Seconds until the address may try again."""
        times = self._times.get(address, [])
        if len(times) < _MOST_FAILURES:
            return 0.0
        return max(times[0] + _FAILURE_SECONDS - self._clock(), 0.0)

    def add(self, address: str) -> None:
        """Counts one failure."""
        self._times[address] = [*self._times.pop(address, []), self._clock()][-_MOST_FAILURES:]
        if len(self._times) > _MOST_ADDRESSES:
            del self._times[next(iter(self._times))]


class Access:
    """The checks that a request passes before any route sees it."""

    def __init__(self, settings: Web, folder: Path) -> None:
        self._users, self._port = settings.users, settings.address[1]
        self._logins = Logins(settings.users, folder)
        own = socket.gethostname()
        names = ("localhost", own, f"{own}.local", settings.address[0], *settings.hosts)
        self._names = {name.lower() for name in names}
        self._proxy_names = {name.lower() for name in settings.hosts}
        self._failures = FailedLogins()

    def add_to(self, app: web.Application) -> None:
        """Adds the routes that log a browser in and out, and keeps its cookie."""
        app.add_routes([web.post(_LOGIN, self._log_in), web.post(_LOGOUT, self._log_out)])
        app.on_startup.append(lambda _: self._logins.load())
        app.on_response_prepare.append(self._send_cookie)

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """Refuses a request, or notes who sent it and passes it on."""
        self._check_host(request)
        visitor = None
        if request.path not in _OPEN:
            visitor = request[VISITOR] = await self._identify(request)
        if request.method == "POST" and request.path != "/healthz":
            self._check_same_site(request)
            if visitor and not visitor.may_act:
                raise Refusal(403, f"{visitor.name} is a viewer. Only an operator can act.")
        return await handler(request)

    def _check_host(self, request: web.Request) -> None:
        """DNS rebinding needs a name of the attacker's, so a numeric address is always safe."""
        name = _host_of(f"//{request.headers.get('Host', 'localhost')}")
        if name not in self._names and not _is_address(name):
            raise Refusal(
                421,
                "This host name is not allowed. "
                "If it is a name of this computer, add it to web.hosts.",
            )

    def _check_same_site(self, request: web.Request) -> None:
        """Another site can send neither the header nor the type without leave, and gets none."""
        origin = request.headers.get("Origin")
        if (
            origin is not None
            and origin.partition("://")[2].lower() != request.host.lower()
            and _host_of(origin) not in self._proxy_names
        ):
            raise Refusal(403, "Actions from other web sites are refused.")
        if request.headers.get("X-Bedwatch") != "1":
            raise Refusal(403, 'An action needs the header "X-Bedwatch: 1".')
        if request.content_type != "application/json":
            raise Refusal(415, 'An action needs the header "Content-Type: application/json".')

    async def _identify(self, request: web.Request) -> Visitor:
        if not self._users or _came_by_the_local_socket(request):
            return Visitor(None, may_act=True)
        token = self._token(request)
        # The limit on failed logins does not apply to a token, which cannot be guessed.
        if not (name := await self._logins.user_of(token)):
            opens_the_page = request.method == "GET" and is_opened_in_a_browser(request)
            if token.startswith(_BY_FORM) or (token and not opens_the_page):
                raise Refusal(401, f"You are logged out. {_LOG_IN}")
            if "Authorization" not in request.headers:
                raise Refusal(401, _LOG_IN, _CHALLENGE)
            offered = _credentials(request.headers["Authorization"])
            name = self._user_with(offered, request, _CHALLENGE)
            if opens_the_page:
                await self._begin(request, name, "")
        return Visitor(name, may_act=self._users[name].role == "operator")

    def _user_with(self, offered: bytes, request: web.Request, challenge: dict[str, str]) -> str:
        address = request.remote or ""
        if wait := math.ceil(self._failures.wait(address)):
            message = f"Too many failed logins. Try again in {wait} s."
            raise Refusal(429, message, {"Retry-After": str(wait)})
        for name, user in self._users.items():
            if hmac.compare_digest(offered, f"{name}:{user.password.get_secret_value()}".encode()):
                return name
        self._failures.add(address)
        _log.warning("failed login from %s", address)
        raise Refusal(401, "Wrong name or password.", challenge)

    async def _log_in(self, request: web.Request) -> web.Response:
        try:
            body = json.loads(await request.read())
            offered = ":".join((body["name"], body["password"])).encode()
        except (ValueError, LookupError, TypeError, RecursionError):
            raise Refusal(400, "A login needs a name and a password.") from None
        name = self._user_with(offered, request, {})
        await self._logins.end(self._token(request))
        await self._begin(request, name, _BY_FORM)
        return reply({"user": name})

    async def _log_out(self, request: web.Request) -> web.Response:
        await self._logins.end(self._token(request))
        request[_NEW_COOKIE] = _BY_FORM
        return reply({"user": None})

    async def _begin(self, request: web.Request, name: str, prefix: str) -> None:
        token = request[_NEW_COOKIE] = prefix + secrets.token_urlsafe()
        await self._logins.begin(token, name)

    def _token(self, request: web.Request) -> str:
        return request.cookies.get(self._cookie_name(request), "")

    def _cookie_name(self, request: web.Request) -> str:
        """All ports of a host share its cookies, and a proxy or a container may change the port."""
        port = request.host.rpartition(":")[2]
        return f"bedwatch-{request.scheme}-{self._port}-{port if port.isdecimal() else ''}"

    async def _send_cookie(self, request: web.Request, response: web.StreamResponse) -> None:
        """With `Strict`, a link from elsewhere would bring the Basic credentials and no cookie."""
        if token := request.get(_NEW_COOKIE):
            is_secure = request.secure or request.headers.get("X-Forwarded-Proto") == "https"
            response.headers["Set-Cookie"] = (
                f"{self._cookie_name(request)}={token}; Max-Age={_COOKIE_SECONDS}; Path=/; "
                f"HttpOnly; SameSite=Lax{'; Secure' if is_secure else ''}"
            )


def _came_by_the_local_socket(request: web.Request) -> bool:
    """Its file's permissions have let the visitor in. Loopback proves nothing behind a proxy."""
    link = request.get_extra_info("socket")
    return link is not None and link.family == socket.AF_UNIX


def _credentials(header: str) -> bytes:
    scheme, _, encoded = header.partition(" ")
    try:
        return base64.b64decode(encoded) if scheme.lower() == "basic" else b""
    except ValueError:
        return b""


def _host_of(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").removesuffix(".")
    except ValueError:
        return ""


def _is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True
