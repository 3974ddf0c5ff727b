"""`bedwatch import`: exports into the history of a stopped service."""

import argparse
import sys
import time
from pathlib import Path

from edge.alarms.wording import is_date, moment
from edge.cli.period import add_period, period
from edge.cli.playback import Playback
from edge.cli.recording_options import add_recording_options, with_recording_options
from edge.config_file import load_plant
from edge.errors import InputError
from edge.replay import Track
from edge.service.backfill import Backfill
from edge.service.stopped import stopped_database
from edge.storage.claim import InUseError
from edge.text import counted, duration, plain

_DAY = 86400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the service's config file")
    parser.add_argument("files", metavar="FILE", nargs="+", help="files, folders or zip archives")
    add_period(parser)
    add_recording_options(parser)
    parser.epilog = "Times that the history already has are left as they are."


def run(arguments: argparse.Namespace) -> int:
    config = with_recording_options(arguments, load_plant(arguments.config, "storage"))
    if not config.columns:
        raise InputError(f"{arguments.config}: names no channel to read.")
    playback = Playback(config, arguments.files, period(arguments, config.recording.zone))
    try:
        with stopped_database(config) as database:
            backfill = Backfill(config, database)

            def begin(first: float) -> list[Track]:
                if not is_date(first):
                    raise InputError(
                        "The rows have no dates, so they have no place in the history. "
                        "`bedwatch analyze --serve` can show them."
                    )
                if playback.lacks_zone:
                    raise InputError(
                        "Nothing was imported, because the dates have no zone and an hour comes "
                        "twice, as at the end of summer time. Give the zone with --time-zone."
                    )
                return [
                    Track(backfill.begin(playback.following_rows(config), first), backfill.take)
                ]

            playback.play("Importing", begin, will_go_on=True)
            if not playback.tracks:
                print("Interrupted while the files were read. Nothing was added.", file=sys.stderr)
                return playback.status
            baselines = backfill.finish()
    except InUseError:
        raise InputError(
            f"Nothing was imported, because a service is using {config.storage.path}. "
            "Stop it first. Under systemd: sudo systemctl stop bedwatch"
        ) from None
    added, lines = backfill.importer, [playback.account(), *playback.notes("imported")]
    if added.span:
        lines.append(
            f"Added {duration(added.seconds)} of history, from {moment(added.span[0])} to "
            f"{moment(added.span[1])}, with {counted(added.alarms, 'alarm')} and "
            f"{counted(baselines, 'baseline')}."
        )
    if added.span and added.span[1] > time.time() + _DAY:
        lines.append("The last rows lie in the future. Check the files' dates and this clock.")
    if added.left_out:
        lines.append(
            f"The history already had {duration(added.left_out)}, which stay as they were."
        )
    if added.is_thinned:
        lines.append(
            "There was no room for every record, so the oldest are kept only as summaries, with "
            "their peaks. storage.max_size and the disk set the limit."
        )
    print(*map(plain, lines + ["Nothing was added."] * (not added.span)), sep="\n")
    return playback.status
