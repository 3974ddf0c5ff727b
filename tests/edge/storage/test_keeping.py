"""A wrong clock, a full database and a damaged page cost as little as they can."""

import math
import random
import sqlite3

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.storage import History, ledger, schema
from edge.storage.wall_time import Timing
from tests.rig.storage import SET, T0, alarm, everything, noise, open_store, put, sql, station

DAY, YEAR = 86400, 365 * 86400
EVENTS = st.tuples(
    st.sampled_from([60, DAY, 3 * DAY]),
    st.sampled_from([0, 0, 2 * YEAR, 20 * DAY, -YEAR, -T0]),
    st.sampled_from(["runs on", "restarts", "reboots"]),
)


@settings(max_examples=20)
@given(st.lists(EVENTS, min_size=1, max_size=4), st.booleans())
def test_no_clock_expires_a_record_early_or_keeps_it_for_ever(tmp_path_factory, events, is_trusted):
    folder, elapsed, boot = tmp_path_factory.mktemp("clock"), 0, 0
    store = open_store(folder)

    def run(seconds, error):
        nonlocal elapsed
        timing = Timing(str(boot), error, is_trusted)
        put(store, [station(T0 + elapsed + error)], False, timing)
        elapsed += seconds
        put(store, [station(T0 + elapsed + error)], False, timing)

    put(store, [station(T0, h=1.0), alarm(T0)], False, Timing("0", 0, True))
    for seconds, error, what in events:
        if what != "runs on":
            store.close(Timing(str(boot), error, is_trusted))
            store, boot = open_store(folder), boot + (what == "reboots")
        run(seconds, error)
    run(60, 0)
    assert station(T0, h=1.0) in everything(folder)
    run(15 * DAY, 0)
    assert station(T0, h=1.0) not in everything(folder)
    assert alarm(T0) in everything(folder)
    store.close(SET)


def test_unsent_records_outlive_a_leap_of_the_clock(tmp_path):
    store = open_store(tmp_path)
    put(store, [station(T0 + n) for n in range(500)])
    put(store, [station(T0 + 2 * YEAR + 500)], timing=Timing("boot", 2 * YEAR, True))
    put(store, [station(T0 + 560)])
    assert ledger.backlog(store.status().counts) == 502


def full_of_summaries(folder):
    store, time = open_store(folder, max_size="4 MB"), T0
    while not store.status().counts["crowded_out"]:
        records = [station(time := time + 300, reason=noise(time, 400)) for _ in range(1000)]
        put(store, records, False)
    return store, time


def test_at_the_cap_old_summaries_make_room_for_an_outage_of_days(tmp_path):
    store, time = full_of_summaries(tmp_path)
    for _ in range(5):
        put(store, [station(time := time + 120, reason=noise(time, 560)) for _ in range(720)])
    counts = store.status().counts
    assert counts["bytes_of_level_0"] > 1.1e6, "more than its usual half"
    assert (counts["evicted"], ledger.backlog(counts)) == (0, 3600)


def test_a_link_that_never_returns_does_not_cost_the_whole_trend(tmp_path):
    store, time = full_of_summaries(tmp_path)
    for _ in range(12):
        put(store, [station(time := time + 5, reason=noise(time, 400)) for _ in range(1000)])
    assert store.status().counts["evicted"] > 0
    assert History(tmp_path).span()[0] == T0 + 300


@pytest.mark.parametrize("seed", range(6))
def test_damaged_pages_in_the_middle_are_found_and_the_rest_is_saved(tmp_path, seed):
    store, file = open_store(tmp_path), tmp_path / schema.FILE_NAME
    put(store, [alarm(T0)], False, baselines={"learned": 1})
    for start in range(0, 12_000, 250):
        put(
            store,
            [station(T0 + 5 * n, n, reason=noise(n, 60)) for n in range(start, start + 250)],
            start >= 6000,
        )
    store.close(SET)
    before, chance = everything(tmp_path), random.Random(seed)
    content = bytearray(file.read_bytes())
    at = int(len(content) * chance.uniform(0.3, 0.7)) // 1024 * 1024
    content[at : at + 8192] = chance.randbytes(8192)
    file.write_bytes(content)
    with pytest.raises(InputError, match="saves the rest"):
        everything(tmp_path)

    for _ in range(4):  # The copying goes on after a restart.
        store = open_store(tmp_path)
        for _ in range(1 + 3 * (not list(tmp_path.glob("*.damaged-*Z")))):
            store.tend(None)
            put(store, [])
        store.close(SET)
    (kept,) = tmp_path.glob("*.damaged-*Z")
    assert kept.read_bytes()[at : at + 8192] == content[at : at + 8192]
    after, store = everything(tmp_path), open_store(tmp_path)
    by_time = {(x["time"], x["kind"]): x for x in before}
    after = [x for x in after if "averaged_over" not in x]
    assert all(by_time[x["time"], x["kind"]] == x for x in after)
    assert len(after) > 0.8 * len(before) and alarm(T0) in after
    assert store.state == {"baselines": {"learned": 1}}
    unsent = [entry.record["time"] for entry in store.take(20_000, SET).entries.values()]
    assert set(unsent) >= {x["time"] for x in after if x["time"] >= T0 + 30_000}
    assert ledger.backlog(store.status().counts) == len(unsent)


def test_a_sound_file_is_never_taken_for_damaged(tmp_path):
    store, odd = open_store(tmp_path), ({"h": math.nan}, {"h": math.inf}, {"reason": "\0Ω\ud800"})
    put(store, [station(T0 + n) | odd[n % 3] for n in range(6000)])
    for _ in range(3):
        store.tend(None)
    assert store.status().set_aside is None


def test_a_state_that_was_out_of_reach_at_the_start_is_not_replaced(tmp_path):
    store = open_store(tmp_path)
    put(store, [], baselines={"learned": "over a year"})
    store.close(SET)
    other = sqlite3.connect(tmp_path / schema.FILE_NAME)
    other.executescript("PRAGMA user_version = 99")
    store = open_store(tmp_path)
    put(store, [station(T0)], baselines={"learned": "today"})
    other.executescript("PRAGMA user_version = 2")
    other.close()
    store.close(SET)
    assert everything(tmp_path) == [station(T0)]
    stored = dict(sql(tmp_path, "SELECT name, body FROM state"))
    assert "over a year" in stored["baselines"] and "today" in stored["baselines.interim"]
