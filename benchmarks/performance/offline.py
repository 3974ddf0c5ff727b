"""`analyze`, start-up, and how the Monitor's work grows."""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.performance.figures import Figure, ratio
from benchmarks.performance.plant import Plant
from benchmarks.performance.processes import BEDWATCH, cost_of, watched_cost_of
from benchmarks.performance.releases import BASELINE, baseline_command, write_config
from edge.config_file import parse_config
from edge.monitor import Monitor
from edge.samples import Block

_PLANT_TIME = 1800


def analyze(folder: Path, runs: int) -> Iterator[Figure]:
    plant, older = Plant(200), baseline_command(folder)
    arguments = ("analyze", write_config(folder / "plant.toml", plant.table()))
    hour = _recording(folder / "hour.csv", plant, 3600)
    tenth = _recording(folder / "tenth.csv", plant, 360)
    ours, theirs = zip(
        *(
            (watched_cost_of(BEDWATCH, *arguments, hour), watched_cost_of(*older, *arguments, hour))
            for _ in range(runs)
        ),
        strict=True,
    )
    own, old = ([cost.cpu for cost in costs] for costs in (ours, theirs))
    yield ratio("`analyze`, an hour of 25 channels at 200 Hz", own, BASELINE, old, "s of CPU", 1.1)
    long = [cost.memory for cost in ours]
    short = [watched_cost_of(BEDWATCH, *arguments, tenth).memory for _ in range(runs)]
    growth = ratio("Its peak memory, reader included", long, "a tenth of it", short, "MiB", 1.2)
    target, holds = f"{growth.target}, ≤ 150 MiB", growth.holds and median(long) <= 150
    yield replace(growth, target=target, holds=holds)


def scaling(folder: Path, runs: int) -> Iterator[Figure]:
    one, ten = _Replay(Plant(200)), _Replay(Plant(200, tubes=10))
    usual, tubes, window = zip(
        *((one.cpu(150), ten.cpu(150), one.cpu(1500)) for _ in range(runs)), strict=True
    )
    unit = "ms a step"
    yield ratio("Monitor, ten tubes", tubes, "one tube", usual, unit, 10)
    yield ratio("Monitor, window of 1,500 s", window, "150 s", usual, unit, 1.2)


def start_up(folder: Path, runs: int) -> Iterator[Figure]:
    ours = median(cost_of(BEDWATCH, "--help").seconds for _ in range(runs))
    bare = median(cost_of(sys.executable, "-c", "").seconds for _ in range(runs))
    baseline = f"bare Python: {bare:.3f} s"
    yield Figure("`bedwatch --help`", f"{ours:.3f} s", baseline, "≤ 0.2 s more", ours <= bare + 0.2)


class _Replay:
    """The Monitor alone, where no fixed cost can flatter a ratio."""

    def __init__(self, plant: Plant) -> None:
        self._table, self._state = plant.table(), plant.learned()
        (self._block,) = plant.blocks(300, 300)

    def cpu(self, window: float) -> float:
        config = parse_config(self._table | {"analysis": {"window": window}})
        monitor, block = Monitor(config, self._state), self._block
        began = time.process_time()
        for start in range(0, _PLANT_TIME, 300):
            records = monitor.feed(Block(block.time + start, block.columns, block.values))
        used = time.process_time() - began
        assert [r for r in records if r["kind"] == "surface"][-1]["h_expected"]
        return 1000 * used * config.analysis.step / _PLANT_TIME


def _recording(file: Path, plant: Plant, seconds: float) -> Path:
    with file.open("w") as text:
        print("time", *plant.columns, sep=",", file=text)
        for block in plant.blocks(seconds):
            np.savetxt(text, np.column_stack((block.time, block.values)), "%.4f", ",")
    return file
