"""Plots as inline SVG, which prints sharply and opens where scripts are blocked."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

from edge.report.axes import Axis, value_axis
from edge.report.markup import Content, Markup, tag

WIDTH, LEFT, RIGHT, _TOP, _BELOW = 760, 68, 730, 8, 26
_WALL, _FULL = 34.0, 118.0
_DEGREES_PER_POINT = 3
_ROWS_OF_NAMES = 3
# An axis that does not start at zero spans at least this share, lest noise look like an event.
_LEAST_RANGE = 0.04
# On a black-and-white printer these tell the lines apart. Each is drawn from its own centre.
_SYMBOLS = (
    "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0z",
    "m-2.7-2.7h5.4v5.4h-5.4z",
    "m0-4l3.7 6.5h-7.4z",
    "m0-4l3.5 4l-3.5 4l-3.5-4z",
    "m0 4l3.7-6.5h-7.4z",
    "m-1-4h2v3h3v2h-3v3h-2v-3h-3v-2h3z",
)
_SYMBOLS_PER_LINE = 6
_SHADES = {"range": "□ Lowest to highest", "spread": "■ 95 % band"}

Points = Sequence[tuple[float, float | None]]


class Line(NamedTuple):
    """A named curve, broken wherever a value is None. `css` is its class in the style sheet."""

    name: str
    points: Points
    css: str
    series: int | None = None
    """Its number among several of a kind, which gives it a colour and a symbol."""
    shades: tuple[tuple[str, Sequence[tuple[float, float, float] | None]], ...] = ()
    """Areas around it: a class, and each place with its two bounds. None breaks an area."""


class Band(NamedTuple):
    """A shaded span behind the curves."""

    name: str
    start: float
    end: float
    css: str


def line_plot(
    title: str,
    lines: Sequence[Line],
    across: Axis,
    *,
    from_zero: bool,
    bands: Sequence[Band] = (),
    height: int = 190,
) -> Markup | None:
    """Curves over one axis, or None if nothing is known."""
    lines, values = _known(lines)
    if not values:
        return None
    values += [y for line in lines for _, area in line.shades for x in area if x for y in x[1:]]
    low, high = min(values), max(values)
    room = max(_LEAST_RANGE * abs(high) - (high - low), 0) / 2
    up = value_axis(*((min(low, 0), max(high, 0)) if from_zero else (low - room, high + room)), "")
    bottom = height - _BELOW

    def x(value: float) -> float:
        return LEFT + (RIGHT - LEFT) * min(max(across.share(value), 0.0), 1.0)

    y = partial(height_in, up, (_TOP, bottom))
    parts, names, free = [], [], [0.0] * _ROWS_OF_NAMES
    for band in bands:
        left, width = x(band.start), max(x(band.end) - x(band.start), 1.0)
        parts.append(
            tag("rect", f"band {band.css}", x=left, y=_TOP, width=width, height=bottom - _TOP)
        )
        start = min(left + 3, RIGHT - 90.0)
        if (row := next((n for n, end in enumerate(free) if start >= end), None)) is not None:
            names.append(tag("text", "named", band.name, x=start, y=bottom - 5 - 14 * row))
            free[row] = start + 120
    parts += level_lines(up, (_TOP, bottom))
    for value, text in across.ticks:
        parts.append(tag("path", "grid", d=f"M{x(value):.1f} {_TOP}V{bottom + 4}"))
        parts.append(tag("text", "", f"{text} {across.title}".strip(), x=x(value), y=bottom + 18))
    for line in reversed(lines):
        for css, area in line.shades:
            for run in (list(filter(None, run)) for known, run in groupby(area, bool) if known):
                outline = [(x(at), y(top)) for at, _, top in run]
                outline += [(x(at), y(foot)) for at, foot, _ in reversed(run)]
                parts.append(tag("path", css, d=_path(outline)))
        placed = [None if v is None else (x(at), y(v)) for at, v in line.points]
        parts.append(_drawn(line, placed))
    return _figure(title, lines, f"0 0 {WIDTH} {height}", parts + names)


def polar_plot(title: str, lines: Sequence[Line]) -> Markup | None:
    """Values around a tube, by angle from the bottom. One side alone is mirrored to the other."""
    lines, values = _known(lines)
    if not values:
        return None
    out = value_axis(0, max(values), "")

    def at(angle: float, value: float, beyond: float = 0) -> tuple[float, float]:
        radius = _WALL + (_FULL - _WALL) * max(out.share(value), 0) + beyond
        return radius * math.sin(math.radians(angle)), radius * math.cos(math.radians(angle))

    parts = [tag("circle", "grid", r=at(0, value)[1]) for value, _ in out.ticks]
    for angle in dict.fromkeys(angle for line in lines for angle, _ in line.points):
        parts.append(tag("path", "grid", d=_path([at(angle, 0), at(angle, out.high, 4)])))
        x, y = at(angle, out.high, 19)
        parts.append(tag("text", "", f"{angle:g}°", x=x, y=y + 4))
    parts.append(tag("circle", "wall", r=_WALL - 3))
    for line in reversed(lines):
        ring = [None if v is None else at(angle, v) for angle, v in _around(line.points)]
        parts.append(tag("path", f"line {line.css}", d=_path(ring)))
    dots = [at(angle, value) for angle, value in lines[0].points if value is not None]
    parts += [tag("circle", "dot", cx=x, cy=y, r=3) for x, y in dots]
    for value, text in out.ticks[:0:-2]:
        x, y = at(292, value)
        parts.append(tag("text", "halo", text, x=x, y=y + 4))
    if len(dots) > 1 and _is_one_sided(lines[0].points):
        parts.append(tag("text", "", "mirrored", x=-125, y=125))
    return _figure(title, lines, "-170 -150 340 300", parts)


def height_in(axis: Axis, panel: tuple[int, int], value: float) -> float:
    """Where a value lies between the top and the bottom of a panel."""
    top, bottom = panel
    return bottom - (bottom - top) * axis.share(value)


def level_lines(axis: Axis, panel: tuple[int, int]) -> Iterator[Markup]:
    """A line across the panel at each tick, with its text."""
    for value, text in axis.ticks:
        y = height_in(axis, panel, value)
        yield tag("path", "grid", d=f"M{LEFT} {y:.1f}H{RIGHT}")
        yield tag("text", "end", text, x=LEFT - 6, y=y + 4)


def figure(title: str, keys: Content, box: str, *parts: Content) -> Markup:
    """A drawing under its title and its legend."""
    drawing = tag("svg", "plot", parts, viewBox=box, role="img", aria_label=title)
    return tag("figure", "", tag("figcaption", "", tag("b", "", title), keys), drawing)


def _is_one_sided(stations: Points) -> bool:
    angles = [angle % 360 for angle, _ in stations]
    return max(angles) <= 180 or all(angle >= 180 for angle in angles if angle)


def _around(stations: Points) -> Points:
    """Points once around the tube, joined by arcs except beside a station that is unknown."""
    known = {angle % 360: value for angle, value in stations}
    if _is_one_sided(stations):
        known |= {-angle % 360: value for angle, value in known.items()}
    knots = sorted(known.items())
    points: list[tuple[float, float | None]] = []
    for (start, first), (end, last) in pairwise([*knots, (knots[0][0] + 360, knots[0][1])]):
        if first is None or last is None or len(stations) == 1:
            points.append((start, None))
            continue
        steps = math.ceil((end - start) / _DEGREES_PER_POINT)
        shares = (n / steps for n in range(steps + 1))
        points += [(start + (end - start) * t, first + (last - first) * t) for t in shares]
    return points


def _known(lines: Sequence[Line]) -> tuple[list[Line], list[float]]:
    drawn = [line for line in lines if any(value is not None for _, value in line.points)]
    return drawn, [value for line in drawn for _, value in line.points if value is not None]


def _path(points: Sequence[tuple[float, float] | None]) -> str:
    """Each run ends in a stroke of no length, so that a lone point shows as a dot."""
    runs = (filter(None, run) for is_known, run in groupby(points, bool) if is_known)
    return "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in run) + "h0" for run in runs)


def _drawn(line: Line, points: Sequence[tuple[float, float] | None]) -> Markup:
    stroke = tag("path", f"line {line.css}", d=_path(points))
    if line.series is None:
        return stroke
    style, known = line.series % len(_SYMBOLS), [point for point in points if point]
    marked = known[1 :: max(len(known) // _SYMBOLS_PER_LINE, 2)]
    symbols = "".join(f"M{x:.1f} {y:.1f}{_SYMBOLS[style]}" for x, y in marked if line.name)
    return tag("g", f"series-{style}", stroke, tag("path", "symbol", d=symbols))


def _figure(title: str, lines: Sequence[Line], box: str, parts: list[Markup]) -> Markup:
    sample = [(1.0, 5.0), (11.0, 5.0), (21.0, 5.0)]
    keys = [tag("span", "", tag("svg", "", _drawn(x, sample)), x.name) for x in lines if x.name]
    keys += [tag("span", "", _SHADES[css]) for css, _ in lines[0].shades]
    # A model's line must not pass for a measured one where that is missing.
    keyed = len(keys) > 1 or lines[0].css != "bold"
    return figure(title, keys if keyed else None, box, parts)
