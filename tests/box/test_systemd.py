"""A box's life under a real systemd. The tests share one system, and run in order."""

import json
import subprocess
import time

import pytest
import trustme

from edge.config.environment import with_environment
from tests.box.container import Container
from tests.rig.environment import SECRETS
from tests.rig.servers import wait_for

CONFIG = "/etc/bedwatch/bedwatch.toml"
PLANT = """
site = "${SITE}"
analysis = { window = 4, step = 1, baseline = 10 }

[units.bed]
kind = "bubbling"
fluid = "air"
temperature = 45
velocity = "u"
pressure_drop = "dp"
particles = { diameter = 8e-4, density = 2700, heat_capacity = 791, conductivity = 1.9 }

[sources.plant]
type = "mqtt"
url = "mqtt://127.0.0.1"
topics = ["plant"]

[sources.unplugged]
type = "serial"
port = "/dev/ttyACM9"
columns = ["spare"]
rate = 10

[alarms.output_down]
on_delay = 0
"""
USERS = '[web.users.shift]\npassword = "correct horse"\n'
PUBLISHER = """
while sleep 1; do
    echo '{"u": 0.9'$(shuf -i 10-19 -n 1)', "dp": 50'$(shuf -i 10-29 -n 1)'}'
done | mosquitto_pub --host 127.0.0.1 --topic plant --stdin-line
"""
SERVERS = """
[outputs]
opcua.listen = "127.0.0.1:4841"
modbus = { listen = "127.0.0.1:5020", registers = { 0 = "bed/velocity" } }
"""
DCS = """
import socket, struct
from asyncua.sync import Client

with socket.create_connection(("127.0.0.1", 5020), 10) as link:
    link.sendall(struct.pack(">3H2B2H", 1, 0, 6, 1, 4, 0, 2))
    (by_modbus,) = struct.unpack(">f", link.recv(13, socket.MSG_WAITALL)[9:])
with Client("opc.tcp://127.0.0.1:4841") as client:
    by_opcua = client.get_node("ns=2;s=bed/velocity").read_value()
if by_modbus > 0:
    print(by_modbus, by_opcua)
"""


@pytest.fixture(scope="module")
def box(tmp_path_factory, debian, wheels, released_wheels):
    root = tmp_path_factory.mktemp("systemd") / "root"
    subprocess.run(["cp", "-a", debian, root], check=True)
    with Container(root, {"/media/new": wheels, "/media/released": released_wheels}) as box:
        box.write("/root/plant.toml", PLANT)
        box.write("/root/publisher.sh", PUBLISHER)
        publish(box)
        yield box
    subprocess.run(["rm", "-rf", "--one-file-system", root], check=True)


def publish(box):
    box.run("systemd-run --unit publisher sh /root/publisher.sh")


def install(box, release, flags=""):
    return box.run(f"/media/{release}/install.sh --wheels /media/{release} {flags}")


def history(box):
    return box.run(f"bedwatch export {CONFIG} --kind unit --jsonl").splitlines()


def holds(box, earlier):
    """Whether every earlier record is still there. A later release may add fields."""
    now = {record["time"]: record for record in map(json.loads, history(box))}
    return earlier and all(r.items() <= now[r["time"]].items() for r in map(json.loads, earlier))


def ready_baselines(box):
    return {row["topic"] for row in box.ask("baseline show") if row["state"] == "ready"}


def restart_with(box, more):
    box.write(CONFIG, PLANT + more)
    box.run("systemctl restart bedwatch")


def test_the_released_commit_is_upgraded_with_its_data(box):
    install(box, "released")
    box.write("/etc/bedwatch/secrets.env", "SITE=north\n")
    install(box, "released", "--config /root/plant.toml")
    box.wait_for(kind="unit", fluidized=True)
    alarm = box.wait_for(alarm="source_down", component="source:unplugged")
    box.run(f"bedwatch alarms ack {alarm['id']} --by 'day shift'")
    baselines = wait_for(lambda: ready_baselines(box), 300, "a baseline")
    before = history(box)

    assert "It is running" in install(box, "new")
    assert box.run("ls -d /opt/bedwatch/release-* | wc -l") == "2"
    assert holds(box, before) and baselines <= ready_baselines(box)
    box.wait_for(id=alarm["id"], state="acknowledged", by="day shift")
    box.wait_for(kind="unit", fluidized=True)
    assert box.run(f"ps -o user= -p {box.property('MainPID')}") == "bedwatch"
    print(f"\n{len(before)} unit records and the baselines {baselines} came through the upgrade")


def test_a_new_config_builds_nothing_and_status_needs_a_right_but_no_login(box):
    releases = box.run("ls /opt/bedwatch")
    box.write("/root/plant.toml", PLANT + USERS)
    assert "Installing" not in install(box, "new", "--config /root/plant.toml")
    assert box.run("ls /opt/bedwatch") == releases
    assert "The service is running" in box.run("bedwatch status")
    assert "source_down" in box.run("bedwatch alarms")
    assert "needs a login" in box.run("runuser -u nobody bedwatch status", status=2)
    assert "needs a login" in box.run("bedwatch status --url 127.0.0.1:8750", status=2)


def test_a_refused_reload_fails_and_is_an_alarm_until_a_good_one(box):
    process = box.property("MainPID")
    box.write(CONFIG, "sight = 1\n" + PLANT)
    assert "failed" in box.run("systemctl reload bedwatch", status=1)
    assert 'Did you mean "site"?' in box.wait_for(alarm="config_refused", active=True)["evidence"]
    warnings = box.journal("--priority warning")
    assert 'Did you mean "site"?' in warnings and "Watching" not in warnings

    box.write(CONFIG, PLANT)
    box.run("systemctl reload bedwatch")
    box.wait_for(alarm="config_refused", active=False)
    assert box.property("MainPID") == process and "Reloaded" in box.journal()


def test_the_servers_for_a_dcs_run_in_the_sandbox_through_a_reload_and_end_with_the_service(box):
    box.write("/root/dcs.py", DCS)
    restart_with(box, SERVERS)
    for _ in range(2):
        read = "/opt/bedwatch/current/bin/python /root/dcs.py 2>/dev/null"
        answer = wait_for(lambda x=read: box.run(x, status=None), 300, "the servers")
        assert [float(x) for x in answer.split()] == pytest.approx([0.915] * 2, abs=0.006)
        box.run("systemctl reload bedwatch")
    box.wait_for(component="output:opcua", up=True)
    box.run("systemctl stop bedwatch")
    assert box.run("pgrep --uid bedwatch", status=1) == ""
    assert "is down" not in box.journal("--priority err") and "Traceback" not in box.journal()
    restart_with(box, "")


def test_the_watchdog_restarts_a_service_that_hangs_and_the_gap_is_journalled(box):
    process = box.property("MainPID")
    box.run(f"kill -STOP {process}")
    stopped = time.time()
    wait_for(lambda: box.property("MainPID") not in (process, "0"), 300, "the restart")
    wait_for(lambda: box.property("ActiveState") == "active", 300, "the start")
    gap = time.time() - stopped
    assert "Watchdog timeout" in box.journal()
    entry = [e for e in box.ask("alarms history") if e["event"] == "unwatched"][-1]
    # Up to a step and a commit interval were made but not stored.
    assert entry["unwatched_for"] == pytest.approx(gap, abs=8)
    assert entry["message"] in box.journal()
    print(f"\nHung for {gap:.0f} s. {entry['message']}")


def test_a_publisher_that_dies_is_source_down_within_90_s(box):
    box.wait_for(component="source:plant", up=True)
    time.sleep(20)  # The service learns how often it sends.
    box.run("systemctl stop publisher")
    died = time.time()
    try:
        alarm = box.wait_for(alarm="source_down", component="source:plant", active=True)
    finally:
        publish(box)
    assert box.run("systemctl is-active mosquitto") == "active"
    print(f"\nsource_down after {alarm['raised_at'] - died:.0f} s. {alarm['evidence']}")
    assert 0 < alarm["raised_at"] - died <= 90


@pytest.mark.parametrize(
    ("more", "component", "remedy", "override"),
    [
        (
            '[web]\nlisten = "127.0.0.1:80"\n',
            "output:page",
            "AmbientCapabilities=CAP_NET_BIND_SERVICE",
            "AmbientCapabilities=CAP_NET_BIND_SERVICE\nCapabilityBoundingSet=CAP_NET_BIND_SERVICE",
        ),
        ('[storage]\npath = "/srv/data"\n', "storage", "ReadWritePaths=/srv/data", None),
        ('[web]\ncertificate = "/tmp/box.pem"\n', "output:page", "PrivateTmp=no", None),
        ('[web]\ncertificate = "/home/box.pem"\n', "output:page", "ProtectHome=read-only", None),
    ],
)
def test_the_sandbox_is_named_as_the_cause_and_the_remedy_works(
    box, more, component, remedy, override
):
    box.run("install -d -o bedwatch /srv/data")
    box.write("/root/box.pem", certificate())
    box.run("install -m 644 /root/box.pem /tmp; install -m 644 /root/box.pem /home")
    restart_with(box, more)
    alarm = box.wait_for(kind="alarm", component=component, active=True)
    assert "sandbox" in (said := f"{alarm['evidence']} {alarm['action']}") and remedy in said
    box.wait_for(kind="unit", fluidized=True)
    assert box.property("NRestarts") == "0"

    box.write("/etc/systemd/system/bedwatch.service.d/own.conf", f"[Service]\n{override or remedy}")
    box.run("systemctl daemon-reload; systemctl restart bedwatch")
    box.wait_for(kind="health", component=component, up=True)
    box.run("rm -r /etc/systemd/system/bedwatch.service.d; systemctl daemon-reload")


def certificate():
    return trustme.CA().issue_cert("localhost").private_key_and_cert_chain_pem.bytes().decode()


def test_history_in_the_private_tmp_and_a_port_there_are_not_lost_in_silence(box):
    box.write(CONFIG, PLANT.replace("/dev/ttyACM9", "/tmp/pty") + '[storage]\npath = "/tmp/data"\n')
    box.run("systemctl restart bedwatch")
    assert "deleted whenever it stops" in box.wait_for(alarm="storage", active=True)["action"]
    assert "PrivateTmp=no" in box.wait_for(component="source:unplugged", up=False)["detail"]
    restart_with(box, "")


@pytest.mark.parametrize(("text", "value"), SECRETS)
def test_systemd_reads_secrets_as_a_command_does(box, text, value):
    box.write("/root/secrets.env", text)
    show = "systemd-run --quiet --pipe --property EnvironmentFile=/root/secrets.env env --null"
    assert f"\0WHERE={value}\0" in "\0" + box.run(show)
    assert with_environment("${WHERE}", box.root / "root/plant.toml") == value


def test_uninstall_keeps_the_data_and_a_backup_brings_a_new_box_back(box):
    box.wait_for(kind="unit", fluidized=True)
    before, baselines = history(box), wait_for(lambda: ready_baselines(box), 300, "a baseline")
    for _ in range(2):
        box.run(f"bedwatch backup {CONFIG} /var/backups/bedwatch")
    assert "Stop it first" in box.run(f"bedwatch restore {CONFIG} /var/backups/bedwatch", status=2)

    box.run("/opt/bedwatch/current/install.sh --uninstall")
    assert box.property("LoadState") == "not-found" and not box.run("pgrep -u bedwatch", status=1)
    box.run(f"test ! -e /opt/bedwatch -a -s /var/lib/bedwatch/bedwatch.db -a -s {CONFIG}")

    box.run("rm -r /etc/bedwatch /var/lib/bedwatch; userdel bedwatch; useradd --system another")
    assert "bedwatch restore" in install(box, "new")
    box.run(f"bedwatch restore {CONFIG} /var/backups/bedwatch; systemctl start bedwatch")
    assert holds(box, before) and baselines <= ready_baselines(box)
    box.wait_for(kind="unit", fluidized=True)
    box.wait_for(kind="health", component="storage", up=True)


def test_it_starts_by_itself_after_a_reboot(box):
    box.__exit__()
    box.__enter__()
    assert box.property("ActiveState") == "active"
    assert box.wait_for(kind="health", component="service")["unwatched_for"] > 0
