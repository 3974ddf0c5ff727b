"""The commands of `bedwatch alarms` that change something."""

import argparse
from pathlib import Path
from typing import Any

from edge.alarms.lifecycle import ACTIONS, MARKS, Event, State, allows
from edge.alarms.places import NAME_THEIR_STATIONS, Spot
from edge.alarms.planned_work import ALL, COMPONENT
from edge.alarms.wording import moment, place
from edge.cli.alarm_tables import title
from edge.cli.client import (
    LONGEST_JOURNAL,
    Client,
    add_service_options,
    add_signature_options,
    confirm,
    signature,
)
from edge.cli.quantity_options import quantity
from edge.cli.terminal import console
from edge.errors import InputError, suggestion
from edge.records import Record
from edge.text import duration, plain

_SILENCES = ("shelve", "out_of_service")
_COMMANDS = {
    "ack": ("acknowledge", "acknowledge an alarm, which stops its reminders"),
    "shelve": ("shelve", "silence an alarm or a place for a time"),
    "unshelve": ("unshelve", "unshelve an alarm or a place before its time is up"),
    "out-of-service": (
        "out_of_service",
        "silence an alarm or a place until it is returned to service",
    ),
    "return-to-service": (
        "return_to_service",
        "return an alarm or a place to service, so that it can be raised again",
    ),
    "mark-true": ("mark_true", "note that an alarm was true, for the statistics"),
    "mark-false": ("mark_false", "note that an alarm was false, for the statistics"),
}


def add_action_commands(commands: Any) -> None:
    for name, (action, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=_act, action=action, duration=None)
        add_service_options(command)
        command.add_argument(
            "alarm",
            nargs="?",
            metavar="ALARM",
            help='an id, a name such as fouling, or "all", which is the default for a place',
        )
        plans = ", also those that are not yet raised" * (action in _SILENCES)
        for part in Spot._fields:
            command.add_argument(
                f"--{part}", metavar="NAME", help=f"the alarms of this {part}{plans}"
            )
        add_signature_options(command)
        if name == "shelve":
            command.add_argument(
                "--for",
                dest="duration",
                type=quantity("s", 1e-3, 1e9),
                metavar="TIME",
                help='such as "2 h" (default: alarms.shelve_for)',
            )


def _act(arguments: argparse.Namespace) -> None:
    where = {x: name for x in Spot._fields if (name := getattr(arguments, x)) is not None}
    wanted, action = _wanted(arguments, where), arguments.action
    client = Client(arguments)
    listed = client.status()["alarms"]
    done = (ACTIONS | MARKS)[action].replace("_", " ")
    done += f" for {duration(arguments.duration)}" if arguments.duration else ""
    spots = client.get("places", **where) if where else []
    if where and action in _SILENCES and all(x["id"] != wanted for x in listed):
        _plan(client, arguments, wanted, spots, done)
        return
    if action in MARKS:
        alarms = _occurrences(client, listed, wanted, where)
    else:
        alarms = _chosen(listed, wanted, where, action)
    if not alarms:
        console().print(f"No alarm is waiting to be {done}.")
    confirm(arguments, [title(alarm) for alarm in alarms], done)
    # An alarm that planned work has silenced is let go with that work, so the work comes last.
    for alarm in sorted(alarms, key=lambda alarm: alarm["component"] == COMPONENT):
        body, which = {"duration": arguments.duration}, title(alarm)
        if action in MARKS:
            body = {"raised_at": alarm["raised_at"]}
            which += f", raised {moment(alarm['raised_at'])},"
        client.post(f"alarms/{alarm['id']}/{action}", **signature(arguments), **body)
        console().print(f"{alarm['id']}  {which} is {done}.")
    if action in _SILENCES and any(alarm["alarm"] in NAME_THEIR_STATIONS for alarm in alarms):
        console().print("That silences every tube of the surface. For one tube, give --station.")


def _wanted(arguments: argparse.Namespace, where: dict[str, str]) -> str:
    """A single word is ALARM, unless it comes with a place and is a file."""
    word: Path | None = arguments.config
    if arguments.alarm is not None:
        return str(arguments.alarm)
    if word and not (word.suffix == ".toml" or (where and word.is_file())):
        arguments.config = None
        return str(word)
    if not where:
        raise InputError('Name an alarm, "all", or a place such as --unit NAME.')
    return ALL


def _plan(
    client: Client, arguments: argparse.Namespace, kind: str, spots: list[Record], done: str
) -> None:
    """Nothing needs to be active."""
    confirm(arguments, [plain(f"{kind} on {place(spot)}") for spot in spots], done)
    for spot in spots:
        body = {"alarm": kind, "duration": arguments.duration, **spot, **signature(arguments)}
        listed = client.post(f"alarms/{arguments.action}", **body)
        own = {"alarm": kind, "component": COMPONENT, **spot}
        work = next(x for x in listed if own.items() <= x.items())
        until = f" until {moment(work['shelved_until'])}" if work["shelved_until"] else ""
        console().print(f"{work['id']}  {title(work)} is {done}{',' * bool(until)}{until}.")
        console().print(plain(work["message"]))


def _named(alarms: list[Record], wanted: str, where: dict[str, str]) -> list[Record]:
    there = (alarm for alarm in alarms if where.items() <= alarm.items())
    return [
        alarm for alarm in there if wanted in (ALL, alarm["alarm"], alarm["id"], alarm["component"])
    ]


def _chosen(listed: list[Record], wanted: str, where: dict[str, str], action: str) -> list[Record]:
    if by_id := [alarm for alarm in listed if alarm["id"] == wanted]:
        return by_id  # If that cannot be done, the service says why.
    if action in _SILENCES:  # Planned work is not made longer by the way.
        listed = [alarm for alarm in listed if alarm["component"] != COMPONENT]
    if not (named := _named(listed, wanted, where)) and wanted != ALL:
        see = "`bedwatch alarms list` shows them."
        if action in _SILENCES:
            see += " To silence one before it is raised, name its place, as with --unit NAME."
        raise _not_found(listed, wanted, where, see)
    return [alarm for alarm in named if allows(State(alarm["state"]), ACTIONS[action])]


def _occurrences(
    client: Client, listed: list[Record], wanted: str, where: dict[str, str]
) -> list[Record]:
    """Those that are listed, or else the last one that was raised."""
    if named := _named([x for x in listed if x["component"] != COMPONENT], wanted, where):
        return named
    journal = client.get("alarms/history", start=0, limit=LONGEST_JOURNAL)
    raisings = [x for x in journal if x["event"] in (Event.RAISED, Event.RECURRED)]
    if not (named := _named(raisings, wanted, where)):
        raise _not_found(raisings, wanted, where, "`bedwatch alarms history` shows them.")
    return named[-1:]


def _not_found(alarms: list[Record], wanted: str, where: dict[str, str], see: str) -> InputError:
    hint = suggestion(wanted, {alarm["alarm"] for alarm in alarms} - {wanted})
    there = f" on {plain(place(where))}" if where else ""
    hint = hint if hint.startswith("Did") else see
    return InputError(f'No alarm{there} has the id or name "{plain(wanted)}". {hint}')
