"""Water and steam as coolants. The duties are from steam tables."""

import math

import numpy as np
import pytest
from pytest import approx

from edge.errors import InputError
from edge.measurement.fluid import enthalpy
from models.properties import steam_enthalpy, water_enthalpy
from tests.rig.plant import config_of, last, steady
from tests.rig.signals import analyze

THROUGH = 'mass_flow = "w"\noutlet_temperature = "b"\ninside_coefficient = 1e6\n'
EVAPORATOR = 'steam_flow = "w"\npressure = "60 bar"\n'


def config(keys, bed=850):
    return config_of(
        f"""kind = "bubbling"
        temperature = {bed}
        [units.bed.surfaces.tube]
        diameter = 0.05
        [units.bed.surfaces.tube.coolant]
        inlet_temperature = "a"
        area = 250
        {keys}"""
    )


def station(keys, bed=850, **readings):
    return last(steady(config(keys, bed), **readings), "station")


def test_a_superheaters_duty_comes_from_the_enthalpies():
    found = station(THROUGH + 'fluid = "steam"\npressure = "140 bar"', w=12, a=345, b=450)
    assert found["duty"] == approx(5.52e6, rel=2e-3)
    assert found["h"] == approx(5.52e6 / 250 / (105 / math.log(505 / 400)), rel=2e-3)


@pytest.mark.parametrize("fluid", ["water", "steam"])
def test_above_the_critical_pressure_nothing_boils(fluid):
    found = station(THROUGH + f'fluid = "{fluid}"\npressure = "250 bar"', w=10, a=350, b=400)
    assert found["duty"] == approx(10 * (2578.7e3 - 1623.9e3), rel=2e-3)


def test_an_evaporator_is_measured_by_the_steam_that_it_raises():
    found = station(EVAPORATOR + "inside_coefficient = 1e6", w=10, a=200)
    assert (found["duty"], found["h"]) == approx((19.31e6, 134.4), rel=1e-3)
    # Cooper's equation gives 28,500 W/m²K for 77 kW/m² at 60 bar.
    found = station(EVAPORATOR, w=10, a=200)
    assert 1 / found["h"] == approx(1 / 134.47 - 1 / 28500, rel=5e-4)
    assert found["wall_temperature"] == approx(275.6 + 77.2 / 28.5, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "readings", "why"),
    [
        (THROUGH + 'pressure = "60 bar"', {"a": 200, "b": 275.4}, "An evaporator needs steam_flow"),
        (THROUGH + 'pressure = "60 bar"', {"a": 200, "b": 400}, "boiling point of 276 °C"),
        (
            THROUGH + 'pressure = "60 bar"\nfluid = "steam"',
            {"a": 200, "b": 400},
            "share of it boils",
        ),
        (
            THROUGH + 'pressure = "60 bar"\nfluid = "steam"',
            {"a": 400, "b": 275, "bed": 90},
            "is water",
        ),
        (THROUGH, {"a": 20, "b": 100}, "give the coolant's pressure"),
        (EVAPORATOR, {"a": 200, "bed": 250}, "no hotter than the boiling water"),
        (EVAPORATOR, {"a": 200, "w": 0}, "no steam is raised"),
        ('steam_flow = "w"\npressure = "250 bar"', {"a": 200}, "properties are unknown"),
    ],
)
def test_there_is_no_h_without_a_known_duty_and_the_reason_is_given(keys, readings, why):
    found = station(keys, **{"w": 10} | readings)
    assert (found["h"], found["duty"]) == (None, None)
    assert why in found["reason"]


@pytest.mark.parametrize(
    ("keys", "inlet", "outlet", "rise"),
    [
        ('pressure = "60 bar"', 200, 270, 1185.1e3 - 854.2e3),
        ("", 80, 140, 589.2e3 - 335.0e3),  # No open pipe holds water at 140 °C.
        ('pressure = "60 bar"\nfluid = "steam"', 275.6, 400, 3178.2e3 - 2784.6e3),
    ],
)
def test_water_near_its_boiling_point_is_still_measured(keys, inlet, outlet, rise):
    assert station(THROUGH + keys, w=10, a=inlet, b=outlet)["duty"] == approx(10 * rise, rel=3e-3)


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ('steam_flow = "w"', "pressure: is missing"),
        (EVAPORATOR + 'outlet_temperature = "b"', "outlet_temperature: leave it out"),
        (EVAPORATOR + 'mass_flow = "m"', "either this or mass_flow"),
        (EVAPORATOR + 'fluid = "air"', 'must be "water"'),
    ],
)
def test_an_evaporators_keys_are_checked(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        config(keys)


def test_the_interpolated_enthalpy_errs_by_less_than_a_kelvin_of_steam():
    random = np.random.default_rng(1)
    for kelvin, pressure in zip(
        random.uniform(280, 900, 150), 10 ** random.uniform(5, 7.3, 150), strict=True
    ):
        for fluid, exact in (("water", water_enthalpy), ("steam", steam_enthalpy)):
            found = enthalpy(fluid, kelvin, pressure)
            assert (found or np.nan) == approx(exact(kelvin, pressure), abs=2e3, nan_ok=True)


def test_no_h_is_given_while_a_starting_flow_still_warms_the_tubes_even_from_slow_rows():
    plant = config_of(
        """kind = "bubbling"
        temperature = 400
        [units.bed.surfaces.tube]
        diameter = 0.05
        wall = { thickness = 0.005, conductivity = 26 }
        [units.bed.surfaces.tube.coolant]
        fluid = { density = 5, viscosity = 2e-5, conductivity = 0.04, heat_capacity = 2000 }
        mass_flow = "w"
        inlet_temperature = 120
        outlet_temperature = "b"
        inside_coefficient = 1e6
        area = 16""",
        "analysis = { step = 300, window = 300 }",
    )
    time = np.arange(0, 7200.0)
    flow, outlet = np.maximum(time - 900, 1e-6) / 1500, np.full(len(time), 120.0)
    settled = 400 - 280 * np.exp(-16 / (1 / 250 + 2.1e-4) / (flow * 2000))
    for second in range(1, len(time)):  # The wall holds 320 kJ/K.
        pace = flow[second] * 2000 / 320e3
        outlet[second] = outlet[second - 1] + pace * (settled[second] - outlet[second - 1])
    records = analyze(
        plant, time[::300], {"w": flow[::300] * (time[::300] > 900), "b": outlet[::300]}
    )
    found = [record["h"] for record in records.of("station") if record["h"]]
    assert len(found) > 10
    assert found == approx([250] * len(found), rel=0.1)


@pytest.mark.parametrize(("rise", "alarms"), [(100, []), (0, [("sensor_fault", "b")])])
def test_an_outlet_below_its_inlet_is_no_fault_while_the_bed_is_being_heated(rise, alarms):
    time = np.arange(0, 3600.0, 10)
    bed = 280 + rise * time / 3600
    # The tubes are still cold, so the steam leaves below its inlet's temperature for 25 min.
    outlet = np.where(time > 900, 245, 255) + 15 * (time > 2400)
    keys = THROUGH + 'fluid = "steam"\npressure = "10 bar"'
    records = analyze(config(keys, '"t"'), time, {"t": bed, "w": 50, "a": 250, "b": outlet})
    assert [alarm for alarm in records.raised() if alarm[0] == "sensor_fault"] == alarms
