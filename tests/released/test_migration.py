"""The databases of schema 1 open whole: before, during and after their migration."""

import json
import math
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from edge.storage import History, ledger
from tests.rig.storage import SET, T0, everything, open_store, put, sql, station

ARCHIVES = ("stored-1.tar.xz", "plant-e05e88f.tar.xz")
OWN_MOUNTS = ("unshare", "--map-root-user", "--mount")


def unpacked(archive, folder):
    """The oldest records are deleted, as they are after 14 days, and leave their averages."""
    with tarfile.open(Path(__file__).with_name(archive)) as files:
        (folder / "bedwatch.db").write_bytes(files.extractfile("state/bedwatch.db").read())
    (until,) = sql(
        folder, "SELECT max(time) FROM averages WHERE id < (SELECT avg(id) FROM averages)"
    )[0]
    until = (until or T0) // 300 * 300 + 300
    gone = f"SELECT id FROM records WHERE time < {until} AND NOT is_alarm"
    (evicted,) = sql(folder, f"SELECT count(*) FROM outbox WHERE id IN ({gone})")[0]
    sql(folder, f"DELETE FROM outbox WHERE id IN ({gone})")
    sql(folder, f"DELETE FROM records WHERE id IN ({gone})")
    sql(folder, f"INSERT INTO ledger VALUES ('evicted', {evicted})")
    sql(folder, "VACUUM")
    return folder


def as_released(folder):
    """Each row by the released format's own description, without the product's reader."""
    fields, rows = {}, []
    for kind, name in sql(folder, "SELECT kind, name FROM fields ORDER BY position"):
        fields.setdefault(kind, []).append(name)
    oldest = "(SELECT min(time) FROM records WHERE NOT is_alarm)"
    for source, mark in (
        ("records", {}),
        (f"averages WHERE time < {oldest}", {"averaged_over": 300}),
    ):
        chosen = f"things JOIN (SELECT * FROM {source}) ON thing = things.id"
        query = f"SELECT kind, keys, time, body FROM {chosen}"
        for kind, keys, time, body in sql(folder, query):
            values = dict(zip(fields[kind], json.loads(body), strict=False))
            rows.append({"kind": kind, "time": time} | json.loads(keys) | values | mark)
    assert {"averaged_over" in row for row in rows} == {True, False}
    return rows


def essence(records):
    """Without the nulls, and without the fields that are derived for the outage list."""
    derived = ("over_limit", "wall_peak")
    return sorted(
        json.dumps({k: x for k, x in sorted(record.items()) if x is not None and k not in derived})
        for record in records
    )


def migrate(folder, hardship, *prefix):
    command = [*prefix, sys.executable, "-m", "tests.released.migrating", folder, hardship]
    return json.loads(subprocess.check_output(command))


def whole(rows):
    return essence(
        row | {"averaged_over": float(x)} if (x := row.get("averaged_over")) else row
        for row in rows
    )


@pytest.mark.parametrize("archive", ARCHIVES)
def test_every_row_is_read_in_place_and_after_its_move(tmp_path, archive):
    rows = whole(as_released(unpacked(archive, tmp_path)))
    (unsent,) = sql(tmp_path, "SELECT count(*) FROM outbox")[0]
    before = (tmp_path / "bedwatch.db").read_bytes()
    assert essence(everything(tmp_path)) == rows
    last = History(tmp_path).last("unit")
    assert (tmp_path / "bedwatch.db").read_bytes() == before, "reading changes nothing"
    store = open_store(tmp_path)
    while sql(tmp_path, "SELECT 1 FROM records LIMIT 1"):
        store.tend(None)
    assert essence(everything(tmp_path)) == rows and History(tmp_path).last("unit") == last
    assert len(store.take(20_000, SET).entries) == unsent == ledger.backlog(store.status().counts)


def test_old_records_give_the_outage_list_by_their_own_step(tmp_path):
    rows = as_released(unpacked(ARCHIVES[1], tmp_path))
    walls = [x.get("wall_temperature") or 0 for x in rows if x.get("station") == "tube2"]
    for _ in range(2):
        worst = History(tmp_path).outage_list(-math.inf, math.inf, {})[0]
        assert (worst["station"], worst["peak"]) == ("tube2", pytest.approx(max(walls)))
        assert worst["time_over_limit"] == 600 * sum(wall > 620 for wall in walls) > 0
        open_store(tmp_path).tend(None)


def test_a_full_old_file_does_not_crowd_out_the_new_records(tmp_path):
    store = open_store(unpacked(ARCHIVES[1], tmp_path), max_size="4 MB")
    sql(tmp_path, "INSERT INTO quarantine VALUES (1, zeroblob(1000000), '')")
    put(store, [station(T0 + 3e5 + 100 * n) for n in range(9)])
    assert len(list(History(tmp_path).records(T0 + 3e5, math.inf))) == 9


@pytest.mark.parametrize("archive", ARCHIVES)
def test_a_kill_at_any_point_loses_and_repeats_nothing(tmp_path, archive):
    rows = whole(as_released(unpacked(archive, tmp_path)))
    found = migrate(tmp_path, "kills")
    assert found["kills"] >= 4 and (found["changed"], found["left"]) == (0, 0)
    assert essence(everything(tmp_path)) == rows


def test_it_needs_far_less_room_than_the_file_takes(tmp_path):
    if subprocess.run([*OWN_MOUNTS, "true"], check=False).returncode:
        pytest.skip("this machine lets no test mount a small file system")
    (folder := tmp_path / "state").mkdir()
    rows = whole(as_released(unpacked(ARCHIVES[1], folder)))
    assert migrate(folder, "300", *OWN_MOUNTS) == {"failures": [], "left": 0}
    assert essence(everything(folder)) == rows
