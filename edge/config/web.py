"""The `[web]` table."""

import re
from typing import Literal, Self

from pydantic import model_validator

from edge.config.listening import Password, address_in, is_loopback
from edge.config.section import ConfigPath, Name, Section, mistake


class User(Section):
    """Someone who may log in. Actions are journalled under the name of this table."""

    password: Password
    """At least 8 characters. Keep it out of the file with `"${NAME}"`."""
    role: Literal["viewer", "operator"] = "viewer"
    """A viewer can only read. An operator can also act on alarms and reset baselines."""


class Web(Section):
    """The page and the API."""

    enabled: bool = True
    """Whether the page and the API are served."""
    listen: str = "127.0.0.1:8750"
    """Address and port. Any address but loopback needs `users`. Port 0 takes a free one."""
    hosts: tuple[str, ...] = ()
    """DNS names by which this computer is reached, besides `localhost` and its own host name."""
    users: dict[Name, User] = {}
    """Who may log in. With no users, anyone on this computer may read and act."""
    certificate: ConfigPath | None = None
    """A PEM certificate chain, which turns on HTTPS."""
    private_key: ConfigPath | None = None
    """The unencrypted PEM key, unless the certificate's file holds that too."""
    display_units: Literal["si", "us"] = "si"
    """The units that the page shows until its user chooses others. The API is always SI."""

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port of `listen`."""
        return address_in(self.listen, 8750)

    def url(self, port: int | None = None) -> str:
        """The page's address on this computer. `port` is the one that was taken in place of 0."""
        host, own_port = self.address
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        scheme = "https" if self.certificate else "http"
        return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port or own_port}"

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not is_loopback(self.address[0]) and self.enabled and not self.users:
            raise mistake(
                "listen",
                "can be reached from other machines, so it needs a login. "
                "Add a table [web.users.NAME] with a password and a role.",
            )
        if self.private_key and not self.certificate:
            raise mistake("certificate", "is missing: private_key needs it")
        for name in self.users:
            if ":" in name:
                raise mistake(f"users.{name}", "a browser cannot send a name that contains a colon")
        for name in self.hosts:
            if not re.fullmatch(r"[\w.-]+", name):
                raise mistake("hosts", f'"{name}" must be a bare name, with no scheme or port')
        return self
