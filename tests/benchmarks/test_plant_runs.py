"""Quick runs from the plant's benchmark, and proof that its judge can say no."""

import pytest

from benchmarks.diagnosis import noise, plant
from benchmarks.diagnosis.plant_runs import SITUATIONS, plan

SMALL = {"tubes": 4, "bed_thermocouples": 4, "interval": 300, "onset": 4 * 3600 + 100}
# These take longest, and are left to the benchmark.
LONG = ("healthy", "drifting_bed_thermocouple", "frozen_flow", "on_change_undeclared")
# These lower the measured h at once, which tempts a fouling estimate that has had hours to settle.
LIKE_A_DEPOSIT = ("coolant_under_min_flow", "dead_zone", "circulation_loss")


@pytest.mark.parametrize(
    "situation", [name for name in SITUATIONS if name not in LONG + LIKE_A_DEPOSIT]
)
def test_each_situation_gives_its_own_alarm_in_time_and_no_other(situation):
    outcome = plant.play(situation, seed=0, **SMALL)
    assert not outcome.faults, outcome.story


@pytest.mark.parametrize("situation", LIKE_A_DEPOSIT)
def test_a_sudden_loss_of_h_is_not_called_fouling(situation):
    outcome = plant.play(situation, seed=0, **SMALL | {"onset": None})
    assert not outcome.faults, outcome.story


@pytest.fixture(scope="module")
def hot_tube():
    run = plan("hot_tube", 0, **SMALL)
    simulated = plant.Plant(run.scenario)
    records = plant.watch(run, simulated, simulated.run(run.end)[0])
    (alarm,) = (r for r in records if r.get("alarm") == "hot_spot" and r["event"] == "raised")
    return run, [record for record in records if record is not alarm], alarm


@pytest.mark.parametrize(
    ("spoil", "faults", "missed"),
    [
        (lambda x: [], {"no hot_spot"}, True),
        (lambda x: [x | {"time": x["time"] + 900}], {"hot_spot late"}, True),
        (lambda x: [x | {"time": 60}], {"no hot_spot", "false hot_spot"}, True),
        (lambda x: [x | {"station": None, "message": ""}], {"no hot_spot", "false hot_spot"}, True),
        (lambda x: [x, x], {"false hot_spot"}, False),
        (lambda x: [x, x | {"alarm": "fouling"}], {"false fouling"}, False),
    ],
)
def test_the_judge_finds_a_wrong_alarm(hot_tube, monkeypatch, spoil, faults, missed):
    run, others, alarm = hot_tube
    monkeypatch.setattr(plant, "watch", lambda *_: others + spoil(alarm))
    outcome = plant.judge("hot_tube", 0, run)
    assert (set(outcome.faults), outcome.missed_overheat) == (faults, missed)


def test_a_coarse_inlet_that_hardly_follows_the_load_is_not_called_frozen():
    for outcome in plant.play("covered_tube", 30007), noise.play("healthy", 1001, "interpolated"):
        assert not outcome.faults, outcome.story


@pytest.mark.parametrize("seed", [1001, 1006, 1008])
def test_a_historians_straight_lines_do_not_make_a_drift_a_dead_zone(seed):
    outcome = noise.play("drifting_bed_thermocouple", seed, "interpolated")
    assert not outcome.faults, outcome.story
