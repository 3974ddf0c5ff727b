"""What happens at a moment: the alarms' events, and each switching of `running` or `in_service`."""

import json
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from edge.records import ALARM, Record
from edge.records.frame import Frame
from edge.storage import ledger, outbox
from edge.storage.schema import GarbledRowError, parsed
from edge.storage.series import Catalog, Series
from edge.storage.wall_time import shifted

_SWITCHES = ("running", "in_service")


def add(
    connection: sqlite3.Connection, series: Series, entry: Record, written: float, unsent: bool
) -> None:
    """An entry is an alarm's record, or one of `switchings`."""
    number, is_alarm = ledger.next_number(connection), entry.get("kind") == ALARM.name
    stored = shifted(entry, -series.shift) if is_alarm and series.shift else entry
    left_out = ("time", "time_uncertain")
    body = {name: x for name, x in stored.items() if x is not None and name not in left_out}
    connection.execute(
        "INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?)",
        (number, series.id, is_alarm, written, entry["time"], json.dumps(body)),
    )
    outbox.put(connection, number, [unsent])


def read(
    connection: sqlite3.Connection,
    catalog: Catalog,
    is_alarm: bool,
    start: float,
    end: float,
    limit: int = -1,
) -> list[Record]:
    """In the order that they happened. A limit keeps the latest."""
    rows = connection.execute(
        "SELECT series, time, body FROM journal WHERE is_alarm = ? AND time BETWEEN ? AND ?"
        " ORDER BY time DESC, id DESC LIMIT ?",
        (is_alarm, start, end, limit),
    ).fetchall()
    return [entry_in(catalog[series], *row) for series, *row in reversed(rows)]


def entry_in(series: Series, time: float, body: str) -> Record:
    if not isinstance(time, float):
        raise GarbledRowError("a row is garbled")
    entry: Record = parsed(body, dict)
    if entry.get("kind") == ALARM.name:
        entry = ALARM.record(time) | entry
        entry = shifted(entry, series.shift) if series.shift else entry
    return entry | {"time": time} | ({"time_uncertain": True} if series.clock else {})


def switchings(frame: Frame, before: dict[str, Any]) -> Iterator[Record]:
    """`before` has the last known value of each input, and is brought up to date.

    Tubes that switch together are one entry.
    """
    together = defaultdict(list)
    for name in filter(frame.columns.__contains__, _SWITCHES):
        column = frame.columns[name]
        for thing in np.flatnonzero(~np.isnan(column).all(axis=0)).tolist():
            place = (*frame.things[thing], None, None)[:3]
            rows, key = np.flatnonzero(~np.isnan(column[:, thing])), json.dumps(place)
            values = column[rows, thing]
            for row in rows[np.diff(values, prepend=before.get(key, values[0])) != 0].tolist():
                together[frame.time.item(row), name, *place[:2], bool(column[row, thing])].append(
                    place[2]
                )
            before[key] = values.item(-1)
    for (*facts, value), stations in together.items():
        entry = dict(zip(("time", "input", "unit", "surface"), facts, strict=True))
        yield entry | {"stations": [*filter(None, stations)], "value": value}
