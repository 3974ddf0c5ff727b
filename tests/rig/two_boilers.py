"""A real service on two simulated boilers, east and west, that share one steam pressure."""

import asyncio
import json
from contextlib import asynccontextmanager

import numpy as np

from edge.samples import Block
from edge.simulator.plant import Plant, PlantScenario
from tests.rig.servers import free_port
from tests.rig.service import TurnedClock, until
from tests.rig.web import serving

UNITS, STEP, SHARED = ("east", "west"), 15.0, "p_coolant"


class TwoBoilers:
    """A channel's name begins with its unit's, as `east_flow` does. `pinned` overrules them."""

    def __init__(self):
        self._plants = {x: Plant(PlantScenario(tubes=3, interval=STEP)) for x in UNITS}
        self.pinned, self.left_out = {}, set()

    def tables(self):
        tables = {"channels": {}, "units": {}, "analysis": {"step": STEP}}
        for unit, plant in self._plants.items():
            text = json.dumps(plant.config_table())
            for name in (*Plant(plant.scenario).run(STEP)[0].columns, "gas"):
                text = text.replace(f'"{name}"', f'"{_named(unit, name)}"')
            own = json.loads(text)
            tables["channels"] |= own["channels"]
            tables["units"][unit] = own["units"]["boiler"]
        return tables

    def block(self, seconds):
        columns = {}
        for unit, plant in self._plants.items():
            block, _ = plant.run(plant.time + seconds)
            names = [_named(unit, name) for name in block.columns]
            columns |= dict(zip(names, block.values.T, strict=True))
        columns |= {name: np.full(len(block), x) for name, x in self.pinned.items()}
        columns = {name: x for name, x in columns.items() if name not in self.left_out}
        return Block(block.time, tuple(columns), np.column_stack([*columns.values()]))


def _named(unit, channel):
    return channel if channel == SHARED else f"{unit}_{channel}"


@asynccontextmanager
async def two_boilers(folder, after=None, **tables):
    """`after` is the Box of an earlier run, whose clock and pinned channels carry on."""
    rig, listen = TwoBoilers(), f"127.0.0.1:{free_port()}"
    clock = after.clock if after else TurnedClock(1_800_000_000)
    tables = rig.tables() | {"alarms": {"storage": {"enabled": False}}} | tables
    async with serving(folder, clock=clock, web={"listen": listen}, **tables) as box:
        box.rig, box.file = rig, folder / "bedwatch.toml"
        box.file.write_text(f'[web]\nlisten = "{listen}"\n')
        if after:
            rig.pinned, rig.left_out = after.rig.pinned, after.rig.left_out
        yield box


async def fall_silent(box, seconds):
    """Steps pass with no samples, and the service checks its sources between them."""
    for _ in range(round(seconds / STEP)):
        before = len(box.records)
        box.rig.block(STEP)
        box.clock.elapsed += STEP - 1
        box.service._check()
        box.clock.elapsed += 1
        box.cable.reached = box.clock.now()
        box.service._pacer.notice(box.clock.now())
        box.clock.elapsed += 0.6  # A step without a source waits a little for messages.
        await until(lambda n=before: any(r["kind"] == "unit" for r in box.records[n:]))
        box.clock.elapsed -= 0.6
        box.service._check()
        await asyncio.sleep(0)


def told(box):
    """Each call to the operators, as its alarm and its unit."""
    events = ("raised", "worsened", "unshelved", "unsuppressed", "returned_to_service")
    calls = (x for x in box.records if x["kind"] == "alarm" and x["event"] in events)
    return [(x["alarm"], x["unit"]) for x in calls if x["state"] == "unacknowledged"]
