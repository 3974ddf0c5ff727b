import pytest

from edge.storage import History
from edge.storage.wall_time import Timing
from tests.rig.storage import T0, TOP, alarm, everything, open_store, put, station

UNSET = Timing("boot", 500.0, trusted=False)
WEEK = 7 * 86400.0
CORRECTED = Timing("boot", 500.0 + WEEK, trusted=True)


def stored(folder):
    return [(r["time"] - T0, r.get("time_uncertain", False)) for r in everything(folder)]


def test_times_are_corrected_once_the_clock_is_set_even_after_a_restart(tmp_path):
    put(open_store(tmp_path), [station(T0 - 100)], timing=Timing("earlier boot", 0.0, True))
    put(open_store(tmp_path), [station(T0), alarm(T0 + 5, raised_at=T0 + 5)], timing=UNSET)
    assert stored(tmp_path) == [(-100, False), (0, True), (5, True)]
    batch = open_store(tmp_path).take(10, CORRECTED)
    assert sorted(e.record["time"] - T0 for e in batch.entries.values()) == [-100, WEEK, WEEK + 5]
    assert stored(tmp_path) == [(-100, False), (WEEK, False), (WEEK + 5, False)]
    assert everything(tmp_path)[-1]["raised_at"] == T0 + WEEK + 5


def test_times_of_a_boot_that_never_had_the_clock_set_stay_flagged(tmp_path):
    put(open_store(tmp_path), [station(T0)], timing=UNSET)
    put(open_store(tmp_path), [station(T0 + WEEK)], timing=CORRECTED._replace(boot="next"))
    assert stored(tmp_path) == [(0, True), (WEEK, False)]


def test_a_time_that_may_have_been_sent_is_never_changed(tmp_path):
    store = open_store(tmp_path)
    put(store, [station(T0)], timing=UNSET)
    store.take(10, UNSET)
    put(open_store(tmp_path), [station(T0 + 5)], timing=UNSET)
    put(open_store(tmp_path), [], timing=CORRECTED)
    assert stored(tmp_path) == [(0, True), (WEEK + 5, False)]


def test_summaries_move_with_their_records_by_any_step(tmp_path):
    store, step = open_store(tmp_path), WEEK + 123.4
    for hour in range(3):
        walls = [station(T0 + 3600 * hour + 60 * n, n + 100 * hour) for n in range(60)]
        put(store, walls, False, UNSET, step=60)
    put(store, [station(T0 + step + 10_800, 0)], False, Timing("boot", 500 + step, True), step=60)
    assert stored(tmp_path) == [(pytest.approx(step + 60 * n), False) for n in range(181)]
    series = History(tmp_path).series("station", TOP, ["h"], T0, T0 + 9e5, 2, ["max"])
    assert series["h"] == [259]
