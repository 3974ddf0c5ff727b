"""A wall's two levels, its limit and its warning, and the words for a wall that is over one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from edge.baselines import Place
from edge.config.plant.surfaces import Surface, lowest
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Need
from edge.diagnosis.finding import AlarmKey, Present
from edge.diagnosis.wording import where
from edge.prediction.capabilities import missing_for_wall, unless
from edge.quality.wall_guard import Overheat
from edge.records import ZERO_CELSIUS
from edge.samples import Array

# This many kelvin over the limit is twice as severe as just over it.
_WORSE = 20.0


class Level(NamedTuple):
    alarm: str
    noun: str
    warns: bool

    def of(self, surface: Surface) -> Array:
        """By station, and last for the wall between them."""
        return surface.warnings if self.warns else surface.limits

    def surfaces(self, unit: Unit) -> list[str]:
        """Those that have it anywhere."""
        return [name for name, surface in unit.surfaces.items() if lowest(self.of(surface))]

    def needs(self, unit: Unit) -> Iterator[Need]:
        for name, surface in unit.surfaces.items():
            missing = unless(lowest(self.of(surface)), f"wall_{self.noun}")
            yield Need(missing or missing_for_wall(unit, name), name)


LIMIT, WARNING = Level("hot_spot", "limit", False), Level("wall_warning", "warning", True)


class WallPoint(NamedTuple):
    temperature: float
    angle: float | None
    station: str | None
    measured: bool


class WallWords:
    """The finding on one surface, as far as it needs no other measurement."""

    def __init__(self, level: Level, name: str, unit: Unit, surface: str) -> None:
        self.key, self._noun = AlarmKey(level.alarm, name, surface), level.noun
        self._place, self._surface = Place(name, surface), unit.surfaces[surface]
        places = [*self._surface.stations, None]
        self.levels = dict(zip(places, level.of(self._surface).tolist(), strict=True))
        """By station, and under None for the wall between them."""
        self.limits = dict(zip(places, self._surface.limits.tolist(), strict=True))

    def furthest(self, hot: Mapping[str, Overheat]) -> WallPoint:
        """The tube that is furthest over its own level."""
        station = max(hot, key=lambda name: hot[name].temperature - self.levels[name])
        angle = self._surface.stations[station].angle
        return WallPoint(hot[station].temperature, angle, station, True)

    def measured(self, hot: Mapping[str, Overheat]) -> Present:
        point = self.furthest(hot)
        found, others = self.over(point, hot[str(point.station)].is_bound), ""
        if len({self.levels[name] for name in hot}) > 1:
            others = f" Of {len(hot)} that are over their {self._noun}s, it is the furthest over."
        elif len(hot) > 1:
            others = f" It is the hottest of {len(hot)} that are over it."
        return replace(found, message=found.message + others, stations=tuple(hot))

    def over(self, point: WallPoint, is_bound: bool = False) -> Present:
        level, limit = self.levels[point.station], self.limits[point.station]
        there = where(self._place._replace(station=point.station), point.angle)
        if point.station is None:
            there += f" at {point.angle:.0f}°"
        reading = f"{_celsius(point.temperature)}{' or more' * is_bound}"
        origin = "Its thermocouple is at the top of its range." if is_bound else _origin(point)
        # If a wall gets much hotter than its warning, its limit gives the next call.
        has_more = limit > level
        return Present(
            self.key,
            f"The wall of {there} is at {reading}, over its {self._noun} of {_celsius(level)}.",
            f"{origin} Its limit is {_celsius(limit)}." if has_more else origin,
            "Lower the heat load on the wall, and check that the solids there are moving.",
            severity=None if has_more else 1 + (point.temperature - level) / _WORSE,
        )


def _celsius(kelvin: float) -> str:
    return f"{kelvin - ZERO_CELSIUS:.0f} °C"


def _origin(point: WallPoint) -> str:
    if point.measured:
        return "Measured by its thermocouple."
    if point.angle is None:
        return "That is its mean, computed from the coolant, so parts of it are hotter."
    return "Computed from the measured h and conduction around the wall."
