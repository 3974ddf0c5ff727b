"""Quick runs from the benchmark with real noise."""

import pytest

from benchmarks.diagnosis import noise
from edge.simulator.plant import HISTORIANS


@pytest.mark.parametrize("historian", HISTORIANS)
@pytest.mark.parametrize("situation", ["hot_tube", "trip"])
def test_an_overheat_is_found_in_time_through_each_historian(situation, historian):
    outcome = noise.play(situation, 2, historian)
    assert outcome.overheated
    assert not outcome.missed_overheat, outcome.story


def test_each_historian_gets_the_same_plant_and_fault():
    scenarios = [noise.plan("blocked_circuit", 5, historian).scenario for historian in HISTORIANS]
    assert [x.historian for x in scenarios] == ["samples", "means", "interpolated"]
    assert len({(x.seed, x.scatter, *x.faults) for x in scenarios}) == 1
    assert 1 <= scenarios[0].scatter <= 2


def test_the_widest_scatter_does_not_reach_the_walls_limit():
    assert "hot_spot" not in noise.healthy_alarms(0, 1, 35, "samples")
