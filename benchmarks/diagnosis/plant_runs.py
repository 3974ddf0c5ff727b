"""The situations of an operating plant, each as a random run with the alarms that it must give."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edge.records import Record
from edge.simulator.plant import DAY, DESIGNS, HOUR, Plant, PlantFault, PlantScenario, Truth

MINUTE = 60.0

# Seconds between rows. The Monitor's work grows with a run's length at fast rates, so a
# situation that takes hours is seldom played at them, and one that takes days never.
_ANY_RATE = (1, 2, 5, 10, 30, 60, 120, 300)
_MOSTLY_SLOW = (5, 30, 60, 60, 120, 120, 300, 300, 300)
_SLOW = (60, 120, 300, 300)


@dataclass(frozen=True)
class Due:
    """An alarm that must be raised once."""

    alarm: str
    after: float
    within: float = math.inf
    """Seconds from the first row at or after `after`."""
    place: str | None = None
    """The station or channel that it must name."""
    says: str = ""
    """A pattern that its message must hold."""
    then: str | None = None
    """An event that must follow."""
    earliest: float | None = None
    """From when it is no mistake, if that is before `after`."""


@dataclass
class Run:
    """`hot_spot` is not among what is due: the true wall temperatures decide on that."""

    scenario: PlantScenario
    random: np.random.Generator
    onset: float
    end: float = 0.0
    due: list[Due] = field(default_factory=list)
    hot_spot_then: str | None = None
    """An event that must follow the `hot_spot`."""
    coolant: dict[str, Any] = field(default_factory=dict)
    """Further keys of the config's coolant."""
    surface: dict[str, Any] = field(default_factory=dict)
    """Further keys of the config's surface."""
    declares_on_change: bool = True
    checks: list[Callable[[Truth, list[Record]], Iterable[str]]] = field(default_factory=list)
    """Further tests of the records. Each gives what it finds wrong."""

    @property
    def is_slow(self) -> bool:
        return self.scenario.interval >= MINUTE

    def change(self, **changes: Any) -> None:
        self.scenario = replace(self.scenario, **changes)

    def fault(self, name: str, after: float = 0, lasts: float = math.inf, **details: Any) -> None:
        start = self.onset + after
        self.change(
            faults=[*self.scenario.faults, PlantFault(name, start, start + lasts, **details)]
        )

    def expect(self, alarm: str, within: float = math.inf, **details: Any) -> None:
        self.due.append(Due(alarm, self.onset, within, **details))

    def watch(self, fast: float, slow: float) -> None:
        """For how long after the onset the run goes on."""
        self.end = self.onset + (slow if self.is_slow else fast)

    def between(self, low: float, high: float) -> float:
        return float(self.random.uniform(low, high))

    def one_of(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def sound(self, channels: list[str]) -> list[str]:
        """Those that work at the start, in a random order."""
        broken = {*self.scenario.dead, *self.scenario.burnt_out}
        return [str(name) for name in self.random.permutation(channels) if name not in broken]

    def tubes(self) -> list[str]:
        return [name.removeprefix("t_") for name in self.sound(self.scenario.wall_channels)]

    def overheat(self, tubes: list[str], after: float = 0, lasts: float = math.inf) -> None:
        size = self.between(125, 165)
        self.fault(
            "hot_spot", after, lasts, where=",".join(tubes), size=size, ramp=self.between(20, 120)
        )


def _healthy(run: Run) -> None:
    run.watch(HOUR, DAY)


def _hot_tube(run: Run) -> None:
    run.overheat(run.tubes()[:1])
    run.watch(20 * MINUTE, 3 * HOUR)


def _many_hot_tubes(run: Run) -> None:
    tubes = run.tubes()
    run.overheat(tubes[: run.one_of(len(tubes), max(len(tubes) // 2, 2))])
    run.watch(20 * MINUTE, 3 * HOUR)


def _trip(run: Run) -> None:
    """With slow rows, the plant is also started again."""
    run.fault("trip", lasts=run.between(1, 4) * HOUR)
    run.expect("coolant_loss", 90, then="cleared" if run.is_slow else None)
    run.hot_spot_then = "cleared" if run.is_slow else None
    run.watch(30 * MINUTE, 10 * HOUR)


def _trip_without_wall_thermocouples(run: Run) -> None:
    run.change(wall_thermocouples=False, dead=(), burnt_out=())
    run.fault("trip")
    run.expect("coolant_loss", 90)
    run.watch(20 * MINUTE, 2 * HOUR)


def _coolant_stops(run: Run) -> None:
    run.fault("coolant_loss")
    run.expect("coolant_loss", 90)
    run.watch(20 * MINUTE, HOUR)


def _coolant_under_min_flow(run: Run) -> None:
    full = DESIGNS[run.scenario.design].flow[1] * run.scenario.tubes
    run.coolant = {"min_flow": 0.4 * full}
    run.fault("coolant_loss", size=run.between(0.7, 0.85), ramp=1)
    run.expect("coolant_loss", 90)
    run.watch(20 * MINUTE, HOUR)


def _fan_stops(run: Run) -> None:
    run.fault("fan_trip", lasts=run.between(0.3, 1) * HOUR)
    run.watch(40 * MINUTE, 6 * HOUR)


def _planned_stop(run: Run) -> None:
    stopped = run.between(9, 16) * HOUR
    run.fault("planned_stop", lasts=stopped)
    run.watch(0, stopped + 10 * HOUR)


def _lose(run: Run, tube: str, after: float = 0, how: str | None = None) -> None:
    run.fault(how or run.one_of("burnout", "dead_sensor"), after, where=f"t_{tube}")
    run.due.append(Due("sensor_fault", run.onset + after, place=f"t_{tube}"))


def _wall_thermocouple_fails(run: Run) -> None:
    _lose(run, run.tubes()[0])
    run.watch(20 * MINUTE, 3 * HOUR)


def _burnout_then_hot_tube(run: Run) -> None:
    burnt, hot, *_ = run.tubes()
    _lose(run, burnt, how="burnout")
    run.overheat([hot], after=10 * MINUTE)
    run.watch(25 * MINUTE, 3 * HOUR)


def _one_witness_fails(run: Run) -> None:
    tubes = run.tubes()
    run.overheat(tubes[:2], lasts=25 * MINUTE)
    _lose(run, tubes[0], after=18 * MINUTE)
    run.hot_spot_then = "cleared"
    run.watch(45 * MINUTE, 3 * HOUR)


def _only_witness_fails(run: Run) -> None:
    tube = run.tubes()[0]
    run.overheat([tube])
    _lose(run, tube, after=18 * MINUTE)
    run.hot_spot_then = "evidence_lost"
    run.watch(30 * MINUTE, 3 * HOUR)


def _wild_sample(run: Run) -> None:
    scenario = run.scenario
    wall, bed = run.sound(scenario.wall_channels)[0], run.sound(scenario.bed_channels)[0]
    over = DESIGNS[scenario.design].wall_limit + 60
    reading = run.one_of(85.0, 0.0, 1372.0, 3276.7, *([] if run.is_slow else [over, over]))
    run.fault("wild_sample", where=run.one_of(wall, wall, bed, "t_out"), size=reading)
    run.watch(15 * MINUTE, 3 * HOUR)


def _one_slow_row_over_the_limit(run: Run) -> None:
    tube = run.tubes()[0]
    over = DESIGNS[run.scenario.design].wall_limit + run.between(10, 60)
    run.fault("wild_sample", where=f"t_{tube}", size=over)
    run.expect("hot_spot", 90, place=tube, then="cleared")
    run.watch(0, 3 * HOUR)


def _blocked_circuit(run: Run) -> None:
    """It runs some 15 to 40 K hot."""
    tube = run.tubes()[0]
    share = run.between(0.35, 0.5) if run.scenario.design == "cooler" else run.between(0.2, 0.3)
    run.fault("blocked_circuit", where=tube, size=share)
    run.expect("tube_deviation", HOUR, place=tube, says="hot|warm")
    run.watch(65 * MINUTE, 8 * HOUR)


def _covered_tube(run: Run) -> None:
    """In a smaller bank, one such tube would be a true fouling of the whole."""
    run.change(tubes=max(run.scenario.tubes, 8))
    tube = run.tubes()[0]
    run.fault("covered_tube", where=tube, size=run.between(0.28, 0.4))
    run.expect("tube_deviation", HOUR, place=tube, says="cold|cool")
    run.watch(65 * MINUTE, 8 * HOUR)


def _dead_zone(run: Run) -> None:
    channel = run.sound(run.scenario.bed_channels)[0]
    run.fault(
        "dead_zone", where=channel, size=run.between(60, 200), ramp=run.between(0.5, 2) * HOUR
    )
    run.expect("dead_zone", 3 * HOUR, place=channel)
    run.watch(3.1 * HOUR, 12 * HOUR)


def _drift(run: Run) -> None:
    channel = run.sound(run.scenario.bed_channels)[0]
    run.fault("drift", where=channel, size=run.one_of(30, -30))
    run.expect("sensor_fault", place=channel)
    run.watch(0, 2.25 * DAY)


def frozen(channel: str) -> Callable[[Run], None]:
    def situation(run: Run) -> None:
        """Where the load happens to be held for most of the 6 h, it gets an hour after it moves."""
        truth = Plant(replace(run.scenario, interval=300)).run(run.onset + 2 * DAY)[1]
        time, load = truth.time[truth.time >= run.onset], truth.load[truth.time >= run.onset]
        moved = float(time[np.argmax(np.abs(load - load[0]) > 0.1)])
        within = max(6 * HOUR, moved - run.onset + HOUR)
        run.fault("frozen", where=channel)
        run.expect("sensor_fault", within, place=channel)
        run.watch(within + MINUTE, within + 6 * HOUR)

    return situation


def _repeated_values(run: Run) -> None:
    wall, bed = (run.sound(x)[0] for x in (run.scenario.wall_channels, run.scenario.bed_channels))
    where = run.one_of("all", "t_out", "flow", "dp_bed", "air", wall, bed)
    run.fault("frozen", lasts=run.between(3, 10) * MINUTE, where=where)
    run.watch(20 * MINUTE, 2 * HOUR)


def _on_change_undeclared(run: Run) -> None:
    run.change(on_change=True, resolution=run.one_of(0.5, 1.0), dead=(), burnt_out=())
    run.declares_on_change = False
    run.watch(30 * MINUTE, 12 * HOUR)


def _outside_the_band(run: Run) -> None:
    share = run.one_of(run.between(0.35, 0.45), -run.between(0.45, 0.6))
    if run.scenario.design == "riser":
        run.change(design="boiler")
    run.fault("inventory_loss", size=share, ramp=1200 if run.is_slow else 400)
    run.expect("inventory")
    run.watch(45 * MINUTE, 6 * HOUR)


def _circulation_loss(run: Run) -> None:
    run.change(design="riser")
    run.fault("circulation_loss", size=run.between(0.8, 0.95))
    run.expect("circulation_loss", 5 * MINUTE)
    run.watch(30 * MINUTE, 2 * HOUR)


SITUATIONS: dict[str, tuple[Callable[[Run], None], tuple[int, ...]]] = {
    "healthy": (_healthy, _ANY_RATE),
    "hot_tube": (_hot_tube, _ANY_RATE),
    "many_hot_tubes": (_many_hot_tubes, _ANY_RATE),
    "trip": (_trip, _ANY_RATE),
    "trip_without_wall_thermocouples": (_trip_without_wall_thermocouples, _ANY_RATE),
    "coolant_stops": (_coolant_stops, _ANY_RATE),
    "coolant_under_min_flow": (_coolant_under_min_flow, _ANY_RATE),
    "fan_stops": (_fan_stops, _ANY_RATE),
    "planned_stop_and_cold_start": (_planned_stop, _SLOW),
    "wall_thermocouple_fails": (_wall_thermocouple_fails, _ANY_RATE),
    "burnout_then_hot_tube": (_burnout_then_hot_tube, _ANY_RATE),
    "one_witness_fails": (_one_witness_fails, _ANY_RATE),
    "only_witness_fails": (_only_witness_fails, _ANY_RATE),
    "wild_sample": (_wild_sample, _ANY_RATE),
    "one_slow_row_over_the_limit": (_one_slow_row_over_the_limit, _SLOW),
    "blocked_circuit": (_blocked_circuit, _ANY_RATE),
    "covered_tube": (_covered_tube, _ANY_RATE),
    "dead_zone": (_dead_zone, _MOSTLY_SLOW),
    "drifting_bed_thermocouple": (_drift, _SLOW),
    "frozen_outlet": (frozen("t_out"), _MOSTLY_SLOW),
    "frozen_flow": (frozen("flow"), _MOSTLY_SLOW),
    "repeated_values": (_repeated_values, _ANY_RATE),
    "on_change_undeclared": (_on_change_undeclared, _ANY_RATE),
    "outside_the_band": (_outside_the_band, _ANY_RATE),
    "circulation_loss": (_circulation_loss, _ANY_RATE),
}


def plan(situation: str, seed: int, onset: float | None = None, **fixed: Any) -> Run:
    """Seeds that follow each other take the situation's rates in turn.

    `onset`, and the fields of the scenario in `fixed`, are otherwise random.
    """
    prepare, intervals = SITUATIONS[situation]
    run = draw(situation, seed, intervals, onset, **fixed)
    prepare(run)
    return run


def draw(
    situation: str, seed: int, intervals: tuple[int, ...], onset: float | None, **fixed: Any
) -> Run:
    """A random plant, to which nothing has happened yet."""
    random = np.random.default_rng([seed, *situation.encode()])
    designs = ["boiler"] * 5 + ["cooler"] * 3 + ["riser"] * (situation != "dead_zone")
    scenario = PlantScenario(
        design=str(random.choice(designs)),
        seed=int(random.integers(2**32)),
        interval=intervals[seed % len(intervals)],
        tubes=int(random.choice([3, 4, 6, 8, 12, 12, 24])),
        bed_thermocouples=int(random.choice([4, 5, 6, 8, 12, 30])),
        load=(random.uniform(0.5, 0.65), random.uniform(0.9, 1)),
        noise=random.uniform(0.5, 3),
        resolution=float(random.choice([0.1, 0.1, 0.5, 1])),
        on_change=random.random() < 0.3,
    )
    scenario = replace(scenario, **fixed)
    # Up to a quarter of each set is dead from the start, which always leaves three.
    broken = [
        str(name)
        for names in (scenario.wall_channels, scenario.bed_channels)
        for name in random.permutation(names)[: random.integers(min(len(names) // 4, 2) + 1)]
    ]
    first = int(random.integers(2))
    scenario = replace(scenario, dead=broken[first::2], burnt_out=broken[1 - first :: 2])
    hours = random.uniform(8, 30) if scenario.interval >= MINUTE else random.uniform(0.75, 1.5)
    return Run(scenario, random, onset or hours * HOUR)


def healthy_year(seed: int, days: float) -> Run:
    """A boiler logged every 5 min, with a planned stop of two days in each half year."""
    stops = [PlantFault("planned_stop", day * DAY, (day + 2) * DAY) for day in (100, 280)]
    scenario = PlantScenario(seed=seed, interval=300, faults=stops, noise=1.5)
    return Run(scenario, np.random.default_rng(seed), onset=0, end=days * DAY)
