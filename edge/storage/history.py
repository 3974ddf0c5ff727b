"""Reads what is stored. Any thread or process may, while the service writes."""

import math
import os
import sqlite3
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from itertools import chain, pairwise
from operator import itemgetter
from pathlib import Path
from typing import Any, Self

import numpy as np

from edge.errors import InputError, file_errors, suggestion
from edge.records import ALARM, KINDS, STATION, Record, outage
from edge.records.frame import Frame, column_of
from edge.storage import journal, quarantine, schema, schema_1
from edge.storage.cover import Choices, Cover, level_for
from edge.storage.damage import shows_damage
from edge.storage.series import Catalog, Origin, Series
from edge.storage.trend import Aggregate, trend

# A reader holds the write-ahead log open, so a long range is read in parts of about so many
# records. Those of schema 1 take far more memory.
_PART, _OLD_PART = 100_000, 10_000


class History:
    """The records in a storage folder. Ranges include both ends, and may be infinite."""

    def __init__(self, path: Path) -> None:
        self.file = path / schema.FILE_NAME
        self.on_damage: Callable[[sqlite3.Error], None] = lambda error: None

    def required(self) -> Self:
        """For a command that would mislead by finding nothing in the wrong folder."""
        if not os.path.isfile(self.file):  # noqa: PTH113 (Path.is_file can raise)
            raise InputError(
                f"{self.file} does not exist, or this user may not read it. "
                "`bedwatch run` creates it, in the folder that storage.path names."
            )
        return self

    def span(self) -> tuple[float, float] | None:
        """The first and the last time stored, or None if nothing is."""
        with self._reading() as (connection, catalog):
            return _span(connection, catalog)

    def short_of(self, end: float) -> float:
        """The end of a period without its last moment, which begins the next period, if any."""
        span = self.span()
        return math.nextafter(end, -math.inf) if span and end < span[1] else end

    def last(self, kind: str) -> Record | None:
        """The record of a kind that the service made last, whatever the clock said at the time."""
        with self._reading() as (connection, catalog):
            for origin in (Origin.LIVE, Origin.SCHEMA_1):
                if origin == Origin.SCHEMA_1 and (old := schema_1.OldRows(connection).last(kind)):
                    return old
                own = [x.id for x in catalog.values() if (x.kind.name, x.origin) == (kind, origin)]
                query = (
                    "SELECT series, body FROM blocks NOT INDEXED WHERE level = 0"
                    f" AND series IN ({','.join(map(str, own))}) ORDER BY id DESC LIMIT 1"
                )
                for number, body in connection.execute(query) if own else ():
                    series = catalog[number]
                    return series.frame(body)[-1:].shifted(series.shift).records()[-1]
        return None

    def alarms(self, start: float, end: float, limit: int | None = None) -> list[Record]:
        """Alarm events in the order that they happened. A limit keeps the latest."""
        most = -1 if limit is None else limit
        with self._reading() as (connection, catalog):
            events = journal.read(connection, catalog, True, start, end, most)
            if schema_1.is_left(connection):
                events += schema_1.OldRows(connection).alarms(start, end, most)
        return sorted(events, key=itemgetter("time"))[-limit if limit else None :]

    def switchings(self, start: float, end: float, limit: int) -> list[Record]:
        """The changes of the `running` and `in_service` inputs. The limit keeps the latest."""
        with self._reading() as (connection, catalog):
            return journal.read(connection, catalog, False, start, end, limit)

    def records(
        self, start: float, end: float, kinds: Collection[str] | None = None
    ) -> Iterator[Record]:
        """Records by time. Where only summaries are left, those come, with `averaged_over`."""
        for low, high, frames in self._parts(start, end, kinds or KINDS, {}, None, 0):
            events = self.alarms(low, high) if ALARM.name in (kinds or KINDS) else []
            frames = [frame[frame.time <= high] for frame in frames]
            # As dicts, a whole part would take too much memory.
            times = np.hstack([np.empty(0), *(np.repeat(x.time, len(x.things)) for x in frames)])
            cuts = np.unique(np.sort(times)[_OLD_PART // 4 :: _OLD_PART // 4]).tolist()
            for first, after in pairwise([-math.inf, *cuts, math.inf]):
                some = (x[slice(*x.time.searchsorted([first, after]))].records() for x in frames)
                then = (event for event in events if first <= event["time"] < after)
                yield from sorted(chain(*some, then), key=itemgetter("time"))

    def frames(
        self,
        start: float,
        end: float,
        kinds: Collection[str],
        keys: Mapping[str, Any] | None = None,
        fields: Collection[str] | None = None,
        width: float = 0.0,
    ) -> Iterator[Frame]:
        """Every record of the range once, in rows of at most `width` seconds where those are left.

        At an end whose records have expired, a summary may reach beyond the range.
        """
        for *_, frames in self._parts(start, end, kinds, keys or {}, fields, level_for(width)):
            yield from frames

    def series(
        self,
        kind: str,
        keys: Mapping[str, Any],
        fields: Sequence[str],
        start: float,
        end: float,
        points: int = 600,
        aggregates: Sequence[Aggregate] = ("mean",),
    ) -> dict[str, list[Any]]:
        """Fields of one thing by time, in about `points` points, with null in each gap."""
        for name in fields:
            _check_field(kind, name)
        width = max((end - start) / max(points, 1), 1e-3)
        frames = self.frames(start, end, [kind], keys, fields, width)
        return trend(frames, fields, aggregates, start, end, width)

    def sums(
        self, kind: str, keys: Mapping[str, Any], fields: Sequence[str], start: float, end: float
    ) -> dict[str, dict[str, float | None]]:
        """By field of one thing: its integral over time, and the seconds in which it was known."""
        sums = {name: np.zeros(2) for name in fields}
        for frame in self.frames(start, self.short_of(end), [kind], keys, fields, math.inf):
            for name in fields:
                sums[name] += np.nansum(frame.integral(name)), frame.known(name).sum()
        return {
            name: {"sum": float(total) if seconds else None, "seconds": float(seconds)}
            for name, (total, seconds) in sums.items()
        }

    def outage_list(self, start: float, end: float, place: Mapping[str, str]) -> list[Record]:
        """A row for each tube at or within a place."""
        tubes, end = outage.OutageList(), self.short_of(end)
        for frame in self.frames(start, end, [STATION.name], place, outage.FIELDS, math.inf):
            tubes.add(frame)
        return [row for row in tubes.rows() if place.items() <= row.items()]

    def quarantined(self) -> list[quarantine.Refused]:
        """The lines that InfluxDB refused, oldest first."""
        with self._reading() as (connection, _):
            return quarantine.read(connection)

    def _parts(
        self,
        start: float,
        end: float,
        kinds: Collection[str],
        keys: Mapping[str, Any],
        fields: Collection[str] | None,
        level: int,
    ) -> Iterator[tuple[float, float, list[Frame]]]:
        """A row belongs to the part in which it ends, or else to the last."""
        if fields is not None:
            fields = {column_of(KINDS[x], y).partition(":")[0] for x in kinds for y in fields}

        def is_wanted(kind: str, own: Record) -> bool:
            return kind in kinds and all(own.get(key) == name for key, name in keys.items())

        with self._reading() as (connection, catalog):
            if not (stored := _span(connection, catalog)):
                return
            start, end = max(start, stored[0]), min(end, stored[1])
            cuts = _cuts(connection, _chosen(catalog, kinds, keys), start, end, level)
        choices: Choices = {}
        for low, after in pairwise([start, *cuts, math.inf]) if start <= end else ():
            high, frames = min(math.nextafter(after, -math.inf), end), []
            with self._reading() as (connection, catalog):
                cover = Cover(connection, fields, choices)
                for series, things in _chosen(catalog, kinds, keys):
                    if x := cover.read(series, things, low, high, level):
                        frames.append(x[(x.time >= low) & (x.time < after) & (x.start <= end)])
                if schema_1.is_left(connection):
                    frames += schema_1.OldRows(connection).frames(low, high, is_wanted)
            yield low, high, sorted(filter(len, frames), key=lambda frame: frame.time[0])

    @contextmanager
    def _reading(self) -> Iterator[tuple[sqlite3.Connection, Catalog]]:
        connection = None
        try:
            with file_errors(self.file, "read"), closing(self._connect()) as connection:
                connection.execute("BEGIN")
                schema.as_if_migrated(connection)
                yield connection, Catalog(connection)
        except sqlite3.Error as error:
            remedy = ""
            if shows_damage(error) and not isinstance(connection, schema.Unshared):
                self.on_damage(error)
                remedy = ". When the service finds the damage, it saves the rest into a new file."
            raise InputError(f"{self.file}: cannot be read: {error}{remedy}") from None

    def _connect(self) -> sqlite3.Connection:
        if self.file.is_file():
            connection = schema.open_for_reading(self.file)
            if connection.execute("PRAGMA user_version").fetchone()[0]:
                return connection
            connection.close()
        return schema.open_for_writing(None)  # Nothing is stored yet.


def _check_field(kind: str, name: str) -> None:
    if kind not in KINDS:
        raise InputError(f'"{kind}" is not a kind of record. {suggestion(kind, KINDS)}')
    if name not in KINDS[kind].field:
        raise InputError(f'a {kind} has no field "{name}". {suggestion(name, KINDS[kind].field)}')


def _chosen(
    catalog: Catalog, kinds: Collection[str], keys: Mapping[str, Any]
) -> list[tuple[Series, slice]]:
    """The series that have things with these keys, and from the first of those to the last."""
    chosen = []
    for series in (x for x in catalog.values() if x.kind.name in kinds):
        if keys.keys() <= {*series.kind.keys}:
            wanted = [(series.kind.keys.index(key), name) for key, name in keys.items()]
            things = enumerate(series.things)
            if found := [n for n, thing in things if all(thing[at] == x for at, x in wanted)]:
                chosen.append((series, slice(found[0], found[-1] + 1)))
    return chosen


def _cuts(
    connection: sqlite3.Connection,
    chosen: list[tuple[Series, slice]],
    start: float,
    end: float,
    level: int,
) -> list[float]:
    """The times at which a long range is cut into parts."""
    blocks: list[tuple[float, float]] = []
    for series, things in chosen:
        blocks += connection.execute(
            "SELECT last + ?, cells * ? FROM blocks INDEXED BY blocks_by_time WHERE status > 0"
            " AND series = ? AND level IN (?, ? + 1, ? + 2, ? + 3) AND last > ? AND last < ?",
            (
                *(series.shift, (things.stop - things.start) / len(series.things), series.id),
                *(level, level, level, level, start - series.shift, end - series.shift),
            ),
        )
    times, cells = np.array(sorted(blocks)).reshape(-1, 2).T
    cuts = times[1:][np.diff(cells.cumsum() // (_PART * (1 + level))) > 0].tolist()
    if schema_1.is_left(connection):
        cuts += schema_1.OldRows(connection).times(start, end, _OLD_PART)
    return sorted({*cuts})


def _span(connection: sqlite3.Connection, catalog: Catalog) -> tuple[float, float] | None:
    times = [
        connection.execute(f"SELECT {end}(time) FROM {source}").fetchone()[0]
        for source in ("records", "averages", "journal WHERE is_alarm = 1")
        for end in ("min", "max")
    ]
    blocks = connection.execute(
        "SELECT series, min(first), max(last) FROM blocks"
        " WHERE level IN (0, 1, 2, 3) AND status = 0 GROUP BY series"
    ).fetchall()
    for order in ("ASC", "DESC"):
        blocks += connection.execute(
            "WITH levels (n) AS (VALUES (0), (1), (2), (3))"
            " SELECT series, first, last FROM series AS s CROSS JOIN levels CROSS JOIN blocks"
            " ON blocks.id = (SELECT id FROM blocks INDEXED BY blocks_by_time"
            f" WHERE status > 0 AND series = s.id AND level = n ORDER BY last {order} LIMIT 1)"
        )
    times += [time + catalog[series].shift for series, *ends in blocks for time in ends]
    known = [time for time in times if time is not None]
    return (min(known), max(known)) if known else None
