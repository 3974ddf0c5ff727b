"""The Modbus TCP server. It knows only the two functions that read registers."""

import asyncio
import math
import struct
from contextlib import suppress
from ipaddress import ip_address, ip_network
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from edge.outputs.control_room.connection import Connection
from edge.outputs.control_room.process import Server, run

_READ_HOLDING, _READ_INPUT = 3, 4
_GAP = 0x7FC0  # Any two of these are a NaN, so an address that has no point never reads as 0.


class _Modbus(Server):
    async def prepare(self) -> None:
        self._addresses: list[int] = self.settings["addresses"]
        self._allowed = list(map(ip_network, self.settings["allow"]))
        self._registers = [_GAP] * (max(self._addresses, default=0) + 2)
        self._connections: set[Connection] = set()
        library: Any = ModbusTcpServer(SimDevice(0, [SimData(0)]))
        self._library, library.context, decoder = library, self, library.decoder
        decoder.pdu_table = {x: decoder.pdu_table[x] for x in (_READ_HOLDING, _READ_INPUT)}

    def connection(self) -> asyncio.BaseProtocol:
        return Connection(self._connections, self._admit)

    async def show(self, values: list[Any], is_stale: bool) -> None:
        for address, value in zip(self._addresses, values, strict=True):
            self._registers[address : address + 2] = _words(value)

    async def async_getValues(
        self, device_id: int, func_code: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        """What pymodbus asks of its store."""
        registers = self._registers[address : address + count]
        return registers if len(registers) == count else ExcCodes.ILLEGAL_ADDRESS

    def _admit(self, host: str) -> Any:
        if self._allowed and not any(ip_address(host) in network for network in self._allowed):
            self.remark = f"It has turned away {host}, which is not in outputs.modbus.allow."
            return None
        return self._library.callback_new_connection()


def _words(value: float | None) -> tuple[int, ...]:
    with suppress(OverflowError):
        return struct.unpack(">2H", struct.pack(">f", math.nan if value is None else value))
    return _words(None)


if __name__ == "__main__":
    run(_Modbus)
