"""Plays recordings through Monitors, for `analyze` and `import`."""

import gc
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from edge.alarms.wording import is_date, moment
from edge.cli.progress import progress
from edge.cli.read_ahead import read_ahead
from edge.cli.stopping import StopRequest
from edge.conditioning.scaling import out_of_range_note
from edge.config import Config
from edge.config.slips import likely_slips
from edge.errors import InputError
from edge.monitor import Monitor
from edge.monitor.core import in_batches, last_batch
from edge.monitor.pipeline import Results
from edge.recordings import Recordings
from edge.samples import Block, merged
from edge.text import duration

_VALUES_AT_ONCE = 400_000


class Track(NamedTuple):
    """A Monitor, and what takes its results."""

    monitor: Monitor
    take: Callable[[Results], None]


class _Reading(NamedTuple):
    """A block, if there is one yet, with the account of the files up to there."""

    block: Block | None = None
    progress: float = 0.0
    interval: float | None = None
    files: int = 0
    skipped: int = 0
    taken_as_utc: bool = False
    notes: tuple[str, ...] = ()


class Playback:
    """Ctrl-C and SIGTERM end it early, and what was played until then counts."""

    def __init__(
        self,
        config: Config,
        files: Sequence[str],
        period: tuple[float, float] = (-math.inf, math.inf),
        more_columns: Sequence[str] = (),
    ) -> None:
        columns = list(dict.fromkeys((*config.columns, *more_columns)))
        self._recordings = Recordings(files, columns, config.recording, config)
        self._given, self._period = config, period
        self._reading, self._rows, self._share = _Reading(), 0, 0.0
        self.tracks: Sequence[Track] = ()
        self.stop = StopRequest()

    def following_rows(self, config: Config) -> Config:
        """A config with the step that suits the rows. That is known once they have begun."""
        return config.following_rows(self._reading.interval or 0)

    def play(self, work: str, begin: Callable[[float], Sequence[Track]]) -> None:
        """`begin` gets the time of the first row. Without `tracks`, no row was reached."""
        # What was imported stays to the end. Collecting it would slow the replay, and a stop most.
        gc.freeze()
        with read_ahead(self._readings()) as readings, progress() as show, self.stop.listening():
            for self._reading in readings:
                if (block := self._reading.block) is not None:
                    self.tracks, before = self.tracks or begin(block.time.item(0)), self._share
                    for done in self._feed(block):
                        self._share = before + done * (self._reading.progress - before)
                        show(work, self._share)
                elif not self.tracks:
                    show("Reading", self._reading.progress)
                if self.stop.signal:
                    break
        for monitor, take in () if self.stop.cut_short else self.tracks:
            if results := last_batch(monitor):
                take(results)

    @property
    def status(self) -> int:
        """For the command's exit."""
        return 128 + self.stop.signal if self.stop.signal else 0

    @property
    def has_skipped(self) -> bool:
        return bool(self._reading.skipped)

    def account(self) -> str:
        reading = self._reading
        files = f", from {reading.files:,} files" if reading.files > 1 else ""
        account = f"{self._rows:,} rows read, {reading.skipped:,} skipped{files}."
        return account + " Dates without a zone were taken as UTC." * reading.taken_as_utc

    def notes(self, done: str) -> list[str]:
        """What the user should know of the files and of the first track."""
        config = self.following_rows(self._given)
        notes = [*likely_slips(config), *self._reading.notes]
        if self.stop.signal:
            notes.append(f"Interrupted at {self._share:.0%}: the rest was not {done}.")
        if rejected := self.tracks[0].monitor.out_of_range():
            notes.append(out_of_range_note(rejected))
        if config is not self._given:
            notes.append(
                f"The rows are {duration(self._reading.interval or 0)} apart, so the analysis uses "
                f"a step of {duration(config.analysis.step)} and a window of "
                f"{duration(config.analysis.window)}. "
                "To change these, set step and window under [analysis]."
            )
        return notes

    def _feed(self, block: Block) -> Iterator[float]:
        """Works through a block in parts, and yields the share that is done after each."""
        before = self._rows
        for monitor, take in self.tracks:
            for results in in_batches(monitor, block):
                with self.stop.shielded():
                    take(results)
                if monitor is self.tracks[-1].monitor:
                    self._rows = before + int(block.time.searchsorted(results.time[-1], "right"))
                    yield (self._rows - before) / len(block)
                if self.stop.signal:
                    return
        self._rows = before + len(block)
        yield 1.0

    def _readings(self) -> Iterator[_Reading]:
        files = self._recordings
        blocks = _within(files.with_pauses(), *self._period, self._given.recording.on_change)
        for block in chain(_gathered(blocks), [None]):
            account = files.files, files.skipped, files.taken_as_utc, tuple(files.notes)
            yield _Reading(block, files.progress, files.interval, *account)


def _within(
    blocks: Iterator[Block | None], start: float, end: float, on_change: bool
) -> Iterator[Block | None]:
    """Where only changes are stored, the values that held at the start come first."""
    first, last, has_any = math.inf, -math.inf, False
    held: dict[str, float] = {}
    for block in blocks:
        if block is None or not len(block) or (start, end) == (-math.inf, math.inf):
            yield block if block is None or len(block) else None
            continue
        first, last = min(first, block.time[0]), max(last, block.time[-1])
        earlier = block.values[block.time < start].T if on_change else ()
        for name, column in zip(block.columns, earlier, strict=False):
            held.update((name, value) for value in column[~np.isnan(column)][-1:])
        if len(part := block[(block.time >= start) & (block.time <= end)]):
            if held and not has_any:
                yield Block.of(part.time[0], held)
            has_any = True
        yield part if len(part) else None
        if has_any and block.time[0] > end:
            return
    if first <= last and not has_any:
        span = (moment(x) if is_date(x) else f"{x:g} s" for x in (first, last))
        raise InputError("No row is in that period. The files run from {} to {}.".format(*span))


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
