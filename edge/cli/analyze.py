"""`bedwatch analyze`: recordings through the Monitor."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from edge.cli.comparison import compare
from edge.cli.json_lines import print_jsonl
from edge.cli.period import add_period, period
from edge.cli.playback import Playback
from edge.cli.recording_options import add_recording_options, with_recording_options
from edge.cli.summary import Summary
from edge.config import Config
from edge.config_file import load_plant
from edge.errors import InputError, refuse_to_overwrite
from edge.monitor import Monitor
from edge.monitor.pipeline import Results
from edge.records.wording import unjudged_notes
from edge.replay import Track
from edge.text import plain

# A whole batch of records would take much memory as dicts, so they are printed in parts.
_STEPS_AT_ONCE = 64
_MOST_FILES_IN_A_TITLE = 6


class _Analysis:
    """All that takes the records."""

    def __init__(
        self, arguments: argparse.Namespace, config: Config, playback: Playback, stack: ExitStack
    ) -> None:
        self._arguments, self._config, self._playback = arguments, config, playback
        names = [Path(file).name for file in arguments.files]
        more = " …" if len(names) > _MOST_FILES_IN_A_TITLE else ""
        self._title = ", ".join(names[:_MOST_FILES_IN_A_TITLE]) + more
        self.viewer = None
        if arguments.serve is not None:
            from edge.cli.viewer import open_viewer

            self.viewer = open_viewer(arguments, config, self._title, stack)

    def begin(self, time: float) -> list[Track]:
        config = self._playback.following_rows(self._config)
        self._monitor = Monitor(config)
        self._summary = None if self._arguments.jsonl else Summary(config)
        self._report = None
        if self._arguments.report:
            from edge.report import Report

            self._report = Report(config, self._title)
        if self.viewer:
            self.viewer.begin(config, self._monitor)
        return [Track(self._monitor, self._take)]

    def _take(self, results: Results) -> None:
        if self._report:
            self._report.add(results.frames(), results.records(slice(0)))
        if self.viewer:
            self.viewer.take(results)
        if self._summary:
            self._summary.add(results.records(slice(-1, None)))
            return
        for start in range(0, len(results.time), _STEPS_AT_ONCE):
            print_jsonl(results.records(slice(start, start + _STEPS_AT_ONCE), others=False))
            if self._playback.stop.signal:
                return

    def conclude(self) -> None:
        account, notes = self._playback.account(), self._playback.notes("analyzed")
        everything = [*unjudged_notes(self._monitor.unjudged()), account, *notes]
        # First, since a reader such as `head` may end the command while it prints.
        if self._report:
            from edge.report import write

            write(self._arguments.report, self._report.html(everything))
        if self._summary:
            self._summary.show(everything, self._monitor.alarms.standing())
        elif notes or self._playback.has_skipped:
            print(account, *map(plain, notes), sep="\n", file=sys.stderr)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="the config file")
    parser.add_argument("files", metavar="FILE", nargs="+", help="files, folders or zip archives")
    parser.add_argument("--jsonl", action="store_true", help="print every record, as JSON Lines")
    parser.add_argument("--report", metavar="OUT.html", type=Path, help="also write a report")
    parser.add_argument(
        "--serve",
        metavar="HOST:PORT",
        nargs="?",
        const="127.0.0.1:0",
        help="then show the results on the page, until Ctrl-C (default: a free local port)",
    )
    parser.add_argument(
        "--compare", metavar="OTHER.toml", help="list the alarms of both configs side by side"
    )
    add_period(parser)
    add_recording_options(parser)


def _config(arguments: argparse.Namespace, path: str) -> Config:
    config = with_recording_options(arguments, load_plant(path))
    if not config.columns:
        raise InputError(f"{path}: names no channel to read. Try `bedwatch predict`.")
    return config


def run(arguments: argparse.Namespace) -> int:
    if arguments.compare is not None:
        if arguments.report or arguments.serve is not None:
            raise InputError("--report and --serve show one config. Use them without --compare.")
        other = _config(arguments, arguments.compare)
        return compare(arguments, [_config(arguments, arguments.config), other])
    config = _config(arguments, arguments.config)
    refuse_to_overwrite("--report", arguments.report, arguments.config, *arguments.files)
    if arguments.report and not arguments.report.absolute().parent.is_dir():
        raise InputError(f"--report: there is no folder {arguments.report.parent}")
    playback = Playback(config, arguments.files, period(arguments, config.recording.zone))
    with ExitStack() as stack:
        analysis = _Analysis(arguments, config, playback, stack)
        playback.play("Analyzing", analysis.begin)
        if not playback.tracks:
            print("Interrupted while the files were read. Nothing was analyzed.", file=sys.stderr)
            return playback.status
        analysis.conclude()
        if analysis.viewer and not playback.status:
            analysis.viewer.serve()
    return playback.status
