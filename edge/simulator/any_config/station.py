"""What a station's sensors read at a given h."""

import numpy as np

from edge.config.plant.coolant import Coolant
from edge.config.plant.heaters import FilmHeater, FluxSensor, PowerHeater, VoltageHeater
from edge.config.plant.stations import Station
from edge.config.plant.surfaces import Surface
from edge.config.quantities import Channel
from edge.measurement.coolant import read_stream, wall_resistance
from edge.samples import Array
from edge.simulator.any_config.setpoints import Setpoints
from edge.simulator.any_config.signals import Signals
from edge.simulator.packets import Packets

_OFF_THE_MODEL = 0.08
_PROBE_NOISE = 0.04
_FILM_RESISTANCE = 2.8
# The rhythm of contact is borrowed from the simulated tube: 0.8 mm sand at twice its Umf.
_SAND, _LOAD = (0.8e-3, 0.46), 2.0


class SimulatedStation:
    def __init__(
        self, station: Station, surface: Surface, setpoints: Setpoints, random: np.random.Generator
    ) -> None:
        self._station, self._surface, self._setpoints = station, surface, setpoints
        self._factor = 1 + random.uniform(-_OFF_THE_MODEL, _OFF_THE_MODEL)
        angle = 90 if station.angle is None else 180 - abs(180 - station.angle)
        self._packets = Packets(45 * round(angle / 45), *_SAND, random)

    def write(self, signals: Signals, bed: Array, design: Array, deposit: Array) -> None:
        """`design` is the model's h, and `deposit` the resistance that lies on the surface."""
        station, clean = self._station, design * self._factor
        h = clean / (1 + clean * deposit)
        if station.measures_contact:
            contact, pulsing = self._packets.run(signals.time, _LOAD, None)
            h = h * pulsing / self._packets.typical_h(_LOAD)
            _write_probes(station, signals, contact)
        if station.heater:
            _write_heater(station.heater, signals, bed, h)
        if station.flux_sensor:
            _write_flux(station.flux_sensor, signals, bed, h)
        if station.coolant:
            self._write_coolant(station.coolant, signals, bed, h)

    def _write_coolant(self, coolant: Coolant, signals: Signals, bed: Array, h: Array) -> None:
        stream = read_stream(coolant, self._surface, self._setpoints.value)
        if not (stream.fluid.density > 0 and stream.mass_flow > 0 and coolant.area):
            return
        resistance = 1 / h + np.fmax(stream.film_resistance, 0.0) + wall_resistance(self._surface)
        units = coolant.area / (resistance * stream.mass_flow * stream.fluid.heat_capacity)
        inlet = signals.true(coolant.inlet_temperature)
        signals.put(coolant.outlet_temperature, bed + (inlet - bed) * np.exp(-units))


def _write_probes(station: Station, signals: Signals, contact: Array) -> None:
    def seen() -> Array:
        return contact + _PROBE_NOISE * signals.random.standard_normal(len(contact))

    if capacitance := station.capacitance:
        for index, probe in enumerate(capacitance.probes):
            void, packed = capacitance.levels(index)
            signals.put(probe, void + (packed - void) * seen())
    if ports := station.ports:
        signals.put(ports.difference, signals.true(ports.reference) + ports.packed * seen())


def _write_heater(
    heater: FilmHeater | PowerHeater | VoltageHeater, signals: Signals, bed: Array, h: Array
) -> None:
    face = signals.true(heater.surface_temperature)
    block = bed if heater.block_temperature is None else signals.true(heater.block_temperature)
    to_bed, to_block = h * heater.area, heater.loss_conductance
    power = np.maximum(to_bed * (face - bed) + to_block * (face - block), 0)
    if isinstance(heater, FilmHeater):
        film = heater.resistance or _FILM_RESISTANCE
        current = np.sqrt(power / film)
        signals.put(heater.supply, current * (film + heater.shunt_resistance))
        signals.put(heater.shunt, current * heater.shunt_resistance)
        return
    if isinstance(heater, PowerHeater):
        signals.put(heater.power, power)
        power = signals.true(heater.power)
    else:
        signals.put(heater.voltage, np.sqrt(power * heater.resistance))
        power = signals.true(heater.voltage) ** 2 / heater.resistance
    # Where the power is a constant, it is the temperature that gives way.
    balanced = (power + to_bed * bed + to_block * block) / (to_bed + to_block)
    signals.put(heater.surface_temperature, balanced)


def _write_flux(sensor: FluxSensor, signals: Signals, bed: Array, h: Array) -> None:
    if isinstance(sensor.flux, Channel):
        signals.put(sensor.flux, h * (bed - signals.true(sensor.surface_temperature)))
    else:
        signals.put(sensor.surface_temperature, bed - sensor.flux / h)
