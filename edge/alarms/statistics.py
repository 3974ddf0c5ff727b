"""How much the alarms ask of the operators, by the measures of ISA-18.2."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from statistics import median
from typing import Any

from edge.alarms.alarm import URGENCY
from edge.alarms.lifecycle import MARKS, Event
from edge.records import ALARM, Record

_PERIOD = 600.0
_FLOOD = 10  # More alarms than this in ten minutes are more than one operator can handle.
_CHATTER_COUNT = 3  # So many raisings of one alarm within ten minutes are one fault, flickering.
_WORST = 10


def statistics(records: Iterable[Record], start: float, end: float) -> dict[str, Any]:
    """The alarm rate, floods, response time and worst offenders in a span of the journal.

    A mark counts in the span in which its alarm was raised, even if it was made later.
    """
    journals: defaultdict[str, list[Record]] = defaultdict(list)
    marks: defaultdict[str, dict[float, bool]] = defaultdict(dict)
    for record in sorted(records, key=lambda record: record["time"]):
        if record["kind"] != ALARM.name:
            continue
        if record["event"] in MARKS.values():  # The last word on an occurrence counts.
            if start <= record["raised_at"] <= end:
                marks[record["id"]][round(record["raised_at"], 1)] = record["was_true"]
        elif start <= record["time"] <= end:
            journals[record["id"]].append(record)
    raised = [record for journal in journals.values() for record in _raisings(journal)]
    periods = Counter((record["time"] - start) // _PERIOD for record in raised)
    responses = [wait for journal in journals.values() for wait in _response_times(journal)]
    offenders = sorted(
        (
            _offender(journal, len(raised), start, end) | _marked(marks[id].values())
            for id, journal in journals.items()
        ),
        key=lambda offender: (-offender["raised"], -offender["standing_time"]),
    )
    return {
        "start": start,
        "end": end,
        "raised": len(raised),
        "per_hour": len(raised) * 3600 / (end - start) if end > start else None,
        "most_in_ten_minutes": max(periods.values(), default=0),
        "floods": sum(count > _FLOOD for count in periods.values()),
        "by_priority": {name: sum(r["priority"] == name for r in raised) for name in URGENCY},
        "median_time_to_acknowledge": median(responses) if responses else None,
        **_marked(mark for own in marks.values() for mark in own.values()),
        "worst": [offender for offender in offenders[:_WORST] if offender["raised"]],
    }


def standing_counts(summary: Iterable[Record]) -> dict[str, int]:
    """How many alarms of each priority stand and are not silenced, as fields of a health record."""
    counts = Counter(record["urgency"] for record in summary)
    return {f"standing_{priority}": counts[urgency] for priority, urgency in URGENCY.items()}


def _marked(marks: Iterable[bool]) -> dict[str, int]:
    counts = Counter(marks)
    return {"marked_true": counts[True], "marked_false": counts[False]}


def _raisings(journal: list[Record]) -> list[Record]:
    return [record for record in journal if record["event"] == Event.RAISED]


def _response_times(journal: list[Record]) -> list[float]:
    """From each raising to its first acknowledgement."""
    waits: dict[float, float] = {}
    for record in journal:
        if record["event"] == Event.ACKNOWLEDGED:
            waits.setdefault(record["raised_at"], record["time"] - record["raised_at"])
    return list(waits.values())


def _offender(journal: list[Record], total: int, start: float, end: float) -> dict[str, Any]:
    times = [record["time"] for record in _raisings(journal)]
    bursts = zip(times, times[_CHATTER_COUNT - 1 :], strict=False)
    standing_time = sum(
        record["time"] - max(record["raised_at"], start)
        for record in journal
        if record["event"] == Event.CLEARED
    )
    last = journal[-1]
    if last["active"]:
        standing_time += end - max(last["raised_at"], start)
    return {
        **{key: last[key] for key in ("id", *ALARM.keys, "priority")},
        "raised": len(times),
        "share": len(times) / total if total else 0.0,
        "standing_time": standing_time,
        "chattering": any(later - first <= _PERIOD for first, later in bursts),
    }
