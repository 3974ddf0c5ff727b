"""The part of a report about like thermocouples: the tubes of a bank, or those in a bed."""

import math
from collections.abc import Sequence

from edge.records.labels import is_shut, listed, why_unused
from edge.report.digest import Thing
from edge.report.markup import Content, number, table, tag
from edge.report.strip import Sensor, strip_plot

_MOST_ROWS = 24  # A longer table is folded away, and its head is printed.
_HEAD = 12
_MOST_RANKED = 5
_MOST_CAUSES = 6


def bank_section(tubes: Sequence[Thing], limit: float | None, noun: str) -> Content:
    """Every tube against its limit and its peers, the hottest first."""
    sensors = [
        _sensor(tube, "station", "wall_temperature", "wall_deviation", "thermocouple_fault")
        for tube in tubes
    ]
    margins = {one.name: _margin(limit, one.peak) for one in sensors}
    for at, tube in enumerate(tubes):
        # What it read while it was shut counts as its highest only if that was over the limit.
        if (margins[sensors[at].name] or 0) >= 0:
            peak = tube.hottest_in_service
            sensors[at] = sensors[at]._replace(peak=peak if math.isfinite(peak) else None)
    lives = {tube.last["station"]: tube.last.get("life_used") for tube in tubes}
    ranked = sorted(sensors, key=lambda one: -(one.peak or 0))
    columns = {
        ("At the end", "°C"): [one.temperature for one in ranked],
        ("Margin to limit", "K"): [_margin(limit, one.temperature) for one in ranked],
        ("Departure from peers", "K"): [one.deviation for one in ranked],
        ("Highest", "°C"): [one.peak for one in ranked],
        ("Least margin", "K"): [margins[one.name] for one in ranked],
        ("Creep life used", "%"): [_percent(lives[one.name]) for one in ranked],
    }
    return [
        tag("p", "", _hottest(ranked, limit, noun, any(x.shut for x in tubes)), _most_worn(lives)),
        _faults(tubes, sensors),
        strip_plot(f"Wall temperature of each {noun}, °C", sensors, limit),
        _table(noun.capitalize(), ranked, columns),
    ]


def bed_section(thermocouples: Sequence[Thing]) -> Content:
    """Every thermocouple of the bed against the others."""
    sensors = [
        _sensor(one, "channel", "temperature", "deviation", "fault") for one in thermocouples
    ]
    if not sensors:
        return None
    columns = {
        ("At the end", "°C"): [one.temperature for one in sensors],
        ("Departure from peers", "K"): [one.deviation for one in sensors],
        ("Mean of the period", "°C"): [one.mean("temperature") for one in thermocouples],
    }
    return [
        tag("h3", "", "Bed thermocouples"),
        _faults(thermocouples, sensors),
        strip_plot("Temperature of each thermocouple, °C", sensors, None),
        _table("Thermocouple", sensors, columns),
    ]


def _sensor(thing: Thing, key: str, temperature: str, deviation: str, fault: str) -> Sensor:
    last, course = thing.last, thing.courses.get(temperature)
    peak = course.highest if course else None
    shut = is_shut(last)
    if last.get(fault):
        return Sensor(last[key], None, peak, None, True, shut)
    return Sensor(last[key], last[temperature], peak, last.get(deviation), False, shut)


def _margin(limit: float | None, temperature: float | None) -> float | None:
    return None if limit is None or temperature is None else limit - temperature


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _hottest(ranked: Sequence[Sensor], limit: float | None, noun: str, some_shut: bool) -> str:
    name, peak = ranked[0].name, ranked[0].peak
    if peak is None:
        return f"No {noun}{' in service' * some_shut} gave a temperature. "
    which = " in service" * (some_shut and (limit is None or peak <= limit))
    text = f"The hottest {noun}{which} was {name}, at {peak:.0f} °C"
    if limit is None:
        return f"{text}. "
    text += f", {abs(limit - peak):.0f} K {'over' if peak > limit else 'below'} the limit. "
    if over := sum(one.peak is not None and one.peak > limit for one in ranked):
        text += f"{over} of {len(ranked)} {noun}s passed the limit. "
    return text


def _faults(things: Sequence[Thing], sensors: Sequence[Sensor]) -> Content:
    by_reason: dict[str, list[str]] = {}
    for thing, sensor in zip(things, sensors, strict=True):
        if sensor.temperature is None:
            by_reason.setdefault(thing.last["reason"] or "no reading", []).append(sensor.name)
    if not by_reason:
        return tag("p", "", "Every thermocouple was in use at the end.")
    unused = [name for names in by_reason.values() for name in names]
    causes = [why_unused(names, reason) for reason, names in by_reason.items()][:_MOST_CAUSES]
    return [
        tag("p", "", f"Not in use at the end: {listed(unused)}."),
        *(tag("p", "note", cause) for cause in causes),
    ]


def _most_worn(lives: dict[str, float | None]) -> str:
    known = sorted(((life, name) for name, life in lives.items() if life), reverse=True)
    worn = [f"{name} ({number(100 * life)}\u00a0%)" for life, name in known[:_MOST_RANKED]]
    return f"Most creep life has been used by {', '.join(worn)}." if worn else ""


def _table(
    corner: str, sensors: Sequence[Sensor], columns: dict[tuple[str, str], list[float | None]]
) -> Content:
    columns = {head: cells for head, cells in columns.items() if any(x is not None for x in cells)}
    heads = [corner, *([name, tag("small", "", unit)] for name, unit in columns)]
    # Temperatures get one decimal, and shares as many as the largest of them needs.
    likes = [
        max(filter(None, x), default=1) if unit == "%" else 10 for (_, unit), x in columns.items()
    ]
    rows = [
        [one.name + " (faulty)" * one.fault + " (shut)" * one.shut, *map(number, cells, likes)]
        for one, *cells in zip(sensors, *columns.values(), strict=True)
    ]
    if len(rows) <= _MOST_ROWS:
        return table(heads, rows, "figures")
    summary = tag("summary", "", f"The other {len(rows) - _HEAD}")
    rest = tag("details", "", summary, table(heads, rows[_HEAD:], "figures"))
    return [table(heads, rows[:_HEAD], "figures"), rest]
