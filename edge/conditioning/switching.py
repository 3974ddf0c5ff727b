"""Finds where a probe's signal switches between solids and gas."""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.conditioning.series import Series, longest_pause
from edge.samples import Array

# Averaging this long removes spikes at high rates and loses hardly a bubble.
_SPIKE = 0.004
# One mains period at 50 Hz, and most of one at 60 Hz. It is used only on signals that need it.
_MAINS = 0.02
# Noise, as a share of the span, beyond which hysteresis alone lets false bubbles through.
_NOISY = 0.13
# Half the hysteresis band follows the noise, so that a clean probe still sees shallow bubbles.
_NARROWEST, _WIDEST = 0.1, 0.2
# Contacts shorter than this cannot be part of a stagnation, and are not remembered.
_NOTABLE_CONTACT = 2.0


@dataclass(slots=True)
class Switching:
    """One step of one probe. Times are in seconds, and leave out the gaps."""

    seconds: float = 0.0
    contact: float = 0.0
    edges: int = 0
    root_contact: float = 0.0
    """This step's share of the sum of the square roots of the contacts' lengths."""
    longest: float = 0.0
    """The longest that either state had lasted, in this step or since before it."""
    noise: float = 0.0


class Contacts(NamedTuple):
    """One probe's long contacts, up to the time that it has `seen`."""

    seen: float
    present: float
    """How long the contact in progress has lasted, or 0."""
    earlier: tuple[tuple[float, float], ...]

    def stagnant_time(self, span: float, longer_than: float) -> float:
        """How much of the last `span` seconds was spent in contacts `longer_than` so long."""
        horizon = self.seen - span
        total = min(self.present, span) if self.present >= longer_than else 0.0
        for start, end in reversed(self.earlier):
            if end <= horizon:
                break
            if end - start >= longer_than:
                total += end - max(start, horizon)
        return total


class Detector:
    """A threshold half-way between 0 (gas) and 1 (solids), with hysteresis."""

    def __init__(self) -> None:
        self.packed: bool | None = None
        self.band = _NARROWEST
        self._since = self._seen = -math.inf
        self._tail: Array = np.empty(0)
        self._contacts: deque[tuple[float, float]] = deque(maxlen=256)

    @property
    def age(self) -> float:
        """How long the present state has lasted, since the last gap at most."""
        return 0.0 if self.packed is None else self._seen - self._since

    def contacts(self) -> Contacts:
        """As they are now."""
        return Contacts(self._seen, self.age if self.packed else 0.0, tuple(self._contacts))

    def interrupt(self) -> None:
        """Ends the state in progress: nothing is known of what came next."""
        self._end_run(self._seen)
        self.packed = None

    def forget(self) -> None:
        """Drops the long contacts so far, which a broken probe made up."""
        self._contacts.clear()

    def update(self, series: Series) -> Switching:
        """Takes one step's samples, scaled from 0 to 1."""
        level, noise = self._filtered(series)
        self.band = min(max(2 * noise, _NARROWEST), _WIDEST)
        found = Switching(noise=noise)
        bounds = [0, *series.gaps, len(series)]
        for first, after in pairwise(bounds):
            if first or abs(series.time[0] - self._seen) > longest_pause(series.interval):
                self.interrupt()
            self._follow(series.time[first:after], level[first:after], found)
        return found

    def _filtered(self, series: Series) -> tuple[Array, float]:
        tail, widest = self._tail, round(_MAINS / series.interval)
        self._tail = series.value[-widest - 1 :]
        level = _averaged(series.value, tail, round(_SPIKE / series.interval))
        noise = _noise(level)
        if noise > _NOISY and widest > 1:
            level = _averaged(series.value, tail, widest)
            noise = _noise(level)
        return level, noise

    def _follow(self, time: Array, level: Array, found: Switching) -> None:
        decided = (np.abs(level - 0.5) > self.band).nonzero()[0]
        states = level[decided] > 0.5
        if self.packed is None:
            if not len(decided):
                return
            self.packed = bool(states[0])
            self._since = self._seen = float(time[0])
        edges = time[decided[1:][states[1:] != states[:-1]]].tolist()
        if len(decided) and states[0] != self.packed:
            edges.insert(0, float(time[decided[0]]))
        found.edges += len(edges)
        for edge in edges:
            self._extend(edge, found)
            self._end_run(edge)
            self.packed = not self.packed
        self._extend(float(time[-1]), found)

    def _extend(self, until: float, found: Switching) -> None:
        before, age = self._seen - self._since, max(until, self._seen) - self._since
        found.seconds += age - before
        if age > found.longest:
            found.longest = age
        if self.packed:
            found.contact += age - before
            found.root_contact += math.sqrt(age) - math.sqrt(before)
        self._seen = self._since + age

    def _end_run(self, time: float) -> None:
        if self.packed and time - self._since >= _NOTABLE_CONTACT:
            self._contacts.append((self._since, time))
        self._since = self._seen


def _averaged(values: Array, tail: Array, width: int) -> Array:
    if width < 2:
        return values
    lead = tail[1 - width :] if len(tail) >= width - 1 else np.full(width - 1, values[0])
    return np.convolve(np.concatenate((lead, values)), np.full(width, 1 / width), "valid")


def _noise(level: Array) -> float:
    """The standard deviation about the two levels as they really are, drifted or not."""
    high = level > 0.5
    count, high_count = len(level), int(np.count_nonzero(high))
    high_sum = float(level @ high.astype(float))
    low_sum = float(level.sum()) - high_sum
    explained = high_sum**2 / max(high_count, 1) + low_sum**2 / max(count - high_count, 1)
    return math.sqrt(max(float(level @ level) - explained, 0.0) / count)
