"""Learning that waits, so that a fault which grows over hours is not learned as healthy."""

from collections.abc import Iterator

import numpy as np

from edge.memory import Scope
from edge.samples import Array, Mask

# A period is this share of the time learned so far, between these numbers of seconds.
_SHARE, _SHORTEST, _LONGEST = 0.25, 600.0, 12 * 3600.0


class Probation:
    """Sums by channel. A row counts once a whole period has followed it without an alarm.

    What is `accepted` changes only between periods, which are counted in the samples' own time.
    """

    def __init__(self, each: Scope, shared: Scope, size: int) -> None:
        self.accepted = each.kept("accepted", 0.0, size)
        self._waiting = each.kept("waiting", 0.0, size)
        self._newest = each.kept("newest", 0.0, size)
        self.age, self._due = shared.timer("age"), shared.kept("due")

    def periods(self, seconds: Array, on_trust: Mask, fading: Array) -> Iterator[slice]:
        """Cuts the rows at the periods' ends. `add` each part before asking for the next.

        A row that is `on_trust` counts at once. Each of the sums fades at its own rate a second.
        """
        age, start = self.age.count(seconds, seconds > 0, False), 0
        while start < len(seconds):
            ends = (seconds[start:] > 0) & (on_trust[start:] | (age[start:] >= self._due.value))
            last = start + int(ends.argmax()) if ends.any() else len(seconds)
            yield slice(start, last + 1)
            if (start := last + 1) <= len(seconds):
                period = min(max(_SHARE * age[last], _SHORTEST), _LONGEST)
                for _ in range(1 + on_trust[last]):
                    self._move_on(np.exp(-fading * period)[:, None])
                self._due.value = np.array(age[last] + period)

    def add(self, sums: Array, alarms: Mask) -> None:
        """Takes the rows of one part. An alarm voids all that its channel has not had accepted."""
        if (voided := alarms.any(axis=0)).any():
            sums = sums * ~np.logical_or.accumulate(alarms[::-1])[::-1, None]
            self._waiting.value = self._waiting.value * ~voided
        self._newest.value = self._newest.value * ~voided + sums.sum(axis=0)

    def _move_on(self, kept: Array) -> None:
        self.accepted.value = self.accepted.value * kept + self._waiting.value
        self._waiting.value, self._newest.value = self._newest.value, self._newest.initial
