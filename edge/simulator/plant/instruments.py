"""What the plant's sensors and its control system make of the true values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.samples import BAD, Array
from edge.simulator.plant.bank import ATMOSPHERE, BankState
from edge.simulator.plant.bed import BedState
from edge.simulator.plant.designs import DESIGNS
from edge.simulator.plant.drum import DrumState
from edge.simulator.plant.lag import Indices, Wander
from edge.simulator.plant.scatter import Scatter
from edge.simulator.plant.scenario import PlantFault, PlantScenario, named

_FLOW_METERS = ("air", "recycled", "flow", "feedwater")
# A flow meter shows zero under this share of its flow at full load.
_CUT_OFF = 0.01


class Instruments:
    def __init__(self, scenario: PlantScenario) -> None:
        self._scenario, design = scenario, DESIGNS[scenario.design]
        gas = design.gas[1] * design.area * 3600
        full = {
            "air": gas * (1 - design.recycled),
            **({"recycled": gas * design.recycled} if design.recycled else {}),
            "dp_bed": design.pressure_drop[1] / 100,
            "flow": design.flow[1] * scenario.tubes * 3.6,
            "p_coolant": design.pressure[1] / 1e5,
        }
        if scenario.has_drum:
            full["feedwater"] = full["flow"]
        contacts, thermometers = ["fan", *scenario.valve_channels], design.thermometers.values()
        thermocouples = [*scenario.bed_channels, *scenario.wall_channels]
        self.columns = (*contacts, *full, *thermometers, *thermocouples)
        self.contacts = len(contacts)
        """So many of the first columns are either 0 or 1."""
        spans = np.array(list(full.values()))

        def each(of_span: float, in_coolant: float, thermocouple: float) -> Array:
            kelvin = [in_coolant] * len(thermometers) + [thermocouple] * len(thermocouples)
            return np.array([*[0] * self.contacts, *of_span * spans, *kelvin])

        random = np.random.default_rng([scenario.seed, 6])
        errors = random.standard_normal(len(self.columns)).clip(-2, 2)
        self._gain = 1 + 0.007 * errors * np.isin(self.columns, list(full))
        self._bias = errors * each(0, 0.2, 1.0)
        self._noise = scenario.noise * each(0.002, 0.1, 0.25)
        self._cut_off = np.where(np.isin(self.columns, _FLOW_METERS), each(_CUT_OFF, 0, 0), -np.inf)
        steps = scenario.resolution * each(0.002, 1, 1)[self.contacts :]
        digit = 10 ** np.floor(np.log10(steps))
        self._step = np.array([*[1] * self.contacts, *np.round(steps / digit) * digit])
        # The control system's filters leave noise that is correlated over seconds to minutes.
        self._wander = Wander(random, random.uniform(5, 120, len(errors)), scenario.interval)
        self._scatter = [
            Scatter(np.random.default_rng([scenario.seed, 7, n]), len(names), scenario.interval)
            for n, names in enumerate((scenario.bed_channels, scenario.wall_channels))
        ]
        self.deadband = each(0.005, 1, 2)
        """How far a historian that interpolates may be from each sample."""
        self._last: Array | None = None
        self._held: dict[tuple[float, str | None], Array] = {}

    def read(
        self,
        time: Array,
        rows: Indices,
        bed: BedState,
        bank: BankState,
        drum: DrumState | None,
        faults: Sequence[PlantFault],
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The values that are read at the moments `rows`, and which sensors are sound then."""
        values = self._true(bed, bank, drum)[rows] * self._gain + self._bias
        values += self._noise * self._wander.next(len(rows))
        if self._scenario.scatter:
            sets = np.hstack([x.next(bed.load[rows], bed.temperature[rows]) for x in self._scatter])
            sets[:, : bed.still.shape[1]] *= 1 - bed.still[rows]
            values[:, -sets.shape[1] :] += self._scenario.scatter * sets
        values[values < self._cut_off] = 0
        for fault in named(faults, "drift"):
            drifted = fault.full_size * fault.age(time) / fault.duration * fault.active(time)
            values += np.outer(drifted, fault.strikes(self.columns))
        values = (np.round(values / self._step) * self._step).round(6) + 0.0
        sound = np.ones(values.shape, bool)
        for fault in faults:
            if fault.kind.strikes == "channel":
                sound &= ~self._spoil(values, time, fault)
        return values, sound

    def _true(self, bed: BedState, bank: BankState, drum: DrumState | None) -> Array:
        design = DESIGNS[self._scenario.design]
        share, ends = design.recycled, {"t_in": bank.inlet, "t_out": bank.outlet}
        # The surface's own valve is open while any tube's is.
        valves = {"tubes": [bank.valves], "surface": [bank.valves.max(axis=1)], None: []}
        # More flue gas is recycled at a high load, to hold the bed's temperature down.
        recycled = 3600 * bed.gas * share * bed.load
        return np.column_stack(
            (
                bed.fan,
                *valves[self._scenario.valves],
                3600 * bed.gas - recycled,
                *([recycled] if share else []),
                bed.pressure_drop / 100,
                (drum.steam if drum else bank.flow) * 3.6,
                (bank.pressure - ATMOSPHERE) / 1e5,
                *([drum.feedwater * 3.6] if drum else []),
                *(ends[channel] for channel in design.thermometers.values()),
                bed.local,
                *([bank.walls] if self._scenario.wall_thermocouples else []),
            )
        )

    def _spoil(self, values: Array, time: Array, fault: PlantFault) -> NDArray[np.bool_]:
        """Writes one sensor fault into `values`, and returns where it acts."""
        during = fault.active(time) > 0
        if fault.name == "wild_sample":
            during &= time < fault.start + self._scenario.interval
        struck = np.outer(during, fault.strikes(self.columns) > 0)
        if fault.name == "frozen" and during.any():
            held = self._held.setdefault((fault.start, fault.where), values[during][0])
            np.copyto(values, held, where=struck)
        elif fault.name == "dead_sensor":
            values[struck] = BAD
        elif fault.name in ("burnout", "wild_sample"):
            values[struck] = fault.full_size
        return struck

    def sent(self, values: Array) -> Array:
        """A dead sensor is left out of every row. If only changes are sent, it is marked bad."""
        if not self._scenario.on_change:
            return np.where(values == BAD, np.nan, values)
        before = np.full(values.shape[1], np.nan) if self._last is None else self._last
        self._last = values[-1]
        return np.where(values == np.vstack((before, values[:-1])), np.nan, values)
