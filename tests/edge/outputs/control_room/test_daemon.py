"""`bedwatch run` with both servers: reloads, a port that is taken, a hang and a crash."""

import os
import signal
import socket
from contextlib import suppress
from pathlib import Path

import pytest

from tests.rig.daemon import Board, Daemon, H, steady_lines
from tests.rig.dcs import RefusedError, floats
from tests.rig.servers import free_port, wait_for

PATHS = ["heartbeat", "bed/tube/side/h"]
TABLES = """
[alarms.output_down]
on_delay = 0
[outputs.opcua]
listen = "127.0.0.1:{0}"
[outputs.modbus]
listen = "127.0.0.1:{1}"
registers = {{ 0 = "heartbeat", 2 = "bed/tube/side/h" }}
"""


def servers_of(daemon):
    pid = daemon.process.pid
    return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


def test_clients_get_the_truth_through_all_that_can_happen_to_the_service(tmp_path, opcua):
    opcua_port, port = free_port(), free_port()
    daemon = Daemon(tmp_path).configure(TABLES.format(opcua_port, port))

    def both_read_h():
        with suppress(RefusedError):
            return [floats(port, 2)[1], opcua.read(PATHS)[1]] == pytest.approx([H, H], rel=1e-3)

    def reload():
        count = daemon.log.count("Reloaded")
        daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: daemon.log.count("Reloaded") > count)

    with Board(tmp_path / "board", steady_lines(), 20), socket.socket() as squatter:
        squatter.bind(("127.0.0.1", port))
        squatter.listen()
        with daemon:
            alarm = daemon.wait_for("alarms", alarm="output_down", component="output:modbus")
            assert f"outputs.modbus.listen: cannot listen on 127.0.0.1:{port}" in alarm["evidence"]
            daemon.wait_for(component="output:opcua", up=True)
            opcua.connect(f"opc.tcp://127.0.0.1:{opcua_port}", {})
            opcua.subscribe(PATHS[:1], 0)
            wait_for(lambda: opcua.notified()["heartbeat"])

            reload()
            # The client comes back by itself, and so does its subscription.
            told = len(opcua.notified()["heartbeat"])
            wait_for(lambda: len(opcua.notified()["heartbeat"]) > told + 2)
            assert "output_down cleared" not in daemon.log
            assert "The output opcua is down" not in daemon.log
            squatter.close()
            wait_for(both_read_h)
            wait_for(lambda: "output_down cleared" in daemon.log)

            daemon.process.send_signal(signal.SIGSTOP)
            wait_for(lambda: opcua.read(PATHS)[1] == "BadNoCommunication")
            wait_for(lambda: str(floats(port, 2)[1]) == "nan")
            stood_at = floats(port, 1)[0]
            assert stood_at > 0 and opcua.read(PATHS)[0] == pytest.approx(stood_at, abs=1)
            daemon.process.send_signal(signal.SIGCONT)
            wait_for(both_read_h)
            assert floats(port, 1)[0] > stood_at

            os.kill(max(servers_of(daemon)), signal.SIGKILL)
            wait_for(lambda: "Its process ended with status -9" in daemon.log)
            wait_for(both_read_h)

            servers = servers_of(daemon)
            assert len(servers) == 2
            daemon.process.kill()
            wait_for(lambda: not any(map(is_running, servers)))
    assert "Traceback" not in daemon.log
