"""The plot of like sensors side by side, such as the tubes of a bank."""

import math
import re
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

from edge.report.axes import Axis, value_axis
from edge.report.markup import Markup, tag
from edge.report.plots import LEFT, RIGHT, WIDTH, figure, height_in, level_lines

_TEMPERATURES, _DEPARTURES = (8, 150), (184, 250)  # The top and the bottom of each panel.
_LEAST_RANGE = 10.0  # In kelvin, so that noise does not look like an event.
_CHARACTER_WIDTH = 7
_LONGEST_LABEL = 12


class Sensor(NamedTuple):
    """One column, at the end of the period. Only `peak` is over all of it."""

    name: str
    temperature: float | None
    peak: float | None
    deviation: float | None
    fault: bool
    shut: bool = False
    limit: float | None = None


def strip_plot(title: str, sensors: Sequence[Sensor]) -> Markup | None:
    """Temperatures against the limit, and departures from the peers below them."""
    # A shut tube does not set the scale, unless none is in service. Over the limit, its peak does.
    scaled = [one.temperature for one in sensors if not one.shut or all(x.shut for x in sensors)]
    known = [x for x in (*scaled, *(one.peak for one in sensors)) if x is not None]
    if not known:
        return None
    column = (RIGHT - LEFT) / len(sensors)
    places = [LEFT + column * (index + 0.5) for index in range(len(sensors))]
    parts = _temperatures(sensors, places, column, known)
    departures = _departures(sensors, places, column)
    bottom = (_DEPARTURES if departures else _TEMPERATURES)[1]
    names = [
        tag("text", "", label, x=places[index], y=bottom + 16)
        for index, label in _labels([one.name for one in sensors], column)
    ]
    keys = ["● At the end", "— Highest", *(["✕ Faulty"] * any(one.fault for one in sensors))]
    keys += ["⧓ Shut"] * any(one.shut for one in sensors)
    legend = [tag("span", "", key) for key in keys]
    return figure(title, legend, f"0 0 {WIDTH} {bottom + 24}", parts, departures, names)


def _temperatures(
    sensors: Sequence[Sensor],
    places: list[float],
    column: float,
    known: list[float],
) -> list[Markup]:
    known = [*known, *(one.limit for one in sensors if one.limit is not None)]
    axis = value_axis(min(known) - _LEAST_RANGE / 2, max(known) + _LEAST_RANGE / 2, "")
    parts, radius = [*level_lines(axis, _TEMPERATURES)], min(max(column / 2.4, 1.2), 4.0)
    y = partial(height_in, axis, _TEMPERATURES)

    def css(shape: str, value: float) -> str:
        return f"{shape} high" if one.limit is not None and value > one.limit else shape

    # Neighbours that have the same limit share one line.
    right, named = float(LEFT), None
    for limit, alike in groupby(one.limit for one in sensors):
        left, right = right, right + column * len(list(alike))
        if limit is not None:
            parts.append(tag("path", "line limit", d=f"M{left:g} {y(limit):.1f}H{right:g}"))
            named = tag("text", "named", "Limit", x=RIGHT + 3, y=y(limit) + 4)
    parts += [named] if named else []
    for x, one in zip(places, sensors, strict=True):
        if one.peak is not None:
            dash = f"M{x - 1.4 * radius:.1f} {y(one.peak):.1f}h{2.8 * radius:.1f}"
            parts.append(tag("path", css("peak", one.peak), d=dash))
        if one.fault:
            cross = f"M{x - 4:.1f} {_TEMPERATURES[1] - 11}l8 8m0-8l-8 8"
            parts.append(tag("path", "faulty", d=cross))
        elif one.shut:
            value = -math.inf if one.temperature is None else one.temperature
            at = y(value) if axis.low <= value <= axis.high else _TEMPERATURES[1] - 7
            valve = f"M{x - 5:.1f} {at - 4:.1f}v8l10-8v8z"
            parts.append(tag("path", css("valve", value), d=valve))
        elif one.temperature is not None:
            dot = css("dot", one.temperature)
            parts.append(tag("circle", dot, cx=x, cy=y(one.temperature), r=radius))
    return parts


def _departures(sensors: Sequence[Sensor], places: list[float], column: float) -> list[Markup]:
    known = [
        (x, d) for x, one in zip(places, sensors, strict=True) if (d := one.deviation) is not None
    ]
    if not known:
        return []
    reach = _LEAST_RANGE * max(math.ceil(max(abs(d) for _, d in known) / _LEAST_RANGE), 1)
    axis = Axis(-reach, reach, "", [(-reach, f"−{reach:g}"), (0, "0"), (reach, f"+{reach:g}")])
    parts, width = [*level_lines(axis, _DEPARTURES)], min(0.7 * column, 22.0)
    parts.append(tag("text", "named", "Departure from peers, K", x=LEFT, y=_DEPARTURES[0] - 7))
    for x, deviation in known:
        top, bottom = sorted(height_in(axis, _DEPARTURES, value) for value in (0, deviation))
        parts.append(tag("rect", "dot", x=x - width / 2, y=top, width=width, height=bottom - top))
    return parts


def _labels(names: list[str], column: float) -> list[tuple[int, str]]:
    """As many names as fit. Where they are numbered, the numbers alone may stand for them."""

    def room(labels: list[str]) -> int:
        return (max(map(len, labels)) + 1) * _CHARACTER_WIDTH

    labels = names
    if room(names) > column:
        labels = [x if len(x) <= _LONGEST_LABEL else f"…{x[1 - _LONGEST_LABEL :]}" for x in names]
        if len({re.sub(r"\d+", "0", name) for name in names}) == 1:
            numbers = zip(*(re.findall(r"\d+", name) for name in names), strict=True)
            labels = next((list(x) for x in numbers if len(set(x)) == len(names)), labels)
    every = next((n for n in (1, 2, 5, 10, 20, 50) if n * column >= room(labels)), 100)
    return list(enumerate(labels))[every - 1 :: every]
