"""Follows the tutorial, and then types the commands of the other pages in the tutorial's folder.

A server on loopback or a pty stands in for each address of a plant.
"""

import argparse
import importlib.util
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import threading
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from paho.mqtt import publish, subscribe
from pymodbus.server import ModbusSerialServer, ModbusTcpServer

from docgen import DOCS, ROOT, tutorial
from docgen.manual import PAGES, blocks, commands, prose
from edge.cli import main
from tests.rig.links import Device
from tests.rig.modbus import null_modem, plc
from tests.rig.opcua import opcua_server
from tests.rig.servers import free_port
from tests.rig.sparkplug import EdgeNode

# These would install software, or need systemd, Docker or InfluxDB Cloud. tests/deploy and
# tests/box run the installer.
_NOT_RUN = re.compile(
    r"(apt-get|pip|python3 -m venv|\.|cd|mkdir|ls|ln|cp|install"
    r"|systemctl|journalctl|docker|influx) "
)
_ASKS_THE_SERVICE = re.compile(r"curl |bedwatch (status|alarms|baseline|export|report|backup|rest)")
_PLACEHOLDER = re.compile(r" (CONFIG|DIR|FILE|NAME)\b")
_BARE = re.compile(r"bedwatch( [a-z][a-z-]*)*( --[a-z-]+)?")
_PHONE = "<!-- phone -->"


def plain(command):
    """Without `sudo` and its comment."""
    return " ".join(re.sub(r"^sudo |\s+# .*", "", command).split())


def in_blocks(page):
    return [plain(command) for block in blocks(page, "sh") for command in commands(block)]


def in_prose(page):
    found = re.findall(r"`((?:sudo )?(?:bedwatch|make|python -m|pytest) [^`]+)`", prose(page))
    return list(map(plain, found))


def is_only_named(command):
    """Whether a sentence speaks of a command, and leaves its arguments to the reader."""
    return bool(_PLACEHOLDER.search(command) or _BARE.fullmatch(command))


def to_type():
    """The whole commands that neither the tutorial nor test_physics_pages.py runs, in order."""
    done = in_blocks(tutorial.PAGE) + in_blocks(DOCS / "models.md")
    found = [
        command
        for page in PAGES
        for command in in_blocks(page) + [x for x in in_prose(page) if not is_only_named(x)]
        if re.match(r"(bedwatch|curl|openssl) ", command)
        and command not in done
        and not re.match(r"bedwatch calibrate \w+ examples/", command)
    ]
    return list(dict.fromkeys(found))


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """A reader who has started the tutorial's service and boiler, and waits for the alarm."""
    with tutorial.reader(tmp_path_factory.mktemp("trial")) as someone:
        before = tutorial.PAGE.read_text().partition(_PHONE)[0]
        assert someone.follow(before) == before, "tutorial.md is out of date: run `make docs`"
        Path("examples").symlink_to(ROOT / "examples")
        Path("exports").mkdir()
        morning = "".join(Path("boiler.csv").read_text().splitlines(keepends=True)[:40])
        for name in ("history.csv", "export.csv", "exports/january.csv"):
            Path(name).write_text(morning)
        shutil.make_archive("export", "zip", "exports")
        # `import` needs a stopped service, and the tutorial's runs on.
        Path("stopped").mkdir()
        for name in ("plant.toml", "secrets.env"):
            shutil.copy(name, "stopped")
        yield someone


@contextmanager
def repeatedly(action):
    done = threading.Event()

    def repeat():
        while not done.wait(0.05):
            action()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def started(command):
    words = [sys.executable, "-u", "-m", "edge", *shlex.split(command)[1:]]
    environment = os.environ | {"TMPDIR": str(Path.cwd())}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(words, **streams, text=True, env=environment) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def chatty_board():
    with Device(Path("board").absolute()) as board, repeatedly(lambda: board.write(b"t_bed:850\n")):
        yield board.link


def with_stand_ins(command, stack, broker, opcua):
    """The command, with a local server or pty for its address, and shorter waits."""
    if "mqtt://broker" in command:
        messages = [("plant/bed", '{"t_bed": 850}'), EdgeNode().birth({"t_bed": 850.0})]
        stack.enter_context(
            repeatedly(lambda: publish.multiple(messages, "127.0.0.1", broker.port))
        )
    elif "tcp://plc:502" in command:
        port = free_port()
        stack.enter_context(plc(ModbusTcpServer, holding=[850] * 100, address=("127.0.0.1", port)))
        command = command.replace("plc:502", f"127.0.0.1:{port}") + " --device-id 7"
    elif "/dev/ttyUSB0" in command:
        near, far = stack.enter_context(null_modem(Path.cwd()))
        stack.enter_context(plc(ModbusSerialServer, holding=[850] * 100, port=far))
        command = command.replace("/dev/ttyUSB0", near) + " --device-id 7 --parity none"
    elif "/dev/ttyACM0" in command:
        command = command.replace("/dev/ttyACM0", str(stack.enter_context(chatty_board())))
    for shown, local in {
        "opc.tcp://dcs:4840": opcua.url,
        "mqtt://broker": broker.url,
        tutorial.BROKER: broker.url,
        "/tmp/rig": "rig",
        "-o plant.toml": "-o first.toml",
        "import plant.toml": "import stopped/plant.toml",
        "/etc/bedwatch/bedwatch.toml": "plant.toml",
    }.items():
        command = command.replace(shown, local)
    assert not re.search(r"://(?!127\.0\.0\.1:)| /dev/| /etc/", command), "no stand-in for it"
    if re.match(r"bedwatch simulate .*--(pty|mqtt) ", command):
        return f"{command} --duration 0.2 --topic elsewhere"
    if command.startswith("bedwatch simulate --plant "):
        return f"{command} --interval 1h"
    if command.startswith("bedwatch simulate "):
        return f"{command} --rate 10"
    return command


def listen(command):
    """A short time is enough, unless the computer is busy."""
    flag, seconds = ("--duration", 1.5) if " record " in command else ("--seconds", 0.4)
    before = set(Path().iterdir())
    try:
        tutorial.printed(f"{command} {flag} {seconds}")
    except AssertionError:
        for left in set(Path().iterdir()) - before:
            left.unlink()
        tutorial.printed(f"{command} {flag} 10")


def bridge_a_board(command, broker):
    with chatty_board() as port:
        source = f'[sources.board]\ntype = "serial"\nport = "{port}"\nformat = "csv"\n'
        Path("bridge.toml").write_text(f'site = "trial"\n{source}')
        with started(command):
            message = subscribe.simple("raw/trial/board", hostname="127.0.0.1", port=broker.port)
    assert b"t_bed" in message.payload


def test_the_commands_that_need_no_service_work(reader):
    typed = [command for command in to_type() if not _ASKS_THE_SERVICE.match(command)]
    assert len(typed) > 30
    pages = {}
    with opcua_server() as opcua, ExitStack() as running:
        opcua.set(t_bed=850.0)
        for shown in sorted(typed, key=lambda x: not x.startswith("bedwatch demo")):
            with ExitStack() as stack:
                command = with_stand_ins(shown, stack, reader.broker, opcua)
                if command.startswith("openssl "):
                    subprocess.run(command, shell=True, check=True, capture_output=True)
                elif command.startswith("bedwatch demo"):
                    pages[shown] = running.enter_context(
                        started(f"{command} --listen 127.0.0.1:0 --speed 1")
                    )
                elif command.endswith(" --serve"):
                    pages[shown] = running.enter_context(started(f"{command} 127.0.0.1:0"))
                elif re.match(r"bedwatch (scan|init|record) ", command):
                    listen(command)
                elif command.startswith("bedwatch bridge "):
                    bridge_a_board(command, reader.broker)
                else:
                    tutorial.printed(command)
        for shown, process in pages.items():
            assert any("http://127.0.0.1:" in line for line in process.stdout), shown


def test_the_tutorials_alarm_reaches_the_phone_and_the_services_commands_work(reader):
    rest = "".join(tutorial.PAGE.read_text().partition(_PHONE)[1:])
    assert reader.follow(rest) == rest, "tutorial.md is out of date: run `make docs`"
    typed = [command for command in to_type() if _ASKS_THE_SERVICE.match(command)]
    assert len(typed) > 20
    for command in sorted(typed, key=lambda x: "baselines/reset" in x):
        config = "new-box/bedwatch.toml" if " restore /" in command else "plant.toml"
        for shown, local in {
            tutorial.LISTEN: reader.listen,
            "/run/bedwatch/": "state/",
            "/etc/bedwatch/bedwatch.toml": config,
            "/mnt/": "",
        }.items():
            command = command.replace(shown, local)
        if command.startswith("curl "):
            assert reader.listen in command or "state/api.sock" in command
            subprocess.run([*shlex.split(command), "--fail", "--noproxy", "*"], check=True)
        else:
            tutorial.printed(command if ".toml" in command else f"{command} --url {reader.listen}")


def test_the_commands_and_flags_that_are_only_named_exist(capsys):
    named = {x for page in PAGES for x in in_prose(page) if x.startswith("bedwatch ")}
    for command in filter(is_only_named, named):
        with pytest.raises(SystemExit) as ended:
            main([*re.match(r"bedwatch((?: [a-z][a-z-]*)*)", command)[1].split(), "--help"])
        offered = capsys.readouterr().out
        assert ended.value.code == 0, command
        assert all(flag in offered for flag in re.findall(r"--[a-z-]+", command)), command


def test_the_other_commands_name_targets_modules_and_scripts_that_exist(monkeypatch):
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        parse(parser)
        sys.exit(0)

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_and_stop)
    for command in {x for page in PAGES for x in in_blocks(page) + in_prose(page)}:
        match words := shlex.split(command):
            case ["bedwatch" | "curl" | "openssl", *_]:
                pass
            case ["make", *_]:
                subprocess.run([*words, "--dry-run"], cwd=ROOT, check=True, capture_output=True)
            case ["pytest", path]:
                assert (ROOT / path).exists(), command
            case ["python", "-m", module]:
                assert importlib.util.find_spec(module), command
            case ["python", "-m", module, *_]:
                monkeypatch.setattr(sys, "argv", words[2:])
                with pytest.raises(SystemExit) as ended:
                    runpy.run_module(module, run_name="__main__")
                assert ended.value.code == 0, command
            case [script, *_] if script.endswith(".sh"):
                (path,) = (ROOT / "deploy").rglob(Path(script).name)
                text = path.read_text()
                assert all(f"{flag})" in text for flag in words if flag.startswith("--")), command
            case _:
                assert _NOT_RUN.match(command), f"no test knows the command {command}"
