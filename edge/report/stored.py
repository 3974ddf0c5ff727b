"""Reads a period of stored history into a report, in no more detail than that can show."""

import math
from collections.abc import Iterator
from itertools import pairwise

from edge.config import Config
from edge.records import ALARM, CHANNEL, KINDS, STATION, UNIT, identity, outage
from edge.records.frame import Frame
from edge.report.digest import FOLLOWED, MOST_POINTS, NOTED
from edge.report.period import Report
from edge.storage import History
from edge.storage.blocks import PERIODS

# How far back the journal is read for the alarms that already stood when the period began.
_EARLIER_EVENTS = 10_000
_STATION_FIELDS = {*FOLLOWED, *outage.FIELDS, "in_service", "reason"}
# These keep a large bank to seconds. Both are shared among all the stations.
_MOST_ROWS, _MOST_SWITCHINGS = 800_000, 10_000
_USUAL_STEP = 5.0  # Only to guess how many records a period has.


def stored_span(history: History, start: float, end: float) -> tuple[float, float] | None:
    """The first and the last time with results in a period."""
    frames = list(history.frames(start, end, [UNIT.name], fields=["coverage"], width=math.inf))
    firsts, lasts = [x.start.min() for x in frames], [x.time.max() for x in frames]
    return (max(min(firsts), start), min(max(lasts), end)) if frames else None


def stored_report(config: Config, history: History, start: float, end: float) -> str | None:
    """The document, or None if nothing is stored for the period."""
    if not (span := stored_span(history, start, end)):
        return None
    report, width = Report(config, f"History of {config.site}"), (span[1] - span[0]) / MOST_POINTS
    earlier = history.alarms(-math.inf, math.nextafter(start, -math.inf), _EARLIER_EVENTS)
    latest = {identity(x): x for x in earlier if x["event"] not in NOTED}
    report.add([], [*latest.values(), *history.alarms(start, end)])
    # The ends of a range come in detail, so "At the end" is a record and not a day's mean.
    others = KINDS.keys() - {ALARM.name, CHANNEL.name, STATION.name, "surface"}
    report.add(history.frames(*span, others, width=width))
    for name in report.channels:
        report.add(history.frames(*span, [CHANNEL.name], {"channel": name}, width=width))
    report.add(_of_surfaces(config, history, *span, width))
    return report.html()


def _of_surfaces(
    config: Config, history: History, start: float, end: float, width: float
) -> Iterator[Frame]:
    """In ranges that end where a tube is shut or opened, so that no summary mixes the two."""
    count = 1 + sum(len(x.stations) for u in config.units.values() for x in u.surfaces.values())
    fitting = (x for x in PERIODS if max(x, _USUAL_STEP) * _MOST_ROWS >= (end - start) * count)
    coarse = max(width, next(fitting, math.inf))
    switchings = history.switchings(start, end, _MOST_SWITCHINGS)
    cuts = sorted({x["time"] for x in switchings if x["input"] == "in_service"} - {start})
    cuts = cuts[-min(max(_MOST_SWITCHINGS // count, 10), 100) :]
    for first, after in pairwise([start, *cuts, math.inf]):
        last = min(math.nextafter(after, -math.inf), end)
        for kind, fields, rows in (("surface", None, width), ("station", _STATION_FIELDS, coarse)):
            for frame in history.frames(first, last, [kind], fields=fields, width=rows):
                yield frame if frame.time[-1] < after else frame[frame.time < after]
