"""The routes that take time to answer: stored history, and the model's curve."""

import asyncio
import io
import math
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, get_args

from aiohttp import web

from edge.alarms import statistics
from edge.errors import InputError, suggestion
from edge.records import ALARM, KINDS, Kind, outage
from edge.storage import export
from edge.storage.trend import Aggregate
from edge.web.curve import operating_curve
from edge.web.journal import (
    events_reply,
    events_without_prose,
    journal_csv,
    journal_page,
    marks_after,
)
from edge.web.messages import Refusal, reply
from edge.web.plant import Plant

_DAY = 86400.0
_LAST_TIME = 1e11  # The year 5138: a larger time was given in milliseconds.
_MOST_POINTS = 5000
_MOST_EVENTS = 10_000
_MOST_IN_A_PAGE = 1000
_MOST_WAITING = 32


class QueryRoutes:
    """Runs queries one at a time on a thread of their own, so that sampling never waits."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._thread = ThreadPoolExecutor(1, "queries")
        self._waiting = 0

    def routes(self) -> list[web.RouteDef]:
        """Its routes."""
        return [
            web.get("/api/v1/history", self._series),
            web.get("/api/v1/history/span", self._span),
            web.get("/api/v1/history/sums", self._sums),
            web.get("/api/v1/history/tubes", self._outage_list),
            web.get("/api/v1/history/tubes.csv", self._outage_list),
            web.get("/api/v1/history/switchings", self._switchings),
            web.get("/api/v1/alarms/history", self._events),
            web.get("/api/v1/alarms/journal", self._journal),
            web.get("/api/v1/alarms/journal.csv", self._journal_csv),
            web.get("/api/v1/alarms/statistics", self._statistics),
            web.get("/api/v1/curve", self._curve),
        ]

    async def close(self, app: web.Application) -> None:
        """Drops the queries that have not begun."""
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _series(self, request: web.Request) -> web.Response:
        asked = *_subject(request), *self._period(request)
        points = int(_number(request, "points", 500, 2, _MOST_POINTS))
        history, aggregates = self._plant.history, _aggregates(request)
        return await self._ask(lambda: history.series(*asked, points, aggregates))

    async def _sums(self, request: web.Request) -> web.Response:
        asked = *_subject(request), *self._period(request)
        return await self._ask(lambda: self._plant.history.sums(*asked))

    async def _span(self, request: web.Request) -> web.Response:
        def span() -> dict[str, float | None]:
            start, end = self._plant.history.span() or (None, None)
            return {"start": start, "end": end}

        return await self._ask(span)

    async def _outage_list(self, request: web.Request) -> web.Response:
        place = {key: request.query[key] for key in outage.PLACE if key in request.query}
        rows = partial(self._plant.history.outage_list, *self._period(request), place)
        if not request.path.endswith(".csv"):
            return await self._ask(rows)

        def as_csv() -> web.Response:
            export.write_outage_list(rows(), text := io.StringIO(newline=""))
            return _download("outage-list.csv", (export.UTF8_MARK + text.getvalue()).encode())

        return await self._queued(as_csv)

    async def _switchings(self, request: web.Request) -> web.Response:
        start, end = self._period(request)
        limit = int(_number(request, "limit", 1000, 1, _MOST_EVENTS))
        return await self._ask(lambda: self._plant.history.switchings(start, end, limit))

    async def _events(self, request: web.Request) -> web.Response:
        start, end = self._period(request)
        limit = int(_number(request, "limit", 1000, 1, _MOST_EVENTS))
        history = self._plant.history
        return await self._queued(lambda: events_reply(history, start, end, limit))

    async def _journal(self, request: web.Request) -> web.Response:
        asked = *self._period(request), int(_number(request, "limit", 100, 1, _MOST_IN_A_PAGE))
        return await self._ask(lambda: journal_page(self._plant.history, *asked, request.query))

    async def _journal_csv(self, request: web.Request) -> web.Response:
        body = partial(journal_csv, self._plant.history, *self._period(request), request.query)
        return await self._queued(lambda: _download("journal.csv", body()))

    async def _statistics(self, request: web.Request) -> web.Response:
        start, end = self._period(request)
        history = self._plant.history

        def count() -> dict[str, Any]:
            events = events_without_prose(history, start, end, _MOST_EVENTS)
            # Rates are of the time that the events cover, which the answer's `start` then gives.
            since = events[0]["time"] if len(events) == _MOST_EVENTS else start
            return statistics(events + marks_after(history, end), since, end)

        return await self._ask(count)

    async def _curve(self, request: web.Request) -> web.Response:
        config, latest = self._plant.config, self._plant.latest()
        unit, surface = request.query.get("unit", ""), request.query.get("surface", "")
        return await self._ask(lambda: operating_curve(config, latest, unit, surface))

    def _period(self, request: web.Request) -> tuple[float, float]:
        end = _number(request, "end", self._plant.now(), -_LAST_TIME, _LAST_TIME)
        start = _number(request, "start", end - _DAY, -_LAST_TIME, _LAST_TIME)
        if start >= end:
            raise InputError("start: must be before end")
        return start, end

    async def _ask(self, query: Callable[[], Any]) -> web.Response:
        return await self._queued(lambda: reply(query()))

    async def _queued(self, answer: Callable[[], web.Response]) -> web.Response:
        if self._waiting >= _MOST_WAITING:
            raise Refusal(503, "Too many queries are waiting. Try again.", {"Retry-After": "2"})
        self._waiting += 1
        try:
            return await asyncio.wrap_future(self._thread.submit(answer))
        finally:
            self._waiting -= 1


def _download(name: str, body: bytes | AsyncIterator[bytes]) -> web.Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return web.Response(body=body, content_type="text/csv", headers=headers)


def _number(request: web.Request, name: str, default: float, low: float, high: float) -> float:
    try:
        value = float(request.query.get(name) or default)
    except ValueError:
        value = math.nan
    if not low <= value <= high:
        raise InputError(f"{name}: needs a number from {low:g} to {high:g}")
    return value


def _subject(request: web.Request) -> tuple[str, dict[str, str], list[str]]:
    kind = _kind(request.query.get("kind", ""))
    return kind.name, _keys(request, kind), _fields(request.query.get("fields", ""), kind)


def _aggregates(request: web.Request) -> list[Any]:
    names, known = (request.query.get("aggregate") or "mean").split(","), get_args(Aggregate)
    if unknown := [name for name in names if name not in known]:
        raise InputError(f'aggregate: "{unknown[0]}" is not known. {suggestion(unknown[0], known)}')
    return list(dict.fromkeys(names))


def _kind(name: str) -> Kind:
    kinds = [kind.name for kind in KINDS.values() if kind is not ALARM]
    if name not in kinds:
        raise InputError(f'kind: "{name}" has no series. {suggestion(name, kinds)}')
    return KINDS[name]


def _keys(request: web.Request, kind: Kind) -> dict[str, str]:
    needed = [key for key in kind.keys if key != "angle"]  # The station's name implies it.
    if missing := [key for key in needed if key not in request.query]:
        raise InputError(f"{missing[0]}: is missing. A {kind.name} needs {', '.join(needed)}.")
    return {key: request.query[key] for key in needed}


def _fields(written: str, kind: Kind) -> list[str]:
    numbers = [field.name for field in kind.fields if field.type is not str]
    for name in (fields := list(dict.fromkeys(written.split(",")))):
        if name not in numbers:
            raise InputError(f'fields: "{name}" has no series. {suggestion(name, numbers)}')
    return fields
