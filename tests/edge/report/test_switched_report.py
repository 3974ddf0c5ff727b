"""Reports and terminal tables of shut tubes, a water balance and a heater."""

import re
from functools import cache

import pytest

from edge import Monitor
from edge.cli.tables import measurements
from edge.cli.terminal import console
from edge.config_file import parse_config
from tests.rig.report import report_of, values_drawn
from tests.rig.switched import HEAT, LEAK, LENGTH, STEP, TABLES, UNIT, SwitchedRig


@pytest.fixture(scope="module")
def analyzed(tmp_path_factory):
    path = tmp_path_factory.mktemp("switched") / "report.html"

    @cache
    def analyze(without=None, **pinned):
        unit = {key: value for key, value in UNIT.items() if key != without}
        config, rig = parse_config(TABLES | {"units": {"works": unit}}), SwitchedRig()
        rig.pinned = pinned
        monitor, records = Monitor(config), []
        while rig.time < LENGTH:
            records += monitor.feed(rig.block(STEP))
        with (screen := console()).capture() as printed:
            screen.print(measurements(x for x in records if x["time"] == records[-1]["time"]))
        lines = [" ".join(line.split()) for line in printed.get().splitlines()]
        return report_of(config, records, path), lines

    return analyze


def test_a_shut_tube_keeps_its_peak_and_does_not_pass_for_the_hottest(analyzed):
    report, lines = analyzed()
    assert "The hottest tube in service was coil4, at 84 °C, 76 K below the limit." in report.text
    tubes = report.rows("Tube")
    assert list(tubes) == ["coil4", "coil3", "coil2", "coil1", "coil5 (shut)"]
    assert tubes["coil5 (shut)"]["At the end"] == "150.0"
    assert (tubes["coil2"]["Peak in service"], tubes["coil2"]["Peak"]) == ("82.0", "150.0")
    (strip,) = report.plots("Wall temperature of each tube, °C")
    assert len(strip.findall("circle")) == 4 and len(strip.findall("path[@class='valve']")) == 1
    assert "whole surface – 84.0" in lines
    coils = [line for line in lines if re.match(r"coil\d", line)]
    assert coils[0].startswith("coil4 84.0") and coils[-1].startswith("coil5 (shut) 150.0 10.0")


def test_the_report_says_when_each_tube_and_surface_was_shut(analyzed):
    report, lines = analyzed()
    times = {name: (row["From"], row["To"]) for name, row in report.rows("Shut").items()}
    assert times == {
        "coil5": ("the start", "the end"),
        "coil2": ("3900 s", "7200 s"),
        "Whole surface": ("11100 s", "the end"),
    }
    plot = report.plots("Wall temperature, °C")[0]
    assert len(plot.findall("rect[@class='band shut']")) == 1 and "Shut: coil2" in plot.itertext()
    assert "Surface jacket (shut)" in report.text and "panel1 (shut)" in report.rows("Wall point")
    assert any(line.startswith("jacket (shut)") for line in lines)


def test_a_shut_tube_over_its_limit_comes_first(analyzed):
    report, lines = analyzed(t5=170)
    assert "The hottest tube was coil5, at 170 °C, 10 K over the limit." in report.text
    (strip,) = report.plots("Wall temperature of each tube, °C")
    assert len(strip.findall("path[@class='valve high']")) == 1
    assert next(x for x in lines if re.match(r"coil\d", x)).startswith("coil5 (shut) 170.0 -10.0")


def test_a_heater_gives_heat_and_a_leak_is_in_tonnes_an_hour(analyzed):
    report, lines = analyzed()
    (heat,) = values_drawn(report.plots("Heat to the bed, kW")[0])
    assert (
        heat[-1] == pytest.approx(HEAT, rel=0.01) and f"Heat given to the bed: {HEAT} kW" in lines
    )
    assert not any("coolant" in line for line in [*lines, *report.rows("At the end")])
    (plot,) = report.plots("Leak, t/h")
    assert plot.find("path[@class='spread']") is not None
    for text in (report.text, "\n".join(lines)):
        leak = re.search(r"Leak [a-z ]+: ([\d.]+) ± [\d.]+ t/h", text)
        assert float(leak[1]) == pytest.approx(LEAK, rel=0.1)


def test_a_unit_without_a_water_balance_says_nothing_of_leaks(analyzed):
    report, lines = analyzed(without="water_balance")
    assert not re.search("leak|water balance", report.text + " ".join(lines), re.IGNORECASE)
