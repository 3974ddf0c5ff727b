"""One alarm on one thing: what findings and operators do to it."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

from edge.alarms.delay import DelayTimer
from edge.alarms.lifecycle import (
    ANNUNCIATED,
    RESUMPTIONS,
    SILENCED,
    Event,
    State,
    allows,
    following,
)
from edge.config.alarms import AlarmSettings
from edge.diagnosis.finding import Absent, AlarmKey, Finding, Present, Unknown
from edge.records import ALARM, Record

URGENCY = {"low": 1, "medium": 2, "high": 3}

_EVIDENCE_GRACE = 15.0  # Shorter gaps show on the alarm, but would only clutter the journal.
# InfluxDB keeps one point per thing and millisecond, and readers take the latest as the state.
# Findings are dated by their samples, so they can trail an operator's action by some seconds.
_EVENT_SPACING = 0.002
_LONGEST_LAG = 60.0
_EASED = "The fault has gone, and the alarm will clear if it stays away. It was:"
SAME_MOMENT = 0.5
"""A time that has been to the journal and back may differ by so many seconds, as the clock does."""

Wording = Callable[[AlarmKey, str, str], tuple[str, str]]
"""Completes an alarm's message and evidence, each time that they are shown."""


@dataclass(slots=True)
class _Memory:
    """What survives a restart."""

    state: State = State.NORMAL
    active: bool = False
    event: str | None = None
    time: float | None = None
    by: str | None = None
    reason: str | None = None
    raised_at: float | None = None
    shelved_until: float | None = None
    shelved_for: float = 0.0
    suppressed_by: str | None = None
    message: str = ""
    evidence: str = ""
    action: str = ""
    severity: float | None = None
    announced_severity: float | None = None
    missing: str | None = None
    loss_journalled: bool = False
    has_recurred: bool = False
    """Whether the fault has come back while the alarm was silenced, and so has not been raised."""
    silenced_by: str | None = None
    silenced_for: str | None = None
    """The reason. Later events have their own `by` and `reason`."""
    is_planned: bool = False
    """Whether it is silenced only by planned work, and for as long as that covers it."""
    stations: Sequence[str] = ()
    channels: Sequence[str] = ()
    """Those that had the fault when it was last seen, if it is one alarm for many."""
    was_true: bool | None = None


# Earlier releases refuse a field that they do not know, so these are stored apart from the others.
_LATER_FIELDS = ("silenced_by", "silenced_for", "is_planned", "stations", "channels", "was_true")


class Alarm:
    """Follows the findings about one key, and journals each change of state as a record."""

    def __init__(
        self, key: AlarmKey, settings: AlarmSettings, wording: Wording | None = None
    ) -> None:
        self.key, self._wording = key, wording
        self.id = hashlib.sha256(json.dumps(key).encode()).hexdigest()[:10]
        self.settings = settings
        self.memory = _Memory()
        self._timers: defaultdict[Event, DelayTimer] = defaultdict(DelayTimer)
        self._has_eased = False
        self.is_waiting = False
        """Whether the same finding may cause an event later, because a delay is running."""

    def restored(self, stored: dict[str, Any]) -> Self:
        """The alarm as `stored()` described it. Delays start afresh."""
        fields = stored["memory"] | stored.get("more", {})
        memory = self.memory = _Memory(**fields | {"state": State(fields["state"])})
        if memory.state in SILENCED and memory.event == memory.state and "more" not in stored:
            memory.silenced_by, memory.silenced_for = memory.by, memory.reason
        return self

    def stored(self) -> dict[str, Any]:
        """What to keep over a restart, as JSON."""
        memory = {**asdict(self.memory), "state": self.memory.state.value}
        if not self.memory.has_recurred:  # The first release does not know it.
            del memory["has_recurred"]
        more = {name: memory.pop(name) for name in _LATER_FIELDS}
        return {"key": list(self.key), "memory": memory, "more": more}

    def observe(self, time: float, finding: Finding, work: "Alarm | None" = None) -> Record | None:
        """Takes one finding, and gives the event that it causes, if any.

        `work` is the planned work that covers the finding.
        """
        if self.memory.active:
            self._take_words(finding)
            if isinstance(finding, Unknown) and finding.void:
                return self.undergo(time, Event.CLEARED, reason=finding.reason)
            event = self._event_while_standing(time, finding)
            return None if event is None else self.undergo(time, event)
        fault = _holds(finding) if finding.suppressed_by is None else False
        delay = self.settings.on_delay - (finding.lasted if isinstance(finding, Present) else 0)
        self.is_waiting = bool(fault)
        if not self._timers[Event.RAISED].elapsed(time, fault, delay):
            return None
        self._take_words(finding)
        if work and self.memory.state not in SILENCED:
            self._take_silence(work)
        return self.undergo(time, Event.RECURRED if self.memory.state in SILENCED else Event.RAISED)

    def follow_work(self, time: float, work: "Alarm | None") -> list[Record]:
        """Silences it on the terms of some planned work, or with None ends such a silence."""
        memory = self.memory
        if work is None:
            reason = "No planned work covers it any longer."
            return self.obey(time, RESUMPTIONS[memory.state], reason=reason)
        state = memory.state
        self._take_silence(work)
        if state is memory.state:
            return []
        memory.state = State.SHELVED  # Either silence can follow from this state.
        event = Event(work.memory.state.value)
        return [self.undergo(time, event, memory.silenced_by, memory.silenced_for)]

    def _take_silence(self, work: "Alarm") -> None:
        for name in ("state", "shelved_until", "shelved_for", "silenced_by", "silenced_for"):
            setattr(self.memory, name, getattr(work.memory, name))
        self.memory.is_planned = True

    def obey(
        self, time: float, event: Event, by: str | None = None, reason: str | None = None
    ) -> list[Record]:
        """Like `undergo`. If that ends a silence in which the fault came back, it is raised."""
        memory = self.memory
        if not memory.has_recurred or following(memory.state, event, True) in SILENCED:
            return [self.undergo(time, event, by, reason)]
        memory.active = memory.has_recurred = False
        return [self.undergo(time, event, by, reason), self.undergo(time, Event.RAISED)]

    def undergo(
        self, time: float, event: Event, by: str | None = None, reason: str | None = None
    ) -> Record:
        """Applies an event that the lifecycle allows."""
        memory = self.memory
        time = self._after_the_last_event(time)
        if event is Event.CLEARED and memory.has_recurred:
            event = Event.SUBSIDED
        match event:
            case Event.RAISED | Event.RECURRED:
                memory.active, memory.raised_at, memory.was_true = True, time, None
                memory.has_recurred = event is Event.RECURRED
                self._timers.clear()
            case Event.CLEARED | Event.SUBSIDED | Event.RETIRED:
                memory.has_recurred = False
                memory.active, memory.missing, memory.loss_journalled = False, None, False
                self._timers.clear()
            case Event.EVIDENCE_LOST | Event.EVIDENCE_BACK:
                memory.loss_journalled = event is Event.EVIDENCE_LOST
            case Event.SHELVED | Event.OUT_OF_SERVICE:
                memory.silenced_by, memory.silenced_for = by, reason
        self._timers.pop(event, None)
        memory.state = following(memory.state, event, memory.active)
        if event in (Event.RAISED, Event.WORSENED, *RESUMPTIONS.values()):
            memory.announced_severity = memory.severity
        if memory.state is not State.SHELVED:
            memory.shelved_until = None
        if memory.state not in SILENCED:
            memory.silenced_by, memory.silenced_for, memory.is_planned = None, None, False
        memory.event, memory.time, memory.by, memory.reason = event.value, time, by, reason
        return self.record()

    def mark(self, time: float, raised_at: float, was_true: bool) -> Record:
        """The alarm as it is now, for the journal's entry on this or an earlier occurrence."""
        memory = self.memory
        if abs(raised_at - (memory.raised_at or 0.0)) < SAME_MOMENT:
            memory.was_true = was_true
        memory.time = self._after_the_last_event(time)
        return self.record()

    def _after_the_last_event(self, time: float) -> float:
        last = self.memory.time
        is_early = last is not None and -_EVENT_SPACING < last - time < _LONGEST_LAG
        return last + _EVENT_SPACING if last is not None and is_early else time

    def listed(self) -> Record:
        """Like `record`, but a silence keeps its `by` and `reason` through later events."""
        memory = self.memory
        signature = {"by": memory.silenced_by, "reason": memory.silenced_for}
        return self.record() | (signature if memory.silenced_by else {})

    def shelving_is_over(self, time: float) -> bool:
        """Whether it is shelved, and its time is up."""
        memory = self.memory
        if memory.shelved_until is None:
            return False
        # A box without a battery can restart weeks in the past. That must not add weeks of silence.
        memory.shelved_until = min(memory.shelved_until, time + memory.shelved_for + _LONGEST_LAG)
        return memory.shelved_until <= time

    def record(self) -> Record:
        """The alarm as it is now, dated by its last event."""
        memory = self.memory
        message, evidence = memory.message, memory.evidence
        if memory.missing is not None:
            cause = f": {memory.missing.rstrip('.')}" if memory.missing else ""
            last_seen = f" Last evidence: {evidence}" if evidence else ""
            evidence = f"The alarm stays active because it cannot be checked now{cause}.{last_seen}"
        if memory.active and self._has_eased:
            message = f"{_EASED} {message}"
        if self._wording:
            message, evidence = self._wording(self.key, message, evidence)
        return ALARM.record(
            memory.time or 0.0,
            **self.key._asdict(),
            event=memory.event,
            priority=self.settings.priority,
            message=message,
            evidence=evidence,
            action=memory.action,
            id=self.id,
            state=memory.state.value,
            active=memory.active,
            urgency=URGENCY[self.settings.priority] if memory.state in ANNUNCIATED else 0,
            raised_at=memory.raised_at,
            severity=memory.severity,
            evidence_missing=memory.missing is not None,
            suppressed_by=memory.suppressed_by if memory.state is State.SUPPRESSED else None,
            shelved_until=memory.shelved_until,
            by=memory.by,
            reason=memory.reason,
            was_true=memory.was_true,
        )

    def _take_words(self, finding: Finding) -> None:
        memory = self.memory
        memory.missing = None
        self._has_eased = type(finding) is Absent and not (finding.words or finding.marginal)
        memory.suppressed_by = finding.suppressed_by or memory.suppressed_by
        match finding:
            case Present():
                memory.message, memory.evidence = finding.message, finding.evidence
                memory.action, memory.severity = finding.action, finding.severity
                if finding.expected:
                    memory.announced_severity = max(
                        memory.announced_severity or 0, finding.severity or 0
                    )
            case Absent():
                memory.severity = None
                memory.message, memory.evidence = finding.words or (memory.message, memory.evidence)
            case Unknown():
                memory.missing = finding.reason

    def _event_while_standing(self, time: float, finding: Finding) -> Event | None:
        memory, settings = self.memory, self.settings
        holds = _holds(finding)
        known = holds is not None
        gone = not (holds or (isinstance(finding, Absent) and finding.marginal)) if known else None
        if isinstance(finding, Present) and allows(memory.state, Event.WORSENED):
            is_news = finding.has_spread and memory.state is State.ACKNOWLEDGED
            if is_news or finding.anew:
                return Event.WORSENED
        explained = finding.suppressed_by is not None
        # A fault that merely outlasts its cause for a moment must not call the operator back.
        unexplained = memory.state is State.SUPPRESSED and not explained and not gone
        due = {
            Event.CLEARED: (gone, settings.off_delay),
            Event.SUPPRESSED: (explained, 0.0),
            Event.UNSUPPRESSED: (unexplained, max(settings.on_delay, _EVIDENCE_GRACE)),
            Event.WORSENED: (
                (memory.severity or 0.0) >= self.worse_from if known else None,
                settings.on_delay,
            ),
            Event.EVIDENCE_LOST: (not known and not memory.loss_journalled, _EVIDENCE_GRACE),
            Event.EVIDENCE_BACK: (known and memory.loss_journalled, 0.0),
        }
        waits = (holds and allows(memory.state, event) for event, (holds, _) in due.items())
        self.is_waiting = any(waits) or bool(due[Event.WORSENED][0])
        ready = [event for event in due if self._timers[event].elapsed(time, *due[event])]
        return next((event for event in ready if allows(memory.state, event)), None)

    @property
    def worse_from(self) -> float:
        """The severity at which it is announced again."""
        return max(self.memory.announced_severity or 1.0, 1.0) * self.settings.worsening

    def is_idle(self, finding: Finding) -> bool:
        """Whether there is nothing to list, and no on delay is running."""
        return self.memory.state is State.NORMAL and _holds(finding) is False


def _holds(finding: Finding) -> bool | None:
    """Whether the fault is there, or None if its delays are to pause."""
    return None if isinstance(finding, Unknown) and not finding.void else type(finding) is Present
