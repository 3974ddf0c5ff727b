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


@pytest.mark.parametrize(
    ("interval", "wild"),
    [(1, 595), (1, 1100), (2, 1100), (5, 700), (5, 1100), (60, 1372), (60, 5000)],
)
def test_one_wild_sample_is_not_the_peak(tmp_path, interval, wild):
    """A step has several rows, one row, or a slow row that no wall could have read."""
    rows = [[n * interval, *(x + n * 7 % 5 / 10 for x in (500, 502, 504))] for n in range(200)]
    rows[101][1] = wild
    files = [tmp_path / name for name in ("plant.toml", "run.csv", "out.html")]
    files[0].write_text(PLANT)
    files[1].write_text("\n".join(["time,a,b,c", *(",".join(map(str, row)) for row in rows)]))
    assert main(["analyze", *map(str, files[:2]), "--report", str(files[2])]) == 0
    report = Document(files[2])
    assert "reached" not in report.verdict
    assert float(report.rows("Tube")["a"]["Peak"]) < 505
    (plot,) = report.plots("Wall temperature, °C")
    assert max(map(max, values_drawn(plot) + values_drawn(plot, "range"))) < 510
