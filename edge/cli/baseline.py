"""`bedwatch baseline`: what has been learned, and the ways to replace it."""

import argparse
import json
import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from edge.alarms.places import Places, Spot
from edge.alarms.wording import moment, place
from edge.cli.client import (
    Client,
    add_service_options,
    add_signature_options,
    confirm,
    local_socket,
    may_ask,
    signature,
)
from edge.cli.recording_options import add_recording_options, with_recording_options
from edge.cli.terminal import console, table
from edge.config_file import load_part, load_plant
from edge.errors import InputError, file_errors
from edge.storage import History
from edge.storage.claim import InUseError, claimed
from edge.text import counted, plain

DEFAULT_COMMAND = "show"

_PLACE = ("unit", "surface", "station")
_DONE = {"reset": "learned again", "restore": "restored", "import": "replaced"}
_counted = partial(counted, thing="baseline")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, handler: Callable[[argparse.Namespace], None], summary: str, acts: bool = True
    ) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(run=handler)
        add_service_options(added)
        if acts:
            for key in _PLACE:
                added.add_argument(
                    f"--{key}", metavar="NAME", help=f"only the baselines of this {key}"
                )
            add_signature_options(added)
        return added

    show = command("show", _show, "list the current and the superseded baselines", acts=False)
    show.add_argument("--json", action="store_true", help="print JSON")
    show.add_argument("--superseded", action="store_true", help="only the superseded ones")

    reset = command(
        "reset", _reset, "learn baselines again; any present deposit then counts as clean"
    )
    reset.add_argument("--all", action="store_true", help="reset every baseline")
    reset.add_argument(
        "--channel", metavar="NAME", help="forget only this sensor, after it has been replaced"
    )

    restore = command("restore", _restore, "bring back the baselines that were last superseded")
    restore.add_argument("--all", action="store_true", help="restore the baselines of every unit")
    restore.add_argument(
        "--id", type=int, help="restore this baseline, even if the config has changed"
    )

    learn = command("learn", _learn, "learn baselines from recordings that start clean and healthy")
    learn.add_argument("files", metavar="FILE", nargs="+", help="files, folders or zip archives")
    learn.add_argument(
        "-o", "--output", type=Path, help="write them to this file; do not import them"
    )
    add_recording_options(learn)

    export = command("export", _export, "write the baselines as JSON", acts=False)
    export.add_argument("-o", "--output", type=Path, help="the file to write (default: print it)")

    take = command("import", _import, "import baselines from a file that `export` or `learn` wrote")
    take.add_argument("file", metavar="FILE", type=Path, help="the file to import")


def _show(arguments: argparse.Namespace) -> None:
    if _is_stopped(arguments):
        from edge.service.stopped import stored_monitor

        monitor = stored_monitor(arguments.config)
        baselines, superseded = monitor.baselines(), monitor.superseded_baselines()
    else:
        client = Client(arguments)
        client.status()
        baselines, superseded = client.get("baselines"), client.get("baselines/superseded")
    if arguments.json:
        print(json.dumps(superseded if arguments.superseded else baselines))
        return
    if not arguments.superseded:
        _list(baselines, "Nothing in this config learns a baseline.")
    if superseded or arguments.superseded:
        _list(superseded, "No baseline has been superseded.")


def _list(baselines: list[dict[str, Any]], otherwise: str) -> None:
    shown = table("Place", "Quantity", "State", "Since", "Detail")
    for baseline in baselines:
        where = " / ".join(baseline[key] for key in (*_PLACE, "tap") if baseline[key])
        state = baseline.get("state") or f"superseded, id {baseline['id']}"
        if baseline.get("progress", 1) < 1:
            state += f" ({baseline['progress']:.0%})"
        since = "–" if baseline["since"] is None else moment(baseline["since"])
        shown.add_row(*map(plain, (where, baseline["topic"], state, since, baseline["detail"])))
    console().print(shown if baselines else otherwise)


def _reset(arguments: argparse.Namespace) -> None:
    where, channel = _where(arguments), arguments.channel
    if arguments.all == (any(where.values()) or channel is not None):
        raise InputError(
            "A reset takes the present state as clean, so say what was cleaned: "
            "either --unit, --surface or --station, or else --all. "
            "For a sensor that was replaced, give --channel."
        )
    # A service of an earlier release refuses the key.
    count = _change(arguments, "reset", **({} if channel is None else {"channel": channel}))[
        "reset"
    ]
    if channel is not None and count:
        print(f"Sensor {plain(channel)} will be learned again. All other baselines are kept.")
    elif channel is not None:
        print(f"Nothing was reset, because nothing has been learned about {plain(channel)}.")
    elif count:
        print(f"{_counted(count)} will be learned again. `bedwatch baseline restore` undoes this.")
    else:
        print(
            "Nothing was reset, because that place has no baseline of its own. "
            "If you replaced a sensor there, give --channel NAME."
        )


def _restore(arguments: argparse.Namespace) -> None:
    where = _where(arguments)
    if arguments.all + any(where.values()) + (arguments.id is not None) != 1:
        raise InputError(
            "Say which baselines to restore: --unit, --surface or --station, or --id, or --all."
        )
    print(f"Restored {_counted(_change(arguments, 'restore', id=arguments.id)['restored'])}.")


def _learn(arguments: argparse.Namespace) -> None:
    from edge.cli.learning import learned_from

    if arguments.config is None:
        raise InputError("Give the config, and then the recordings: baseline learn CONFIG FILE…")
    config = with_recording_options(arguments, load_plant(arguments.config))
    monitor = learned_from(config, arguments.files, _where(arguments))
    _list(monitor.baselines(), "Nothing in this config learns a baseline.")
    if not (exported := monitor.export_baselines())["lessons"]:
        raise InputError("The recordings are too short to learn any baseline from.")
    if arguments.output:
        _write(exported, arguments.output)
    else:
        _take_over(exported, arguments)


def _export(arguments: argparse.Namespace) -> None:
    if _is_stopped(arguments, or_new=True):
        from edge.service.stopped import stored_monitor

        _write(stored_monitor(arguments.config).export_baselines(), arguments.output)
    else:
        _write(Client(arguments).get("baselines/export"), arguments.output)


def _import(arguments: argparse.Namespace) -> None:
    try:
        exported = json.loads(arguments.file.read_bytes())
    except OSError as error:
        raise InputError(f"{arguments.file}: cannot be read: {error.strerror}") from None
    except (ValueError, RecursionError):
        exported = None
    if not isinstance(exported, dict):
        raise InputError(f"{arguments.file}: is not an export of Bedwatch's baselines.")
    _take_over(exported, arguments)


def _take_over(exported: dict[str, Any], arguments: argparse.Namespace) -> None:
    answer = _change(arguments, "import", baselines=exported)
    count, left = answer["imported"], answer["left"]
    if not count:
        raise InputError(plain(" ".join(("No baseline was imported.", *left))))
    print(f"Imported {_counted(count)}.", *(f"Left out: {plain(why)}" for why in left), sep="\n")


def _change(arguments: argparse.Namespace, action: str, **which: Any) -> Any:
    """Has the service do it, or does it in the storage of a service that is stopped."""
    where, fields = _where(arguments), signature(arguments) | which
    client = None if _is_stopped(arguments, or_new=action == "import") else Client(arguments)
    named = {key: name for key, name in where.items() if name}
    if named and "channel" not in which and may_ask(arguments):
        if client:
            spots = client.get("places", **named)
        else:
            spots = [
                x._asdict() for x in Places(load_plant(arguments.config)).matching(Spot(**named))
            ]
        confirm(arguments, [plain(f"the baselines of {place(x)}") for x in spots], _DONE[action])
    if client:
        return client.post(f"baselines/{action}", **where, **fields)
    from edge.service.stopped import change_baselines

    return change_baselines(arguments.config, action, Spot(**where)[:3], **fields)


def _is_stopped(arguments: argparse.Namespace, or_new: bool = False) -> bool:
    """Whether the config's storage is free, and holds a database or may be new.

    If it is not, the config still gives the address of a service.
    """
    if not arguments.config or arguments.url or arguments.user or local_socket(arguments.config):
        return False
    try:
        folder = load_part(arguments.config, ["storage"]).storage.path
        if not (or_new or os.access(History(folder).file, os.W_OK)):
            return False
        with claimed(folder) if os.path.isdir(folder) else nullcontext():  # noqa: PTH112
            return True
    except InputError as error:
        return or_new and not isinstance(error, InUseError)


def _write(exported: dict[str, Any], path: Path | None) -> None:
    if path is None:
        print(json.dumps(exported))
        return
    with file_errors(path, "written"), path.open("x") as file:
        json.dump(exported, file)
    print(f"Wrote the baselines to {path}.")


def _where(arguments: argparse.Namespace) -> dict[str, str | None]:
    return {name: getattr(arguments, name) for name in _PLACE}
