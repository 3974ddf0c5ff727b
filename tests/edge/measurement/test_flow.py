import math

import pytest
from pytest import approx

from tests.rig.plant import point_of

HOT = 'kind = "bubbling"\ntemperature = 850\npressure = "2 bar"\narea = 2\n'
DENSITY = 2e5 / (287.05 * 1123.15)
FLUE_GAS = f"""fluid.density = {DENSITY}
fluid.viscosity = 4.6e-5
fluid.conductivity = 0.07
fluid.heat_capacity = 1160
"""
ORIFICE = """[units.bed.orifice]
pressure_drop = %g
diameter = 0.1
pipe_diameter = 0.2
temperature = 20
pressure = 2.5e5"""


def velocity(keys):
    return point_of(keys).conditions.velocity


@pytest.mark.parametrize(
    ("meter", "expected"),
    [
        ('mass_flow = "3600 kg/h"', 1 / DENSITY / 2),
        ('normal_flow = "3600 m3/h"', 1123.15 / 273.15 * 1.01325 / 2 / 2),
        ("normal_flow = 1\nnormal_temperature = 20", 1123.15 / 293.15 * 1.01325 / 2 / 2),
        ("volume_flow = 3", 1.5),
    ],
)
def test_a_meter_is_corrected_to_bed_conditions(meter, expected):
    assert velocity(HOT + meter) == approx(expected, rel=0.002)


@pytest.mark.parametrize("fluid", ["", FLUE_GAS])
def test_an_orifice_meters_at_the_lines_state_and_not_the_beds(fluid):
    upstream, expansion = 2.5e5 / (287.05 * 293.15), 1 - 0.4319 * 5000 / (1.4 * 2.5e5)
    mass = 0.61 * expansion * math.pi / 400 * math.sqrt(2 * upstream * 5000 / (1 - 0.5**4))
    assert velocity(HOT + fluid + ORIFICE % 5000) == approx(mass / DENSITY / 2, rel=0.002)


def test_an_orifice_at_rest_reads_no_flow_and_one_near_choking_reads_nothing():
    assert velocity(HOT + ORIFICE % -3) == 0
    assert math.isnan(velocity(HOT + ORIFICE % 1e5))


def test_a_liquid_does_not_expand_in_an_orifice():
    found = velocity('kind = "liquid"\ntemperature = 20\narea = 1\n' + ORIFICE % 1e5)
    assert found == approx(0.61 * math.pi / 400 * math.sqrt(2e5 / 998.3 / (1 - 0.5**4)), rel=0.002)


def test_a_flow_of_solids_becomes_a_flux_or_a_velocity():
    riser = point_of('kind = "riser"\ndiameter = 0.1\nsolids_flow = 0.5')
    moving = point_of(
        'kind = "moving"\narea = 0.1\nsolids_flow = 1.404\nparticles.preset = "silica-sand"'
    )
    assert riser.fields["solids_flux"] == approx(0.5 / (math.pi / 400))
    assert moving.fields["solids_velocity"] == approx(0.01)
