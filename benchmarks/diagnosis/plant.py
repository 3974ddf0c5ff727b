"""Plays a plant's run to the Monitor, and judges its alarms by the simulator's truth."""

import math
import re
import statistics
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.diagnosis.plant_runs import Due, Run, plan
from edge.config import Config
from edge.config_file import parse_config
from edge.monitor import Monitor
from edge.records import Record
from edge.samples import Block
from edge.simulator.plant import HOUR, Plant, Truth

# A sound thermocouple is this close to its wall, and a wall that is worked out this close.
_THERMOCOUPLE_ERROR, _ESTIMATE_ERROR = 5.0, 25.0
# The simulator's added scatter has heavy tails, but seldom passes so many times its size.
_WIDEST_SCATTER = 6.0
_HOT_SPOT_WITHIN = 90.0
# A drifting thermocouple may move the bed's temperature by less than its peers differ.
_BED_MAY_MOVE = 5.0
_ROWS_IN_A_BLOCK = 1000
_URGENT = ("coolant_loss", "tube_leak")


@dataclass(frozen=True)
class Outcome:
    situation: str
    seed: int
    faults: tuple[str, ...]
    """What was wrong with the alarms. A run without any is right."""
    delays: dict[str, float]
    """For each alarm with a deadline: seconds from the first row that could show its cause."""
    overheated: bool
    missed_overheat: bool
    story: str


def _config(run: Run, plant: Plant) -> Config:
    table = plant.config_table()
    surface = table["units"][plant.design.name]["surfaces"][plant.design.surface]
    surface |= run.surface
    surface["coolant"] |= run.coolant
    table["recording"] = {"on_change": run.scenario.on_change and run.declares_on_change}
    return parse_config(table).following_rows(run.scenario.interval)


def watch(run: Run, plant: Plant, block: Block) -> list[Record]:
    return replay(_config(run, plant), block, *["surface"] * bool(run.checks))


def replay(config: Config, block: Block, *further: str) -> list[Record]:
    """The alarm and unit records, and those of the `further` kinds."""
    monitor, kinds = Monitor(config), ("alarm", "unit", *further)
    parts = (block[at : at + _ROWS_IN_A_BLOCK] for at in range(0, len(block), _ROWS_IN_A_BLOCK))
    kept = [r for part in parts for r in monitor.feed(part) if r["kind"] in kinds]
    return kept + monitor.finish()


def _overheat(run: Run, plant: Plant, truth: Truth) -> tuple[Due | None, float]:
    """The `hot_spot` that the true walls call for, and the time from which one is no mistake."""
    limit, channels = plant.design.wall_limit, run.scenario.wall_channels
    walls = truth.walls[:, : len(channels)]
    seen = np.where(truth.sound[:, [plant.columns.index(x) for x in channels]], walls, -np.inf)
    error = _THERMOCOUPLE_ERROR + _WIDEST_SCATTER * run.scenario.scatter
    near = truth.walls.max(axis=1) > limit - (error if channels else _ESTIMATE_ERROR)
    allowed_from = float(truth.time[near.argmax()]) if near.any() else math.inf
    over = (seen > limit + error).any(axis=1)
    if not over.any():
        return None, allowed_from
    (hot,) = np.nonzero((truth.walls > limit - error).any(axis=0))
    place = run.scenario.tube_names[hot[0]] if len(hot) == 1 else None
    first = float(truth.time[over.argmax()])
    due = Due("hot_spot", first, _HOT_SPOT_WITHIN, place, "", run.hot_spot_then, allowed_from)
    return due, allowed_from


def _names(event: Record, place: str | None) -> bool:
    """A `hot_spot` belongs to the whole surface, and names its tube in words."""
    if place is None or place in (event["station"], event["channel"]):
        return True
    return event["alarm"] == "hot_spot" and bool(re.search(rf"\b{place}\b", event["message"]))


def label(event: Record) -> str:
    return " ".join(filter(None, (event["alarm"], event["channel"] or event["station"])))


def _shortcomings(due: Due, event: Record, delay: float, events: list[Record]) -> list[str]:
    later = [x["event"] for x in events if x["id"] == event["id"] and x["time"] >= event["time"]]
    checks = {
        "late": delay > due.within,
        f"without the word {due.says}": not re.search(due.says, event["message"]),
        f"without {due.then}": due.then is not None and due.then not in later,
        "not of high priority": due.alarm in _URGENT and event["priority"] != "high",
    }
    return [f"{due.alarm} {what}" for what, failed in checks.items() if failed]


def _bed_moved(run: Run, truth: Truth, records: list[Record]) -> bool:
    """Whether the error of the bed's temperature has changed by the last day."""
    known = [r for r in records if r["kind"] == "unit" and r["temperature"] is not None]
    time, found = (np.array([r[key] for r in known]) for key in ("time", "temperature"))
    error = found - np.interp(time, truth.time, truth.bed_temperature)
    before, after = error[time < run.onset], error[time > run.end - 24 * HOUR]
    return not (len(after) and abs(after.mean() - before.mean()) < _BED_MAY_MOVE)


def judge(situation: str, seed: int, run: Run) -> Outcome:
    plant, scenario = Plant(run.scenario), run.scenario
    block, truth = plant.run(run.end)
    records = watch(run, plant, block)
    events = [record for record in records if record["kind"] == "alarm"]
    unclaimed = [event for event in events if event["event"] == "raised"]
    overheat, hot_from = _overheat(run, plant, truth)
    broken = [Due("sensor_fault", 0, place=x) for x in (*scenario.dead, *scenario.burnt_out)]
    faults, delays = [], {}

    def claim(alarm: str, place: str | None, after: float) -> Record | None:
        for event in unclaimed:
            if event["alarm"] == alarm and _names(event, place) and event["time"] >= after:
                unclaimed.remove(event)
                return event
        return None

    for due in [*broken, *run.due, *filter(None, [overheat])]:
        event = claim(due.alarm, due.place, due.after if due.earliest is None else due.earliest)
        if event is None:
            faults.append(
                f"no {due.alarm}" + (" for a sensor dead from the start" * (due in broken))
            )
            continue
        # The first mean after an onset still holds readings from before it.
        first_row = math.ceil(due.after / scenario.interval) + (scenario.historian == "means")
        delay = event["time"] - first_row * scenario.interval
        faults += _shortcomings(due, event, delay, events)
        if due not in broken:
            delays[due.alarm] = max(delay, 0)
    if not overheat:
        claim("hot_spot", None, hot_from)
    if not run.declares_on_change:
        texts = [f"{x['message']} {x['evidence']} {x['action']}" for x in unclaimed]
        if texts and "on_change" in texts[0]:
            del unclaimed[0]
    faults += [f"false {event['alarm']}" for event in unclaimed]
    if any(fault.name == "drift" for fault in scenario.faults) and _bed_moved(run, truth, records):
        faults.append("the bed's temperature moved")
    faults += [fault for check in run.checks for fault in check(truth, records)]
    missed = overheat is not None and bool({"no hot_spot", "hot_spot late"} & set(faults))
    story = _story(run, overheat, events)
    return Outcome(situation, seed, tuple(faults), delays, overheat is not None, missed, story)


def _story(run: Run, overheat: Due | None, events: list[Record]) -> str:
    """The run and its alarms, with times counted from the onset."""
    lines = [f"{run.scenario}", f"Onset at {run.onset:.0f} s, end {run.end - run.onset:+.0f} s."]
    if overheat:
        lines.append(
            f"A sound thermocouple is over its limit at {overheat.after - run.onset:+.0f} s."
        )
    lines += [
        f"{x['time'] - run.onset:+8.0f} s {label(x)} {x['event']}"
        + (f": {x['message']} {x['evidence']}" if x["event"] == "raised" else "")
        for x in events
    ]
    return "\n    ".join(lines)


def play(situation: str, seed: int, **fixed: Any) -> Outcome:
    return judge(situation, seed, plan(situation, seed, **fixed))


def duration(seconds: float) -> str:
    if seconds < 300:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 2 * HOUR else f"{seconds / HOUR:.1f} h"


def report(outcomes: list[Outcome]) -> None:
    groups = defaultdict(list)
    for outcome in outcomes:
        groups[outcome.situation].append(outcome)
    print("| Situation | Right | Alarms, with their median / longest delay |\n|---|---|---|")
    for situation, runs in groups.items():
        delays = defaultdict(list)
        for run in runs:
            for alarm, delay in run.delays.items():
                delays[alarm].append(delay)
        alarms = ", ".join(
            f"`{alarm}` {duration(statistics.median(times))} / {duration(max(times))}"
            for alarm, times in delays.items()
        )
        right = sum(not run.faults for run in runs)
        print(f"| {situation.replace('_', ' ')} | {right}/{len(runs)} | {alarms or 'none'} |")
    right = sum(not outcome.faults for outcome in outcomes)
    missed, hot = (sum(getattr(o, x) for o in outcomes) for x in ("missed_overheat", "overheated"))
    print(f"\nRight: {right} of {len(outcomes)}. Overheats missed or late: {missed} of {hot}.")
