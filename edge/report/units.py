"""The part of a report about one unit: its operating point, its surfaces and its pressures."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from edge.alarms.wording import shown_time
from edge.config import Config
from edge.config.limits import Bounds
from edge.config.plant.bank import tubes_of
from edge.config.plant.surfaces import Surface
from edge.config.quantities import Channel
from edge.records import KINDS, ZERO_CELSIUS, Record
from edge.records.labels import TONNES_AN_HOUR, label, leak_in_words
from edge.report.axes import time_axis
from edge.report.bank import Levels, bank_section, bed_section, outage_table
from edge.report.course import course
from edge.report.digest import Digest
from edge.report.fouling import fouling_in_words
from edge.report.markup import Content, number, table, tag
from edge.report.plots import Band, Line, line_plot, polar_plot
from edge.report.thing import Thing

_RESISTANCE, _WALL = "fouling_resistance", "wall_temperature"
_MOST_SHUT_ROWS = 24
_UNIT_FIELDS = ("temperature", "velocity", "solids_velocity", "umf")
_TAP_FIELDS = ("mean", "std", "dominant_frequency")
_HEAT_FIELDS = ("h", "h_uncertainty", "h_expected")
_SURFACE_FIELDS = (*_HEAT_FIELDS, "contact_fraction", "bubble_frequency", _RESISTANCE, _WALL)
_PLOTTED = ("h", "contact_fraction", "fouling_resistance", "wall_temperature")
_COMPARED = {
    "h": {"h_expected": "dashed", "h_model": "dotted"},
    "contact_fraction": {"contact_fraction_model": "dotted"},
    "velocity": {"umf": "dashed"},
}
_COOLANT = {
    "mass_flow": ("flow, t/h", TONNES_AN_HOUR),
    "steam_flow": ("steam flow, t/h", TONNES_AN_HOUR),
    "volume_flow": ("flow, m³/h", 3600.0),
    "temperature": ("temperature, °C", 1.0),
    "inlet_temperature": ("inlet temperature, °C", 1.0),
    "outlet_temperature": ("outlet temperature, °C", 1.0),
}

_Value = Callable[[Thing, str], float | None]


def coolant_inputs(surface: Surface) -> Iterator[tuple[str, float, Channel]]:
    """The title, the factor and the channel of each plot of a surface's coolants."""
    coolants = {f"{name}: coolant": x.coolant for name, x in surface.stations.items()}
    coolants.pop("coolant: coolant", None)
    for name, coolant in ({"Coolant": surface.coolant} | coolants).items():
        for key, (title, factor) in _COOLANT.items():
            if isinstance(channel := getattr(coolant, key, None), Channel):
                yield f"{name} {title}", factor, channel


def _last(thing: Thing, name: str) -> float | None:
    return thing.last.get(name)


def _heats(station: Thing) -> bool:
    return (station.mean("duty") or 0) < 0


def _title(station: Thing) -> str:
    name: str = station.last["station"]
    return "heating fluid" if name == "coolant" and _heats(station) else name


def _unit_of(thing: Thing, name: str) -> str:
    return KINDS[thing.last["kind"]].field[name].unit


def _titled(thing: Thing, name: str) -> str:
    return ", ".join(filter(None, (label(name), _unit_of(thing, name))))


def _figures(title: str, rows: dict[str, Thing], names: Sequence[str], value: _Value) -> Content:
    """A table with a column for each field that some row knows."""
    things = list(rows.values())
    names = [name for name in names if any(value(thing, name) is not None for thing in things)]
    if not names:
        return None
    heads = [[label(name), tag("small", "", _unit_of(things[0], name))] for name in names]
    # A clean station's resistance is only noise, and gets no more decimals than the others.
    like = {_RESISTANCE: max(abs(value(thing, _RESISTANCE) or 0) for thing in things)}
    body = (
        [row, *(number(value(thing, name), like.get(name)) for name in names)]
        for row, thing in rows.items()
    )
    return table([title, *heads], body, "figures")


class UnitSection:
    """Tables and plots of one unit."""

    def __init__(self, config: Config, digest: Digest, unit: Thing) -> None:
        self._config, self._digest, self._unit = config, digest, unit
        self._name: str = unit.last["unit"]
        self._about = config.descriptions
        self._across = time_axis(digest.start, digest.end)
        self._shut: dict[str, list[Band]] = {}
        # Within one window the last record already describes all of the period.
        self._is_long = digest.end - digest.start > config.analysis.window

    def html(self) -> Content:
        """All of it."""
        taps = {tap.last["tap"]: tap for tap in self._digest.find("pressure", unit=self._name)}
        thermocouples = self._digest.find("thermocouple", unit=self._name)
        pace = "velocity" if self._unit.seconds("velocity") else "solids_velocity"
        return [
            tag("h2", "", f"Unit {self._name}"),
            self._tables({self._name: self._unit}, _UNIT_FIELDS),
            self._trend(self._unit, pace),
            self._trend(self._unit, "temperature") if thermocouples else None,
            bed_section(thermocouples, self._about),
            self._water_balance(),
            self._plain_limits(),
            map(self._surface, self._digest.find("surface", unit=self._name)),
            tag("h3", "", "Pressure") if taps else None,
            self._tables(taps, _TAP_FIELDS),
            [self._trend(taps[tap], name, f"{tap}: ") for tap in taps for name in _TAP_FIELDS],
        ]

    def _water_balance(self) -> Content:
        settings = self._config.units.get(self._name)
        if not (settings and settings.water_balance):
            return None
        leak = leak_in_words(self._unit.last) or "not known"
        return [
            tag("h3", "", "Water balance"),
            tag("p", "", f"Leak at the end: {leak}."),
            self._trend(self._unit, "leak_flow", shown=("Leak, t/h", TONNES_AN_HOUR)),
        ]

    def _plain_limits(self) -> Content:
        """Each channel that has some, in the unit that the plant logs it in."""
        own: dict[str, dict[str, Bounds]] = {}
        for name, bounds in self._config.bounds.items():
            if bounds.unit == self._name:
                own.setdefault(self._config.limits[name].channel.name, {})[name] = bounds
        plots = [
            self._against_limits(thing, limits)
            for channel, limits in own.items()
            for thing in self._digest.find("channel", channel=channel)
        ]
        return [tag("h3", "", "Limits"), plots] if plots else None

    def _against_limits(self, thing: Thing, limits: dict[str, Bounds]) -> Content:
        first, channel = next(iter(limits.values())), thing.last["channel"]
        (factor, zero), ends = first.line, (self._digest.start, self._digest.end)
        offset = (first.scale.kept.zero - zero) / factor
        lines = [
            course(
                "Mean",
                thing,
                "value",
                "bold",
                width=self._digest.width,
                factor=1 / factor,
                offset=offset,
            )
        ]
        lines += [
            Line(f"{name}: {side}", [(time, getattr(bounds, side)) for time in ends], "limit")
            for name, bounds in limits.items()
            for side in bounds.kept
        ]
        bands = [
            Band(alarm["component"], alarm["raised_at"], one.end or ends[1], alarm["priority"])
            for one in self._digest.occurrences()
            if (alarm := one.first)["alarm"] == "limit" and alarm["channel"] == channel
        ]
        title = ", ".join(filter(None, (channel, first.scale.label)))
        return line_plot(title, lines, self._across, from_zero=False, bands=bands)

    def _heat(self, station: Thing) -> Content:
        """The duty, in the direction in which it mostly flowed."""
        way, factor = ("to", -1e-3) if _heats(station) else ("from", 1e-3)
        name, shown = station.last["station"], (f"Heat {way} the bed, kW", factor)
        return self._trend(station, "duty", f"{name}: " * (name != "coolant"), shown=shown)

    def _tables(self, rows: dict[str, Thing], names: Sequence[str]) -> Content:
        return [
            _figures("At the end", rows, names, _last),
            _figures("Mean of the period", rows, names, Thing.mean) if self._is_long else None,
        ]

    def _surface(self, whole: Thing) -> Content:
        name = whole.last["surface"]
        stations = self._digest.find("station", unit=self._name, surface=name)
        settings, self._shut[name] = self._settings(whole), _shut_times(whole, stations)
        noun = "wall point" if getattr(settings, "shape", None) == "wall" else "tube"
        in_bank = set(tubes_of(settings) if settings else ())
        tubes = [one for one in stations if one.last["station"] in in_bank]
        levels = Levels(settings)
        walls = [x for x in stations if tubes or levels.too_hot(x) is not None]
        walls = [x for x in walls if x.last["station"] != "coolant"]
        stations = [one for one in stations if one.last["station"] not in in_bank]
        around = [station for station in stations if station.last["angle"] is not None]
        rows = {
            _title(one) + (f", {one.last['angle']:g}°" if one in around else "") + one.state: one
            # A bank's only other station is mostly its coolant, which repeats the whole surface.
            for one in (stations if len(stations) > 1 or not tubes else ())
        }
        # The surface's own wall temperature is that of a dry spare, if it has one.
        spared = any(one.shut for one in tubes)
        fields = [x for x in _SURFACE_FIELDS if not (spared and x == _WALL)]
        hottest = [max(tubes, key=lambda one: one.hottest_in_service)] if spared else []
        return [
            tag("h3", "", f"Surface {name}{whole.state}"),
            bank_section(tubes, levels, noun, self._about) if tubes else None,
            outage_table(self._digest, walls, levels, noun if tubes else "station", self._about),
            self._shut_table(self._shut[name]),
            self._tables(rows | {"Whole surface": whole}, fields),
            tag("p", "", _against_the_model(whole, self._is_long)),
            tag("p", "", fouling_in_words(whole.last, _share_judged(stations), "counting")),
            tag("p", "", _cost_of_the_deposit(whole)),
            tag("div", "pair", (self._polar(around, field) for field in _PLOTTED if around)),
            [self._trend(whole, field, stations=stations, also=hottest) for field in _PLOTTED],
            self._trend(whole, "duty_lost", shown=("Heat lost to the deposit, kW", 1e-3)),
            map(self._heat, stations),
            [
                self._trend(thing, "value", shown=(title, factor), within=whole)
                for title, factor, channel in (coolant_inputs(settings) if settings else ())
                for thing in self._digest.find("channel", channel=channel.name)
            ],
        ]

    def _shut_table(self, shut: Sequence[Band]) -> Content:
        ends = {self._digest.start: "the start", self._digest.end: "the end"}
        rows = [
            [x.name, *(ends.get(at) or shown_time(at) for at in (x.start, x.end))] for x in shut
        ]
        left_out = len(rows) - _MOST_SHUT_ROWS
        return [
            table(["Shut", "From", "To"], rows[-_MOST_SHUT_ROWS:]) if rows else None,
            tag("p", "note", f"The {left_out} earliest are not listed.") if left_out > 0 else None,
        ]

    def _polar(self, stations: list[Thing], name: str) -> Content:
        def line(title: str, field: str, value: _Value, css: str) -> Line:
            return Line(title, [(one.last["angle"], value(one, field)) for one in stations], css)

        if name == _RESISTANCE:  # It can be negative, which a radius cannot show.
            return None
        lines = [line("At the end", name, _last, "bold")]
        if self._is_long:
            lines.append(line("Mean", name, Thing.mean, "faint"))
        if name == "h":
            lines.append(line("Expected", "h_expected", _last, "dashed"))
        return polar_plot(_titled(stations[0], name), lines)

    def _trend(
        self,
        thing: Thing,
        name: str,
        prefix: str = "",
        stations: Sequence[Thing] = (),
        also: Sequence[Thing] = (),
        shown: tuple[str, float] | None = None,
        within: Thing | None = None,
    ) -> Content:
        """Several `stations` get a line each, and those in `also` always do.

        `shown` is a title and a factor, for a field that is not drawn in its own unit.
        A channel is shaded with the alarms of the surface that it is `within`.
        """
        title, factor = shown or (_titled(thing, name), 1.0)
        place = (within or thing).last.get("surface", "")
        start, end = self._digest.start, self._digest.end
        line = partial(course, width=self._digest.width, factor=factor)
        whole = "Hottest wall" if name == _WALL else "Whole surface" if stations else "Mean"
        lines = [line(whole, thing, name, "bold")]
        lines += [line(label(x), thing, x, css) for x, css in _COMPARED.get(name, {}).items()]
        for index, station in enumerate([*(stations if len(stations) > 1 else ()), *also]):
            lines.append(line(station.last["station"], station, name, "")._replace(series=index))
        for text, limit in self._limits(thing, name).items() if lines[0].points else ():
            lines.append(Line(text, [(start, limit), (end, limit)], "limit"))
        bands = [
            Band(label(alarm["alarm"]), alarm["raised_at"], one.end or end, alarm["priority"])
            for one in self._digest.occurrences()
            if (alarm := one.first)["unit"] == self._name
            and alarm["surface"] in (None, place)
            and alarm["alarm"] != "limit"
            and not self._is_one_of_many_sensors(alarm)
        ]
        bands += [
            Band("Cleaned", note["cleaned_at"], note["cleaned_at"], "cleaned")
            for note in self._digest.notes
            if note["event"] == "cleaned"
            and name in ("h", _RESISTANCE)
            and (note["unit"], note["surface"]) == (self._name, place)
        ]
        bands += [
            band._replace(name=f"Shut: {band.name}")
            for band in self._shut.get(place, ())
            # A spare that was never opened would shade every plot throughout.
            if (band.start, band.end) != (start, end)
        ]
        from_zero = name != "mean" and not title.endswith("°C")
        return line_plot(prefix + title, lines, self._across, from_zero=from_zero, bands=bands)

    def _is_one_of_many_sensors(self, alarm: Record) -> bool:
        """Some thermocouple of a plant is always dead, and would shade every plot throughout."""
        unit = self._config.units.get(self._name)
        if alarm["alarm"] != "sensor_fault" or unit is None:
            return False
        surface = unit.surfaces.get(alarm["surface"])
        in_bank = surface is not None and alarm["station"] in surface.bank
        return in_bank or alarm["channel"] in [channel.name for channel in unit.thermocouples]

    def _settings(self, thing: Thing) -> Surface | None:
        """History may hold surfaces that the config no longer has."""
        unit = self._config.units.get(self._name)
        return unit.surfaces.get(thing.last.get("surface", "")) if unit else None

    def _limits(self, thing: Thing, name: str) -> dict[str, float]:
        """The level lines of a plot, by their names."""
        surface = self._settings(thing)
        if surface and name == _RESISTANCE and surface.fouling_limit:
            return {"Limit": surface.fouling_limit}
        if not (surface and name == _WALL and surface.lowest_limit):
            return {}
        low, high = surface.lowest_limit - ZERO_CELSIUS, np.nanmax(surface.limits) - ZERO_CELSIUS
        return {"Limit": low} if low == high else {"Lowest limit": low, "Highest limit": high}


def _shut_times(whole: Thing, stations: Sequence[Thing]) -> list[Band]:
    """In order of time. Where the whole surface was shut, its stations are not named too."""
    bands = [Band("Whole surface", *span, "shut") for span in whole.shut]
    bands += [
        Band(one.last["station"], *span, "shut")
        for one in stations
        for span in one.shut
        if span not in whole.shut
    ]
    return sorted(bands, key=lambda band: band.start)


def _share_judged(stations: Sequence[Thing]) -> float | None:
    """Of the period's time with an h. None where there was none, or nothing was ever judged."""
    judged, measured = (sum(one.seconds(name) for one in stations) for name in (_RESISTANCE, "h"))
    return min(judged / measured, 1.0) if judged and measured else None


def _cost_of_the_deposit(whole: Thing) -> str | None:
    if (mean := whole.mean("duty_lost")) is None:
        return None
    known = whole.seconds("duty_lost")
    kwh = mean * known / 3.6e6
    energy = f"{number(kwh / 1000)} MWh" if abs(kwh) >= 1000 else f"{number(kwh)} kWh"
    return (
        f"The deposit cost {number(mean / 1000)} kW of heat on average, and {energy} in all. "
        f"That was known for {100 * known / whole.seconds():.0f} % of the recorded time."
    )


def _against_the_model(whole: Thing, on_average: bool) -> str:
    value: _Value = Thing.mean if on_average else _last
    measured, model = value(whole, "h"), value(whole, "h_model")
    if not model:
        return "No design model gave a value."
    opening = "On average, the" if on_average else "The"
    text = f"{opening} design model ({whole.last['model']}) gives {number(model)} W/m²K."
    if measured is not None:
        text += f" The measured {number(measured)} W/m²K is {measured / model:.2f} times that."
        if measured < model:
            text += " A clean surface can be below its model, so that alone shows no deposit."
    if (valid := whole.mean("in_range")) is not None and valid < 1:
        text += f" The model was outside its valid range for {1 - valid:.0%} of the time"
        text += f": {whole.last['range_reason']}." if whole.last.get("range_reason") else "."
    return text
