"""What release e05e88f stored for a plant. The archive never changes.

It holds the config, the storage folder after three simulated days of a boiler with rows ten
minutes apart, and the alarm records and the last hour's records as they were made. A deposit
has grown since the first day, the four tubes have peer offsets and have used some creep life,
and the `hot_spot` of tube2 is shelved for another three hours.
"""

import tomllib

import numpy as np
import pytest

from edge import Block
from edge.records import identity
from tests.released.samples import unpacked
from tests.rig.service import TurnedClock, running, until
from tests.rig.storage import T0, everything

END = T0 + 3 * 86400
NEXT_ROW = {
    "air": 28224.0, "recycled": 2287.0, "dp_bed": 72.03,
    "flow": 5.77, "p_coolant": 54.79, "t_in": 326.2, "t_out": 446.9,
    "t_bed1": 798.2, "t_bed2": 800.5, "t_bed3": 801.3,
    "t_tube1": 519.7, "t_tube2": 740.5, "t_tube3": 531.1, "t_tube4": 523.2,
    "fan": 1.0,
}  # fmt: skip


@pytest.fixture
def made(tmp_path):
    return unpacked("plant-e05e88f.tar.xz", tmp_path)


def upgraded(folder):
    config = tomllib.loads((folder / "bedwatch.toml").read_text())
    return running(folder, clock=TurnedClock(END + 600, boot_id="a later boot"), **config)


def last(records, kind, **keys):
    return [r for r in records if r["kind"] == kind and keys.items() <= r.items()][-1]


async def test_history_and_alarms_are_all_there(tmp_path, made):
    async with upgraded(tmp_path) as box:
        (fouling,) = box.standing("fouling")
        (shelved,) = (r for r in box.service.standing() if r["alarm"] == "hot_spot")
        assert not box.standing("storage")
    assert (fouling["state"], fouling["raised_at"]) == ("unacknowledged", T0 + 129600)
    assert (shelved["state"], shelved["by"]) == ("shelved", "night shift")
    assert shelved["shelved_until"] == T0 + 258600 + 4 * 3600
    stored = {(identity(r), r["time"], r.get("event")): r for r in everything(tmp_path / "state")}
    assert len(made) == 109
    for record in made:
        key = identity(record), record["time"], record.get("event")
        assert record.items() <= stored[key].items()


async def test_the_deposit_the_offsets_and_the_creep_life_are_carried_on(tmp_path, made):
    async with upgraded(tmp_path) as box:
        columns = tuple(NEXT_ROW)
        for rows in range(1, 4):
            box.clock.elapsed += 600
            now = box.cable.reached = box.clock.now()
            values = [value * (1 + 1e-4 * rows) for value in NEXT_ROW.values()]
            box.cable._hand_over(
                [Block(np.array([now - 1]), columns, np.array([values]))], box.cable.deliver
            )
            box.service._pacer.notice(now)
            await until(lambda n=rows: sum(r["kind"] == "unit" for r in box.records) >= n)
        assert [r["event"] for r in box.records if r["kind"] == "alarm" and r["event"]] == []
    before, after = (last(x, "station", station="coolant") for x in (made, box.records))
    assert after["fouling_resistance"] == pytest.approx(before["fouling_resistance"], rel=0.1)
    for tube in ("tube1", "tube3", "tube4"):
        before, after = (last(x, "station", station=tube) for x in (made, box.records))
        # tube3 always reads 10 K above the other two, and each row has a scatter of 1 K.
        assert after["wall_deviation"] == pytest.approx(0, abs=3)
        assert before["life_used"] < after["life_used"] < before["life_used"] * 1.05
