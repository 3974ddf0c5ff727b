"""`Block.of` takes time in every form that numpy, pandas and Python have."""

from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from edge import Block, Monitor, load_config
from tests.rig.plant import EXAMPLES

NEW_YEAR = 1767225600.0  # 2026, in UTC: 20,454 days after 1970.
NAIVE = pd.DatetimeIndex(["2026-01-01 00:00", "2026-01-01 00:01", None])
BERLIN = (NAIVE + pd.Timedelta(hours=1)).tz_localize("Europe/Berlin")
SPANS = NAIVE - NAIVE[0]


def times(time):
    return Block.of(time, {"a": 1}).time.tolist()


@pytest.mark.parametrize("form", [pd.Index, pd.Series, np.asarray, list, lambda x: x.array])
@pytest.mark.parametrize(("index", "zero"), [(NAIVE, NEW_YEAR), (BERLIN, NEW_YEAR), (SPANS, 0)])
def test_dates_and_durations_become_seconds(index, zero, form):
    for unit in ("s", "ms", "us", "ns"):
        np.testing.assert_array_equal(times(form(index.as_unit(unit))), [zero, zero + 60, np.nan])


@pytest.mark.parametrize(
    ("time", "seconds"),
    [
        (datetime(2026, 1, 1, 0, 0, 0, 500000), NEW_YEAR + 0.5),
        (datetime(2026, 1, 1, 2, tzinfo=timezone(timedelta(hours=2))), NEW_YEAR),
        (date(2026, 1, 1), NEW_YEAR),
        (np.datetime64("2026-01"), NEW_YEAR),
        (timedelta(minutes=2), 120),
        (np.timedelta64(2, "h"), 7200),
        (7, 7),
    ],
)
def test_one_time_stands_alone_or_among_gaps(time, seconds):
    assert times(time) == [seconds]
    np.testing.assert_array_equal(times([time, None, pd.NA]), [seconds, np.nan, np.nan])


def test_the_monitor_drops_and_counts_a_row_without_a_time():
    monitor = Monitor(load_config(EXAMPLES / "tube.toml", live=False))
    records = monitor.feed(Block.of(BERLIN, {"t_bed": 40.0})) + monitor.finish()
    assert records[-1]["time"] == NEW_YEAR + 60
    assert monitor.health(0)["samples_dropped"] == 1
