"""Right cause, delay and false alarms on simulated plants and rigs, and on measured signals."""

import argparse
import json
from collections.abc import Iterable
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks.diagnosis import laboratory, leaks, measured, noise, plant, plant_runs, steam_runs
from edge.simulator.plant import HISTORIANS


def _runs(arguments: argparse.Namespace, situations: list[str], each: int) -> list[tuple[str, int]]:
    seeds = range(
        arguments.seed, arguments.seed + (each if arguments.each is None else arguments.each)
    )
    chosen = [name for name in situations if name in (arguments.situation or situations)]
    return [(name, seed) for name in chosen for seed in seeds]


def _show(played: Iterable[plant.Outcome], alone: bool) -> None:
    outcomes = []
    for outcome in played:
        outcomes.append(outcome)
        if outcome.faults or alone:
            verdict = ", ".join(outcome.faults) or "right"
            print(f"{outcome.situation}, seed {outcome.seed}: {verdict}")
            print(f"    {outcome.story}\n", flush=True)
    plant.report(outcomes)


def _plant(arguments: argparse.Namespace, pool: Executor) -> None:
    if runs := _runs(arguments, [*plant_runs.SITUATIONS, *steam_runs.SITUATIONS], 9):
        _show(pool.map(_play, *zip(*runs, strict=True)), alone=len(runs) == 1)


def _play(situation: str, seed: int) -> plant.Outcome:
    play = steam_runs.play if situation in steam_runs.SITUATIONS else plant.play
    return play(situation, seed)


def _leaks(arguments: argparse.Namespace, pool: Executor) -> None:
    each = 6 if arguments.each is None else arguments.each
    if seeds := range(arguments.seed, arguments.seed + each):
        cases = list(product(leaks.CASES, seeds))
        leaks.report(list(pool.map(leaks.play, *zip(*cases, strict=True))))
    if days := 365 if arguments.days is None else arguments.days:
        years = range(arguments.seed, arguments.seed + max(each // 2, 1))
        alarms = pool.map(partial(leaks.healthy_alarms, days), years)
        leaks.report_healthy(days, dict(zip(years, alarms, strict=True)))


def _noise(arguments: argparse.Namespace, pool: Executor) -> None:
    if runs := _runs(arguments, list(noise.SITUATIONS), 4):
        for historian in HISTORIANS:
            print(f"\nWith scatter, and --historian {historian}:\n")
            play = partial(noise.play, historian=historian)
            _show(pool.map(play, *zip(*runs, strict=True)), alone=len(runs) == 1)
    usual = 0 if arguments.situation else 21
    if days := usual if arguments.days is None else arguments.days:
        plants = list(product(noise.HEALTHY_SCATTERS, HISTORIANS))
        watch = partial(noise.healthy_alarms, arguments.seed, days)
        alarms = pool.map(watch, *zip(*plants, strict=True))
        noise.report(days, dict(zip(plants, alarms, strict=True)))


def _measured(arguments: argparse.Namespace, pool: Executor) -> None:
    for config_file in sorted(arguments.measured.glob("*.toml")):
        recording = measured.load(config_file)
        runs = _runs(arguments, [x for x in measured.FAULTS if recording.channels_for(x)], 4)
        outcomes = pool.map(partial(measured.play, config_file), runs)
        measured.report(recording, list(outcomes))


def _year(arguments: argparse.Namespace, _: Executor) -> None:
    days = 365 if arguments.days is None else arguments.days
    if days:
        year = plant.judge("healthy", arguments.seed, plant_runs.healthy_year(arguments.seed, days))
        print(f"{len(year.faults)} alarms in {days} days of a healthy plant.\n    {year.story}")


def _laboratory(arguments: argparse.Namespace, pool: Executor) -> None:
    if runs := _runs(arguments, list(laboratory.SITUATIONS), 12):
        outcomes = list(pool.map(laboratory.play, *zip(*runs, strict=True)))
        laboratory.report(outcomes)
        print("Wrong:", json.dumps([r for r, o in zip(runs, outcomes, strict=True) if not o.right]))


def _days(arguments: argparse.Namespace, pool: Executor) -> None:
    days = 30 if arguments.days is None else arguments.days
    seeds = range(arguments.seed, arguments.seed + days)
    alarms = [alarm for day in pool.map(laboratory.healthy_day, seeds) for alarm in day]
    print(f"{len(alarms)} alarms in {days} days of a healthy rig.", *alarms, sep="\n")


_PARTS = {
    "plant": _plant,
    "plant-year": _year,
    "leaks": _leaks,
    "rig": _laboratory,
    "rig-days": _days,
    "noise": _noise,
    "measured": _measured,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--part", action="append", choices=_PARTS, help="default: all; may be repeated")
    plants = [*plant_runs.SITUATIONS, *steam_runs.SITUATIONS]
    situations = [*dict.fromkeys([*plants, *laboratory.SITUATIONS, *measured.FAULTS])]
    add("--situation", action="append", choices=situations, metavar="NAME", help="%(choices)s")
    add(
        "--each",
        type=int,
        help="runs of each situation (default: plant 9, rig 12, leaks 6, others 4)",
    )
    add("--days", type=int, help="healthy days (default: rig-days 30, noise 21, others 365)")
    add(
        "--measured",
        type=Path,
        metavar="FOLDER",
        help="for the part measured: recordings NAME.csv or NAME.csv.gz, each with its NAME.toml",
    )
    add("--seed", type=int, default=1000, help="of the first run")
    add("--jobs", type=int, default=None)
    arguments = parser.parse_args()
    usual = ["plant", "rig"] if arguments.situation else [x for x in _PARTS if x != "measured"]
    parts = arguments.part or usual + ["measured"] * bool(arguments.measured)
    if "measured" in parts and not (arguments.measured and any(arguments.measured.glob("*.toml"))):
        parser.error("the part measured needs --measured FOLDER, with a NAME.toml in that folder")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for part in parts:
            _PARTS[part](arguments, pool)


if __name__ == "__main__":
    main()
