"""`bedwatch analyze`: recordings through the Monitor."""

import argparse
import gc
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from edge.cli.json_lines import print_jsonl
from edge.cli.progress import progress
from edge.cli.read_ahead import read_ahead
from edge.cli.recording_options import add_recording_options, with_recording_options
from edge.cli.stopping import StopRequest
from edge.cli.summary import Summary
from edge.cli.tables import unjudged_notes
from edge.conditioning.scaling import out_of_range_note
from edge.config import Config
from edge.config.slips import likely_slips
from edge.config_file import load_plant
from edge.errors import InputError, refuse_to_overwrite
from edge.monitor import Monitor
from edge.monitor.core import in_batches
from edge.monitor.pipeline import Results
from edge.recordings import Recordings
from edge.samples import Block, merged
from edge.text import duration, plain

# A whole batch of records would take much memory as dicts, so they are printed in parts.
_STEPS_AT_ONCE = 64
_VALUES_AT_ONCE = 400_000
_MOST_FILES_IN_A_TITLE = 6


class _Reading(NamedTuple):
    """A block, if there is one yet, with the account of the files up to there."""

    block: Block | None = None
    progress: float = 0.0
    interval: float | None = None
    files: int = 0
    skipped: int = 0
    taken_as_utc: bool = False
    notes: tuple[str, ...] = ()


class _Replay:
    """The Monitor, and all that takes its records."""

    def __init__(
        self, arguments: argparse.Namespace, config: Config, interval: float | None
    ) -> None:
        self._arguments, self._given, self.rows = arguments, config, 0
        self.config = config.following_rows(interval or 0)
        self.monitor = Monitor(self.config)
        self._summary = None if arguments.jsonl else Summary(self.config)
        self._report = None
        if arguments.report:
            from edge.report import Report

            title = ", ".join(Path(file).name for file in arguments.files[:_MOST_FILES_IN_A_TITLE])
            more = " …" if len(arguments.files) > _MOST_FILES_IN_A_TITLE else ""
            self._report = Report(self.config, title + more)

    def feed(self, block: Block, stop: StopRequest) -> Iterator[float]:
        """Works through a block in parts, and yields the share that is done after each."""
        before = self.rows
        for results in in_batches(self.monitor, block):
            with stop.shielded():
                if self._report:
                    self._report.add(results.records(slice(0)), results.tables)
                if self._summary:
                    self._summary.add(results.records(slice(-1, None)))
            if not self._summary:
                _print_in_parts(results, stop)
            self.rows = before + int(block.time.searchsorted(results.time[-1], "right"))
            yield (self.rows - before) / len(block)
            if stop.signal:
                return
        self.rows = before + len(block)
        yield 1.0

    def finish(self) -> None:
        records = self.monitor.finish()
        if self._report:
            self._report.add(records)
        (self._summary.add if self._summary else print_jsonl)(records)

    def conclude(self, reading: _Reading, remarks: list[str]) -> None:
        notes = [*likely_slips(self.config), *reading.notes, *remarks]
        if rejected := self.monitor.out_of_range():
            notes.append(out_of_range_note(rejected))
        if self.config is not self._given:
            notes.append(
                f"The rows are {duration(reading.interval or 0)} apart, so the analysis uses a "
                f"step of {duration(self.config.analysis.step)} and a window of "
                f"{duration(self.config.analysis.window)}. "
                "To change these, set step and window under [analysis]."
            )
        files = f", from {reading.files:,} files" if reading.files > 1 else ""
        account = f"{self.rows:,} rows read, {reading.skipped:,} skipped{files}."
        account += " Dates without a zone were taken as UTC." * reading.taken_as_utc
        everything = [*unjudged_notes(self.monitor.unjudged()), account, *notes]
        # First, since a reader such as `head` may end the command while it prints.
        if self._report:
            self._report.write(self._arguments.report, everything)
        if self._summary:
            self._summary.show(everything, self.monitor.alarms.standing())
        elif notes or reading.skipped:
            print(account, *map(plain, notes), sep="\n", file=sys.stderr)


def _print_in_parts(results: Results, stop: StopRequest) -> None:
    for start in range(0, len(results.time), _STEPS_AT_ONCE):
        with stop.shielded():
            print_jsonl(results.records(slice(start, start + _STEPS_AT_ONCE), others=False))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="the config file")
    parser.add_argument("files", metavar="FILE", nargs="+", help="files, folders or zip archives")
    parser.add_argument("--jsonl", action="store_true", help="print every record, as JSON Lines")
    parser.add_argument("--report", metavar="OUT.html", type=Path, help="also write a report")
    add_recording_options(parser)


def run(arguments: argparse.Namespace) -> int:
    config = with_recording_options(arguments, load_plant(arguments.config))
    if not config.columns:
        raise InputError(f"{arguments.config}: names no channel to read. Try `bedwatch predict`.")
    refuse_to_overwrite("--report", arguments.report, arguments.config, *arguments.files)
    if arguments.report and not arguments.report.absolute().parent.is_dir():
        raise InputError(f"--report: there is no folder {arguments.report.parent}")
    recordings = Recordings(arguments.files, config.columns, config.recording, config)
    # What was imported stays to the end. Collecting it would slow the replay, and a stop most.
    gc.freeze()
    stop, reading, replay, share = StopRequest(), _Reading(), None, 0.0
    with read_ahead(_readings(recordings)) as readings, progress() as show, stop.listening():
        for reading in readings:
            if reading.block is not None:
                replay, before = replay or _Replay(arguments, config, reading.interval), share
                for done in replay.feed(reading.block, stop):
                    show("Analyzing", share := before + done * (reading.progress - before))
            elif not replay:
                show("Reading", reading.progress)
            if stop.signal:
                break
    if not replay:
        print("Interrupted while the files were read. Nothing was analyzed.", file=sys.stderr)
    else:
        if not stop.cut_short:
            replay.finish()
        remarks = [f"Interrupted at {share:.0%}: the rest was not analyzed."] if stop.signal else []
        replay.conclude(reading, remarks)
    return 128 + stop.signal if stop.signal else 0


def _readings(files: Recordings) -> Iterator[_Reading]:
    for block in chain(_gathered(files.with_pauses()), [None]):
        account = files.files, files.skipped, files.taken_as_utc, tuple(files.notes)
        yield _Reading(block, files.progress, files.interval, *account)


def _gathered(blocks: Iterator[Block | None]) -> Iterator[Block | None]:
    """A block of waveforms holds only a few steps, and the stages are quicker on many at once."""
    waiting: list[Block] = []
    try:
        for block in blocks:
            is_full = sum(x.values.size for x in waiting) >= _VALUES_AT_ONCE
            if waiting and (is_full or block is None or block.columns != waiting[0].columns):
                waiting = merged(waiting)
                yield waiting.pop()
            if block is None:
                yield None
            else:
                waiting.append(block)
    except InputError:
        yield from merged(waiting)
        raise
    yield from merged(waiting)
