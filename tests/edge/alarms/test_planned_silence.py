"""What planned work may silence, on a bank of three tubes."""

import json

from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge.alarms import AlarmBoard
from edge.alarms.places import Places, Spot
from edge.config_file import parse_config
from edge.diagnosis.finding import Absent, AlarmKey, Present
from edge.simulator.plant import Plant, PlantScenario

CONFIG = parse_config(Plant(PlantScenario(tubes=3)).config_table())
HOT_SPOT = AlarmKey("hot_spot", "boiler", "superheater")
TUBES = ("tube1", "tube2", "tube3")
# Each place that can be named, and the tubes in it.
PLACES = {
    Spot(unit="boiler"): set(TUBES),
    Spot(surface="superheater"): set(TUBES),
    **{Spot(station=tube): {tube} for tube in TUBES},
    **{Spot(channel=f"t_{tube}"): {tube} for tube in TUBES},
    Spot(channel="flow"): set(),
}
STEP = 40  # Longer than either delay.

work = st.tuples(
    st.sampled_from(["all", "hot_spot", "fouling"]),
    st.sampled_from(sorted(PLACES, key=str)),
    st.sampled_from([None, 100, 500]),
)
hot_tubes = st.frozensets(st.sampled_from(TUBES))


def board_of(state=None):
    return AlarmBoard(CONFIG.alarms, state, places=Places(CONFIG))


@settings(max_examples=300)
@given(st.lists(hot_tubes | work | st.sampled_from(["restart", "end"]), max_size=30))
@example([("all", Spot(station="tube1"), None), {"tube1"}, "restart", {"tube1", "tube2"}])
def test_an_overheat_is_silent_only_while_there_is_work_on_every_hot_tube(happenings):
    board, time, hot, journal = board_of(), 0, set(), []
    ends = {}
    """By kind and place, when its work ends."""
    was_heard = False
    for happening in happenings:
        if happening == "restart":
            board = board_of(json.loads(json.dumps(board.state())))
        elif happening == "end":
            for x in board.summary():
                if x["component"]:
                    action = "unshelve" if x["state"] == "shelved" else "return_to_service"
                    journal += board.act(time, x["id"], action, "Ana")
            ends = {}
        elif isinstance(happening, tuple):
            kind, spot, lasts = happening
            action = "shelve" if lasts else "out_of_service"
            journal += board.plan(time, kind, spot, action, "Ana", "Welding", lasts)
            ends[kind, spot] = time + (lasts or 1e9)
        else:
            hot = set(happening)
        finding = Present(HOT_SPOT, "", "", "", stations=tuple(hot)) if hot else Absent(HOT_SPOT)
        for _ in range(2):
            time += STEP
            journal += board.update(time, [finding])
        worked_on = [
            PLACES[x] for (kind, x), end in ends.items() if kind != "fouling" and end > time
        ]
        is_heard = any(x["urgency"] for x in board.summary())
        if not hot <= set().union(*worked_on):
            assert is_heard
        elif not was_heard and all(abs(end - time) > 2 * STEP for end in ends.values()):
            assert not is_heard
        was_heard = is_heard
    edges = [x["event"] for x in journal if x["event"] in ("raised", "cleared")]
    assert edges == (["raised", "cleared"] * len(edges))[: len(edges)]


def test_work_takes_over_when_a_shorter_shelving_of_the_alarm_ends():
    board, finding = board_of(), Present(HOT_SPOT, "", "", "", lasted=60)
    (raised,) = board.update(0, [finding])
    board.act(1, raised["id"], "shelve", "Ana", "Looking", 100)
    board.plan(2, "all", Spot(unit="boiler"), "shelve", "Ben", "Outage", 1000)
    assert board.update(500, [finding]) == []
    (alarm,) = board.standing()
    assert (alarm["state"], alarm["by"], alarm["shelved_until"]) == ("shelved", "Ben", 1002)
    assert [x["state"] for x in board.update(1002, [finding])] == ["normal", "unacknowledged"]
