"""The thermocouples that a tube leak has cooled. They hint at its place, and are not at fault."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.quantities import Channel
from edge.config.section import channels_in
from edge.measurement.water_balance import Balance
from edge.memory import Memory
from edge.quality.sets import Compared
from edge.samples import Array, Mask

# A fall belongs to a loss of water that began within the first number of seconds of it. Its own
# alarm waits for the balance's verdict, for at most the second.
_TOGETHER, _LONGEST_WAIT = 12 * 3600.0, 86400.0
# A thermocouple that is this share of the way to its limit hints at the place too.
_HINT = 0.7


class Leak(NamedTuple):
    """One water balance. The arrays are like the steps' `means`."""

    balance: Balance
    fall: Array
    """In kelvin, of the thermocouples that hint at the leak's place, and 0 of the others."""
    cooled: Mask
    may_be_cooled: Mask


class LeakSite:
    """`units` are the balance's own, and those whose coolant passes through one of its meters."""

    def __init__(self, config: Config, unit: str, memory: Memory) -> None:
        meters = set(config.sensors_within(config.units[unit].water_balance))
        self._sets: dict[str, dict[str | None, list[Channel]]] = {}
        for name, other in config.units.items():
            flows = (x.coolant.flow for x in other.surfaces.values() if x.coolant)
            if name == unit or meters.intersection(config.sensors_within(*flows)):
                self._sets[name] = {key: [*x.bank.values()] for key, x in other.surfaces.items()}
                self._sets[name][None] = list(other.thermocouples)
        self.units = list(self._sets)
        names = list(dict.fromkeys(x.name for x in channels_in(self._sets)))
        self._rows, scope = [config.rows[name] for name in names], memory.scope("leak site", names)
        self._fall, self._cold_for = scope.hold("fall", 0.0), scope.timer("cold for")
        self._cooled = scope.latch("cooled")
        self._floor = np.zeros(len(config.rows))
        for name, sets in self._sets.items():
            rows = [config.rows[x.name] for x in channels_in(sets)]
            self._floor[rows] = config.thresholds(name).bed_departure

    def follow(
        self, steps: Steps, compared: Mapping[str, Compared], weigh: Callable[[Mask], Balance]
    ) -> Leak:
        """`weigh` gives the balance, from the steps in which a thermocouple has lately fallen."""
        fall, excess = np.zeros((2, *steps.means.shape))
        departed = np.zeros(fall.shape, bool)
        for unit, found in compared.items():
            for key, comparison in found.sets.items():
                rows = [steps.rows[x.name] for x in self._sets[unit][key]]
                fall[:, rows], departed[:, rows] = -comparison.deviation, comparison.departed
                excess[:, rows] = comparison.excess * ~comparison.departed
        fall[:, self._rows] = self._fall.take(fall[:, self._rows])
        departed, kelvin = departed[:, self._rows], fall[:, self._rows]
        cold = departed & (kelvin > 0)
        cold_for = self._cold_for.count(steps.duration, cold)
        balance = weigh((cold & (cold_for < _TOGETHER)).any(axis=1))
        rising_for, leaks = balance.rising_for[:, None], balance.leaks[:, None]
        cooled, may_be = np.zeros((2, *fall.shape), bool)
        # After a repair, its departure takes some hours to be forgotten.
        is_over = ~departed | (~leaks & (np.abs(kelvin) > self._floor[self._rows]))
        begins = cold & leaks & (cold_for < rising_for + _TOGETHER)
        cooled[:, self._rows] = self._cooled.switch(begins, is_over)
        waits = (rising_for > 0) & (rising_for < cold_for + _TOGETHER) & (cold_for < _LONGEST_WAIT)
        may_be[:, self._rows] = cold & waits
        hints = (cooled | (excess > _HINT)) & (fall > self._floor / 2)
        return Leak(balance, fall * hints, cooled, may_be)
