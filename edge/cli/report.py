"""`bedwatch report`: a printable report of stored history."""

import argparse
import math
from pathlib import Path

from edge.alarms.wording import shown_time
from edge.cli.period import add_period, period
from edge.cli.recording_options import with_recording_options
from edge.config_file import load_plant
from edge.errors import InputError, refuse_to_overwrite
from edge.report import write
from edge.report.stored import stored_report
from edge.storage import History
from edge.text import plain

_DAY = 86400.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the service's config file")
    add_period(parser)
    parser.add_argument(
        "--time-zone",
        metavar="ZONE",
        help="for --start, --end and the times shown: Europe/Berlin, or UTC+1",
    )
    parser.add_argument(
        "--output",
        "-o",
        type=Path,
        default=Path("report.html"),
        metavar="OUT.html",
        help="where to write (default: report.html)",
    )
    parser.epilog = (
        "Without --start, the report covers one day. "
        "Without --end, it ends at the last stored record."
    )


def run(arguments: argparse.Namespace) -> None:
    config = with_recording_options(arguments, load_plant(arguments.config, "storage"))
    history = History(config.storage.path).required()
    output: Path = arguments.output
    refuse_to_overwrite("--output", output, arguments.config, history.file)
    if not (stored := history.span()):
        raise InputError(f"{history.file} holds no records yet.")
    start, end = period(arguments, config.recording.zone)
    if math.isinf(start):
        start = min(end, stored[1]) - _DAY
    if (html := stored_report(config, history, start, history.short_of(end))) is None:
        raise InputError(
            "Nothing is stored for that period. "
            f"History runs from {shown_time(stored[0])} to {shown_time(stored[1])}."
        )
    write(output, html)
    print(plain(f"Wrote {output}"))
