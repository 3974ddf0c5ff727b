"""Each wall's peak and its time over the limit, against the samples that went in."""

import json

import numpy as np
import pytest
from pytest import approx

from edge.config_file import parse_config
from edge.errors import InputError
from tests.rig.bank import COOLANT, HOUR, LIMIT, Signals, table
from tests.rig.signals import Records

WARNED = {"wall_warning": 570}
# The time between rows, and the step. Without one, the step follows slow rows.
TIMINGS = [(1, 5), (10, 5), (10, 60), (60, None), (60, 5), (60, 600), (900, None)]


def run(signals, step, surface=WARNED):
    analysis = {"analysis": {"step": step, "window": step}} if step else {}
    return signals.run(table(surface, analysis))


def column(records, name, tube="tube2"):
    return np.array([x[name] for x in records.of("station", station=tube)], float)


def seconds(records, name):
    time = column(records, "time")
    return np.nansum(column(records, name)[1:] * np.diff(time))


@pytest.mark.parametrize(("interval", "step"), TIMINGS)
def test_short_overheats_keep_their_peak_and_their_time(interval, step):
    signals = Signals(max(200 * interval, 1200), interval)
    rows = max(20 // interval, 2)
    signals["t2"][40 : 40 + rows] = 700
    signals["t2"][101:106] = [640, 750, 864, 750, 640]
    signals["t2"][150:160] = np.linspace(572, 585, 10)
    records, slack = run(signals, step), 5 * (interval < 5)
    assert np.nanmax(column(records, "wall_peak")) == approx(864)
    over = interval * (signals["t2"] > LIMIT).sum()
    assert column(records, "time_over_limit")[-1] == approx(over, abs=slack)
    assert seconds(records, "over_limit") == approx(over, abs=slack)
    quick = 10 * (interval < 60)  # The first row of a leap is in doubt, and is not counted.
    assert seconds(records, "over_warning") == approx(over + 10 * interval, abs=slack + quick)
    assert column(records, "time_over_limit", "tube1")[-1] == 0
    assert np.nanmax(column(records, "wall_peak", "tube1")) == approx(signals["t1"].max())
    assert max(x["wall_peak"] or 0 for x in records.of("surface")) == approx(864)


@pytest.mark.parametrize(("interval", "step"), TIMINGS)
@pytest.mark.parametrize("row", [100, 109])
def test_one_wild_sample_is_no_peak_and_costs_no_life(interval, step, row):
    signals = Signals(max(200 * interval, 1200), interval)
    true_peak = signals["t2"].max()
    # Among slow rows, one possible reading over the limit is an overheat.
    signals["t2"][row] = 1300 if interval >= 60 else 840
    records = run(signals, step, {"creep": {"temperature": 565}})
    assert not records.of("alarm", alarm="hot_spot")
    for kind in ("station", "surface"):
        for name in ("wall_peak", "wall_temperature"):
            assert max(x[name] or 0 for x in records.of(kind)) < true_peak + 10
    assert column(records, "time_over_limit")[-1] == 0
    assert column(records, "life_used")[-1] < signals.time[-1] / (100_000 * HOUR)


def test_a_gap_in_the_data_is_not_time_under_watch():
    signals = Signals(HOUR, 10).set("t2", 700, 600, 3000).set("t2", np.nan, 900, 2700)
    signals["t2"] += np.cos(np.arange(360))
    # The last reading before the gap is held for a minute.
    assert column(run(signals, 10), "time_over_limit")[-1] == approx(660, abs=10)


def test_the_total_outlives_a_restart_an_edit_and_a_reset():
    signals = Signals(2 * HOUR, 60).set("t2", 700, 600, 900).set("t2", 710, 4200, 4320)
    (first := signals.monitor()).feed(signals.block(0, HOUR))
    state = json.loads(json.dumps(first.state()))
    second = signals.monitor(table({"wall_limit": 650, "diameter": 0.05}), state)
    second.reset_baseline()
    assert column(Records(second.feed(signals.block(HOUR))), "time_over_limit")[-1] == 420


def test_a_warning_must_be_below_the_limit():
    with pytest.raises(InputError, match="wall_warning: must be below wall_limit"):
        parse_config(table({"wall_warning": LIMIT}))


def test_every_slow_channel_has_a_record_in_si():
    channels = {"flow": {"unit": "t/h"}, "out": {"unit": "degF"}, "u": {"sum": ["u1", "u2"]}}
    config = table({"coolant": COOLANT}, {"channels": channels, "analysis": {"step": 60}})
    signals = Signals(1200, 20).set("flow", 36, 0).set("out", 212, 0).set("flow", 18, 620, 640)
    signals.update(u1=np.full(60, 0.5), u2=np.full(60, 1.0))
    records = signals.set("t3", np.nan, 300).run(config)
    at = {x["channel"]: x for x in records.of("channel", time=660)}
    assert at.keys() == signals.keys()
    assert [at[name]["value"] for name in ("out", "u", "on")] == approx([100, 1.5, 1])
    assert [at["flow"][f"value{x}"] for x in ("", "_min", "_max")] == approx([25 / 3, 5, 10])
    assert (at["t3"]["value"], at["t3"]["fault"], at["t1"]["fault"]) == (None, True, False)


@pytest.mark.parametrize(("interval", "step"), [(10, 600), (60, None), (60, 600), (60, 3600)])
@pytest.mark.parametrize("hottest", [595, 700])
def test_the_creep_of_a_short_overheat_is_the_same_at_any_step(interval, step, hottest):
    signals = Signals(6 * HOUR, interval)
    walls, rise = signals["t2"], np.interp(signals.time, [7200, 7500, 7800], [0, 1, 0])
    walls += rise * (hottest - walls)
    records = run(signals, step, {"creep": {"temperature": 565}})
    lives = 100_000 * HOUR * 10 ** (25 * (838.15 / (walls + 273.15) - 1))
    assert column(records, "life_used")[-1] == approx((interval / lives).sum(), rel=0.02)
