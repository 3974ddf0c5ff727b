"""No past of any channel, its own included, keeps a danger that is plain to read from its alarm."""

import json
from dataclasses import dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from edge import Block, Monitor
from edge.config_file import parse_config
from edge.samples import BAD

DEADLINE = 90
LIMITS = [45, 120, 450, 600, 900, 1100, 1350, 1400]
SCALE_ENDS = np.array([1200, 1300, 1370, 1372, 1760, 1768, 1820])
WRONG_VALUES = [0, 0, 1, 25, 85, 150, 700, 1200, 1372, 1768, 9999, -270, np.nan, BAD]


@dataclass
class Case:
    table: dict
    interval: float
    time: np.ndarray
    signals: dict
    onset: int
    """The row at which the danger begins. It lasts to the end."""
    restarts: list
    is_live: bool


@st.composite
def plants(draw, needs_limit):
    """Healthy signals of a small plant, with its config."""
    interval = draw(st.sampled_from([1, 2, 5, 10, 30, 45, 55, 60, 120, 300, 900, 3600]))
    limit = draw(st.sampled_from(LIMITS))
    bed = min(limit + draw(st.sampled_from([200, 300] + [-30] * needs_limit)), 1650)
    if not needs_limit:
        bed = min(max(bed, 300), 1100)
        limit = min(limit, bed - 100)
    onset = draw(st.integers(0, 90))
    time = 1.7e9 + interval * np.arange(onset + DEADLINE // interval * 2 + 8.0)
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    load = 1 + 0.2 * np.sin(np.arange(len(time)) / 15)
    walls = [f"t{n}" for n in range(draw(st.integers(1, 5)))]
    beds = [f"b{n}" for n in range(draw(st.sampled_from([1, 2, 4] + [0] * needs_limit)))]
    levels = dict.fromkeys(walls, 0.8 * limit) | dict.fromkeys(beds, bed) | {"in": 20, "out": 30}
    signals = {x: y + 3 * load + random.normal(0, 0.3, len(time)) for x, y in levels.items()}
    signals |= {"flow": 4 * load, "u": 2 * load, "on": np.ones(len(time))}

    surface = {"diameter": 0.04, "stations": {x: {"wall_temperature": x} for x in walls}}
    if needs_limit or draw(st.booleans()):
        surface["wall_limit"] = limit
    if not needs_limit or draw(st.booleans()):
        ends = {"inlet_temperature": "in", "outlet_temperature": "out"}
        surface["coolant"] = {"mass_flow": "flow", "area": 2, "inside_coefficient": 8000, **ends}
    unit = {"kind": "bubbling", "surfaces": {"bank": surface}}
    unit |= draw(
        st.fixed_dictionaries({}, optional={"running": st.just("on"), "velocity": st.just("u")})
    )
    if beds:
        unit["temperature"] = beds if beds[1:] else beds[0]
    table = {"units": {"bed": unit}}
    if draw(st.booleans()):
        table["channels"] = {"t0" if needs_limit else "flow": {"stale": "4 h"}}
    restarts = sorted(draw(st.sets(st.integers(1, onset + 2), max_size=2)))
    is_live = interval <= 120 and draw(st.booleans())
    if is_live:
        table["analysis"] = {"step": max(interval / 4, 5), "stale": max(3 * interval, 15)}
    return Case(table, interval, time, signals, onset, restarts, is_live), limit, beds


@st.composite
def spoil(draw, case, recovered):
    """Draws any faults, stops and gaps. Those in `recovered` are sound by the onset."""
    rows, signals = np.arange(len(case.time)), case.signals
    sound = {name: signals[name].copy() for name in recovered}
    groups = [[x] for x in [*signals, *recovered * 3]]
    groups += [[x for x in signals if x.startswith(letter)] for letter in ("t", "b", "")]
    for _ in range(draw(st.integers(1, 8))):
        start = case.onset - draw(st.integers(0, case.onset))
        end = draw(st.just(len(rows)) | st.integers(start + 1, len(rows)))
        during = (rows >= start) & (rows < end) & (rows % draw(st.sampled_from([1, 1, 2, 5])) == 0)
        kind = draw(st.sampled_from(["value", "value", "frozen", "offset", "drift", "noise"]))
        value, size = (
            draw(st.sampled_from(WRONG_VALUES)),
            draw(st.sampled_from([-0.9, -0.2, 0.2, 1])),
        )
        for name in draw(st.sampled_from(groups)):
            x = np.where(np.isfinite(signals[name]), signals[name], 0)
            wrong = {
                "value": value,
                "frozen": x[start],
                "offset": x * (1 + size),
                "drift": x * (1 + size * (rows - start) / (end - start)),
                "noise": x * (1 + size * np.sin(rows**2)),
            }[kind]
            signals[name] = np.where(during, wrong, signals[name])
    for name, values in sound.items():
        signals[name][case.onset :] = values[case.onset :]
    if draw(st.booleans()):
        gap = draw(st.sampled_from([3, 20] if case.is_live else [3, 20, 500]))
        case.time[: draw(st.integers(0, case.onset))] -= gap * case.interval
    elif not case.is_live and draw(st.booleans()):
        case.table["recording"] = {"on_change": True}
        for values in signals.values():
            same = np.append(False, values[1:] == values[:-1]) & ~np.isin(rows, case.restarts)
            values[same] = np.nan
        signals["clock"] = rows * 1.0  # Rows go on, even if nothing else changes.


@st.composite
def overheats(draw, key="wall_limit"):
    """`t0` passes its limit, or its warning. That is its surface's, or else its own."""
    case, limit, _ = draw(plants(needs_limit=True))
    surface = case.table["units"]["bed"]["surfaces"]["bank"]
    surface[key] = surface.pop("wall_limit")
    if draw(st.booleans()):
        for table in (surface, *surface["stations"].values()):
            table.pop(key, None)
            table |= draw(st.fixed_dictionaries({}, optional={key: st.sampled_from(LIMITS)}))
        surface["stations"]["t0"][key] = limit
    first, last = draw(st.floats(0.5, 480)), draw(st.floats(0.5, 480))
    hot = limit + np.linspace(
        first, draw(st.sampled_from([first, last])), len(case.time) - case.onset
    )
    # A reading at the very end of a thermocouple's scale is how a burnout looks.
    hot[np.abs(hot[:, None] - SCALE_ENDS[limit + 150 < SCALE_ENDS]).min(axis=1) <= 3] -= 7
    case.signals["t0"][case.onset :] = hot
    draw(spoil(case, ["t0"]))
    return case


@st.composite
def coolant_losses(draw):
    case, limit, beds = draw(plants(needs_limit=False))
    surface = case.table["units"]["bed"]["surfaces"]["bank"]
    if draw(st.booleans()):  # The bed endangers this tube, whatever the others can stand.
        surface["stations"]["t0"]["wall_limit"] = limit
        surface |= {"wall_limit": 1400} if "wall_limit" in surface else {}
    case.signals["flow"][case.onset :] = 0
    draw(spoil(case, ["flow", *beds]))
    return case


def events_of(case, alarm):
    config = parse_config(case.table)
    config = config if case.is_live else config.following_rows(case.interval)
    whole, records, state = Block.of(case.time, case.signals), [], None
    for rows in np.split(np.arange(len(case.time)), case.restarts):
        monitor = Monitor(config, state)
        if case.is_live:
            for row in rows:
                records += monitor.advance(case.time[row])
                monitor.add(whole[row : row + 1])
        else:
            records += monitor.feed(whole[rows]) + monitor.finish()
        state = json.loads(json.dumps(monitor.state()))
    return [record for record in records if record.get("alarm") == alarm]


def assert_it_stands(case, alarm, deadline=DEADLINE):
    """From 90 s and two rows after the onset, or after a later restart, to the end."""
    events = events_of(case, alarm)
    start = case.time[max([case.onset, *case.restarts])]
    step = case.table.get("analysis", {}).get("step", 0)
    due = max(start + deadline, start + case.interval + step)
    due = due if case.is_live else case.time[case.time >= due][0]
    story = [(event["time"] - start, event["event"]) for event in events]
    by_then = [event for event in events if event["time"] <= due]
    assert by_then, story
    assert all(x["urgency"] for x in events[len(by_then) - 1 :]), story


@given(overheats())
def test_a_wall_that_reads_over_its_limit_has_a_hot_spot(case):
    assert_it_stands(case, "hot_spot")


@given(overheats("wall_warning"))
def test_a_wall_that_reads_over_its_warning_and_has_no_limit_has_a_wall_warning(case):
    """It also waits for its on delay, and always for a second row."""
    assert_it_stands(case, "wall_warning", DEADLINE + 60 + case.interval)


@given(coolant_losses())
def test_a_flow_that_reads_zero_in_a_bed_that_reads_hot_has_a_coolant_loss(case):
    assert_it_stands(case, "coolant_loss")
