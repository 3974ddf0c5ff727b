"""Planned work, marks and crews, through the commands of a real service with two units."""

import asyncio
import json
import os
import pty
import sys

import pytest

from tests.rig.recipients import Webhook
from tests.rig.service import until
from tests.rig.two_boilers import SHARED, TwoBoilers, told, two_boilers
from tests.rig.web import calling

DRY = {"east_flow": 0.0, "west_flow": 0.0}
WHY = ("--by", "Ana", "--reason", "Meter out for calibration")


def states(box, alarm):
    return {x["unit"]: x["state"] for x in box.standing(alarm)}


@pytest.mark.parametrize(
    ("silence", "resume", "state"),
    [("shelve", "unshelve", "shelved"), ("out-of-service", "return-to-service", "out_of_service")],
)
async def test_work_on_one_unit_silences_what_comes_there_and_outlives_a_restart(
    tmp_path, bedwatch, silence, resume, state
):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        said = await bedwatch("alarms", silence, box.file, "coolant_loss", "--unit", "east", *WHY)
        assert "coolant_loss on east (planned work) is" in said
    async with two_boilers(tmp_path, box) as box:
        await box.play(60)
        box.rig.pinned |= DRY
        await box.play(90)
        assert told(box) == [("coolant_loss", "west")]
        assert states(box, "coolant_loss") == {"east": state, "west": "unacknowledged"}
    async with two_boilers(tmp_path, box) as box:
        await box.play(60)
        shown = await bedwatch("alarms", "list", box.file)
        assert shown.count("Silenced by: Ana Reason: Meter out for calibration") == 2
        assert told(box) == []
        await bedwatch("alarms", resume, box.file, "--unit", "east")
        assert told(box) == [("coolant_loss", "east")]
        assert "planned work" not in await bedwatch("alarms", "list", box.file)


async def test_shelved_work_ends_by_itself_and_a_fault_that_is_left_is_raised(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        words = ("--channel", "east_t_in", "--for", "5 min")
        said = await bedwatch("alarms", "shelve", box.file, *words)
        assert said.endswith("These alarms are silenced on east_t_in: sensor_fault.")
        box.rig.left_out = {"east_t_in"}
        await box.play(285)
        assert states(box, "sensor_fault") == {"east": "shelved"} and told(box) == []
        await box.play(30)
        assert told(box) == [("sensor_fault", "east")]


async def test_work_on_a_unit_leaves_a_meter_that_another_unit_reads(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        said = await bedwatch("alarms", "shelve", box.file, "--unit", "east")
        assert "hot_spot" in said and "until 2027-01-15 16:05:00" in said
        box.rig.left_out = {SHARED, "east_t_in"}
        await box.play(120)
        faults = {x["channel"]: x["state"] for x in box.standing("sensor_fault")}
    assert faults == {SHARED: "unacknowledged", "east_t_in": "shelved"}


async def test_work_on_a_place_that_has_left_the_config_is_ended(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await bedwatch("alarms", "out-of-service", box.file, "--unit", "west", *WHY)
    east = {"east": box.rig.tables()["units"]["east"]}
    channels = {k: x for k, x in box.rig.tables()["channels"].items() if "west" not in k}
    async with two_boilers(tmp_path, box, units=east, channels=channels) as box:
        assert box.service.standing() == []
        await box.play(15)
        assert "retired all on west" in await bedwatch("alarms", "history", box.file)


async def test_work_that_cannot_be_done_or_would_silence_nothing_is_refused(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(30)
        for words, why in (
            (["shelve", "--unit", "eastt"], 'There is no unit "eastt". Did you mean "east"?'),
            (["shelve", "--unit", "east", "--channel", "west_flow"], '"west_flow" is not at east'),
            (["shelve", "hotspot", "--unit", "east"], 'Did you mean "hot_spot"?'),
            (["shelve", "coolant_loss", "--channel", "east_flow"], "nothing would be silenced"),
            (["shelve", "--unit", "east", "--for", "30 d"], "at most 168 h"),
            (["out-of-service", "--unit", "east"], "needs a reason"),
            (["shelve", "coolant_loss"], "name its place, as with --unit"),
            (["shelve"], "Name an alarm"),
            (["mark-false", "hot_spot"], 'No alarm has the id or name "hot_spot"'),
        ):
            assert why in await bedwatch("alarms", words[0], box.file, *words[1:], status=2)
        async with calling(box) as api:
            status, answer = await api.post("alarms/shelve", by="Ana")
        assert (status, box.service.standing()) == (400, [])
        assert answer["error"].startswith("Name a unit")


async def on_a_terminal(answer, *words):
    ours, theirs = pty.openpty()
    os.write(ours, answer)
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "edge", *words),
        stdin=theirs,
        stdout=asyncio.subprocess.PIPE,
        stderr=asyncio.subprocess.STDOUT,
    )
    said, _ = await process.communicate()
    os.close(ours), os.close(theirs)
    return process.returncode, said.decode()


async def test_an_action_on_several_places_names_them_and_asks_on_a_terminal(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.pinned |= DRY
        await box.play(90)
        for place in ([], ["--surface", "superheater"]):
            words = ("alarms", "out-of-service", box.file, "coolant_loss", *place, *WHY)
            status, said = await on_a_terminal(b"\n", *words)
            assert status == 2 and "Nothing was changed" in said
            assert "on east / superheater" in said and "on west / superheater" in said
        assert set(states(box, "coolant_loss").values()) == {"unacknowledged"}
        _, said = await on_a_terminal(
            b"\n", "alarms", "ack", box.file, "coolant_loss", "--unit", "west"
        )
        assert "Go ahead" not in said
        assert states(box, "coolant_loss") == {"east": "unacknowledged", "west": "acknowledged"}
        await on_a_terminal(b"y\n", "alarms", "shelve", box.file, "coolant_loss")
        assert set(states(box, "coolant_loss").values()) == {"shelved"}
        said = await bedwatch("alarms", "out-of-service", box.file, "coolant_loss", *WHY)
        assert said.count("is out of service") == 2, "a script is told, and is not asked"
        status, said = await on_a_terminal(
            b"n\n", "baseline", "reset", box.file, "--station", "tube1"
        )
        assert status == 2 and "the baselines of west / superheater / tube1" in said


async def test_marks_are_counted_once_an_occurrence_also_after_it_has_gone(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.pinned |= DRY
        await box.play(90)
        await bedwatch("alarms", "mark-false", box.file, "coolant_loss", "--unit", "east")
        assert states(box, "coolant_loss")["east"] == "unacknowledged"
    async with two_boilers(tmp_path, box) as box:
        assert "marked false" in await bedwatch("alarms", "list", box.file)
        first = next(x for x in box.standing("coolant_loss") if x["unit"] == "east")
        await bedwatch("alarms", "ack", box.file, "all")
        box.rig.pinned.clear()
        await box.play(180)
        assert box.service.standing() == []
    box.clock.step = 7200.0  # The clock is set, so the journal's times are not the service's own.
    async with two_boilers(tmp_path, box) as box:
        await box.play(30)
        await bedwatch("alarms", "mark-false", box.file, "coolant_loss", "--unit", "west")
        box.rig.pinned["east_flow"] = 0.0
        await box.play(90)
        async with calling(box) as api:
            route = f"alarms/{first['id']}/mark_true"
            assert (await api.post(route, by="Ana", raised_at=1e9))[0] == 400
            _, (again,) = await api.post(route, by="Ana", raised_at=first["raised_at"])
            then = await api.get("alarms/statistics", start=0, end=first["raised_at"] + 1)
        assert (then["raised"], then["marked_true"], then["marked_false"]) == (2, 1, 1)
        assert (again["state"], again["was_true"]) == ("unacknowledged", None)
        await box.play(15)
        figures = json.loads(await bedwatch("alarms", "statistics", box.file, "--json"))
        assert "Marked true: 1, false: 1" in await bedwatch("alarms", "statistics", box.file)
    counts = {
        x["unit"]: (x["raised"], x["marked_true"], x["marked_false"]) for x in figures["worst"]
    }
    assert counts == {"east": (2, 1, 0), "west": (1, 0, 1)}


async def test_each_crew_hears_of_its_own_unit_and_of_a_meter_that_it_shares(tmp_path):
    with Webhook() as east, Webhook() as west:
        crews = {"east": east, "west": west}
        targets = {x: {"url": hook.url, "units": [x], "repeat": 200} for x, hook in crews.items()}
        async with two_boilers(tmp_path, notifications={"targets": targets}) as box:
            await box.play(300)
            box.rig.pinned["east_flow"] = 0.0
            await box.play(90)
            await until(lambda: east.received)
        async with two_boilers(tmp_path, box, notifications={"targets": targets}) as box:
            await box.play(240)
            await until(lambda: "UNACKNOWLEDGED: coolant_loss" in str(east.received))
            box.rig.left_out = {SHARED}
            await box.play(120)
            await until(lambda: all(SHARED in str(hook.received) for hook in crews.values()))
    assert "coolant_loss" not in str(west.received)


async def test_a_target_cannot_name_a_unit_that_is_not_there(tmp_path):
    targets = {"crew": {"url": "json://127.0.0.1:1/hook", "units": ["eastt"]}}
    with pytest.raises(ValueError, match=r'targets.crew.units: .* Did you mean "east"'):
        async with two_boilers(tmp_path, notifications={"targets": targets}):
            pass


@pytest.mark.parametrize("place", [("--station", "tube1"), ("--channel", "east_t_tube1")])
async def test_work_on_one_tube_does_not_hide_an_overheat_of_the_next(tmp_path, bedwatch, place):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        await bedwatch("alarms", "shelve", box.file, "--unit", "east", *place)
        box.rig.pinned["east_t_tube1"] = 650.0
        await box.play(90)
        assert states(box, "hot_spot") == {"east": "shelved"}
    async with two_boilers(tmp_path, box) as box:
        await box.play(60)
        assert told(box) == []
        box.rig.pinned["east_t_tube2"] = 630.0
        await box.play(90)
        assert told(box) == [("hot_spot", "east")]
        (alarm,) = box.standing("hot_spot")
        assert alarm["message"].startswith("The wall of superheater (tube2) is at 630 °C")
        await bedwatch("alarms", "ack", box.file, "hot_spot")
        del box.rig.pinned["east_t_tube2"]
        await box.play(75)
        assert states(box, "hot_spot") == {"east": "shelved"}
        box.rig.pinned["east_t_tube2"] = 750.0
        await box.play(45)
        assert told(box) == [("hot_spot", "east")] * 2


async def test_a_plain_limit_belongs_to_its_own_unit_and_to_its_channel(tmp_path, bedwatch):
    limits = {
        "co": {"channel": "co", "high": 200, "unit": "west"},
        "steam": {"channel": SHARED, "high": "70 barg", "unit": "west"},
    }
    with Webhook() as east, Webhook() as west:
        targets = {
            x: {"url": hook.url, "units": [x]} for x, hook in (("east", east), ("west", west))
        }
        async with two_boilers(tmp_path, limits=limits, notifications={"targets": targets}) as box:
            box.rig.pinned["co"] = 50.0
            await box.play(120)
            await bedwatch("alarms", "shelve", box.file, "--unit", "west", "--channel", "co")
            box.rig.pinned |= {"co": 300.0, SHARED: 72.0}
            await box.play(120)
            await until(lambda: "limit on west" in str(west.received))
            shown = {x["component"]: x["state"] for x in box.standing("limit")}
    assert shown == {"co": "shelved", "steam": "unacknowledged"}
    assert "limit" not in str([message["title"] for message in east.received])


async def test_work_on_one_hot_tube_does_not_hide_the_warning_of_the_next(tmp_path, bedwatch):
    units = TwoBoilers().tables()["units"]
    units["east"]["surfaces"]["superheater"]["wall_warning"] = 590
    async with two_boilers(tmp_path, units=units) as box:
        await box.play(300)
        await bedwatch("alarms", "shelve", box.file, "--channel", "east_t_tube1")
        box.rig.pinned["east_t_tube1"] = 650.0
        await box.play(600)
        assert told(box) == []
        box.rig.pinned["east_t_tube2"] = 600.0
        await box.play(120)
        assert told(box) == [("wall_warning", "east")]


async def test_work_that_cuts_off_a_surface_does_not_hide_a_link_that_fails_elsewhere(
    tmp_path, bedwatch
):
    def of_the_superheater(unit):
        return {f"{unit}_t_{x}" for x in ("in", "out", "tube1", "tube2", "tube3")}

    async with two_boilers(tmp_path) as box:
        await box.play(300)
        await bedwatch("alarms", "shelve", box.file, "--unit", "east", "--surface", "superheater")
        box.rig.left_out = of_the_superheater("east")
        await box.play(300)
        assert states(box, "sensor_fault") == {"east": "shelved"} and told(box) == []
        box.rig.left_out |= of_the_superheater("west")
        await box.play(120)
        (alarm,) = box.standing("sensor_fault")
    assert alarm["state"] == "unacknowledged"
    assert alarm["message"].startswith("10 channels of east, west are sending nothing")
