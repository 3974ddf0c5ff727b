"""Clients for the control room's servers that share no code with them."""

import json
import os
import re
import socket
import struct
import subprocess
from pathlib import Path

_CLIENT = Path(__file__).parents[1] / "opcua/client.cjs"


class RefusedError(Exception):
    pass


class NodeOpcua:
    """node-opcua in a process of its own. Its methods are the requests of client.cjs."""

    def __init__(self, folder):
        assert _CLIENT.with_name("node_modules").is_dir(), "run `npm ci --prefix tests/opcua`"
        answers, theirs = os.pipe()
        self._answers = os.fdopen(answers)
        self._process = subprocess.Popen(
            ["node", _CLIENT, folder, str(theirs)],
            stdin=subprocess.PIPE,
            text=True,
            pass_fds=[theirs],
            env=os.environ | {"HOME": str(folder)},
        )
        os.close(theirs)

    def __getattr__(self, name):
        def ask(*given):
            print(json.dumps([name, *given]), file=self._process.stdin, flush=True)
            result, error = json.loads(self._answers.readline())
            if error:
                raise RefusedError(error)
            return result

        return ask

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.communicate()
        self._answers.close()


def mbpoll(port, *options, write=()):
    """The values that it prints. Addresses are counted from 0, and the high word is first."""
    command = ["mbpoll", "-1", "-0", "-B", "-o", "10", "-p", port, *options, "127.0.0.1", *write]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    if done.returncode or "failed" in done.stderr:
        raise RefusedError(done.stderr)
    return [float(x) for x in re.findall(r"(?m)^\[\d+\]:\s+(\S+)", done.stdout)]


def floats(port, count, table=4):
    """From address 0 on. Table 4 has the holding registers, and 3 the input registers."""
    return mbpoll(port, "-r", 0, "-c", count, "-t", f"{table}:float")


def connect(port, source="127.0.0.1"):
    return socket.create_connection(("127.0.0.1", port), 60, (source, 0))


def frame(request):
    """Modbus TCP, for device 1."""
    return struct.pack(">3HB", 7, 0, len(request) + 1, 1) + request


def exchange(link, request):
    """The answer without its header, which is empty if the server has hung up."""
    try:
        link.sendall(frame(request))
        return link.recv(300)[7:]
    except ConnectionError:
        return b""
