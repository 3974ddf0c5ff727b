"""What the operators are told of a bank's walls, while one tube after another gets hot."""

from tests.rig.two_boilers import TwoBoilers, told, two_boilers


def with_a_warning():
    units = TwoBoilers().tables()["units"]
    units["east"]["surfaces"]["superheater"]["wall_warning"] = 590
    return units


async def test_a_tube_that_has_cooled_calls_again_while_another_keeps_the_alarm(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.pinned |= {"east_t_tube1": 700.0, "east_t_tube2": 640.0}
        await box.play(90)
        await bedwatch("alarms", "ack", box.file, "all")
        box.rig.pinned["east_t_tube2"] = 619.0  # Within the deadband, so it is the same overheat.
        await box.play(75)
        box.rig.pinned["east_t_tube2"] = 640.0
        await box.play(75)
        assert told(box) == [("hot_spot", "east")]
        del box.rig.pinned["east_t_tube2"]
        await box.play(75)
        box.rig.pinned["east_t_tube2"] = 640.0
        await box.play(45)
        assert told(box) == [("hot_spot", "east")] * 2
        assert "The latest to pass it is tube2" in box.standing("hot_spot")[0]["message"]


async def test_a_warning_after_a_hot_spot_is_not_held_back_and_says_when_it_has_gone(tmp_path):
    async with two_boilers(tmp_path, units=with_a_warning()) as box:
        await box.play(300)
        box.rig.pinned["east_t_tube1"] = 700.0
        await box.play(90)
        box.rig.pinned.clear()
        await box.play(75)
        box.rig.pinned["east_t_tube2"] = 612.0
        await box.play(90)
        assert told(box) == [("hot_spot", "east"), ("wall_warning", "east")]
        box.rig.pinned.clear()
        await box.play(75)
        assert box.standing("wall_warning")[0]["message"].startswith("The fault has gone")


async def test_the_end_of_work_is_one_call_however_much_worse_the_wall_has_got(tmp_path, bedwatch):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.pinned["east_t_tube1"] = 625.0
        await box.play(60)
        await bedwatch("alarms", "shelve", box.file, "--unit", "east", "--for", "2 min")
        box.records.clear()
        box.rig.pinned["east_t_tube1"] = 700.0
        await box.play(240)
        assert told(box) == [("hot_spot", "east")]


async def test_a_bank_without_thermocouples_has_no_margin(tmp_path):
    async with two_boilers(tmp_path) as box:
        await box.play(300)
        box.rig.left_out = {f"east_t_tube{n}" for n in (1, 2, 3)}
        await box.play(120)
        east, west = (x for x in box.service.latest() if x["kind"] == "surface")
    assert east["h"] and (east["wall_temperature"], east["wall_margin"]) == (None, None)
    assert 40 < west["wall_margin"] < 80
