"""What the control room's servers cost, and whether clients that flood them delay a step."""

import asyncio
import logging
import multiprocessing
import os
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from asyncua.client.client import Client

from benchmarks.performance.figures import Figure
from benchmarks.performance.processes import BEDWATCH, cpu_seconds, memory
from benchmarks.performance.topics import FORMS, site
from edge.config.points import points
from edge.config_file import parse_config
from edge.simulator.plant import Plant, PlantScenario
from tests.rig.dcs import frame
from tests.rig.servers import free_port

_SETTLING, _RUN = 15.0, 60.0
_FLOODERS = 8  # For each server.
_MOST_DELAY = 0.1
_REGISTERS = 60
_READ = frame(bytes([3, 0, 0, 0, 2 * _REGISTERS]))


class _Cost(NamedTuple):
    lag: float
    """The longest from a step's end until its records were made."""
    loads: list[float]
    peaks: list[float]
    """Of the service, and then of its servers."""

    def __str__(self) -> str:
        each = (f"{x:.1f} %, {y:.0f} MiB" for x, y in zip(self.loads, self.peaks, strict=True))
        names = ("service", "OPC UA", "Modbus")
        costs = "; ".join(f"{name} {cost}" for name, cost in zip(names, each, strict=False))
        return f"{costs}; lag at most {1000 * self.lag:.0f} ms"


def control_room(folder: Path, runs: int) -> Iterator[Figure]:
    """Each tag of the boiler comes once a second, on a topic of its own."""
    for tubes in (12, 1000):
        plant = Plant(PlantScenario("boiler", interval=1, tubes=tubes))
        offered = list(points(parse_config(plant.config_table())))
        paths = [x.path for x in offered]
        numbers = [x.path for x in offered if x.field.type is not str][:_REGISTERS]
        ports = free_port(), free_port()
        registers = {str(2 * at): path for at, path in enumerate(numbers)}
        outputs = {
            "opcua": {"listen": f"127.0.0.1:{ports[0]}"},
            "modbus": {"listen": f"127.0.0.1:{ports[1]}", "registers": registers},
        }
        with ExitStack() as stack:
            alone = _cost(_service(stack, folder / f"{tubes} alone", len(plant.columns), {}))
        with ExitStack() as stack:
            daemon = _service(stack, folder / f"{tubes}", len(plant.columns), outputs)
            for work, floods in (("a DCS that takes them all", False), ("a flood", True)):
                clients = multiprocessing.get_context("spawn").Process(
                    target=_visit, args=(ports, paths, floods)
                )
                clients.start()
                stack.callback(clients.kill)
                cost = _cost(daemon)
                clients.join()
                yield Figure(
                    f"{tubes:,} tubes, {len(paths):,} points, {work}",
                    str(cost),
                    f"no servers: {alone}",
                    f"lag ≤ {1000 * _MOST_DELAY:.0f} ms more",
                    cost.lag <= alone.lag + _MOST_DELAY and clients.exitcode == 0,
                )


def _service(stack: ExitStack, folder: Path, tags: int, outputs: dict[str, Any]) -> Any:
    daemon, sender = site(stack, folder, (BEDWATCH,), FORMS[0], tags, outputs=outputs)
    sender.start()
    stack.callback(sender.finish)
    for name in outputs:
        daemon.wait_for(component=f"output:{name}", up=True)
    daemon.wait_for(kind="surface", when=lambda record: record["wall_temperature"])
    return daemon


def _cost(daemon: Any) -> _Cost:
    """It fails if a server is restarted meanwhile."""
    own = daemon.process.pid
    pids = [own, *map(int, Path(f"/proc/{own}/task/{own}/children").read_text().split())]
    time.sleep(_SETTLING)
    began, before, lags = time.monotonic(), list(map(cpu_seconds, pids)), []
    while time.monotonic() < began + _RUN:
        time.sleep(4)  # Less than a step.
        lags.append(daemon.wait_for(component="service")["lag"])
    took = time.monotonic() - began
    loads = [100 * (cpu_seconds(x) - used) / took for x, used in zip(pids, before, strict=True)]
    return _Cost(max(lags), loads, list(map(memory, pids)))


def _visit(ports: tuple[int, int], paths: list[str], floods: bool) -> None:
    """One client of each server, or many that never pause. They stop by themselves."""
    end = time.monotonic() + _SETTLING + _RUN

    async def opcua() -> None:
        url = f"opc.tcp://127.0.0.1:{ports[0]}"
        async with Client(url, timeout=_RUN, watchdog_intervall=10 * _RUN) as client:
            nodes = [client.get_node(f"ns=2;s={path}") for path in paths]
            if not floods:
                subscription = await client.create_subscription(1000, _Subscriber())
                for first in range(0, len(nodes), 1000):
                    await subscription.subscribe_data_change(nodes[first : first + 1000])
                await asyncio.sleep(end - time.monotonic())
            while time.monotonic() < end:
                await client.read_attributes(nodes[:1000])

    def modbus(listens: bool) -> None:
        with socket.create_connection(("127.0.0.1", ports[1]), 1) as link:
            while time.monotonic() < end:
                with suppress(TimeoutError):
                    link.sendall(_READ * (100 if floods else 1))
                    if listens:
                        link.recv(2**20)
                time.sleep(0 if floods else 1)

    async def together() -> None:
        count = _FLOODERS if floods else 1
        asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(2 * count))
        pollers = (asyncio.to_thread(modbus, number % 2 == 0) for number in range(count))
        await asyncio.gather(*pollers, *(opcua() for _ in range(count)))

    logging.disable()
    os.nice(10)  # They stand for clients on other computers.
    asyncio.run(together())


class _Subscriber:
    def datachange_notification(self, *_: Any) -> None:
        pass
