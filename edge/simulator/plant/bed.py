"""The bed: its gas, its temperatures, its pressure drop and the h that it offers a tube."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.records import ZERO_CELSIUS
from edge.samples import Array
from edge.simulator.plant import operation
from edge.simulator.plant.designs import DESIGNS, SAND_DENSITY
from edge.simulator.plant.lag import Indices, Lag, Wander
from edge.simulator.plant.scenario import DAY, HOUR, PlantFault, PlantScenario, named

AMBIENT = 25.0

# Time constants of the bed's temperature: under its controller, cooled by the fan, and slumped.
_FIRED, _BLOWN, _SLUMPED = 600.0, HOUR, 8 * HOUR
_THERMOWELL = 15.0
# Conduction into sand that lies still, in W/m²K.
_STILL_H = 60.0
# How far the water from a leak cools a thermocouple near it, in kelvin.
_LEAK_COOLING = 45.0


def at_load(pair: tuple[float, float], load: Array) -> Array:
    """On the line through the values at half load and at full load."""
    return pair[0] + (pair[1] - pair[0]) * (2 * load - 1)


@dataclass(frozen=True)
class BedState:
    """One entry for each moment, in SI and °C."""

    load: Array
    fan: Array
    gas: Array
    """Normal cubic metres a second."""
    temperature: Array
    local: Array
    """A column for each thermocouple."""
    still: Array
    """For each thermocouple, from 0 in moving solids to 1 in a dead zone."""
    pressure_drop: Array
    convection: Array
    """h without radiation."""
    moving: Array
    """From 0 in a slumped bed to 1 in a lively one."""
    warmth: Array
    """1 in normal running. In a planned stop, it falls to 0 as the bed becomes safe."""


class Bed:
    def __init__(self, scenario: PlantScenario) -> None:
        self._scenario, self._design = scenario, DESIGNS[scenario.design]
        random = np.random.default_rng([scenario.seed, 4])
        self._h_factor = random.uniform(0.88, 1.12)
        # h passes a flat maximum as the gas rises, and a plant may run on either side of it.
        self._h_exponent = random.uniform(-0.15, 0.25)
        count = scenario.bed_thermocouples
        self._offsets = random.normal(0, [[4.0], [3.0], [1.5]], (3, count))
        # Load control, fuel, the fuel's moisture, the sand's size, bubbles; then each thermocouple.
        slow, quick = [6 * HOUR] * count, random.uniform(30, 120, count)
        times = [300, 600, 8 * HOUR, 2 * DAY, 5, *slow, *quick]
        self._wander = Wander(random, times, scenario.interval)
        self._load, self._temperature, self._local = Lag(), Lag(), Lag()

    def run(
        self, time: Array, steps: Array, row: Indices, faults: Sequence[PlantFault]
    ) -> BedState:
        """`row` numbers, for each moment, the row whose noise it shares."""
        design, seed = self._design, self._scenario.seed
        noise = self._wander.next(int(row[-1]) + 1)[row]
        control, fuel, moisture, sand, bubbles = noise[:, :5].T
        asked = operation.load(self._scenario, faults, time)
        load = self._load.follow(asked * (1 + 0.006 * control), steps, 90)
        fire, stopping = operation.fire(faults, time), operation.run_down(faults, time)
        contact, blowing = operation.fan(faults, time)
        circulating = operation.remaining(faults, "circulation_loss", time)

        # Without its circulating solids, a riser gives off less heat and runs hotter.
        fired = at_load(design.bed_temperature, load) * (1 + 0.005 * fuel + 0.005 * moisture)
        target = AMBIENT + fire * (fired + 50 * (1 - circulating) - AMBIENT)
        rate = np.where(fire > 0, 1 / _FIRED, blowing / _BLOWN + 1 / _SLUMPED)
        temperature = self._temperature.follow(target, steps, 1 / rate)

        # Cold gas is dense and slow, so a stop and a start take the fan's whole flow.
        gas = blowing * at_load(design.gas, load + (1 - load) * np.minimum(2 * stopping, 1))
        kelvin = temperature + ZERO_CELSIUS
        velocity = gas * kelvin / ZERO_CELSIUS
        excess = velocity / self._umf(kelvin)
        moving = -np.expm1(-np.maximum(excess - 1, 0) / 0.7)

        solids = operation.remaining(faults, "inventory_loss", time) * circulating
        level = at_load(design.pressure_drop, load) * (1 + 0.08 * operation.filling(seed, time))
        drop = level * solids * np.minimum(excess, 1) * (1 + 0.008 * moving * bubbles)

        lively = self._lively_h(kelvin, velocity, drop) * self._h_factor * (1 + 0.01 * sand)
        coolest = design.bed_temperature[0] * 0.9
        hot = np.clip((temperature - design.safe_bed) / (coolest - design.safe_bed), 0, 1)
        local, still = self._thermocouples(
            time, steps, faults, temperature, load, moving, noise[:, 5:]
        )
        return BedState(
            load=load,
            fan=contact,
            gas=gas * design.area,
            temperature=temperature,
            local=local,
            still=still,
            pressure_drop=drop,
            convection=moving * lively + (1 - moving) * _STILL_H,
            moving=moving,
            warmth=np.where(stopping > 0, hot, 1),
        )

    def _umf(self, kelvin: Array) -> Array:
        """Wen and Yu, in air with Sutherland's viscosity."""
        density, viscosity = 353 / kelvin, 1.458e-6 * kelvin**1.5 / (kelvin + 110.4)
        size = self._design.particle
        archimedes = 9.81 * size**3 * density * SAND_DENSITY / viscosity**2
        reynolds = np.sqrt(33.7**2 + 0.0408 * archimedes) - 33.7
        return np.asarray(reynolds * viscosity / (density * size))

    def _lively_h(self, kelvin: Array, velocity: Array, drop: Array) -> Array:
        design = self._design
        if design.kind == "riser":
            # h goes with the root of the suspension's density.
            return np.asarray(15 + 110 * np.sqrt(drop / design.pressure_drop[1]))
        # Zabrodsky's maximum for a single tube, less what a bank loses.
        conductivity = 0.0243 * (kelvin / ZERO_CELSIUS) ** 0.78
        most = 0.65 * 35.8 * SAND_DENSITY**0.2 * conductivity**0.6 * design.particle**-0.36
        full = design.gas[1] * (design.bed_temperature[1] / ZERO_CELSIUS + 1)
        return np.asarray(most * np.maximum(velocity / full, 0.1) ** self._h_exponent)

    def _thermocouples(
        self,
        time: Array,
        steps: Array,
        faults: Sequence[PlantFault],
        temperature: Array,
        load: Array,
        moving: Array,
        noise: Array,
    ) -> tuple[Array, Array]:
        """Each has its own offset, which changes with the load, and flickers as bubbles pass."""
        slow, quick = np.hsplit(noise, 2)
        heat = ((temperature - AMBIENT) / 800)[:, None]
        swing = 4 * load - 3
        offsets = np.column_stack((np.ones_like(swing), swing, swing**2)) @ self._offsets
        flicker, fall = 1.5 * moving[:, None] * quick, np.zeros_like(quick)
        still = np.zeros_like(quick)
        for fault in named(faults, "dead_zone"):
            struck = fault.strikes(self._scenario.bed_channels)
            still = np.maximum(still, np.outer(fault.grown(time, 300), struck))
            fall += fault.full_size * np.outer(fault.grown(time), struck)
        for fault in named(faults, "leak"):
            struck = fault.strikes(self._scenario.bed_channels)
            fall += _LEAK_COOLING * np.outer(fault.ramped(time, fault.duration, 300), struck)
        warmest = self._design.bed_temperature[1] - AMBIENT
        fall = np.minimum(fall, warmest) * (heat * 800 / warmest)
        own = self._design.unevenness * (offsets + 0.7 * slow + flicker * (1 - still))
        local = temperature[:, None] + heat * own - fall
        # Still sand also shields a thermocouple from the swings of the bed around it.
        return self._local.follow(local, steps[:, None], _THERMOWELL + 900 * still), still
