"""How small a leak is found on the simulated evaporator, how soon, and how well it is measured."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from benchmarks.diagnosis import plant
from benchmarks.diagnosis.plant_runs import Run
from edge.records import Record
from edge.samples import Array
from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario, Truth

_WATCHED = 2 * DAY
# `leak_flow` is a mean over the recent past, so it is scored from this long after the alarm.
_SETTLED = HOUR


class Case(NamedTuple):
    size: float
    """As a share of the design's flow at full load."""
    learning: float
    """Days of healthy running before it."""
    ramp: float = 60.0


CASES = [
    *(Case(x / 100, learning) for learning in (1, 7) for x in (1, 1.5, 2, 3, 5, 10, 20)),
    Case(0.05, 7, ramp=60 * DAY),
]


class Result(NamedTuple):
    case: Case
    delay: float | None
    """From the onset to `tube_leak`, if it came."""
    false: int
    """`tube_leak` before the onset, or raised again."""
    errors: Array
    """For each step after the alarm: the error of `leak_flow`, as a share of the true leak."""
    covered: Array
    """For each of those steps: whether the truth is within `leak_uncertainty`."""


def _watch(seed: int, end: float, faults: list[PlantFault]) -> tuple[Truth, list[Record]]:
    """A small evaporator, since the size of its bank does not touch the water balance."""
    scenario = PlantScenario(
        "evaporator", seed, 600, faults, tubes=4, bed_thermocouples=4, noise=1.5, scatter=1.5
    )
    evaporator = Plant(scenario)
    block, truth = evaporator.run(end)
    return truth, plant.watch(Run(scenario, np.random.default_rng(seed), 0), evaporator, block)


def _raised(records: list[Record]) -> list[Record]:
    return [r for r in records if r["kind"] == "alarm" and r["event"] == "raised"]


def play(case: Case, seed: int) -> Result:
    onset = case.learning * DAY
    leak = PlantFault("leak", onset, size=case.size, ramp=case.ramp)
    truth, records = _watch(seed, onset + case.ramp + _WATCHED, [leak])
    alarms = [r["time"] for r in _raised(records) if r["alarm"] == "tube_leak"]
    found = min((time for time in alarms if time >= onset), default=np.inf)
    known = [
        (r["time"], r["leak_flow"], r["leak_uncertainty"])
        for r in records
        if r["kind"] == "unit" and r["leak_flow"] is not None and r["time"] >= found + _SETTLED
    ]
    time, flow, uncertainty = (np.array([x[n] for x in known], float) for n in range(3))
    true = np.interp(time, truth.time, truth.leak_flow)
    delay = found - onset if found < np.inf else None
    false = len(alarms) - (delay is not None)
    return Result(case, delay, false, flow / true - 1, np.abs(flow - true) <= uncertainty)


def _after(case: Case, delay: float) -> str:
    if case.ramp < DAY:
        return plant.duration(delay)
    return f"{delay / DAY:.0f} days, at {case.size * min(delay / case.ramp, 1):.1%}"


def report(results: list[Result]) -> None:
    groups = defaultdict(list)
    for result in results:
        groups[result.case].append(result)
    print(
        "| Leak | Days of learning | Found | Median / longest delay | Median error of `leak_flow` "
        "| Truth within `leak_uncertainty` | Further `tube_leak` |\n" + "|---" * 7 + "|"
    )
    for case, runs in groups.items():
        delays = [run.delay for run in runs if run.delay is not None]
        errors = np.concatenate([run.errors for run in runs])
        covered = np.concatenate([run.covered for run in runs])
        cells = [
            f"{case.size:.1%}" + f" over {case.ramp / DAY:.0f} days" * (case.ramp >= DAY),
            f"{case.learning:g}",
            f"{len(delays)}/{len(runs)}",
            " / ".join(_after(case, x) for x in np.percentile(delays, [50, 100])) if delays else "",
            f"{np.median(np.abs(errors)):.0%}" if len(errors) else "",
            f"{covered.mean():.0%}" if len(covered) else "",
            str(sum(run.false for run in runs)),
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


def healthy_alarms(days: float, seed: int) -> list[Record]:
    """With a planned stop of two days and a trip of three hours in each quarter."""
    quarters = np.arange(0, days, 91) * DAY
    faults = [
        PlantFault(name, start + after, start + after + lasts)
        for name, after, lasts in (
            ("planned_stop", 20 * DAY, 2 * DAY),
            ("trip", 65 * DAY, 3 * HOUR),
        )
        for start in quarters.tolist()
    ]
    return _raised(_watch(seed, days * DAY, faults)[1])


def report_healthy(days: float, alarms: dict[int, list[Record]]) -> None:
    print(
        f"\n| Seed | `tube_leak` in {days:g} healthy days | Any alarm | Days |\n|---|---|---|---|"
    )
    for seed, raised in alarms.items():
        leaks = sum(r["alarm"] == "tube_leak" for r in raised)
        when = ", ".join(f"{plant.label(r)} {r['time'] / DAY:.1f}" for r in raised)
        print(f"| {seed} | {leaks} | {len(raised)} | {when} |")
