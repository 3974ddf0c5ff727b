"""Learns how often a source sends, and so how long a silence means that it has died."""

import math
from collections import deque
from collections.abc import Iterable

# Until its rhythm is known, a source may be one that sends every ten minutes.
_UNKNOWN_LIMIT = 900.0
_MISSED_ROUNDS = 3
_SHORTEST_MISS = 5.0  # A network holds up even a quick source for some seconds.
# Rounds needed and rounds kept. The pauses between changes vary far more than a timer's.
_REGULAR, _IRREGULAR = (2, 60), (10, 300)


class Rhythm:
    """Times rounds, not messages: a slow source sends all its values in one quick burst.

    A round ends when something is heard for the second time.
    """

    def __init__(self, shortest_limit: float, irregular: bool) -> None:
        self.longest_silence = max(shortest_limit, _UNKNOWN_LIMIT)
        self._shortest_limit = shortest_limit
        self._needed, self._kept = _IRREGULAR if irregular else _REGULAR
        self._rounds: deque[float] = deque(maxlen=self._kept)
        self._since_outage = self._kept
        self._heard: set[str] = set()
        self._began: float | None = None
        self._irregular = irregular
        self.stored: list[float] | None = None
        """What to keep over a restart: whether it is irregular, and about its longest round."""

    def restore(self, stored: object) -> None:
        match stored:
            case [self._irregular, float(longest)] if 0 < longest < math.inf:
                self._needed = 0
                self._take(longest)

    def has_missed_a_round(self, silence: float) -> bool:
        return silence > max(2 * max(self._rounds, default=math.inf), _SHORTEST_MISS)

    def note(self, signs: Iterable[str], now: float) -> None:
        """Notes the columns or topics that have just been heard."""
        names = set(signs)
        if self._began is None:
            self._began = now
        elif now > self._began and not self._heard.isdisjoint(names):
            self._end_round(now - self._began)
            self._began, self._heard = now, set()
        self._heard |= names

    def _end_round(self, length: float) -> None:
        # One overlong round is an outage. A second soon after it means that the source is slow.
        if length > self.longest_silence and self._since_outage >= self._kept:
            self._since_outage = 0
            return
        self._since_outage += 1
        self._take(length)

    def _take(self, length: float) -> None:
        self._rounds.append(length)
        longest, is_known = max(self._rounds), len(self._rounds) >= self._needed
        least = self._shortest_limit if is_known else self.longest_silence
        self.longest_silence = max(least, _MISSED_ROUNDS * longest)
        # A rhythm that only jitters, or is too quick to matter, is not worth a write.
        longest = max(longest, self._shortest_limit / _MISSED_ROUNDS)
        if is_known and not (self.stored and math.isclose(longest, self.stored[1], rel_tol=0.1)):
            self.stored = [self._irregular, longest]
