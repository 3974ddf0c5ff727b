"""The steam drum: its level controller, a leak, and the meters on the feedwater and the steam."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.samples import Array
from edge.simulator.plant import operation
from edge.simulator.plant.bank import ATMOSPHERE, BankState
from edge.simulator.plant.bed import BedState
from edge.simulator.plant.designs import DESIGNS
from edge.simulator.plant.lag import Indices, Lag, Wander
from edge.simulator.plant.scenario import DAY, HOUR, PlantFault, PlantScenario, named

_CONTROLLER = 300.0
# The drum's water is counted in seconds of the full flow. Cold water shrinks, and is topped up.
_TOP_UP = 600.0
# Time constants and standard deviations: of that water, and of the feedwater meter's gain.
_LEVEL_NOISE = {600.0: 5.0, 2 * HOUR: 15.0}
_GAIN_WANDER = {6 * HOUR: 0.002, 2 * DAY: 0.002, 120 * DAY: 0.004}
# An evaporator's steam goes to the vent, past its meter, until the plant is this near to warm.
_VENTING = 0.1


@dataclass(frozen=True)
class DrumState:
    """One entry for each moment, in kg/s."""

    feedwater: Array
    steam: Array
    """Both as their meters sense them."""
    leak: Array


class Drum:
    def __init__(self, scenario: PlantScenario) -> None:
        self._design = DESIGNS[scenario.design]
        self._full = self._design.flow[1] * scenario.tubes
        random = np.random.default_rng([scenario.seed, 8])
        self._swell, self._blowdown = random.uniform([60, 0.005], [180, 0.015])
        self._gain, self._zero = random.uniform(-1, 1, 2) * [0.03, 0.008]
        self._meter_noise = random.uniform(0.005, 0.013, 2)
        times = [*random.uniform(30, 180, 2), *_LEVEL_NOISE, *_GAIN_WANDER]
        self._wander = Wander(random, times, scenario.interval)
        self._water = Lag()

    def run(
        self,
        time: Array,
        steps: Array,
        row: Indices,
        faults: Sequence[PlantFault],
        bed: BedState,
        bank: BankState,
    ) -> DrumState:
        quick, level, slow = np.hsplit(self._wander.next(int(row[-1]) + 1)[row], [2, 4])
        # A hole passes a flow that goes with the root of the pressure behind it.
        head = np.sqrt((bank.pressure - ATMOSPHERE) / (self._design.pressure[1] - ATMOSPHERE))
        holes = (x.full_size * x.ramped(time, x.duration, 1e-6) for x in named(faults, "leak"))
        leak = self._full * head * sum(holes)

        # More steam means more bubbles under the same level, and so less water.
        held = _TOP_UP * (1 - bed.warmth) - 2 * self._swell * bank.flow / self._full
        held += bed.warmth * (level @ list(_LEVEL_NOISE.values()))
        filling = self._water.slope(held, steps, _CONTROLLER)
        made_up = leak + self._full * (filling + self._blowdown * head)
        feedwater = np.maximum(bank.flow + made_up * operation.coolant(faults, time), 0)

        vented = np.minimum((1 - bed.warmth) / _VENTING, 1) * (self._design.fluid == "boiling")
        gain = 1 + self._gain + slow @ list(_GAIN_WANDER.values())
        noise = 1 + self._meter_noise * quick
        return DrumState(
            feedwater=feedwater * gain * noise[:, 0] + self._zero * self._full,
            steam=bank.flow * (1 - vented) * noise[:, 1],
            leak=leak,
        )
