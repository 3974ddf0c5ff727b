"""The simulated plant's physics and instruments, and the commands that play it."""

import math
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from chemicals.iapws import iapws95_properties
from pytest import approx

from edge import load_config
from edge.cli import main
from edge.config_file import parse_config
from edge.samples import BAD
from edge.simulator.plant import DAY, HOUR, PLANT_FAULTS, Plant, PlantFault, PlantScenario
from tests.rig.plant import EXAMPLES


def run(until, *faults, **scenario):
    block, truth = Plant(PlantScenario(faults=faults, **scenario)).run(until)
    return dict(zip(block.columns, block.values.T, strict=True)), truth


@pytest.mark.parametrize(
    ("design", "area", "behind_the_face"),
    # The metal and a Dittus–Boelter film at full load, worked out by hand in m²K/W.
    [("boiler", 14.4, 2.1e-4 + 3.9e-4), ("cooler", 10.8, 1.0e-4 + 2.6e-4)],
)
def test_the_coolant_takes_up_the_heat_that_the_true_h_and_deposit_let_through(
    design, area, behind_the_face
):
    deposit = PlantFault("fouling", size=1e-3, ramp=1, shape="levelling")
    columns, truth = run(6 * HOUR, deposit, design=design, interval=60, load=(1, 1))
    mean = {name: float(values[30:].mean()) for name, values in columns.items()}
    pressure = mean["p_coolant"] * 1e5 + 101325
    entering, leaving = (
        iapws95_properties(mean[x] + 273.15, pressure)[3] for x in ("t_in", "t_out")
    )
    ends = [truth.bed_temperature[30:].mean() - mean[x] for x in ("t_in", "t_out")]
    difference = (ends[0] - ends[1]) / math.log(ends[0] / ends[1])
    resistance = area * difference / (mean["flow"] / 3.6 * (leaving - entering))
    assert resistance == approx(1 / truth.h[30:].mean() + behind_the_face, rel=0.03)


def test_the_load_swings_every_day_and_no_healthy_wall_nears_its_limit():
    _, truth = run(30 * DAY, interval=300)
    daily = truth.load.reshape(30, -1)
    assert (daily.min(axis=1) < 0.6).all()
    assert (daily.max(axis=1) > 0.85).all()
    assert truth.walls.max() < 600


def test_a_tripped_wall_passes_700_degrees_in_40_seconds_whatever_the_rate():
    trip, below_the_bed = PlantFault("trip", HOUR - 40), []
    for interval in (1, 60, 3600):
        columns, truth = run(HOUR + 1, trip, interval=interval, load=(1, 1))
        assert truth.walls[-1].min() > 700
        assert columns["fan"][-1] == columns["flow"][-1] == 0
        below_the_bed.append(truth.bed_temperature[-1] - truth.walls[-1].mean())
    assert np.ptp(below_the_bed) < 8


@pytest.mark.parametrize("design", ["boiler", "cooler", "riser"])
def test_a_planned_stop_ends_cold_and_heats_no_wall(design):
    stop = PlantFault("planned_stop", HOUR, 12 * HOUR)
    columns, truth = run(DAY, stop, design=design, interval=300)
    usual = run(DAY, design=design, interval=300)[1]
    assert truth.bed_temperature.min() < 40
    assert columns["flow"].min() == columns["fan"].min() == 0
    assert truth.walls.max() < usual.walls.max() + 10
    assert truth.walls[-1] == approx(usual.walls[-1], abs=1)


def test_a_deposit_grows_again_on_what_a_cleaning_left():
    deposit = PlantFault("fouling", DAY, size=4e-4, ramp=2 * DAY)
    _, truth = run(5 * DAY, deposit, PlantFault("cleaning", 3 * DAY, size=0.75), interval=HOUR)
    assert truth.fouling_resistance[::24] == approx([0, 0, 2e-4, 1e-4, 3e-4])


@pytest.mark.parametrize("name", [name for name in PLANT_FAULTS if name != "cleaning"])
def test_a_fault_shows_from_its_start_and_not_before(name):
    design = {"flooded": "dryer", "leak": "evaporator"}.get(name, "riser")
    scenario = PlantScenario(design, interval=300)
    sound = Plant(scenario).run(2 * DAY)[0].values
    faulty = Plant(replace(scenario, faults=[PlantFault(name, 2990)])).run(2 * DAY)[0].values
    assert (faulty[:10] == sound[:10]).all()
    assert not np.allclose(faulty, sound, rtol=0.005, atol=0.2)


def test_the_rows_do_not_depend_on_how_they_are_cut():
    faults = [PlantFault("trip", 1000, 5000), PlantFault("frozen", 500), PlantFault("fouling")]
    scenario = PlantScenario(interval=60, faults=faults, on_change=True)
    parts = [block.values for block in Plant(scenario).blocks(9000, 130)]
    np.testing.assert_array_equal(np.vstack(parts), Plant(scenario).run(9000)[0].values)


def test_on_change_sends_each_change_and_marks_a_dead_sensor_once():
    death = PlantFault("dead_sensor", 600, where="t_in")
    every = run(HOUR, death, resolution=1)[0]
    changes = run(HOUR, death, resolution=1, on_change=True)[0]
    changed = np.diff(every["t_out"], prepend=0) != 0
    assert 2 < changed.sum() < len(changed) / 2
    np.testing.assert_array_equal(changes["t_out"], np.where(changed, every["t_out"], np.nan))
    assert changes["t_in"][60] == BAD
    assert np.isnan(changes["t_in"][61:]).all()
    assert np.isnan(every["t_in"][60:]).all()


def _numbers_rounded(value):
    if isinstance(value, dict):
        return {key: _numbers_rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_numbers_rounded(item) for item in value]
    return float(f"{value:.9g}") if isinstance(value, int | float) else value


@pytest.mark.parametrize("design", ["boiler", "cooler"])
def test_an_example_describes_its_simulated_plant(design):
    simulated = parse_config(Plant(PlantScenario(design)).config_table())
    example = load_config(EXAMPLES / f"{design}.toml")
    mine, theirs = (x.model_dump(include={"units", "channels"}) for x in (simulated, example))
    assert _numbers_rounded(mine) == _numbers_rounded(theirs)


def test_an_export_and_its_saved_config_can_be_analyzed(tmp_path, capsys):
    export, config = str(tmp_path / "export.csv"), str(tmp_path / "plant.toml")
    plant = ["--plant", "cooler", "--tubes", "4", "--on-change", "--fault", "coolant_loss:1h"]
    files = ["--duration", "70 min", "--output", export, "--save-config", config]
    assert main(["simulate", *plant, *files]) == 0
    assert main(["analyze", config, export]) == 0
    shown = capsys.readouterr().out
    assert "coolant_loss" in shown
    assert "2026-01-01" in shown
    assert "sensor_fault" not in shown


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plant --fault lee_stack:5", 'A plant has no fault "lee_stack"'),
        ("--plant --fault hot_spot:5::tube13", 'cannot be at "tube13"'),
        ("--plant --fault trip:5::tube1", "the whole plant"),
        ("--plant --fault fouling:5:::-1", "from 0 to 1"),
        ("--plant --fault circulation_loss:5", "Only the riser"),
        ("--plant --fault flooded:5", "Only the dryer"),
        ("--plant --fault leak:5", "a water balance"),
        ("--plant cooler --water-balance", "raises no steam"),
        ("--plant dryer --spare tube13", 'cannot be at "tube13"'),
        ("--plant --tubes 0", "from 3 to 200"),
        ("--plant --rate 1", "--interval"),
        ("--plant --sand 2.0", "cannot be combined"),
        ("--on-change", "needs --plant"),
        ("--scatter 5", "needs --plant"),
        ("--historian means", "needs --plant"),
    ],
)
def test_what_cannot_be_simulated_is_refused(words, message, capsys):
    assert main(["simulate", "--output", "-", *words.split()]) == 2
    assert message in capsys.readouterr().err


def test_the_demo_gives_the_alarms_of_its_script():
    words = ["demo", "--plant", "--speed", "3000", "--listen", "127.0.0.1:0"]
    shown = subprocess.check_output([sys.executable, "-m", "edge", *words], text=True, timeout=300)
    assert "SIMULATED" in shown
    raised = re.findall(r"min  (\w+) raised", shown)
    assert raised == ["sensor_fault", "tube_deviation", "coolant_loss", "hot_spot"]
