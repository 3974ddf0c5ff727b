"""`bedwatch export`: stored history as CSV or JSON Lines."""

import argparse
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from edge.alarms.wording import moment
from edge.cli.period import add_period, period
from edge.config_file import load_part
from edge.errors import file_errors, refuse_to_overwrite
from edge.records import KINDS
from edge.storage import History, export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the service's config file")
    add_period(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--kind", action="append", choices=list(KINDS), help="only these records; may be repeated"
    )
    which.add_argument(
        "--tubes", action="store_true", help="the outage list: a row for each tube, not records"
    )
    parser.add_argument("--jsonl", action="store_true", help="write JSON Lines instead of CSV")
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        metavar="FILE",
        help="the file to write; .jsonl implies --jsonl",
    )


def run(arguments: argparse.Namespace) -> None:
    config = load_part(arguments.config, ["storage", "recording"])
    history, when = (
        History(config.storage.path).required(),
        period(arguments, config.recording.zone),
    )
    kinds, output = arguments.kind or list(KINDS), arguments.output
    refuse_to_overwrite("--output", output, arguments.config, history.file)
    jsonl = arguments.jsonl or (output and output.suffix.lower() in (".jsonl", ".ndjson"))
    # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
    with _destination(output, "utf-8" if jsonl else "utf-8-sig") as file:
        records = (
            history.outage_list(*when, {}) if arguments.tubes else history.records(*when, kinds)
        )
        if jsonl:
            count = export.write_json_lines(records, file)
        elif arguments.tubes:
            count = export.write_outage_list(records, file)
        else:
            count = export.write_csv(records, kinds, file)
    if output or not count:
        what = f"{count} {'tubes' if arguments.tubes else 'records'}"
        print(what + (f" written to {output}" if output else ""), file=sys.stderr)
    if not count and (stored := history.span()):
        print(f"History runs from {moment(stored[0])} to {moment(stored[1])}.", file=sys.stderr)


@contextmanager
def _destination(path: Path | None, encoding: str) -> Iterator[TextIO]:
    """A file is replaced only by a whole export."""
    if path is None:
        yield sys.stdout
        return
    # A device or a pipe cannot be replaced.
    is_stream = os.path.exists(path) and not os.path.isfile(path)  # noqa: PTH110, PTH113
    draft = path if is_stream else path.with_name(f".{path.name}.part")
    try:
        with file_errors(path, "written"):
            with draft.open("w", encoding=encoding, newline="") as file:
                yield file
            if not is_stream:
                draft.replace(path)
    finally:
        if not is_stream and os.path.isfile(draft):  # noqa: PTH113
            draft.unlink()
