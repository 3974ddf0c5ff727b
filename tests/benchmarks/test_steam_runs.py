"""Quick runs from the benchmarks of the steam plants, and proof that their checks can say no."""

import pytest

from benchmarks.diagnosis import leaks, plant, steam_runs
from edge.simulator.plant import Plant

SMALL = {"tubes": 4, "bed_thermocouples": 4, "interval": 600, "historian": "samples"}


@pytest.mark.parametrize(
    "situation",
    [
        "evaporator_trip",
        "leak_cools_a_thermocouple",
        "dead_feedwater_meter",
        "coil_shut_and_reopened",
        "one_bundle_flooded",
        "all_bundles_flooded",
        "evaporator_stop_and_cold_start",
    ],
)
def test_each_situation_gives_its_own_alarm_in_time_and_no_other(situation):
    outcome = steam_runs.play(situation, seed=0, **SMALL)
    assert not outcome.faults, outcome.story


@pytest.mark.parametrize(
    ("situation", "seed"),
    [
        ("evaporator_blocked_coil", 2),  # The steam goes on rising after the pressure has arrived.
        ("feedwater_meter_reads_zero", 6),  # A historian draws level lines through four walls.
        ("evaporator_stop_and_cold_start", 2),  # No feed flows past its thermometer.
    ],
)
def test_a_sound_value_that_stays_the_same_for_an_hour_is_not_frozen(situation, seed):
    outcome = steam_runs.play(situation, seed)
    assert not outcome.faults, outcome.story


@pytest.mark.parametrize(
    ("situation", "later", "fault"),
    [
        ("dryer_healthy", 0.8, "h is -20% from the truth"),
        ("coil_shut_and_reopened", 0.75, "h moved by 25%"),
    ],
)
def test_the_judge_finds_a_wrong_h(situation, later, fault, monkeypatch):
    run = steam_runs.plan(situation, 0, onset=6000, **SMALL)
    truth = Plant(run.scenario).run(run.end)[1]
    records = [
        {"kind": "surface", "time": time, "h": h * (later if time >= run.onset else 1)}
        for time, h in zip(truth.time, truth.h, strict=True)
    ]
    monkeypatch.setattr(plant, "watch", lambda *_: records)
    assert fault in plant.judge(situation, 0, run).faults


def test_a_leak_of_a_tenth_is_found_within_three_hours_and_measured(capsys):
    result = leaks.play(leaks.Case(0.1, learning=1), seed=0)
    assert result.delay < 3 * 3600
    assert abs(result.errors.mean()) < 0.2
    leaks.report([result])
    assert "| 10.0% | 1 | 1/1 |" in capsys.readouterr().out
