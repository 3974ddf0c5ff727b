"""A heater's loss: with the bed at rest, P = C·(T_surface − T_block)."""

from functools import partial

import numpy as np

from edge.commissioning.calibration.fitting import LARGEST_ERROR, Fit, Settings
from edge.commissioning.calibration.trial import (
    Calibration,
    Path,
    Trial,
    UndeterminedError,
    each_alone,
    operating_inputs,
)
from edge.conditioning.step import Step
from edge.config.plant.heaters import FilmHeater, Heater, PowerHeater, VoltageHeater
from edge.config.plant.units import Unit
from edge.config.quantities import TEMPERATURE, Channel, Input
from edge.measurement.conditions import read_conditions
from edge.records import ZERO_CELSIUS

_LEAST_SPAN = 5.0
"""Kelvin: ten times what a thermocouple wanders."""
# Still gas and radiation take less. More than this has gone into a bed that was running.
_MOST_STILL_H = 50.0
# Not even a film on bare metal loses more, in W/m²K.
_MOST_BACKING_H = 2e4
_LEAST_R_SQUARED = 0.8
# Where Umf is unknown, a flow meter's zero is taken to be good to this many m/s.
_MOST_STILL_VELOCITY = 0.02

_AnyHeater = FilmHeater | PowerHeater | VoltageHeater
_Points = list[tuple[float | None, float | None]]


def fit_heaters(trial: Trial) -> list[Calibration]:
    unit = trial.the_unit()[1]
    bed = unit.temperature
    stations = trial.stations(lambda station: station.heater, "a heater")
    heaters = {(*path, "heater"): s.heater for path, s in stations.items() if s.heater}
    points: dict[Path, _Points] = {path: [] for path in heaters}
    inputs: list[object] = [*heaters.values(), *(_behind(h, bed) for h in heaters.values())]
    if metered := unit.flow_is_metered and trial.holds(operating_inputs(unit)):
        inputs += operating_inputs(unit)
    ran = False
    for step in trial.steps(inputs):
        if metered and _is_running(unit, step):
            ran = True
            continue
        for path, heater in heaters.items():
            surface, block = step.mean(heater.surface_temperature), step.mean(_behind(heater, bed))
            if surface is not None and block is not None:
                points[path].append((surface - block, _power(heater, step)))
    if ran and not any(points.values()):
        raise UndeterminedError("the flow was on throughout. Record with the bed at rest or empty.")
    if ran:
        trial.notes["What was recorded with the flow on is left out."] = None
    return each_alone({path: partial(_fit, path, heaters[path], points[path]) for path in heaters})


def _is_running(unit: Unit, step: Step) -> bool:
    now = read_conditions(unit, step.mean)
    return bool(now.velocity > (now.umf / 2 if now.umf > 0 else _MOST_STILL_VELOCITY))


def _behind(heater: Heater, bed: Input | None) -> Input | None:
    return bed if heater.block_temperature is None else heater.block_temperature


def _power(heater: _AnyHeater, step: Step) -> float | None:
    """Sample by sample, since mean volts give the wrong mean power."""
    if isinstance(heater, FilmHeater):
        _, supply, shunt = step.align(heater.supply, heater.shunt)
        power = (supply - shunt) * shunt / heater.shunt_resistance
    elif isinstance(heater, VoltageHeater):
        power = step.align(heater.voltage)[1] ** 2 / heater.resistance
    else:
        power = step.align(heater.power)[1]
    return float(power.mean()) if len(power) else None


def _fit(path: Path, heater: _AnyHeater, points: _Points) -> Calibration:
    settings, face = Settings.of(points), heater.surface_temperature
    if np.ptp(settings.x) < _LEAST_SPAN:
        # Only against the bed's own temperature can one setting be told from a running bed.
        if heater.block_temperature is not None or not isinstance(face, Channel):
            raise UndeterminedError(
                f"the difference between surface and block spans {np.ptp(settings.x):.1f} K. With "
                f"the bed at rest, record at block temperatures at least {_LEAST_SPAN:g} K apart."
            )
        settings = settings.as_one()
    if isinstance(face, Channel):
        if np.abs(settings.x).max() < _LEAST_SPAN:
            raise UndeterminedError(
                f"the surface is never {_LEAST_SPAN:g} K hotter than its surroundings."
            )
        fit = Fit.linear([settings.x], settings.y, settings.weight)
    else:
        fit = Fit.linear([settings.x, np.ones(len(settings))], settings.y, settings.weight)
    loss, error = float(fit.coefficients[0]), fit.errors[0]
    if loss <= 0 or error > LARGEST_ERROR * loss or fit.r_squared < _LEAST_R_SQUARED:
        raise UndeterminedError(
            f"the power does not follow the temperatures ({fit.coefficient(0, 'W/K')}). "
            "Keep the bed at rest, and let each setting settle."
        )
    if heater.block_temperature is None and loss > _MOST_STILL_H * heater.area:
        raise UndeterminedError(
            f"the heater gave off {loss / heater.area:.0f} W/m²K, more than still gas can take. "
            "Record with the bed at rest or empty."
        )
    if loss > _MOST_BACKING_H * heater.area:
        raise UndeterminedError(
            f"the loss would be {loss / heater.area:.0f} W/m²K. Check the units of power and area."
        )
    keys: dict[str, object] = {"loss_conductance": loss}
    found = f"{path[3]}, {path[5]}: loses {fit.coefficient(0, 'W/K')}"
    remarks = []
    if isinstance(face, Channel):
        remarks.append(
            "Unless the heater's face was insulated, this loss includes what the face gave off, "
            "and h will read too low by that amount."
        )
    else:
        # The power would be nil with the block as hot as the film.
        start = loss, fit.coefficients[1] / loss
        fit = Fit.of(lambda c, lead: c * (settings.x + lead), start, settings.y, settings.weight)
        excess = float(fit.coefficients[1])
        keys["surface_temperature"] = film = round(face + excess - ZERO_CELSIUS, 2)
        if not TEMPERATURE.low < film < TEMPERATURE.high or abs(excess) > np.abs(settings.x).max():
            raise UndeterminedError(
                f"the film comes out at {film:.0f} °C, far from the config's "
                f"{face - ZERO_CELSIUS:.0f} °C. Record with the bed at rest, or correct that guess."
            )
        found += f" from a film at {fit.with_interval(film, fit.errors[1], '°C')}"
    return Calibration([f"{found}. {fit.quality('W')}", *remarks], {path: keys})
