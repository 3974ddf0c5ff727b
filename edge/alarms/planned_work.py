"""Work that was announced on a place. It silences the alarms there, also those yet to come."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from edge.alarms.alarm import Alarm
from edge.alarms.lifecycle import SILENCED
from edge.alarms.places import Places, Spot
from edge.config.alarms import alarm_defaults
from edge.diagnosis.finding import AlarmKey, Present
from edge.errors import InputError
from edge.records.labels import listed

ALL = "all"
"""In the place of an alarm's name: the alarms of every kind."""
COMPONENT = "planned work"

SETTINGS = alarm_defaults("low", 0, 0)


def notice(kind: str, spot: Spot, places: Places, watched: Sequence[AlarmKey]) -> Alarm:
    """It is listed, journalled and ended like a silenced alarm, but is never active.

    `watched` has every alarm that can be raised, once a step has closed. Work that could silence
    none of them is refused, since its crew would expect quiet.
    """
    there = " / ".join(filter(None, spot))
    keys = (key for key in watched if kind in (ALL, key.alarm))
    kinds = dict.fromkeys(key.alarm for key in keys if places.can_be_within(key, spot))
    if watched and not kinds:
        raise InputError(
            f"No alarm {'' if kind == ALL else f'{kind} '}can be raised for {there} alone, so "
            "nothing would be silenced. It may be off there, or be about a wider place."
        )
    work = Alarm(AlarmKey(kind, *spot, COMPONENT), SETTINGS)
    work.memory.message = f"These alarms are silenced on {there}: {', '.join(kinds or [kind])}."
    return work


def spot_of(work: Alarm) -> Spot:
    return Spot(*work.key[1:5])


def covering(works: Iterable[Alarm], kind: str, spots: Iterable[Spot]) -> Alarm | None:
    """If there is work on each of the spots, the one at whose end that stops being so."""
    own = [x for x in works if x.key.alarm in (ALL, kind) and x.memory.state in SILENCED]
    each = [[work for work in own if spot_of(work).holds(spot)] for spot in spots]
    return min((max(x, key=_end) for x in each), key=_end) if all(each) else None


def beyond(works: Collection[Alarm], found: Present, places: Places) -> Present:
    """A crew would dismiss a call that names the tube it works on, so the others come first."""
    key = found.key
    worked_on = [x for x in found.stations if covering(works, key.alarm, places.of(key, [x]))]
    if not (worked_on and found.without and (rest := found.without(worked_on))):
        return found
    message = f"{rest.message} This leaves out the planned work on {listed(worked_on)}."
    return replace(
        found, message=message, evidence=rest.evidence, action=rest.action, severity=rest.severity
    )


def _end(work: Alarm) -> float:
    return work.memory.shelved_until or math.inf
