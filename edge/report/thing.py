"""One station, surface, thermocouple, tap, channel, unit or component over a report's period."""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from operator import itemgetter

import numpy as np

from edge.quality.circuits import TO_FILL
from edge.records import Record
from edge.records.frame import Frame, joined
from edge.records.labels import is_shut

_MOST_REASONS = 50
_AT_FIRST = " (at first)"


@dataclass
class Thing:
    last: Record = field(default_factory=dict)
    parts: list[Frame] = field(default_factory=list)
    """Its summed-up rows. It has several parts if it was stored in several series."""
    reasons: dict[str, tuple[float, str]] = field(default_factory=dict)
    hottest_in_service: float = -math.inf
    _spells: list[tuple[float, float, bool]] = field(default_factory=list)
    """From, to, and whether it was shut."""

    @cached_property
    def rows(self) -> Frame:
        return joined(self.parts)

    @property
    def state(self) -> str:
        """What follows its name."""
        return " (shut)" * is_shut(self.last)

    def seconds(self, name: str | None = None) -> float:
        """For how long it has records, or a field was known."""
        if name is None:
            return float(self.rows.seconds.sum())
        return float(self.rows.known(name).sum()) if self.rows.has(name) else 0.0

    def mean(self, name: str) -> float | None:
        """Over the time for which a field was known."""
        return self.rows.integral(name).item() / known if (known := self.seconds(name)) else None

    def highest(self, name: str) -> float | None:
        return None if np.isnan(x := np.fmax.reduce(self.rows.high(name))).item() else x.item()

    @property
    def shut(self) -> list[tuple[float, float]]:
        """The times in which it was not in service, from and to."""
        runs = (list(run) for shut, run in groupby(sorted(self._spells), itemgetter(2)) if shut)
        return [(run[0][0], run[-1][1]) for run in runs]

    def note_service(self, rows: Frame) -> None:
        """Takes rows in order of time. A tube that is opened needs a while to cool down."""
        shut = rows.low("in_service")[:, 0] == 0
        earlier = (end for _, end, was_shut in self._spells if was_shut and end < rows.start[0])
        last_shut = np.maximum.accumulate(np.where(shut, rows.time, max(earlier, default=-np.inf)))
        walls = rows.high("wall_temperature")[rows.start - last_shut > TO_FILL, 0]
        self.hottest_in_service = float(np.fmax.reduce(walls, initial=self.hottest_in_service))
        # A spell ends at a gap too, since another series may fill that.
        gaps = rows.start[1:] - rows.time[:-1] > 2 * (rows.seconds / rows.count)[1:]
        for run in np.split(np.arange(len(rows)), np.flatnonzero(np.diff(shut) | gaps) + 1):
            self._spells.append((rows.start.item(run[0]), rows.time.item(run[-1]), shut[run[0]]))

    def note_reason(self, reason: str, seconds: float) -> None:
        """Adds to the time for which a reason held. Those that differ only in figures are one."""
        key = re.sub(r"[\d.]+", "", reason)
        if key in self.reasons or len(self.reasons) < _MOST_REASONS:
            so_far, first = self.reasons.get(key, (0.0, reason))
            if reason != first and not first.endswith(_AT_FIRST):
                first += _AT_FIRST
            self.reasons[key] = (so_far + seconds, first)
