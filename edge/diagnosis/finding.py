"""What a diagnosis gives: a finding on each of its alarms, and its own fields of the records."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge.baselines import Place


class AlarmKey(NamedTuple):
    """Which alarm, and about what. Parts that do not apply are None."""

    alarm: str
    unit: str | None = None
    surface: str | None = None
    station: str | None = None
    channel: str | None = None
    component: str | None = None

    @classmethod
    def of(cls, record: Mapping[str, Any]) -> "AlarmKey":
        """That of an alarm's record."""
        return cls(*(record[name] for name in cls._fields))


@dataclass(frozen=True, slots=True)
class Present:
    """The fault is there."""

    key: AlarmKey
    message: str
    evidence: str
    action: str
    severity: float | None = None
    """1 at the threshold, and growing with the fault. None where a fault has no degrees."""
    suppressed_by: str | None = None
    """The cause that explains it away, such as "defluidization" or "planned stop"."""
    lasted: float = 0.0
    """For how many seconds it counts at once towards the on delay."""
    expected: bool = False
    """Whether its growth follows from a cause that the operators know of, and is no news."""
    anew: bool = False
    """Whether it is a new fault under an alarm that still stands, which is announced again."""
    has_spread: bool = False
    """Whether it has reached a further part, which is announced if the alarm was acknowledged."""
    stations: tuple[str, ...] = ()
    """For one alarm on a whole surface, every station that has the fault, if they are all known."""
    without: "Callable[[Collection[str]], Present | None] | None" = field(
        default=None, compare=False
    )
    """What it would be if some of those stations were left out."""
    channels: tuple[str, ...] = ()
    """For one alarm on many channels, every one of them."""


@dataclass(frozen=True, slots=True)
class Absent:
    """The fault is not there."""

    key: AlarmKey
    marginal: bool = False
    """Whether it is in the deadband: too little to raise the alarm, and too much to clear it."""
    suppressed_by: str | None = None
    words: tuple[str, ...] = ()
    """The present message and evidence, for an alarm that this keeps active."""


@dataclass(frozen=True, slots=True)
class Unknown:
    """The evidence is missing, so the alarm is neither raised nor cleared."""

    key: AlarmKey
    reason: str
    suppressed_by: str | None = None
    void: bool = False
    """Whether its baseline has been replaced. An alarm that came from the old one ends at once."""


Finding = Present | Absent | Unknown


class Fields(NamedTuple):
    """Columns for the record of a unit, a surface, a station or a tap."""

    place: Place
    values: Mapping[str, Any]
