"""The states of an alarm and the ways between them, after ISA-18.2."""

from enum import StrEnum


class State(StrEnum):
    """Where an alarm is in its life."""

    NORMAL = "normal"
    UNACKNOWLEDGED = "unacknowledged"
    ACKNOWLEDGED = "acknowledged"
    RETURNED = "returned"  # Cleared before anyone acknowledged it.
    SHELVED = "shelved"
    SUPPRESSED = "suppressed"
    OUT_OF_SERVICE = "out_of_service"


class Event(StrEnum):
    """What can happen to an alarm."""

    RAISED = "raised"
    WORSENED = "worsened"
    CLEARED = "cleared"
    ACKNOWLEDGED = "acknowledged"
    SHELVED = "shelved"
    UNSHELVED = "unshelved"
    SUPPRESSED = "suppressed"
    UNSUPPRESSED = "unsuppressed"
    OUT_OF_SERVICE = "out_of_service"
    RETURNED_TO_SERVICE = "returned_to_service"
    EVIDENCE_LOST = "evidence_lost"
    EVIDENCE_BACK = "evidence_back"
    RETIRED = "retired"
    # These take the place of RAISED and CLEARED for a fault that comes while it is silenced.
    RECURRED = "recurred"
    SUBSIDED = "subsided"
    # An operator's judgement of one occurrence, which changes no state.
    MARKED_TRUE = "marked_true"
    MARKED_FALSE = "marked_false"


ACTIONS = {
    "acknowledge": Event.ACKNOWLEDGED,
    "shelve": Event.SHELVED,
    "unshelve": Event.UNSHELVED,
    "out_of_service": Event.OUT_OF_SERVICE,
    "return_to_service": Event.RETURNED_TO_SERVICE,
}
"""What an operator can ask for."""

MARKS = {"mark_true": Event.MARKED_TRUE, "mark_false": Event.MARKED_FALSE}

ANNUNCIATED = (State.UNACKNOWLEDGED, State.ACKNOWLEDGED)
"""The states of a standing alarm that nobody and nothing has silenced."""

SILENCED = (State.SHELVED, State.OUT_OF_SERVICE)
"""An operator has asked for quiet. The alarm still follows its fault, so that it can be seen."""

RESUMPTIONS = {State.SHELVED: Event.UNSHELVED, State.OUT_OF_SERVICE: Event.RETURNED_TO_SERVICE}
"""What ends each silence."""

_LISTED = tuple(state for state in State if state is not State.NORMAL)
_SAME = None

# The event, the states in which it can happen, and the state that it leads to.
_TABLE: tuple[tuple[Event, tuple[State, ...], State | None], ...] = (
    (Event.RAISED, (State.NORMAL, State.RETURNED), State.UNACKNOWLEDGED),
    (Event.WORSENED, ANNUNCIATED, State.UNACKNOWLEDGED),
    (Event.CLEARED, (State.UNACKNOWLEDGED,), State.RETURNED),
    (Event.CLEARED, (State.ACKNOWLEDGED, State.SUPPRESSED), State.NORMAL),
    (Event.CLEARED, SILENCED, _SAME),
    (Event.RECURRED, SILENCED, _SAME),
    (Event.SUBSIDED, SILENCED, _SAME),
    (Event.ACKNOWLEDGED, (State.UNACKNOWLEDGED,), State.ACKNOWLEDGED),
    (Event.ACKNOWLEDGED, (State.RETURNED,), State.NORMAL),
    (Event.SHELVED, (*ANNUNCIATED, State.RETURNED, State.SUPPRESSED, State.SHELVED), State.SHELVED),
    (Event.UNSHELVED, (State.SHELVED,), State.UNACKNOWLEDGED),
    (Event.SUPPRESSED, ANNUNCIATED, State.SUPPRESSED),
    (Event.UNSUPPRESSED, (State.SUPPRESSED,), State.UNACKNOWLEDGED),
    (Event.OUT_OF_SERVICE, (*ANNUNCIATED, State.RETURNED), State.OUT_OF_SERVICE),
    (Event.OUT_OF_SERVICE, (State.SUPPRESSED, State.SHELVED), State.OUT_OF_SERVICE),
    (Event.RETURNED_TO_SERVICE, (State.OUT_OF_SERVICE,), State.UNACKNOWLEDGED),
    (Event.EVIDENCE_LOST, ANNUNCIATED, _SAME),
    (Event.EVIDENCE_BACK, _LISTED, _SAME),
    (Event.RETIRED, _LISTED, State.NORMAL),
)
_NEXT = {(state, event): after or state for event, states, after in _TABLE for state in states}


def allows(state: State, event: Event) -> bool:
    """Whether the event can happen to an alarm in that state."""
    return (state, event) in _NEXT


def following(state: State, event: Event, active: bool) -> State:
    """The state after an event. An alarm that no longer stands needs no acknowledging again."""
    after = _NEXT[state, event]
    return State.NORMAL if after is State.UNACKNOWLEDGED and not active else after
