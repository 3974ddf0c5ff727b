"""A boiler's export with a trip and brief overheats, and the page over a file."""

import asyncio
import re
import sys
from contextlib import asynccontextmanager

import numpy as np
import tomlkit

from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario
from tests.rig.servers import free_port

START = 1_774_483_200  # 2026-03-26 00:00 UTC. Summer time begins in Berlin three days later.
STEP, LIMIT = 120, 620
TRIP, TRIP_ENDS = 1 * DAY, 1 * DAY + 5 * HOUR
SHUT = TRIP - 10 * 60
"""When tube2 is shut, for an hour."""
OVERHEAT = 3.5 * DAY
"""When tube3 is over its limit, for ten minutes."""


class Export:
    """Four days of four tubes. `values` holds each column as it stands in the file."""

    def __init__(self, folder):
        faults = [
            PlantFault("trip", TRIP, TRIP_ENDS),
            PlantFault("shut", SHUT, SHUT + HOUR, "tube2"),
        ]
        plant = Plant(PlantScenario(interval=STEP, tubes=4, valves="tubes", faults=faults))
        block = plant.run(4 * DAY)[0]
        self.time = START + block.time
        self.values = dict(zip(block.columns, block.values.round(1).T, strict=True))
        first = round(OVERHEAT / STEP)
        self.values["t_tube3"][first : first + 5] = [650, 720, 764, 710, 640]
        self.tables = plant.config_table() | {"analysis": {"step": STEP, "window": STEP}}
        self.file = folder / "export.csv"
        dates = np.datetime_as_string(self.time.astype("M8[s]"), timezone="UTC")
        write_csv(self.file, {"time": dates} | self.values)

    def within(self, column, start, end):
        """A record is dated at the end of the step that its row begins."""
        return self.values[column][(self.time + STEP >= start) & (self.time + STEP <= end)]


def write_csv(file, columns):
    rows = zip(*columns.values(), strict=True)
    file.write_text("".join(",".join(map(str, row)) + "\n" for row in (columns, *rows)))


def write_config(folder, tables):
    """With a port and a storage folder of its own."""
    own = {"web": {"listen": f"127.0.0.1:{free_port()}"}, "storage": {"path": str(folder / "data")}}
    (file := folder / "plant.toml").write_text(tomlkit.dumps(tables | own))
    return file


@asynccontextmanager
async def viewing(config, file):
    """The address of `analyze --serve`."""
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "edge", "analyze", config, file, "--serve", "127.0.0.1:0"),
        stdout=asyncio.subprocess.DEVNULL,
        stderr=asyncio.subprocess.PIPE,
    )
    try:
        said = ""
        while not (found := re.search(r"http://[\d.:]+\d", said)):
            line = await process.stderr.readline()
            assert line, said
            said += line.decode()
        yield found[0]
    finally:
        if process.returncode is None:
            process.terminate()
        await process.communicate()
