"""The list of points, and the mistakes that can be made in offering them."""

import csv
import io
import tomllib

import pytest
import tomlkit

from docgen import ROOT
from edge.cli import main
from edge.config.points import points
from edge.config_file import alarm_names, parse_config
from edge.errors import InputError
from edge.monitor import Monitor
from edge.records import identity
from edge.simulator import Rig, Scenario
from edge.simulator.plant import DESIGNS, Plant, PlantScenario
from tests.rig.servers import free_port

OWN_ALARMS = {"source_down", "output_down", "storage", "config_refused"}
OPCUA = {"opcua": {}}


def boiler(**tables):
    return tomllib.loads((ROOT / "examples/boiler.toml").read_text()) | tables


def modbus(registers=None, **keys):
    return {"modbus": {"registers": registers or {"0": "heartbeat"}, **keys}}


def typed(command, table, tmp_path, *flags):
    own = {"web": {"listen": f"127.0.0.1:{free_port()}"}, "storage": {"path": "data"}}
    (file := tmp_path / "plant.toml").write_text(tomlkit.dumps(table | own))
    return main([command, str(file), *flags])


def rows_in(text):
    return {row["point"]: row for row in csv.DictReader(io.StringIO(text))}


def test_the_list_gives_units_and_addresses_and_needs_no_secret(tmp_path, capsys):
    outputs = modbus({"0": "heartbeat", "4": "boiler/superheater/h"})
    outputs["opcua"] = {"users": {"dcs": {"password": "${NOT_KNOWN_HERE}"}}}
    assert typed("points", boiler(outputs=outputs), tmp_path) == 0
    rows = rows_in(capsys.readouterr().out)
    assert list(rows["boiler/superheater/h"].values())[1:5] == [
        "W/m²K",
        "number",
        "nsu=urn:bedwatch;s=boiler/superheater/h",
        "4",
    ]
    assert rows["heartbeat"]["modbus"] == "0" and rows["boiler/velocity"]["modbus"] == ""
    assert rows["boiler/superheater/tube7/wall_temperature"]["unit"] == "°C"
    for name in alarm_names():
        assert rows[f"alarms/{name}"]["type"] == "bit"
        assert (f"boiler/alarms/{name}" in rows) == (name not in OWN_ALARMS)


def test_a_name_stays_text_in_a_spreadsheet_with_no_output_configured(tmp_path):
    table, file = boiler(), tmp_path / "points.csv"
    table["units"] = {"=K1,Süd": table["units"]["boiler"]}
    assert typed("points", table, tmp_path, "-o", str(file)) == 0
    assert file.read_bytes().startswith(b"\xef\xbb\xbfpoint,")
    assert "'=K1,Süd/velocity" in rows_in(file.read_text("utf-8-sig"))


@pytest.mark.parametrize("design", [*DESIGNS, "rig"])
def test_every_result_that_has_a_value_is_a_point(design):
    if design == "rig":
        block = (plant := Rig(Scenario(rate=20.0))).block(30)
    else:
        block = (plant := Plant(PlantScenario(design, interval=30, valves="tubes"))).run(2400)[0]
    config = parse_config(plant.config_table())
    paths = {
        "/".join((*identity(record)[1:4], name))
        for record in Monitor(config).skim(block)
        if record["kind"] not in ("channel", "alarm")
        for name, value in record.items()
        if value is not None
        and name not in ("kind", "time", "unit", "surface", "station", "angle", "tap", "channel")
    }
    assert len(paths) > 30 and paths - {x.path for x in points(config)} == set()


def test_names_that_would_share_a_path_are_refused_only_where_they_are_offered(tmp_path, capsys):
    table = boiler()
    surfaces = table["units"]["boiler"]["surfaces"]
    surfaces["velocity"] = surfaces["alarms"] = surfaces["SH 1/2"] = surfaces["superheater"]
    parse_config(table | {"outputs": OPCUA})

    surfaces["superheater/tube7"] = surfaces["superheater"]
    both = 'the station "tube7" and to the surface "superheater/tube7". Rename one.'
    wall = modbus({"0": "boiler/superheater/tube7/wall_temperature"})
    for outputs in (OPCUA, wall):
        with pytest.raises(InputError, match=both):
            parse_config(table | {"outputs": outputs})
    assert typed("points", table, tmp_path) == 2 and both in capsys.readouterr().err
    parse_config(table | {"outputs": modbus()})


@pytest.mark.parametrize(
    ("outputs", "complaint"),
    [
        (modbus({"2": "boiler/alarms/hotspot"}), 'registers.2: .* mean "boiler/alarms/hot_spot"'),
        (modbus({"2": "x"}), 'there is no point "x". `bedwatch points` lists them'),
        (
            modbus({"0": "heartbeat", "1": "heartbeat"}),
            "registers.1: overlaps .* Address 4 is free",
        ),
        (modbus({"2": "heartbeat", "02": "heartbeat"}), "overlaps heartbeat"),
        (modbus({"65535": "heartbeat"}), "needs an address from 0 to 65534"),
        (modbus({"heartbeat": "0"}), "registers.heartbeat: needs an address"),
        (modbus({"0": "boiler/regime"}), "is text, which a float32 cannot hold"),
        ({"modbus": {}}, "registers: is missing"),
        (modbus(listen="5020"), 'listen: needs an address and a port, such as "127.0.0.1:5020"'),
        (modbus(listen="0.0.0.0:5020"), "listen: can be reached from other machines.* allow"),
        (modbus(listen="[::]:5020", allow=[]), "listen: can be reached from other machines"),
        (modbus(allow=["dcs"]), 'allow: "dcs" is neither an address'),
        (modbus(allow=["0.0.0.0/0"]), "would let anyone in"),
        ({"opcua": {"listen": "0.0.0.0:4841"}}, "needs a certificate and a user"),
        ({"opcua": {"listen": "box:1", "certificate": "a", "private_key": "b"}}, "and a user"),
        ({"opcua": {"listen": "box:1", "users": {"dcs": {"password": "8 letters"}}}}, "a certif"),
        ({"opcua": {"users": {"dcs": {"password": "8 letters"}}}}, "certificate: is missing"),
        ({"opcua": {"users": {"dcs": {"password": "short"}}}}, "needs at least 8 characters"),
        ({"opcua": {"certificate": "a"}}, "private_key: is missing"),
        ({"opcua": {"certificate": "absent", "private_key": "b"}}, "absent is not a file"),
    ],
)
def test_a_mistake_is_named(outputs, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_config(boiler(outputs=outputs))


def test_check_names_the_servers_and_the_registers_that_can_never_have_a_value(tmp_path, capsys):
    names = ["hot_spot", "lee_stack", "fouling"]
    outputs = OPCUA | modbus({str(2 * at): f"boiler/alarms/{x}" for at, x in enumerate(names)})
    table = boiler(outputs=outputs, alarms={"fouling": {"enabled": False}})
    assert typed("check", table, tmp_path) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "A DCS can read outputs.opcua at 127.0.0.1:4841." in said
    assert "A DCS can read outputs.modbus at 127.0.0.1:5020." in said
    warned = [f"registers.{x} will always be NaN" in said for x in (0, 2, 4)]
    assert warned == [False, True, True]
