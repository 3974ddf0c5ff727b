"""`status`, `alarms` and `baseline` against a real service, and `notify test`."""

import json
import time
from contextlib import asynccontextmanager

import trustme

from edge.simulator import Fault, Scenario
from tests.rig.recipients import MailServer, Webhook
from tests.rig.servers import free_port
from tests.rig.service import running, until

STACKED = Scenario(rate=20.0, faults=[Fault("lee_stack")])


@asynccontextmanager
async def serving(folder, seconds=70, web=(), **tables):
    """A service with a lee stack. `box.file` is a config to find it by."""
    listen = f"127.0.0.1:{free_port()}"
    async with running(folder, STACKED, web={"listen": listen, **dict(web)}, **tables) as box:
        box.file = folder / "bedwatch.toml"
        box.file.write_text(f'site = "${{NOT_SET}}"\n[web]\nlisten = "{listen}"\n')
        await box.play(seconds)
        yield box


async def test_status_shows_the_measurements_the_parts_and_the_alarms(tmp_path, bedwatch):
    async with serving(tmp_path) as box:
        shown = await bedwatch("status", box.file)
        whole = json.loads(await bedwatch("status", "--url", box.service.url, "--json"))
    (surface,) = (record for record in whole["latest"] if record["kind"] == "surface")
    (alarm,) = whole["alarms"]
    assert f"whole surface {surface['h']:.0f}" in shown
    assert "source:rig up" in shown
    assert f"{alarm['id']} medium lee_stack on bed1 / tube1 / top: unacknowledged" in shown
    assert alarm["action"] in shown
    assert "fouling was not judged at bed1/tube1/top. The solids are stagnant." in shown
    unjudged = {entry["alarm"] for entry in whole["unjudged"]}
    assert "fouling" in unjudged and "lee_stack" not in unjudged


async def test_times_are_shown_in_the_zone_of_the_services_plant(tmp_path, bedwatch):
    with MailServer() as mail:
        tables = {"notifications": {"targets": {"shift": {"url": mail.url}}}}
        async with serving(tmp_path, recording={"time_zone": "Asia/Tokyo"}, **tables) as box:
            (alarm,) = box.standing("lee_stack")
            raised = time.strftime("%F %T JST", time.gmtime(alarm["raised_at"] + 9 * 3600))
            assert raised in await bedwatch("alarms", "history", box.file)
            assert " JST" in await bedwatch("baseline", "show", box.file)
            (letter,) = await until(lambda: mail.received)
    assert raised in letter.get_body(["plain"]).get_content()


async def test_actions_and_their_journal_outlive_a_restart(tmp_path, bedwatch):
    reason = "[red]Gas[/red] raised \x1b[2J"
    async with serving(tmp_path) as box:
        said = await bedwatch("alarms", "ack", box.file, "all", "--by", "Åsa", "--reason", reason)
        assert "lee_stack on bed1 / tube1 / top is acknowledged" in said
        assert "No alarm is waiting" in await bedwatch("alarms", "ack", box.file, "lee_stack")
        said = await bedwatch("alarms", "shelve", box.file, said.split()[0], "--for", "3 h")
        assert "is shelved for 3 h." in said
        clock = box.clock
    async with serving(tmp_path, 5, clock=clock) as box:
        assert "shelved for 3 h more" in await bedwatch("alarms", "list", box.file)
        journal = await bedwatch("alarms", "history", box.file, "--last", "10 min")
        figures = await bedwatch("alarms", "statistics", box.file, "--last", "2 h")
    assert journal.index("raised") < journal.index("acknowledged") < journal.index("shelved")
    assert "Åsa [red]Gas[/red] raised" in journal
    assert "\x1b" not in journal
    assert "Rate: 0.50 an hour" in figures
    assert "lee_stack on bed1 / tube1 / top 1 100%" in figures


async def test_a_shelved_alarm_that_has_cleared_is_not_listed_as_standing(tmp_path, bedwatch):
    async with serving(tmp_path) as box:
        await bedwatch("alarms", "shelve", box.file, "lee_stack")
        assert "cleared" not in await bedwatch("alarms", "list", box.file)
        box.rig.set_fault("lee_stack", False)
        await box.play(60)
        shown = await bedwatch("alarms", "list", box.file)
    assert "cleared, but shelved" in shown and "Was: A lee stack" in shown


async def test_a_refusal_says_why(tmp_path, bedwatch):
    async with serving(tmp_path) as box:
        for words, why in (
            (["alarms", "ack", box.file, "12345"], 'No alarm has the id or name "12345"'),
            (["alarms", "ack", box.file, "leestack"], 'Did you mean "lee_stack"'),
            (["alarms", "shelve", box.file, "all", "--for", "30 d"], "at most 168 h"),
            (["alarms", "out-of-service", box.file, "all"], "needs a reason"),
            (["baseline", "reset", box.file], "say what was cleaned"),
            (["baseline", "reset", box.file, "--surface", "tube2"], 'Did you mean "tube1"'),
        ):
            assert why in await bedwatch(*words, status=2)
        assert box.standing("lee_stack")[0]["state"] == "unacknowledged"


async def test_a_reset_forgets_only_what_was_named(tmp_path, bedwatch):
    async with serving(tmp_path, 200, analysis={"baseline": 60, "window": 30}) as box:
        assert "bed1 / tube1 / side h ready" in await bedwatch("baseline", "show", box.file)
        await bedwatch("baseline", "reset", box.file, "--station", "side", "--reason", "Cleaned")
        shown = await bedwatch("baseline", "show", box.file)
        assert "Cleaned" in await bedwatch("alarms", "history", box.file)
        assert "Raised in the last 24 h: 1" in await bedwatch("alarms", "statistics", box.file)
    assert "bed1 / tube1 / side h learning (0%)" in shown
    assert "bed1 / tube1 / bottom h ready" in shown


async def test_a_service_with_https_and_logins_is_reached(tmp_path, bedwatch, monkeypatch):
    certificate = trustme.CA().issue_cert("box.example.com")
    certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "box.pem")
    users = {"ana": {"password": "correct horse", "role": "operator"}}
    async with serving(tmp_path, web={"certificate": "box.pem", "users": users}) as box:
        box.file.write_text(box.file.read_text() + 'certificate = "box.pem"\n')
        (tmp_path / "state/api.sock").unlink()  # As for a user who may not open it.
        assert "--user" in await bedwatch("status", box.file, status=2)
        assert "certificate" in await bedwatch("status", "--url", box.service.url, status=2)
        monkeypatch.setenv("BEDWATCH_PASSWORD", "correct horse")
        await bedwatch("alarms", "ack", box.file, "all", "--user", "ana")
        assert box.standing("lee_stack")[0]["by"] == "ana"


async def test_on_the_box_the_sockets_owner_needs_no_login_but_loopback_does(tmp_path, bedwatch):
    folder = tmp_path / ("a path too long for a socket's address " * 3)
    async with serving(folder, web={"users": {"ana": {"password": "correct horse"}}}) as box:
        assert (folder / "state/api.sock").stat().st_mode & 0o777 == 0o600
        assert "source:rig up" in await bedwatch("status", box.file)
        assert "lee_stack on bed1" in await bedwatch("alarms", box.file)
        await bedwatch("alarms", "ack", box.file, "all", "--by", "the fitter")
        assert box.standing("lee_stack")[0]["by"] == "the fitter"
        assert "needs a login" in await bedwatch("alarms", "--url", box.service.url, status=2)
    assert not (folder / "state/api.sock").exists()


async def test_no_service_is_a_plain_message(bedwatch):
    url = f"127.0.0.1:{free_port()}"
    assert f"No service answers at http://{url}" in await bedwatch("status", "--url", url, status=2)
    assert "--url: needs" in await bedwatch("status", "--url", "http://127.0.0.1:x", status=2)
    with Webhook() as other:
        said = await bedwatch("status", "--url", f"127.0.0.1:{other.port}", status=2)
    assert "is not Bedwatch" in said


async def test_a_services_alarm_reaches_a_webhook_and_a_broker(tmp_path, mosquitto):
    with Webhook() as hook:
        tables = {
            "notifications": {"targets": {"chat": {"url": hook.url}}},
            "outputs": {"mqtt": {"url": mosquitto.url}},
        }
        async with serving(tmp_path, **tables) as box:
            await until(lambda: hook.received and box.health("output:mqtt")["delivered"])
    assert "lee_stack on bed1 / tube1 / top" in hook.received[0]["title"]


async def test_notify_test_tries_each_target_and_hides_secrets(tmp_path, bedwatch):
    config = tmp_path / "bedwatch.toml"
    with MailServer() as mail:
        config.write_text(f"""
            site = "pilot"
            outputs.influxdb.token = "${{NOT_SET}}"
            [notifications.targets]
            chat.url = "json://bot:hunter2@127.0.0.1:{free_port()}/secret-token"
            shift.url = "{mail.url}"
        """)
        said = await bedwatch("notify", "test", config, status=1)
        assert await bedwatch("notify", "test", config, "--target", "shift") == "shift: sent"
    assert said.startswith("chat: FAILED.")
    assert said.endswith("shift: sent")
    assert "hunter2" not in said
    assert "secret-token" not in said
    assert mail.received[0]["Subject"] == "[pilot] Test of Bedwatch's notifications"
    typo = await bedwatch("notify", "test", config, "--target", "shfit", status=2)
    assert 'Did you mean "shift"' in typo
