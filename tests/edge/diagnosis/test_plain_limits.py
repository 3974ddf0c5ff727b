"""`[limits.NAME]`, and the alarm `limit`."""

import asyncio
from time import time as now

import numpy as np
import pytest

from edge import InputError, load_config
from edge.cli import main
from edge.commissioning.toml_text import pairs
from edge.config_file import load_part, parse_config
from edge.samples import BAD
from edge.service.report_process import made_report
from edge.simulator.any_config import config_blocks
from tests.rig.bank import COOLANT, HOUR, MINUTE, Signals, events, table
from tests.rig.report import Document, values_drawn
from tests.rig.servers import free_port
from tests.rig.signals import Records, analyze, assert_same_to_rounding, noise, times

CO = {"channel": "co", "high": 200}


def plant(limit, channels=None, **more):
    top = {"limits": {"mine": limit, **more}, "channels": channels or {}}
    return table({"coolant": COOLANT}, top)


def with_co(seconds, interval):
    signals = Signals(seconds, interval)
    signals["co"] = 50 + noise(signals.time, 2)
    return signals


def small(limit, channels=None, **unit):
    units = {"bed": {"kind": "bubbling", **unit}}
    return {"units": units, "channels": channels or {}, "limits": {"mine": limit}}


@pytest.mark.parametrize("interval", [1, 30, 900])
def test_a_channel_that_nothing_else_uses_is_read_recorded_and_limited(interval):
    rows = max(interval, 10)
    signals = with_co(40 * rows, interval).set("co", 250, 10 * rows, 20 * rows).set("on", 0, 0)
    config = plant(CO | {"priority": "high", "action": "Add air."}, {"co": {"unit": "ppm"}})
    records = signals.run(config)
    assert events(records, "limit") == ["raised", "cleared"]
    (raised,) = records.events()
    assert 0 <= raised["time"] - 10 * rows <= 45
    keys = ("unit", "surface", "channel", "component", "priority", "action")
    assert [raised[x] for x in keys] == ["bed", None, "co", "mine", "high", "Add air."]
    assert raised["message"] == "co is at 250 ppm, over its high limit of 200 ppm."
    assert records.at(15 * rows, "channel", channel="co")["value"] == 250
    assert_same_to_rounding(signals.in_pieces(config, 10), records)
    again = signals.restarted(17 * rows, config).of("alarm", alarm="limit")
    assert [(x["event"], x["priority"]) for x in again] == [("raised", "high"), ("cleared", "high")]


PRESSURE = {"pressure": "x"}
# The limit, the channel's unit, what else reads it, a value at the limit and one beyond, the words.
MEANINGS = [
    ({"high": 540}, None, {}, 540, 541, "541, over its high limit of 540"),
    ({"high": "540 degC"}, None, {}, 540, 541, "541 °C, over its high limit of 540 °C"),
    ({"high": 540}, "degF", {}, 1004, 1005, "1005 °F, over its high limit of 1004 °F"),
    ({"high": 540.1}, None, {"temperature": "x"}, 540.1, 541, "limit of 540.1 °C"),
    ({"low": "1004 °F"}, None, {"temperature": "x"}, 540, 539, "under its low limit of 540 °C"),
    ({"high": 1004, "unit": "degF"}, "degC", {}, 540, 541, "limit of 540 °C"),
    ({"high": "12 barg"}, "barg", {}, 12, 12.1, "12.1 barg, over its high limit of 12 barg"),
    ({"high": "12 barg"}, "kPa", PRESSURE, 1301.325, 1302, "limit of 1301.3 kPa"),
    ({"high": 1301325}, "barg", PRESSURE, 12, 12.1, "limit of 12 barg"),
    ({"high": "13.01325 bara"}, "barg", {}, 12, 12.1, "limit of 12 barg"),
    ({"high": 12, "unit": "bar"}, "kPa", {}, 1200, 1201, "limit of 1200 kPa"),
    ({"low": 10}, "t/h", {}, 36, 35, "35 t/h, under its low limit of 36 t/h"),
    ({"low": 2.5}, "%", {}, 2.5, 2.4, "2.4 %, under its low limit of 2.5 %"),
    ({"low": "2.5 %"}, None, {}, 2.5, 2.4, "low limit of 2.5 %"),
    ({"high": 200, "unit": "ppm"}, None, {}, 200, 201, "limit of 200 ppm"),
    ({"high": "50 mg/Nm3"}, "mg/Nm3", {}, 50, 51, "limit of 50 mg/Nm3"),
    ({"high": "10 kg/s"}, "t/h", {"running": "x"}, 36, 37, "limit of 36 t/h"),
]


@pytest.mark.parametrize(("limit", "logged", "unit", "at", "beyond", "words"), MEANINGS)
def test_a_limit_means_what_it_says_in_any_unit(limit, logged, unit, at, beyond, words):
    config = small({"channel": "x", **limit}, logged and {"x": {"unit": logged}}, **unit)
    time = times(120, 0.2)
    records = analyze(parse_config(config), time, {"x": np.where(time < 60, at, beyond)})
    (raised,) = records.of("alarm", alarm="limit")
    assert raised["time"] > 60 and words in raised["message"]


def test_a_deadband_is_a_difference():
    config = small({"channel": "x", "high": 540, "deadband": "9 degF"}, temperature="x")
    time = times(900, 0.2)
    values = np.interp(time, [0, 100, 110, 400, 410], [545, 545, 535.5, 535.5, 534.5])
    raised, cleared = analyze(parse_config(config), time, {"x": values}).of("alarm")
    assert "clears at 535 °C" in raised["evidence"]
    assert 460 < cleared["time"] < 490


def test_a_difference_of_temperatures_is_in_kelvin_and_leaves_its_parts_alone():
    rise = {"rise": {"difference": ["t1", "out"], "unit": "K"}}
    signals = Signals(20 * MINUTE, 60).set("out", 70, 0).set("t1", 540, 0).set("t1", 545, 600)
    records = signals.run(plant({"channel": "rise", "high": 472}, rise))
    (raised,) = records.events()
    assert raised["message"] == "rise is at 475 K, over its high limit of 472 K."
    values = [records.last("channel", channel=x)["value"] for x in ("rise", "out")]
    assert values == pytest.approx([475, 70])


def test_a_sum_converts_parts_that_nothing_else_uses():
    channels = {"air": {"sum": ["a", "b"]}, "a": {"unit": "t/h"}, "b": {"unit": "kg/h"}}
    config = parse_config(small({"channel": "air", "low": "4 t/h"}, channels))
    (raised,) = analyze(config, times(60, 1), {"a": 3, "b": 600}).events()
    assert raised["message"] == "air is at 3.6 t/h, under its low limit of 4 t/h."


def test_high_and_high_high_are_two_alarms_and_each_can_leave_the_config():
    both = plant(CO, worse={"channel": "co", "high": 400, "priority": "high"})
    signals = with_co(HOUR, 60).set("co", 300, 600).set("co", 500, 1200)
    story = signals.restarted(1800, both, plant(CO)).of("alarm", alarm="limit")
    assert [(x["component"], x["event"], x["priority"]) for x in story[:2]] == [
        ("mine", "raised", "medium"),
        ("worse", "raised", "high"),
    ]
    assert [(x["component"], x["event"]) for x in story[2:]] == [
        ("worse", "cleared"),
        ("worse", "retired"),
    ]


@pytest.mark.parametrize("failure", [np.nan, BAD, 5000])
def test_a_failed_sensor_neither_raises_nor_clears_it(failure):
    config = plant(CO | {"low": 10}, {"co": {"range": [0, 1000]}})
    signals = with_co(HOUR, 60).set("co", failure, 600)
    monitor = signals.monitor(config)
    assert Records(monitor.feed(signals.block())).raised() == [("sensor_fault", "co")]
    assert [x["channel"] for x in monitor.unjudged() if x["alarm"] == "limit"] == ["co"]
    records = signals.set("co", 250, 300, 600).run(config)
    assert events(records, "limit") == ["raised", "evidence_lost"]


@pytest.mark.parametrize("channel", ["b2", "t2", "flue"])
def test_a_burnout_is_no_excursion(channel):
    signals = Signals(20 * MINUTE, 60)
    signals["flue"] = signals["b1"]
    config = plant({"channel": channel, "high": 950}, {"flue": {"unit": "degC"}})
    assert signals.set(channel, 1372, 600).run(config).raised() == [("sensor_fault", channel)]


@pytest.mark.parametrize(("interval", "count"), [(1, 0), (45, 0), (60, 1), (900, 1)])
def test_one_sample_counts_only_if_rows_are_a_minute_apart(interval, count):
    signals = with_co(30 * interval, interval).set("co", 900, 10 * interval, 11 * interval)
    signals.set("b2", 990, 20 * interval, 21 * interval)
    records = signals.run(plant(CO, bed={"channel": "b2", "high": 950}))
    assert records.raised() == [("limit", "co"), ("limit", "b2")] * count


def test_a_value_that_is_only_unusual_is_still_judged():
    signals = Signals(16 * HOUR, 300)
    signals["b2"] += 200 * signals.ramp(10 * HOUR, 4 * HOUR)
    records = signals.run(plant({"channel": "b2", "high": 950}))
    assert records.raised() == [("sensor_fault", "b2"), ("limit", "b2")]
    raised = records.events()[1]
    assert raised["time"] == signals.time[signals["b2"] > 950][0]
    assert "The reading may be false." in raised["evidence"]


def test_a_shorted_thermocouple_does_not_clear_it():
    signals = Signals(HOUR, 60).set("b2", 900, 0).set("b2", 25, 1800)
    records = signals.run(plant({"channel": "b2", "high": 880}))
    assert events(records, "limit") == ["raised", "evidence_lost"]


def test_a_steady_channel_that_only_a_limit_uses_is_not_called_frozen():
    signals = Signals(24 * HOUR, 300)
    signals["p"] = np.round(12 + noise(signals.time, 0.05), 2)
    config = plant({"channel": "p", "high": "14 barg"}, {"p": {"unit": "barg"}})
    assert signals.freeze("p", 6 * HOUR).run(config).raised() == []


def test_a_limit_belongs_to_the_unit_that_reads_its_channel_unless_it_names_another():
    units = {name: {"kind": "bubbling", "temperature": name} for name in "ab"}
    limits = {
        "own": {"channel": "b", "high": 50},
        "other": {"channel": "b", "high": 50, "unit": "a"},
    }
    config = parse_config({"units": units, "limits": limits | {"co": CO | {"unit": "b"}}})
    records = analyze(config, times(60, 1), {"a": 40, "b": 60, "co": 300})
    owners = {x["component"]: x["unit"] for x in records.events()}
    assert owners == {"own": "b", "other": "a", "co": "b"}
    with pytest.raises(InputError, match=r"limits.co.unit: must say whose .* from: a, b"):
        parse_config({"units": units, "limits": {"co": CO}})
    with pytest.raises(InputError, match=r"limits.co.unit: .* Add a \[units.NAME\]"):
        parse_config({"limits": {"co": CO}})


@pytest.mark.parametrize(
    ("limit", "entry", "words"),
    [
        ({}, {}, "high: is missing"),
        ({"high": True}, {}, "high: needs a number"),
        ({"high": "hot"}, {}, "high: needs a number"),
        ({"high": 1, "low": 2}, {}, "low: must be below high"),
        ({"high": 2, "low": 1, "deadband": 0.6}, {}, "deadband: cannot be negative, or reach"),
        ({"high": 2, "deadband": -1}, {}, "deadband: cannot be negative"),
        ({"high": 2, "unit": "bedd"}, {}, 'unit: "bedd" is neither .* Did you mean "bed"'),
        ({"high": "2 bar"}, {"unit": "degC"}, 'high: "bar" has the wrong dimension'),
        ({"high": 2, "unit": "%"}, {"unit": "ppm"}, "high: .* is logged in ppm"),
        ({"high": 200, "deadband": "5 %"}, {}, r"deadband: .* has no unit in \[channels\]"),
        ({"high": "12 barg"}, {}, "channel: nothing says whether .* in barg or in Pa"),
        ({"high": 2}, {"sum": ["a", "b"], "unit": "degC"}, "channel: .* neither a temperature"),
    ],
)
def test_a_limit_that_could_be_misread_is_refused(limit, entry, words):
    with pytest.raises(InputError, match=rf"limits\.mine\.{words}"):
        parse_config(small({"channel": "x", **limit}, {"x": entry}))


def test_check_analyze_and_the_report_show_it(tmp_path, capsys):
    channels = {"t": {"unit": "degF"}, "p": {"unit": "bar", "range": [0, 20]}}
    config = small({"channel": "t", "high": "900 degF"}, channels)
    config["limits"] |= {
        "bare": {"channel": "p", "low": 12},
        "far": {"channel": "p", "high": "30 bar"},
    }
    (path := tmp_path / "a.toml").write_text("\n".join(pairs(config)))
    assert main(["check", str(path)]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "limit alarm mine: t over 900 °F on" in said and "Columns needed: t, p" in said
    assert "p over 30 bar off needs a high within the valid range of p" in said
    assert 'in Pa, and comes to 0.00012 bar. Did you mean "12 bar"?' in said
    assert load_part(path, ["channels", "units"]).columns == load_config(path).columns

    rows = (f"{1.7e9 + 60 * n:.0f},{950 if 20 <= n < 30 else 850},14" for n in range(60))
    (data := tmp_path / "a.csv").write_text("time,t,p\n" + "\n".join(rows))
    report = tmp_path / "a.html"
    assert main(["analyze", str(path), str(data), "--report", str(report)]) == 0
    message = "t is at 950 °F, over its high limit of 900 °F."
    assert message in " ".join(capsys.readouterr().out.split())
    document = Document(report)
    assert message in document.text
    (plot,) = document.plots("t, °F")
    (line,), (limit,) = values_drawn(plot), values_drawn(plot, "line limit")
    assert [min(line), max(line), *limit] == pytest.approx([850, 950, 900, 900], abs=1)


def test_simulated_channels_stay_within_their_limits():
    config = small({"channel": "t", "low": 400, "high": 540}, {"t": {"unit": "degF"}})
    config["limits"] |= {"o2": {"channel": "o2", "low": 3}, "co": CO}
    (block,) = config_blocks(parse_config(config), 10)
    means = dict(zip(block.columns, block.values.mean(axis=0), strict=True))
    assert 752 < means["t"] < 1004 and means["o2"] > 3 and means["co"] < 200


def test_it_does_not_change_how_a_recordings_time_is_read(tmp_path):
    (path := tmp_path / "a.toml").write_text("\n".join(pairs(small(CO))))
    (data := tmp_path / "a.csv").write_text(
        "time,co\n" + "".join(f"{60 * n},50\n" for n in range(30))
    )
    assert main(["analyze", str(path), str(data)]) == 0


def test_it_is_imported_into_history_and_drawn_in_a_scheduled_report(tmp_path):
    own = {"storage": {"path": "data"}, "web": {"listen": f"127.0.0.1:{free_port()}"}}
    config = small(CO, {"co": {"unit": "ppm"}}) | own
    (path := tmp_path / "a.toml").write_text("\n".join(pairs(config)))
    start = now() // 60 * 60 - 2 * HOUR
    rows = (f"{start + 60 * n:.0f},{300 if 20 <= n < 30 else 50}\n" for n in range(60))
    (data := tmp_path / "a.csv").write_text("time,co\n" + "".join(rows))
    assert main(["import", str(path), str(data)]) == 0
    html = asyncio.run(made_report(load_config(path), start, start + HOUR))
    (report := tmp_path / "a.html").write_bytes(html)
    document = Document(report)
    assert "co is at 300 ppm, over its high limit of 200 ppm." in document.text
    (plot,) = document.plots("co, ppm")
    assert values_drawn(plot, "line limit") == [pytest.approx([200, 200], abs=1)]
