"""Reads a long journal a part at a time: 10,000 whole events at once would take some 40 MiB."""

import io
import math
import zlib
from collections.abc import AsyncIterator, Iterable, Iterator, Mapping
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

from aiohttp import web

from edge.alarms.lifecycle import MARKS
from edge.errors import InputError
from edge.records import ALARM, Record
from edge.storage import History, export
from edge.web.messages import as_json

_PAGE = 250
_PROSE = frozenset({"message", "evidence", "action", "reason"})
_FILTERS = (*ALARM.keys, "id", "event", "priority", "by")
_SEARCHED = (*_FILTERS, "message", "evidence", "reason")

_Position = tuple[float, float]
"""An event's time, and how many of that time came before it. No later event changes that."""
_LATEST = (math.inf, math.inf)


def events_without_prose(history: History, start: float, end: float, limit: int) -> list[Record]:
    """The latest events, oldest first, with only what it takes to count them."""
    return [
        {key: value for key, value in event.items() if key not in _PROSE}
        for _, event in islice(_newest_first(history, start, end, {}), limit)
    ][::-1]


def marks_after(history: History, time: float) -> list[Record]:
    """An alarm is often marked true or false days after the period that it belongs to."""
    later = _newest_first(history, math.nextafter(time, math.inf), math.inf, {})
    return [event for _, event in later if event["event"] in MARKS.values()][::-1]


def events_reply(history: History, start: float, end: float, limit: int) -> web.Response:
    """The latest events as a JSON list."""
    parts = _parts(islice(_newest_first(history, start, end, {}), limit))
    texts = (as_json(part)[1:-1] + ("," if n else "") for n, part in enumerate(parts))
    return web.Response(
        body=_packed("[", texts, "]"), content_type="application/json", charset="utf-8"
    )


def journal_page(
    history: History, start: float, end: float, limit: int, query: Mapping[str, str]
) -> dict[str, Any]:
    """The latest events that match. `older` is what to ask for as `before`, if there are more."""
    before = _position(query["before"]) if query.get("before") else _LATEST
    found = list(islice(_newest_first(history, start, end, query, before), limit + 1))
    older = "{!r}_{}".format(*found[limit - 1][0]) if len(found) > limit else None
    return {"events": [event for _, event in found[:limit]], "older": older}


def journal_csv(
    history: History, start: float, end: float, query: Mapping[str, str]
) -> AsyncIterator[bytes]:
    """Every event that matches, oldest first."""

    def table(events: list[Record]) -> str:
        export.write_csv(events, [ALARM.name], text := io.StringIO(newline=""))
        return text.getvalue()

    heading, parts = table([]), _parts(_newest_first(history, start, end, query))
    rows = (table(part).removeprefix(heading) for part in parts)
    return _packed(export.UTF8_MARK + heading, rows, "")


def _newest_first(
    history: History,
    start: float,
    end: float,
    query: Mapping[str, str],
    before: _Position = _LATEST,
) -> Iterator[tuple[_Position, Record]]:
    wanted = {key: query[key] for key in _FILTERS if query.get(key)}
    words = _plain(query.get("search", "")).split()
    end = min(end, before[0])
    while events := history.alarms(start, end, _PAGE):
        first = events[0]["time"]
        if len(events) == _PAGE:  # Many can share a time, and those are kept together.
            events = history.alarms(first, first) + [x for x in events if x["time"] > first]
        placed = [
            ((time, number), event)
            for time, together in groupby(events, itemgetter("time"))
            for number, event in enumerate(together)
        ]
        for position, event in reversed(placed):
            if position < before and wanted.items() <= event.items() and _holds(event, words):
                yield position, event
        end = math.nextafter(first, -math.inf)


def _holds(event: Record, words: list[str]) -> bool:
    text = words and _plain(" ".join(event[key] or "" for key in _SEARCHED))
    return all(word in text for word in words)


def _plain(text: str) -> str:
    """The page writes `hot_spot` as "Hot spot"."""
    return text.casefold().replace("_", " ")


def _position(written: str) -> _Position:
    time, _, number = written.partition("_")
    try:
        return float(time), int(number)
    except ValueError:
        raise InputError("before: needs the `older` of an earlier answer") from None


def _parts(found: Iterator[tuple[_Position, Record]]) -> Iterator[list[Record]]:
    """From the newest part back. Each is in the order of time."""
    while part := [event for _, event in islice(found, _PAGE)]:
        yield part[::-1]


def _packed(head: str, last_first: Iterable[str], tail: str) -> AsyncIterator[bytes]:
    """A body that is made now, and stays packed until the client takes it."""
    packed = [zlib.compress(text.encode(), 1) for text in last_first]

    async def body() -> AsyncIterator[bytes]:
        yield head.encode()
        while packed:
            yield zlib.decompress(packed.pop())
        yield tail.encode()

    return body()
