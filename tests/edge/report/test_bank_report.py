"""Reports and terminal tables of a bank of tubes, from recordings with values that are known."""

import pytest

from edge.alarms.wording import moment
from edge.cli import main
from tests.rig.report import Document, values_drawn

HOT, DEAD = "t7", "t5"


@pytest.fixture
def analyzed(tmp_path, capsys):
    """Tube n reads 500 + n/10 °C for 1,500 minutes, but for one minute of 640 °C on tube 7.

    Tube 5 is burnt out. The bed's three thermocouples read 840, 850 and 860 °C.
    """

    def analyze(count):
        tubes = [f"t{n}" for n in range(1, count + 1)]
        stations = "\n".join(f'tube{x[1:]}.wall_temperature = "{x}"' for x in tubes)
        (tmp_path / "plant.toml").write_text(f"""
            [units.boiler]
            kind = "bubbling"
            temperature = ["b1", "b2", "b3"]
            [units.boiler.surfaces.bank]
            shape = "tube"
            diameter = 0.04
            wall_limit = 600
            [units.boiler.surfaces.bank.stations]
            {stations}
        """)
        rows = [",".join(["time", "b1", "b2", "b3", *tubes])]
        for minute in range(1500 if count < 20 else 30):
            walls = {x: 500 + n / 10 for n, x in enumerate(tubes, 1)} | {DEAD: 1372}
            walls |= {HOT: 640} if minute == 20 else {}
            rows.append(",".join(map(str, [60 * minute, 840, 850, 860, *walls.values()])))
        (tmp_path / "run.csv").write_text("\n".join(rows))
        files = [str(tmp_path / name) for name in ("plant.toml", "run.csv", "out.html")]
        assert main(["analyze", *files[:2], "--report", files[2]]) == 0
        return Document(tmp_path / "out.html"), capsys.readouterr().out

    return analyze


def test_a_bank_is_reported_tube_by_tube_and_a_brief_peak_is_not_averaged_away(analyzed):
    report, printed = analyzed(12)
    tubes = report.rows("Tube")
    assert list(tubes)[:2] == ["tube7", "tube12"] and list(tubes)[-1] == "tube5 (faulty)"
    figures = [tubes["tube7"][x] for x in ("At the end", "Peak", "When", "Over the limit")]
    assert figures == ["500.7", "640.0", "1200 s", "0:01:00"]
    assert "The hottest tube was tube7, at 640 °C, 40 K over the limit. 1 of 12" in report.text
    assert report.rows("Thermocouple")["b3"]["At the end"] == "860.0"
    (drawn,) = values_drawn(report.plots("Wall temperature, °C")[0], "range")
    assert max(drawn) == pytest.approx(640, abs=1) and len(drawn) <= 2 * 500

    (strip,) = report.plots("Wall temperature of each tube, °C")
    marks = [x.get("class") for x in strip if x.tag == "circle" or "faulty" in x.get("class", "")]
    assert marks == ["dot"] * 4 + ["faulty"] + ["dot"] * 7
    assert len(strip.findall("path[@class='peak high']")) == 1
    usable = {place: row["Usable samples"] for place, row in report.rows("Place").items()}
    assert usable["boiler › bank › tube5"] == "0.0 %" and "100.0 %" in usable.values()

    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert any(line.startswith("tube12 501.2 98.8") for line in lines)
    assert any(line.startswith("3 of 3 bed thermocouples: 840 to 860 °C") for line in lines)
    assert sum("–" in line for line in lines) <= 1  # The whole surface has no h.


def test_two_hundred_tubes_are_all_in_the_report_and_fill_one_screen_of_the_terminal(analyzed):
    report, printed = analyzed(200)
    assert len(report.rows("Tube")) == 200 and len(report.rows("Place")) <= 3
    assert (
        len(report.root.findall(".//details//tbody/tr")) == 187
    )  # All but 12, and the faulty one.
    assert "tube200" in printed and "tube5:" in printed and len(printed.splitlines()) < 60


def test_the_time_zone_flag_holds_for_the_terminal_and_the_report_and_then_ends(tmp_path, capsys):
    files = [tmp_path / name for name in ("plant.toml", "run.csv", "out.html")]
    files[0].write_text('units.bed = { kind = "bubbling", temperature = "t" }')
    files[1].write_text("time,t\n" + "".join(f"2026-07-01 12:0{n},85{n}\n" for n in range(6)))
    command = ["analyze", *map(str, files[:2]), "--report", str(files[2])]
    before = moment(1.8e9)
    assert main([*command, "--time-zone", "America/Chicago"]) == 0
    for text in (" ".join(capsys.readouterr().out.split()), Document(files[2]).text):
        assert "2026-07-01 12:05:00 CDT" in text
    assert moment(1.8e9) == before


def test_the_verdict_gives_the_peak_of_an_overheat_that_has_passed(analyzed):
    report, _ = analyzed(12)
    assert "The wall of boiler › bank › tube7 reached 640 °C, 40 K over its limit." in report.text
