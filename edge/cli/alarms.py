"""`bedwatch alarms`: the running service's alarms, and what an operator can do about them."""

import argparse
import json

from edge.cli.alarm_actions import add_action_commands
from edge.cli.alarm_tables import journal_table, print_alarms, print_statistics
from edge.cli.client import (
    LONGEST_JOURNAL,
    Client,
    add_service_options,
)
from edge.cli.quantity_options import quantity
from edge.cli.terminal import console

DEFAULT_COMMAND = "list"
_duration = quantity("s", 1e-3, 1e9)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    parser.epilog = "Without a command, the alarms are listed."
    for name, handler, summary in (
        ("list", _list, "show every alarm that is active, silenced or not yet acknowledged"),
        ("history", _history, "show the journal: what happened, who acted and why"),
        ("statistics", _statistics, "show the alarm rate and the most frequent alarms"),
    ):
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=handler)
        add_service_options(command)
        command.add_argument("--json", action="store_true", help="print JSON")
        if name != "list":
            command.add_argument(
                "--last",
                type=_duration,
                default="24 h",
                metavar="TIME",
                help='how far back (default: "24 h")',
            )
    add_action_commands(commands)


def _list(arguments: argparse.Namespace) -> None:
    status = Client(arguments).status()
    if arguments.json:
        print(json.dumps(status["alarms"]))
    else:
        print_alarms(console(), status["alarms"], status["time"])


def _history(arguments: argparse.Namespace) -> None:
    client = Client(arguments)
    start = client.status()["time"] - arguments.last
    events = client.get("alarms/history", start=start, limit=LONGEST_JOURNAL)
    if arguments.json:
        print(json.dumps(events))
    else:
        console().print(journal_table(events) if events else "Nothing happened in that time.")
    if len(events) == LONGEST_JOURNAL:
        console(stderr=True).print(
            "Older events are not shown. `bedwatch export` writes all of them."
        )


def _statistics(arguments: argparse.Namespace) -> None:
    client = Client(arguments)
    figures = client.get("alarms/statistics", start=client.status()["time"] - arguments.last)
    if arguments.json:
        print(json.dumps(figures))
    else:
        print_statistics(console(), figures)
