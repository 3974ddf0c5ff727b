"""A simulated boiler trips: from a real broker, through the service, to mbpoll and node-opcua."""

import asyncio
import math
import time

import aiomqtt
import pytest

from edge.config.points import points
from edge.config_file import parse_config
from edge.outputs.control_room import readings
from edge.service import Service
from edge.simulator import playback
from edge.simulator.plant import Plant, PlantFault, PlantScenario
from tests.rig.dcs import RefusedError, floats, mbpoll
from tests.rig.servers import free_port, wait_for
from tests.rig.service import TurnedClock, until

TRIP, END, STEP = 120, 600, 5
WALL, HOT_SPOT = "boiler/superheater/tube7/wall_temperature", "boiler/alarms/hot_spot"
PATHS = [
    "heartbeat",
    HOT_SPOT,
    "boiler/alarms/coolant_loss",
    "boiler/alarms/defluidization",
    "alarms/source_down",
    WALL,
    "boiler/superheater/h",
]


async def test_a_dcs_sees_a_trip_then_a_dead_feed_and_can_change_nothing(
    tmp_path, mosquitto, opcua, monkeypatch
):
    monkeypatch.setattr(readings, "_OVERDUE_AFTER", 300)  # The clock stands still between rows.
    plant = Plant(PlantScenario(interval=15, faults=[PlantFault("trip", TRIP)]))
    clock, stop = TurnedClock(time.time() // STEP * STEP - END), asyncio.Event()
    url, port = f"opc.tcp://127.0.0.1:{free_port()}", free_port()
    registers = {str(2 * at): path for at, path in enumerate(PATHS)}
    table = plant.config_table() | {
        "sources": {"dcs": {"type": "mqtt", "url": mosquitto.url, "topics": ["boiler"]}},
        "outputs": {
            "opcua": {"listen": url.removeprefix("opc.tcp://")},
            "modbus": {"listen": f"127.0.0.1:{port}", "registers": registers},
        },
        "storage": {"commit_interval": 0, "min_free": 0},
        "web": {"enabled": False},
    }
    service = Service(parse_config(table, tmp_path / "bedwatch.toml"), clock=clock)
    blocks, began, sent = plant.blocks(END + 15, 15), clock.now(), {}

    def health(component):
        return next(r for r in service.latest() if r.get("component") == component)

    async def rows(end):
        for block in blocks:
            read, clock.elapsed = health("monitor")["samples_read"], block.time[0] + 1.0
            sent.update(zip(block.columns, block.values[0], strict=True))
            yield block
            await until(lambda n=read: health("monitor")["samples_read"] > n)
            if block.time[0] >= end:
                return

    def seen(source_down):
        """By both clients, once they have the step that the clock has reached. None is unknown."""
        wanted = [clock.elapsed // STEP, source_down]
        wait_for(lambda: floats(port, 5)[::4] == opcua.read(PATHS)[::4] == wanted, what=wanted)
        by_opcua = [None if x == "Bad" else x for x in opcua.read(PATHS)]
        numbers = [math.nan if x is None else float(x) for x in by_opcua]
        for table in (3, 4):
            by_modbus = floats(port, len(PATHS), table)
            assert by_modbus == pytest.approx(numbers, rel=1e-5, nan_ok=True)
        return by_opcua[1:]

    async def after(seconds, source_down=False):
        clock.elapsed += seconds
        return await asyncio.to_thread(seen, source_down)

    running = asyncio.create_task(service.run(stop))
    try:
        await until(service.started.is_set)
        await until(lambda: health("output:opcua")["up"] and health("output:modbus")["up"])
        opcua.connect(url, {})
        assert opcua.read(PATHS) == [0, *["BadNoCommunication"] * 6]
        assert str(floats(port, 3)) == "[0.0, nan, nan]"
        assert sorted(opcua.browse()) == sorted(x.path for x in points(service.config))
        opcua.subscribe([HOT_SPOT, WALL], 1000)

        await until(lambda: service._sources[0]._client, what="the subscription")
        async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
            await playback.publish_rows(rows(TRIP - 15), client, "boiler", began)
            await until(
                lambda: service._dispatch.latest.get(("health", "source:dcs"), {}).get("up")
            )
            *bits, wall, h = await after(STEP)
            assert bits == [False] * 4 and wall == pytest.approx(sent["t_tube7"])
            assert 300 < h < 600

            await playback.publish_rows(rows(END), client, "boiler", began)
            *bits, wall, h = await after(STEP)
            assert bits == [True, True, False, False]
            assert wall == pytest.approx(sent["t_tube7"]) and wall > 620

        for options in (("-t", "4:float"), ("-t", 4), ("-t", 0)):  # Functions 16, 6 and 5.
            with pytest.raises(RefusedError, match="Illegal function"):
                mbpoll(port, "-r", 2, *options, write=[0])
        opcua_answers = opcua.change(HOT_SPOT)
        for name in ("value", "access", "diagnostics"):
            assert "BadNotWritable" in opcua_answers.pop(name)
        assert all("BadServiceUnsupported" in x for x in opcua_answers.values()), opcua_answers
        assert await after(0) == [True, True, False, False, wall, h]

        mosquitto.stop()
        await until(lambda: service._dispatch.latest["health", "source:dcs"]["up"] is False)
        # The values are not yet `stale`, and the alarms that stand cannot clear.
        assert await after(3 * STEP, source_down=True) == [True, True, None, True, None, None]
        assert await after(300, source_down=True) == [True, True, None, True, None, None]
        await until(lambda: opcua.notified()[WALL][-1] == "Bad")
    finally:
        stop.set()
        await running

    told = opcua.notified()
    assert told[HOT_SPOT][-3:] == [False, True, "BadNoCommunication"]
    assert told[WALL][-3:] == [wall, "Bad", "BadNoCommunication"]
