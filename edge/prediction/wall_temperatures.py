"""A surface's wall temperatures: by thermocouple, or else as computed from h."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.config.plant.surfaces import Surface
from edge.measurement.stage import Measurements
from edge.memory import Trailing
from edge.prediction.wall import WallProfile, wall_profile
from edge.samples import Array, Mask


class Wall(NamedTuple):
    """By step. What is unknown is NaN."""

    points: Array
    """Also by station, and last the hottest point between the stations."""
    between: Array
    """The angle of that point."""
    hottest: Array
    angle: Array
    station: np.ndarray
    """Its name, or an empty text if the hottest point lies between the stations."""
    is_read: Mask
    spread: Array
    cycling: Array
    cooled: Mask
    """Whether the bed is known to heat the wall."""

    @property
    def temperatures(self) -> Array:
        """Also by station."""
        return self.points[:, :-1]


class WallEstimator:
    def __init__(self, name: str, surface: Surface, window: float) -> None:
        self._name, self._surface, self._window = name, surface, window
        self._stations = np.array([*surface.stations, ""], object)
        self._angles = np.array([*(x.angle for x in surface.stations.values()), None], float)
        has_any = any(x.wall_thermometer for x in surface.stations.values())
        self._unwatched = np.array(
            [
                not (has_any if x == "coolant" else y.wall_thermometer)
                for x, y in surface.stations.items()
            ],
            bool,
        )
        self._extremes = Trailing(window, np.fmax), Trailing(window, np.fmin)

    def update(self, steps: Steps, measured: Measurements) -> Wall:
        read, bed = measured.thermocouples[self._name], measured.conditions.temperature
        # A last column stands for the hottest point between the stations.
        read = np.column_stack((read, np.full(len(steps), np.nan)))
        points, has_read = read.copy(), ~np.all(np.isnan(read), axis=1)
        by_coolant = np.zeros(len(steps), bool)
        for name, found in measured.stations[self._name].items():
            station = self._surface.stations[name]
            if (
                found.heat
                and station.coolant
                and station.angle is None
                and not station.wall_temperature
            ):
                points[:, self._surface.positions[name]] = mean = (
                    found.heat.wall_temperature + 0 * bed
                )
                by_coolant |= ~np.isnan(mean)
        between, coolest, cooled = np.full((3, len(steps)), np.nan)
        for step, profile in self._profiles(measured):
            mirrored = np.minimum(self._angles, 360 - self._angles)
            there = mirrored if max(profile.angles) <= 180 else self._angles
            computed = np.isnan(read[step]) & ~np.isnan(there)
            points[step, computed] = np.interp(there[computed], *profile[:2])
            cooled[step] = profile.cooled
            if not has_read[step]:
                points[step, -1] = profile.temperatures.max()
                coolest[step] = profile.temperatures.min()
                between[step] = profile.angles[profile.temperatures.argmax()]
        # A shut tube that no thermocouple watches soon has the bed's temperature.
        shut = measured.service.shut(self._name) & np.ones(len(self._unwatched), bool)
        points[:, :-1] = np.where(shut & self._unwatched, bed[:, None], points[:, :-1])
        at, each = np.fmax(points, 0).argmax(axis=1), np.arange(len(steps))
        hottest, is_read = points[each, at], ~np.isnan(read[each, at])
        at = np.where(np.isnan(hottest), -1, at)
        # A bank's thermocouples sit at its hot end, so the mean from its coolant is left out.
        of_wall = np.where(has_read[:, None], read, points) if self._surface.bank else points
        warmest = hottest
        if shut.any():  # A dry tube is at the bed's temperature, which is no spread of the others.
            of_wall = np.where(np.pad(shut, ((0, 0), (0, 1))), np.nan, of_wall)
            warmest = np.where(shut.any(axis=1), np.fmax.reduce(of_wall, axis=1), hottest)
        coolest = np.fmin(np.fmin.reduce(of_wall, axis=1), coolest)
        temperatures, cycling = points[:, :-1], hottest * np.nan
        if self._window >= 1.5 * steps.nominal:
            high, low = (extreme.add(steps, temperatures) for extreme in self._extremes)
            cycling = np.fmax.reduce(high - low, axis=1, initial=0.0) + 0 * hottest
        return Wall(
            points,
            between,
            hottest,
            np.where(self._stations[at] == "", between, self._angles[at]),
            self._stations[at],
            is_read,
            np.where((~np.isnan(points)).sum(axis=1) > 1, warmest - coolest, np.nan),
            cycling,
            np.where(np.isnan(cooled), by_coolant & ~is_read & (hottest < bed), cooled == 1),
        )

    def _profiles(self, measured: Measurements) -> Iterator[tuple[int, WallProfile]]:
        stations, now = measured.stations[self._name].values(), measured.conditions
        heated = [(x.angle, x.heat.recent_h) for x in stations if x.heat and x.angle is not None]
        if not heated or self._surface.wall is None:
            return
        angles, h = [angle for angle, _ in heated], np.column_stack([h for _, h in heated])
        duty, bed = now.duties[self._name], now.temperature
        for step in np.flatnonzero((h > 0).all(axis=1) & ~np.isnan(bed)).tolist():
            if profile := wall_profile(self._surface, duty, angles, h[step], bed[step], step):
                yield step, profile
