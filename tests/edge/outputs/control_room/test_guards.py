"""Beyond loopback: who is let in, and what a client that misbehaves can do."""

import asyncio
import shlex
import signal
import struct
import subprocess
from contextlib import ExitStack, asynccontextmanager, suppress

import pytest
from asyncua import Client, ua

from docgen import DOCS
from docgen.manual import blocks, commands
from edge.outputs.control_room import output
from tests.rig.dcs import RefusedError, connect, exchange, floats, frame
from tests.rig.servers import free_port
from tests.rig.service import running, until

READ = bytes.fromhex("03 0000 0002")
ONE = bytes.fromhex("03 04 3f80 0000")  # 1.0 in IEEE 754, high word first.
LOGIN = {
    "mode": "SignAndEncrypt",
    "policy": "Basic256Sha256",
    "user": "dcs",
    "password": "Sésame 42",
}


@asynccontextmanager
async def serving(folder, name, host="0.0.0.0", **settings):
    """A service whose heartbeat is 1."""
    port = free_port()
    async with running(folder, outputs={name: {"listen": f"{host}:{port}", **settings}}) as box:
        await box.play(5)
        await until(lambda: box.health(f"output:{name}")["up"] is not None)
        yield box, port


def make_certificate(folder):
    """As the manual does."""
    typed = [x for block in blocks(DOCS / "control-room.md", "sh") for x in commands(block)]
    (command,) = (x for x in typed if x.startswith("openssl"))
    subprocess.run(shlex.split(command), cwd=folder, check=True, capture_output=True)
    return {"certificate": "opcua.pem", "private_key": "opcua.key"}


async def test_modbus_answers_only_the_addresses_that_are_allowed(tmp_path):
    settings = {"allow": ["127.0.0.5", "127.0.1.0/28"], "registers": {"0": "heartbeat"}}
    async with serving(tmp_path, "modbus", **settings) as (box, port):
        with pytest.raises(RefusedError):
            floats(port, 1)
        answers = {"127.0.0.5": ONE, "127.0.1.15": ONE, "127.0.0.6": b"", "127.0.1.16": b""}
        for source, answer in answers.items():
            with connect(port, source) as link:
                assert exchange(link, READ) == answer
        await box.play(5)
        await until(lambda: "turned away 127.0.1.16" in str(box.health("output:modbus")["detail"]))


async def test_modbus_refuses_every_function_but_the_two_that_read_registers(tmp_path):
    registers = {"0": "heartbeat", "5": "heartbeat"}
    well_formed = {
        5: "0000 ff00",
        6: "0000 0000",
        8: "0004 0000",  # Listen-only mode, after which a server would answer nothing.
        15: "0000 0001 01 01",
        16: "0000 0002 04 0000 0000",
        21: "09 06 0001 0000 0001 0000",
        22: "0000 0000 0000",
        23: "0000 0002 0000 0002 04 0000 0000",
    }
    async with serving(tmp_path, "modbus", "127.0.0.1", registers=registers) as (_, port):
        with connect(port) as link:
            for function in set(range(1, 128)) - {3, 4}:
                request = bytes([function]) + bytes.fromhex(well_formed.get(function, "0000 0001"))
                assert exchange(link, request) == bytes([function + 128, 1])
            assert exchange(link, READ) == ONE
            assert exchange(link, bytes.fromhex("04 0005 0002"))[1:] == ONE[1:]
            assert exchange(link, bytes.fromhex("03 0006 0002")) == bytes([131, 2])
        assert str(floats(port, 2)) == "[1.0, nan]"


async def test_idle_and_deaf_modbus_clients_lock_nobody_out(tmp_path):
    async with serving(tmp_path, "modbus", "127.0.0.1", registers={"0": "heartbeat"}) as (_, port):
        with ExitStack() as links:
            idle = [links.enter_context(connect(port)) for _ in range(40)]
            assert exchange(idle[-1], READ) == ONE and exchange(idle[0], READ) == b""
            idle[-1].setblocking(False)
            with suppress(BlockingIOError):
                idle[-1].sendall(frame(READ) * 200_000)
            assert floats(port, 1) == [1]


async def test_opcua_lets_in_only_a_user_who_encrypts(tmp_path, opcua):
    settings = make_certificate(tmp_path) | {"users": {"dcs": {"password": LOGIN["password"]}}}
    async with serving(tmp_path, "opcua", **settings) as (box, port):
        url = f"opc.tcp://127.0.0.1:{port}"
        for wrong in ({"password": "Sesame 42"}, {"user": "admin"}, {"user": "x", "password": ""}):
            with pytest.raises(RefusedError, match="BadUserAccessDenied"):
                opcua.connect(url, LOGIN | wrong)
        with pytest.raises(RefusedError, match=r"(?i)anonymous"):
            opcua.connect(url, LOGIN | {"user": None})
        for policy in ("Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss", "Basic256Sha256"):
            opcua.connect(url, LOGIN | {"policy": policy})
            assert opcua.read(["heartbeat"]) == [1]
        assert opcua.endpoints() == [["SignAndEncrypt", "urn:bed1:bedwatch", "UserName"]] * 3
        assert "BadNotWritable" in opcua.change("heartbeat")["value"]

        # node-opcua keeps to the endpoints that are offered. asyncua's client can be made not to.
        stranger = Client(url, timeout=60)
        await stranger.connect_sessionless()
        with pytest.raises(ua.uaerrors.BadSecurityModeRejected):
            await stranger.create_session()
        await stranger.disconnect_sessionless()

        with ExitStack() as links:
            idle = [links.enter_context(connect(port, "127.0.0.9")) for _ in range(40)]
            assert idle[0].recv(1) == b""
            with pytest.raises(ConnectionError):  # It announces a message of 2 GB.
                idle[-1].sendall(b"MSGF" + struct.pack("<I", 2**31) + bytes(2**25))
            assert opcua.read(["heartbeat"]) == [1]
        assert box.health("output:opcua")["up"]


async def test_opcua_on_loopback_has_no_administrator_and_bounded_memory(tmp_path, caplog):
    async with serving(tmp_path, "opcua", "127.0.0.1") as (box, port):
        url = f"opc.tcp://127.0.0.1:{port}"
        with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
            admin = Client(url, timeout=60)
            admin.set_user("admin")
            await admin.connect()

        async with Client(url, timeout=60) as client:
            assert await client.get_node("ns=2;s=heartbeat").read_value() == 1
            # Whoever names a session's token is joined to it, so it must not be a small number.
            assert len(client.uaclient.protocol.authentication_token.Identifier) == 32

        async with Client(url, timeout=60, watchdog_intervall=600) as greedy:
            subscription = await greedy.create_subscription(3_600_000, None)
            nodes = [greedy.get_node("i=2256")] * 2000  # The server's status, a large value.
            with suppress(Exception):
                for _ in range(100):
                    await subscription.subscribe_data_change(nodes)
            await until(lambda: "Its clients took over 64 MiB" in caplog.text)
        await until(lambda: box.health("output:opcua")["up"])


async def test_a_server_that_hangs_is_replaced(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(output, "_LONGEST_SILENCE", 3)
    async with serving(tmp_path, "modbus", "127.0.0.1", registers={"0": "heartbeat"}) as (
        box,
        port,
    ):
        hung = box.service._dispatch._servers["output:modbus"]._child
        hung.send_signal(signal.SIGSTOP)
        await box.play(10)
        assert await hung.wait() == -signal.SIGKILL and "did not answer" in caplog.text
        await until(lambda: box.health("output:modbus")["up"])
        assert floats(port, 1) == [3]


async def test_a_key_that_is_not_the_certificates_serves_nobody_and_stops_no_step(tmp_path):
    (tmp_path / "other").mkdir()
    settings = make_certificate(tmp_path / "other") | make_certificate(tmp_path)
    settings |= {"private_key": "other/opcua.key", "users": {"dcs": {"password": "long enough"}}}
    async with serving(tmp_path, "opcua", **settings) as (box, _):
        health = box.health("output:opcua")
        assert health["up"] is False and "its own, unencrypted RSA key" in health["detail"]
        await asyncio.wait_for(box.play(5), 60)
