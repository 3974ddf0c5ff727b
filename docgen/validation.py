"""Writes the tables and the parity plots of docs/validation-models.md.

Each table stands between two comments in the page, the first of which names it. The rest is kept.
"""

import hashlib
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from docgen import DOCS, comparisons
from docgen.comparisons import Point, errors
from edge.config.plant.catalogue import MODELS

PAGE = DOCS / "validation-models.md"
_BAND = 0.2
_SHORT_CONTACT = 0.4
_PLOTTED = ("molerus-wirth", "thanheiser", "packet")
_BLOCK = re.compile(r"(<!-- (\w+): written by `make docs` -->\n).*?(<!-- end -->)", re.S)


@dataclass(frozen=True)
class Plot:
    """Predicted against measured, on logarithmic axes."""

    name: str
    title: str
    unit: str
    ticks: tuple[float, ...]
    points: list[Point]

    @property
    def path(self) -> Path:
        return PAGE.with_name("plots") / f"{self.name}.svg"

    @property
    def fingerprint(self) -> str:
        """Stands in the file, and shows it to be fresh whichever matplotlib drew it."""
        drawn = [f"{x.material} {x.measured:.3g} {x.predicted:.3g}" for x in self.points]
        return hashlib.sha256(repr((self.title, self.ticks, drawn)).encode()).hexdigest()[:16]

    def draw(self) -> None:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        figure = Figure(figsize=(3.8, 3.8), layout="constrained")
        axes = figure.add_subplot(xscale="log", yscale="log", aspect="equal")
        ends = np.array([self.ticks[0], self.ticks[-1]])
        band = ends * (1 - _BAND), ends * (1 + _BAND)
        axes.fill_between(ends, *band, color="0.92", label=f"±{_BAND * 100:.0f} %")
        axes.plot(ends, ends, color="0.4", linewidth=0.8)
        materials = groupby(self.points, lambda point: point.material)
        for marker, (material, points) in zip("os^Dv", materials, strict=False):
            x, y = zip(*((point.measured, point.predicted) for point in points), strict=True)
            axes.plot(x, y, marker, markersize=4.5, fillstyle="none", label=material)
        axes.set(title=self.title, xlim=ends, ylim=ends)
        axes.set(xlabel=f"Measured, {self.unit}", ylabel=f"Predicted, {self.unit}")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(self.ticks, [f"{tick:g}" for tick in self.ticks])
        axes.minorticks_off()
        axes.legend(loc="upper left", frameon=False, fontsize="small")
        self.path.parent.mkdir(exist_ok=True)
        with rc_context({"svg.hashsalt": self.name, "svg.fonttype": "none"}):
            about = {"Date": None, "Creator": None, "Identifier": self.fingerprint}
            figure.savefig(self.path, metadata=about)


def plots() -> list[Plot]:
    runs, h_ticks = comparisons.moving_bed, (30, 50, 100, 200, 400, 800)
    at_onset = comparisons.at_minimum_fluidization
    banks, bank_ticks = comparisons.tube_banks, (100, 200, 300, 400, 600)
    return [
        *(Plot(x, f"h by {x}", "W/m²K", bank_ticks, banks(x)) for x in _PLOTTED),
        Plot("moving-bed", "h by moving-bed", "W/m²K", h_ticks, runs("moving-bed")),
        Plot("colakyan", "h by colakyan", "W/m²K", h_ticks, runs("colakyan")),
        Plot("h-mf", "h at minimum fluidization", "W/m²K", (40, 60, 100, 200), at_onset("h_mf")),
        Plot("umf", "Umf by Wen and Yu", "m/s", (0.08, 0.2, 0.5, 1, 3), at_onset("umf")),
    ]


def _table(heading: str, rows: Iterable[Iterable[object]]) -> str:
    lines = [heading, " | ".join("---" for _ in heading.split("|"))]
    lines += [" | ".join(map(str, row)) for row in rows]
    return "".join(f"| {line} |\n" for line in lines)


def _signed(error: float) -> str:
    return f"{round(error * 100):+d} %".replace("-", "−").replace("+0", "0")


def _beside(point: Point, digits: int) -> str:
    return f"{point.predicted:.{digits}f} ({_signed(errors([point])[0])})"


def _summary() -> str:
    checks = {
        **{f"`{model}`: h in a bank": comparisons.tube_banks(model) for model in _PLOTTED},
        "`moving-bed`: h": comparisons.moving_bed("moving-bed"),
        "`colakyan`: h": comparisons.moving_bed("colakyan"),
        "`packet`: its term h_mf": comparisons.at_minimum_fluidization("h_mf"),
        "`packet`: its contact fraction": comparisons.contact(),
        "`packet`: h at the peaks of its thesis": comparisons.peaks(),
        "Wen and Yu: Umf": comparisons.at_minimum_fluidization("umf"),
    }
    return _table(
        f"Model and quantity | Points | Mean error | Bias | Worst | Within {_BAND * 100:.0f} %",
        (
            (
                name,
                len(points),
                f"{np.abs(misses).mean() * 100:.1f} %",
                _signed(misses.mean()),
                _signed(max(misses, key=abs)),
                np.count_nonzero(np.abs(misses) <= _BAND),
            )
            for name, points in checks.items()
            for misses in [errors(points)]
        ),
    )


def _banks() -> str:
    authors = np.array([point.material for point in comparisons.tube_banks()])
    groups = {"All": authors != "", "Without Grewal": authors != "Grewal"}
    groups |= {author: authors == author for author in dict.fromkeys(authors)}
    by_model = {x: errors(comparisons.tube_banks(x)) for x in MODELS["bubbling", "tube"]}
    return _table(
        " | ".join(["Model", *(f"{name} ({among.sum()})" for name, among in groups.items())]),
        (
            (
                f"`{model}`",
                *(
                    f"{np.abs(misses[x]).mean() * 100:.0f} % ({_signed(misses[x].mean())})"
                    for x in groups.values()
                ),
            )
            for model, misses in sorted(by_model.items(), key=lambda x: np.abs(x[1]).mean())
        ),
    )


def _meeting() -> str:
    return _table(
        "Velocity | `packet`, W/m²K | `molerus-wirth`",
        (
            (x.case, f"{x.measured:.0f}", _beside(x, 0))
            for x in comparisons.where_the_defaults_meet()
        ),
    )


def _moving() -> str:
    own, colakyan = (
        {
            bed: errors(list(runs))
            for bed, runs in groupby(points, lambda x: f"{x.material}, {x.diameter_mm:g} mm")
        }
        for points in map(comparisons.moving_bed, ("moving-bed", "colakyan"))
    )
    return _table(
        "Solids | Runs | Bias of `moving-bed` | Bias of `colakyan`",
        ((x, len(own[x]), _signed(own[x].mean()), _signed(colakyan[x].mean())) for x in own),
    )


def _onset() -> str:
    h, umf = map(comparisons.at_minimum_fluidization, ("h_mf", "umf"))
    return _table(
        "Solids | h_mf measured, W/m²K | Predicted | Umf measured, m/s | Predicted",
        (
            (
                f"{a.material}, {a.diameter_mm:g} mm",
                a.measured,
                _beside(a, 1),
                f"{b.measured:.2f}",
                _beside(b, 2),
            )
            for a, b in zip(h, umf, strict=True)
        ),
    )


def _peaks() -> str:
    return _table(
        "Solids | Case | Measured, W/m²K | `packet`, τe = 1 s "
        f"| `packet`, τe = {_SHORT_CONTACT} s | `molerus-wirth`",
        (
            (
                f"{usual.material}, {usual.diameter_mm:g} mm",
                usual.case,
                f"{usual.measured:.0f}",
                *(_beside(point, 0) for point in (usual, *others)),
            )
            for usual, *others in zip(
                *map(comparisons.peaks, (1.0, _SHORT_CONTACT, None)), strict=True
            )
        ),
    )


def _contact() -> str:
    points = comparisons.contact()
    low, *_, high = sorted(point.predicted for point in points)
    return (
        f"At the velocities where the thesis measured a contact fraction of {points[0].measured}, "
        f"its own fit gives {low:.2f} to {high:.2f}.\n"
    )


def page() -> str:
    """The page as it should be."""
    blocks = {
        "summary": _summary,
        "banks": _banks,
        "meeting": _meeting,
        "moving": _moving,
        "onset": _onset,
        "peaks": _peaks,
        "contact": _contact,
    }
    return _BLOCK.sub(lambda at: f"{at[1]}\n{blocks[at[2]]()}\n{at[3]}", PAGE.read_text())


if __name__ == "__main__":
    PAGE.write_text(page())
    for plot in plots():
        plot.draw()
