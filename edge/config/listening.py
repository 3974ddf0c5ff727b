"""What the settings of the service's servers share: an address, and passwords."""

import ipaddress
import re
from typing import Annotated

from pydantic import AfterValidator, SecretStr

from edge.config.section import mistake

_HOST_AND_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]+)):([0-9]{1,5})")
_SHORTEST_PASSWORD = 8


def address_in(listen: str, usual_port: int) -> tuple[str, int]:
    """The host and the port of a key `listen`."""
    match = _HOST_AND_PORT.fullmatch(listen)
    if not match or int(match[3]) > 65535:
        raise mistake("listen", f'needs an address and a port, such as "127.0.0.1:{usual_port}"')
    return match[1] or match[2], int(match[3])


def is_loopback(host: str) -> bool:
    """Whether only this computer can reach it."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _long_enough(password: SecretStr) -> SecretStr:
    if len(password.get_secret_value()) < _SHORTEST_PASSWORD:
        raise ValueError(f"needs at least {_SHORTEST_PASSWORD} characters")
    return password


Password = Annotated[SecretStr, AfterValidator(_long_enough)]
