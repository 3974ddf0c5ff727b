"""The tube bank: parallel circuits between two headers, each with its own wall."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.records import ZERO_CELSIUS
from edge.samples import Array
from edge.simulator.plant import coolant, operation, phase_change
from edge.simulator.plant.bed import AMBIENT, BedState, at_load
from edge.simulator.plant.designs import DESIGNS
from edge.simulator.plant.lag import Indices, Lag, Wander
from edge.simulator.plant.scenario import HOUR, PlantFault, PlantScenario, named

ATMOSPHERE = 101325.0

_STEEL = 7850 * 600.0
"""Heat capacity in J/m³K."""
_RADIATION = 0.55 * 5.67e-8
"""The emissivity between bed and tube, times the Stefan–Boltzmann constant."""
_DEAD_ZONE_LOSS = 0.5
"""The share of its h that a tube loses where it passes through a dead zone."""


@dataclass(frozen=True)
class BankState:
    """One entry for each moment, in SI and °C."""

    flow: Array
    pressure: Array
    inlet: Array
    outlet: Array
    walls: Array
    """The outside of the metal near the outlet, in a column for each tube."""
    clean_h: Array
    """The mean h of the bed on the tubes in service, outside any deposit."""
    deposit: Array
    valves: Array
    """For each tube, from 0 when it is shut to 1 when it is open."""


class Bank:
    def __init__(self, scenario: PlantScenario) -> None:
        self._scenario, self._design = scenario, DESIGNS[scenario.design]
        random, tubes = np.random.default_rng([scenario.seed, 5]), scenario.tubes
        self._own_h, self._own_slope, self._own_flow = random.normal(
            0, [[0.02], [0.01], [0.015]], (3, tubes)
        ).clip(-0.04, 0.04)
        self._inside_factor = random.uniform(0.92, 1.08)
        # The coolant's flow, pressure and inlet; then the solids around each tube.
        times = [120, 600, 900, *random.uniform(60, 300, tubes), *[6 * HOUR] * tubes]
        self._wander = Wander(random, times, scenario.interval)
        self._load, self._inlet, self._outlet, self._walls = Lag(), Lag(), Lag(), Lag()
        self._steam = Lag()

    def run(
        self, time: Array, steps: Array, row: Indices, faults: Sequence[PlantFault], bed: BedState
    ) -> BankState:
        design, tubes = self._design, self._scenario.tubes
        noise = self._wander.next(int(row[-1]) + 1)[row]
        load = self._load.follow(bed.load, steps, 120)
        pressure, inlet = self._supply(steps, load, bed, noise)
        boiling, supplied = coolant.boiling_point(pressure), operation.coolant(faults, time)
        valves, clear, drained = (
            self._left(faults, name, time) for name in ("shut", "blocked_circuit", "flooded")
        )
        h = self._bed_h(time, faults, bed, boiling if design.changes_phase else inlet, noise[:, 3:])
        deposit = operation.deposit(faults, time)
        outside = 1 / h + deposit[:, None]

        if design.changes_phase:
            working = supplied[:, None] * valves * clear * drained
            flows, fluid, outlets, inside = self._change_phase(
                working, drained, pressure, inlet, bed, outside
            )
            flow = self._steam.follow(flows.mean(axis=1), steps, 15)
        else:
            flow = at_load(design.flow, load) * (1 + 0.005 * noise[:, 0]) * (supplied * bed.warmth)
            # A blocked tube's flow goes to the others. A shut tube's is taken out of the total.
            shares = (1 + self._own_flow) * clear
            shares /= np.maximum(np.average(shares, axis=1, weights=valves, keepdims=True), 1e-9)
            flows = np.maximum(flow[:, None] * shares * valves, 1e-9)
            flow *= valves.mean(axis=1)
            outlets, inside = self._exchange(flows, pressure, inlet, bed.temperature, outside)
            fluid = outlets

        # The metal settles between the bed and the coolant, at a pace set by both resistances.
        walls = fluid + (bed.temperature[:, None] - fluid) * inside / (inside + outside)
        for fault in named(faults, "hot_spot"):
            walls += fault.full_size * self._where(fault, time)
        capacity = _STEEL * design.thickness * (1 - design.thickness / design.diameter)
        walls = self._walls.follow(walls, steps[:, None], capacity / (1 / inside + 1 / outside))

        # Without a flow, the outlet's thermometer sits in a header that slowly cools.
        share = flow / design.flow[1]
        mixed = np.average(outlets, axis=1, weights=flows)
        if design.fluid == "water":
            mixed = np.minimum(mixed, boiling)
        idle = np.minimum(inlet, bed.temperature) if design.fluid == "condensing" else inlet
        mixed = idle + (mixed - idle) * np.minimum(share / 0.03, 1)
        outlet = self._outlet.follow(mixed, steps, 25 / (share + 0.01))
        clean_h = np.average(h, axis=1, weights=valves)
        return BankState(flow * tubes, pressure, inlet, outlet, walls, clean_h, deposit, valves)

    def _supply(
        self, steps: Array, load: Array, bed: BedState, noise: Array
    ) -> tuple[Array, Array]:
        """The coolant's pressure and inlet temperature. A boiler's fall as it is shut down."""
        design = self._design
        pressure = at_load(design.pressure, load) * (1 + 0.003 * noise[:, 1])
        inlet = at_load(design.inlet, load) * (1 + 0.004 * noise[:, 2])
        superheat = inlet - coolant.boiling_point(pressure)
        if design.fluid != "water":
            pressure = ATMOSPHERE + (pressure - ATMOSPHERE) * bed.warmth**2
        if design.fluid == "boiling":
            inlet = AMBIENT + (inlet - AMBIENT) * bed.warmth
        if design.fluid == "steam":
            inlet = coolant.boiling_point(pressure) + superheat * (0.2 + 0.8 * bed.warmth)
            inlet = np.where(bed.warmth > 0, inlet, np.minimum(inlet, bed.temperature))
        return pressure, self._inlet.follow(inlet, steps, 60)

    def _where(self, fault: PlantFault, time: Array) -> Array:
        return np.outer(fault.grown(time), fault.strikes(self._scenario.tube_names))

    def _left(self, faults: Sequence[PlantFault], name: str, time: Array) -> Array:
        left = np.ones((len(time), self._scenario.tubes))
        for fault in named(faults, name):
            left *= np.maximum(1 - fault.full_size * self._where(fault, time), 1e-6)
        return left

    def _bed_h(
        self, time: Array, faults: Sequence[PlantFault], bed: BedState, inlet: Array, noise: Array
    ) -> Array:
        """For each tube. Radiation is taken at the usual temperature of a clean face."""
        hot = bed.temperature + ZERO_CELSIUS
        face = hot - 0.7 * (bed.temperature - np.maximum(inlet, AMBIENT))
        # Sand that lies still cools next to the tube, and radiates less.
        radiation = _RADIATION * (hot**2 + face**2) * (hot + face) * (0.6 + 0.4 * bed.moving)
        quick, slow = np.hsplit(noise, 2)
        own = 1 + self._own_h + np.outer(4 * bed.load - 3, self._own_slope)
        own += 0.006 * quick * bed.moving[:, None] + 0.003 * slow
        own *= self._left(faults, "covered_tube", time)
        for fault in named(faults, "dead_zone"):
            # The thermocouples are spread along the bank, and each stands for its share of it.
            struck = fault.strikes(self._scenario.bed_channels)
            tubes = self._scenario.tubes
            within = np.repeat(struck, tubes).reshape(tubes, -1).mean(axis=1)
            own *= 1 - _DEAD_ZONE_LOSS * np.outer(fault.grown(time, 900), within)
        return np.asarray((bed.convection + radiation)[:, None] * own)

    def _change_phase(
        self,
        working: Array,
        drained: Array,
        pressure: Array,
        inlet: Array,
        bed: BedState,
        outside: Array,
    ) -> tuple[Array, Array, Array, Array]:
        """Each tube's steam flow, its fluid's and its water's temperature, and the resistance.

        Heat passes through the share `working` of a tube. The rest is at the bed's temperature.
        """
        design, boiling = self._design, coolant.boiling_point(pressure)
        if design.fluid == "boiling":
            fluid, water = np.minimum(boiling, bed.temperature), inlet[:, None] + 0 * working
        else:
            # A stop throttles the steam, and shuts it off once it has no pressure left.
            working = working * (bed.warmth > 0)[:, None]
            fluid = np.maximum(boiling, bed.temperature)
            water = phase_change.condensate(boiling, bed.temperature, drained)
        film = design.diameter / design.bore / (self._inside_factor * phase_change.FILM_H)
        whole = (outside + design.metal + film) / np.maximum(working, 1e-9)
        heat = design.tube_area * (bed.temperature - fluid)[:, None] / whole
        flows = np.maximum(phase_change.steam_flows(heat, water, pressure), 1e-9)
        return flows, fluid[:, None], water, whole - outside

    def _exchange(
        self, flows: Array, pressure: Array, inlet: Array, bed: Array, outside: Array
    ) -> tuple[Array, Array]:
        """Each tube's outlet temperature, and the resistance from its face to the coolant."""
        design, bore = self._design, self._design.bore
        turbulence = self._inside_factor * 0.023 * (4 * flows / (math.pi * bore)) ** 0.8 / bore
        entering = coolant.properties(design.fluid, inlet, pressure)[0]
        rise = 0.2 * (bed - inlet)
        # The coolant's properties depend on the outlet that they lead to.
        for _ in range(3):
            _, capacity, group = coolant.properties(design.fluid, inlet + rise / 2, pressure)
            if design.fluid == "steam":
                gained = coolant.properties("steam", inlet + rise, pressure)[0] - entering
                usable = (rise > 10) & (inlet > coolant.boiling_point(pressure))
                capacity = np.where(usable, gained / np.maximum(rise, 10), capacity)
            inside = design.metal + design.diameter / bore / (turbulence * group[:, None] + 5)
            units = design.tube_area / ((inside + outside) * flows * capacity[:, None])
            outlets = inlet[:, None] - (bed - inlet)[:, None] * np.expm1(-units)
            rise = np.average(outlets, axis=1, weights=flows) - inlet
        return outlets, inside
