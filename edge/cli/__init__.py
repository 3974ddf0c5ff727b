"""The `bedwatch` command.

Each command is the module of its name, with `add_arguments(parser)` and `run(arguments)`, which
may return an exit status. One that has commands of its own gives each its `run` as a default, and
may name a `DEFAULT_COMMAND`.
Only the one asked for is imported, which keeps `--help` quick.
"""

import argparse
import importlib
import logging
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from contextvars import copy_context
from types import ModuleType

from edge.errors import InputError

_COMMANDS = {
    "demo": "watch a simulated rig or boiler develop faults; needs no hardware",
    "scan": "list serial ports, or show the channels of a port, broker, server or file",
    "init": "write a starting config for a port, broker, server or file",
    "check": "validate a config, and list what it will compute and diagnose",
    "points": "list the points that a DCS can read over OPC UA or Modbus, as CSV",
    "run": "monitor live sources, serve the page and raise alarms",
    "reload": "make the installed service read its config again",
    "status": "show the running service's latest results, health and alarms",
    "alarms": "list, acknowledge or shelve the running service's alarms",
    "baseline": "list, reset, restore, export or import baselines, or learn them from history",
    "notify": "send a test notification",
    "analyze": "analyze recordings, such as a historian's export, and list their alarms",
    "import": "add a historian's export to the history of a stopped service",
    "predict": "compute h from the design models, without measurements",
    "calibrate": "fit a sensor's or a model's constants to recordings",
    "record": "save raw channels to a file",
    "bridge": "forward serial, Modbus and OPC UA sources to an MQTT broker",
    "simulate": "write a simulated rig's or plant's signals to a file, a pty or MQTT",
    "report": "write a printable report of stored history",
    "export": "write stored history as CSV or JSON Lines",
    "quarantine": "list or replay the lines that InfluxDB refused",
    "backup": "save the config, secrets and history; the service may be running",
    "restore": "restore a backup, on this computer or a new one",
    "files": "write out the example configs, Grafana's dashboards or the firmware",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    # The arrays are small: further threads for linear algebra would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="bedwatch", description="Monitor heat transfer and faults in fluidized beds."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            module = importlib.import_module(f"edge.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=getattr(module, "run", None))
            words[1:] = _with_default_command(words[1:], module)
    arguments = parser.parse_args(words)
    if arguments.version:
        from importlib.metadata import version

        print(f"bedwatch {version('bedwatch')}")
        return 0
    if "run" not in arguments:
        parser.print_help()
        return 2
    return copy_context().run(_run, arguments)  # The time zone that it sets ends with it.


def _with_default_command(words: list[str], module: ModuleType) -> list[str]:
    """`alarms` and `alarms plant.toml --json` mean `alarms list`. A mistyped command does not."""
    default = getattr(module, "DEFAULT_COMMAND", None)
    if default is None or words[:1] in (["-h"], ["--help"]):
        return words
    is_command = words and re.fullmatch(r"[a-z][a-z-]*", words[0])
    return words if is_command else [default, *words]


def _run(arguments: argparse.Namespace) -> int:
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(message)s")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        status: int = arguments.run(arguments) or 0
        sys.stdout.flush()
    except InputError as error:
        print(f"bedwatch: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python must not flush to it again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status
