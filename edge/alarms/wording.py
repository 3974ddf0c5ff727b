"""Alarms in the words that people read."""

from contextvars import ContextVar
from datetime import datetime, tzinfo

from edge.records import ALARM, Record

# From 1973 to 2286. Other times are on a recording's own clock.
_DATES = (1e8, 1e10)

PLANT_ZONE: ContextVar[tzinfo | None] = ContextVar("plant_zone", default=None)
"""The zone in which times are shown. None is this machine's.

Each command and each service runs in a context of its own, and sets it there.
"""


def place(record: Record) -> str:
    """What an alarm is about, such as "bed / tube1 / top"."""
    return " / ".join(record[key] for key in ALARM.keys[1:] if record.get(key))


def is_date(time: float) -> bool:
    """Whether a record's time counts from the epoch."""
    return _DATES[0] <= time <= _DATES[1]


def moment(time: float) -> str:
    """A time since the epoch, in the plant's zone."""
    return f"{datetime.fromtimestamp(time).astimezone(PLANT_ZONE.get()):%Y-%m-%d %H:%M:%S %Z}"


def shown_time(time: float) -> str:
    """A date, or the seconds of a recording's own clock."""
    return moment(time) if is_date(time) else f"{time:.0f} s"
