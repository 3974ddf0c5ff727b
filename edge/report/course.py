"""One field of a thing over time, as a line."""

import math
from typing import Any

from edge.records.labels import BANDS
from edge.report.plots import Line
from edge.report.thing import Thing
from edge.storage.trend import trend


def course(
    title: str, thing: Thing, name: str, css: str, width: float, factor: float, offset: float = 0.0
) -> Line:
    """Means over `width` seconds. A bold line lies inside its lowest and highest values."""
    if not thing.seconds(name):
        return Line(title, [], css)
    fields = [name, *filter(thing.seconds, [BANDS[name]] if name in BANDS else [])]
    series = trend([thing.rows], fields, ("mean", "min", "max"), 0.0, math.inf, width)
    times = series.pop("time")

    def shown(value: Any) -> Any:
        return None if value is None else factor * value + offset

    means, lows, highs, *band = (list(map(shown, each)) for each in series.values())
    if css != "bold":  # It has no band, and a mean would hide the excursion that harms a wall.
        values = highs if name == "wall_temperature" else means
        return Line(title, list(zip(times, values, strict=True)), css)
    bounds = {"range": (lows, highs)} if lows != highs else {}
    if band:
        pairs = list(zip(means, band[0], strict=True))
        below, above = ([None if None in x else x[0] + k * x[1] for x in pairs] for k in (-1, 1))
        bounds["spread"] = below, above
    areas = ((key, zip(times, *each, strict=True)) for key, each in bounds.items())
    shades = ((key, [None if None in x else x for x in area]) for key, area in areas)
    return Line(title, list(zip(times, means, strict=True)), css, shades=tuple(shades))
