"""The faults that are put into a recording, and the score that their alarms get."""

import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from benchmarks.diagnosis.__main__ import main
from benchmarks.diagnosis.measured import FAULTS, load

HOUR, DAY = 3600, 86400


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Four quiet tubes, with 200 rows that are 10 min apart."""
    folder = tmp_path_factory.mktemp("measured")
    (folder / "bank.toml").write_text(
        '[units.bed]\nkind = "bubbling"\nrunning = "on"\n'
        '[units.bed.surfaces.bank]\ndiameter = 0.04\ntubes = "1T{01..04}"'
    )
    walls = np.random.default_rng(0).normal(400, 0.5, (200, 4)).round(2)
    rows = [
        f"{datetime(1970, 1, 1) + timedelta(minutes=10 * n)},1,{','.join(map(str, row))}"
        for n, row in enumerate(walls)
    ]
    (folder / "bank.csv").write_text("\n".join(["time,on,1T01,1T02,1T03,1T04", *rows]))
    return folder


@pytest.fixture(scope="module")
def recording(folder):
    return load(folder / "bank.toml")


def test_each_fault_changes_the_readings_as_its_name_says():
    age = np.arange(0, 10 * DAY, HOUR, dtype=float)
    sound = 500 + age / HOUR
    spoilt = {name: fault.spoil(sound, age) for name, fault in FAULTS.items()}
    assert set(spoilt["25_K_hotter"] - sound) == {25}
    assert set(spoilt["100_K_colder"] - sound) == {-100}
    assert (spoilt["drift"] - sound)[[0, 48, -1]] == pytest.approx([0, 30, 100])
    assert set(spoilt["freeze"]) == {500}
    assert list(np.flatnonzero(spoilt["short"] == 25)[:5]) == [0, 1, 6, 7, 12]


def test_neither_a_contact_nor_a_broken_channel_gets_a_fault(recording):
    broken = replace(recording, raised=[{"alarm": "sensor_fault", "channel": "t_1T02"}])
    assert broken.channels_for("freeze") == ["t_1T01", "t_1T03", "t_1T04"]


def event(row, what="raised", station="1T01", alarm="tube_deviation"):
    place = {"unit": "bed", "surface": "bank", "station": station, "channel": None}
    state = {"event": what, "active": what == "raised", "id": f"{alarm}.{station}"}
    return {"time": 600.0 * row, "alarm": alarm, **place, **state}


@pytest.mark.parametrize(
    ("as_it_is", "events", "score"),
    [
        ([], [], (None, 0, 0, 0)),
        ([], [event(110)], (6000, 1, 0.9, 0)),
        ([], [event(110), event(130, "cleared"), event(180)], (6000, 2, 0.4, 0)),
        ([], [event(110, station="1T02"), event(110, alarm="hot_spot")], (None, 0, 0, 2)),
        ([event(50)], [event(50)], (None, 0, 1, 0)),
        ([event(150)], [event(150)], (None, 1, 0.5, 0)),
        ([event(150, station="1T02")], [event(151, station="1T02")], (None, 0, 0, 0)),
    ],
)
def test_the_score_of_a_fault_that_begins_at_row_100(recording, as_it_is, events, score):
    found = replace(recording, raised=as_it_is).judge("drift", 0, "t_1T01", 60_000, events)
    assert (found.delay, found.times_raised, found.active, found.others) == score


def test_the_command_finds_a_large_offset_in_a_quiet_bank(folder, monkeypatch, capsys):
    flags = "--part measured --situation 100_K_hotter --each 2 --jobs 1 --measured"
    monkeypatch.setattr(sys, "argv", ["diagnosis", *flags.split(), str(folder)])
    main()
    printed = capsys.readouterr().out
    assert "bank, as it is: no alarm in 1.4 days." in printed
    assert "| 100 K hotter | 2/2 |" in printed
