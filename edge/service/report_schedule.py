"""Which periods a scheduled report still owes. No clock and no I/O.

Each that was sent is listed by its first date, which outlasts a new time zone and a wrong clock.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

_MOST_OWED = 31
_LONGEST_WAIT = timedelta(days=400)  # History is gone by then.


class Schedule:
    def __init__(self, every: str, stored: Any, today: date) -> None:
        """Without a usable `stored` state, it begins with the last period that has ended."""
        self._every = every
        ended = self.period_of(self.period_of(today)[0] - timedelta(days=1))
        self._first, self._sent = ended[0], list[date]()
        with suppress(LookupError, TypeError, ValueError):
            if stored["every"] == every:
                self._first, *self._sent = map(date.fromisoformat, stored["days"])

    def stored(self) -> dict[str, Any]:
        return {"every": self._every, "days": [str(x) for x in (self._first, *self._sent)]}

    def period_of(self, day: date) -> tuple[date, date]:
        """Its first day, and the day after its last."""
        if self._every == "month":
            return day.replace(day=1), (day.replace(day=1) + timedelta(days=31)).replace(day=1)
        first = day - timedelta(days=day.weekday() * (self._every == "week"))
        return first, first + timedelta(days=7 if self._every == "week" else 1)

    def owed(
        self, today: date, has_data: Callable[[date, date], object]
    ) -> list[tuple[date, date]]:
        """The latest periods that have ended and were not sent, oldest first."""
        start, owed = self.period_of(today)[0], list[tuple[date, date]]()
        if not self._sent:  # The clock may have been ahead at the first start.
            self._first = min(self._first, start)
        while start > max(self._first, today - _LONGEST_WAIT):
            start, after = self.period_of(start - timedelta(days=1))
            if start not in self._sent and has_data(start, after):
                owed.insert(0, (start, after))
            if len(owed) == _MOST_OWED:
                self._first = start
        return owed

    def note_sent(self, first: date) -> None:
        self._sent.append(first)
        if len(self._sent) > 2 * _MOST_OWED:
            self._sent.remove(oldest := min(self._sent))
            self._first = max(self._first, self.period_of(oldest)[1])
