"""What a report keeps of any number of frames and alarm events, in bounded memory."""

import math
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edge.records import Record, identity
from edge.records.frame import Frame, joined
from edge.records.outage import OutageList
from edge.report.thing import Thing

MOST_POINTS = 500
FOLLOWED = {
    *("h", "h_expected", "h_model", "in_range", "duty", "duty_lost", "wall_temperature"),
    *("contact_fraction", "contact_fraction_model", "bubble_frequency", "h_uncertainty"),
    *("fouling_resistance", "fouling_uncertainty", "leak_flow", "leak_uncertainty"),
    *("temperature", "velocity", "solids_velocity", "umf", "running", "coverage"),
    *("mean", "std", "dominant_frequency", "value"),
}
"""The fields that are kept over time. Of the others, only the last value is."""
_MOST_WAITING = 500_000  # Values. Many are worked in at once, because that is quicker.
_MOST_OCCURRENCES = 300
NOTED = (
    "unwatched",
    "config_changed",
    "cleaned",
    "baseline_reset",
    "baseline_restored",
    "baseline_imported",
)

_Key = tuple[Any, ...]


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

    def __init__(self) -> None:
        self.start, self.end = math.inf, -math.inf
        self.outages = OutageList()
        self.alarm_counts: Counter[str] = Counter()
        self.alarms_at: defaultdict[_Key, set[str]] = defaultdict(set)
        """By unit, surface and station."""
        self.notes: deque[Record] = deque(maxlen=_MOST_OCCURRENCES)
        """The journal's entries that are about no alarm, such as a restart."""
        self._things: defaultdict[_Key, Thing] = defaultdict(Thing)
        self._waiting: defaultdict[_Key, list[Frame]] = defaultdict(list)
        self._rows: defaultdict[_Key, list[Frame]] = defaultdict(list)
        self._last: dict[_Key, Frame] = {}
        self._values = 0
        self._standing: dict[_Key, Occurrence] = {}
        self._ended: deque[Occurrence] = deque(maxlen=_MOST_OCCURRENCES)

    @property
    def width(self) -> float:
        """Of a plot's points. It is a power of two, so that narrower ones fit into it whole."""
        return 2.0 ** math.ceil(math.log2(max(self.end - self.start, 1e-3) / MOST_POINTS))

    def add(self, frame: Frame) -> None:
        """Takes frames in any order. They count once `finish` has been called."""
        self.start, self.end = min(self.start, frame.start.min()), max(self.end, frame.time.max())
        self._waiting[frame.kind.name, *frame.things].append(frame)
        self._values += len(frame) * len(frame.things) * len(frame.columns)
        if self._values >= _MOST_WAITING:
            self._settle()

    def add_event(self, event: Record) -> None:
        """Takes the journal's entries in order of time."""
        key = identity(event)
        if event["event"] in NOTED:
            self.notes.append(event)
        elif key in self._standing:
            self._standing[key].last = event
            if not event["active"]:
                self._ended.append(self._standing.pop(key))
        elif event["active"]:
            self._standing[key] = Occurrence(event, event)
            self.alarm_counts[event["alarm"]] += 1
            self.alarms_at[event["unit"], event["surface"], event["station"]].add(event["alarm"])

    def finish(self) -> None:
        """Gives each thing its rows and its last record."""
        self._settle()
        for key, last in sorted(self._last.items(), key=lambda item: item[1].time[0]):
            rows = joined(self._rows.pop(key))
            for at, record in enumerate(last.records()):
                thing = self._things[key[0], rows.things[at]]
                thing.last = record
                thing.parts.append(rows.of_things(slice(at, at + 1)))

    def find(self, kind: str, **place: str) -> list[Thing]:
        """The things of one kind at a place, in the order of their first records."""
        things = (thing for (own, _), thing in self._things.items() if own == kind)
        return [thing for thing in things if place.items() <= thing.last.items()]

    def occurrences(self) -> list[Occurrence]:
        """All that stand and the latest of those that ended, oldest first."""
        kept = [*self._ended, *self._standing.values()]
        return sorted(kept, key=lambda occurrence: occurrence.first["raised_at"])

    def _settle(self) -> None:
        for key, waiting in self._waiting.items():
            frame = joined(waiting)
            if (np.diff(frame.time) < 0).any():
                frame = frame[frame.time.argsort()]
            if key not in self._last or frame.time[-1] > self._last[key].time[0]:
                self._last[key] = frame[np.array([-1])]  # A copy, which lets go of the rest.
            self.outages.add(frame)
            self._note(frame)
            kept = {x: y for x, y in frame.columns.items() if x.partition(":")[0] in FOLLOWED}
            rows = self._rows[key]
            rows.append(replace(frame, columns=kept, words=[]).summed_up(self.width))
            if sum(map(len, rows)) > 1.5 * MOST_POINTS:
                rows[:] = [joined(rows).summed_up(self.width)]
        self._waiting.clear()
        self._values = 0

    def _note(self, frame: Frame) -> None:
        """What summing up would lose."""
        things = [self._things[frame.kind.name, thing] for thing in frame.things]
        switched = np.isfinite(np.fmax.reduce(frame.low("in_service")))
        peaks = np.fmax.reduce(frame.high("wall_temperature"), initial=-np.inf).tolist()
        for at, thing in enumerate(things):
            if switched[at]:
                thing.note_service(frame.of_things(slice(at, at + 1)))
            else:
                thing.hottest_in_service = max(thing.hottest_in_service, peaks[at])
        given = ~np.isnan(reasons := frame.values("reason"))
        for at in np.flatnonzero(given.any(axis=0)).tolist():
            rows = given[:, at]
            seconds = np.bincount(reasons[rows, at].astype(int), frame.seconds[rows])
            for word in np.flatnonzero(seconds).tolist():
                things[at].note_reason(frame.words[word], seconds.item(word))
