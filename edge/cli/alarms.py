"""`bedwatch alarms`: the running service's alarms, and what an operator can do about them."""

import argparse
import json

from edge.alarms.lifecycle import ACTIONS, State, allows
from edge.cli.alarm_tables import journal_table, print_alarms, print_statistics, title
from edge.cli.client import Client, add_service_options, add_signature_options, signature
from edge.cli.quantity_options import quantity
from edge.cli.terminal import console
from edge.errors import InputError, suggestion
from edge.records import Record
from edge.text import duration, plain

DEFAULT_COMMAND = "list"
_LONGEST_JOURNAL = 10_000  # The most that the API gives at once.
_duration = quantity("s", 1e-3, 1e9)
_ACTION_COMMANDS = {
    "ack": ("acknowledge", "acknowledge an alarm, which stops its reminders"),
    "shelve": ("shelve", "silence an alarm for a time"),
    "unshelve": ("unshelve", "unshelve an alarm before its time is up"),
    "out-of-service": ("out_of_service", "silence an alarm until it is returned to service"),
    "return-to-service": (
        "return_to_service",
        "return an alarm to service, so that it can be raised again",
    ),
}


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
    for name, (action, summary) in _ACTION_COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=_act, action=action, duration=None)
        add_service_options(command)
        command.add_argument(
            "alarm", metavar="ALARM", help='an id, a name such as fouling, or "all"'
        )
        add_signature_options(command)
        if name == "shelve":
            command.add_argument(
                "--for",
                dest="duration",
                type=_duration,
                metavar="TIME",
                help='such as "2 h" (default: alarms.shelve_for)',
            )


def _list(arguments: argparse.Namespace) -> None:
    status = Client(arguments).status()
    if arguments.json:
        print(json.dumps(status["alarms"]))
    else:
        print_alarms(console(), status["alarms"], status["time"])


def _history(arguments: argparse.Namespace) -> None:
    client = Client(arguments)
    start = client.status()["time"] - arguments.last
    events = client.get("alarms/history", start=start, limit=_LONGEST_JOURNAL)
    if arguments.json:
        print(json.dumps(events))
    else:
        console().print(journal_table(events) if events else "Nothing happened in that time.")
    if len(events) == _LONGEST_JOURNAL:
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


def _act(arguments: argparse.Namespace) -> None:
    client = Client(arguments)
    done = ACTIONS[arguments.action].replace("_", " ")
    how_long = f" for {duration(arguments.duration)}" if arguments.duration else ""
    alarms = _chosen(client.status()["alarms"], arguments.alarm, arguments.action)
    if not alarms:
        console().print(f"No alarm is waiting to be {done}.")
    for alarm in alarms:
        route = f"alarms/{alarm['id']}/{arguments.action}"
        client.post(route, **signature(arguments), duration=arguments.duration)
        console().print(f"{alarm['id']}  {title(alarm)} is {done}{how_long}.")


def _chosen(alarms: list[Record], wanted: str, action: str) -> list[Record]:
    if by_id := [alarm for alarm in alarms if alarm["id"] == wanted]:
        return by_id
    named = [alarm for alarm in alarms if wanted in ("all", alarm["alarm"])]
    if not named and wanted != "all":
        hint = suggestion(wanted, {alarm["alarm"] for alarm in alarms})
        hint = hint if hint.startswith("Did") else "`bedwatch alarms list` shows them."
        raise InputError(f'No alarm has the id or name "{plain(wanted)}". {hint}')
    return [alarm for alarm in named if allows(State(alarm["state"]), ACTIONS[action])]
