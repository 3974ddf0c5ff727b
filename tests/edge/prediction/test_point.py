import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from edge.config.plant.catalogue import MODELS as CATALOGUE
from edge.config.quantities import Channel
from edge.config_file import load_config
from edge.errors import InputError
from edge.measurement.bed import BedState
from edge.measurement.conditions import read_conditions
from edge.measurement.inputs import finite
from edge.prediction import OperatingPoint, capabilities
from edge.prediction.choice import choose_model
from edge.prediction.requirements import MODELS
from edge.prediction.wall import wall_profile
from edge.records import SURFACE, UNIT
from edge.web.curve import operating_curve
from tests.rig.plant import AIR, EXAMPLES, KINDS, config_of, point_of

UNITS = [unit for kind in KINDS for unit in load_config(EXAMPLES / f"{kind}.toml").units.values()]
PROBED = 'stations.side.capacitance = { probes = ["c"], packed = 4, void = 1 }'


def sand_bed(velocity=0.92, temperature=45, tube="", particles="umf = 0.46"):
    return point_of(
        f"""kind = "bubbling"
        temperature = {temperature}
        velocity = {velocity}
        particles = {{ preset = "quartz-sand", {particles} }}
        [units.bed.surfaces.tube]
        diameter = 0.0508
        {tube}"""
    )


def riser(flux=80, wall="", velocity=6):
    return point_of(
        f"""kind = "riser"
        fluid = {AIR}
        diameter = 0.05
        velocity = {velocity}
        solids_flux = {flux}
        particles.preset = "riser-sand"
        surfaces.wall = {{ shape = "wall", length = 0.1 {wall} }}"""
    )


def test_every_model_that_a_config_can_name_exists():
    assert {name for names in CATALOGUE.values() for name in names} == set(MODELS)


def test_the_parts_add_up_to_h_with_real_air():
    fields = sand_bed().surface("tube").fields
    parts = [fields[f"h_{part}_model"] for part in ("particle", "fluid", "bubble", "radiation")]
    assert sum(parts) == approx(fields["h_model"]) == approx(137.9, rel=0.01)


@pytest.mark.parametrize(
    ("velocity", "regime", "in_range", "answers"),
    [
        (0, "packed", False, False),
        (0.3, "packed", False, False),
        (0.5, "bubbling", True, True),
        (4, "turbulent", False, True),
        (9, "entrained", False, True),
    ],
)
def test_from_no_flow_to_blown_out(velocity, regime, in_range, answers):
    point = sand_bed(velocity)
    found = point.surface("tube")
    assert (point.fields["regime"], found.in_range, found.h is not None) == (
        regime,
        in_range,
        answers,
    )
    assert bool(found.range_reason) is not in_range


def test_a_hot_bed_has_a_model_in_range_with_radiation():
    found = sand_bed(temperature=850).surface("tube", wall_temperature=723.15)
    assert found.details["h_radiation_model"] == approx(131, rel=0.01)
    assert (found.model, found.in_range) == ("molerus-wirth", True)
    assert "surface_temperature" in sand_bed(temperature=850).surface("tube").range_reason
    packet = sand_bed(temperature=850).surface("tube", 723.15, "packet")
    assert packet.range_reason == "bed temperature 850 °C is above 100 °C"


@pytest.mark.parametrize(("model", "h"), [("molerus-wirth", 470.4), ("thanheiser", 422.1)])
def test_the_hot_check_values_are_reached_by_their_keys(model, h):
    found = point_of(
        f"""kind = "bubbling"
        fluid = "flue-gas"
        temperature = 850
        velocity = 1.3
        surfaces.tube = {{ diameter = 0.0445, horizontal_pitch = 0.13, model = "{model}" }}
        [units.bed.particles]
        preset = "quartz-sand"
        density = 2600
        heat_capacity = 1200
        voidage = 0.45
        umf = 0.21"""
    ).surface("tube")
    assert found.h - found.details["h_radiation_model"] == approx(h, rel=0.005)


@pytest.mark.parametrize(
    ("keys", "cold", "hot"),
    [
        ("umf = 0.4", 791, 1169),  # JANAF has 70.1 J/mol·K for quartz at 1100 K.
        ("heat_capacity = 791", 791, 791),
        ("heat_capacities = { temperatures = [50, 1050], values = [800, 1300] }", 800, 1200),
    ],
)
def test_a_heat_capacity_follows_the_temperature_unless_one_value_is_written(keys, cold, hot):
    for temperature, capacity in ((20, cold), (850, hot)):
        fixed = "umf = 0.4, " * ("umf" in keys) + f"heat_capacity = {capacity}"
        h, expected = (sand_bed(0.92, temperature, "", x).surface("tube").h for x in (keys, fixed))
        assert h == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "model", "because"),
    [
        ({}, "packet", "0.8 mm or more"),
        ({"temperature": '"212 degF"', "size": '"800 um"'}, "packet", "0.8 mm or more"),
        ({"size": 0.79e-3}, "molerus-wirth", "finer than 0.8 mm"),
        ({"temperature": 101}, "molerus-wirth", "the bed is above 100 °C"),
        ({"temperature": '"t_bed"'}, "molerus-wirth", "temperature is measured"),
        ({"size": 2e-4, "temperature": 850, "more": PROBED}, "packet", "measures the contact"),
        ({"more": 'model = "thanheiser"'}, "thanheiser", "the config names it"),
    ],
)
def test_the_config_decides_a_tubes_model(keys, model, because):
    unit = """kind = "bubbling"
        temperature = {temperature}
        particles = {{ preset = "quartz-sand", diameter = {size} }}
        [units.bed.surfaces.tube]
        diameter = 0.05
        {more}""".format(**{"temperature": 45, "size": 0.8e-3, "more": ""} | keys)
    chosen = choose_model(config_of(unit).units["bed"], "tube")
    assert chosen.model == model
    assert because in chosen.reason


@pytest.mark.parametrize("model", [None, "packet", "molerus-wirth", "thanheiser"])
def test_the_design_curve_rises_from_h_at_minimum_fluidization(model):
    named = f'model = "{model}"' if model else ""
    config = config_of(
        f"""kind = "bubbling"
        temperature = 45
        particles = {{ preset = "quartz-sand", umf = 0.46 }}
        velocity = "u"
        [units.bed.surfaces.tube]
        diameter = 0.0508
        {named}"""
    )
    latest = [{"kind": "unit", "unit": "bed", "velocity": 1.1}]
    curve = operating_curve(config, latest, "bed", "tube")
    points = zip(curve["velocity"], curve["h_model"], strict=True)
    velocity, h = np.array([point for point in points if point[1]]).T
    assert (velocity[0], h[0]) == approx((0.46, 70.6), rel=0.01)
    assert h[0] < h[1] < h[2] < h[3]


def test_a_surface_that_names_the_packet_model_gets_its_published_equations_near_umf():
    assert sand_bed(0.46).surface("tube").h == approx(70.6, rel=0.01)
    # 1/(Rc + Re) + h_mf, with the solids in contact all the time.
    published = 1 / (0.8e-3 / 6 / 0.0277 + 0.5 * (math.pi / (0.1978 * 1458 * 791)) ** 0.5) + 70.6
    assert sand_bed(0.46, tube='model = "packet"').surface("tube").h == approx(published, rel=0.01)


def test_flue_gas_is_a_preset_or_a_composition():
    def gas(fluid):
        return point_of(f'kind = "bubbling"\ntemperature = 850\nfluid = {fluid}').conditions.fluid

    assert gas('"flue-gas"').density == approx(0.3048, rel=1e-3)
    in_percent = gas("{ N2 = 64, CO2 = 12, H2O = 20, O2 = 4 }")
    assert vars(in_percent) == approx(vars(gas('"flue-gas"')))
    for fluid, complaint in [
        ("{ N2 = 0.64, CO2 = 0.12 }", "add up to 0.76"),
        ("{ N2 = 0.9, He = 0.1 }", "He: unknown key"),
        ("{ n2 = 1 }", 'Did you mean "N2"'),
    ]:
        with pytest.raises(InputError, match=complaint):
            gas(fluid)


def test_h_has_no_step_as_a_bed_warms_into_radiation():
    h = [sand_bed(temperature=t).local("tube", 90, 0.6, 0.4, 373.15) for t in range(380, 640, 10)]
    assert np.abs(np.diff(np.log(h))).max() < 0.02


def test_the_local_model_has_no_step_where_the_design_model_has():
    keys = {"tube": 'model = "packet"', "particles": "diameter = 0.002, umf = 1"}
    below, above = (sand_bed(u, **keys) for u in (1.199, 1.201))
    assert above.surface("tube").h > 1.03 * below.surface("tube").h
    assert above.local("tube", None, None, None, None) == approx(below.surface("tube").h, rel=2e-3)


def test_a_umf_measured_cold_falls_in_a_hot_bed_as_the_viscosity_rises():
    fine = "diameter = 1e-4, umf = 0.01"
    assert sand_bed(temperature=850, particles=fine).conditions.umf == 0.01
    followed = sand_bed(temperature=850, particles=f"{fine}, umf_temperature = 20").conditions.umf
    assert followed == approx(0.01 * 1.82e-5 / 4.67e-5, rel=0.02)


def test_a_surface_chooses_its_model():
    found = sand_bed(tube='model = "Zabrodsky"').surface("tube")
    assert found.model == "zabrodsky"
    assert found.h == approx(35.8 * 2700**0.2 * 0.0277**0.6 * 0.8e-3**-0.36, rel=0.01)


def test_a_model_names_the_keys_that_it_lacks():
    unit = 'kind = "bubbling"\nsurfaces.tube = { diameter = 0.02 }'
    found = point_of(unit).surface("tube")
    assert (found.h, found.in_range) == (None, None)
    assert found.reason == "the model needs particles, temperature, velocity"
    wanted = dict(capabilities(config_of(unit).units["bed"]))
    chosen = "(molerus-wirth), chosen because the particles are not known to be coarse"
    assert wanted[f"model h of tube {chosen}"] == "particles, temperature, velocity"


def test_a_dense_riser_is_flagged_until_it_has_its_own_constants():
    assert "solids flux 500" in riser(500).surface("wall").range_reason
    own = riser(500, ", a = 4, b = 0.07").surface("wall")
    assert own.in_range is True
    assert own.h == approx(41.3 * 79.28**2 / (1 + 4 * 78.28 + 0.07 * 78.28**2), rel=0.01)


@pytest.mark.parametrize("model", ["golriz-grace-fit", "surface-renewal"])
def test_a_fit_to_the_small_riser_is_flagged_beyond_the_flows_that_it_ran_at(model):
    assert riser(400).surface("wall", model=model).in_range is True
    assert "solids flux 900" in riser(900).surface("wall", model=model).range_reason
    assert "Reynolds number" in riser(velocity=0.6).surface("wall", model=model).range_reason


def test_surface_renewal_has_no_answer_without_solids():
    found = riser(0, ", emulsion_time = 0.2").surface("wall", model="surface-renewal")
    assert (found.h, found.in_range) == (None, False)
    assert "no solids" in found.reason


def test_a_riser_that_lifts_nothing_out_has_the_voidage_of_a_bottom_bed():
    fields = riser(0, velocity=0.25).fields
    assert (fields["regime"], fields["voidage_model"]) == ("turbulent", approx(1.25 / 2.25))


@pytest.mark.parametrize("model", ["ziegler", "genetti-knudsen"])
def test_a_single_particle_model_is_flagged_while_its_contact_time_is_a_guess(model):
    assert "emulsion_time" in sand_bed().surface("tube", model=model).range_reason
    assert sand_bed(tube="emulsion_time = 0.4").surface("tube", model=model).in_range is True


@pytest.mark.parametrize("model", ["golriz-grace", "golriz-grace-fit", "surface-renewal"])
@pytest.mark.parametrize("border", [10, 100, 150])
def test_a_risers_models_have_no_step_between_regimes(model, border):
    below, above = (riser(border + side).surface("wall", model=model).h for side in (-0.01, 0.01))
    assert above == approx(below, rel=0.005)


def test_a_dead_tap_is_not_taken_for_a_change_of_h():
    unit = config_of(
        """kind = "bubbling"
        temperature = 45
        velocity = 0.92
        particles.preset = "quartz-sand"
        taps = { a = { pressure = "a", height = 0.1 }, b = { pressure = "b", height = 0.3 } }
        surfaces.tube = { diameter = 0.05, model = "andeen-glicksman" }"""
    ).units["bed"]

    def local(voidage):
        point = OperatingPoint(unit, read_conditions(unit, lambda x: x), BedState(fields=voidage))
        return finite(point.local("tube", None, None, None, None))

    assert local({"voidage": 0.5}) == approx(2 * local({"voidage": 0.75}))
    assert local({"voidage": None}) is None


def wall_of(point, surface, *at):
    return wall_profile(point.unit.surfaces[surface], point.conditions.duties[surface], *at)


@pytest.mark.parametrize(
    ("drive", "bed", "expected", "cooled"),
    [
        ("wall.heat_flux = 20e3", 0, [99.4, 91.5, 106.8], False),
        (
            "coolant = { temperature = 450, inside_coefficient = 3000 }",
            850,
            [475.7, 485.8, 470],
            True,
        ),
    ],
)
def test_the_wall_model_is_reached_by_its_keys(drive, bed, expected, cooled):
    point = sand_bed(tube=f"wall.thickness = 0.004\nwall.conductivity = 30\n{drive}")
    wall = wall_of(point, "tube", [0, 45, 90, 135, 180], [150, 220, 260, 240, 80], bed + 273.15)
    assert np.interp([0, 90, 180], wall.angles, wall.temperatures) - 273.15 == approx(
        expected, abs=0.15
    )
    assert (wall.cooled, wall.angles[-1]) == (cooled, 180)
    assert wall_of(sand_bed(), "tube", [0], [150], 300) is None


@pytest.mark.filterwarnings("error")
@settings(max_examples=250, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(UNITS), st.data())
def test_no_readings_make_a_model_raise_or_give_a_negative_h(unit, data):
    readings = {}
    for channel in unit.channels_named():
        quantity = channel.quantity
        low, high = max(quantity.low, -1e12), min(quantity.high, 1e12)
        likely = st.floats(1, 900) if quantity.zero else st.floats(-8, 1).map(lambda x: 10**x)
        reading = data.draw(st.one_of(likely, likely, st.floats(low, high), st.none()))
        readings[channel.name] = None if reading is None else reading + quantity.zero
    conditions = read_conditions(unit, lambda x: readings[x.name] if isinstance(x, Channel) else x)
    point = OperatingPoint(unit, conditions)
    json.dumps(UNIT.record(0, reason=point.reason, **point.fields), allow_nan=False)
    for surface in unit.surfaces:
        for model in unit.models_of(surface):
            found = point.surface(surface, data.draw(st.none() | st.floats(74, 2273)), model)
            json.dumps(SURFACE.record(0, **found.fields), allow_nan=False)
            assert found.reason if found.h is None else 0 < found.h < math.inf
        local = point.local(surface, 90, 0.5, 0.0, None)
        assert math.isnan(local) or local > 0
        wall_of(point, surface, [0, 180], [100, 200], 400)
