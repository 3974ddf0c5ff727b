"""What a report keeps of any number of records, in bounded memory."""

import math
import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter

import numpy as np

from edge.quality.circuits import TO_FILL
from edge.records import ALARM, KINDS, Record, identity
from edge.records.labels import is_shut
from edge.records.table import Table
from edge.report.course import Course
from edge.samples import Array, Mask

_IDENTITIES = {name: itemgetter("kind", *kind.keys) for name, kind in KINDS.items()}
_MOST_WAITING = 8000  # About 10 MiB of records.
_MOST_OCCURRENCES = 300
_NOTED = ("unwatched", "cleaned", "baseline_reset", "baseline_restored", "baseline_imported")
_AT_FIRST = " (at first)"
_MOST_REASONS = 50
_FOLLOWED = (
    "h",
    "h_expected",
    "h_model",
    "contact_fraction",
    "contact_fraction_model",
    "bubble_frequency",
    "fouling_resistance",
    "fouling_uncertainty",
    "wall_temperature",
    "coverage",
    "temperature",
    "velocity",
    "solids_velocity",
    "umf",
    "mean",
    "std",
    "dominant_frequency",
    "in_range",
    "fluidized",
    "running",
    "in_service",
    "duty",
    "leak_flow",
    "leak_uncertainty",
)


@dataclass
class Thing:
    """A station, surface, thermocouple, tap, unit or component over the period."""

    last: Record
    seconds: float = 0.0
    courses: dict[str, Course] = field(default_factory=dict)
    reasons: dict[str, tuple[float, str]] = field(default_factory=dict)
    shut: list[tuple[float, float]] = field(default_factory=list)
    """The latest times in which it was not in service, from and to."""
    hottest_in_service: float = -math.inf

    def take(self, records: list[Record], step: float) -> None:
        """Takes its next records, many at once because that is quicker."""
        names = filter(KINDS[records[0]["kind"]].field.__contains__, _FOLLOWED)
        columns = {
            name: np.array([x.get(name) for x in records], float) for name in ("time", *names)
        }
        seconds = np.array([record.get("averaged_over") or step for record in records], float)
        self.take_columns(records[-1], columns, [x.get("reason") for x in records], seconds, step)

    def take_columns(
        self,
        last: Record,
        columns: Mapping[str, Array],
        reasons: Iterable[str | None],
        seconds: Array,
        step: float,
    ) -> None:
        times = columns["time"]
        shut = columns.get("in_service", times * np.nan) == 0
        before = self.shut[-1][1] if self.shut else -math.inf
        filled = times - np.maximum.accumulate(np.where(shut, times, before)) > TO_FILL
        walls = columns.get("wall_temperature", times * np.nan)
        hottest = np.fmax.reduce(walls[filled], initial=self.hottest_in_service)
        self.hottest_in_service = float(hottest)
        self._note_shut(times, shut)
        self.last = last
        self.seconds += float(seconds.sum())
        for name, values in columns.items():
            if name != "time" and (kept := np.isfinite(values)).any():
                if name not in self.courses:
                    self.courses[name] = Course(step, float(times[kept][0]))
                self.courses[name].add(times[kept], values[kept], seconds[kept])
        start = 0
        for reason, run in groupby(reasons):
            end = start + len(list(run))
            if reason:
                self._note(reason, float(seconds[start:end].sum()))
            start = end

    def mean(self, name: str) -> float | None:
        """A field's mean, if it was ever known."""
        return self.courses[name].mean if name in self.courses else None

    def _note_shut(self, times: Array, shut: Mask) -> None:
        for first, after in np.flatnonzero(np.diff(shut, prepend=0, append=0)).reshape(-1, 2):
            goes_on = first == 0 and self.shut and is_shut(self.last)
            start = self.shut.pop()[0] if goes_on else times.item(first)
            self.shut.append((start, times.item(after - 1)))
        del self.shut[:-_MOST_OCCURRENCES]

    def _note(self, reason: str, seconds: float) -> None:
        """Adds to the time for which a reason held. Those that differ only in figures are one."""
        key = re.sub(r"[\d.]+", "", reason)
        if key in self.reasons or len(self.reasons) < _MOST_REASONS:
            so_far, first = self.reasons.get(key, (0.0, reason))
            if reason != first and not first.endswith(_AT_FIRST):
                first += _AT_FIRST
            self.reasons[key] = (so_far + seconds, first)


@dataclass
class Occurrence:
    """One alarm from its raising to its end, as its first and latest events tell it."""

    first: Record
    last: Record

    @property
    def end(self) -> float | None:
        """When it cleared, or None if it still stands."""
        return None if self.last["active"] else float(self.last["time"])


class Digest:
    """The things and the alarms of a period."""

    def __init__(self, step: float) -> None:
        self.start, self.end = math.inf, -math.inf
        self.things: dict[tuple[object, ...], Thing] = {}
        self.alarm_counts: Counter[str] = Counter()
        self.notes: deque[Record] = deque(maxlen=_MOST_OCCURRENCES)
        """The journal's entries that are about no alarm, such as a restart."""
        self._step = step
        self._waiting: defaultdict[tuple[object, ...], list[Record]] = defaultdict(list)
        self._count = 0
        self._standing: dict[tuple[object, ...], Occurrence] = {}
        self._ended: deque[Occurrence] = deque(maxlen=_MOST_OCCURRENCES)

    def add(self, records: Iterable[Record]) -> None:
        """Takes the next records, in order of time. They count once `settle` has been called."""
        waiting = self._waiting
        for record in records:
            if (kind := record["kind"]) == ALARM.name:
                self._stretch(record, record)
                self.add_alarm(record)
                if record["event"] in _NOTED:
                    self.notes.append(record)
            else:
                waiting[_IDENTITIES[kind](record)].append(record)
                self._count += 1
                if self._count >= _MOST_WAITING:
                    self.settle()

    def add_table(self, table: Table) -> None:
        """Takes the next records of some things, as columns."""
        numbers = {name: x for name in _FOLLOWED if (x := table.numbers(name)) is not None}
        seconds = np.full(len(table.time), self._step)
        for at, last in enumerate(table.records(slice(-1, None))[0]):
            self._stretch({"time": table.time.item(0)}, last)
            columns = {"time": table.time} | {name: x[:, at] for name, x in numbers.items()}
            thing = self.things.setdefault(_IDENTITIES[last["kind"]](last), Thing(last))
            thing.take_columns(last, columns, table.texts("reason", at) or (), seconds, self._step)

    def settle(self) -> None:
        """Works in the records that are waiting."""
        for key, records in self._waiting.items():
            self._stretch(records[0], records[-1])
            self.things.setdefault(key, Thing(records[0])).take(records, self._step)
        self._waiting.clear()
        self._count = 0

    def _stretch(self, first: Record, last: Record) -> None:
        self.start, self.end = min(self.start, first["time"]), max(self.end, last["time"])

    def add_alarm(self, event: Record) -> None:
        """Takes an alarm's event without stretching the period to it."""
        if event["event"] in _NOTED:
            return
        key = identity(event)
        if key in self._standing:
            self._standing[key].last = event
        elif event["active"]:
            self._standing[key] = Occurrence(event, event)
            self.alarm_counts[event["alarm"]] += 1
        if key in self._standing and not event["active"]:
            self._ended.append(self._standing.pop(key))

    def find(self, kind: str, **place: str) -> list[Thing]:
        """The things of one kind at a place, in the order of their first records."""
        return [
            thing
            for thing in self.things.values()
            if thing.last["kind"] == kind and all(thing.last[k] == v for k, v in place.items())
        ]

    def occurrences(self) -> list[Occurrence]:
        """All that stand and the latest of those that ended, oldest first."""
        kept = [*self._ended, *self._standing.values()]
        return sorted(kept, key=lambda occurrence: occurrence.first["raised_at"])
