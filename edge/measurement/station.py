"""Everything that is measured at one station."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.step import Step
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.plant.heaters import FilmHeater
from edge.config.plant.stations import Station
from edge.config.quantities import Channel
from edge.measurement import heaters
from edge.measurement.calorimeter import CoolantGauge
from edge.measurement.conditions import Conditions
from edge.measurement.contact import Contact, ContactMeter
from edge.measurement.gauge import Gauge, Reading
from edge.measurement.heat import Heat, HeatMeter
from edge.measurement.heating_steam import SteamMeters
from edge.measurement.sampled_heat import SampledHeat, StepOfHeat, gauged_from
from edge.quality.probe_tests import Heater
from edge.quality.verdict import Verdict, objections
from edge.records.reasons import Reasons
from edge.samples import Array, Values

_NO_READING = Reading()


def is_on_top(angle: float | None) -> bool:
    """Whether a cap of solids could rest there: it reaches no further than 60° from the top."""
    return angle is not None and abs(angle - 180) <= 60


class Sampled(NamedTuple):
    """What a station's waveforms gave in one step. A part is None if it has no such sensor."""

    on_top: bool
    heat: StepOfHeat | None
    contact: Contact | None


class Measured(NamedTuple):
    """One station over a batch of steps. A part is None, or empty, if it has no such sensor."""

    angle: float | None
    heat: Heat | None
    contacts: Sequence[Contact]
    heater_is_still: Array
    """Where a heater that would feel bubbles feels none."""
    objections: list[Verdict]

    @property
    def on_top(self) -> bool:
        return is_on_top(self.angle)

    @property
    def is_shut(self) -> Values:
        """Where it has no h because its coolant is shut."""
        return self.heat.stream.open_share == 0 if self.heat and self.heat.stream else np.False_

    def contact(self, field: str) -> Array:
        """One of the numbers of `Contact`, by step."""
        return np.array([getattr(contact, field) for contact in self.contacts], float)

    @property
    def no_contact(self) -> Reasons:
        unknown = np.array([bool(contact.unknown) for contact in self.contacts])
        return Reasons((unknown, lambda step: self.contacts[step].unknown))

    @property
    def reason(self) -> Reasons:
        return Reasons.together(self.heat and self.heat.unknown, self.no_contact)


class StationMeter:
    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        assert place.surface and place.station
        unit, window = config.units[place.unit], config.analysis.window
        surface, memory = unit.surfaces[place.surface], baselines.memory(place.unit)
        station = self._station = surface.stations[place.station]
        scope = memory.scope(f"gauge of {place[1:3]}")
        self._heat = self._sampled = self._coolant = self._contact = None
        self._blamed: str | None = None
        self._surface, self._steam = place.surface, None
        if station.coolant and station.coolant.condensing and station.coolant is surface.coolant:
            floor = config.thresholds(*place[:2]).tube_departure
            self._steam = SteamMeters(config, surface, scope, floor)
        self._lacks = "the unit has no `temperature`" if unit.temperature is None else None
        self._solids_rest, self._failed = False, scope.latch("failed")
        if sensor := station.heater or station.flux_sensor or station.coolant:
            own = sensor.channels_named()
            # A temperature may serve several gauges, so a gauge's fault goes by another channel.
            signals = [channel for channel in own if channel.quantity.unit != "degC"] or own
            if isinstance(outlet := getattr(sensor, "outlet_temperature", None), Channel):
                signals = [outlet]
            self._blamed = signals[0].name if signals else None
            self._channels = [x for x in (*own, unit.temperature) if isinstance(x, Channel)]
            self._heat = HeatMeter(window)
            if station.coolant:
                self._channels += [valve for valve, _ in surface.valves_of(station.coolant)]
                self._coolant = CoolantGauge(station.coolant, place.surface, surface, scope)
            else:
                self._gauge = _gauge(config, station, place, baselines)
                self._sampled = SampledHeat(isinstance(sensor, FilmHeater), scope)
        if station.capacitance or station.ports:
            voidage = unit.particles.voidage if unit.particles else None
            self._contact = ContactMeter(station, voidage, window, memory, place)
        self.has_waveforms = bool(self._sampled or self._contact)

    def sample(self, step: Step, bed_rests: bool = False) -> Sampled:
        """Works through one step of its waveforms. `bed_rests` is from the step before."""
        heat = contact = None
        reading = _NO_READING
        if self._sampled:
            trouble = self._lacks or step.trouble(self._channels)
            reading = Reading(unknown=trouble) if trouble else self._gauge(step)
            heat = self._sampled.update(step, reading, bed_rests or self._solids_rest)
        if self._contact:
            sees_bubbles = heat.sees_bubbles if heat else None
            if sees_bubbles is None and bed_rests:
                sees_bubbles = False  # A flat probe is then borne out, as by a quiet heater.
            contact = self._contact.update(step, Heater(reading.time, reading.h, sees_bubbles))
            self._solids_rest = contact.at_rest
            if self._sampled and heat and heat.h > 0 and contact.usual and contact.edges > 1:
                self._sampled.note_bubbles(step.duration, bool(heat.sees_bubbles))
        return Sampled(is_on_top(self._station.angle), heat, contact)

    def update(self, steps: Steps, conditions: Conditions, sampled: Sequence[Sampled]) -> Measured:
        """`sampled` has an entry for each step, if the station has waveforms."""
        heats = [x.heat for x in sampled if x.heat]
        contacts = [x.contact for x in sampled if x.contact]
        heat, against = None, objections([contact.faults for contact in contacts], steps)
        if self._heat:
            trouble = Reasons((True, self._lacks), steps.trouble(self._channels))
            coolant = self._coolant
            if self._steam:
                doubt, verdicts = self._steam.test(steps, self._surface, conditions)
                trouble, against = Reasons(trouble, doubt), against + verdicts
            gauged = coolant.read(steps, conditions, trouble) if coolant else gauged_from(heats)
            heat = self._heat.update(steps, gauged)
            is_faulty = gauged.fault.holds & (steps.end > -np.inf)
            # While it cannot be tried, for want of another channel, it has not recovered.
            failed = self._failed.switch(is_faulty, ~np.isnan(heat.step_h))
            if self._blamed and failed.any():
                why = Reasons(heat.unknown, (True, "h is unknown")).only(failed)
                against.append(Verdict.on(self._blamed, why, is_faulty, steps))
        still = np.array([x.sees_bubbles is False for x in heats] or False)
        return Measured(self._station.angle, heat, contacts, still, against)

    def signals(self) -> list[dict[str, object]]:
        return [probe.signal() for probe in self._contact.probes] if self._contact else []


def _gauge(config: Config, station: Station, place: Place, baselines: Baselines) -> Gauge:
    bed, heater = config.units[place.unit].temperature or 0.0, station.heater
    if isinstance(heater, FilmHeater):
        as_new = baselines.get(heaters.NewFilm, place, heaters.FILM_LEARNING_TIME, heater=heater)
        film = heaters.FilmGauge(heater, bed, as_new, config.thresholds(*place[:2]).film_drift)
        baselines.sensor_resets.append(film.forget)
        return film.read
    if heater:
        return lambda step: heaters.read_heater(heater, bed, step)
    sensor = station.flux_sensor
    assert sensor
    return lambda step: heaters.read_flux_sensor(sensor, bed, step)
