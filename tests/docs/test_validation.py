import csv
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from docgen import ROOT, comparisons, validation
from edge.prediction.requirements import MODELS


def test_the_page_and_its_plots_are_those_that_the_models_give():
    text = validation.PAGE.read_text()
    assert text == validation.page(), f"{validation.PAGE.name} is out of date: run `make docs`"
    assert text.count("written by `make docs`") == 7
    for plot in validation.plots():
        assert f"(plots/{plot.path.name})" in text
        assert plot.fingerprint in plot.path.read_text(), f"{plot.name}: run `make docs`"


def test_a_plot_has_room_for_all_its_points_and_knows_when_one_moves():
    for plot in validation.plots():
        values = [x for point in plot.points for x in (point.measured, point.predicted)]
        assert plot.ticks[0] < min(values) and max(values) < plot.ticks[-1]
        moved = replace(plot.points[0], predicted=1.02 * plot.points[0].predicted)
        assert replace(plot, points=[moved, *plot.points[1:]]).fingerprint != plot.fingerprint


@pytest.mark.parametrize("page", ["validation-models.md", "models.md"])
def test_the_manual_accounts_for_every_model(page):
    named = re.findall(r"`([a-z-]+)`", validation.PAGE.with_name(page).read_text())
    assert set(MODELS) <= set(named)


def test_every_model_has_a_source():
    sources = validation.PAGE.with_name("references.md").read_text()
    assert set(MODELS) <= set(re.findall(r"`([a-z-]+)`", sources))


@pytest.mark.parametrize(
    ("model", "mean_error", "close"), [("moving-bed", 0.167, 67), ("colakyan", 0.129, 64)]
)
def test_the_moving_bed_models_miss_the_runs_as_worked_out_apart(model, mean_error, close):
    misses = np.abs(comparisons.errors(comparisons.moving_bed(model)))
    assert (len(misses), np.count_nonzero(misses <= 0.2)) == (87, close)
    assert misses.mean() == approx(mean_error, rel=0.01)


def test_the_default_model_is_within_15_percent_of_the_published_tube_banks():
    misses = comparisons.errors(comparisons.tube_banks())
    assert len(misses) == 280
    assert np.abs(misses).mean() <= 0.15


@pytest.mark.parametrize(
    ("model", "mean_error", "without_grewal"),
    [("molerus-wirth", 0.137, 0.14), ("thanheiser", 0.107, 0.18)],
)
def test_the_tube_banks_are_missed_as_worked_out_apart(model, mean_error, without_grewal):
    points = comparisons.tube_banks(model)
    others = [point for point in points if point.material != "Grewal"]
    found = [np.abs(comparisons.errors(x)).mean() for x in (points, others)]
    assert found == approx([mean_error, without_grewal], abs=0.005)


def test_h_at_minimum_fluidization_is_what_the_thesis_works_out():
    its_own = [53.2, 70.9, 85.0, 101.5, 116.2, 132.1, 158.0, 75.1]  # Table 6.2
    points = comparisons.at_minimum_fluidization("h_mf")
    assert [point.predicted for point in points] == approx(its_own, rel=0.015)


def test_what_the_thesis_does_not_reproduce_is_not_tuned_away():
    fractions = [point.predicted for point in comparisons.contact()]
    assert (min(fractions), max(fractions)) == approx((0.77, 0.83), abs=0.005)
    assert comparisons.peaks(0.4)[0].predicted / 48.2 == approx(4.4, abs=0.1)


def test_the_restated_figures_are_those_of_the_published_tables(shared):
    def table(name):
        with (shared / "data" / name).open() as file:
            return list(csv.DictReader(file))

    with (ROOT / "docgen/tubes.csv").open() as file:
        assert list(csv.DictReader(file)) == table("literature/tubes.csv")
    keys = ("diameter_m", "voidage", "solids_velocity_m_s", "h_measured_W_m2K")
    runs = [
        [bed["diameter_mm"] / 1e3, bed["voidage"], speed / 1e3, h]
        for bed in comparisons.MEASURED["moving"]["beds"]
        for speed, h in bed["runs"]
    ]
    published = [[float(row[key]) for key in keys] for row in table("moving_bed_runs.csv")]
    assert np.array(runs) == approx(np.array(published))
    for quantity, key in (("h_mf", "h_mf_measured_W_m2K"), ("umf", "umf_m_s")):
        ours = [point.measured for point in comparisons.at_minimum_fluidization(quantity)]
        assert ours == [float(row[key]) for row in table("minimum_fluidization_h.csv")]
