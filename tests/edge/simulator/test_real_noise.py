"""The simulated plant's scatter and its historian, measured against the same plant without them."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from edge.cli import main
from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario

THERMOCOUPLES = slice(8, None)


def rows(until, **scenario):
    return Plant(PlantScenario(**scenario)).run(until)[0].values


@cache
def added(interval=600, days=120, load=(1, 1), faults=()):
    """What a scatter of 10 K adds to each column, and the load."""
    scenario = {"interval": interval, "load": load, "faults": faults}
    block, truth = Plant(PlantScenario(scatter=10, **scenario)).run(days * DAY)
    return block.values - rows(days * DAY, **scenario), truth.load


def correlation(a, b):
    return np.corrcoef(a.ravel(), b.ravel())[0, 1]


@pytest.mark.parametrize(("interval", "days"), [(60, 10), (600, 120), (3600, 120)])
def test_the_scatter_has_its_size_at_any_rate_and_is_only_in_the_thermocouples(interval, days):
    noise, _ = added(interval, days)
    assert noise[:, THERMOCOUPLES].std() == approx(10, rel=0.08)
    assert noise[:, THERMOCOUPLES].mean() == approx(0, abs=1)
    assert not noise[:, : THERMOCOUPLES.start].any()


def test_the_scatter_has_heavy_tails():
    """The factor 25 is the integral of the Gaussian tail over two streams of log-normal size."""
    gaussian = 6.3e-5
    beyond = np.abs(added()[0][:, THERMOCOUPLES]) > 4 * 10
    assert beyond.mean() == approx(25 * gaussian, rel=0.3)


def test_the_scatter_wanders_over_hours_and_not_over_days():
    noise = added()[0][:, THERMOCOUPLES]
    short, hours, days = (correlation(noise[lag:], noise[:-lag]) for lag in (1, 24, 288))
    assert short > 0.6
    assert 0.08 < hours < 0.2
    assert days == approx(0, abs=0.03)


def test_only_neighbours_move_together():
    walls = added()[0][:, -12:]
    assert correlation(walls[:, 1:], walls[:, :-1]) == approx(0.5, abs=0.03)
    assert correlation(walls[:, 2:], walls[:, :-2]) == approx(0, abs=0.03)


def test_nights_are_quiet_and_a_cold_plant_has_no_scatter():
    noise, load = added(days=60, load=(0.5, 1))
    assert noise[load < 0.55, THERMOCOUPLES].std() == approx(3, rel=0.1)
    assert noise[load > 0.75, THERMOCOUPLES].std() == approx(10, rel=0.1)
    stopped, _ = added(days=1, faults=(PlantFault("planned_stop", HOUR),))
    assert np.abs(stopped[-12:]).max() < 0.5


def test_a_thermocouple_in_a_dead_zone_loses_its_scatter():
    noise, _ = added(days=1, faults=(PlantFault("dead_zone", HOUR, where="t_bed1"),))
    struck, neighbour = noise[-100:, THERMOCOUPLES][:, :2].T
    assert not struck.any()
    assert neighbour.std() > 3


def test_a_mean_is_that_of_the_six_readings_up_to_its_row():
    faults = [PlantFault("burnout", 1825), PlantFault("trip", 3025)]
    samples = rows(HOUR + 1, interval=10, faults=faults)
    means = rows(HOUR + 1, interval=60, faults=faults, historian="means")
    assert means[0] == approx(samples[0])
    assert means[1:, 1:] == approx(samples[1:, 1:].reshape(60, 6, -1).mean(axis=1), abs=1e-6)
    assert (means[:, 0] == samples[::6, 0]).all()
    assert 900 < means[31, -12] < 1200


def test_interpolation_draws_straight_lines_within_its_deadband_and_keeps_steps():
    faults = [PlantFault("burnout", 5 * HOUR), PlantFault("dead_sensor", HOUR, where="t_bed1")]
    samples = rows(DAY, interval=60, faults=faults)[:, THERMOCOUPLES]
    lines = rows(DAY, interval=60, faults=faults, historian="interpolated")[:, THERMOCOUPLES]
    np.testing.assert_allclose(lines, samples, rtol=0, atol=2.001)
    np.testing.assert_array_equal(lines[::16], samples[::16])
    straight = [(np.abs(np.diff(x[:, -1], 2)) < 1e-5).mean() for x in (samples, lines)]
    assert straight[0] < 0.2 < 0.7 < straight[1]


@pytest.mark.parametrize("historian", ["samples", "means", "interpolated"])
@pytest.mark.parametrize("each", [60, 430, 2000])
def test_the_rows_do_not_depend_on_how_they_are_cut(historian, each):
    faults = [PlantFault("trip", 1000, 3000), PlantFault("dead_sensor", 500)]
    scenario = {"interval": 60, "faults": faults, "scatter": 5, "historian": historian}
    parts = [block.values for block in Plant(PlantScenario(**scenario)).blocks(4000, each)]
    np.testing.assert_array_equal(np.vstack(parts), rows(4000, **scenario))


def test_the_command_gives_the_rows_of_its_flags(capsys):
    words = "--plant --scatter 5K --historian means --duration 1h --output -"
    assert main(["simulate", *words.split()]) == 0
    written = [float(line.split(",")[-1]) for line in capsys.readouterr().out.splitlines()[1:]]
    assert written == approx(rows(HOUR, interval=60, scatter=5, historian="means")[:, -1], abs=0.01)
