"""Each shared part gives what a plain loop gives, across any cuts and restarts."""

import json
import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.memory import Memory, Scope, Trailing

NAMES = ["a", "b"]
PAIRS = st.lists(st.floats(-50, 50) | st.just(math.nan), min_size=2, max_size=2)
ROWS = st.lists(st.tuples(st.sampled_from([1.0, 5.0, 60.0]), PAIRS), min_size=1, max_size=30)
CUTS = st.sets(st.integers(1, 29), max_size=4)


def lagged(before, value, seconds):
    if math.isnan(value) or math.isnan(before):
        return before if math.isnan(value) else value
    return value + (before - value) * math.exp(-seconds / 20)


# By kind: its first value, its call on a batch, and one step of the plain loop.
PARTS = {
    "hold": (math.nan, lambda part, x, _: part.take(x), lambda y, x, _: y if math.isnan(x) else x),
    "latch": (
        0,
        lambda part, x, _: part.switch(x > 10, x < 20),
        lambda y, x, _: x > 10 or (y and not x < 20),
    ),
    "timer": (0, lambda part, x, s: part.count(s, x > 0), lambda y, x, s: y + s if x > 0 else 0),
    "total": (
        0,
        lambda part, x, s: part.add(np.nan_to_num(x), 1 / s),
        lambda y, x, s: y / s + (0 if math.isnan(x) else x),
    ),
    "peak": (
        0,
        lambda part, x, s: part.follow(x, 1 / s),
        lambda y, x, s: x if x > y / s else y / s,
    ),
    "lag": (math.nan, lambda part, x, s: part.follow(x, s / 20), lagged),
}


def pieces(length, cuts):
    return [slice(*ends) for ends in pairwise([0, *sorted(x for x in cuts if x < length), length])]


@pytest.mark.parametrize("kind", PARTS)
@given(rows=ROWS, cuts=CUTS)
def test_a_part_follows_its_plain_loop_through_cuts_and_restarts(kind, rows, cuts):
    first, call, step = PARTS[kind]
    expected = [[first, first]]
    for seconds, values in rows:
        expected.append([step(y, x, seconds) for y, x in zip(expected[-1], values, strict=True)])
    seconds, values = (np.array(column) for column in zip(*rows, strict=True))
    expected, stored = np.array(expected, float), "{}"
    for piece in pieces(len(rows), cuts):
        scope = Scope(NAMES, json.loads(stored))
        part = getattr(scope, kind)("part")
        results = call(part, values[piece], seconds[piece])
        np.testing.assert_allclose(results, expected[1:][piece], atol=1e-9)
        np.testing.assert_allclose(part.before, expected[:-1][piece], atol=1e-9)
        stored = json.dumps(scope.stored(), allow_nan=False)


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(-9, 9)), min_size=1, max_size=30), CUTS)
def test_a_trailing_sum_covers_its_window_whatever_steps_were_skipped(rows, cuts):
    gaps, values = np.array(rows).T
    index, window = gaps.cumsum(), Trailing(25)
    for piece in pieces(len(rows), cuts):
        steps = SimpleNamespace(index=index[piece], nominal=5, is_sliver=False)
        expected = [values[(index > now - 5) & (index <= now)].sum() for now in index[piece]]
        assert window.add(steps, values[piece].astype(float)).tolist() == expected


@given(st.lists(st.integers(0, 9), min_size=1, max_size=20))
def test_feedback_from_the_step_before_settles_on_what_a_loop_gives(amounts):
    """A tank takes nothing in a step that follows one in which it was over 10."""
    level, expected = 0.0, []
    for amount in amounts:
        expected.append(level := level / 2 + amount * (level <= 10))
    total = (scope := Scope()).total("level")

    def fill(is_open):
        levels = total.add(np.array(amounts) * is_open, 0.5)
        return total.before <= 10, levels

    assert scope.settle(fill, np.ones(len(amounts), bool)).tolist() == expected


def test_what_is_stored_follows_the_channels_names_through_an_edit():
    (scope := Scope(["a", "b", "c"])).hold("last").take(np.array([[1.0, 2.0, 3.0]]))
    later = Scope(["c", "new", "a"], scope.stored())
    np.testing.assert_equal(later.hold("last").value, [3, np.nan, 1])


@pytest.mark.parametrize("damage", [[1, 2, 3], "text", None, [[1], 2], {"a": 1}])
def test_a_damaged_part_begins_anew_and_the_others_load(damage):
    scope = Scope(NAMES, {"channels": NAMES, "bad": damage, "good": [4, 5]})
    assert scope.timer("bad").value.tolist() == [0, 0]
    assert scope.timer("good").value.tolist() == [4, 5]


def test_a_replaced_sensor_is_forgotten_alone():
    total = (memory := Memory()).scope("test", NAMES).total("sum")
    total.add(np.array([[1.0, 2.0]]))
    assert memory.forget(["a"]) and not memory.forget(["a"])
    assert total.value.tolist() == [0, 2]
