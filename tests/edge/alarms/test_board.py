import json
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.alarms import AlarmBoard
from edge.alarms.lifecycle import ACTIONS
from edge.config_file import alarm_names, parse_config
from edge.diagnosis.finding import Absent, AlarmKey, Finding, Present, Unknown
from edge.errors import InputError
from tests.rig.alarms import TOP, SteppedBoard, raised


@pytest.fixture
def plant():
    """A lee stack is raised after 10 s, and clears after 20 s."""
    return SteppedBoard()


@pytest.fixture
def standing(plant):
    plant.see(True, 11)
    return plant


def story(events):
    return [(event["event"], event["state"]) for event in events]


def test_a_fault_is_raised_once_after_the_on_delay(plant):
    (event,) = plant.see(True, 500)
    assert (event["time"], event["event"], event["priority"]) == (11, "raised", "medium")
    assert (event["alarm"], event["station"], event["channel"]) == ("lee_stack", "top", None)
    assert (event["evidence"], event["action"]) == ("No bubble for 45 s.", "Raise the gas flow.")
    assert plant.board.is_active(TOP)


def test_a_fault_that_keeps_pausing_is_never_raised(plant):
    for marginal in (False, True) * 10:
        plant.see(True, 10)
        plant.see(False, 1, marginal=marginal)
    assert plant.journal == []


def test_time_without_evidence_does_not_count_towards_a_delay(plant):
    assert plant.see(True, 6) + plant.see(None, 100) + plant.see(True, 5) == []
    assert story(plant.see(True, 1)) == [("raised", "unacknowledged")]


def test_a_fault_in_the_deadband_keeps_its_alarm(standing):
    assert standing.see(False, 500, marginal=True) + standing.see(False, 20) == []
    assert story(standing.see(False, 1)) == [("cleared", "returned")]


def test_an_alarm_that_cleared_unseen_is_listed_until_acknowledged(standing):
    standing.see(False, 500)
    assert standing.board.standing() == []
    assert [alarm["state"] for alarm in standing.board.summary()] == ["returned"]
    assert standing.do("acknowledge")["state"] == "normal"
    assert standing.board.summary() == []


def test_an_acknowledged_alarm_clears_to_normal_and_its_return_is_news(standing):
    event = standing.do("acknowledge", reason="On my way")
    assert (event["by"], event["reason"], event["active"]) == ("Ana", "On my way", True)
    cleared, again = standing.see(False, 30) + standing.see(True, 30)
    assert story([cleared, again]) == [("cleared", "normal"), ("raised", "unacknowledged")]
    assert (again["id"], again["by"], again["raised_at"]) == (event["id"], None, 52)


def test_an_alarm_without_evidence_stands_and_says_so(standing):
    (lost,) = standing.see(None, 1000, evidence="The probe is frozen.")
    assert (lost["event"], lost["active"], lost["evidence_missing"]) == ("evidence_lost", 1, 1)
    assert "The probe is frozen. Last evidence: No bubble for 45 s." in lost["evidence"]
    (back,) = standing.see(True, 5)
    assert (back["event"], back["evidence"]) == ("evidence_back", "No bubble for 45 s.")


def test_a_short_gap_in_the_evidence_is_shown_but_not_journalled(standing):
    assert standing.see(None, 3) == []
    assert standing.board.standing()[0]["evidence_missing"]
    assert standing.see(True, 3) == []


def test_a_standing_alarm_keeps_its_words_current(standing):
    standing.see(True, 1, message="For 9 min now.", evidence="No bubble for 540 s.")
    (alarm,) = standing.board.standing()
    assert (alarm["message"], alarm["evidence"]) == ("For 9 min now.", "No bubble for 540 s.")


def test_each_lasting_doubling_of_a_fault_asks_for_attention_again(plant):
    plant.see(True, 11, severity=1.5)
    plant.do("acknowledge")
    assert plant.see(True, 5, severity=9) + plant.see(True, 60, severity=2.9) == []
    assert story(plant.see(True, 60, severity=3)) == [("worsened", "unacknowledged")]
    assert plant.see(True, 60, severity=5.9) == []
    assert story(plant.see(True, 60, severity=6)) == [("worsened", "unacknowledged")]


def test_an_explained_fault_is_not_raised_and_starts_its_delay_afresh(plant):
    assert plant.see(True, 9) + plant.see(True, 100, suppressed_by="defluidization") == []
    assert plant.see(True, 10) == []
    assert story(plant.see(True, 1)) == [("raised", "unacknowledged")]


@pytest.mark.parametrize(
    ("afterwards", "ending"),
    [(True, ("unsuppressed", "unacknowledged")), (False, ("cleared", "normal"))],
)
def test_a_standing_alarm_is_suppressed_while_it_is_explained(standing, afterwards, ending):
    (event,) = standing.see(None, 100, suppressed_by="planned stop")
    assert story([event]) == [("suppressed", "suppressed")]
    assert (event["suppressed_by"], event["urgency"], event["active"]) == ("planned stop", 0, True)
    assert standing.see(True, 3) == []
    assert story(standing.see(afterwards, 100)) == [ending]


def test_shelving_runs_out_without_any_finding(standing):
    assert standing.do("shelve", duration=100)["shelved_until"] == 111
    assert standing.board.update(110, []) == []
    (event,) = standing.board.update(111, [])
    assert story([event]) == [("unshelved", "unacknowledged")]
    assert event["shelved_until"] is None


@pytest.mark.parametrize(
    ("silence", "resume"), [("shelve", "unshelve"), ("out_of_service", "return_to_service")]
)
def test_a_silenced_alarm_follows_its_fault_and_calls_only_when_it_is_resumed(
    standing, silence, resume
):
    state = standing.do(silence, reason="Probe out for repair")["state"]
    events = [x for holds in (False, True, False, True) for x in standing.see(holds, 60)]
    assert story(events) == [(x, state) for x in ("cleared", "recurred", "subsided", "recurred")]
    assert [(x["active"], x["urgency"]) for x in events] == [(False, 0), (True, 0)] * 2
    board = AlarmBoard(standing.settings, standing.board.state())
    resumed = board.act(standing.time, events[0]["id"], resume, "Ana")
    assert [x["state"] for x in resumed] == ["normal", "unacknowledged"]
    assert resumed[1]["event"] == "raised"


@pytest.mark.parametrize(
    ("action", "details", "complaint"),
    [
        ("acknowlege", {}, 'Did you mean "acknowledge"'),
        ("unshelve", {}, "is unacknowledged, so it cannot be unshelved"),
        ("acknowledge", {"by": " \n"}, "Give your name"),
        ("acknowledge", {"reason": "x" * 501}, "too long"),
        ("out_of_service", {}, "needs a reason"),
        ("shelve", {"duration": 8 * 86400}, "at most 168 h"),
        ("shelve", {"duration": float("nan")}, "at most 168 h"),
    ],
)
def test_a_refused_action_changes_nothing(standing, action, details, complaint):
    before = standing.board.state()
    with pytest.raises(InputError, match=complaint):
        standing.do(action, **details)
    assert standing.board.state() == before


def test_a_restart_keeps_states_and_does_not_raise_again(standing):
    standing.do("shelve", reason="Known", duration=50)
    before = standing.board.summary()
    standing.board = AlarmBoard(standing.settings, json.loads(json.dumps(standing.board.state())))
    assert standing.board.summary() == before
    assert story(standing.see(True, 100)) == [("unshelved", "unacknowledged")]


def test_a_restart_in_the_past_does_not_prolong_a_shelving(standing):
    standing.do("shelve", duration=600)
    standing.board = AlarmBoard(standing.settings, standing.board.state())
    standing.time -= 14 * 86400
    assert standing.see(True, 600) == []
    assert story(standing.see(True, 100)) == [("unshelved", "unacknowledged")]


def test_a_damaged_stored_alarm_does_not_cost_the_others(standing):
    state = standing.board.state()
    state["alarms"].insert(0, {"key": ["fouling"], "memory": {"state": "garbled"}})
    assert AlarmBoard(standing.settings, state).summary() == standing.board.summary()


def test_alarms_of_things_that_left_the_config_are_ended(standing):
    standing.see(True, 11, TOP._replace(station="side"))
    events = standing.board.retire(30, keep=lambda key: key.station == "side")
    assert story(events) == [("cleared", "returned"), ("retired", "normal")]
    assert [alarm["station"] for alarm in standing.board.summary()] == ["side"]


def test_an_alarm_that_is_turned_off_is_ended_and_stays_off(standing):
    off = SteppedBoard(20, lee_stack={"enabled": False})
    off.board = AlarmBoard(off.settings, standing.board.state())
    assert off.board.retire(20, keep=lambda key: True)[0]["event"] == "cleared"
    assert off.see(True, 100) == []


def test_the_summary_puts_what_needs_someone_first(standing):
    standing.see(True, 21, AlarmKey("defluidization", "bed1"))
    standing.do("shelve")
    standing.see(True, 11, AlarmKey("hot_spot", "bed1", "tube1"))
    order = [alarm["alarm"] for alarm in standing.board.summary()]
    assert order == ["hot_spot", "lee_stack", "defluidization"]


def test_a_cause_stays_above_its_effects_and_a_unit_that_calls_comes_first(plant):
    for alarm, unit in (("hot_spot", "a"), ("coolant_loss", "a"), ("hot_spot", "b")):
        plant.see(True, 11, AlarmKey(alarm, unit, "bank"))
    orders = []
    for chosen in (("coolant_loss", "a"), ("hot_spot", "a"), ("hot_spot", "b")):
        ids = {(x["alarm"], x["unit"]): x["id"] for x in plant.board.summary()}
        plant.board.act(plant.time, ids[chosen], "acknowledge", "Ana")
        orders.append([(x["alarm"], x["unit"]) for x in plant.board.summary()])
    assert all(x.index(("coolant_loss", "a")) < x.index(("hot_spot", "a")) for x in orders)
    assert orders[1][0] == ("hot_spot", "b")


def test_a_shelved_alarm_keeps_who_why_and_until_when_through_later_events(standing):
    standing.do("shelve", reason="Probe out", duration=1000)
    events = standing.see(False, 60) + standing.see(True, 60)
    assert [(x["event"], x["by"]) for x in events] == [("cleared", None), ("recurred", None)]
    (alarm,) = AlarmBoard(standing.settings, standing.board.state()).summary()
    assert (alarm["by"], alarm["reason"], alarm["shelved_until"]) == ("Ana", "Probe out", 1011)
    standing.see(True, 1000)
    assert standing.board.summary()[0]["by"] is None


def test_ids_tell_apart_names_that_would_run_together():
    keys = [TOP._replace(unit="a/b", surface="c"), TOP._replace(unit="a", surface="b/c")]
    ids = {raised(key)["id"] for key in keys}
    assert len(ids) == 2
    assert all(id.isalnum() for id in ids)


def test_a_table_changes_only_the_keys_that_it_names():
    alarms = parse_config({"alarms": {"fouling": {"on_delay": "5 min"}}}).alarms
    assert (alarms.fouling.on_delay, alarms.fouling.off_delay) == (300, 120)
    assert all(alarms.settings_of(name).enabled for name in alarm_names())
    with pytest.raises(InputError, match=r'alarms.fouling.priority: .* Did you mean "high"'):
        parse_config({"alarms": {"fouling": {"priority": "hihg"}}})


causes = st.sampled_from([None, None, "defluidization"])
sizes = st.sampled_from([None, 1.0, 5.0])
top, words = st.just(TOP), st.just("")
findings = (
    st.builds(Present, top, words, words, words, sizes, causes)
    | st.builds(Absent, top, st.booleans(), causes)
    | st.builds(Unknown, top, words, causes, st.booleans())
)


@given(st.lists(findings | st.sampled_from(sorted(ACTIONS)), min_size=40, max_size=120))
def test_raised_and_cleared_alternate_whatever_happens(happenings):
    plant = SteppedBoard(shelve_for=70)
    for happening in happenings:
        if isinstance(happening, Finding):
            for _ in range(3):
                plant.time += 11
                plant.journal += plant.board.update(plant.time, [happening])
        elif plant.board.summary():
            try:
                plant.do(happening, reason="Because")
            except InputError as error:
                assert "cannot be" in str(error)
    plant.see(False, 30)
    edges = [e["event"] for e in plant.journal if e["event"] in ("raised", "cleared")]
    assert edges == ["raised", "cleared"] * (len(edges) // 2)
    milliseconds = [int(event["time"] * 1000) for event in plant.journal]
    assert all(earlier < later for earlier, later in pairwise(milliseconds))
