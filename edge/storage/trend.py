"""The points of a trend, from the rows of one thing."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np

from edge.records.frame import Frame, joined

Aggregate = Literal["mean", "min", "max"]

_GAP = 2.5  # Points further apart than this many usual spacings are not joined.
_READERS = {"mean": Frame.values, "min": Frame.low, "max": Frame.high}


def trend(
    frames: Iterable[Frame],
    fields: Sequence[str],
    aggregates: Sequence[Aggregate],
    start: float,
    end: float,
    width: float,
) -> dict[str, list[Any]]:
    """The first aggregate has the field's name, and each other one a name such as `h.min`."""
    names = {
        (field, x): f"{field}.{x}" if n else field
        for field in fields
        for n, x in enumerate(aggregates)
    }
    parts = [frame.summed_up(width, start) for frame in frames]
    if not parts:
        return {name: [] for name in ("time", *names.values())}
    rows = _without_filled_gaps(joined(parts).summed_up(width, start), fields)
    time, step = np.minimum(rows.time, end), rows.seconds / rows.count
    pauses = rows.start[1:] - rows.time[:-1]
    # Some records, such as those of the service's health, come less often than every step.
    usual = np.sort(pauses)[(len(pauses) - 1) // 2] if len(pauses) else 0
    allowed = _GAP * np.maximum(np.maximum(step[1:], step[:-1]), max(width, usual))
    gaps = np.flatnonzero(pauses > allowed) + 1
    series = {"time": np.insert(time, gaps, (time[gaps - 1] + time[gaps]) / 2).tolist()}
    for (field, aggregate), name in names.items():
        values = np.insert(_READERS[aggregate](rows, field)[:, 0], gaps, np.nan)
        series[name] = rows.cells(field, values)
    return series


def _without_filled_gaps(rows: Frame, fields: Sequence[str]) -> Frame:
    """An import may have values for times at which the service stored only nulls."""
    is_known = ~np.isnan([rows.values(field)[:, 0] for field in fields]).all(axis=0)
    begins = np.where(is_known, rows.start - rows.seconds / rows.count, np.inf)
    return rows[is_known | (rows.time < np.minimum.accumulate(begins[::-1])[::-1] + 1e-3)]
