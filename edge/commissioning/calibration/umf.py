"""Minimum fluidization: where the packed bed's rising pressure drop meets the plateau."""

import math

import numpy as np
from scipy.optimize import brute

from edge.commissioning.calibration.distributor import flow_meter
from edge.commissioning.calibration.fitting import LARGEST_ERROR, Fit, Settings, rounded
from edge.commissioning.calibration.trial import (
    Calibration,
    Path,
    Trial,
    UndeterminedError,
    operating_inputs,
)
from edge.config.plant.units import Unit
from edge.errors import InputError
from edge.measurement.bed import BedMeter
from edge.measurement.conditions import read_conditions
from edge.records import ZERO_CELSIUS
from edge.samples import Array
from models.properties import ATMOSPHERE

_FEWEST_SETTINGS = 3
_FEWEST_FOR_A_CURVE = 5
_LEAST_OVERSHOOT = 1.2
"""The ramp must go on to this many times Umf, and down to this far below the plateau."""
_TRIED_KNEES = 100
_MOST_PLATEAU_TILT = 0.2
_MOST_SCATTER = 0.15
_NEAR_ATMOSPHERIC = 0.15


def fit_umf(trial: Trial) -> list[Calibration]:
    path, unit = trial.the_unit()
    if not unit.measures_drop:
        raise InputError("the unit needs `pressure_drop`, or taps that span the bed.")
    meter = flow_meter(unit)
    pressures = [unit.pressure_drop] if unit.pressure_drop else [*unit.taps.values()]
    inputs = [*pressures, unit.freeboard_pressure, meter]
    bed, rows = BedMeter(trial.config, path[1]), [np.empty((0, 4))]
    for steps in trial.batches(inputs + operating_inputs(unit) * bool(unit.flow_key)):
        now = read_conditions(unit, steps.mean)
        flow = now.velocity if unit.flow_key else steps.mean(meter)
        columns = flow, bed.drop(steps, now), now.temperature, now.pressure
        rows.append(np.column_stack(columns)[~steps.between_samples])
    table = np.concatenate(rows)
    ramp, which = _falling_part(table[np.isfinite(table[:, :2]).all(axis=1)])
    settings = Settings.of((flow, drop) for flow, drop in ramp[:, :2])
    knee = _knee(settings)
    plateau = _plateau(settings, knee)
    quality = [
        f"The fluidized pressure drop is {rounded(plateau)} Pa, from {which}.",
        knee.quality("Pa"),
    ]
    tables: dict[Path, dict[str, object]] = {path: {"fluidized_pressure_drop": plateau}}
    if unit.flow_key is None:
        return [Calibration([*quality, "Umf needs the unit's velocity or a flow meter."], tables)]
    _check_packed_side(settings, knee, plateau)
    quality.append(f"Umf is {knee.coefficient(0, 'm/s')}.")
    if unit.particles is None:
        quality.append("To use it, add a `particles` table with diameter, density and this `umf`.")
    else:
        state = _where_measured(unit, ramp)
        tables[*path, "particles"] = {"umf": float(knee.coefficients[0]), **state}
        if not state and unit.particles.umf_temperature is not None:
            quality.append("Take out umf_temperature, which does not belong to this Umf.")
    return [Calibration(quality, tables)]


def _falling_part(table: Array) -> tuple[Array, str]:
    """A rising flow overshoots as it loosens the bed, so Umf is read with the flow falling."""
    if len(table):
        flow = table[:, 0]
        falling = table[int(flow.argmax()) :]
        reaches_down = falling[:, 0].min() <= flow.min() + np.ptp(flow) / 4
        if reaches_down and len(Settings.of(falling[:, :2])) >= 2 * _FEWEST_FOR_A_CURVE:
            return falling, "the falling part of the ramp"
    return table, "all flows"


def _knee(settings: Settings) -> Fit:
    """Its coefficients are the flow at the knee, the plateau, and the packed side's shape."""
    x = settings.x
    if len(settings) < 2 * _FEWEST_SETTINGS or np.ptp(x) < np.abs(x).max() / 3:
        raise UndeterminedError(
            f"the flow only goes from {x[0]:.3g} to {x[-1]:.3g}, in {len(settings)} settings. "
            "Lower it slowly from a bubbling bed to rest, or in ten or more steps."
        )

    def fit_at(flow: float) -> Fit:
        short = np.maximum(flow - x, 0)
        terms = [np.ones(len(x)), -short, short**2]
        if (short > 0).sum() >= _FEWEST_FOR_A_CURVE:
            # Ergun's curve steepens with the flow. One that flattens is a rounded knee.
            curved = Fit.linear(terms, settings.y, settings.weight)
            _, slope, bend = curved.coefficients
            if 0 < 2 * bend * short.max() <= slope:
                return curved
        return Fit.linear(terms[:2], settings.y, settings.weight)

    def drop(flow: float, level: float, slope: float, bend: float = 0.0) -> Array:
        short: Array = np.maximum(flow - x, 0)
        return level - slope * short + bend * short**2

    # Each setting that the knee passes leaves a local minimum, so the fit starts from a search.
    span = (x[0] + np.ptp(x) / _TRIED_KNEES, x[-1])
    flow = float(brute(lambda at: fit_at(at.item()).scatter, [span], Ns=_TRIED_KNEES, finish=None))
    return Fit.of(drop, [flow, *fit_at(flow).coefficients], settings.y, settings.weight)


def _plateau(settings: Settings, knee: Fit) -> float:
    flow, level = knee.coefficients[:2]
    x, drop = settings.x[settings.x > flow], settings.y[settings.x > flow]
    if len(x) >= _FEWEST_SETTINGS and x[-1] >= _LEAST_OVERSHOOT * flow and level > 0:
        tilt = abs(np.polyfit(x, drop, 1)[0]) * np.ptp(x) / level
        if tilt <= _MOST_PLATEAU_TILT * min(np.ptp(x) / abs(x[-1]) * 2, 1) and (
            knee.scatter <= _MOST_SCATTER * level
        ):
            return float(np.median(drop))
    raise UndeterminedError(
        "the pressure drop reaches no plateau. Go on to a higher flow; or, if the transmitter "
        "also spans the distributor, run `calibrate distributor` first."
    )


def _check_packed_side(settings: Settings, knee: Fit, plateau: float) -> None:
    flow = knee.coefficients[0]
    packed = settings.y[settings.x < flow]
    vague = not knee.errors[0] <= LARGEST_ERROR * flow
    if len(packed) < _FEWEST_SETTINGS or packed.min() * _LEAST_OVERSHOOT > plateau or vague:
        raise UndeterminedError(
            f"the plateau is {rounded(plateau)} Pa, but too few flows lie clearly below it to "
            "place Umf. Lower the flow further, and more slowly."
        )


def _where_measured(unit: Unit, ramp: Array) -> dict[str, float]:
    """With its temperature, Umf can follow the bed's, but only from atmospheric pressure."""
    temperature, pressure = np.median(ramp[:, 2:], axis=0)
    if unit.kind != "liquid" and not abs(pressure / ATMOSPHERE - 1) < _NEAR_ATMOSPHERIC:
        return {}
    known = math.isfinite(temperature)
    return {"umf_temperature": round(float(temperature) - ZERO_CELSIUS, 1)} if known else {}
