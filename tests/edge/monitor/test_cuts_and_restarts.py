"""Neither the cut into blocks nor a restart changes what is found in simulated runs."""

import gc
import json
from collections import defaultdict
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest

from edge import Block, Monitor
from edge.config import Config
from edge.config_file import parse_config
from edge.simulator import Fault, Rig, Scenario
from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario
from tests.rig.signals import Records, assert_same_to_rounding

# The design, the seconds between rows, and the fault that stands through the planned stop.
PLANTS = [
    ("boiler", 300, "blocked_circuit"),
    ("boiler", 120, "dead_zone"),
    ("boiler", 600, "fouling"),
    ("riser", 300, "frozen"),
    ("riser", 30, "covered_tube"),
]
RIGS = [("rig", 0.05, "lee_stack"), ("rig", 0.04, "inventory_loss")]
RAISES = {
    "blocked_circuit": "tube_deviation",
    "covered_tube": "tube_deviation",
    "frozen": "sensor_fault",
    "inventory_loss": "inventory",
}
MOMENTS = ("anywhere", "in a standing fault", "in a planned stop", "in a trip")
# How often a plant is restarted at each moment. A planned stop has the most phases.
RESTARTS = dict(zip(MOMENTS, (1, 2, 4, 1), strict=True)) | {"just before an event": 4}


def each(cases):
    return pytest.mark.parametrize("case", cases, ids=lambda case: f"{case[0]}-{case[2]}")


class Run(NamedTuple):
    config: Config
    block: Block
    periods: dict
    """The start and end of each of `MOMENTS`."""


def random_for(*words):
    return np.random.default_rng(list(repr(words).encode()))


def plant_run(design, interval, standing, on_change):
    random = random_for(design, interval, standing)
    onset, failure, stop, trip = HOUR * random.uniform([14, 6, 34, 62], [18, 30, 37, 64])
    start, restart = stop + random.uniform(9, 12) * HOUR, trip + random.uniform(2, 3) * HOUR
    details = {
        "blocked_circuit": {"size": random.uniform(0.2, 0.25)},
        "covered_tube": {"size": random.uniform(0.35, 0.45)},
        "fouling": {"size": random.uniform(8e-4, 1e-3), "ramp": 8 * HOUR, "shape": "levelling"},
    }
    faults = [
        PlantFault(standing, onset, 58 * HOUR, **details.get(standing, {})),
        PlantFault(str(random.choice(["burnout", "dead_sensor"])), failure, where="t_tube6"),
        PlantFault("wild_sample", random.uniform(0, DAY), where="t_bed3"),
        PlantFault("planned_stop", stop, start),
        PlantFault("trip", trip, restart),
    ]
    seed = int(random.integers(2**32))
    plant = Plant(PlantScenario(design, seed, interval, faults, 8, 5, on_change=on_change))
    settings = {
        "analysis": {"baseline": "1 h"} | ({"step": 180, "window": 540} if interval < 60 else {}),
        "diagnosis": {"tube_departure": 8, "bed_departure": 20, "fouling_loss": 0.08},
        "alarms": {"tube_deviation": {"on_delay": 900}, "coolant_loss": {"off_delay": 600}},
        "recording": {"on_change": on_change},
    }
    config = parse_config(plant.config_table() | settings).following_rows(interval)
    periods = [(0, 3 * DAY), (onset, stop), (stop, start + 6 * HOUR), (trip, restart)]
    return Run(config, plant.run(3 * DAY)[0], dict(zip(MOMENTS, periods, strict=True)))


def rig_run(interval, standing):
    """The rig has no coolant, and its nearest thing to a trip is a slump."""
    random = random_for(interval, standing)
    onset, failure, stop, slump = random.uniform([90, 70, 270, 480], [100, 150, 280, 490])
    faults = [
        Fault(standing, onset, ramp=10 if standing == "inventory_loss" else None),
        Fault(str(random.choice(["dead_heater", "saturated_probe"])), failure),
        Fault("planned_stop", stop, stop + 90),
        Fault("slump", slump, slump + 120),
    ]
    rig = Rig(Scenario(int(random.integers(2**32)), 1 / interval, faults, extended=True))
    settings = {
        "analysis": {"window": 30, "baseline": 40, "step": 10},
        "alarms": {"lee_stack": {"on_delay": 20}, "inventory": {"on_delay": 30}},
    }
    periods = [(0, 720), (onset, stop), (stop, stop + 90), (slump, slump + 120)]
    config = parse_config(rig.config_table() | settings)
    return Run(config, rig.block(720), dict(zip(MOMENTS, periods, strict=True)))


@cache
def run_of(case, on_change=False):
    return rig_run(*case[1:]) if case in RIGS else plant_run(*case, on_change)


def in_blocks(run, cuts=()):
    monitor, bounds = Monitor(run.config), [0, *sorted(cuts), len(run.block)]
    records = [r for first, after in pairwise(bounds) for r in monitor.feed(run.block[first:after])]
    return Records(records + monitor.finish())


@cache
def in_one_block(case, on_change=False):
    return in_blocks(run_of(case, on_change))


@each(PLANTS + RIGS)
def test_each_run_has_the_alarms_that_the_other_tests_need(case):
    trip = {"defluidization"} if case in RIGS else {"coolant_loss", "hot_spot"}
    raised = {alarm for alarm, _ in in_one_block(case).raised()}
    assert raised >= {RAISES.get(case[2], case[2]), "sensor_fault", *trip}


@each(PLANTS + RIGS)
@pytest.mark.parametrize("blocks", [3, 60])
def test_any_cut_into_blocks_gives_the_same_records(case, blocks):
    run = run_of(case)
    cuts = random_for(case, blocks).integers(len(run.block), size=blocks - 1)
    assert_same_to_rounding(in_blocks(run, cuts), in_one_block(case))


@each([PLANTS[0], PLANTS[2], PLANTS[3], RIGS[0]])
def test_single_rows_give_the_same_records(case):
    run = run_of(case)
    assert_same_to_rounding(in_blocks(run, range(len(run.block))), in_one_block(case))


@each([PLANTS[0], PLANTS[3]])
def test_any_cut_gives_the_same_records_of_values_that_come_on_change(case):
    run = run_of(case, on_change=True)
    cuts = random_for(case).integers(len(run.block), size=200)
    assert_same_to_rounding(in_blocks(run, cuts), in_one_block(case, on_change=True))


def restarts(run, times):
    """For each time, that of the step at which the Monitor is restarted, and all the records.

    The row that ends a step belongs to the next one, so the new Monitor begins with that row.
    """
    step, block = run.config.analysis.step, run.block
    monitor, before, fed = Monitor(run.config), [], 0
    for time in sorted({max(time // step, 1) * step for time in times}):
        row = int(np.searchsorted(block.time, time - 1e-6))
        before += monitor.feed(block[fed : row + 1])
        fed = row + 1
        restarted = Monitor(run.config, json.loads(json.dumps(monitor.state(), allow_nan=False)))
        yield time, before + restarted.feed(block[row:]) + restarted.finish()


def event_times(records):
    """By event, alarm and place."""
    times = defaultdict(list)
    for x in Records(records).of("alarm"):
        if x["event"] in ("raised", "cleared", "cleaned"):
            place = x["channel"] or x["station"] or x["surface"]
            times[x["event"], x["alarm"], place].append(x["time"])
    return times


def changes_by_a_restart(config, restart, found, expected):
    """An event may move by a step. Or it may wait for fresh samples, and then for its delay."""
    analysis = config.analysis
    for key in sorted({*found, *expected}, key=str):
        mine, theirs = found.get(key, []), expected.get(key, [])
        settings = getattr(config.alarms, key[1])
        delay = settings.on_delay if key[0] == "raised" else settings.off_delay
        waited = restart + max(analysis.window, analysis.stale) + delay
        if len(mine) != len(theirs) or not all(
            due - analysis.step <= time <= max(due, waited) + analysis.step
            for time, due in zip(mine, theirs, strict=True)
        ):
            yield f"Restart at {restart:.0f} s: {key} at {mine}, not at {theirs}"


@each(PLANTS + RIGS)
@pytest.mark.parametrize("moment", RESTARTS)
def test_a_restart_gives_the_same_alarms(case, moment):
    run, expected = run_of(case), event_times(in_one_block(case))
    random, count = random_for(case, moment), 1 if case in RIGS else RESTARTS[moment]
    if moment in MOMENTS:
        # One in each part of the period, so that none of its phases is left out.
        edges = np.linspace(*run.periods[moment], count + 1)
        times = random.uniform(edges[:-1], edges[1:])
    else:
        events = random.permutation(np.concatenate(list(expected.values())))[:count]
        times = events - run.config.analysis.step
    changes = [
        change
        for time, records in restarts(run, times)
        for change in changes_by_a_restart(run.config, time, event_times(records), expected)
    ]
    assert not changes, "\n".join(changes)


def test_a_batch_leaves_no_cycle_that_would_keep_its_arrays():
    run = run_of(PLANTS[1])
    (monitor := Monitor(run.config)).skim(run.block[:100])
    gc.collect()
    gc.disable()
    try:
        monitor.skim(run.block[100:])
        assert gc.collect() == 0
    finally:
        gc.enable()
