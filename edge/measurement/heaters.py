"""h from heaters and heat-flux sensors: a flux over a temperature difference, sample by sample."""

import math
from typing import ClassVar

import numpy as np
from pydantic import Field, PositiveFloat

from edge.baselines import Baseline, Learned
from edge.conditioning.step import Step
from edge.config.plant.heaters import FilmHeater, FluxSensor, Heater, PowerHeater, VoltageHeater
from edge.config.quantities import Input
from edge.config.section import channels_in
from edge.measurement.gauge import Reading
from edge.quality.gauges import no_heat, too_close_to_the_bed, worn_film
from edge.samples import Array

FILM_LEARNING_TIME = 60.0


class NewFilm(Learned):
    topic: ClassVar = "film"

    readings: list[float] = Field(default_factory=list)
    resistance: PositiveFloat | None = None


def read_heater(heater: PowerHeater | VoltageHeater, bed: Input, step: Step) -> Reading:
    """A heater whose power or voltage is logged."""
    if isinstance(heater, PowerHeater):
        time, power, *temperatures = step.align(heater.power, *_temperatures(heater, bed))
    else:
        time, voltage, *temperatures = step.align(heater.voltage, *_temperatures(heater, bed))
        power = voltage**2 / heater.resistance
    return _heater_reading(heater, time, power, *temperatures)


class FilmGauge:
    """A film whose temperature is known only as long as its resistance stays what it was."""

    def __init__(
        self, film: FilmHeater, bed: Input, as_new: Baseline[NewFilm], allowed_drift: float
    ) -> None:
        self._film, self._temperatures = film, _temperatures(film, bed)
        self._as_new, self._allowed_drift = as_new, allowed_drift

    def forget(self, channel: str) -> bool:
        """A new film has a resistance of its own. Says whether the old one's was known."""
        named = any(x.name == channel for x in channels_in([self._film.supply, self._film.shunt]))
        if was_known := named and self._as_new.data.resistance is not None:
            self._as_new.reset(f"Learned anew after a reset of {channel}")
        return was_known

    def read(self, step: Step) -> Reading:
        film = self._film
        series, shunt = step.together(film.supply, film.shunt)
        if len(series):
            columns = step.at(series.time, series.value, shunt, *self._temperatures)
        elif len(step.samples(film.supply)) or len(step.samples(film.shunt)):
            return Reading()
        else:
            columns = step.align(film.supply, film.shunt, *self._temperatures)
        time, supply, shunt, *temperatures = columns
        across, current = supply - shunt, shunt / film.shunt_resistance
        reading = _heater_reading(film, time, across * current, *temperatures)
        if len(reading.h) and (wear := self._wear(step, float(across.sum() / current.sum()))):
            return Reading(fault=wear)
        return reading

    def _wear(self, step: Step, resistance: float) -> str | None:
        baseline, learned = self._as_new, self._as_new.data
        new = self._film.resistance or (learned.resistance if baseline.ready else None)
        if new and (wear := worn_film(resistance, new, self._allowed_drift)):
            return wear
        if not baseline.ready:
            # The median, because a film that is still warming up is not yet at its set point.
            learned.readings.append(resistance)
            learned.resistance = float(np.median(learned.readings))
            learned.summary = f"{learned.resistance:.3f} Ω"
            baseline.count(step.end, step.duration)
        return None


def read_flux_sensor(sensor: FluxSensor, bed_temperature: Input, step: Step) -> Reading:
    """A heat-flux sensor, on a wall that may be hotter or cooler than the bed."""
    time, flux, surface, bed = step.align(sensor.flux, sensor.surface_temperature, bed_temperature)
    if not len(time):
        return Reading()
    flux = flux if flux.sum() >= 0 else -flux
    difference = surface - bed if surface.sum() >= bed.sum() else bed - surface
    return _reading(sensor, time, flux, difference, surface, sensor.uncertainty.power, flux)


def _temperatures(heater: Heater, bed: Input) -> tuple[Input, Input, Input]:
    behind = bed if heater.block_temperature is None else heater.block_temperature
    return heater.surface_temperature, bed, behind


def _heater_reading(heater: Heater, time: Array, power: Array, *temperatures: Array) -> Reading:
    if not len(time):
        return Reading()
    surface, bed, block = temperatures
    loss = heater.loss_conductance * (surface - block)
    supplied, lost, errors = float(power.sum()), float(loss.sum()), heater.uncertainty
    net = max(supplied - lost, 1e-12)
    net_error = math.hypot(errors.power * supplied, errors.loss * lost) / net
    flux = (power - loss) / heater.area
    error = math.hypot(net_error, errors.area)
    return _reading(heater, time, flux, surface - bed, surface, error, power)


def _reading(
    gauge: Heater | FluxSensor,
    time: Array,
    flux: Array,
    difference: Array,
    surface: Array,
    flux_error: float,
    heat: Array,
) -> Reading:
    count = len(time)
    wall, mean_difference = float(surface.sum()) / count, float(difference.sum()) / count
    least = max(gauge.min_temperature_difference, 1e-3)
    if fault := too_close_to_the_bed(wall, mean_difference, least):
        return Reading(wall_temperature=wall, fault=fault)
    if difference.min() < least / 2:
        usable = difference >= least / 2
        time, flux, difference = time[usable], flux[usable], difference[usable]
    h = flux / difference
    if fault := no_heat(h, flux, mean_difference, getattr(gauge, "area", None)):
        return Reading(wall_temperature=wall, fault=fault)
    error = math.hypot(flux_error, gauge.uncertainty.temperature / mean_difference)
    return Reading(time, h, wall, error, heat)
