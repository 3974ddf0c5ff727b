"""`[diagnosis]` for one unit or one surface. The plants are simulated."""

import copy
import json
from collections import defaultdict
from functools import cache

import pytest

from edge import InputError, Monitor
from edge.config_file import parse_config
from edge.simulator import Rig, Scenario
from edge.simulator.plant import Plant, PlantScenario
from tests.rig.bank import COOLANT, HOUR, Signals, events, table
from tests.rig.signals import assert_same_to_rounding

DEFAULTS = dict(parse_config({}).diagnosis)
OF_A_SURFACE = {
    *("film_drift", "tube_departure", "coolant_share", "far_hotter", "wall_deadband"),
    *("model_error", "stagnant_contact", "fouling_loss"),
}


@cache
def runs():
    """Configs and their data. Between them, they have every diagnosis."""
    rig = Rig(Scenario(1, 20, extended=True))
    found = [
        (rig.config_table() | {"analysis": {"baseline": 60, "window": 30}}, rig.block(260), 0.05)
    ]
    for design in ("boiler", "riser", "evaporator", "dryer"):
        plant = Plant(PlantScenario(design, 1, 600))
        found.append((plant.config_table(), plant.run(8 * HOUR)[0], 600))
    unlimited = table({"wall_limit": None, "coolant": COOLANT})
    return [*found, (unlimited, Signals(8 * HOUR, 600).block(), 600)]


def placed(config, whole=None, unit=None, surface=None):
    config = copy.deepcopy(config) | {"diagnosis": whole or {}}
    for each in config["units"].values():
        each["diagnosis"] = unit or {}
        for own in each["surfaces"].values():
            own["diagnosis"] = surface or {}
    return config


@pytest.mark.parametrize("turn", range(3))
def test_every_reader_of_every_key_gets_that_of_the_nearest_table(turn, monkeypatch):
    """In each turn, a key is given down to another level."""
    tables, expected, read = [{}, {}, {}], {}, defaultdict(set)
    for number, (key, default) in enumerate(DEFAULTS.items()):
        nearest = min((number + turn) % 3, 2 if key in OF_A_SURFACE else 1)
        for level in range(nearest + 1):
            tables[level][key] = default * (0.8 + level / 10)
        expected[key] = {tables[nearest][key]}

    def spy(self, name):
        value = object.__getattribute__(self, name)
        if name in DEFAULTS:
            read[name].add(value)
        return value

    configs = [parse_config(placed(x, *tables)).following_rows(y) for x, _, y in runs()]
    monkeypatch.setattr(type(configs[0].diagnosis), "__getattribute__", spy)
    for config, (_, block, _) in zip(configs, runs(), strict=True):
        Monitor(config).skim(block)
    assert read == expected


@pytest.mark.parametrize("key", sorted(DEFAULTS.keys() - OF_A_SURFACE))
def test_a_key_of_a_whole_unit_is_refused_on_a_surface(key):
    with pytest.raises(InputError, match=rf"bank\.diagnosis\.{key}: holds for a whole unit"):
        parse_config(placed(table(), surface={key: DEFAULTS[key]}))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"fouling_los": 0.2}, r'\.fouling_los: unknown key. Did you mean "fouling_loss"'),
        ({"fouling_loss": 20}, r"\.fouling_loss: 20 is not possible"),
        ({"tube_departure": "3 bar"}, r'\.tube_departure: "bar" has the wrong dimension'),
        (5, ": needs a table of keys"),
    ],
)
def test_a_mistake_is_named_where_it_was_made(given, words):
    with pytest.raises(InputError, match=rf"units\.bed\.diagnosis{words}"):
        parse_config(placed(table(), unit=given))


def two_banks(first, second):
    """Both read the same tubes."""
    config = table()
    bank = config["units"]["bed"]["surfaces"]["bank"]
    surfaces = {"a": bank | {"diagnosis": first}, "b": bank | {"diagnosis": second}}
    config["units"]["bed"] |= {"surfaces": surfaces, "diagnosis": {"tube_departure": "72 degF"}}
    return config


@pytest.mark.parametrize("interval", [60, 900])
def test_one_bank_is_watched_more_closely_than_its_unit(interval):
    signals = Signals(16 * HOUR, interval)
    signals["t2"] += 25 * signals.ramp(12 * HOUR, 600)
    signals.set("t5", 1372, 6 * HOUR)
    config = two_banks({"tube_departure": 10}, {})
    records = signals.run(config)
    for found in (records, signals.restarted(12 * HOUR, config)):
        raised = found.of("alarm", alarm="tube_deviation")
        assert [(x["surface"], x["station"]) for x in raised] == [("a", "tube2")]
    assert_same_to_rounding(signals.in_pieces(config, 10), records)
    # What was learned before the edit shows the departure that has begun since.
    edited = signals.restarted(13 * HOUR, two_banks({}, {}), config)
    assert events(edited, "tube_deviation") == ["raised"]


def test_no_change_of_a_threshold_loses_a_baseline_or_a_memory():
    changed = {key: 1.1 * value for key, value in DEFAULTS.items()}
    for config, block, interval in runs():
        edited = placed(config, None, changed, {x: 0.9 * DEFAULTS[x] for x in OF_A_SURFACE})
        same, other = (parse_config(x).following_rows(interval) for x in (config, edited))
        (monitor := Monitor(same)).skim(block)
        assert any(x["state"] == "ready" for x in monitor.baselines())
        state = json.loads(json.dumps(monitor.state()))
        assert Monitor(other, state).state() == Monitor(same, state).state()
