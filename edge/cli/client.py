"""How a command finds the running service and talks to it."""

import argparse
import base64
import getpass
import http.client
import json
import os
import ssl
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urlsplit

from edge.alarms.wording import PLANT_ZONE
from edge.config.recording import zone_called
from edge.config.web import Web
from edge.config_file import load_part, parse_config, read_table
from edge.errors import InputError
from edge.sockets import API_SOCKET, connect, runtime_folder
from edge.text import plain
from edge.tls import certificate_trouble

_TIMEOUT = 30.0
LONGEST_JOURNAL = 10_000
"""The most events that the API gives at once."""


def add_service_options(parser: argparse.ArgumentParser) -> None:
    """The arguments that say where the service is, and who is asking."""
    parser.add_argument(
        "config", nargs="?", type=Path, metavar="CONFIG", help="the service's config file"
    )
    parser.add_argument(
        "--url", help=f"the address of the service's page (default: http://{Web().listen})"
    )
    parser.add_argument(
        "--user",
        help="log in; the password is read from BEDWATCH_PASSWORD, or you are asked for it",
    )


def add_signature_options(parser: argparse.ArgumentParser) -> None:
    """The arguments that go into the journal."""
    parser.add_argument("--by", metavar="NAME", help="who is acting (default: your login name)")
    parser.add_argument("--reason", default="", metavar="TEXT", help="the reason, for the journal")
    parser.add_argument("--yes", action="store_true", help="do not ask if several places match")


def may_ask(arguments: argparse.Namespace) -> bool:
    """A script cannot be asked."""
    return not arguments.yes and sys.stdin is not None and sys.stdin.isatty()


def confirm(arguments: argparse.Namespace, titles: list[str], done: str) -> None:
    """Raises InputError if an action has several subjects, and the user does not mean them all."""
    if len(titles) < 2 or not may_ask(arguments):
        return
    lines = [f"These {len(titles)} would be {done}:", *(f"  {title}" for title in titles)]
    print(
        *lines, "Go ahead with all of them? [y/N] ", sep="\n", end="", file=sys.stderr, flush=True
    )
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError("Nothing was changed. To choose among them, give a place or an id.")


def signature(arguments: argparse.Namespace) -> dict[str, str]:
    """Who and why, as the API takes them."""
    try:
        by = arguments.by or arguments.user or os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        raise InputError("This account has no name. Say who is acting with --by.") from None
    return {"by": by, "reason": arguments.reason}


class Client:
    """Calls the service's API. Every failure is an InputError that says what to try."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._certificate: Path | None = None
        self._socket = None if arguments.url or arguments.user else local_socket(arguments.config)
        if arguments.url:
            self._url: str = arguments.url if "://" in arguments.url else f"http://{arguments.url}"
        elif self._socket:
            self._url = str(self._socket)
        else:
            web = _web_settings(arguments.config) if arguments.config else Web()
            self._url, self._certificate = web.url(), web.certificate
        self._headers = {"Content-Type": "application/json", "X-Bedwatch": "1"}
        if arguments.user:
            login = f"{arguments.user}:{_password(arguments.user)}".encode(errors="replace")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"

    def get(self, route: str, **query: float | str) -> Any:
        """The JSON at a route under /api/v1/."""
        return self._request("GET", f"{route}?{urlencode(query)}", None)

    def status(self) -> Any:
        """The service's status. From here on, the command shows times in its plant's zone."""
        status = self.get("status")
        if name := status.get("time_zone"):  # A service of an earlier release sends none.
            with suppress(ValueError):  # This computer may not know the zone.
                PLANT_ZONE.set(zone_called(name))
        return status

    def post(self, route: str, **body: object) -> Any:
        """The JSON that a route under /api/v1/ answers an action with."""
        return self._request("POST", route, json.dumps(body))

    def _request(self, method: str, route: str, body: str | None) -> Any:
        connection, prefix = self._connection()
        try:
            if self._socket:
                connection.sock = connect(self._socket)
                connection.sock.settimeout(_TIMEOUT)
            connection.request(method, f"{prefix}/api/v1/{route}", body, self._headers)
            response = connection.getresponse()
            answer = json.loads(response.read())
            complaint = None if response.status == 200 else answer["error"]
        except OSError as error:
            if trouble := certificate_trouble(error, "SSL_CERT_FILE"):
                raise InputError(f"The service at {self._url}: {trouble}.") from None
            raise InputError(
                f"No service answers at {self._url}: {error.strerror or error}. "
                "Is it running? If it is, try sudo, or give its config file or --url."
            ) from None
        except (http.client.HTTPException, ValueError, LookupError, TypeError):
            raise InputError(f"The server at {self._url} is not Bedwatch.") from None
        finally:
            connection.close()
        if response.status == 401 and "Authorization" not in self._headers:
            raise InputError(
                "The service needs a login. Give your name with --user, "
                "or run this with sudo on the computer that runs the service."
            )
        if complaint is not None:
            raise InputError(plain(complaint))
        return answer

    def _connection(self) -> tuple[http.client.HTTPConnection, str]:
        if self._socket:
            return http.client.HTTPConnection("localhost"), ""
        try:
            parts = urlsplit(self._url)
            if parts.scheme not in ("http", "https") or not parts.hostname or parts.username:
                raise ValueError
            connection = (
                http.client.HTTPSConnection(
                    parts.hostname, parts.port or 443, timeout=_TIMEOUT, context=self._trust()
                )
                if parts.scheme == "https"
                else http.client.HTTPConnection(parts.hostname, parts.port or 80, _TIMEOUT)
            )
        except (ValueError, http.client.InvalidURL):
            raise InputError(
                f"--url: needs an address such as http://{Web().listen}, with no login in it"
            ) from None
        except OSError as error:
            raise InputError(f"{self._certificate}: cannot be used: {error.strerror}") from None
        return connection, parts.path.rstrip("/")

    def _trust(self) -> ssl.SSLContext:
        context = ssl.create_default_context(cafile=self._certificate)
        if self._certificate:
            # Only the service's own certificate is trusted, and it need not name loopback.
            context.check_hostname = False
            context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        return context


def local_socket(config: Path | None) -> Path | None:
    """The service's socket on this box, if this user may connect to it. It needs no login."""
    try:
        folder = load_part(config, ["storage"]).storage.path if config else runtime_folder()
        connect(folder / API_SOCKET).close()
    except (InputError, OSError):
        return None
    return folder / API_SOCKET


def _web_settings(path: Path) -> Web:
    """Reads only where the service listens, so that its secrets need not be in the environment."""
    written = read_table(path).get("web", {})
    if isinstance(written, dict):
        if written.get("enabled") is False:
            raise InputError(f"{path}: web.enabled: is false, and this command needs the API")
        where = {key: written[key] for key in ("listen", "certificate") if key in written}
        written = {**where, "enabled": False}
    web = parse_config({"web": written}, path).web
    if web.address[1] == 0:
        raise InputError(f"{path}: web.listen: has no fixed port. Give the address with --url.")
    return web


def _password(user: str) -> str:
    if password := os.environ.get("BEDWATCH_PASSWORD"):
        return password
    if not sys.stdin.isatty():
        raise InputError("--user: needs a password. Put it in the variable BEDWATCH_PASSWORD.")
    return getpass.getpass(f"Password for {user}: ")
