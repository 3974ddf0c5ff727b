"""What a deposit costs, against hand calculations and a simulated plant without the deposit."""

import math

import numpy as np
import pytest

from edge import Block, Monitor
from edge.cli.check import promises
from edge.config_file import parse_config
from edge.simulator.plant import DAY, HOUR, Plant, PlantFault, PlantScenario
from tests.rig.signals import Records

H, RF, AREA, INSIDE, CAPACITY = 400.0, 0.001, 10.0, 2000.0, 2000.0
OIL = {"density": 800, "viscosity": 1e-3, "conductivity": 0.12, "heat_capacity": CAPACITY}
# A tube of 40 mm with a bore of 32 mm.
METAL, FILM = 0.02 * math.log(40 / 32) / 40, 40 / 32 / INSIDE
TIME = np.arange(0, 12 * HOUR, 120.0)
DEPOSIT = RF * np.clip((TIME - 2 * HOUR) / (4 * HOUR), 0, 1)
FLICKER = 1 + 1e-5 * np.cos(2.1 * np.arange(len(TIME)))


def overall(deposit, behind=METAL + FILM):
    return 1 / (1 / H + deposit + behind)


def outlet(bed, inlet, deposit, area=AREA, flow=1.0, behind=METAL + FILM):
    return bed - (bed - inlet) * np.exp(-overall(deposit, behind) * area / (flow * CAPACITY))


def oil(name="out", **keys):
    known = {"fluid": OIL, "mass_flow": 1, "area": AREA, "inside_coefficient": INSIDE}
    return known | {"inlet_temperature": 100, "outlet_temperature": name} | keys


def config_of(bed, surface):
    tube = {"diameter": 0.04, "wall": {"thickness": 0.004, "conductivity": 40}} | surface
    return parse_config(
        {"units": {"bed": {"kind": "bubbling", "temperature": bed, "surfaces": {"bank": tube}}}}
    )


def surfaces(config, block):
    monitor = Monitor(config.following_rows(block.time[1] - block.time[0]))
    return Records(monitor.feed(block))


def lost(bed, surface, **channels):
    signals = {name: x if name.startswith("open") else x * FLICKER for name, x in channels.items()}
    records = surfaces(config_of(bed, surface), Block.of(TIME, signals)).of("surface")
    assert records[3]["duty_lost"] is None  # The baseline is still being learned.
    assert all(x["duty_lost"] is None for x in records if x["fouling_resistance"] is None)
    return records[-1]["duty_lost"]


@pytest.mark.parametrize(("bed", "inlet"), [(300, 100), (60, 250)], ids=["cools", "heats"])
def test_a_clean_surface_would_also_change_the_outlet(bed, inlet):
    """Cooling: NTU is 1.18 with the deposit and 1.54 without, so the oil leaves 18.9 K hotter."""
    by_hand = CAPACITY * abs(outlet(bed, inlet, 0) - outlet(bed, inlet, RF))
    assert by_hand == pytest.approx(CAPACITY * 18.9 * abs(bed - inlet) / 200, rel=0.01)
    found = lost(bed, {"coolant": oil(inlet_temperature=inlet)}, out=outlet(bed, inlet, DEPOSIT))
    assert found == pytest.approx(by_hand, rel=0.01)


@pytest.mark.parametrize(
    ("bed", "keys", "boiling", "joules"),  # From steam tables.
    [
        (600, {"pressure": 40e5, "inlet_temperature": 200}, 250.4, 1947e3),
        (90, {"pressure": 6e5, "condensing": True}, 158.8, 2086e3),
    ],
)
def test_boiling_water_and_condensing_steam_keep_their_temperature(bed, keys, boiling, joules):
    coolant = {"steam_flow": "steam", "area": AREA, "inside_coefficient": INSIDE} | keys
    each = AREA * abs(bed - boiling)
    found = lost(bed, {"coolant": coolant}, steam=overall(DEPOSIT) * each / joules)
    assert found == pytest.approx((overall(0) - overall(RF)) * each, rel=0.02)


def test_a_shut_circuit_loses_nothing():
    surface = {"coolant": oil(circuits=4), "stations": {"a": {"in_service": "open"}}}
    clean, dirty = (outlet(300, 100, x, 0.75 * AREA) for x in (0, DEPOSIT))
    found = lost(300, surface, out=dirty, open=0.0)
    assert found == pytest.approx(CAPACITY * (clean - dirty[-1]), rel=0.01)


def test_behind_fins_the_wall_and_the_film_count_for_more():
    """Each 10 mm has 8 mm of bare tube, and a fin of 60 mm with two faces and a rim."""
    extension = (40 * 8 + 2 * (60**2 - 40**2) / 4 + 60 * 2) / (40 * 10)
    fins = {"shape": "finned", "fin_diameter": 0.06, "fin_pitch": 0.01, "fin_thickness": 0.002}
    clean, dirty = (outlet(300, 100, x, behind=extension * (METAL + FILM)) for x in (0, DEPOSIT))
    found = lost(300, {"coolant": oil(), **fins}, out=dirty)
    assert found == pytest.approx(CAPACITY * (clean - dirty[-1]), rel=0.01)


@pytest.mark.parametrize("shut", ["", "b", "ab"])
def test_metered_circuits_add_up_while_they_are_open(shut):
    areas = {"a": AREA, "b": 4.0}
    stations = {x: {"coolant": oil(x, area=areas[x]), "in_service": f"open_{x}"} for x in areas}
    outlets = {x: outlet(300, 100, DEPOSIT, area) for x, area in areas.items()}
    valves = {f"open_{x}": 1.0 - (x in shut) * (TIME > 10 * HOUR) for x in areas}
    each = [outlet(300, 100, 0, areas[x]) - outlets[x][-1] for x in areas if x not in shut]
    found = lost(300, {"stations": stations}, **outlets, **valves)
    assert found == (pytest.approx(CAPACITY * sum(each), rel=0.01) if each else None)


def test_circuits_within_a_metered_surface_are_not_counted_twice():
    part = oil("part", mass_flow=0.5, area=AREA / 2)
    surface, dirty = (
        {"coolant": oil(), "stations": {"a": {"coolant": part}}},
        outlet(300, 100, DEPOSIT),
    )
    found = lost(300, surface, out=dirty, part=dirty)
    assert found == pytest.approx(CAPACITY * (outlet(300, 100, 0) - dirty[-1]), rel=0.01)


@pytest.mark.parametrize(
    ("coolant", "by_hand"),
    [
        ({"temperature": 100}, (overall(0) - overall(RF)) * AREA * 200),
        (
            {"inlet_temperature": 100, "outlet_temperature": "out"},
            CAPACITY * (outlet(300, 100, 0) - outlet(300, 100, RF)),
        ),
        ({"inlet_temperature": 100}, None),
        ({"temperature": 100, "area": None}, None),
        ({"temperature": 100, "inside_coefficient": None}, None),
        (None, None),
    ],
)
def test_a_flux_sensor_gives_it_only_with_a_known_coolant(coolant, by_hand):
    surface = {"stations": {"a": {"flux_sensor": {"flux": "q", "surface_temperature": 200}}}}
    if coolant:
        keys = {"area": AREA, "inside_coefficient": INSIDE} | coolant
        surface["coolant"] = {key: x for key, x in keys.items() if x is not None}
    found = lost(300, surface, q=100 / (1 / H + DEPOSIT), out=outlet(300, 100, DEPOSIT))
    assert found == (by_hand and pytest.approx(by_hand, rel=0.01))
    need = dict(promises(config_of(300, surface), "bed"))["bank: duty lost to a deposit"]
    assert (need is None) == bool(by_hand)


@pytest.mark.parametrize("design", ["boiler", "cooler", "evaporator", "dryer"])
def test_it_is_what_the_same_simulated_plant_gives_more_without_the_deposit(design):
    def run(*faults):
        plant = Plant(PlantScenario(design=design, seed=1, tubes=3, interval=1200, faults=faults))
        records = surfaces(parse_config(plant.config_table()), plant.run(6 * DAY)[0])
        duty = np.array([x["duty"] for x in records.of("station", station="coolant")], float)
        return np.abs(duty), np.array([x["duty_lost"] for x in records.of("surface")], float)

    clean, nothing = run()
    dirty, found = run(PlantFault("fouling", 2 * DAY, size=0.001, ramp=2 * DAY))
    late = np.isfinite(clean + dirty + found) & (np.arange(len(found)) > 4 * DAY / 1200)
    assert found[late].sum() == pytest.approx((clean - dirty)[late].sum(), rel=0.1)
    assert abs(np.nanmean(nothing)) < 0.02 * np.nanmean(clean)
    assert np.nanmin(nothing) < 0
