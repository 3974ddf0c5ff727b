"""What is said of a forecast, and of alarms that were not judged.

The page, the report and the terminal only lay it out.
"""

from collections.abc import Sequence
from typing import Any

from edge.records.definition import Record
from edge.records.labels import listed
from edge.text import duration


def first_at_limit(surface: Record, stations: Sequence[Record]) -> str | None:
    """The station whose forecast is the surface's, if several are judged for fouling."""
    judged = [x for x in stations if x.get("baseline")]
    likely = surface.get("time_to_limit")
    if likely is None or len(judged) < 2:
        return None
    return next((x["station"] for x in judged if x["time_to_limit"] == likely), None)


def outlook(surface: Record, station: str | None = None) -> str | None:
    """When a deposit reaches its limit, as a sentence."""
    # A service of an earlier release sends no forecast for a surface.
    if (likely := surface.get("time_to_limit")) is None:
        return None
    where = f" at station {station}" if station else ""
    if likely == 0:
        return f"The fouling limit has been reached{where}."
    least, latest = surface["time_to_limit_min"], surface["time_to_limit_max"]
    earliest = duration(least) if least else "now"
    span = " at the earliest, perhaps never" if latest is None else f" to {duration(latest)}"
    return f"At this rate, the limit is reached{where} in {duration(likely)} ({earliest}{span})."


def unjudged_notes(unjudged: list[dict[str, Any]]) -> list[str]:
    """A sentence for each alarm and reason, with the places that it holds for."""
    places: dict[tuple[str, str, str], list[str]] = {}
    for entry in unjudged:
        span = "" if entry["seconds"] is None else f" in the last {duration(entry['seconds'])}"
        place = "/".join(filter(None, (entry["unit"], entry["surface"], entry["station"])))
        places.setdefault((entry["alarm"], span, entry["reason"]), []).append(place)
    return [
        f"{alarm} was not judged{span} at {listed(names)}. {reason}"
        for (alarm, span, reason), names in places.items()
    ]
