"""Whatever is stored, and however it is asked for, no peak is lost and no second counted twice."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edge.records import HEALTH, STATION, UNIT, ZERO_CELSIUS
from edge.records.frame import Frame
from edge.storage import History, codec, history
from edge.storage.database import Receipt
from tests.rig.storage import SET, T0, TOP, everything, open_store, put, sql, station

DAY = 86400
# Each run has its own step, and begins after a pause and a restart.
RUNS = st.tuples(
    st.sampled_from([5, 60, 420, 3600]), st.integers(1, 90), st.sampled_from([0, 47, 5000, 9 * DAY])
)


def wall(time, degrees, name="top"):
    known = {"wall_temperature": degrees + ZERO_CELSIUS, "over_limit": float(degrees > 600)}
    return station(time, station=name, **({} if math.isnan(degrees) else known))


def stored_runs(folder, runs, seed):
    """Returns the time, the step and the temperature of each record of the tube `top`."""
    chance, time, rows = np.random.default_rng(seed), T0 - 5000, []
    for number, (step, count, pause) in enumerate(runs):
        store, time = open_store(folder), time + pause
        walls = chance.choice([500, 500, 500, 700, np.nan], count) + chance.integers(0, 90, count)
        for part in np.array_split(walls, chance.integers(1, 5)):
            times = time + step * np.arange(1, len(part) + 1)
            rows += [(t, step, x) for t, x in zip(times, part, strict=True)]
            # An edit of the config has added a tube before each restart.
            others = [wall(t, 999, f"tube{n}") for t in times for n in range(number)]
            put(store, others + list(map(wall, times, part)), False, step=step)
            time += step * len(part)
        store.close(SET)
    return np.array(rows).T


@settings(max_examples=25)
@given(
    st.lists(RUNS, min_size=1, max_size=4),
    st.integers(0, 99),
    st.lists(st.tuples(st.floats(-0.1, 1), st.floats(0, 1.2)), min_size=3, max_size=3),
)
def test_any_period_has_the_peak_and_the_time_of_its_records(tmp_path_factory, runs, seed, periods):
    folder = tmp_path_factory.mktemp("history")
    time, step, walls = stored_runs(folder, runs, seed)
    stored = History(folder)
    for first, length in periods:
        start = time[0] + first * np.ptp(time)
        end = start + length * np.ptp(time) + 1
        inside = (time >= start) & (time <= end) & ~np.isnan(walls)
        rows = stored.outage_list(start, end, {"station": "top"})
        assert len(rows) == inside.any()
        for row in rows:
            assert row["peak"] == pytest.approx(walls[inside].max())
            assert row["peak_at"] == pytest.approx(time[inside][walls[inside].argmax()], abs=0.1)
            assert row["time_over_limit"] == pytest.approx(step[inside & (walls > 600)].sum())
            assert row["time_watched"] == pytest.approx(step[inside].sum())
        for points in (2, 30, 5000) if rows else ():
            series = stored.series(
                "station", TOP, ["wall_temperature"], start, end, points, ["mean", "min", "max"]
            )
            _, mean, low, high = (np.array(x, float) for x in series.values())
            assert (np.nanmin(low), np.nanmax(high)) == pytest.approx(
                (walls[inside].min(), walls[inside].max())
            )
            assert not ((mean < low - 1e-3) | (mean > high + 1e-3)).any()


@settings(max_examples=15)
@given(st.lists(RUNS, min_size=1, max_size=3), st.integers(0, 99), st.integers(2, 5))
def test_whichever_finer_blocks_are_gone_the_summaries_stand_in(tmp_path_factory, runs, seed, nth):
    folder = tmp_path_factory.mktemp("history")
    time, step, walls = stored_runs(folder, runs, seed)
    sql(folder, f"DELETE FROM blocks WHERE status > 0 AND level < 3 AND id % {nth} = 0")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(history, "_PART", 20)
        for width in (0, 300, 3600, math.inf):
            frames = list(
                History(folder).frames(-math.inf, math.inf, ["station"], TOP, None, width)
            )
            assert sum(x.count.sum() for x in frames) == len(time)
            over = np.nansum([x.integral("over_limit") for x in frames])
            assert over == pytest.approx(step[walls > 600].sum())
            peak = np.fmax.reduce(np.vstack([x.high("wall_temperature") for x in frames]))
            assert peak == pytest.approx(np.fmax.reduce(walls), nan_ok=True)


def test_a_summary_weighs_each_record_by_its_own_step(tmp_path):
    store = open_store(tmp_path)
    put(store, [station(T0 + 5 * n, 100) for n in range(1, 13)], step=5)
    put(store, [station(T0 + 60 + 60 * n, 200) for n in range(1, 4)], step=60)
    put(store, [station(T0 + 15 * DAY)])
    store.settle(batch := store.take(99, SET), Receipt(list(batch.entries)))
    put(store, [station(T0 + 16 * DAY)])
    assert everything(tmp_path)[0] == station(T0 + 240, 175) | {"averaged_over": 300}


def test_a_large_bank_keeps_seven_digits(tmp_path):
    walls = {f"tube{n}": 500 + n / 7 for n in range(200)}
    records = [wall(T0 + 300 * n, x, name) for n in range(2) for name, x in walls.items()]
    put(open_store(tmp_path), records)
    first = {x["station"]: x["wall_temperature"] for x in everything(tmp_path)[:200]}
    assert first == pytest.approx(walls, abs=1e-4)
    assert first["tube1"] == 500.1429


@given(st.data(), st.integers(1, 40), st.integers(1, 6), st.booleans())
def test_a_block_gives_back_any_numbers(data, rows, things, exact):
    values = data.draw(arrays(float, (rows, things), elements=st.floats(allow_infinity=False)))
    names = ["lag", "memory", "started_at"]
    frame = Frame(HEALTH, [("part",)] * things, np.ones((rows, 5)), dict.fromkeys(names, values))
    back = codec.decoded(HEALTH, frame.things, codec.encoded(frame, exact=exact))
    for name in names:
        tolerance = 0 if exact or name != "lag" else 6e-7
        np.testing.assert_allclose(back.values(name), values, tolerance, 1e-37 * bool(tolerance))


def test_each_switching_keeps_its_time_through_a_restart_and_beyond_its_records(tmp_path):
    def step(store, time, running, *valves):
        tubes = [
            STATION.record(T0 + time, **TOP | {"station": f"tube{n}", "in_service": valve})
            for n, valve in enumerate(valves)
        ]
        put(store, [*tubes, UNIT.record(T0 + time, unit="bed", running=running)], False)

    step(store := open_store(tmp_path), 0, True, True, True)
    step(store, 5, None, False, False)
    store.close(SET)
    step(store := open_store(tmp_path), 10, False, True, False)
    step(store, 30 * DAY, False, True, False)
    assert "averaged_over" in everything(tmp_path)[0]
    assert [
        (x["time"] - T0, x["input"], x["stations"], x["value"])
        for x in History(tmp_path).switchings(0, math.inf, 10)
    ] == [
        (5, "in_service", ["tube0", "tube1"], False),
        (10, "in_service", ["tube0"], True),
        (10, "running", [], False),
    ]
