"""What `check` calls on comes from the Monitor, and what it calls off does not."""

import math
import random

import numpy as np
import pytest

from edge import Block, Monitor
from edge.cli.check import promises
from edge.config_file import parse_config
from tests.rig.signals import Records

H, AREA, INSIDE, WALL = 400.0, 2.0, 6000.0, {"thickness": 0.004, "conductivity": 40}
# From steam tables: the bed, the coolant's keys, and the kJ that each kg takes up or gives off.
SERVICES = {
    "water": (300, {"pressure": 5e5, "inlet_temperature": 40, "outlet_temperature": 70}, 125.4),
    "steam": (800, {"pressure": 60e5, "inlet_temperature": 350, "outlet_temperature": 450}, 259),
    "evaporator": (600, {"pressure": 40e5, "inlet_temperature": 200}, 1947),
    "condensing": (90, {"pressure": 6e5}, 2086),
}
BOILING = {"evaporator": 250.4, "condensing": 158.8}
METERED = ("water", "steam")
# Each is for some services, and overrides keys of the coolant or the unit. None leaves one out.
SLIPS = {
    "none": (SERVICES, {}, {}),
    "water that boils": (["water"], {"pressure": 101325, "outlet_temperature": 99.8}, {}),
    "steam that condenses": (["steam"], {"pressure": 60e5, "outlet_temperature": 270}, {}),
    "laminar": (["water"], {"mass_flow": 0.001, "inside_coefficient": None}, {}),
    "supercritical": (BOILING, {"pressure": 250e5}, {}),
    "a bed that cannot boil it": (["evaporator"], {"pressure": 40e5}, {"temperature": 200}),
    "a bed that cannot condense it": (["condensing"], {"pressure": 6e5}, {"temperature": 170}),
    "one thermometer": (METERED, {"inlet_temperature": "x", "outlet_temperature": "x"}, {}),
    "one column": (METERED, {"inlet_temperature": "x", "outlet_temperature": "alias"}, {}),
    "the bed as outlet": (METERED, {"outlet_temperature": "t"}, {"temperature": "t"}),
    "no flow": (METERED, {"mass_flow": 0}, {}),
    "no steam": (BOILING, {"steam_flow": 0}, {}),
    "a film in kW": (SERVICES, {"inside_coefficient": 6}, {}),
    "dust": (SERVICES, {}, {"particles": {"preset": "quartz-sand", "diameter": 3e-5}}),
    "too little gas": (SERVICES, {}, {"velocity": 0.002, "pressure_drop": None}),
    "near Umf": (["condensing"], {}, {"velocity": 0.15, "temperature": 90}),
    "too much gas": (SERVICES, {}, {"velocity": 30}),
    "no particles": (SERVICES, {}, {"particles": None, "pressure_drop": None}),
    "no bed temperature": (SERVICES, {}, {"temperature": None, "pressure_drop": None}),
    "a riser without a model": (SERVICES, {}, {"kind": "riser", "pressure_drop": None}),
}
# A line of `check`, and the kind of record and the field that show it.
FIELDS = {
    "minimum fluidization velocity": ("unit", "umf"),
    "regime": ("unit", "regime"),
    "inventory in kg": ("unit", "inventory"),
    "defluidization alarm": ("unit", "fluidized"),
    "model h of bank": ("surface", "h_model"),
    "bank: creep life": ("station", "life_used"),
    "bank: time over the limit": ("station", "time_over_limit"),
    "bank: duty lost to a deposit": ("surface", "duty_lost"),
    "bank: measured h": ("station", "h"),
    "bank: fouling alarm": ("station", "fouling_resistance"),
    "bank: hot_spot alarm": ("surface", "wall_margin"),
}


def drawn(slip, seed):
    """A config in which each value is a constant or a channel, and healthy values for those."""
    draw, (services, in_coolant, in_unit) = random.Random(f"{slip} {seed}"), SLIPS[slip]
    service = draw.choice(sorted(services))
    bed, state, kilojoules = SERVICES[service]
    ends = [BOILING.get(service) or state[f"{x}_temperature"] for x in ("inlet", "outlet")]
    first, last = (abs(bed - x) for x in ends)
    apart = first if first == last else (first - last) / math.log(first / last)
    overall = 1 / (1 / H + 0.02 * math.log(40 / 32) / 40 + 40 / 32 / INSIDE)
    flow = {
        "steam_flow" if service in BOILING else "mass_flow": overall
        * AREA
        * apart
        / 1e3
        / kilojoules
    }
    values = {"x": ends[0], "t": bed, "dp": 8000, "q": H * 40, "face": bed - 40, "metal": ends[1]}

    def some_as_channels(table):
        values.update(table)
        return {key: draw.choice([key, value]) for key, value in table.items()}

    def given(table):
        return {key: value for key, value in table.items() if value is not None}

    coolant = some_as_channels(state | flow) | {"area": AREA, "condensing": service == "condensing"}
    coolant["fluid"] = "steam" if service == "steam" else "water"
    coolant["inside_coefficient"] = draw.choice([INSIDE, None])
    gauge = {"angle": 90, "flux_sensor": {"flux": "q", "surface_temperature": "face"}}
    stations = draw.choice(
        [{}, {}, {"a": {"wall_temperature": "metal"}}, {"a": gauge, "bare": {"angle": 0}}]
    )
    if "temperature" in in_unit:
        values["face"] = values.get(in_unit["temperature"], in_unit["temperature"] or bed) - 40
    bank = {"diameter": 0.04, "wall": WALL, "wall_limit": 900, "creep": {"temperature": 500}}
    bank |= {"coolant": given(coolant | in_coolant), "stations": stations}
    unit = {"kind": "bubbling", "area": 4, "pressure_drop": draw.choice(["dp", None])}
    unit |= some_as_channels({"temperature": bed, "velocity": 0.5})
    unit |= {"particles": {"preset": "quartz-sand", "diameter": 4e-4}, "surfaces": {"bank": bank}}
    top = {"analysis": {"step": 30, "baseline": 300}, "channels": {"alias": {"column": "x"}}}
    return parse_config({"units": {"bed": given(unit | in_unit)}, **top}), values


def kept_promises(slip, seed):
    config, values = drawn(slip, seed)
    time, monitor = np.arange(0, 900, 15.0), Monitor(config)
    flicker = 1 + 1e-4 * np.cos(2.1 * time)
    block = Block.of(time, {name: values[name] * flicker for name in config.columns})
    records = Records(monitor.feed(block) + monitor.finish())
    said = {what.split(" (")[0]: need is None for what, need in promises(config, "bed")}
    came = {
        what: any(record[field] is not None for record in records.of(kind))
        for what, (kind, field) in FIELDS.items()
    }
    bare = records.of("station", station="bare")
    came["wall temperatures around bank"] = any(x["wall_temperature"] for x in bare)
    never = [x["alarm"] for x in monitor.unjudged() if x["seconds"] is None]
    # An alarm that a bed at rest explains away is not judged either.
    is_at_rest = records.last("unit")["fluidized"] is False
    came["bank: model_deviation alarm"] = "model_deviation" not in never and not is_at_rest
    printed = said.keys() & came.keys()
    assert len(printed) >= 11
    return {what: said[what] for what in printed}, {what: came[what] for what in printed}


@pytest.mark.parametrize("slip", SLIPS)
def test_check_says_on_for_exactly_what_comes(slip):
    for seed in range(6 if slip == "none" else 2):
        said, came = kept_promises(slip, seed)
        assert said == came, seed
        assert slip == "none" or not all(came.values())
        if slip == "none":
            assert came["bank: fouling alarm"] and came["bank: model_deviation alarm"]


def lines_of(coolant, temperature="t", **surface):
    coolant = {"area": 2, "inside_coefficient": 6000} | coolant
    bank = {"diameter": 0.04, "coolant": coolant, **surface}
    unit = {"kind": "bubbling", "temperature": temperature, "surfaces": {"bank": bank}}
    return dict(promises(parse_config({"units": {"bed": unit}}), "bed"))


ENDS = {"inlet_temperature": "in", "outlet_temperature": "out"}
STEAM = {"steam_flow": "w", "inlet_temperature": 100}


@pytest.mark.parametrize(
    ("coolant", "bed", "why"),
    [
        (ENDS | {"mass_flow": 0}, "t", "the coolant is not flowing"),
        (ENDS | {"mass_flow": "w", "outlet_temperature": "in"}, "t", "changes too little"),
        (ENDS | {"mass_flow": "w"}, "out", "leaves at the bed's temperature"),
        (ENDS | {"mass_flow": "w", "inside_coefficient": 6}, "t", "nearly all the resistance"),
        (STEAM | {"pressure": "250 bar"}, "t", "above 220.6 bar"),
        (STEAM | {"pressure": "6 bar"}, 90, "set condensing = true"),
    ],
)
def test_it_names_the_cause_that_holds_for_every_reading(coolant, bed, why):
    assert why in lines_of(coolant, bed)["bank: measured h"]


def test_an_h_that_needs_a_narrow_range_of_readings_is_on():
    """With h = 400 W/m²K and a bed 500 K hotter, 50 kg/s of water warms by under 2 K."""
    assert lines_of(ENDS | {"mass_flow": 50})["bank: measured h"] is None


def test_a_gauge_that_cannot_work_is_named_beside_one_that_can():
    heater = {"type": "power", "power": "p", "area": 1e-3, "surface_temperature": 62}
    lines = lines_of(ENDS | {"mass_flow": "w"}, 60, stations={"top": {"heater": heater}})
    assert lines["bank: measured h"] is None
    assert "not 5 K above the bed" in lines["h of bank at top"]
