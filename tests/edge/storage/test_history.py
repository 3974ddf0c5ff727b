import math

import pytest

from edge.errors import InputError
from edge.storage import History, history
from tests.rig.storage import T0, TOP, alarm, everything, open_store, put, sql, station


def trend(folder, start, end, points, fields=("h",)):
    series = History(folder).series("station", TOP, fields, T0 + start, T0 + end, points)
    return [(time - T0, *rest) for time, *rest in zip(*series.values(), strict=True)]


def test_a_series_is_of_one_thing_and_breaks_only_at_real_gaps(tmp_path):
    records = [
        station(T0 + t, h) for t, h in [(0, 1), (5, 2), (10, None), (15, 4), (95, 5), (100, 6)]
    ]
    put(open_store(tmp_path), [*records, station(T0 + 100, 999, station="side")])
    assert trend(tmp_path, 0, 100, 1000) == [
        (0, 1),
        (5, 2),
        (10, None),
        (15, 4),
        (55, None),
        (95, 5),
        (100, 6),
    ]


def test_thinning_averages_numbers_and_keeps_the_last_word(tmp_path):
    put(open_store(tmp_path), [station(T0 + n, n, baseline=f"word {n}") for n in range(20)])
    assert trend(tmp_path, 0, 20, 2, ["h", "baseline"]) == [
        (9, 4.5, "word 9"),
        (19, 14.5, "word 19"),
    ]


def test_a_long_series_comes_from_summaries_and_runs_up_to_the_present(tmp_path):
    put(open_store(tmp_path), [station(T0 + 60 * n, n) for n in range(12)], step=60)
    sql(tmp_path, "DELETE FROM blocks WHERE level = 0 AND status > 0")
    assert trend(tmp_path, -86400, 660, 1e6) == [(240, 2), (540, 7), (600, 10), (660, 11)]


@pytest.mark.parametrize("step", [900, 3600])
def test_slow_steps_are_joined_at_every_span(tmp_path, step):
    put(open_store(tmp_path), [station(T0 + step * n, n) for n in range(50)], step=step)
    for span in (2 * step, 86400, 40 * 86400):
        assert None not in [h for _, h in trend(tmp_path, 0, span, 500)]


def test_reading_in_pages_skips_and_repeats_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_PART", 500)
    records = [station(T0 + n // 7 * 3, n, station=f"s{n % 7}") for n in range(4501)]
    put(open_store(tmp_path), records)
    assert everything(tmp_path) == records


def test_a_limit_keeps_the_latest_alarms(tmp_path):
    put(open_store(tmp_path), [record(T0 + n) for n in range(5) for record in (alarm, station)])
    history = History(tmp_path)
    assert history.alarms(T0, T0 + 3, 2) == [alarm(T0 + 2), alarm(T0 + 3)]
    assert history.span() == (T0, T0 + 4)


def test_no_database_is_no_history_and_none_is_made(tmp_path):
    assert History(tmp_path).span() is None and everything(tmp_path) == []
    assert trend(tmp_path, 0, math.inf, 10) == [] and not list(tmp_path.iterdir())


def test_an_unknown_field_and_a_broken_file_are_named(tmp_path):
    with pytest.raises(InputError, match='Did you mean "voidage"'):
        trend(tmp_path, 0, 1, 1, ["voidge"])
    (tmp_path / "bedwatch.db").write_text("not a database, whatever its name" * 10)
    with pytest.raises(InputError, match=r"bedwatch\.db: cannot be read"):
        everything(tmp_path)
