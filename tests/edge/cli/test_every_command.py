"""Each command, with a config whose storage and address are not the defaults.

Only the service is given the config's secret. The default folder must never appear.
"""

import argparse
import importlib
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from paho.mqtt import subscribe

from docgen import ROOT
from edge import cli, load_config
from edge.config.web import Web
from edge.config_file import load_part, load_plant
from tests.rig.daemon import Board, Daemon, steady_lines
from tests.rig.recipients import Webhook
from tests.rig.servers import free_port
from tests.rig.storage import everything, waiting

TABLES = """
[storage]
path = "elsewhere/data"
[alarms.source_down]
on_delay = 0
[outputs.influxdb]
url = "http://127.0.0.1:{port}"
token = "${{ONLY_THE_SERVICE_KNOWS}}"
[notifications.targets.chat]
url = "{hook}"
"""
FILM = "bed / tube / side film"
# Each is typed in this order, and must print the text beside it.
BEFORE_THE_START = {
    "analyze CONFIG rig.csv": "1,400 rows read",
    "predict CONFIG": "tube",
    "points CONFIG": "nsu=urn:bedwatch;s=bed/tube/side/h",
    "simulate --config CONFIG --duration 1 --output simulated.csv": "simulated.csv",
    "notify test CONFIG": "chat: sent",
    "baseline learn CONFIG rig.csv": "Imported 1 baseline.",
    "baseline show CONFIG": f"{FILM} ready",
    "baseline export CONFIG -o stopped.json": "Wrote",
    "baseline reset CONFIG --channel supply": "Sensor supply will be learned again",
    "baseline restore CONFIG --station side": "Restored 1 baseline.",
    "baseline reset CONFIG --all": "will be learned again",
    "baseline import CONFIG stopped.json": "Imported 1 baseline.",
}
WHILE_IT_RUNS = {
    "status CONFIG": "source:board DOWN",
    "alarms list CONFIG": "source_down",
    "alarms ack CONFIG source_down": "is acknowledged",
    "alarms shelve CONFIG source_down": "is shelved",
    "alarms unshelve CONFIG source_down": "is unshelved",
    "alarms out-of-service CONFIG source_down --reason Rewiring": "is out of service",
    "alarms return-to-service CONFIG source_down": "is returned to service",
    "alarms mark-false CONFIG source_down": "is marked false",
    "alarms mark-true CONFIG source_down": "is marked true",
    "alarms history CONFIG": "Rewiring",
    "alarms statistics CONFIG": "source_down",
    "baseline show CONFIG": f"{FILM} ready",
    "baseline export CONFIG -o running.json": "Wrote",
    "baseline reset CONFIG --channel shunt": "Sensor shunt will be learned again",
    "baseline restore CONFIG --all": "Restored 1 baseline.",
    "baseline import CONFIG running.json": "Imported 1 baseline.",
    "baseline learn CONFIG rig.csv": "Imported 1 baseline.",
    "backup CONFIG backups": "Wrote backups/bedwatch-test-",
}
AFTER_THE_STOP = {
    "import CONFIG rig.csv": "Added 70 s of history",
    "export CONFIG --kind alarm": "Rewiring",
    "report CONFIG --output report.html": "report.html",
    "quarantine CONFIG": "Nothing is in quarantine.",
    "restore CONFIG backups": "elsewhere/data/bedwatch.db.before-restore",
}
WITH_THE_SECRET = {"check CONFIG": "elsewhere/data, influxdb"}
WITH_A_BOARD = {"record CONFIG recorded.csv --duration 1.5": "rows of 2 channels"}
FITS = {
    "calibrate heater tube.toml readings/heater.csv --station side": "loss_conductance =",
    "calibrate distributor coil.toml readings/distributor.csv": ".distributor]",
    "calibrate umf tube.toml readings/umf.csv": "umf =",
    "calibrate wilson coil.toml readings/wilson.csv": "wilson_constant =",
    "calibrate riser riser.toml readings/riser.csv": "[units.",
    "simulate --duration 20 --output bubbles.csv": "bubbles.csv",
    "calibrate probes tube.toml bubbles.csv": "packed =",
}
AS_PROCESSES = ("run", "bridge")
TAKE_NO_CONFIG = {"demo", "scan", "init", "files", "reload"}


def commands_of(parser, name):
    """The commands that have none of their own, and whether each takes a config."""
    groups = [x for x in parser._actions if isinstance(x, argparse._SubParsersAction)]
    if not groups:
        yield name, any(action.dest == "config" for action in parser._actions)
    for word, inner in groups[0].choices.items() if groups else ():
        yield from commands_of(inner, f"{name} {word}")


def test_no_command_is_without_a_case():
    commands = {}
    for name in cli._COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"edge.cli.{name}").add_arguments(parser)
        commands.update(commands_of(parser, name))
    cases = BEFORE_THE_START | WHILE_IT_RUNS | AFTER_THE_STOP | WITH_THE_SECRET | WITH_A_BOARD
    typed = [f"{line} " for line in (*cases, *FITS, *AS_PROCESSES)]
    untried = {name for name in commands if not any(x.startswith(f"{name} ") for x in typed)}
    assert untried == {name for name in commands if not commands[name]} == TAKE_NO_CONFIG


@pytest.fixture
def daemon(tmp_path, monkeypatch):
    """Not started yet. The commands are typed in another folder than the config's."""
    (tmp_path / "etc").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "300")
    monkeypatch.delenv("RUNTIME_DIRECTORY", raising=False)
    with Webhook() as hook:
        made = Daemon(tmp_path / "etc", {"ONLY_THE_SERVICE_KNOWS": "secret"})
        connect = socket.create_connection

        def not_to_the_default(address, *more, **options):
            assert address[1] != Web().address[1], "a command tried the default address"
            return connect(address, *more, **options)

        monkeypatch.setattr(socket, "create_connection", not_to_the_default)
        yield made.configure(TABLES.format(port=free_port(), hook=hook.url))
    assert not [*tmp_path.glob("state"), *tmp_path.glob("etc/state")]


@pytest.fixture
def type_in(daemon, capsys):
    def run(cases):
        for line, expected in cases.items():
            status = cli.main(shlex.split(line.replace("CONFIG", "etc/bedwatch.toml")))
            said = " ".join("".join(capsys.readouterr()).split())
            assert status == 0 and expected in said, f"{line}: {said}"

    return run


def test_the_commands_find_the_services_storage_and_its_address(daemon, type_in):
    storage = daemon.folder / "elsewhere/data"
    rows = (b"%.2f,%s" % (1.7e9 + n / 20, steady_lines()[n % 2]) for n in range(1400))
    Path("rig.csv").write_bytes(b"time,supply,shunt\n" + b"".join(rows))
    type_in(BEFORE_THE_START)
    events = [record["event"].removeprefix("baseline_") for record in everything(storage)]
    assert events == ["imported", "reset", "restored", "reset", "imported"]
    assert waiting(storage) == 5, "they must reach InfluxDB too"
    with daemon:
        daemon.wait_for("alarms", alarm="source_down")
        daemon.wait_for(kind="unit")
        (storage / "api.sock").unlink()  # As for a user who may not open it.
        type_in(WHILE_IT_RUNS)
        assert daemon.stop(signal.SIGTERM) == 0
    type_in(AFTER_THE_STOP)


def test_the_commands_that_read_the_sources_use_the_config(daemon, type_in, mosquitto):
    with Board(daemon.folder / "board", steady_lines(), 20):
        type_in(WITH_A_BOARD)
        words = [sys.executable, "-m", "edge", "bridge", daemon.config, mosquitto.url]
        with subprocess.Popen(words, cwd=daemon.folder) as bridge:
            try:
                sent = subscribe.simple("raw/test/board", hostname="127.0.0.1", port=mosquitto.port)
            finally:
                bridge.terminate()
    assert b"supply" in sent.payload


def test_check_names_the_storage(type_in, monkeypatch):
    monkeypatch.setenv("ONLY_THE_SERVICE_KNOWS", "secret")
    type_in(WITH_THE_SECRET)


def test_the_fits_need_none_of_the_services_tables(daemon, type_in):
    shutil.copytree(ROOT / "examples/readings", "readings")
    tables = f'[storage]\npath = "${{NOT_SET}}"\n[web]\nlisten = "127.0.0.1:{daemon.port}"\n'
    for name in ("tube.toml", "coil.toml", "riser.toml"):
        Path(name).write_text((ROOT / "examples" / name).read_text() + tables)
    type_in(FITS)


def test_no_default_stands_in_for_a_table_that_a_command_has_not_read(daemon):
    for config in (load_plant(daemon.config), load_part(daemon.config, ["site"])):
        with pytest.raises(AttributeError, match="storage"):
            _ = config.storage
    assert load_plant(daemon.config, "storage").storage.path == daemon.folder / "elsewhere/data"
    public = load_config(daemon.config, live=False)
    assert public == public.model_copy(deep=True) and public.outputs.influxdb is None
