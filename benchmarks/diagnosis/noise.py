"""The plant's situations again, with a real plant's scatter and through each kind of historian."""

from collections import Counter

import numpy as np

from benchmarks.diagnosis import plant, plant_runs
from edge.simulator.plant import DESIGNS, Plant

# Single wild rows and burnouts are left out: a mean turns them into readings that a wall can have.
SITUATIONS = (
    "healthy",
    "hot_tube",
    "trip",
    "planned_stop_and_cold_start",
    "blocked_circuit",
    "covered_tube",
    "dead_zone",
    "drifting_bed_thermocouple",
    "frozen_outlet",
    "frozen_flow",
    "repeated_values",
)
# Kelvin. A fault's size and deadline are those for a bank of tubes, and so is its run's scatter.
_BANK_SCATTER = (1.0, 2.0)
HEALTHY_SCATTERS = (1.0, 8.0, 35.0)
_INTERVALS = (60, 120, 300, 600)
# In multiples of the scatter. A reading over the limit would be a true `hot_spot`.
_LIMIT_RAISED_BY = 10


def plan(situation: str, seed: int, historian: str) -> plant_runs.Run:
    """A seed gives the same plant and the same fault with each historian."""
    run = plant_runs.plan(
        situation,
        seed,
        interval=_INTERVALS[seed % len(_INTERVALS)],
        scatter=np.random.default_rng(seed).uniform(*_BANK_SCATTER),
        historian=historian,
    )
    # Means and interpolated values are exported for every row.
    run.change(on_change=run.scenario.on_change and historian == "samples")
    return run


def play(situation: str, seed: int, historian: str) -> plant.Outcome:
    return plant.judge(situation, seed, plan(situation, seed, historian))


def healthy_alarms(seed: int, days: float, scatter: float, historian: str) -> list[str]:
    """The kind of each alarm that a healthy boiler raises."""
    run = plant_runs.healthy_year(seed, days)
    run.change(scatter=scatter, historian=historian)
    limit = DESIGNS[run.scenario.design].wall_limit
    run.surface = {"wall_limit": limit + _LIMIT_RAISED_BY * scatter}
    boiler = Plant(run.scenario)
    records = plant.watch(run, boiler, boiler.run(run.end)[0])
    return [r["alarm"] for r in records if r["kind"] == "alarm" and r["event"] == "raised"]


def report(days: float, alarms: dict[tuple[float, str], list[str]]) -> None:
    print(f"\n| Scatter | Historian | False alarms in {days:g} days | Kinds |\n|---|---|---|---|")
    for (scatter, historian), raised in alarms.items():
        kinds = ", ".join(f"{count} `{alarm}`" for alarm, count in Counter(raised).most_common())
        print(f"| {scatter:g} K | {historian} | {len(raised)} | {kinds} |")
