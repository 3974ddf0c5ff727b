"""Circuits that are shut on purpose, and tubes that heat the bed."""

import json

import numpy as np
import pytest
from pytest import approx

from edge.config_file import parse_config
from edge.errors import InputError
from tests.rig.bank import DAY, HOUR, MINUTE, TUBES
from tests.rig.plant import config_of, last, steady
from tests.rig.signals import Records, assert_same_to_rounding
from tests.rig.steam import VALVES, Coils, coils_table

ONSET, REACTOR, DRYER = 12 * HOUR, 450, 100
BOTH = pytest.mark.parametrize("bed", [REACTOR, DRYER])


def values(records, field, start=HOUR, **keys):
    return np.array([x[field] for x in records.of("surface", **keys) if x["time"] > start], float)


@BOTH
@pytest.mark.parametrize("seed", range(4))
def test_any_switching_raises_nothing_and_moves_neither_h_nor_the_deposit(bed, seed):
    random = np.random.default_rng(seed)
    signals = Coils(1.5 * DAY, random.choice([60, 300]), bed, seed).set("v5", 0, 0, DAY)
    for valve in random.choice(VALVES, 4):
        start = random.uniform(2, 30) * HOUR
        signals.set(valve, 0, start, start + random.uniform(0.5, 8) * HOUR)
    records = signals.exchange().run(coils_table(bed == DRYER))
    assert not records.of("alarm")
    h = values(records, "h")
    assert np.mean(np.isnan(h)) < 0.1
    assert np.nanmax(np.abs(h / 300 - 1)) < 0.04
    assert np.nanmax(np.abs(values(records, "fouling_resistance"))) < 0.03 / 300


@BOTH
@pytest.mark.parametrize("rows", [-1, 1])
def test_valve_signals_that_come_a_row_early_or_late_raise_nothing(bed, rows):
    signals = Coils(4 * DAY, 900, bed).set("v5", 0, 0, 50 * HOUR)
    signals["v1"] = 1.0 * (signals.time % DAY < 16 * HOUR)
    signals.exchange().update({valve: np.roll(signals[valve], rows) for valve in VALVES})
    records = signals.run(coils_table(bed == DRYER))
    assert not records.of("alarm")
    assert np.nanmax(np.abs(values(records, "fouling_resistance"))) < 0.04 / 300


@BOTH
@pytest.mark.parametrize("hours", [0, 4])
def test_a_spare_that_is_blocked_soon_after_it_is_first_opened_is_a_deviation(bed, hours):
    signals, blocked_at = Coils(2 * DAY, 300, bed).set("v5", 0, 0, DAY), DAY + hours * HOUR
    records = signals.exchange({"t5": signals.time >= blocked_at}).run(coils_table(bed == DRYER))
    assert records.raised() == [("tube_deviation", "tube5")]
    assert records.events()[0]["time"] <= blocked_at + HOUR


@pytest.mark.parametrize(("meter", "zero"), [("steam", 0.0), ("p", 101325.0)])
def test_a_heating_steams_meter_that_reads_zero_beside_hot_walls_is_faulty(meter, zero):
    signals, config = Coils(DAY, 300, 80), coils_table(True)
    config["units"]["bed"]["surfaces"]["bank"]["coolant"]["pressure"] = "p"
    signals["p"] = np.random.default_rng(0).normal(1e6, 1000, len(signals.time))
    records = signals.set(meter, zero, ONSET).run(config)
    assert records.raised() == [("sensor_fault", meter)]
    assert np.isnan(values(records, "h", ONSET + 10 * MINUTE)).all()


def test_the_records_say_what_is_shut():
    records = Coils(3 * HOUR, 60, REACTOR).set("v2", 0, HOUR).exchange().run(coils_table(False))
    shut, other = (records.last("station", station=x) for x in ("tube2", "tube3"))
    assert (shut["in_service"], shut["wall_deviation"], shut["reason"]) == (
        False,
        None,
        "it is shut",
    )
    assert shut["wall_margin"] == approx(600 - shut["wall_temperature"])
    assert other["in_service"] is records.last("surface")["in_service"] is True
    assert records.last("surface")["wall_spread"] < 3


@pytest.mark.parametrize("whole", [False, True])
def test_a_shut_tube_is_still_guarded_and_its_lost_flow_is_no_coolant_loss(whole):
    signals = Coils(DAY, 60, 700).set(VALVES if whole else "v2", 0, ONSET, 20 * HOUR).exchange()
    signals.set("steam", 0, ONSET, 20 * HOUR + 5 * MINUTE) if whole else None
    records = signals.run(coils_table(False))
    (alarm,) = records.events()
    assert (alarm["alarm"], alarm["time"]) == ("hot_spot", approx(ONSET, abs=5 * MINUTE))
    assert alarm["action"].startswith("It is shut")
    assert records.at(18 * HOUR, "surface")["in_service"] is not whole


@pytest.mark.parametrize(("bed", "expected"), [(700, ["hot_spot"]), (REACTOR, [])])
def test_a_shut_surface_without_thermocouples_is_as_hot_as_the_bed(bed, expected):
    signals = Coils(DAY, 60, bed).set(VALVES, 0, ONSET).exchange()
    records = signals.run(coils_table(False, stations={}, in_service="v1"))
    assert [x["alarm"] for x in records.events()] == expected
    assert records.last("surface")["wall_temperature"] == approx(signals.bed[-1], abs=2)


@pytest.mark.parametrize(("opened", "expected"), [(True, True), (False, False)])
def test_a_surface_that_is_opened_and_gets_no_flow_has_lost_its_coolant(opened, expected):
    signals = Coils(DAY, 60, 700)
    signals["main"] = 1.0 * ((signals.time < ONSET) | (signals.time > 14 * HOUR) & opened)
    signals.exchange(dict.fromkeys(TUBES, signals.time >= ONSET))
    events = signals.run(coils_table(False, in_service="main")).events()
    times = [x["time"] for x in events if x["alarm"] == "coolant_loss"]
    assert times == [approx(14.25 * HOUR, abs=3 * MINUTE)] * expected


def test_a_valve_that_is_not_heard_leaves_h_unknown_and_the_coolant_watched():
    signals = Coils(DAY, 60, 700)
    signals.exchange(dict.fromkeys(TUBES, signals.time > 20 * HOUR)).set("v2", np.nan, ONSET)
    records = signals.run(coils_table(False))
    assert "v2" in records.at(14 * HOUR, "surface")["reason"]
    assert records.at(14 * HOUR, "surface")["h"] is None
    assert {x for x, _ in records.raised()} == {"sensor_fault", "coolant_loss", "hot_spot"}


@pytest.mark.parametrize(
    ("bed", "way", "advice"), [(REACTOR, "hotter", "blocked"), (DRYER, "colder", "condensate")]
)
def test_a_starved_tube_beside_a_spare_is_a_deviation_and_no_deposit(bed, way, advice):
    signals = Coils(2 * DAY, 120, bed).set("v5", 0, 0)
    starved = (signals.time > ONSET) & (signals.time < 30 * HOUR)
    records = signals.exchange({"t2": starved}).run(coils_table(bed == DRYER))
    assert records.raised() == [("tube_deviation", "tube2")]
    (alarm,) = records.events()
    assert way in alarm["message"]
    assert advice in alarm["action"]
    assert not records.events("cleaned")


@pytest.mark.parametrize("tubes", [TUBES, TUBES[:3]])
def test_a_surface_that_floods_for_the_most_part_has_one_alarm(tubes):
    signals = Coils(DAY, 120, DRYER)
    flooded = dict.fromkeys(tubes, 0.8 * (signals.time > ONSET))
    records = signals.exchange(flooded).run(coils_table(True))
    assert records.raised() == [("tube_deviation", None)]
    assert records.events()[0]["time"] < ONSET + HOUR


def test_a_heating_surface_fouls_and_has_no_coolant_to_lose():
    signals = Coils(6 * DAY, 600, DRYER)
    left = 1 - 0.2 * signals.ramp(DAY, 4 * DAY)
    signals.exchange(dict.fromkeys(TUBES, signals.time > 5.9 * DAY), left)
    config = coils_table(True, wall_limit=None) | {"diagnosis": {"far_hotter": 0}}
    fouling, *others = signals.run(config).events()
    assert fouling["message"].startswith("A deposit on bank has cost")
    assert 0.85 < np.interp(fouling["time"], signals.time, left) < 0.94
    assert [x["alarm"] for x in others] == ["tube_deviation"]


def test_an_overheated_heating_wall_asks_for_less_steam_pressure():
    (alarm,) = Coils(HOUR, 60, DRYER).run(coils_table(True, wall_limit=170)).events()
    assert alarm["action"].startswith("Lower the steam's pressure")


@BOTH
@pytest.mark.parametrize("minutes", [-5, 5, 245])
def test_a_restart_and_other_blocks_around_a_switch_change_nothing(bed, minutes):
    signals = Coils(DAY, 300, bed).set("v1", 0, ONSET, 16 * HOUR).exchange()
    config, at = coils_table(bed == DRYER), ONSET + minutes * MINUTE
    whole, first = signals.run(config), signals.monitor(config)
    before = first.feed(signals.block(0, at - 600)) + first.feed(signals.block(at - 600, at + 1))
    assert_same_to_rounding(before, whole[: len(before)])
    second = signals.monitor(config, json.loads(json.dumps(first.state(), allow_nan=False)))
    after = Records(second.feed(signals.block(at)) + second.finish())
    assert not after.of("alarm")
    assert np.nanmax(np.abs(values(after, "h") / 300 - 1)) < 0.04


def test_the_water_of_a_shut_circuit_goes_through_the_others():
    def h(circuits, area, station=""):
        config = config_of(
            f"""kind = "bubbling"
            temperature = 400
            [units.bed.surfaces.tube]
            diameter = 0.03
            wall = {{ thickness = 0.003, conductivity = 45 }}
            {station}
            [units.bed.surfaces.tube.coolant]
            mass_flow = "w"
            inlet_temperature = 30
            outlet_temperature = 60
            circuits = {circuits}
            area = {area}"""
        )
        return last(steady(config, w=1, v=0), "surface")["h"]

    assert h(4, 1.6, 'stations.a.in_service = "v"') == approx(h(3, 1.2))


def test_a_shut_station_with_its_own_coolant_leaves_the_others_to_give_the_surfaces_h():
    signals, config = Coils(3 * HOUR, 60, REACTOR), coils_table(False)
    surface = config["units"]["bed"]["surfaces"]["bank"]
    coolant = surface.pop("coolant")
    surface["stations"]["tube1"]["coolant"] = coolant
    surface["stations"]["tube2"]["coolant"] = coolant | {"steam_flow": "other"}
    signals["other"] = signals["steam"] * (signals.time < 2 * HOUR)
    records = signals.set("v2", 0, 2 * HOUR).run(config)
    assert not records.of("alarm")
    assert records.last("surface")["h"] == approx(300, rel=0.02)
    assert records.last("surface")["fouling_resistance"] == approx(0, abs=1e-4)


def test_more_valves_than_circuits_are_refused():
    config = coils_table(False)
    config["units"]["bed"]["surfaces"]["bank"]["coolant"]["circuits"] = 4
    with pytest.raises(InputError, match="circuits: must be at least 5"):
        parse_config(config)
