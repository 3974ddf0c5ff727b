import json

from edge.config.notifications import Target
from edge.diagnosis.finding import AlarmKey
from edge.outputs.notifications.mailbox import Mailbox
from edge.outputs.notifications.message import compose
from tests.rig.alarms import TOP, SteppedBoard, finding_of, raised

SLUMP = AlarmKey("defluidization", "bed1")


def mailbox(**settings):
    return Mailbox(Target.model_construct(**settings))


def messages(box, start, end):
    """The time and the notices of each message, with a target that is up."""
    sent = []
    for now in range(start, end):
        while notices := box.due(now):
            box.delivered(now, notices)
            sent.append((now, notices))
    return sent


def events(sent):
    return [(now, *(notice["event"] for notice in notices)) for now, notices in sent]


def test_only_the_chosen_priorities_are_sent():
    box = mailbox(priorities=("high",))
    box.add(0, raised(TOP))
    box.add(0, raised(SLUMP))
    box.refresh(0, [raised(TOP), raised(SLUMP)])
    assert [notice["alarm"] for _, ns in messages(box, 0, 60) for notice in ns] == [SLUMP.alarm]


def test_a_trips_alarms_are_told_at_once_and_then_repeated_and_cleared_together():
    plant, box, sent = SteppedBoard(), mailbox(), []
    lasts = {"coolant_loss": (0, 3000), "defluidization": (0, 3100), "hot_spot": (30, 3300)}
    for now in range(0, 4500, 5):
        holds = {name: start <= now < end for name, (start, end) in lasts.items()}
        findings = [finding_of(AlarmKey(name, "bed1"), x) for name, x in holds.items()]
        for record in plant.board.update(now, findings):
            box.add(now, record)
        sent += messages(box, now, now + 1)
    assert events(sent) == [
        (10, "raised"),
        (20, "raised"),
        (40, "raised"),
        (1810, *["reminder"] * 3),
        (3330, *["cleared"] * 3),
    ]


def test_an_alarm_is_repeated_until_it_is_acknowledged():
    plant, box = SteppedBoard(), mailbox(repeat=600)
    box.add(0, *plant.see(True, 11))
    assert events(messages(box, 0, 1500)) == [(0, "raised"), (600, "reminder"), (1200, "reminder")]
    box.add(1500, plant.do("acknowledge"))
    assert messages(box, 1500, 5000) == []


def test_a_reminder_tells_the_present_evidence():
    plant, box = SteppedBoard(), mailbox(repeat=600)
    box.add(0, *plant.see(True, 11))
    messages(box, 0, 1)
    plant.see(True, 1, evidence="No bubble for 10 min.")
    box.refresh(599, plant.board.summary())
    ((_, [reminder]),) = messages(box, 599, 700)
    assert reminder["evidence"] == "No bubble for 10 min."


def test_a_shelved_alarm_is_silent_until_its_shelving_ends():
    plant, box = SteppedBoard(), mailbox(repeat=60)
    plant.see(True, 11)
    for record in (plant.do("shelve", duration=500), *plant.see(False, 30)):
        box.add(0, record)
    assert messages(box, 0, 400) == []
    for record in plant.see(True, 500):
        box.add(400, record)
    assert events(messages(box, 400, 401)) == [(400, "raised")]


def test_a_flood_is_gathered_and_a_high_alarm_leads_within_a_minute():
    box, sent = mailbox(repeat=0), []
    for now in range(300):
        box.add(now, raised(SLUMP if now == 100 else TOP._replace(station=f"s{now}")))
        sent += messages(box, now, now + 1)
    sent += messages(box, 300, 400)
    assert [now for now, _ in sent] == [0, 1, 2, 3, 4, 60, 120, 180, 240, 300]
    assert sum(len(notices) for _, notices in sent) == 300
    digest = compose("pilot", dict(sent)[120], None)
    assert digest.title == "[pilot] defluidization on bed1 (high), and 59 more"
    assert "lee_stack on bed1 / tube1 / s119 (medium)" in digest.body


def test_a_digest_counts_an_alarm_that_chattered_and_tells_how_it_ended():
    plant = SteppedBoard(1_700_000_000)
    for _ in range(4):
        plant.see(True, 30)
        plant.see(False, 30)
    digest = compose("pilot", plant.journal, None)
    assert digest.title == "[pilot] CLEARED: lee_stack on bed1 / tube1 / top (medium)"
    assert "raised 4 times" in digest.body


def test_ten_minutes_of_outage_take_few_attempts_and_lose_nothing():
    box, attempts = mailbox(), 0
    box.add(0, raised())
    for now in range(600):
        if box.due(now):
            box.failed(now, "Connection refused.")
            attempts += 1
    assert 5 <= attempts <= 12
    assert [event for _, event in events(messages(box, 600, 730))] == ["raised"]
    assert box.failure is None


def test_a_full_queue_keeps_the_high_alarm_and_counts_what_it_drops():
    box = mailbox()
    box.add(0, raised(SLUMP))
    for station in range(250):
        box.add(0, raised(TOP._replace(station=str(station))))
    assert (box.backlog, box.dropped) == (200, 51)
    assert box.due(0)[0]["alarm"] == "defluidization"


def test_an_expired_notice_is_counted_and_its_alarm_is_still_repeated():
    box = mailbox(expiry=3600)
    box.add(0, raised())
    assert events(messages(box, 3600, 3601)) == [(3600, "reminder")]
    assert box.dropped == 1


def test_an_alarm_that_never_reached_the_queue_is_made_up_for_once():
    box = mailbox(repeat=0)
    box.refresh(0, [raised()])
    assert events(messages(box, 0, 100)) == [(10, "reminder")]
    restarted = mailbox(repeat=0)
    restarted.restore(100, json.loads(json.dumps(box.stored(), allow_nan=False)))
    restarted.refresh(100, [raised()])
    assert messages(restarted, 100, 200) == []


def test_a_clock_that_restarts_in_the_past_does_not_put_off_reminders():
    box, restarted = mailbox(repeat=600), mailbox(repeat=600)
    box.add(1_000_000, raised())
    messages(box, 1_000_000, 1_000_001)
    restarted.restore(0, box.stored())
    restarted.refresh(0, [raised()])
    assert events(messages(restarted, 0, 700)) == [(600, "reminder")]


def test_a_target_that_failed_on_a_reminder_is_not_taken_to_work_after_a_restart():
    target, alarm = Target.model_construct(), raised()
    before, after = Mailbox(target), Mailbox(target)
    before.add(0, alarm)
    before.delivered(0, before.due(0))
    before.failed(1800, "no answer")
    after.restore(1801, before.stored())
    after.refresh(1801, [alarm])
    assert after.backlog == 0 and after.is_untried
    after.delivered(1802, after.due(1802))
    assert not after.is_untried
