"""Work that was announced on a place. It silences the alarms there, also those yet to come."""

import math
from collections.abc import Iterable

from edge.alarms.alarm import Alarm
from edge.alarms.lifecycle import SILENCED
from edge.alarms.places import Places, Spot
from edge.config.alarms import alarm_defaults
from edge.diagnosis.finding import AlarmKey
from edge.errors import InputError

ALL = "all"
"""In the place of an alarm's name: the alarms of every kind."""
COMPONENT = "planned work"

_SETTINGS = alarm_defaults("low", 0, 0)


def notice(key: AlarmKey) -> Alarm:
    """It is listed, journalled and ended like a silenced alarm, but is never active."""
    work = Alarm(key, _SETTINGS)
    kind = "Every alarm" if key.alarm == ALL else f"The alarm {key.alarm}"
    work.memory.message = f"{kind} on {' / '.join(filter(None, spot_of(work)))} is silenced."
    return work


def spot_of(work: Alarm) -> Spot:
    return Spot(*work.key[1:5])


def covering(works: Iterable[Alarm], kind: str, spots: Iterable[Spot]) -> Alarm | None:
    """If there is work on each of the spots, the one at whose end that stops being so."""
    own = [x for x in works if x.key.alarm in (ALL, kind) and x.memory.state in SILENCED]
    each = [[work for work in own if spot_of(work).holds(spot)] for spot in spots]
    return min((max(x, key=_end) for x in each), key=_end) if all(each) else None


def require_an_effect(kind: str, spot: Spot, places: Places, watched: list[AlarmKey]) -> None:
    """Refuses work that could silence nothing, since its crew would expect quiet."""
    keys = [key for key in watched if kind in (ALL, key.alarm)]
    if watched and not any(places.can_be_within(key, spot) for key in keys):
        raise InputError(
            f"No alarm {'' if kind == ALL else f'{kind} '}is about "
            f"{' / '.join(filter(None, spot))} alone, so nothing would be silenced. "
            "Name a wider place, or another alarm."
        )


def _end(work: Alarm) -> float:
    return work.memory.shelved_until or math.inf
