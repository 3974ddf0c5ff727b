"""The outage list: what each tube has gone through in a period, to choose which to inspect."""

from typing import Any, NamedTuple

import numpy as np

from edge.records.definition import Record
from edge.records.frame import Frame
from edge.records.station import STATION
from edge.samples import Array


class Column(NamedTuple):
    name: str
    label: str
    unit: str


PLACE = ("unit", "surface", "station")
COLUMNS = (
    Column("peak", "Peak", "°C"),
    Column("peak_at", "When", "time"),
    Column("time_over_limit", "Over the limit", "s"),
    Column("time_over_warning", "Over the warning", "s"),
    Column("departure", "Largest departure", "K"),
    Column("life_spent", "Creep life spent", ""),
    Column("life_used", "Creep life used in all", ""),
    Column("time_faulty", "Sensor faulty", "s"),
    Column("time_watched", "Watched", "s"),
)
_WALL, _DEVIATION = "wall_temperature", "wall_deviation"
_SUMS = {
    "time_over_limit": "over_limit",
    "time_over_warning": "over_warning",
    "life_spent": "creep_rate",
    "time_faulty": "thermocouple_fault",
}
FIELDS = (_WALL, _DEVIATION, "life_used", *_SUMS.values())
"""The fields of the stations that it reads."""


class OutageList:
    """Takes frames in any order. Its memory grows only with the number of tubes."""

    def __init__(self) -> None:
        self._rows: dict[tuple[Any, ...], Record] = {}

    def add(self, frame: Frame) -> None:
        if frame.kind is not STATION or not len(frame):
            return
        high, each = frame.high(_WALL), np.arange(len(frame.things))
        hottest = np.nan_to_num(high, nan=-np.inf).argmax(axis=0)
        departures = np.vstack((frame.low(_DEVIATION), frame.high(_DEVIATION)))
        columns: dict[str, Array] = {
            "peak": high[hottest, each],
            "peak_at": frame.peak_time(_WALL)[hottest, each],
            "departure": departures[np.nan_to_num(abs(departures), nan=-1).argmax(axis=0), each],
            "life_used": np.fmax.reduce(frame.values("life_used"), axis=0),
            "time_watched": frame.known(_WALL).sum(axis=0),
            **{name: frame.integral(field) for name, field in _SUMS.items()},
        }
        for thing, *values in zip(
            frame.things, *(x.tolist() for x in columns.values()), strict=True
        ):
            new = {name: x for name, x in zip(columns, values, strict=True) if x == x}
            _merge(self._rows.setdefault(thing[: len(PLACE)], {}), new)

    def rows(self) -> list[Record]:
        """The stations that have a wall, the longest over the limit and then the hottest first."""
        blank = dict.fromkeys(column.name for column in COLUMNS)
        rows: list[Record] = [
            dict(zip(PLACE, place, strict=True)) | blank | row
            for place, row in self._rows.items()
            if "peak" in row or "time_faulty" in row
        ]
        # The coolant's station stands in for the tubes only where none of them has a wall.
        with_tubes = {(x["unit"], x["surface"]) for x in rows if x["station"] != "coolant"}
        rows = [
            x
            for x in rows
            if x["station"] != "coolant" or (x["unit"], x["surface"]) not in with_tubes
        ]
        for row in rows:
            if row["life_used"] is not None:  # Stored totals lack what was imported after them.
                row["life_used"] = max(row["life_used"], row["life_spent"] or 0.0)
            row |= {x.name: round(row[x.name], 1) for x in COLUMNS if x.unit == "s" and row[x.name]}
        order = ("time_over_limit", "time_over_warning", "peak")
        return sorted(rows, key=lambda row: [-(row[name] or 0) for name in order])


def _merge(row: Record, new: Record) -> None:
    if "peak" in new and (new["peak"], -new["peak_at"]) > (
        row.get("peak", -np.inf),
        -row.get("peak_at", 0),
    ):
        row |= {"peak": new["peak"], "peak_at": new["peak_at"]}
    for name in new.keys() & {"departure", "life_used"}:
        row[name] = max(new[name], row.get(name, 0.0), key=abs)
    for name in new.keys() & {*_SUMS, "time_watched"}:
        row[name] = row.get(name, 0.0) + new[name]
