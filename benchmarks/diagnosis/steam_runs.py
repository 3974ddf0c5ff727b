"""The situations of an evaporator, a steam-heated dryer and switched circuits, with real noise."""

import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.diagnosis import plant, plant_runs
from benchmarks.diagnosis.plant_runs import Due, Run
from edge.records import Record
from edge.samples import Array
from edge.simulator.plant import DAY, HISTORIANS, HOUR, Plant, Truth

_INTERVALS = (60, 120, 300, 600)
_H_MAY_ERR, _H_MAY_MOVE = 0.1, 0.05
_FOULING_FOUND_AT = (0.06, 0.15)
_LARGE_LEAK = 0.05


def _events(records: list[Record], alarm: str) -> list[Record]:
    return [r for r in records if r["kind"] == "alarm" and r["alarm"] == alarm]


def _h_shares(truth: Truth, records: list[Record]) -> tuple[Array, Array]:
    """The times at which h was measured, and each h as a share of the true one."""
    known = [r for r in records if r["kind"] == "surface" and r["h"] is not None]
    time, h = (np.array([r[key] for r in known], float) for key in ("time", "h"))
    return time, h / np.interp(time, truth.time, truth.h)


def _h_is_true(truth: Truth, records: list[Record]) -> Iterator[str]:
    _, shares = _h_shares(truth, records)
    if len(shares) < len(truth.time) / 4:
        yield "h is mostly unknown"
    elif abs(error := np.median(shares) - 1) > _H_MAY_ERR:
        yield f"h is {error:+.0%} from the truth"


def _h_holds(onset: float, truth: Truth, records: list[Record]) -> Iterator[str]:
    """The median of each hour after the onset, against that of the time before."""
    time, shares = _h_shares(truth, records)
    hours = (time - onset) // HOUR
    after = np.array([np.median(shares[hours == x]) for x in np.unique(hours[hours >= 0])])
    if not (len(after) and hours[0] < 0):
        yield "h is unknown before or after the onset"
    elif (moved := np.abs(after / np.median(shares[hours < 0]) - 1).max()) > _H_MAY_MOVE:
        yield f"h moved by {moved:.0%}"


def _as_on_any_plant(situation: str) -> Callable[[Run], None]:
    return plant_runs.SITUATIONS[situation][0]


def _healthy(run: Run) -> None:
    run.checks.append(_h_is_true)
    run.watch(0, 2 * DAY)


def _trip(run: Run) -> None:
    """Neither bed can take a dry wall over its limit, so no `coolant_loss` is due."""
    run.fault("trip", lasts=run.between(1, 4) * HOUR)
    run.watch(0, 12 * HOUR)


def _dryer_dead_zone(run: Run) -> None:
    channel = run.sound(run.scenario.bed_channels)[0]
    run.fault("dead_zone", where=channel, size=run.between(25, 45), ramp=run.between(0.5, 1) * HOUR)
    run.expect("dead_zone", 3 * HOUR, place=channel)
    run.watch(0, 12 * HOUR)


def _large_leak(run: Run, ramp: float, where: str | None = None) -> None:
    """Its deadline counts from when it passes 5 % of the flow of that moment."""
    run.onset += DAY
    run.fault("leak", where=where, size=run.between(0.06, 0.1), ramp=ramp)
    truth = Plant(run.scenario).run(run.onset + DAY)[1]
    passed = float(truth.time[np.argmax(truth.leak_flow > _LARGE_LEAK * truth.flow)])
    run.due.append(Due("tube_leak", passed, 3 * HOUR, earliest=run.onset))
    run.watch(0, ramp + 12 * HOUR)


def _growing_leak(run: Run) -> None:
    _large_leak(run, run.between(3, 12) * HOUR)


def _sudden_leak(run: Run) -> None:
    _large_leak(run, 60)


def _leak_cools_a_thermocouple(run: Run) -> None:
    channel = run.sound(run.scenario.bed_channels)[0]
    _large_leak(run, run.between(3, 12) * HOUR, channel)

    def is_named(_: Truth, records: list[Record]) -> Iterator[str]:
        texts = (f"{x['message']} {x['evidence']}" for x in _events(records, "tube_leak"))
        if not re.search(rf"\b{channel}\b", " ".join(texts)):
            yield "no event of tube_leak names the cooled thermocouple"

    run.checks.append(is_named)


def _small_leak(run: Run) -> None:
    run.onset += run.between(3, 5) * DAY
    run.fault("leak", size=run.between(0.02, 0.025))
    run.expect("tube_leak", DAY)
    run.watch(0, 1.5 * DAY)


def _feedwater_meter_fails(fault: str, run: Run) -> None:
    run.fault(fault, where="feedwater", size=0)
    run.expect("sensor_fault", 6 * HOUR, says="feedwater|water balance")
    run.watch(0, 12 * HOUR)


def _shut(run: Run, valves: str, where: str) -> None:
    lasts = run.between(3, 10) * HOUR
    run.change(valves=valves)
    run.fault("shut", lasts=lasts, where=where)
    run.checks.append(partial(_h_holds, run.onset))
    run.watch(0, lasts + 12 * HOUR)


def _coil_shut(run: Run) -> None:
    _shut(run, "tubes", run.tubes()[0])


def _surface_shut(run: Run) -> None:
    _shut(run, "surface", "all")


def _dry_spare(run: Run) -> None:
    run.change(valves="tubes", spares={run.tubes()[0]: math.inf})
    _healthy(run)


def _spare_swapped_in(run: Run) -> None:
    """Another coil is shut for good, and the spare is opened within an hour."""
    spare, other, *_ = run.tubes()
    run.change(valves="tubes", spares={spare: run.onset + run.between(0, HOUR)})
    run.fault("shut", where=other)
    run.checks.append(partial(_h_holds, run.onset))
    run.watch(0, DAY)


def _blocked_coil_beside_a_spare(run: Run) -> None:
    run.change(tubes=max(run.scenario.tubes, 6), valves="tubes")
    spare, tube, *_ = run.tubes()
    run.change(spares={spare: math.inf})
    run.fault("blocked_circuit", where=tube, size=run.between(0.2, 0.3))
    run.expect("tube_deviation", HOUR, place=tube, says="hot|warm")
    run.watch(0, 8 * HOUR)


def _one_bundle_flooded(run: Run) -> None:
    tube = run.tubes()[0]
    run.fault("flooded", where=tube, size=run.between(0.5, 0.9))
    run.expect("tube_deviation", HOUR, place=tube)
    run.watch(0, 12 * HOUR)


def _all_bundles_flooded(run: Run) -> None:
    run.fault("flooded", where="all", size=run.between(0.5, 0.9))
    run.expect("tube_deviation", HOUR)
    run.checks.append(
        lambda _, records: {
            "tube_deviation has a station"
            for x in _events(records, "tube_deviation")
            if x["station"]
        }
    )
    run.watch(0, 12 * HOUR)


def _fouling(run: Run) -> None:
    """It takes about a fifth of h in the end."""
    run.onset += 2 * DAY
    ramp = run.between(4, 10) * DAY
    run.fault("fouling", size=1e-3, ramp=ramp)
    run.expect("fouling")

    def is_timely(truth: Truth, records: list[Record]) -> Iterator[str]:
        for event in _events(records, "fouling")[:1]:
            loss = np.interp(event["time"], truth.time, truth.loss)
            if not _FOULING_FOUND_AT[0] <= loss <= _FOULING_FOUND_AT[1]:
                yield f"fouling at a true loss of {loss:.1%}"

    run.checks.append(is_timely)
    run.watch(0, ramp)


_EVAPORATOR, _DRYER = ("evaporator",), ("dryer",)
# A dry wall passes the cooler's limit, and `hot_spot` is then due.
_SWITCHED = ("evaporator", "dryer", "cooler")
_STOP = _as_on_any_plant("planned_stop_and_cold_start")

SITUATIONS: dict[str, tuple[Callable[[Run], None], tuple[str, ...]]] = {
    "evaporator_healthy": (_healthy, _EVAPORATOR),
    "evaporator_stop_and_cold_start": (_STOP, _EVAPORATOR),
    "evaporator_trip": (_trip, _EVAPORATOR),
    "evaporator_blocked_coil": (_as_on_any_plant("blocked_circuit"), _EVAPORATOR),
    "evaporator_dead_zone": (_as_on_any_plant("dead_zone"), _EVAPORATOR),
    "growing_leak": (_growing_leak, _EVAPORATOR),
    "leak_cools_a_thermocouple": (_leak_cools_a_thermocouple, _EVAPORATOR),
    "sudden_leak": (_sudden_leak, _EVAPORATOR),
    "small_leak": (_small_leak, _EVAPORATOR),
    "frozen_feedwater_meter": (plant_runs.frozen("feedwater"), _EVAPORATOR),
    "dead_feedwater_meter": (partial(_feedwater_meter_fails, "dead_sensor"), _EVAPORATOR),
    "feedwater_meter_reads_zero": (partial(_feedwater_meter_fails, "burnout"), _EVAPORATOR),
    "frozen_steam_meter": (plant_runs.frozen("flow"), _EVAPORATOR),
    "coil_shut_and_reopened": (_coil_shut, _SWITCHED),
    "dry_spare": (_dry_spare, _SWITCHED),
    "spare_swapped_in": (_spare_swapped_in, _SWITCHED),
    "surface_shut": (_surface_shut, _SWITCHED),
    "blocked_coil_beside_a_spare": (_blocked_coil_beside_a_spare, _EVAPORATOR),
    "dryer_healthy": (_healthy, _DRYER),
    "dryer_trip": (_trip, _DRYER),
    "dryer_stop_and_cold_start": (_STOP, _DRYER),
    "dryer_dead_zone": (_dryer_dead_zone, _DRYER),
    "one_bundle_flooded": (_one_bundle_flooded, _DRYER),
    "all_bundles_flooded": (_all_bundles_flooded, _DRYER),
    "dryer_fouling": (_fouling, _DRYER),
}


def plan(situation: str, seed: int, onset: float | None = None, **fixed: Any) -> Run:
    """Seeds that follow each other take the rates and the designs in turn."""
    prepare, designs = SITUATIONS[situation]
    random = np.random.default_rng([seed, 1, *situation.encode()])
    drawn = {
        "design": designs[seed % len(designs)],
        "scatter": random.uniform(1, 2),
        "historian": str(random.choice(list(HISTORIANS))),
    }
    run = plant_runs.draw(situation, seed, _INTERVALS, onset, **drawn | fixed)
    if run.scenario.historian != "samples":
        # Means and interpolated values are exported for every row.
        run.change(on_change=False)
    prepare(run)
    return run


def play(situation: str, seed: int, **fixed: Any) -> plant.Outcome:
    return plant.judge(situation, seed, plan(situation, seed, **fixed))
