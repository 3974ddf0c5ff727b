"""A series is some things of one kind whose records are stored together."""

import json
import sqlite3
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from edge.records import KINDS, Kind
from edge.records.frame import Frame
from edge.storage import codec
from edge.storage.schema import GarbledRowError, parsed

MOST_THINGS = 128
"""With more, one tube's trend would take longer to read. With fewer, the outage list would."""


class Origin(IntEnum):
    LIVE = 0
    IMPORT = 1
    SCHEMA_1 = 2


class Clock(IntEnum):
    SET = 0
    UNSET = 1
    MOVING = 2
    """Unset, and the times will be corrected when it is set."""


@dataclass(frozen=True)
class Series:
    id: int
    kind: Kind
    site: str
    things: tuple[tuple[Any, ...], ...]
    origin: int
    clock: int
    shift: float
    """What must be added to its stored times, because the clock was set after they were written."""

    def frame(
        self, body: bytes, fields: Collection[str] | None = None, chosen: slice = slice(None)
    ) -> Frame:
        """One of its blocks, with the times as they are stored."""
        frame = codec.decoded(self.kind, self.things, body, fields, chosen)
        return replace(frame, is_uncertain=True) if self.clock else frame


class Catalog(dict[int, Series]):
    """The series by their numbers."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self.reload()

    def __missing__(self, number: int) -> Series:
        raise GarbledRowError("a row belongs to nothing")

    def reload(self) -> None:
        self._by_identity: dict[tuple[Any, ...], Series] = {}
        for number, kind, site, things, *rest in self._connection.execute("SELECT * FROM series"):
            if kind not in KINDS:
                raise GarbledRowError("a row is garbled")
            self._note(
                Series(number, KINDS[kind], site, (*map(tuple, parsed(things, list)),), *rest)
            )

    def find(
        self, kind: Kind, site: str, things: Sequence[tuple[Any, ...]], origin: int, clock: int
    ) -> Series:
        """A new one is made if need be."""
        identity = (kind.name, site, tuple(things), origin, clock)
        if identity not in self._by_identity:
            (number,) = self._connection.execute(
                "INSERT INTO series VALUES (NULL, ?, ?, ?, ?, ?, 0) RETURNING id",
                (kind.name, site, json.dumps(list(things)), origin, clock),
            ).fetchone()
            self._note(Series(number, kind, site, tuple(things), origin, clock, 0.0))
        return self._by_identity[identity]

    def _note(self, series: Series) -> None:
        identity = (series.kind.name, series.site, series.things, series.origin, series.clock)
        self[series.id] = self._by_identity[identity] = series
