"""`analyze --compare`, on walls whose overheats are written out here."""

import json
import os

import pytest

from edge.cli import main

START = 1767225600
CONFIG = """
[units.bed]
kind = "bubbling"
temperature = 850
[units.bed.surfaces.bank]
diameter = 0.05
wall_limit = {limit}
stations.a.wall_temperature = "{channel}"
"""
# By minute. The wall creeps up to 650 °C, later touches 590 °C, and then swings twice over 600 °C.
WALL = [540] * 20 + [*range(545, 650, 10)] + [650] * 9 + [540] * 30 + [570] + [590] * 9
WALL += [540] * 30 + [570, 590] + [610] * 8 + [575] * 20 + [590] + [610] * 9


@pytest.fixture
def analyze(tmp_path, capsys, monkeypatch):
    """The file has a row for each value: one a minute of `wall`, and every 10 s of `kelvin`."""
    monkeypatch.chdir(tmp_path)
    rows = ["time,tag,value"]
    for minute, wall in enumerate(WALL):
        rows.append(f"{START + 60 * minute},wall,{wall + minute % 3 / 10}")
        rows += [
            f"{START + 60 * minute + x},kelvin,{wall + 273 + x / 100}" for x in range(0, 60, 10)
        ]
    (tmp_path / "rows.csv").write_text("\n".join(rows) + "\n")
    configs = {
        "a": CONFIG.format(limit=600, channel="wall"),
        "low": CONFIG.format(limit=560, channel="wall"),
        "fast": CONFIG.format(limit=600, channel="kelvin") + '[channels]\nkelvin.unit = "K"',
        "step": CONFIG.format(limit=600, channel="wall") + "[analysis]\nstep = 120\nstale = 300",
        "held": CONFIG.format(limit=600, channel="wall") + "[recording]\non_change = true",
        "absent": CONFIG.format(limit=600, channel="absent"),
    }
    for name, text in configs.items():
        (tmp_path / f"{name}.toml").write_text(text)

    def run(words, status=0, file="rows.csv"):
        config, *flags = words.split()
        assert main(["analyze", config, file, *flags]) == status
        out, err = capsys.readouterr()
        if "--jsonl" in flags:
            return list(map(json.loads, out.splitlines()))
        return " ".join((err if status else out).split())

    return run


def test_a_lower_limit_is_earlier_finds_more_and_joins_two_alarms(analyze):
    ramp, touch, swings = analyze("a.toml --compare low.toml --jsonl")
    # At 10 K a minute, 40 K are four minutes.
    assert (ramp["alarm"], ramp["verdict"], ramp["shift"]) == ("hot_spot", "earlier", -240)
    assert (touch["verdict"], touch["config"], touch["shift"]) == ("only_other", None, None)
    assert (swings["config"]["times_raised"], swings["other"]["times_raised"]) == (2, 1)
    assert swings["config"]["cleared_at"] is None
    back = analyze("low.toml --compare a.toml --jsonl")
    assert [x["verdict"] for x in back] == ["later", "only_config", "later"]


def test_the_terminal_shows_each_and_counts_them(analyze):
    said = analyze("a.toml --compare low.toml --time-zone UTC")
    assert "hot_spot at bed / bank" in said and "raised 2 times" in said
    assert "a.toml raised 3 alarms, and low.toml 3." in said
    assert (
        "0 common, 2 earlier in low.toml, 0 later in low.toml, 0 only in a.toml, 1 only in" in said
    )
    assert "3 common, 0 earlier" in analyze("a.toml --compare a.toml")
    assert "raised 0 alarms" in analyze(f"a.toml --compare low.toml --end {START + 600}")


PERIOD = f"--start {START + 1800} --end {START + 7500}"


@pytest.mark.parametrize(
    ("other", "period"), [("low", PERIOD), ("fast", PERIOD), ("step", ""), ("held", "")]
)
def test_each_config_gets_the_alarms_that_it_gets_alone(analyze, other, period):
    rows = analyze(f"a.toml --compare {other}.toml --jsonl {period}")
    for side, name in (("config", "a"), ("other", other)):
        events = [x for x in analyze(f"{name}.toml --jsonl {period}") if x["kind"] == "alarm"]
        raised = {x["time"]: x["message"] for x in events if x["event"] == "raised"}
        cleared = {x["time"] for x in events if x["event"] == "cleared"}
        own = [x[side] for x in rows if x[side]]
        assert own and sum(x["times_raised"] for x in own) == len(raised)
        assert all(raised[x["raised_at"]] == x["message"] for x in own)
        assert {x["cleared_at"] for x in own} - {None} <= cleared


def test_a_note_that_holds_for_one_config_names_it(analyze):
    assert "With a.toml: The rows are 60 s apart" in analyze("a.toml --compare fast.toml")


def test_what_cannot_be_compared_is_refused(analyze):
    assert "without --compare" in analyze("a.toml --compare low.toml --report out.html", 2)
    assert "without --compare" in analyze("a.toml --compare low.toml --serve 127.0.0.1:0", 2)
    assert "none.toml: cannot be read" in analyze("a.toml --compare none.toml", 2)
    assert "With absent.toml: rows.csv: has no column" in analyze("a.toml --compare absent.toml", 2)
    os.mkfifo("pipe")
    assert "not a pipe" in analyze("a.toml --compare fast.toml", 2, "pipe")
