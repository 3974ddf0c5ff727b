"""A link that fails is one alarm, for as long as it fails."""

import json
import socket

import aiomqtt
import pytest

from edge.samples import BAD, Block
from tests.rig.recipients import Webhook
from tests.rig.service import until
from tests.rig.two_boilers import STEP, TwoBoilers, fall_silent, told, two_boilers


def mark_all_bad(box):
    bad = Block.of(box.clock.now() + 1, dict.fromkeys(box.config.columns, BAD))
    for column in bad.columns:
        box.cable.tally.reject_value(column, "status BadCommunicationError")
    box.cable._hand_over([bad], box.cable.deliver)


@pytest.mark.parametrize("death", ["silence", "unplugged", "marked bad", "bad at each poll"])
@pytest.mark.parametrize("stale", [None, 35])
async def test_a_dead_publisher_is_one_alarm_and_its_return_is_none(tmp_path, death, stale):
    channels = TwoBoilers().tables()["channels"] | {"east_t_in": {"stale": stale} if stale else {}}
    async with two_boilers(tmp_path, channels=channels) as box:
        await box.play(300)
        if death in ("unplugged", "marked bad"):
            box.cable.unplug()
        for step in range(20):
            if death == "bad at each poll" or (death == "marked bad" and not step):
                mark_all_bad(box)
            await fall_silent(box, STEP)
        (alarm,) = box.service.standing()
        assert alarm["alarm"] == "source_down" and "control system" in alarm["action"]
        box.cable._connected()
        for _ in range(10):
            await box.play(STEP)
            box.service._check()
        assert told(box) == [("source_down", None)]
        assert box.standing("source_down") == []


async def test_a_link_that_shows_life_but_has_only_bad_values_is_one_alarm_too(tmp_path):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        mark_all_bad(box)
        for _ in range(8):
            box.cable._show_life(["keep-alive"])
            await fall_silent(box, STEP)
    assert told(box) == [("sensor_fault", "east")]


async def test_a_sensor_that_does_not_come_back_with_its_source_is_still_found(tmp_path):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.left_out = {"west_t_out"}
        await box.play(120)
        await fall_silent(box, 20 * STEP)
        box.rig.left_out.add("east_t_in")
        for _ in range(8):
            await box.play(STEP)
            box.service._check()
    assert told(box) == [("sensor_fault", "west"), ("source_down", None), ("sensor_fault", "east")]


async def test_a_small_publisher_that_dies_beside_live_ones_is_one_alarm_and_the_next_is_news(
    tmp_path, mosquitto
):
    sources = {
        "rig": {"type": "serial", "port": "never opened"},
        "broker": {"type": "mqtt", "url": mosquitto.url, "topics": ["plant/#"]},
    }
    topics = {unit: [f"{unit}_t_in", f"{unit}_t_out"] for unit in ("east", "west")}
    topics["air"] = ["east_air", "west_air"]
    sent_by_topic = {name for names in topics.values() for name in names}

    async def play(seconds, box, client):
        await until(lambda: box.service._sources[1]._client, what="the subscription")
        for step in range(round(seconds / STEP)):
            read = box.health("source:broker")["samples_read"] + 2 * len(topics)
            for topic, names in topics.items():
                values = (33000 + step, 33100) if topic == "air" else (334 + step % 2, 463)
                payload = json.dumps(dict(zip(names, values, strict=True)))
                await client.publish(f"plant/{topic}", payload)
            await until(lambda n=read: box.health("source:broker")["samples_read"] >= n)
            box.service._check()
            await box.play(STEP)

    async with aiomqtt.Client("127.0.0.1", mosquitto.port) as client:
        async with two_boilers(tmp_path, sources=sources) as box:
            box.rig.left_out = sent_by_topic
            await play(120, box, client)
            del topics["east"]
            await play(120, box, client)
            (alarm,) = box.service.standing()
            assert told(box) == [("sensor_fault", "east")]
            assert alarm["evidence"] == "Silent: east_t_in, east_t_out."
            await box.service.act(alarm["id"], "acknowledge", "Ana", "", None)
        async with two_boilers(tmp_path, box, sources=sources) as box:
            await play(1200, box, client)
            assert [x["state"] for x in box.service.standing()] == ["acknowledged"]
            del topics["west"]
            await play(120, box, client)
            (alarm,) = box.service.standing()
    assert alarm["event"] == "worsened" and "west_t_out" in alarm["evidence"]


async def test_a_source_alarm_that_is_turned_off_explains_no_sensor(tmp_path):
    alarms = {"source_down": {"enabled": False}, "storage": {"enabled": False}}
    async with two_boilers(tmp_path, alarms=alarms) as box:
        await box.play(300)
        await fall_silent(box, 20 * STEP)
    assert told(box) == [("sensor_fault", "east")]


async def test_a_reload_does_not_clear_an_output_whose_target_still_hangs(tmp_path):
    hook = Webhook()
    tables = {
        "notifications": {"targets": {"shift": {"url": f"{hook.url}?rto=600"}}},
        "alarms": {"storage": {"enabled": False}, "output_down": {"on_delay": 0}},
    }
    async with two_boilers(tmp_path, **tables) as box:
        await box.play(300)
        box.rig.pinned["east_flow"] = 0.0
        await box.play(90)
        await until(lambda: box.standing("output_down"))
    with socket.create_server(("127.0.0.1", hook.port)):  # It takes the call, and says nothing.
        async with two_boilers(tmp_path, box, **tables) as box:
            for _ in range(3):
                await box.play(STEP)
                box.service._check()
            assert box.standing("output_down")
            assert not [x for x in box.records if x.get("event") == "cleared"]
    with hook:
        async with two_boilers(tmp_path, box, **tables) as box:
            await until(lambda: hook.received and not box.standing("output_down"))
