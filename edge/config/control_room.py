"""The `[outputs.opcua]` and `[outputs.modbus]` tables."""

import re
from ipaddress import ip_network
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from edge.config.listening import Password, address_in, is_loopback
from edge.config.section import ConfigPath, Name, Section, mistake
from edge.config.sources.live import require_files

_LAST_ADDRESS = 65534  # A float32 also takes the register after it.
_REACHABLE = "can be reached from other machines, so it needs"


def _network(text: str) -> str:
    try:
        network = ip_network(text)
    except ValueError:
        raise ValueError(
            f'"{text}" is neither an address such as "192.0.2.7" '
            'nor a network such as "192.0.2.0/28"'
        ) from None
    if not network.prefixlen:
        raise ValueError(f'"{text}" would let anyone in. List the addresses of the DCS.')
    return text


class OpcuaUser(Section):
    """A client that may log in. It can only read."""

    password: Password
    """At least 8 characters. Keep it out of the file with `"${NAME}"`."""


class OpcuaServer(Section):
    """A read-only OPC UA server. Each point is the node `nsu=urn:bedwatch;s=PATH`."""

    listen: str = "127.0.0.1:4841"
    """Address and port. Any address but loopback needs `certificate` and `users`."""
    certificate: ConfigPath | None = None
    """The server's certificate, as PEM or DER. With it, every session must be encrypted."""
    private_key: ConfigPath | None = None
    """Its unencrypted RSA key, as PEM or DER."""
    users: dict[Name, OpcuaUser] = {}
    """Who may log in. With no users, anyone on this computer may read."""

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port of `listen`."""
        return address_in(self.listen, 4841)

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not is_loopback(self.address[0]) and not (self.certificate and self.users):
            raise mistake(
                "listen",
                f"{_REACHABLE} a certificate and a user. Give certificate and private_key, "
                "and add a table [outputs.opcua.users.NAME] with a password.",
            )
        if self.certificate and not self.private_key:
            raise mistake("private_key", "is missing: certificate needs it")
        if (self.private_key or self.users) and not self.certificate:
            needs = "private_key needs it" if self.private_key else "passwords must be encrypted"
            raise mistake("certificate", f"is missing: {needs}")
        require_files(self, "certificate", "private_key")
        return self


class ModbusServer(Section):
    """A read-only Modbus TCP server. Each point is a float32, with its high word first."""

    listen: str = "127.0.0.1:5020"
    """Address and port. Any address but loopback needs `allow`."""
    registers: Annotated[dict[str, str], Field(min_length=1)]
    """The point at each address, counted from 0: `{ 0 = "heartbeat", 2 = "boiler/velocity" }`.
    Each takes two registers, and is both an input and a holding register."""
    allow: tuple[Annotated[str, AfterValidator(_network)], ...] = ()
    """The only addresses or networks that may connect: `["192.0.2.7", "192.0.2.16/28"]`."""

    @property
    def address(self) -> tuple[str, int]:
        """The host and the port of `listen`."""
        return address_in(self.listen, 5020)

    @model_validator(mode="after")
    def _is_safe(self) -> Self:
        if not is_loopback(self.address[0]) and not self.allow:
            raise mistake(
                "listen", f'{_REACHABLE} the addresses that may connect: allow = ["192.0.2.7"].'
            )
        return self

    @model_validator(mode="after")
    def _each_point_has_two_registers(self) -> Self:
        for key in self.registers:
            if not re.fullmatch("[0-9]{1,5}", key) or int(key) > _LAST_ADDRESS:
                raise mistake(
                    f"registers.{key}",
                    f'needs an address from 0 to {_LAST_ADDRESS} as its key: 0 = "heartbeat"',
                )
        taken = {register for key in self.registers for register in (int(key), int(key) + 1)}
        keys = sorted(self.registers, key=int)
        for before, key in pairwise(keys):
            if int(key) - int(before) < 2:
                free = next(x for x in range(0, max(taken) + 3, 2) if not {x, x + 1} & taken)
                raise mistake(
                    f"registers.{key}",
                    f"overlaps {self.registers[before]}, which takes registers {int(before)} and "
                    f"{int(before) + 1}. Address {free} is free.",
                )
        return self
