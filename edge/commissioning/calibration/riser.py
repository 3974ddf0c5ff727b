"""Molodtsof and Muzyka's a and b: h/hg = (1 + MC)²/(1 + a·MC + b·(MC)²)."""

from collections.abc import Iterator

import numpy as np

from edge.baselines import Baselines, Place
from edge.commissioning.calibration.fitting import LARGEST_ERROR, Fit, Settings
from edge.commissioning.calibration.trial import (
    Calibration,
    Trial,
    UndeterminedError,
    operating_inputs,
)
from edge.config.plant.surfaces import ColumnWall
from edge.config.plant.units import RiserUnit
from edge.errors import InputError
from edge.measurement.conditions import read_conditions
from edge.measurement.station import StationMeter
from edge.prediction import OperatingPoint
from edge.prediction.requirements import missing_keys
from models import riser

_PAPERS_CONSTANTS = 3.54, 0.034
_MODEL = "molodtsof-muzyka"
_FEWEST_SETTINGS = 4
_LEAST_LOADING_RATIO = 2.0
_MOST_SCATTER = 0.15
# Below this the solids carry too little of the heat for a or b to show in h.
_LEAST_LOADING = 0.1


def fit_riser(trial: Trial) -> list[Calibration]:
    unit = trial.the_unit()[1]
    if not isinstance(unit, RiserUnit):
        raise InputError(f"a and b belong to a riser, and this unit is of kind {unit.kind}.")
    path, _ = trial.the_surface(lambda surface: isinstance(surface, ColumnWall), "wall")
    if keys := missing_keys(unit, path[3], _MODEL):
        raise InputError(f"the model needs {', '.join(keys)} in the config.")
    settings = Settings.of(_points(trial, unit, path[1], path[3]))
    loading, gain = settings.x, settings.y
    loadings = f"M·C from {loading[0]:.3g} to {loading[-1]:.3g}"
    if len(settings) < _FEWEST_SETTINGS or loading[-1] < _LEAST_LOADING_RATIO * loading[0]:
        raise UndeterminedError(
            f"the recordings have {loadings}. Record {_FEWEST_SETTINGS} or more solids fluxes, "
            "the highest at least twice the lowest."
        )
    # Each residual is a relative error in h. A negative b would make h infinite at some flux.
    fit = Fit.of(
        lambda a, b: np.asarray(riser.molodtsof_muzyka(1.0, loading, a, b) / gain),
        _PAPERS_CONSTANTS,
        np.ones(len(gain)),
        settings.weight,
        bounds=(0, np.inf),
    )
    (a, b), scatter = fit.coefficients.round(9).tolist(), fit.scatter
    found = f"a is {fit.coefficient(0)} and b {fit.with_interval(b, fit.errors[1])}"
    if fit.errors[0] > LARGEST_ERROR * a or not scatter <= _MOST_SCATTER:
        raise UndeterminedError(
            f"the model does not fit: {found}, and it misses h by {scatter:.0%}. "
            "Let each flux settle, or choose another `model` for this wall."
        )
    quality = f"{found}, for {loadings}. {len(settings)} settings, scatter {scatter:.1%} of h."
    return [Calibration([quality], {path: {"a": a, "b": b}})]


def _points(trial: Trial, unit: RiserUnit, name: str, wall: str) -> Iterator[tuple[float, float]]:
    """M·C, and the measured h less radiation over that of the gas alone."""
    stations = trial.stations(lambda station: station.measures_h, "a measured h")
    stations = {path: station for path, station in stations.items() if path[3] == wall}
    analysis = trial.config.analysis
    config = trial.config.model_copy(
        update={"analysis": analysis.model_copy(update={"window": analysis.step})}
    )
    baselines = Baselines(config, None)
    meters = [StationMeter(config, Place(name, wall, path[5]), baselines) for path in stations]
    inputs = [*operating_inputs(unit), unit.solids_flux, unit.solids_flow, *stations.values()]
    for steps in trial.batches([*inputs, unit.surfaces[wall].surface_temperature]):
        now = read_conditions(unit, steps.mean)
        for meter in meters:
            with np.errstate(all="ignore"):
                sampled = [meter.sample(step) for step in steps] if meter.has_waveforms else []
                heat = meter.update(steps, now, sampled).heat
            assert heat and unit.particles
            model = OperatingPoint(unit, now).design(wall, heat.wall_temperature, _MODEL).details
            particles = unit.particles.at(now.temperature)
            loading = np.asarray(
                riser.capacity_ratio(now.fluid, particles, now.velocity, now.solids_flux)
            )
            ratio = (heat.h - model["h_radiation_model"]) / model["h_fluid_model"]
            usable = (loading > _LEAST_LOADING) & (ratio > 0) & ~steps.between_samples
            yield from zip(loading[usable].tolist(), ratio[usable].tolist(), strict=True)
