"""A simulated operating plant: a boiler, a cooler or the like, which follows a daily load.

It shares no heat-transfer law with `models`. The Monitor sees its rows and never its truth.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.errors import InputError, suggestion
from edge.samples import Array, Block
from edge.simulator.plant.bank import Bank
from edge.simulator.plant.bed import Bed
from edge.simulator.plant.designs import DESIGNS, config_table
from edge.simulator.plant.drum import Drum
from edge.simulator.plant.historian import HISTORIANS, Historian, Samples
from edge.simulator.plant.instruments import Instruments
from edge.simulator.plant.lag import Indices
from edge.simulator.plant.scenario import DAY, HOUR, PLANT_FAULTS, VALVES, PlantFault, PlantScenario

__all__ = [
    "DAY",
    "DESIGNS",
    "HISTORIANS",
    "HOUR",
    "PLANT_FAULTS",
    "VALVES",
    "Plant",
    "PlantFault",
    "PlantScenario",
    "Truth",
]

# Between slow rows, the plant is also worked out at these times after a fault starts or ends.
_AFTER_A_CHANGE = np.array([0, *np.geomspace(1, 10 * HOUR, 80)])
_VALUES_IN_A_BLOCK = 100_000


@dataclass(frozen=True)
class Truth:
    """What really happened at each row, in SI and °C."""

    time: Array
    load: Array
    bed_temperature: Array
    pressure_drop: Array
    walls: Array
    """A column for each tube."""
    clean_h: Array
    """The bank's mean h on the bed's side, as it would be without the deposit."""
    fouling_resistance: Array
    flow: Array
    """Of the coolant or the steam, through all the tubes."""
    leak_flow: Array
    sound: NDArray[np.bool_]
    """For each column of the rows, whether its sensor has no fault."""

    @property
    def h(self) -> Array:
        return 1 / (1 / self.clean_h + self.fouling_resistance)

    @property
    def loss(self) -> Array:
        """The share of h that the deposit takes."""
        return 1 - self.h / self.clean_h


class Plant:
    """Gives its next rows on demand. They are the same however they are cut into blocks."""

    def __init__(self, scenario: PlantScenario | None = None) -> None:
        scenario = self.scenario = scenario or PlantScenario()
        if scenario.design not in DESIGNS:
            hint = suggestion(scenario.design, DESIGNS)
            raise InputError(f'There is no plant "{scenario.design}". {hint}')
        self.design = DESIGNS[scenario.design]
        if scenario.has_drum and self.design.fluid not in ("steam", "boiling"):
            raise InputError(f"The {scenario.design} raises no steam, so it has no water balance.")
        self._sampling = scenario.interval / HISTORIANS[scenario.historian][0]
        sampled = replace(scenario, interval=self._sampling)
        self._bed, self._bank, self._instruments = Bed(sampled), Bank(sampled), Instruments(sampled)
        self._drum = Drum(sampled) if scenario.has_drum else None
        self._historian = Historian(
            scenario.historian,
            self._instruments.deadband,
            self._instruments.contacts,
            self._measure,
        )
        self.columns = self._instruments.columns
        self._faults = [
            *scenario.faults,
            *(PlantFault("shut", -HOUR, until, tube) for tube, until in scenario.spares.items()),
            *(PlantFault("burnout", where=name) for name in scenario.burnt_out),
            *(PlantFault("dead_sensor", where=name) for name in scenario.dead),
        ]
        for fault in self._faults:
            self._check(fault)
        self._rows = 0

    @property
    def time(self) -> float:
        """Of the next row."""
        return self._rows * self.scenario.interval

    def config_table(self) -> dict[str, Any]:
        """The config that describes this plant. It has no source and no `[recording]`."""
        return config_table(self.scenario)

    def is_active(self, name: str) -> bool:
        return any(x.name == name and x.start <= self.time < x.end for x in self._faults)

    def set_fault(self, name: str, on: bool, **details: Any) -> None:
        """Starts or ends a fault now, in place of whatever was scheduled for it."""
        if on and self.is_active(name):
            return
        now = self.time
        self._faults = [
            replace(fault, end=min(fault.end, now)) if fault.name == name else fault
            for fault in self._faults
            if fault.name != name or fault.start < now
        ]
        if on:
            self._faults.append(self._check(PlantFault(name, now, **details)))

    def run(self, until: float) -> tuple[Block, Truth]:
        """The rows from now to just before `until`, at least one, and the truth behind them."""
        interval, first = self.scenario.interval, self._rows
        self._rows = max(math.ceil(until / interval - 1e-9), first + 1)
        rows = np.arange(first, self._rows)
        time, exported = np.asarray(rows * interval, np.float64), self._historian.export(rows)
        values = self._instruments.sent(exported.pop("values"))
        return Block(time, self.columns, values), Truth(time=time, **exported)

    def blocks(self, until: float, each: float | None = None) -> Iterator[Block]:
        """Blocks of `each` seconds. By default they are as long as is quickest."""
        each = each or self.scenario.interval * (_VALUES_IN_A_BLOCK // len(self.columns))
        while self.time < until - 1e-9:
            yield self.run(min(self.time + each, until))[0]

    def _measure(self, numbers: Indices) -> Samples:
        time = np.asarray(numbers * self._sampling, np.float64)
        before = (numbers[0] - 1) * self._sampling
        moments = np.union1d(time, self._between(max(before, 0), time[-1])).astype(np.float64)
        steps, row = np.diff(moments, prepend=before), np.searchsorted(time, moments)
        bed = self._bed.run(moments, steps, row, self._faults)
        bank = self._bank.run(moments, steps, row, self._faults, bed)
        drum = self._drum.run(moments, steps, row, self._faults, bed, bank) if self._drum else None
        rows = np.searchsorted(moments, time)
        values, sound = self._instruments.read(time, rows, bed, bank, drum, self._faults)
        return {
            "values": values,
            "load": bed.load[rows],
            "bed_temperature": bed.temperature[rows],
            "pressure_drop": bed.pressure_drop[rows],
            "walls": bank.walls[rows],
            "clean_h": bank.clean_h[rows],
            "fouling_resistance": bank.deposit[rows],
            "flow": bank.flow[rows],
            "leak_flow": drum.leak[rows] if drum else np.zeros_like(time),
            "sound": sound,
        }

    def _between(self, after: float, until: float) -> Array:
        changes = [x for f in self._faults if f.kind.strikes != "channel" for x in (f.start, f.end)]
        close = _AFTER_A_CHANGE[np.diff(_AFTER_A_CHANGE, prepend=0) < self._sampling]
        moments = np.add.outer(changes, close).ravel()
        return np.asarray(moments[(moments > after) & (moments < until)])

    def _check(self, fault: PlantFault) -> PlantFault:
        names = {
            "tube": self.scenario.tube_names,
            "bed": self.scenario.bed_channels,
            "channel": list(self.columns),
            "plant": [],
        }[fault.kind.strikes]
        for place in fault.places:
            if place not in ("all", *names):
                hint = suggestion(place, names) if names else "It strikes the whole plant."
                raise InputError(f'The fault {fault.name} cannot be at "{place}". {hint}')
        if fault.name == "circulation_loss" and self.design.kind != "riser":
            raise InputError("Only the riser can have the fault circulation_loss.")
        if fault.name == "flooded" and self.design.fluid != "condensing":
            raise InputError("Only the dryer can have the fault flooded.")
        if fault.name == "leak" and not self._drum:
            raise InputError(
                "The fault leak needs the evaporator, or a boiler with a water balance."
            )
        return fault
