import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge import Block, Monitor
from edge.config_file import parse_config
from edge.monitor.unit import UnitMonitor
from edge.records import KINDS
from edge.simulator import Fault, Rig, Scenario
from tests.rig.signals import Records, analyze, assert_same_to_rounding, bed, times

RIG = Rig(Scenario(rate=20, faults=[Fault("lee_stack", 40, 90), Fault("dead_heater", 60)]))
CONFIG = parse_config({**RIG.config_table(), "analysis": {"window": 30, "baseline": 20}})


@cache
def recording():
    """With an alarm or two, scattered NaNs, a short gap and a long one."""
    block = RIG.block(140)
    block.values[np.random.default_rng(0).random(block.values.shape) < 0.002] = np.nan
    block.time[2400:] += 1000
    return block[(block.time < 21.3) | (block.time > 33)]


def in_blocks(block, cuts):
    monitor, bounds = Monitor(CONFIG), [0, *sorted(cuts), len(block)]
    records = [r for first, after in pairwise(bounds) for r in monitor.feed(block[first:after])]
    return Records(records + monitor.finish())


@cache
def in_one_block():
    return in_blocks(recording(), [])


@settings(max_examples=12)
@given(st.lists(st.integers(0, 2500), min_size=1, max_size=60))
def test_records_do_not_depend_on_how_the_input_is_cut(cuts):
    assert_same_to_rounding(in_blocks(recording(), cuts), in_one_block())


def test_one_row_at_a_time_gives_the_same_records_and_alarms():
    assert_same_to_rounding(in_blocks(recording(), range(len(recording()))), in_one_block())
    assert in_one_block().raised() == [("sensor_fault", "e0_90"), ("lee_stack", "top")]


def test_skimming_gives_every_alarm_and_the_last_results_and_learns_the_same():
    block, fed, skimmed = recording()[:-1], Monitor(CONFIG), Monitor(CONFIG)
    records = fed.feed(block)
    wanted = [r for r in records if r["kind"] == "alarm" or r["time"] == records[-1]["time"]]
    assert skimmed.skim(block) == wanted
    assert Records(wanted).raised()
    assert skimmed.state() == fed.state()


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.lists(st.floats(), min_size=1, max_size=4), st.floats(0, 1))
@pytest.mark.filterwarnings("error")
def test_any_numbers_give_records_that_fit_their_definitions(seed, strange, share):
    block, random = recording()[:900], np.random.default_rng(seed)
    spoiled = (random.random(block.values.shape) < share) & (random.random(24) < 0.4)
    values = np.where(spoiled, random.choice(strange, block.values.shape), block.values)
    for record in in_blocks(Block(block.time, block.columns, values), []):
        json.dumps(record, allow_nan=False)
        for name, field in KINDS[record["kind"]].field.items():
            assert record[name] is None or type(record[name]) is field.type


def test_each_step_gives_records_from_the_first_and_the_end_gives_a_last_set():
    records = analyze(bed(pressure_drop="dp"), times(17, 10), {"dp": 1})
    assert [record["time"] for record in records.of("pressure")] == [5, 10, 15, 16.9]


def test_the_window_trails():
    time = times(400, 1)
    records = analyze(bed(pressure_drop="dp"), time, {"dp": time})
    assert records.at(300, "pressure")["mean"] == pytest.approx((150 + 299) / 2)


@pytest.mark.parametrize("stage", ["screen", "measure", "guard", "judge"])
def test_a_defect_in_one_unit_leaves_the_others_running(monkeypatch, stage):
    units = {name: {"kind": "bubbling", "pressure_drop": name} for name in "ab"}
    work = getattr(UnitMonitor, stage)
    monkeypatch.setattr(
        UnitMonitor, stage, lambda self, *given: 1 / 0 if self._name == "a" else work(self, *given)
    )
    monitor = Monitor(parse_config({"units": units}), isolate=True)
    records = analyze(None, times(60, 1), {"a": 1, "b": 2}, monitor)
    assert records.last("pressure", unit="b")["mean"] == 2
    assert [alarm["unit"] for alarm in records.events()] == ["a"]
    assert monitor.health(0)["up"] is False
