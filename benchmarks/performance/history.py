"""The history of 1,000 tubes: its room on the disk, its queries, and what an import costs."""

import asyncio
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import aiohttp

from benchmarks.performance.boiler import analysis_of
from benchmarks.performance.figures import Figure, ratio
from benchmarks.performance.processes import BEDWATCH, cost_of
from edge.simulator.plant import DAY, HOUR, PlantScenario
from edge.storage.room import daily_bytes
from tests.rig.service import TurnedClock
from tests.rig.web import PlantRig, serving

_YEAR_ENDS = 1_767_225_600  # The exports begin with 2025.
_STEP, _GB = 5, 1e9


def importing(folder: Path, runs: int) -> Iterator[Figure]:
    """A single run of each, since they are long."""
    for work, tubes, days in (
        ("a year of the boiler", 12, 365),
        ("a week of 1,000 tubes", 1000, 7),
    ):
        scenario = PlantScenario("boiler", interval=60, tubes=tubes)
        _, *files = analysis_of(folder / f"{tubes}", scenario, days * DAY)
        base, own = (cost_of(BEDWATCH, command, *files).cpu for command in ("analyze", "import"))
        work = f"`import`, {work}, in one-minute rows"
        yield ratio(work, [own], "`analyze`", [base], "s of CPU", 2)


def thousand_tubes(folder: Path, runs: int) -> Iterator[Figure]:
    """A year of hourly rows is imported, and the service then runs at the default step."""
    rig = PlantRig(interval=_STEP, tubes=1000)
    tables = {name: table for name, table in rig.tables().items() if name != "analysis"}
    scenario = PlantScenario("boiler", interval=HOUR, tubes=1000)
    _, *files = analysis_of(folder / "year", scenario, 365 * DAY, **tables)
    cost_of(BEDWATCH, "import", *files)
    shutil.move(folder / "year/state", folder)
    yield from asyncio.run(_live(folder, rig, tables, runs))


async def _live(folder: Path, rig: Any, tables: dict[str, Any], runs: int) -> list[Figure]:
    """From the second hour, and until just before a block is sealed, when reading is slowest."""
    clock = TurnedClock(_YEAR_ENDS + 21 * HOUR)
    async with serving(folder, clock=clock, analysis={}, alarms={}, diagnosis={}, **tables) as box:
        box.rig, sizes = rig, []
        for seconds in (HOUR - _STEP, HOUR, HOUR):
            for _ in range(round(seconds / _STEP)):
                await box.play(_STEP)
                await box.service._spool.commit()
                box.records.clear()
            sizes.append(box.health("storage")["database_size"])
        growth, forecast = (sizes[2] - sizes[0]) * 12 / _GB, sum(daily_bytes(box.config)) / _GB
        year = f"start={clock.now() - 365 * DAY}"
        tube = "kind=station&unit=boiler&surface=superheater&station=tube700"
        queries: dict[str, tuple[str, Callable[[Any], bool]]] = {
            "A year's trend of one of them, with its band": (
                f"history?{tube}&fields=wall_temperature&aggregate=mean,min,max&{year}",
                lambda answer: len(answer["time"]) > 490,
            ),
            "A year's outage list of all of them": (
                f"history/tubes?{year}&end={clock.now() - 1000}",
                lambda answer: len(answer) == 1000 and answer[0]["time_watched"] > 363 * DAY,
            ),
        }
        figures = [
            Figure(
                "The database's growth, 1,000 tubes with creep at the default step",
                f"{growth:.2f} GB a day",
                f"`check` expects {forecast:.2f}",
                "≤ 0.4 GB a day",
                0 < growth <= 0.4,
            )
        ]
        for work, (route, is_whole) in queries.items():
            seconds, answer = await _timed(f"{box.service.url}/api/v1/{route}", runs)
            holds = seconds < 1 and is_whole(answer)
            figures.append(Figure(work, f"{seconds:.2f} s", "", "< 1 s", holds))
    return figures


async def _timed(url: str, runs: int) -> tuple[float, Any]:
    seconds = []
    async with aiohttp.ClientSession(raise_for_status=True) as session:
        for _ in range(runs):
            began = time.perf_counter()
            answer = await (await session.get(url)).json()
            seconds.append(time.perf_counter() - began)
    return median(seconds), answer
