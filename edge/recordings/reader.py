"""Any number of files, read as one recording."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

import numpy as np

from edge.config import Config
from edge.config.quantities import ANY_UNIT
from edge.config.recording import Recording
from edge.errors import InputError
from edge.recordings.channels import Channels
from edge.recordings.file import Columns, NoRowsError, Notes, RecordingFile, Rows, Table
from edge.recordings.formats import open_table
from edge.recordings.inputs import Input, inputs_at
from edge.recordings.row_times import is_dated, undated
from edge.recordings.spacing import Spacing
from edge.recordings.spool import temporary_file
from edge.recordings.time_form import DoubtfulDateError
from edge.recordings.timeline import Timeline
from edge.samples import Block

# A folder may also hold notes and pictures. A file that is named like these is meant as data.
_DATA_NAME = re.compile(r"\.(csv|tsv|jsonl|xlsx?|ods|parquet|lvm|tdms)(\.(gz|bz2|xz))?$", re.I)
_DOCUMENT_NAME = re.compile(r"\.(toml|html|md|ini|ya?ml|py)$", re.I)
_ROWS_TO_JUDGE = 100


class NoClockError(InputError):
    """The file has no time, and no rate was given."""


class Recordings:
    """Iterating gives Blocks of `columns`, or of all columns for None, in bounded memory.

    Dated rows come in the order of their stamps, whatever file they are in. Files without dates
    follow one another. With `config`, the units that a file states are checked against it.
    """

    def __init__(
        self,
        paths: Iterable[str | os.PathLike[str]],
        columns: Sequence[str] | None,
        options: Recording | None = None,
        config: Config | None = None,
    ) -> None:
        self._columns, self._config = None if columns is None else tuple(columns), config
        if self._columns == ():
            raise InputError("the config names no channel, so there is nothing to read.")
        self._options = options or Recording()
        self._paths = [Path(path) for path in paths]
        self._begin()

    def _begin(self) -> None:
        self._notes, self._last = Notes(), np.empty(0)
        self.channels = Channels(self._columns, self._config)
        self.formats: dict[str, None] = {}
        self.clocks: dict[str, None] = {}
        self.taken_as_utc = False
        """Dates without a zone were read, and none was given."""
        self.files = self.rows = self.skipped = 0
        """Files that gave rows, the rows given so far, and lines that gave none."""
        self.interval: float | None = None
        """The usual time between rows, known by the first block."""
        self.progress = 0.0
        """From 0 to 1 while files are read, and once more while their sorted rows are given."""

    @property
    def notes(self) -> list[str]:
        """What was placed, assumed or left out, for the user to read."""
        return self._notes.sentences()

    def __iter__(self) -> Iterator[Block]:
        return (block for block in self.with_pauses() if block is not None)

    def with_pauses(self) -> Iterator[Block | None]:
        """The blocks, and None now and then while there is none to give yet."""
        self._begin()
        with ExitStack() as held_open:
            inputs = self._inputs(held_open)
            self._timeline = Timeline(held_open.enter_context(temporary_file()), self._notes)
            yield from self._read_all(inputs)
            self.channels.refuse_missing(", ".join(map(str, self._paths[:3])))
            if not self.files:
                raise InputError(f"{self._paths[0]}: has no row that can be read.")
            self.channels.note_gaps(self._notes)
            if self._config:
                self.channels.note_unwatched(self._notes, self._config)
            streamed = float(self.rows > 0)
            for rows in self._timeline.rows(len(self.channels.names)):
                self.interval = self.interval if self.rows else self._timeline.interval
                self.progress = max(self._timeline.progress, streamed)
                yield self._block(rows)
            self.channels.note_empty(self._notes)

    def _inputs(self, held_open: ExitStack) -> list[Input]:
        return [found for path in self._paths for found in inputs_at(path, held_open)]

    def _open(self, file: RecordingFile) -> Table:
        return open_table(file)

    def _read_all(self, inputs: list[Input]) -> Iterator[Block | None]:
        total, done = sum(max(found.size, 1) for found in inputs), 0
        left_out: list[InputError] = []
        doubtful: list[Input] = []
        orders: set[str] = set()
        # The day and month of a short file may be told apart only by the other files.
        for number, found in enumerate(chain(inputs, doubtful)):
            again = number >= len(inputs)
            file = self._file(found, next(iter(orders)) if again and len(orders) == 1 else None)
            skipped, table = self.skipped, None
            try:
                table = self._open(file)
                for block in self._read(file, table, alone=len(inputs) == 1):
                    self.progress = (done + file.progress * found.size) / total
                    self.skipped = skipped + file.skipped
                    yield block
            except InputError as error:
                if isinstance(error, DoubtfulDateError) and not again:
                    doubtful.append(found)
                    continue
                unasked = isinstance(error, NoClockError) and not (self._columns or found.named)
                if not unasked and not _may_be_left_out(found, error, opened=table is not None):
                    raise
                left_out.append(error)
                reason = str(error).removeprefix(f"{file.label}: ").split(". ")[0].rstrip(".")
                self._notes.forget(file.label)
                file.note(f"was left out: {reason}.")
            else:
                self.skipped = skipped + file.skipped
            if table and table.clock and table.clock.proven_order:
                orders.add(table.clock.proven_order)
            done += max(found.size, 1)
        if not self.files and left_out and not (self._columns and self.channels.offered):
            raise left_out[0]
        self.progress = 1.0

    def _file(self, found: Input, date_order: str | None) -> RecordingFile:
        each = config.quantities.items() if (config := self._config) else ()
        quantities = (x for name, x in each if config and name not in config.only_limited)
        has_probes = any(quantity.unit == ANY_UNIT for quantity in quantities)
        options = self._options
        if date_order:
            options = options.model_copy(update={"date_order": date_order})
        wanted = self._columns or ()
        return RecordingFile(*found[:3], options, self._notes, wanted, has_probes)

    def _read(self, file: RecordingFile, table: Table, alone: bool) -> Iterator[Block | None]:
        clock = None if self._options.rate else table.clock
        untimed = not clock and not self._options.rate
        if self._columns or not untimed:
            chosen = self.channels.choose(file, table, alone)
        if untimed:
            raise NoClockError(
                f"{file.label}: has no time column. Give --rate with its rows per second, "
                "or name the column with --time-column."
            )
        parts = table.read(chosen)
        start = _first_rows(parts)
        parts, count = chain(start, parts), 0
        everything = tuple(range(len(self.channels.names)))
        # Such a file can go nowhere but after the one before it, so its rows need not wait.
        if (
            (alone or self._columns)
            and not self._timeline
            and all(columns == everything for columns, _ in start)
            and not (clock and is_dated(rows.stamps for _, rows in start))
        ):
            for rows in undated(file, clock, (rows for _, rows in parts), self._last):
                count += len(rows.stamps)
                yield self._block(rows)
        else:
            for placed in self._timeline.add(file, clock, parts, self._last):
                count += placed
                yield None
        if not count:
            text = "has no row that can be read. Check --time-column, or give --rate."
            raise file.error(text, InputError if file.skipped else NoRowsError)
        if file.skipped > count:
            file.note(f"most of its lines were skipped: {file.skipped} of {file.skipped + count}.")
        self.files += 1
        self.channels.offered |= dict.fromkeys(table.names)  # Long form finds more as it is read.
        self.formats[table.format] = None
        if clock:
            self.clocks[clock.description] = None
        self.taken_as_utc = self._timeline.has_zoneless_dates

    def _block(self, rows: Rows) -> Block:
        if not self.rows and self.interval is None:
            spacing = Spacing()
            spacing.add(rows.stamps)
            self.interval = spacing.intended
        self.rows += len(rows.stamps)
        self._last = np.concatenate([self._last, rows.stamps[-9:]])[-9:]
        self.channels.see(rows.values)
        return Block(rows.stamps, tuple(self.channels.names), rows.values)


def _first_rows(parts: Iterator[tuple[Columns, Rows]]) -> list[tuple[Columns, Rows]]:
    start, count = [], 0
    while count < _ROWS_TO_JUDGE and (part := next(parts, None)):
        start.append(part)
        count += len(part[1].stamps)
    return start


def _may_be_left_out(found: Input, error: InputError, opened: bool) -> bool:
    """Whether a file holds nothing that is wanted, as far as can be told."""
    if isinstance(error, NoRowsError) or (_DOCUMENT_NAME.search(found.label) and not found.named):
        return True
    # A message that names a flag is about a table, which must not be lost.
    asks = re.search(r"--(date-order|time-zone|time-unit|decimal)|Parquet|password", str(error))
    return not (opened or found.named or asks or _DATA_NAME.search(found.label))
