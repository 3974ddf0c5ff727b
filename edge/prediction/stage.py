"""Everything that the models say of one unit over a batch of steps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.derived import mean
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.plant.surfaces import Surface
from edge.measurement.inputs import either
from edge.measurement.stage import Measurements
from edge.memory import TrailingMean
from edge.prediction.exposure import Exposed, Exposure
from edge.prediction.point import Design, OperatingPoint
from edge.prediction.wall_temperatures import Wall, WallEstimator
from edge.quality.verdict import Verdicts
from edge.quality.wall_guard import Guarded
from edge.samples import Array


class LocalH(NamedTuple):
    """The model of one station, fed with the contact that is measured there, if it is.

    Where it is not, both values are for the window's conditions.
    """

    step: Array
    window: Array


class Predictions(NamedTuple):
    """The mappings are by surface."""

    window_point: OperatingPoint
    """The model that stands beside a measurement is for the same window as the measurement."""
    surfaces: Mapping[str, Design]
    stations: Mapping[str, Mapping[str, LocalH]]
    """Those that measure h."""
    walls: Mapping[str, Wall]
    exposed: Mapping[str, Exposed]


class Predictor:
    def __init__(self, config: Config, name: str, baselines: Baselines) -> None:
        self._unit, window = config.units[name], config.analysis.window
        surfaces = self._unit.surfaces.items()
        self._walls = {name: WallEstimator(name, surface, window) for name, surface in surfaces}
        self._models = {name: _Models(name, surface, window) for name, surface in surfaces}
        self.exposures = {key: Exposure(config, Place(name, key), baselines) for key, _ in surfaces}

    def predict(
        self,
        steps: Steps,
        measured: Measurements,
        guarded: Mapping[str, Mapping[int, Guarded]],
        verdicts: Verdicts,
    ) -> Predictions:
        point = OperatingPoint(self._unit, measured.conditions, measured.bed)
        window_point = OperatingPoint(self._unit, measured.window_conditions, measured.bed)
        models = self._models.items()
        surfaces = {name: x.whole(measured, window_point) for name, x in models}
        stations = {name: x.stations(steps, measured, point, window_point) for name, x in models}
        walls = {name: wall.update(steps, measured) for name, wall in self._walls.items()}
        exposed = {
            name: exposure.update(
                steps,
                walls[name].temperatures,
                ~np.isnan(measured.thermocouples[name]),
                guarded.get(name, {}),
                verdicts,
            )
            for name, exposure in self.exposures.items()
        }
        return Predictions(window_point, surfaces, stations, walls, exposed)


class _Models:
    """Of one surface as a whole, and of its stations that measure h."""

    def __init__(self, name: str, surface: Surface, window: float) -> None:
        self._name, self._positions = name, surface.positions
        gauged = [key for key, station in surface.stations.items() if station.measures_h]
        self._means = {key: TrailingMean(window) for key in gauged}

    def whole(self, measured: Measurements, point: OperatingPoint) -> Design:
        """At the surface's mean temperature where that is known, for the gas film and radiation."""
        walls = measured.thermocouples[self._name].copy()
        for name, station in measured.stations[self._name].items():
            if station.heat:
                at = self._positions[name]
                walls[:, at] = either(walls[:, at], station.heat.wall_temperature)
        shut = measured.service.shut(self._name)
        return point.design(self._name, mean(np.where(shut, np.nan, walls)))

    def stations(
        self,
        steps: Steps,
        measured: Measurements,
        point: OperatingPoint,
        over_window: OperatingPoint,
    ) -> dict[str, LocalH]:
        found = {}
        for name, window_mean in self._means.items():
            station = measured.stations[self._name][name]
            wall = station.heat.wall_temperature if station.heat else None
            if station.contacts:
                share, time = station.contact("step_fraction"), station.contact("step_time")
                h = point.local(self._name, station.angle, share, time, wall) + 0 * share
                found[name] = LocalH(h, window_mean.add(steps, h))
            else:
                h = over_window.local(self._name, station.angle, None, None, wall) + np.zeros(
                    len(steps)
                )
                found[name] = LocalH(h, h)
        return found
