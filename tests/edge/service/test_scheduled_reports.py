"""Reports that the service sends by itself, to a real mail server, on a clock that is turned."""

import asyncio
import pickle
from datetime import date, datetime, timedelta

import pytest

from edge.alarms.wording import moment
from edge.cli import main
from edge.config_file import load_config, parse_config
from edge.errors import InputError
from edge.service import report_sender
from edge.service.report_schedule import Schedule
from tests.rig.plant import EXAMPLES
from tests.rig.recipients import MailServer
from tests.rig.report import Document
from tests.rig.service import TurnedClock, running, until

DAY = 86400


@pytest.fixture
def mail(monkeypatch):
    monkeypatch.setattr(report_sender, "_TICK", 0.005)
    with MailServer() as server:
        yield server


@pytest.fixture
def quickly(monkeypatch):
    """For the tests of when a report is sent, which need no process to make it."""

    async def made(*_):
        return b"<p>A report</p>"

    monkeypatch.setattr(report_sender, "made_report", made)


def serving(folder, mail, when, site="works", **clock):
    return running(
        folder,
        clock=TurnedClock(datetime.fromisoformat(when).timestamp(), boot_id=when, **clock),
        site=site,
        recording={"time_zone": "Europe/Berlin"},
        notifications={"targets": {"manager": {"url": mail.url, "priorities": []}}},
        reports={"daily": {"every": "day", "target": "manager"}},
    )


async def watch(folder, mail, when):
    async with serving(folder, mail, when) as box:
        await box.play(10)
        await looked(box)


async def looked(box):
    """Returns when the service has had time to look at its clock and its history."""
    await asyncio.sleep(0.05)
    await until(lambda: box.health("output:reports")["backlog"] == 0)


def days(mail):
    return [message["Subject"][-10:] for message in mail.received]


async def test_a_days_report_comes_as_an_attachment_after_the_plants_midnight(tmp_path, mail):
    site = "Süd <b>/../"
    async with serving(tmp_path, mail, "2026-07-01T23:59:50+02:00", site) as box:
        await box.play(20)
        await looked(box)
        assert not mail.received
        box.clock.step += 300
        (message,) = await until(lambda: mail.received)
    assert message["Subject"] == f"[{site}] Report daily, 2026-07-01"
    (attachment,) = message.iter_attachments()
    assert attachment.get_filename() == "Süd_b_-daily-2026-07-01.html"
    (tmp_path / "got.html").write_bytes(attachment.get_payload(decode=True))
    text = Document(tmp_path / "got.html").text
    assert f"History of {site}" in text and "to 2026-07-01 23:59:55 CEST." in text


async def test_missed_days_are_sent_once_and_in_order_when_the_target_is_back(
    tmp_path, mail, quickly
):
    mail.stop()
    for day in (1, 2, 4):
        async with serving(tmp_path, mail, f"2026-07-0{day}T12:00Z") as box:
            await box.play(10)
            await until(lambda b=box: b.health("output:reports")["backlog"] is not None)
    async with serving(tmp_path, mail, "2026-07-09T12:00Z") as box:
        assert not box.health("output:reports")["up"], "nothing has got through yet"
        await until(lambda: box.health("output:reports")["up"] is False)
        health = box.health("output:reports")
        assert health["backlog"] == 3 and health["detail"].startswith("daily: ")
        mail.start()
        box.clock.elapsed += 300
        await until(lambda: box.health("output:reports")["up"])
    await watch(tmp_path, mail, "2026-07-09T13:00Z")
    assert days(mail) == ["2026-07-01", "2026-07-02", "2026-07-04"]


async def test_older_history_is_not_sent_and_the_journal_is_in_the_plants_zone(
    tmp_path, mail, quickly
):
    before = moment(1.8e9)
    start = datetime.fromisoformat("2026-06-28T12:00Z").timestamp()
    async with running(tmp_path, clock=TurnedClock(start)) as box:
        await box.play(10)
    async with serving(tmp_path, mail, "2026-07-01T12:00Z") as box:
        await looked(box)
    (entry,) = [x for x in box.service.history.alarms(0, 2e9) if x["event"] == "unwatched"]
    assert "to 2026-07-01 14:00:00 CEST" in entry["message"]
    assert not mail.received and moment(1.8e9) == before


async def test_a_clock_that_is_unset_or_leaps_sends_nothing_early_and_loses_nothing(
    tmp_path, mail, quickly
):
    await watch(tmp_path, mail, "2026-07-01T12:00Z")
    async with serving(tmp_path, mail, "2031-01-01T00:00Z", is_set=False) as box:
        await looked(box)
    async with serving(tmp_path, mail, "2026-07-01T13:00Z") as box:
        for step in (0, 2 * DAY, -900 * DAY, 0):
            box.clock.step = step
            await looked(box)
    assert not mail.received
    for when in ("2026-07-02T12:00Z", "2036-01-01T12:00Z", "2020-01-01T12:00Z"):
        async with serving(tmp_path, mail, when) as box:
            await until(lambda: mail.received)
            await looked(box)
    for day in (2, 3):
        await watch(tmp_path, mail, f"2026-07-0{day}T13:00Z")
    await until(lambda: len(mail.received) > 1)
    assert days(mail) == ["2026-07-01", "2026-07-02"]


async def test_a_new_report_begins_with_yesterday_also_without_a_time_service(
    tmp_path, mail, quickly
):
    for day in (1, 2):
        start = datetime.fromisoformat(f"2026-07-0{day}T12:00Z").timestamp()
        async with running(
            tmp_path, clock=TurnedClock(start, is_set=False, boot_id=str(day))
        ) as box:
            await box.play(10)
    async with serving(tmp_path, mail, "2026-07-03T12:00Z", is_set=False) as box:
        await until(lambda: mail.received)
        await looked(box)
    assert days(mail) == ["2026-07-02"]


async def test_a_reload_during_a_slow_delivery_sends_it_once_and_steps_go_on(
    tmp_path, mail, quickly, monkeypatch
):
    monkeypatch.setattr(report_sender, "_AT_A_STOP", 0.01)
    may_answer = []

    async def slowly(*arguments):
        answer = await MailServer.handle_DATA(mail, *arguments)
        await until(lambda: may_answer)
        return answer

    await watch(tmp_path, mail, "2026-07-01T12:00Z")
    mail.handle_DATA = slowly
    async with serving(tmp_path, mail, "2026-07-02T12:00Z") as box:
        await until(lambda: mail.received)
        await box.play(10)
    async with serving(tmp_path, mail, "2026-07-02T12:01Z") as box:
        await until(lambda: box.health("output:reports")["backlog"])
        may_answer.append(True)
        await looked(box)
    await watch(tmp_path, mail, "2026-07-02T12:02Z")
    assert days(mail) == ["2026-07-01"]


@pytest.mark.parametrize(
    ("every", "periods"),
    [
        ("week", [("01-19", "01-26"), ("01-26", "02-02"), ("02-02", "02-09")]),  # Mondays.
        ("month", [("12-01", "01-01"), ("01-01", "02-01")]),
    ],
)
def test_weeks_begin_on_monday_and_months_on_the_first(every, periods):
    owed = Schedule(every, None, date(2026, 1, 31)).owed(date(2026, 2, 15), lambda *_: True)
    assert [tuple(str(day)[5:] for day in period) for period in owed] == periods


@pytest.mark.parametrize("garbled", [None, [], {"every": "day", "days": [1]}, {"every": "week"}])
def test_a_long_backlog_is_cut_to_the_latest_month_and_the_state_stays_small(garbled):
    schedule, sent = Schedule("day", garbled, first := date(2026, 1, 1)), []
    for today in (first + timedelta(days=n) for n in range(100, 300)):
        schedule = Schedule("day", schedule.stored(), today)
        for day, _ in schedule.owed(today, lambda *_: True):
            schedule.note_sent(day)
            sent.append((day - first).days)
    assert sent == list(range(69, 299)) and len(schedule.stored()["days"]) < 70


@pytest.mark.parametrize(
    ("target", "complaint"),
    [("manger", 'no .notifications.targets.manger.. Did you mean "manager"'), ("log", "attach")],
)
def test_a_target_that_is_missing_or_takes_no_attachment_is_refused(target, complaint):
    urls = {"manager": "mailto://127.0.0.1:9?from=a@example.com", "log": "syslog://"}
    notifications = {"targets": {name: {"url": url} for name, url in urls.items()}}
    reports = {"monthly": {"every": "month", "target": target}}
    with pytest.raises(InputError, match=f"reports.monthly.target: .*{complaint}"):
        parse_config({"notifications": notifications, "reports": reports})


def test_every_examples_plant_can_be_handed_to_the_process_that_makes_the_report():
    for example in EXAMPLES.glob("*.toml"):
        units = load_config(example, live=False).units
        assert pickle.loads(pickle.dumps(units)).keys() == units.keys()


def test_check_lists_the_reports_and_warns_of_a_target_that_gets_nothing(tmp_path, capsys):
    target = '{ url = "mailto://127.0.0.1:9?from=a@example.com", priorities = [] }'
    (tmp_path / "plant.toml").write_text(f"""
        notifications.targets = {{ manager = {target}, idle = {target} }}
        units.bed = {{ kind = "bubbling", temperature = "t" }}
        reports.monthly = {{ every = "month", target = "manager" }}
    """)
    assert main(["check", str(tmp_path / "plant.toml")]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "monthly goes to manager every month" in printed
    assert "idle has no priorities" in printed and "manager has no" not in printed
