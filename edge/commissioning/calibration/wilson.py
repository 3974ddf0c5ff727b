"""The Wilson plot: with the bed held steady, 1/U = 1/h + R_wall + C/W^0.8."""

import numpy as np

from edge.commissioning.calibration.fitting import LARGEST_ERROR, Fit, Settings
from edge.commissioning.calibration.trial import (
    Calibration,
    Trial,
    UndeterminedError,
    operating_inputs,
)
from edge.conditioning.step import Step
from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Input
from edge.errors import InputError
from edge.measurement.conditions import read_conditions
from edge.measurement.coolant import read_stream, wall_resistance
from models import calorimetry

_FEWEST_SETTINGS = 3
_LEAST_FLOW_RATIO = 1.5
_MOST_BED_FLOW_RATIO = 1.2
# In W/m²K: several times what any bed has given.
_MOST_H_IN_GAS, _MOST_H_IN_LIQUID = 5e3, 5e4
_DISTINCT = 3.0
"""A temperature difference must be this many times the thermometers' error."""


def fit_wilson(trial: Trial) -> list[Calibration]:
    unit = trial.the_unit()[1]
    (path, station), *others = trial.stations(lambda s: s.coolant, "a metered coolant").items()
    if others:
        raise InputError("there are several coolants: say which with --surface or --station.")
    surface, coolant = unit.surfaces[path[3]], station.coolant
    assert coolant
    if coolant.changes_phase:
        what = "condensing steam" if coolant.condensing else "an evaporator"
        raise InputError(f"{what} has no Wilson plot, since its inside h depends on the heat flux.")
    if unit.temperature is None:
        raise InputError("the unit needs its `temperature`.")
    steps = trial.steps([coolant, unit.temperature])
    settings = Settings.of(_point(step, coolant, surface, unit.temperature) for step in steps)
    _require_a_steady_bed(trial, unit)
    flow = settings.x
    flows = f"flows from {flow[0]:.3g} to {flow[-1]:.3g} kg/s"
    if len(flow) < _FEWEST_SETTINGS or flow[-1] < _LEAST_FLOW_RATIO * flow[0]:
        raise UndeterminedError(
            f"the recordings have coolant {flows}. With the bed held steady, record "
            f"{_FEWEST_SETTINGS} or more flows, the highest {_LEAST_FLOW_RATIO:g} times the lowest."
        )
    inside = np.asarray(calorimetry.wilson_resistance(1.0, flow))
    fit = Fit.linear([inside, np.ones(len(flow))], settings.y, settings.weight)
    constant, rest = fit.coefficients.tolist()
    outside = rest - wall_resistance(surface)
    if fit.errors[0] > LARGEST_ERROR * constant or fit.errors[1] > outside:
        raise UndeterminedError(
            f"the points do not lie on a Wilson line: C is {fit.coefficient(0)}, and the bed's "
            f"resistance {fit.with_interval(outside, fit.errors[1], 'm²K/W')}. Hold the bed's "
            "velocity and temperature steady, and let each flow settle."
        )
    if 1 / outside > (_MOST_H_IN_LIQUID if unit.kind == "liquid" else _MOST_H_IN_GAS):
        raise UndeterminedError(
            f"the bed's h comes out at {1 / outside:.0f} W/m²K, for coolant {flows}. "
            "Check the units of that flow and of the area."
        )
    quality = [
        f"C is {fit.coefficient(0)}, for {flows}. {fit.quality('m²K/W')}",
        f"The bed's h was {fit.with_interval(1 / outside, fit.errors[1] / outside**2, 'W/m²K')}.",
    ]
    if coolant.inside_coefficient is not None:
        quality.append("Take out inside_coefficient, which this replaces.")
    table = path[:4] if coolant is surface.coolant else path
    return [Calibration(quality, {(*table, "coolant"): {"wilson_constant": constant}})]


def _require_a_steady_bed(trial: Trial, unit: Unit) -> None:
    """An h that rises along with the coolant's flow makes a straight line too, but a wrong one."""
    if not (unit.flow_is_metered and trial.holds(inputs := operating_inputs(unit))):
        return
    velocities = [read_conditions(unit, step.mean).velocity for step in trial.steps(inputs)]
    if known := [velocity for velocity in velocities if not np.isnan(velocity)]:
        low, high = np.quantile(known, [0.1, 0.9])
        if high > _MOST_BED_FLOW_RATIO * low:
            raise UndeterminedError(
                f"the bed's own flow goes from {low:.3g} to {high:.3g} m/s. "
                "Hold it steady while the coolant's is changed."
            )


def _point(
    step: Step, coolant: Coolant, surface: Surface, bed_temperature: Input
) -> tuple[float | None, float | None]:
    """The flow, and the overall resistance."""
    stream, bed = read_stream(coolant, surface, step.mean), step.mean(bed_temperature)
    if bed is None:
        return None, None
    closest = min(abs(stream.outlet - stream.inlet), abs(stream.outlet - bed))
    overall = stream.overall_coefficient(bed)
    if not overall > 0 or closest <= _DISTINCT * coolant.temperature_uncertainty:
        return None, None
    return stream.mass_flow, 1 / overall
