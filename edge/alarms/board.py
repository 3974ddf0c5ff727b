"""All the alarms of one box. It has no clock and does no I/O."""

import heapq
import logging
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from edge.alarms import planned_work
from edge.alarms.alarm import URGENCY, Alarm, Wording
from edge.alarms.lifecycle import ACTIONS, MARKS, SILENCED, Event, State, allows
from edge.alarms.places import Places, Spot
from edge.config import Config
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
        places: Places | None = None,
    ) -> None:
        self._priorities, self.places = priorities or {}, places or Places(Config())
        self._settings, self._order, self._wording = settings, settings.names(), wording
        # Only alarms that are listed or waiting out an on delay, so a healthy plant costs little.
        self._alarms: dict[AlarmKey, Alarm] = {}
        self._works: dict[AlarmKey, Alarm] = {}
        self._watched: list[Sequence[AlarmKey]] = []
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
        self._watched = [found.keys for found in findings]
        kinds = {key[:2] for key in self._alarms}
        courses = [
            self._visits(found, key)
            for found in findings
            if found.keys[0][:2] in kinds or found.says.max() == Says.PRESENT
            for key, is_there in enumerate((found.says.max(axis=0) == Says.PRESENT).tolist())
            if is_there or found.keys[key] in self._alarms
        ]
        if any(alarm.memory.shelved_until is not None for alarm in self._listed()):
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
                alarm.is_waiting or alarm.memory.time != before or alarm.memory.state in SILENCED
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
        memory, work, was_covered = alarm.memory, None, True
        if type(finding) is Present:
            was_covered = self._work_on(alarm) is not None
            memory.stations, memory.channels = finding.stations, finding.channels
            if (work := self._work_on(alarm)) is None and self._works:
                finding = planned_work.beyond(self._works.values(), finding, self.places)
        records = [record] if (record := alarm.observe(time, finding, work)) else []
        # It may have spread beyond the work, or have gone back within it after it was seen.
        is_back = work and not was_covered and memory.state is State.ACKNOWLEDGED
        if is_back or (type(finding) is Present and memory.is_planned):
            records += alarm.follow_work(time, work)
        if alarm.is_idle(finding):
            del self._alarms[finding.key]
        return records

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
        if (alarm := self._with_id(id)) is None:
            raise InputError(f'No alarm has the id "{id}". It may have cleared.')
        if not allows(alarm.memory.state, event := ACTIONS[action]):
            wish, state = (text.replace("_", " ") for text in (event, alarm.memory.state))
            raise InputError(f"{alarm.key.alarm} {id} is {state}, so it cannot be {wish} now.")
        return self._obey(time, alarm, event, by, reason, duration) + self._follow_works(time)

    def plan(
        self,
        time: float,
        kind: str,
        where: Spot,
        action: str,
        by: str,
        reason: str = "",
        duration: float | None = None,
    ) -> list[Record]:
        """Shelves the alarms of a place, or takes them out of service, before they are raised."""
        if kind not in (kinds := (planned_work.ALL, *self._order)):
            raise InputError(f'There is no alarm "{kind}". {suggestion(kind, kinds)}')
        watched, records = [key for keys in self._watched for key in keys], []
        spots = self.places.matching(where)
        for work in [planned_work.notice(kind, x, self.places, watched) for x in spots]:
            work.memory.state, work.memory.raised_at = State.SHELVED, time
            work.memory.time = self._works.get(work.key, work).memory.time
            records += self._obey(time, work, ACTIONS[action], by, reason, duration)
            self._works[work.key] = work
        for alarm in self._alarms.values():
            is_heard = alarm.memory.state not in (State.NORMAL, *SILENCED)
            if is_heard and (cover := self._work_on(alarm)) and cover.key[1:5] in spots:
                records += alarm.follow_work(time, cover)
        return records + self._follow_works(time)

    def mark(self, time: float, raising: Record, action: str, by: str, reason: str = "") -> Record:
        """Notes whether an occurrence was true. `raising` is any record of that occurrence."""
        by, reason = _signature(by, reason)
        was_true, raised_at = MARKS[action] is Event.MARKED_TRUE, raising["raised_at"]
        if alarm := self._with_id(raising["id"]):
            now = alarm.mark(time, raised_at, was_true)
        else:
            now = raising | {"time": time, "state": "normal", "active": False, "urgency": 0}
        said = {"event": MARKS[action].value, "by": by, "reason": reason or None}
        return now | said | {"raised_at": raised_at, "was_true": was_true}

    def _obey(
        self, time: float, alarm: Alarm, event: Event, by: str, reason: str, duration: float | None
    ) -> list[Record]:
        by, reason = _signature(by, reason)
        if event is Event.OUT_OF_SERVICE and not reason:
            raise InputError(
                "Taking an alarm out of service needs a reason, because the alarm stays silent "
                "until someone returns it to service."
            )
        if event is Event.SHELVED:
            alarm.memory.shelved_for = self._shelving_time(duration)
            alarm.memory.shelved_until = time + alarm.memory.shelved_for
        alarm.memory.is_planned = False
        return alarm.obey(time, event, by, reason or None)

    def _work_on(self, alarm: Alarm) -> Alarm | None:
        if not self._works:
            return None
        spots = self.places.of(alarm.key, alarm.memory.stations, alarm.memory.channels)
        return planned_work.covering(self._works.values(), alarm.key.alarm, spots)

    def _follow_works(self, time: float) -> list[Record]:
        """After some work has been changed or has ended."""
        self._works = {key: x for key, x in self._works.items() if x.memory.state in SILENCED}
        planned = [alarm for alarm in self._alarms.values() if alarm.memory.is_planned]
        return [x for alarm in planned for x in alarm.follow_work(time, self._work_on(alarm))]

    def retire(self, time: float, keep: Callable[[AlarmKey], bool]) -> list[Record]:
        """Ends the alarms of things that are no longer configured, and those turned off."""
        reason = "It is no longer in the config."
        gone = [x for x in self._works.values() if not self.places.exists(planned_work.spot_of(x))]
        records = [work.undergo(time, Event.RETIRED, reason=reason) for work in gone]
        for key, alarm in list(self._alarms.items()):
            if keep(key) and alarm.settings.enabled:
                continue
            if alarm.memory.active:
                records.append(alarm.undergo(time, Event.CLEARED, reason=reason))
            if allows(alarm.memory.state, Event.RETIRED):
                records.append(alarm.undergo(time, Event.RETIRED, reason=reason))
            del self._alarms[key]
        return records + self._follow_works(time)

    def summary(self) -> list[Record]:
        """Every alarm that is not normal, the most pressing first, and the planned work."""
        records = [alarm.listed() for alarm in self._listed()]
        grave = [x for x in records if x["urgency"] == URGENCY["high"]]
        calling = {x["unit"] for x in grave if x["state"] == State.UNACKNOWLEDGED}

        def least_pressing(record: Record) -> tuple[float, ...]:
            """A unit's grave alarms move together. Their causes are declared first."""
            is_grave = record["urgency"] == URGENCY["high"]
            calls = record["unit"] in calling if is_grave else record["state"] == "unacknowledged"
            return (
                -record["urgency"],
                not calls,
                not record["active"],
                -URGENCY[record["priority"]],
                self._order.index(record["alarm"]) if record["priority"] == "high" else 0,
                -record["raised_at"],
            )

        return sorted(records, key=least_pressing)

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

    def may_explain(self, key: AlarmKey) -> bool:
        """One that is not in use, or is silenced for work on some tubes, hides no other alarm."""
        alarm = self._alarms.get(key)
        if alarm and alarm.memory.is_planned:
            whole = planned_work.covering(self._works.values(), key.alarm, self.places.of(key))
            return whole is not None and self.is_in_use(key)
        return self.is_in_use(key)

    def state(self) -> dict[str, Any]:
        """What to store, as JSON, to carry on after a restart."""
        alarms = [x.stored() for x in self._listed() if x.key not in self._works]
        works = [work.stored() for work in self._works.values()]
        return {"version": _STATE_VERSION, "alarms": alarms, "planned_work": works}

    def _restore(self, state: dict[str, Any]) -> None:
        # Watching the plant matters more than the past: a fault that lasts is raised anew.
        try:
            if state["version"] > _STATE_VERSION:
                raise LaterReleaseError("The stored alarms come from a later release.")
            alarms = [(x, False) for x in state["alarms"]]
            alarms += [(x, True) for x in state.get("planned_work", ())]
        except (KeyError, TypeError, LaterReleaseError) as error:
            alarms, self.unread = [], error
        for stored, is_work in alarms:
            try:
                key = AlarmKey(*stored["key"])
                if is_work:
                    self._works[key] = Alarm(key, planned_work.SETTINGS).restored(stored)
                else:
                    alarm = Alarm(key, self._settings_of(key), self._wording)
                    self._alarms[key] = alarm.restored(stored)
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                self.unread = error
        if self.unread:
            _log.warning("Not all of the stored alarms were restored: %r", self.unread)

    def _settings_of(self, key: AlarmKey) -> AlarmSettings:
        settings, priority = self._settings.settings_of(key.alarm), self._priorities.get(key)
        return settings.model_copy(update={"priority": priority}) if priority else settings

    def _listed(self) -> list[Alarm]:
        alarms = (self._alarms | self._works).values()
        return [alarm for alarm in alarms if alarm.memory.state is not State.NORMAL]

    def _with_id(self, id: str) -> Alarm | None:
        return next((alarm for alarm in self._listed() if alarm.id == id), None)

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
        records = []
        for alarm in (self._works | self._alarms).values():
            if alarm.memory.is_planned or not alarm.shelving_is_over(time):
                continue
            if alarm.key in self._alarms and (work := self._work_on(alarm)):
                records += alarm.follow_work(time, work)
            else:
                records += alarm.obey(time, Event.UNSHELVED, reason="The shelving time has ended.")
        return records + self._follow_works(time) if records else records


def _signature(by: str, reason: str) -> tuple[str, str]:
    for what, text in (("name", by), ("reason", reason)):
        if len(text) > _LONGEST_NOTE:
            raise InputError(f"The {what} is too long: at most {_LONGEST_NOTE} characters.")
    if not one_line(by):
        raise InputError("Give your name. The journal records who acted.")
    return one_line(by), one_line(reason)
