"""A real service with its page on, and a client for its API."""

import math
import tomllib
from contextlib import asynccontextmanager
from unittest import mock

import aiohttp
import numpy as np

from edge.config_file import alarm_names
from edge.samples import Block
from edge.simulator.any_config import config_blocks
from edge.simulator.plant import Plant, PlantScenario
from edge.simulator.plant.designs import DESIGNS
from tests.rig.plant import EXAMPLES
from tests.rig.service import TurnedClock, running

ACTING = {"X-Bedwatch": "1"}
# Times cut short, so that a fault shows within a few steps.
QUICK = {
    "analysis": {"window": 20, "step": 5, "baseline": 20},
    "diagnosis": {"stagnant_contact": 4},
    "alarms": {name: {"on_delay": 3, "off_delay": 3} for name in alarm_names()}
    | {"model_deviation": {}, "source_down": {}, "storage": {"enabled": False}},
}


@asynccontextmanager
async def serving(folder, scenario=None, clock=None, web=None, **tables):
    """A started Box whose page listens on a free port. `web` adds to the [web] table."""
    listening = {"listen": "127.0.0.1:0"} | (web or {})
    # The plant's clock stands still while a test looks at the page, and that is no stall.
    with mock.patch("edge.service.pacer._STALLED_AFTER", math.inf):
        async with running(folder, scenario, clock, web=listening, **(QUICK | tables)) as box:
            yield box


async def play_until(box, condition, longest=300):
    """Runs the rig a step at a time, for at most so many of its seconds."""
    for _ in range(round(longest / box.config.analysis.step)):
        if condition():
            return
        await box.play(box.config.analysis.step)
    raise AssertionError(f"it did not happen in {longest} s of the plant's time")


async def raise_lee_stack(box):
    """The alarm, once it stands."""
    await box.play(10)
    box.rig.set_fault("lee_stack", True)
    await play_until(box, lambda: box.standing("lee_stack"))
    return box.standing("lee_stack")[0]


class _ExampleRig:
    def __init__(self, config, **faults):
        self._blocks = config_blocks(config, 1e6, **faults)
        self._left = []

    def block(self, seconds):
        self._left = self._left if len(self._left) else next(self._blocks)
        rows = round(20 * seconds)
        block, self._left = self._left[:rows], self._left[rows:]
        return block


@asynccontextmanager
async def serving_example(folder, name, **faults):
    """A Box that runs one of the example configs on simulated signals."""
    table = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
    async with serving(folder, channels=table["channels"], units=table["units"]) as box:
        box.rig = _ExampleRig(box.config, **faults)
        yield box


class PlantRig:
    """A simulated plant in the place of a Box's rig. `pinned` overrules its channels."""

    def __init__(self, **scenario):
        self.plant = Plant(PlantScenario(**{"interval": 60.0} | scenario))
        self.pinned = {}

    def tables(self):
        """The config's tables, with a step for each row and a design point for creep."""
        step = self.plant.scenario.interval
        tables, design = self.plant.config_table(), self.plant.design
        surface = tables["units"][design.name]["surfaces"][design.surface]
        surface["creep"] = {"temperature": 590, "life": "100000 h"}
        return tables | {"analysis": {"step": step, "window": step}}

    def block(self, seconds):
        block, _ = self.plant.run(self.plant.time + seconds)
        for channel, value in self.pinned.items():
            block.values[:, block.columns.index(channel)] = value
        return block


@asynccontextmanager
async def serving_plant(folder, clock=None, **scenario):
    """A Box that watches a simulated plant, with every alarm on its defaults."""
    rig = PlantRig(**scenario)
    clock = clock or TurnedClock(1_800_000_000)
    alarms = {"storage": {"enabled": False}}
    async with serving(folder, clock=clock, alarms=alarms, **rig.tables()) as box:
        box.rig = rig
        yield box


class SiteRig:
    """A simulated plant of each design. A channel's name begins with its unit's: `dryer_flow`."""

    STEP = 60.0

    def __init__(self):
        self.plants = {x: Plant(PlantScenario(x, tubes=4, interval=self.STEP)) for x in DESIGNS}
        self.pinned = {}

    def tables(self):
        tables = {"channels": {}, "units": {}}
        for unit, plant in self.plants.items():
            table = plant.config_table()
            own = _with_prefix(table, f"{unit}_", {*plant.columns, *table["channels"]})
            tables["channels"] |= {f"{unit}_{name}": x for name, x in own["channels"].items()}
            tables["units"] |= own["units"]
        return tables | {"analysis": {"step": self.STEP, "window": self.STEP}}

    def block(self, seconds):
        columns = {}
        for unit, plant in self.plants.items():
            block, _ = plant.run(plant.time + seconds)
            columns |= {f"{unit}_{x}": block.values[:, n] for n, x in enumerate(block.columns)}
        columns |= {name: np.full(len(block), x) for name, x in self.pinned.items()}
        return Block(block.time, tuple(columns), np.column_stack([*columns.values()]))


def _with_prefix(value, prefix, channels):
    if isinstance(value, dict):
        return {key: _with_prefix(x, prefix, channels) for key, x in value.items()}
    if isinstance(value, list):
        return [_with_prefix(x, prefix, channels) for x in value]
    return prefix + value if value in channels else value


@asynccontextmanager
async def serving_site(folder, web=None, clock=None, **tables):
    """A Box that watches five simulated units, with every alarm on its defaults."""
    rig = SiteRig()
    tables = rig.tables() | {"alarms": {"storage": {"enabled": False}}} | tables
    async with serving(folder, None, clock or TurnedClock(1_800_000_000), web, **tables) as box:
        box.rig = rig
        yield box


class Api:
    """Gives each answer as its status and its JSON. The whole of it is kept in `last`."""

    def __init__(self, session, url):
        self._session, self._url = session, url
        self.last = None

    async def request(self, method, route, **options):
        path = route if route.startswith("/") else f"/api/v1/{route}"
        async with self._session.request(method, self._url + path, **options) as self.last:
            is_json = self.last.content_type == "application/json"
            return self.last.status, await (self.last.json() if is_json else self.last.text())

    async def get(self, route, **query):
        """The content of an answer that must be a success."""
        status, content = await self.request("GET", route, params=query)
        assert status == 200, content
        return content

    async def journal(self, **query):
        """Every alarm event. Those of one instant are dated a little apart, ahead of the clock."""
        return await self.get("alarms/history", start=0, end=10**10, **query)

    async def post(self, route, headers=None, **body):
        return await self.request("POST", route, json=body, headers=ACTING | (headers or {}))


@asynccontextmanager
async def calling(box, login=None, ssl=True):
    """An Api of the Box. `login` is a name and a password."""
    headers = {"Authorization": aiohttp.encode_basic_auth(*login)} if login else {}
    connector = aiohttp.TCPConnector(ssl=ssl)
    async with aiohttp.ClientSession(connector=connector, headers=headers) as session:
        yield Api(session, box.service.url)
