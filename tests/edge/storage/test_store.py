import random

import pytest

from edge.storage import ledger, schema
from edge.storage.database import Receipt
from edge.storage.quarantine import Refused
from tests.rig.storage import (
    SET,
    T0,
    alarm,
    everything,
    noise,
    open_store,
    put,
    sql,
    station,
    waiting,
)

DAY = 86400


def times(batch):
    return [entry.record["time"] - T0 for entry in batch.entries.values()]


def deliver_all(store):
    while (batch := store.take(5000, SET)).entries:
        store.settle(batch, Receipt(delivered=list(batch.entries)))


def test_records_and_state_come_back_as_they_went_in(tmp_path):
    records = [station(T0, 0.1 + 0.2, reason='"Ω", \n'), alarm(T0 + 1, active=True, urgency=2)]
    store = open_store(tmp_path)
    put(store, records, alarms={"version": 1})
    store.close(SET)
    assert everything(tmp_path) == records
    again = open_store(tmp_path)
    assert again.state == {"alarms": {"version": 1}}
    assert [entry.record for entry in again.take(10, SET).entries.values()] == records[::-1]


def test_live_records_go_first_and_the_oldest_of_the_backlog_beside_them(tmp_path):
    store = open_store(tmp_path)
    put(store, [station(T0 + n) for n in range(100)])
    batch = store.take(8, SET)
    assert times(batch) == [99, 98, 0, 1, 2, 3, 4, 5]
    assert times(store.take(8, SET)) == times(batch), "taking alone must remove nothing"
    numbers = list(batch.entries)
    store.settle(batch, Receipt(numbers[:3], [numbers[3]], [Refused(numbers[4], "line", "why")]))
    assert times(store.take(8, SET)) == [97, 96, 3, 4, 5, 6, 7, 8]
    counts = store.status().counts
    assert [counts[name] for name in ("accepted", *ledger.OUTCOMES)] == [100, 3, 1, 1, 0]


def test_filling_and_draining_stays_under_the_cap_and_accounts_for_every_record(tmp_path):
    store, time = open_store(tmp_path, max_size="4 MB"), T0
    put(store, [alarm(T0)])
    for _ in range(4):
        for _ in range(12):
            put(store, [station(time := time + 5, reason=noise(time, 3600)) for _ in range(100)])
            assert sum(file.stat().st_size for file in tmp_path.iterdir()) <= 4e6
        assert ledger.backlog(store.status().counts) == waiting(tmp_path)
        deliver_all(store)
    counts = store.status().counts
    assert counts["evicted"] > 0 and counts["delivered"] + counts["evicted"] == 4801
    kept = everything(tmp_path)
    assert kept[0] == alarm(T0), "alarms outlast measurements"
    assert kept[1]["time"] < T0 + 300 and kept[1]["averaged_over"] == 300, "so does the trend"
    whole = [r["time"] for r in kept[1:] if "averaged_over" not in r]
    assert whole == [time - 5 * n for n in reversed(range(len(whole)))]


def test_a_lowered_cap_gives_the_room_back(tmp_path):
    store = open_store(tmp_path)
    put(store, [station(T0 + n, reason=noise(n, 1400)) for n in range(6000)])
    store.close(SET)
    assert (tmp_path / schema.FILE_NAME).stat().st_size > 4e6
    store = open_store(tmp_path, max_size="4 MB")
    put(store, [station(T0 + 6000)])
    store.close(SET)
    assert (tmp_path / schema.FILE_NAME).stat().st_size <= 4e6


@pytest.mark.parametrize(
    ("unsent", "days", "kept", "evicted"),
    [(False, 13, True, 0), (False, 15, False, 0), (True, 89, True, 0), (True, 91, False, 1)],
)
def test_age_takes_delivered_records_long_before_unsent_ones(tmp_path, unsent, days, kept, evicted):
    store = open_store(tmp_path)
    put(store, [station(T0)], unsent)
    put(store, [alarm(T0)], unsent=False)
    put(store, [station(T0 + days * DAY + n / 10) for n in range(1000)], unsent)
    old = [r for r in everything(tmp_path) if r["time"] == T0]
    assert sorted((r["kind"], "averaged_over" in r) for r in old) == [
        ("alarm", False),
        ("station", not kept),
    ]
    assert store.status().counts["evicted"] == evicted
    assert store.status().counts["crowded_out"] == 0


def test_the_trend_and_the_alarms_expire_after_400_days(tmp_path):
    store = open_store(tmp_path)
    for day in (0, 40, 401):
        put(store, [station(T0 + day * DAY), alarm(T0 + day * DAY)], unsent=False)
    assert [x["time"] - T0 for x in everything(tmp_path)] == [40 * DAY] * 2 + [401 * DAY] * 2


DAMAGE = {
    "truncated": lambda content: content[: len(content) // 2],
    "cut in the header": lambda content: content[:50],
    "noise": lambda content: random.Random(1).randbytes(len(content)),
    "noise in the rows": lambda content: content[:-30_000] + random.Random(1).randbytes(30_000),
    "one wrong bit": lambda content: content[:-600] + bytes([content[-600] ^ 1]) + content[-599:],
    "one garbled row": lambda content: content.replace(b'"bed"', b'"\xff\xfed"'),
    "one unreadable row": lambda content: content.replace(b'[["bed"', b'{["bed"'),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_set_aside_and_storing_goes_on(tmp_path, damage):
    store, file = open_store(tmp_path), tmp_path / schema.FILE_NAME
    put(store, [station(T0 + n / 10, reason=noise(n, 60)) for n in range(2000)])
    store.close(SET)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    store = open_store(tmp_path)
    store.take(5000, SET)
    put(store, [station(T0 + 250)], baselines={"learned": 1})
    assert everything(tmp_path) == [station(T0 + 250)]
    assert (tmp_path / store.status().set_aside).is_file()
    assert open_store(tmp_path).state == {"baselines": {"learned": 1}}


def test_records_wait_in_memory_for_the_disk_and_are_sent_meanwhile(tmp_path):
    folder = tmp_path / "state"
    folder.write_text("a file is in the way")
    store = open_store(folder)
    put(store, [station(T0), station(T0 + 5)], alarms={"kept": True})
    assert store.status().failure == "File exists"
    batch = store.take(1, SET)
    store.settle(batch, Receipt(delivered=list(batch.entries)))
    folder.unlink()
    store.close(SET)
    store = open_store(folder)
    assert everything(folder) == [station(T0), station(T0 + 5)]
    assert times(store.take(10, SET)) == [0] and store.state == {"alarms": {"kept": True}}
    assert [store.status().counts[name] for name in ("accepted", "delivered")] == [2, 1]


def test_a_file_from_a_later_release_is_left_untouched(tmp_path):
    open_store(tmp_path).close(SET)
    sql(tmp_path, "PRAGMA user_version = 99")
    before = (tmp_path / schema.FILE_NAME).read_bytes()
    store = open_store(tmp_path)
    put(store, [station(T0)])
    assert "later release" in store.status().failure and times(store.take(10, SET)) == [0]
    store.close(SET)
    assert (tmp_path / schema.FILE_NAME).read_bytes() == before


def test_an_older_file_is_migrated_with_its_records(tmp_path, monkeypatch):
    store = open_store(tmp_path)
    put(store, [station(T0)])
    store.close(SET)
    monkeypatch.setattr(schema, "_MIGRATIONS", (*schema._MIGRATIONS, "CREATE TABLE later (x);"))
    open_store(tmp_path).close(SET)
    assert sql(tmp_path, "PRAGMA user_version") == [(len(schema._MIGRATIONS),)]
    assert sql(tmp_path, "SELECT * FROM later") == [] and everything(tmp_path) == [station(T0)]
