"""Every link through late, lost, doubled, split and swapped replies, and a restart of its peer.

Channel n carries values from 1000 n to 1000 n + 999, so a value tells whose it is. The peers run
on the source's own loop, so that a busy machine holds both up alike.
"""

import asyncio
import json
import os
import random
import time
from contextlib import ExitStack, asynccontextmanager, suppress
from functools import partial
from itertools import count, cycle

import aiomqtt
import numpy as np
import pytest

from edge.samples import BAD
from edge.sources import (
    modbus,
    modbus_reads,
    opcua,
    opcua_session,
    open_source,
    polled_port,
    serial_port,
    sparkplug_order,
)
from edge.sources.host_clock import HostClock
from firmware_bridge import Hello
from tests.rig.links import Device, Running, config_naming, latest_of, samples_of
from tests.rig.modbus import reply_to, span_of
from tests.rig.opcua import NAMESPACE, opcua_server
from tests.rig.servers import Mosquitto, free_port, wait_for
from tests.rig.service import TurnedClock
from tests.rig.sparkplug import EdgeNode

CHANNELS = {f"c{number}": number for number in (1, 2, 3, 4)}
FAULTS = ["late", "lost", "doubled", "split", "swapped"]
TIMEOUT = 0.05


class Mischief:
    """Sends replies in order, but for those that it spoils."""

    def __init__(self, share=2):
        self.random = random.Random(16)
        plan = FAULTS * 2 + [None] * (10 * share - 10)
        self.random.shuffle(plan)
        self.plan, self.done, self.is_on = cycle(plan), 0, False
        self.kept = None

    def value(self, channel):
        return 1000 * CHANNELS[channel] + self.random.randrange(1000)

    def some(self):
        """A few channels in any order, as a report of changes has them."""
        names = self.random.sample(list(CHANNELS), self.random.randint(1, 4))
        return {name: float(self.value(name)) for name in names}

    async def send(self, reply, write):
        fault = next(self.plan) if self.is_on else None
        self.done += bool(fault)
        kept, self.kept = self.kept, reply if fault == "swapped" else None
        if fault == "late":
            await asyncio.sleep(self.random.uniform(1.1, 2.5) * TIMEOUT)
        if fault == "split" and isinstance(reply, bytes):
            cut = self.random.randrange(1, len(reply))
            await write(reply[:cut])
            await asyncio.sleep(0.01)
            reply = reply[cut:]
        if fault == "doubled":
            await write(reply)
            await asyncio.sleep(self.random.choice([0, 0.02]))
        if fault not in ("lost", "swapped"):
            await write(reply)
        if kept:
            await write(kept)


class Bus:
    """Replies without an identity. One that is over twice the timeout late is never sent."""

    def __init__(self, mischief, answer):
        self.mischief, self.answer = mischief, answer

    async def serve(self, read, write):
        async def within_the_bound(data):
            if time.monotonic() - asked < 2.9 * TIMEOUT:
                await write(data)

        idle = time.monotonic()
        while True:
            # A request was sent after the last moment at which there was none.
            asked, idle = idle, time.monotonic()
            if request := await read():
                await self.mischief.send(self.answer(request), within_the_bound)
                if kept := self.mischief.kept:  # The next request must not come before the bound.
                    self.mischief.kept = None
                    await asyncio.sleep(2 * TIMEOUT)
                    if not await read():
                        await within_the_bound(kept)
            await asyncio.sleep(0.002)


def registers(mischief, is_rtu):
    def answer(request):
        return reply_to(request, is_rtu, [mischief.value(f"c{span_of(request, is_rtu)[0] // 10}")])

    listed = {name: {"address": 10 * number} for name, number in CHANNELS.items()}
    return answer, {
        "type": "modbus",
        "registers": listed,
        "interval": 0.02,
        "reply_timeout": TIMEOUT,
    }


@asynccontextmanager
async def running(work):
    task = asyncio.create_task(work)
    try:
        yield
        assert not task.done(), task.exception()
    finally:
        while task.cancel():  # aiomqtt may swallow one.
            await asyncio.wait([task], timeout=0.5)


class Link:
    """`keys` are its source's. `peer` is a context in which the far end is there."""

    def __init__(self, kind, folder, stack):
        self.kind, self.folder, self.stack, self.port = kind, folder, stack, free_port()
        self.mischief = Mischief(share=1 if kind == "opcua" else 3)
        family = kind.split()[0]
        self.keys, self.peer = getattr(self, family)()

    @asynccontextmanager
    async def listening(self, serve):
        tasks = []

        async def accept(reader, writer):
            async def write(data):
                writer.write(data)

            tasks.append(asyncio.current_task())
            with suppress(OSError, EOFError, asyncio.CancelledError):
                await serve(reader, write)
            writer.close()

        async with await asyncio.start_server(accept, "127.0.0.1", self.port):
            try:
                yield
            finally:
                for task in tasks:
                    task.cancel()

    @asynccontextmanager
    async def plugged(self, serve):
        async def read():
            with suppress(BlockingIOError):
                return os.read(device.master, 256)

        async def write(data):
            device.write(data)

        with Device(self.folder / "port") as device:
            os.set_blocking(device.master, False)
            async with running(serve(read, write)):
                yield

    def tcp(self):
        is_rtu = self.kind == "tcp rtu"
        answer, keys = registers(self.mischief, is_rtu)

        async def serve(reader, write):
            async def read():
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.001):
                        return await reader.readexactly(8)

            if is_rtu:
                await Bus(self.mischief, answer).serve(read, write)
            while True:
                await self.mischief.send(answer(await reader.readexactly(12)), write)

        link = {"url": f"tcp://127.0.0.1:{self.port}", "framing": "rtu" if is_rtu else "tcp"}
        return keys | link, lambda: self.listening(serve)

    def rtu(self):
        answer, keys = registers(self.mischief, True)
        link = {"port": str(self.folder / "port"), "parity": "none"}
        return keys | link, lambda: self.plugged(Bus(self.mischief, answer).serve)

    def polled(self):
        def answer(request):
            return b"%d\r\n" % self.mischief.value(request.decode().split()[-1])

        requests = [{"request": f"{name}\r", "columns": [name]} for name in CHANNELS]
        keys = {"type": "serial", "port": str(self.folder / "port"), "requests": requests}
        keys |= {"interval": 0.02, "reply_timeout": TIMEOUT}
        return keys, lambda: self.plugged(Bus(self.mischief, answer).serve)

    def serial(self):
        form = self.kind.split()[1]

        async def serve(_, write):
            order = self.mischief.random.sample(list(CHANNELS), 4)
            hello = Hello("board", tuple(order), 20_000)
            for n in count():
                some, row = self.mischief.some(), [self.mischief.value(name) for name in order]
                lines = {
                    "csv": f"{','.join(order)}\n{','.join(map(str, row))}\n".encode(),
                    "labelled": ",".join(f"{k}:{v}" for k, v in some.items()).encode() + b"\n",
                    "json": json.dumps(some).encode() + b"\n",
                    "binary": hello.encode() + hello.encode_samples(n, n * 20_000, [row]),
                }
                await self.mischief.send(lines[form], write)
                await asyncio.sleep(0.02)

        keys = {"type": "serial", "port": str(self.folder / "port")}
        return keys | {"format": form.replace("labelled", "csv")}, lambda: self.plugged(serve)

    def mqtt(self):
        broker, form, node = Mosquitto(self.folder / "broker"), self.kind.split()[1], EdgeNode()

        def message():
            some = self.mischief.some()
            if form == "sparkplug" and 0 < node.seq < 8:
                return node.data(some)
            if form == "sparkplug":  # It restarts, and numbers its metrics anew.
                order = self.mischief.random.sample(list(CHANNELS), 4)
                return node.birth({name: float(self.mischief.value(name)) for name in order})
            if form == "shared":
                name, value = some.popitem()
                return "plant", json.dumps({"id": name, "value": value})
            entries = [{"id": name, "v": v, "t": time.time()} for name, v in some.items()]
            return "plant", json.dumps({"values": entries})

        async def publish(client):
            while True:
                await self.mischief.send(message(), lambda each: client.publish(*each))
                await asyncio.sleep(0.01)

        @asynccontextmanager
        async def peer():
            with broker:
                async with (
                    aiomqtt.Client("127.0.0.1", broker.port) as client,
                    running(publish(client)),
                ):
                    yield

        return {"type": "mqtt", "url": broker.url, "topics": ["plant", "spBv1.0/works/#"]}, peer

    def opcua(self):
        """The faults are put in on the way, between whole messages of the server."""
        server = self.stack.enter_context(opcua_server())
        server.set(**{name: float(self.mischief.value(name)) for name in CHANNELS})

        async def serve(near, write):
            async def forward():
                while data := await near.read(4096):
                    to_server.write(data)
                to_server.close()

            far, to_server = await asyncio.open_connection("127.0.0.1", server.port)
            task, self.mischief.kept = asyncio.create_task(forward()), None
            try:
                for number in count():
                    head = await far.readexactly(8)
                    message = head + await far.readexactly(int.from_bytes(head[4:], "little") - 8)
                    # The first ones set the session up, which would else never succeed.
                    await (self.mischief.send(message, write) if number > 8 else write(message))
                    server.set(**self.mischief.some())
            finally:
                task.cancel()
                to_server.close()

        nodes = {name: f"ns=2;s=K1.{name}" for name in CHANNELS}
        keys = {"type": "opcua", "url": f"opc.tcp://127.0.0.1:{self.port}", "interval": 0.02}
        return keys | {"nodes": nodes}, lambda: self.listening(serve)


KINDS = ["tcp", "tcp rtu", "rtu", "polled", "opcua", "mqtt list", "mqtt shared", "mqtt sparkplug"]
KINDS += ["serial csv", "serial labelled", "serial json", "serial binary"]


@pytest.mark.parametrize("kind", KINDS)
async def test_no_channel_ever_shows_anothers_value(tmp_path, monkeypatch, kind):
    for module in (modbus, polled_port, serial_port):
        monkeypatch.setattr(module, "_RETRY_SECONDS", 0.05)
    monkeypatch.setattr(polled_port, "_REST_SECONDS", 0.05)
    monkeypatch.setattr(modbus_reads, "REST_SECONDS", 0.05)
    monkeypatch.setattr(sparkplug_order, "_REORDER_SECONDS", 0.05)
    monkeypatch.setattr(opcua, "_FIRST_RETRY", 0.01)
    monkeypatch.setattr(opcua, "_LOOK_EVERY", 0.02)
    monkeypatch.setattr(opcua, "_LEAST_PATIENCE", 0.5)
    monkeypatch.setattr(opcua, "_KEEPALIVE_SECONDS", 0.1)
    monkeypatch.setattr(opcua_session, "_GOODBYE_SECONDS", 0.05)
    monkeypatch.setattr(opcua_session, "_REPLY_SECONDS", 2)
    blocks = []

    async def until(condition):
        async with asyncio.timeout(120):
            while not condition():
                await asyncio.sleep(0.05)

    async def until_all_are_read():
        before = len(blocks)
        await until(lambda: all(len(samples_of(blocks[before:], c)[1]) for c in CHANNELS))

    with ExitStack() as stack:
        link = Link(kind, tmp_path, stack)
        config = config_naming(CHANNELS, sources={"s": link.keys})
        source, mischief = open_source("s", config.sources["s"], config, HostClock()), link.mischief
        async with running(source.run(blocks.append)):
            for faults in (10, 12):
                async with link.peer():
                    await until_all_are_read()
                    mischief.is_on = True
                    await until(lambda: mischief.done >= faults)  # noqa: B023
                    mischief.is_on = False
                    await until_all_are_read()
                await until(lambda: not source.health(0)["up"])
    owners = {name: set((samples_of(blocks, name)[1] // 1000).tolist()) for name in CHANNELS}
    assert owners == {name: {number} for name, number in CHANNELS.items()}


def test_an_opcua_server_that_falls_silent_renumbers_and_remakes_shows_no_stale_or_foreign_value(
    monkeypatch,
):
    """In round r, channel n has 1000 n + r, and another unit's node has -1. Time stands still but
    for three steps in each round, which together are shorter than `stale`."""
    monkeypatch.setattr(opcua, "_FIRST_RETRY", 0.01)
    monkeypatch.setattr(opcua, "_LOOK_EVERY", 0.01)
    chance, clock, began = random.Random(2), TurnedClock(1.8e9), []
    plan = ["silence", "silence", "renumber", "restart", "remake", "remove", "suspend"] * 2
    chance.shuffle(plan)
    nodes = {
        name: f"nsu={NAMESPACE};s=K1.{name}" if number % 2 else f"ns=2;s=K1.{name}"
        for name, number in CHANNELS.items()
    }

    def shows(values):
        return all(latest_of(running.blocks, name) == values[name] for name in CHANNELS)

    def has_had_its_turn():
        """Values that have only just changed miss one turn, and then there is no block."""
        blocks = running.blocks[-9:]
        return clock.now() in {running.source._held._repeated_at, *(x.time[0] for x in blocks)}

    with opcua_server() as server:
        server.set(**{name: 1000.0 * number for name, number in CHANNELS.items()})
        keys = {"type": "opcua", "url": server.url, "interval": 0.02, "nodes": nodes}
        with Running(keys, CHANNELS, clock) as running:
            for turn, fault in enumerate([None, *plan]):
                began.append(clock.now())
                values = {name: 1000.0 * number + turn for name, number in CHANNELS.items()}
                some = [name for name in chance.sample(list(CHANNELS), 2) if name in server.nodes]
                if fault == "silence":
                    server.is_mute = chance.random() < 0.5
                    server.stop_reporting()
                elif fault == "renumber":
                    server.renumber(others=-1.0)
                elif fault == "restart":
                    server.stop()
                    server.renumber(others=-1.0)
                    server.start()
                elif fault == "suspend":
                    server.set_state("Suspended")
                elif fault:
                    if chance.random() < 0.5:
                        server.stop_reporting()
                    server.remove(*some)
                gone = some if fault == "remove" else []
                server.set(**{name: x for name, x in values.items() if name not in gone})
                server.set_state("Running")
                for _ in range(3):
                    clock.elapsed += 15
                    wait_for(has_had_its_turn)
                wait_for(partial(shows, values | dict.fromkeys(gone, BAD)), what=f"{turn}: {fault}")
    for name, number in CHANNELS.items():
        times, values = samples_of(running.blocks, name)
        assert set((values // 1000).tolist()) == {number}
        replaced_at = np.append(began[1:], np.inf)[(values % 1000).astype(int)]
        assert (times - replaced_at).max() <= 45
