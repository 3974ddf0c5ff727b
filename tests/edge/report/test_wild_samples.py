"""One wild sample must not head a report as the peak."""

import pytest

from edge.cli import main
from tests.rig.report import Document, values_drawn

PLANT = """
[units.bed]
kind = "bubbling"
temperature = 850
[units.bed.surfaces.bank]
diameter = 0.04
wall_limit = 600
stations = { a.wall_temperature = "a", b.wall_temperature = "b", c.wall_temperature = "c" }
"""


@pytest.mark.parametrize("wild", [595, 700, 1100, 1372])
@pytest.mark.parametrize("at", [100, 101, 103])
@pytest.mark.parametrize("interval", [0.1, 1, 2, 5, 10, 60])
def test_one_wild_sample_is_not_the_peak(tmp_path, interval, wild, at):
    rows = [[n * interval, *(x + n * 7 % 5 / 10 for x in (500, 502, 504))] for n in range(200)]
    rows[at][1] = wild
    files = [tmp_path / name for name in ("plant.toml", "run.csv", "out.html")]
    files[0].write_text(PLANT)
    files[1].write_text("\n".join(["time,a,b,c", *(",".join(map(str, row)) for row in rows)]))
    assert main(["analyze", *map(str, files[:2]), "--report", str(files[2])]) == 0
    report = Document(files[2])
    assert "reached" not in report.verdict
    assert float(report.rows("Tube")["a"]["Peak"]) < 505
    (plot,) = report.plots("Wall temperature, °C")
    assert max(map(max, values_drawn(plot) + values_drawn(plot, "range"))) < 510
