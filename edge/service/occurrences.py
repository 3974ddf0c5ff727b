"""Finds the occurrence of an alarm that an operator means."""

import math

from edge.alarms.alarm import SAME_MOMENT
from edge.alarms.lifecycle import Event
from edge.alarms.planned_work import COMPONENT
from edge.errors import InputError
from edge.records import Record
from edge.storage import History

_SEARCHED = 2000  # Events, where no time says where to look.


def raising_of(history: History, listed: list[Record], id: str, raised_at: float | None) -> Record:
    """A record of the occurrence that was raised at that time, or else of the latest."""
    start, end = -math.inf, math.inf
    if raised_at is not None:
        start, end = raised_at - SAME_MOMENT, raised_at + SAME_MOMENT
    for alarm in listed:
        if alarm["id"] == id and start <= alarm["raised_at"] <= end:
            if alarm["component"] == COMPONENT:
                raise InputError("That is planned work, and no alarm that can be true or false.")
            return alarm
    for event in reversed(history.alarms(start, end, _SEARCHED)):
        if event["id"] == id and event["event"] in (Event.RAISED, Event.RECURRED):
            return {key: x for key, x in event.items() if key != "time_uncertain"}
    when = "lately. For an older one, give raised_at" if raised_at is None else "at that time"
    raise InputError(f'No alarm with the id "{id}" was raised {when}.')
