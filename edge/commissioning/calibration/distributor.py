"""The distributor's pressure drop against the flow, from an empty column."""

import numpy as np

from edge.commissioning.calibration.fitting import Fit, Settings
from edge.commissioning.calibration.trial import (
    Calibration,
    Trial,
    UndeterminedError,
    operating_inputs,
)
from edge.config.plant.units import Unit
from edge.config.quantities import Channel
from edge.errors import InputError
from edge.measurement.conditions import read_conditions
from edge.measurement.inputs import finite

_FEWEST_SETTINGS = 4
# A plate's curve is smooth. The knee of a bed that was left in the column is not.
_MOST_SCATTER = 0.02
# What is left at no flow may be a transmitter's offset, up to this share or this many pascals.
_MOST_OFFSET, _USUAL_OFFSET = 0.2, 100.0


def flow_meter(unit: Unit) -> Channel | None:
    """The channel that the distributor's curve is drawn against; None stands for the velocity."""
    meter = unit.distributor.flow if unit.distributor else None
    if meter is None and unit.flow_key is None:
        raise InputError("the unit needs a velocity or a flow meter, or else `distributor.flow`.")
    return meter


def fit_distributor(trial: Trial) -> list[Calibration]:
    path, unit = trial.the_unit()
    if unit.pressure_drop is None:
        raise InputError(
            "the unit needs `pressure_drop`, the transmitter across distributor and bed."
        )
    meter = flow_meter(unit)
    settings = Settings.of(
        (
            step.mean(meter) if meter else finite(read_conditions(unit, step.mean).velocity),
            step.mean(unit.pressure_drop),
        )
        for step in trial.steps(
            [unit.pressure_drop, *([meter] if meter else operating_inputs(unit))]
        )
    )
    x, drop = settings.x, settings.y
    flows = f"{meter.name if meter else 'velocity'} from {x[0]:.3g} to {x[-1]:.3g}"
    if len(settings) < _FEWEST_SETTINGS or np.ptp(x) < np.abs(x).max() / 2:
        raise UndeterminedError(
            f"the recordings have {flows}. Record the empty column at {_FEWEST_SETTINGS} or more "
            "flows, from the highest in use down to less than half of it."
        )
    fit = Fit.linear([np.ones(len(x)), x, x**2], drop, settings.weight)
    if drop[-1] <= drop[0] or fit.scatter > _MOST_SCATTER * np.ptp(drop):
        raise UndeterminedError(
            f"the pressure drop does not rise smoothly with the flow. {fit.quality('Pa')} "
            "Was the column empty, and each flow steady?"
        )
    if (offset := fit.coefficients[0]) > max(_MOST_OFFSET * drop.max(), _USUAL_OFFSET):
        raise UndeterminedError(
            f"the fitted curve gives {offset:.0f} Pa at zero flow, where it should give 0. "
            "Record with the column empty, and the transmitter zeroed."
        )
    quality = [f"The distributor's curve, for {flows}. {fit.quality('Pa')}"]
    return [Calibration(quality, {(*path, "distributor"): {"curve": fit.coefficients.tolist()}})]
