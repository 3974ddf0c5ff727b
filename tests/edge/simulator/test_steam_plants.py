"""The simulated evaporator and dryer, switched circuits and leaks, against balances by hand."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from edge import load_config
from edge.cli import main
from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario
from edge.simulator.plant.demonstration import PlantDemonstration

FULL_LOAD = {"load": (1, 1), "interval": 60}
# The evaporator's twelve coils at full load, in t/h.
FULL_FLOW = 12 * 0.106 * 3.6
# 38 mm × 4 mm of steel at 45 W/mK, and a film of 10,000 W/m²K, in m²K/W on the outer area.
BEHIND_THE_FACE = 1.0e-4 + 1.27e-4


def run(design, until, *faults, **scenario):
    block, truth = Plant(PlantScenario(design, faults=faults, **scenario)).run(until)
    return dict(zip(block.columns, block.values.T, strict=True)), truth


@pytest.mark.parametrize(
    ("design", "area", "boiling", "enthalpy"),
    # Steam tables: at 36 bar, steam has 2802.5 kJ/kg and water of 140 °C has 591.3.
    # At 8 bar, steam has 2768.3 kJ/kg and condensate of 167.8 °C has 709.4.
    [("evaporator", 36, 244.2, 2802.5 - 591.3), ("dryer", 48, 170.4, 2768.3 - 709.4)],
)
def test_the_steam_carries_the_heat_that_the_true_h_and_deposit_let_through(
    design, area, boiling, enthalpy
):
    deposit = PlantFault("fouling", size=1e-3, ramp=1, shape="levelling")
    _, truth = run(design, 12 * HOUR, deposit, **FULL_LOAD)
    heat = area * np.abs(truth.bed_temperature - boiling) / (1 / truth.h + BEHIND_THE_FACE)
    assert truth.flow[5:].mean() * enthalpy * 1e3 == approx(heat[5:].mean(), rel=0.01)


def test_the_dryers_pressure_follows_the_load():
    columns, truth = run("dryer", DAY, interval=300)
    assert np.polyval(np.polyfit(truth.load, columns["p_coolant"], 1), [0.5, 1]) == approx(
        [2.5, 7], abs=0.15
    )


def test_throttled_steam_keeps_the_walls_near_its_boiling_point_until_it_is_shut_off():
    columns, truth = run("dryer", 6 * HOUR, PlantFault("planned_stop", HOUR), interval=60)
    # Duperray's rule gives the boiling point to about 2 K at these pressures.
    boiling = 100 * (columns["p_coolant"] / 1.013 + 1) ** 0.25
    throttled = (truth.time > HOUR) & (columns["p_coolant"] > 0.3)
    assert truth.walls[throttled, 0] == approx(boiling[throttled], abs=8)
    assert columns["flow"][-1] == 0
    assert truth.walls[-1].max() < 35


@pytest.mark.parametrize("seed", range(3))
def test_the_meters_differ_by_a_steady_few_per_cent_and_have_a_plants_noise(seed):
    columns, truth = run("evaporator", 10 * DAY, seed=seed, interval=600)
    feedwater, steam = (columns[x].reshape(10, -1).sum(axis=1) for x in ("feedwater", "flow"))
    assert np.abs(feedwater / steam - 1).max() < 0.08
    assert 0.001 < np.std(feedwater / steam) < 0.006
    assert 0.005 < np.std(columns["flow"] / 3.6 / truth.flow) < 0.015


def test_the_drum_gives_up_one_to_three_minutes_of_water_as_the_load_doubles():
    """The same plant without the rise takes out the level's noise."""
    kept = []
    for faults in [], [PlantFault("new_load", HOUR, size=0.5, ramp=600)]:
        columns, _ = run("evaporator", 9 * HOUR, *faults, load=(0.5, 0.5), interval=60)
        gain = columns["feedwater"][180:].sum() / columns["flow"][180:].sum()
        kept.append((columns["feedwater"] / gain - columns["flow"])[60:120].sum() / FULL_FLOW)
    assert 0.8 < kept[0] - kept[1] < 3.3


def test_a_cold_start_takes_feedwater_while_the_steam_meter_shows_nothing():
    stop = PlantFault("planned_stop", HOUR, 12 * HOUR)
    columns, truth = run("evaporator", DAY, stop, interval=300)
    venting = (truth.time > 12 * HOUR) & (columns["flow"] == 0)
    assert columns["feedwater"][venting].max() > 0.1 * FULL_FLOW
    assert columns["flow"][-1] == approx(truth.flow[-1] * 3.6, rel=0.05)


def test_the_feedwater_makes_up_a_leak_which_cools_one_lively_thermocouple():
    leak = PlantFault("leak", HOUR, where="t_bed2", size=0.1, ramp=2 * HOUR)
    sound, _ = run("evaporator", 6 * HOUR, **FULL_LOAD)
    leaking, truth = run("evaporator", 6 * HOUR, leak, **FULL_LOAD)
    assert truth.leak_flow[60:241:60] * 3.6 / FULL_FLOW == approx([0, 0.05, 0.1, 0.1], abs=0.001)
    more = {name: (leaking[name] - sound[name])[200:].mean() for name in sound}
    assert more["feedwater"] == approx(0.1 * FULL_FLOW, rel=0.05)
    assert more["t_bed2"] == approx(-45, abs=2)
    assert {name for name in more if abs(more[name]) > 0.01} == {"feedwater", "t_bed2"}
    flicker = [np.diff(x["t_bed2"][200:]).std() for x in (sound, leaking)]
    assert flicker[1] == approx(flicker[0], rel=0.1)


@pytest.mark.parametrize("design", ["evaporator", "dryer", "cooler"])
def test_a_shut_tube_takes_no_flow_and_its_wall_goes_to_the_bed_and_back(design):
    plant = {"tubes": 4, "valves": "tubes", "load": (1, 1), "interval": 10}
    columns, truth = run(design, 2000, PlantFault("shut", 200, 1500, "tube2"), **plant)
    usual = run(design, 2000, **plant)[1]
    assert columns["valve2"][[19, 22, 149, 152]].tolist() == [1, 0, 0, 1]
    assert columns["valve1"].all()
    assert truth.flow[140] / usual.flow[140] == approx(3 / 4, abs=0.02)
    # The steel holds 7850 kg/m³ × 600 J/kgK × 3.58 mm, and only the bed's h acts on it.
    gap = truth.bed_temperature - truth.walls[:, 1]
    assert gap[32] / gap[28] == approx(math.exp(-40 * truth.h[30] / 16860), abs=0.05)
    assert abs(gap[140]) < 1
    assert truth.walls[160] == approx(usual.walls[160], abs=1)


def test_a_spare_stands_dry_under_its_limit_until_it_is_opened():
    columns, truth = run("evaporator", 2 * DAY, interval=600, spares={"tube5": DAY}, valves="tubes")
    assert truth.walls[:144, 4] == approx(truth.bed_temperature[:144], abs=2)
    assert truth.walls[:, 4].max() < 500
    assert truth.walls[145:, 4].max() < 270
    assert columns["valve5"].tolist() == [0] * 145 + [1] * 143


def test_flooded_bundles_give_less_heat_and_cold_condensate():
    columns, truth = run("dryer", 4 * HOUR, PlantFault("flooded", HOUR, where="all"), **FULL_LOAD)
    assert columns["t_out"][:60].mean() == approx(168, abs=1.5)
    assert columns["t_out"][-1] < 110
    assert truth.walls[-1].max() < 120
    # A fifth of the heat is left, and each kilogram now gives 2320 kJ in place of 2059.
    assert truth.flow[-60:].mean() / truth.flow[:60].mean() == approx(0.2 * 2059 / 2320, rel=0.06)


def test_the_rows_do_not_depend_on_how_they_are_cut_and_a_valve_has_no_mean():
    faults = [PlantFault("shut", 1030, 5030, "all"), PlantFault("leak", 500)]
    scenario = PlantScenario("evaporator", 0, 60, faults, valves="surface", historian="means")
    whole = Plant(scenario).run(6000)[0]
    parts = [block.values for block in Plant(scenario).blocks(6000, 430)]
    np.testing.assert_array_equal(np.vstack(parts), whole.values)
    assert set(whole.values[:, whole.columns.index("valve")]) == {0, 1}


@pytest.mark.parametrize(
    ("words", "column"),
    [
        ("evaporator --valves tubes --spare tube2:5min --fault leak:60::t_bed1:0.1:1h", "valve12"),
        ("dryer --valves surface --fault flooded:60 --fault shut:300::all", "valve"),
        ("boiler --water-balance --fault leak:60", "feedwater"),
    ],
)
def test_the_saved_config_loads_and_names_the_columns_of_the_export(words, column, tmp_path):
    export, config = tmp_path / "export.csv", tmp_path / "plant.toml"
    files = ["--duration", "10 min", "--output", str(export), "--save-config", str(config)]
    assert main(["simulate", "--plant", *words.split(), *files]) == 0
    assert column in export.read_text().splitlines()[0].split(",")
    assert column in load_config(config).rows


def test_the_demos_button_opens_a_leak_in_a_boiler_with_a_water_balance(tmp_path):
    demo = PlantDemonstration(scripted=False, interval=60)
    assert demo.config(Path("port"), tmp_path, "127.0.0.1:0").units["boiler"].water_balance
    demo.set_fault("leak", True)
    # 12 % of twelve tubes with 0.78 kg/s each, at 56 to 64 bar.
    assert demo.plant.run(HOUR)[1].leak_flow[-1] == approx(1.09, abs=0.05)
