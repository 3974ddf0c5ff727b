"""The part of a report about like thermocouples: the tubes of a bank, or those in a bed."""

import math
from collections.abc import Mapping, Sequence

from edge.alarms.wording import shown_time
from edge.config.plant.surfaces import Surface
from edge.measurement.inputs import finite
from edge.records import ZERO_CELSIUS, Record, outage
from edge.records.labels import explained, is_shut, label, listed, why_unused
from edge.report.digest import Digest
from edge.report.markup import Content, number, table, tag
from edge.report.strip import Sensor, strip_plot
from edge.report.thing import Thing
from edge.text import stopwatch

_MOST_ROWS, _HEAD = 24, 12  # Of a longer list, the sound tubes after its head are folded away.
_MOST_CAUSES = 6
_ORDER = ("time_over_limit", "is_over", "time_over_warning")
_SHOWN_UNITS = {"°C": "°C", "K": "K", "s": "h:min:s", "": "%"}
_COLUMNS = (
    *(x for x in outage.COLUMNS if x.name != "time_watched"),
    outage.Column("in_service", "Peak in service", "°C"),
    outage.Column("last", "At the end", "°C"),
    outage.Column("alarms", "Alarms", "text"),
)


class Levels:
    """A surface's limits and warnings in °C. History may hold stations that it no longer has."""

    def __init__(self, surface: Surface | None) -> None:
        self._positions = surface.positions if surface else {}
        self._limits = surface.limits if surface else [math.nan]
        self._warnings = surface.warnings if surface else [math.nan]

    def limit(self, thing: Thing) -> float | None:
        """Of a station, or of the surface itself."""
        return finite(self._limits[self._at(thing)] - ZERO_CELSIUS)

    def too_hot(self, thing: Thing) -> float | None:
        """The warning, or else the limit."""
        warning = finite(self._warnings[self._at(thing)] - ZERO_CELSIUS)
        return self.limit(thing) if warning is None else warning

    def _at(self, thing: Thing) -> int:
        return self._positions.get(thing.last.get("station", ""), -1)


def bank_section(
    tubes: Sequence[Thing], levels: Levels, noun: str, about: Mapping[str, str]
) -> Content:
    """Every tube against its limit and its peers."""
    fields = "station", "wall_temperature", "wall_deviation", "thermocouple_fault"
    sensors = [_sensor(x, *fields, levels.limit(x)) for x in tubes]
    ranked = sorted(sensors, key=lambda one: -(one.peak or 0))
    return [
        tag("p", "", explained(_hottest(ranked, noun, any(x.shut for x in tubes)), about)),
        _faults(tubes, sensors, about),
        strip_plot(f"Wall temperature of each {noun}, °C", sensors),
    ]


def outage_table(
    digest: Digest, tubes: Sequence[Thing], levels: Levels, noun: str, about: Mapping[str, str]
) -> Content:
    """What each tube has gone through, the worst first."""
    known = {tuple(map(row.get, outage.PLACE)): row for row in digest.outages.rows()}
    ranked, any_shut = [], any(tube.shut for tube in tubes)
    for tube in tubes:
        if row := known.pop(place := tuple(map(tube.last.get, outage.PLACE)), None):
            fault, peak = bool(tube.last["thermocouple_fault"]), tube.hottest_in_service
            row["name"] = _named(row["station"], " (faulty)" * fault + tube.state, about)
            row["last"] = None if fault else tube.last["wall_temperature"]
            row["in_service"] = peak if any_shut and math.isfinite(peak) else None
            row["alarms"] = ", ".join(map(label, sorted(digest.alarms_at[place]))) or None
            # History from an earlier release has peaks, but no time over the limit.
            row["is_over"] = _is_over(row["peak"], levels.too_hot(tube))
            row["rank"] = (*(row[x] or 0 for x in _ORDER), peak)
            ranked.append(row)
    ranked.sort(key=lambda row: row["rank"], reverse=True)
    shown, folded = list[Record](), list[Record]()
    for rank, row in enumerate(ranked):
        matters = rank < _HEAD or any(map(row.get, (*_ORDER, "alarms", "time_faulty")))
        (shown if matters or len(ranked) <= _MOST_ROWS else folded).append(row)
    columns = [x for x in _COLUMNS if any(row[x.name] is not None for row in ranked)]
    heads = [[x.label, tag("small", "", _SHOWN_UNITS.get(x.unit))] for x in columns]

    def listing(rows: list[Record]) -> Content:
        body = ([row["name"], *(_cell(row[x.name], x.unit) for x in columns)] for row in rows)
        return table([noun.capitalize(), *heads], body, "figures outage") if rows else None

    rest = f"The other {len(folded)} were never too hot, and had no alarm and no faulty sensor."
    folder = tag("details", "", tag("summary", "", rest), listing(folded)) if folded else None
    return [listing(shown), folder]


def bed_section(thermocouples: Sequence[Thing], about: Mapping[str, str]) -> Content:
    """Every thermocouple of the bed against the others."""
    sensors = [_sensor(x, "channel", "temperature", "deviation", "fault") for x in thermocouples]
    if not sensors:
        return None
    columns = {"At the end": "°C", "Departure from peers": "K", "Mean of the period": "°C"}
    rows = (
        [_named(one.name, " (faulty)" * one.fault, about)]
        + [number(x, 10) for x in (one.temperature, one.deviation, thing.mean("temperature"))]
        for one, thing in zip(sensors, thermocouples, strict=True)
    )
    heads = ([name, tag("small", "", unit)] for name, unit in columns.items())
    return [
        tag("h3", "", "Bed thermocouples"),
        _faults(thermocouples, sensors, about),
        strip_plot("Temperature of each thermocouple, °C", sensors),
        table(["Thermocouple", *heads], rows, "figures"),
    ]


def _named(name: str, state: str, about: Mapping[str, str]) -> Content:
    return [name + state, tag("p", "note", about[name]) if name in about else None]


def _cell(value: float | str | None, unit: str) -> str:
    if value is None or isinstance(value, str):
        return value or "–"
    if unit == "s":
        return stopwatch(value)
    return (
        shown_time(value) if unit == "time" else number(value, 10) if unit else number(100 * value)
    )


def _is_over(peak: float | None, limit: float | None) -> bool:
    return peak is not None and limit is not None and peak > limit


def _sensor(
    thing: Thing, key: str, temperature: str, deviation: str, fault: str, limit: float | None = None
) -> Sensor:
    last, peak, shut = thing.last, thing.highest(temperature), is_shut(thing.last)
    # What a tube read while it was shut counts as its highest only if that was over the limit.
    if thing.shut and not _is_over(peak, limit):
        peak = thing.hottest_in_service if math.isfinite(thing.hottest_in_service) else None
    if last[fault]:
        return Sensor(last[key], None, peak, None, True, shut, limit)
    return Sensor(last[key], last[temperature], peak, last[deviation], False, shut, limit)


def _hottest(ranked: Sequence[Sensor], noun: str, some_shut: bool) -> str:
    name, peak, limit = ranked[0].name, ranked[0].peak, ranked[0].limit
    if peak is None:
        return f"No {noun}{' in service' * some_shut} gave a temperature."
    which = " in service" * (some_shut and not _is_over(peak, limit))
    text = f"The hottest {noun}{which} was {name}, at {peak:.0f} °C"
    text += "." if limit is None else f", {_against(peak - limit)} the limit."
    excess = {x.name: x.peak - x.limit for x in ranked if x.peak and x.limit is not None}
    if (least := max(excess, key=excess.__getitem__, default=name)) != name:
        text += f" The least margin was that of {least}, {_against(excess[least])} its limit."
    if over := sum(x > 0 for x in excess.values()):
        text += f" {over} of {len(ranked)} {noun}s passed the limit."
    return text


def _against(excess: float) -> str:
    return f"{abs(excess):.0f} K {'over' if excess > 0 else 'below'}"


def _faults(
    things: Sequence[Thing], sensors: Sequence[Sensor], about: Mapping[str, str]
) -> Content:
    by_reason: dict[str, list[str]] = {}
    for thing, sensor in zip(things, sensors, strict=True):
        if sensor.temperature is None:
            by_reason.setdefault(thing.last["reason"] or "no reading", []).append(sensor.name)
    if not by_reason:
        return tag("p", "", "Every thermocouple was in use at the end.")
    unused = [name for names in by_reason.values() for name in names]
    causes = [why_unused(names, reason) for reason, names in by_reason.items()][:_MOST_CAUSES]
    return [
        tag("p", "", explained(f"Not in use at the end: {listed(unused)}.", about)),
        *(tag("p", "note", cause) for cause in causes),
    ]
