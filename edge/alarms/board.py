"""All the alarms of one box. It has no clock and does no I/O."""

import heapq
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from edge.alarms.alarm import URGENCY, Alarm, Wording
from edge.alarms.lifecycle import ACTIONS, Event, State, allows
from edge.config.alarms import Alarms, AlarmSettings, Priority
from edge.diagnosis.finding import AlarmKey, Finding, Present
from edge.diagnosis.findings import Findings, Says
from edge.errors import InputError, LaterReleaseError, suggestion
from edge.records import Record
from edge.samples import Array
from edge.text import one_line

_log = logging.getLogger(__name__)

_STATE_VERSION = 1
_LONGEST_NOTE = 500  # Names and reasons go into every later record, message and export.


class AlarmBoard:
    """Turns findings and operators' actions into alarm records."""

    def __init__(
        self,
        settings: Alarms,
        state: dict[str, Any] | None = None,
        wording: Wording | None = None,
        priorities: Mapping[AlarmKey, Priority] | None = None,
    ) -> None:
        self._priorities = priorities or {}
        self._settings, self._order, self._wording = settings, settings.names(), wording
        # Only alarms that are listed or waiting out an on delay, so a healthy plant costs little.
        self._alarms: dict[AlarmKey, Alarm] = {}
        self.unread: Exception | None = None
        """Why some of the stored alarms were not restored."""
        if state:
            self._restore(state)

    def update(self, time: float, findings: Iterable[Finding]) -> list[Record]:
        """The events that these findings and the time cause. Other alarms keep their state."""
        return self._end_shelving(time) + [
            x for each in findings for x in self._observe(time, each)
        ]

    def follow(self, times: Array, findings: Sequence[Findings]) -> Iterator[tuple[int, Record]]:
        """Like `update` for each of many steps, but it looks only where an event can happen."""
        kinds = {key[:2] for key in self._alarms}
        courses = [
            self._visits(found, key)
            for found in findings
            if found.keys[0][:2] in kinds or found.says.max() == Says.PRESENT
            for key, is_there in enumerate((found.says.max(axis=0) == Says.PRESENT).tolist())
            if is_there or found.keys[key] in self._alarms
        ]
        if any(alarm.memory.shelved_until is not None for alarm in self._alarms.values()):
            courses.insert(0, ((step, None) for step in range(len(times))))
        for step, finding in heapq.merge(*courses, key=lambda visit: visit[0]):
            events = (
                self._observe(times.item(step), finding)
                if finding
                else self._end_shelving(times.item(step))
            )
            yield from ((step, record) for record in events)

    def _visits(self, found: Findings, key: int) -> Iterator[tuple[int, Finding | None]]:
        """Where a finding changes, while a delay runs, after an event, and where it gets worse."""
        steps, turns = found.turns(key)
        ends, at = np.flatnonzero(turns), 0
        while at < len(steps):
            before = (alarm := self._alarms.get(found.keys[key])) and alarm.memory.time
            yield steps.item(at), found.at(steps.item(at), key)
            alarm, at = self._alarms.get(found.keys[key]), at + 1
            if alarm and (
                alarm.is_waiting or alarm.memory.time != before or alarm.memory.shelved_until
            ):
                continue
            end = ends.item(ends.searchsorted(at)) if at < len(steps) else at
            if alarm and found.severity is not None:
                worse = found.severity[steps[at:end], key] >= alarm.worse_from
                end = at + int(worse.argmax()) if worse.any() else end
            at = end

    def _observe(self, time: float, finding: Finding) -> list[Record]:
        if (alarm := self._alarms.get(finding.key)) is None:
            if type(finding) is not Present:
                return []
            if not (settings := self._settings_of(finding.key)).enabled:
                return []
            alarm = self._alarms[finding.key] = Alarm(finding.key, settings, self._wording)
        record = alarm.observe(time, finding)
        if alarm.is_idle(finding):
            del self._alarms[finding.key]
        return [record] if record else []

    def act(
        self,
        time: float,
        id: str,
        action: str,
        by: str,
        reason: str = "",
        duration: float | None = None,
    ) -> list[Record]:
        """Does what an operator asks. Raises InputError, and changes nothing, if it cannot be."""
        if action not in ACTIONS:
            raise InputError(f'"{action}" is not an action. {suggestion(action, ACTIONS)}')
        alarm = next((alarm for alarm in self._listed() if alarm.id == id), None)
        if alarm is None:
            raise InputError(f'No alarm has the id "{id}". It may have cleared.')
        event, by, reason = ACTIONS[action], _note("name", by), _note("reason", reason)
        if not allows(alarm.memory.state, event):
            wish, state = (text.replace("_", " ") for text in (event, alarm.memory.state))
            raise InputError(f"{alarm.key.alarm} {id} is {state}, so it cannot be {wish} now.")
        if not by:
            raise InputError("Give your name. The journal records who acted.")
        if event is Event.OUT_OF_SERVICE and not reason:
            raise InputError(
                "Taking an alarm out of service needs a reason, because the alarm stays silent "
                "until someone returns it to service."
            )
        if event is Event.SHELVED:
            alarm.memory.shelved_for = self._shelving_time(duration)
            alarm.memory.shelved_until = time + alarm.memory.shelved_for
        return alarm.obey(time, event, by, reason or None)

    def retire(self, time: float, keep: Callable[[AlarmKey], bool]) -> list[Record]:
        """Ends the alarms of things that are no longer configured, and those turned off."""
        records = []
        for key, alarm in list(self._alarms.items()):
            if keep(key) and alarm.settings.enabled:
                continue
            reason = "It is no longer in the config."
            if alarm.memory.active:
                records.append(alarm.undergo(time, Event.CLEARED, reason=reason))
            if allows(alarm.memory.state, Event.RETIRED):
                records.append(alarm.undergo(time, Event.RETIRED, reason=reason))
            del self._alarms[key]
        return records

    def summary(self) -> list[Record]:
        """Every alarm that is not normal, the most pressing first."""
        return sorted((alarm.record() for alarm in self._listed()), key=self._least_pressing)

    def standing(self) -> list[Record]:
        """The alarms that have been raised and have not cleared, the most pressing first."""
        return [record for record in self.summary() if record["active"]]

    def is_active(self, key: AlarmKey) -> bool:
        """Whether that alarm stands, silenced or not."""
        alarm = self._alarms.get(key)
        return alarm is not None and alarm.memory.active

    def is_in_use(self, key: AlarmKey) -> bool:
        """Whether that alarm is neither turned off in the config nor out of service."""
        if alarm := self._alarms.get(key):
            return alarm.settings.enabled and alarm.memory.state is not State.OUT_OF_SERVICE
        return self._settings.settings_of(key.alarm).enabled

    def state(self) -> dict[str, Any]:
        """What to store, as JSON, to carry on after a restart."""
        alarms = [{"key": list(alarm.key), "memory": alarm.stored()} for alarm in self._listed()]
        return {"version": _STATE_VERSION, "alarms": alarms}

    def _restore(self, state: dict[str, Any]) -> None:
        # Watching the plant matters more than the past: a fault that lasts is raised anew.
        try:
            if state["version"] > _STATE_VERSION:
                raise LaterReleaseError("The stored alarms come from a later release.")
            alarms = list(state["alarms"])
        except (KeyError, TypeError, LaterReleaseError) as error:
            alarms, self.unread = [], error
        for stored in alarms:
            try:
                key = AlarmKey(*stored["key"])
                settings = self._settings_of(key)
                self._alarms[key] = Alarm(key, settings, self._wording).restored(stored["memory"])
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                self.unread = error
        if self.unread:
            _log.warning("Not all of the stored alarms were restored: %r", self.unread)

    def _least_pressing(self, record: Record) -> tuple[float, ...]:
        """In a trip several grave alarms come at once. Their causes are declared first."""
        return (
            -record["urgency"],
            record["state"] != State.UNACKNOWLEDGED,
            not record["active"],
            -URGENCY[record["priority"]],
            self._order.index(record["alarm"]) if record["priority"] == "high" else 0,
            -record["raised_at"],
        )

    def _settings_of(self, key: AlarmKey) -> AlarmSettings:
        settings, priority = self._settings.settings_of(key.alarm), self._priorities.get(key)
        return settings.model_copy(update={"priority": priority}) if priority else settings

    def _listed(self) -> list[Alarm]:
        return [alarm for alarm in self._alarms.values() if alarm.memory.state is not State.NORMAL]

    def _shelving_time(self, duration: float | None) -> float:
        if duration is None:
            return self._settings.shelve_for
        if not 0 < duration <= self._settings.longest_shelve:
            raise InputError(
                "The time to shelve for must be above 0 and at most "
                f"{self._settings.longest_shelve / 3600:g} h. "
                "To silence an alarm for longer, take it out of service."
            )
        return duration

    def _end_shelving(self, time: float) -> list[Record]:
        due = (alarm for alarm in self._alarms.values() if alarm.shelving_is_over(time))
        reason = "The shelving time has ended."
        return [x for alarm in due for x in alarm.obey(time, Event.UNSHELVED, reason=reason)]


def _note(what: str, text: str) -> str:
    if len(text) > _LONGEST_NOTE:
        raise InputError(f"The {what} is too long: at most {_LONGEST_NOTE} characters.")
    return one_line(text)
