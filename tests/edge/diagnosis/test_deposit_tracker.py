"""The tracker alone, on drawn means of a surface whose clean h is 400 W/m²K at full load."""

import json

import numpy as np
import pytest

from edge.diagnosis.deposit.load import Term
from edge.diagnosis.deposit.means import ShortMean
from edge.diagnosis.deposit.tracker import Tracker

HOUR, DAY = 3600.0, 86400.0
TERMS = [Term("the velocity", lambda evidence: None, -0.2, 0.3, 0.15)]
TIME = np.arange(600, 12 * DAY, 600)
SWINGING = 0.8 + 0.2 * np.sin(2 * np.pi * TIME / DAY)
# As a share of the clean resistance. It has stopped growing after six days.
DEPOSIT = 0.2 * np.clip((TIME - DAY) / (5 * DAY), 0, 1)


def means(deposit, error, load=SWINGING, time=TIME):
    h = 400 * np.exp(error) / (load**-0.3 + deposit)
    rows = np.column_stack(np.broadcast_arrays(time, h, load)).tolist()
    return [ShortMean(end, time[0].item(), h, 0.03, [load]) for end, h, load in rows]


def follow(shorts, restarts=False):
    """Gives the deposit after each mean, and the times of the cleanings."""
    tracker, deposits, cleanings = Tracker.starting(TERMS, shorts[0]), [], []
    for short in shorts:
        tracker.add(TERMS, short, short.end <= 1800)
        deposits.append(400 * tracker.resistance)
        least = 0.05 * (1 + tracker.cleanings.lasting)
        if found := tracker.cleanings.follow(short.end, short.seconds, deposits[-1], least, 0, 0):
            cleanings.append(found.time)
        if restarts:
            stored = json.dumps(tracker.model_dump(mode="json", exclude_defaults=True))
            tracker = Tracker.model_validate(json.loads(stored))
    return np.array(deposits), cleanings


def white(size, time=TIME):
    return size * np.random.default_rng(0).normal(size=len(time))


def lasting(draws, seconds):
    """Noise of the same size, which lasts for about so long."""
    response = np.exp(-TIME[:200] / seconds)
    return np.convolve(draws, response / np.linalg.norm(response))[: len(draws)]


NOISES = {
    "heavy tails": lambda random: 0.01 * random.standard_t(2.5, len(TIME)),
    "wander": lambda random: 0.015 * lasting(random.normal(size=len(TIME)), 3 * HOUR),
    "both": lambda random: 0.008 * lasting(random.standard_t(4, len(TIME)), HOUR),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", NOISES)
def test_only_the_true_cleaning_is_found_in_plant_noise(kind, seed):
    error = white(0.005) + NOISES[kind](np.random.default_rng(seed + 1))
    deposits, cleanings = follow(means(DEPOSIT * (TIME < 11 * DAY), error))
    assert cleanings == [pytest.approx(11 * DAY, abs=HOUR)]
    assert np.median(abs(deposits - DEPOSIT)) < 0.03


@pytest.mark.parametrize("size", [-0.5, -0.1, 0.1, 0.5])
def test_two_wild_means_in_a_row_are_left_out(size):
    wild = size * np.isin(TIME, [8 * DAY, 8 * DAY + 600])
    plain, disturbed = (follow(means(DEPOSIT, white(0.005) + x))[0] for x in (0, wild))
    assert disturbed == pytest.approx(plain, abs=0.003)


@pytest.mark.parametrize("size", [-0.15, 0.15, 0.3])
def test_a_burst_of_an_hour_is_no_cleaning_and_neither_is_its_end(size):
    burst = size * (abs(TIME - 8 * DAY - 300) < HOUR / 2)
    deposits, cleanings = follow(means(DEPOSIT + burst, white(0.005)))
    assert cleanings == [] and deposits[-1] == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize(("size", "within"), [(0.3, 3), (0.04, 30)])
def test_a_jump_is_followed_even_if_no_single_mean_shows_it(size, within):
    time = np.arange(30, 3 * HOUR, 30)
    deposits, _ = follow(means(size * (time > 2 * HOUR), white(0.012, time), 1.0, time))
    assert deposits[time <= 2 * HOUR] == pytest.approx(0, abs=0.01)
    assert deposits[time >= 2 * HOUR + 30 * within] == pytest.approx(size, abs=0.02)


def test_a_restart_after_every_mean_changes_nothing():
    error = 0.01 * np.random.default_rng(1).standard_t(2, len(TIME))
    shorts = means(DEPOSIT * (TIME < 4 * DAY), error)[:700]
    (deposits, cleanings), restarted = follow(shorts), follow(shorts, restarts=True)
    assert deposits.tolist() == restarted[0].tolist()
    assert len(cleanings) == 1 and cleanings == restarted[1]


@pytest.mark.parametrize("damage", [{"x": []}, {"smoothed": [0.0]}, {"usual": [np.nan]}])
def test_a_damaged_state_is_refused(damage):
    stored = Tracker.starting(TERMS, means(0, 0)[0]).model_dump(mode="json")
    with pytest.raises(ValueError, match="validation error"):
        Tracker.model_validate(stored | damage)
