"""A diagnosis's findings over a batch of steps. They are worded only where they are read."""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum

import numpy as np

from edge.conditioning.steps import Steps
from edge.diagnosis.finding import Absent, AlarmKey, Finding, Present, Unknown
from edge.diagnosis.wording import sentence
from edge.memory import by_step
from edge.records.reasons import Reasons, at, worded
from edge.samples import Values

Words = tuple[str, str, str]
"""A message, its evidence, and the action to take."""

_Case = Callable[[int, int, AlarmKey], Finding]
_NO_CAUSE = Reasons()


class Says(IntEnum):
    NOTHING = 0
    UNKNOWN = 1
    ABSENT = 2
    MARGINAL = 3
    PRESENT = 4


class Findings:
    """On one alarm, or on several of one kind and surface: a table of cases, where the first wins.

    `where` is by step, or by step and key, as are the arguments of the functions that give words.
    A `cause` names what explains the alarm away, in the steps in which it holds.
    """

    def __init__(self, keys: AlarmKey | Sequence[AlarmKey], steps: Steps) -> None:
        self.keys = [keys] if isinstance(keys, AlarmKey) else keys
        shape = len(steps), len(self.keys)
        self.says, self._case = np.zeros(shape, np.int8), np.zeros(shape, np.int32)
        self._open = np.ones(shape, bool)
        # No case refers to `self`: that cycle would keep a whole batch's arrays alive.
        self._cases: list[tuple[_Case, Reasons]] = []
        self.severity: Values = None
        self.unjudged = np.zeros(shape, bool)
        """Where it is unknown, and nothing explains it away."""

    def skip(self, where: Values) -> None:
        self._open &= ~by_step(where, self._open)

    def void(self, replaced: str | None, cause: Reasons = _NO_CAUSE) -> None:
        """Ends an alarm that came from a baseline which was replaced before these steps."""
        if replaced:
            first = np.arange(len(self.says)) == 0
            self._add(
                first,
                Says.UNKNOWN,
                lambda _, __, key: Unknown(key, replaced, cause(0), True),
                cause,
            )

    def unknown(
        self,
        where: Values,
        why: str | Reasons | Callable[[int, int], str],
        cause: Reasons = _NO_CAUSE,
    ) -> None:
        """`why` is a clause."""

        def finding(step: int, place: int, key: AlarmKey) -> Finding:
            clause = worded(why, step) if isinstance(why, str | Reasons) else why(step, place)
            return Unknown(key, sentence(clause or "it is unknown"), cause(step))

        self._add(where, Says.UNKNOWN, finding, cause)

    def unless(self, why: Reasons, cause: Reasons = _NO_CAUSE) -> None:
        """It is unknown wherever there is a reason."""
        self.unknown(why.holds, why, cause)

    def explained(self, cause: Reasons, where: Values = True) -> None:
        where = by_step(cause.holds, self._open) & where
        self.unknown(where, lambda step, _: f"it is explained by {cause(step)}", cause)

    def marginal(
        self,
        where: Values,
        words: Callable[[int, int], Words] | None = None,
        cause: Reasons = _NO_CAUSE,
    ) -> None:
        def finding(step: int, place: int, key: AlarmKey) -> Finding:
            return Absent(key, True, cause(step), words(step, place)[:2] if words else ())

        self._add(where, Says.MARGINAL, finding, cause)

    def absent(self, where: Values = True, cause: Reasons = _NO_CAUSE) -> None:
        self._add(where, Says.ABSENT, lambda step, _, key: Absent(key, False, cause(step)), cause)

    def present(
        self,
        where: Values,
        words: Callable[[int, int], Words],
        cause: Reasons = _NO_CAUSE,
        *,
        severity: Values = None,
        lasted: Values = 0.0,
        anew: bool = False,
        channels: Callable[[int], Sequence[str]] = lambda _: (),
    ) -> None:
        if severity is not None:
            self.severity = severity = severity.reshape(len(self.says), -1)

        def finding(step: int, place: int, key: AlarmKey) -> Finding:
            size = None if severity is None else float(severity[step, place])
            facts = size, cause(step), float(at(lasted, step))
            return Present(
                key, *words(step, place), *facts, anew=anew, channels=tuple(channels(step))
            )

        self._add(where, Says.PRESENT, finding, cause)

    def each(self, findings: Mapping[int, Finding]) -> None:
        """By step, those of an alarm that is judged one step at a time. These come first."""
        for step, finding in findings.items():
            says = {Present: Says.PRESENT, Unknown: Says.UNKNOWN}.get(type(finding))
            self.says[step] = says or Says.ABSENT + getattr(finding, "marginal", False)
            self.unjudged[step] = says == Says.UNKNOWN and not finding.suppressed_by
            self._case[step], self._open[step] = len(self._cases), False
            self._cases.append((lambda step, *_: findings[step], _NO_CAUSE))

    def at(self, step: int, key: int) -> Finding:
        return self._cases[self._case.item(step, key)][0](step, key, self.keys[key])

    def turns(self, key: int) -> tuple[np.ndarray, np.ndarray]:
        """The steps in which something is said of a key, and which of them begin or end a run."""
        steps = np.flatnonzero(self.says[:, key])
        case = self._case[steps, key]
        changes = case[1:] != case[:-1]
        for _, cause in self._cases if len(steps) > 2 else ():
            if cause:
                changes |= np.diff(np.broadcast_to(cause.chosen, len(self.says))[steps]) != 0
        turns = np.ones(len(steps), bool)
        turns[1:-1] = changes[1:] | changes[:-1]
        return steps, turns

    def _add(self, where: Values, says: Says, finding: _Case, cause: Reasons) -> None:
        if np.count_nonzero(where):
            wins = self._open & by_step(where, self._open)
            self.says[wins], self._case[wins] = says, len(self._cases)
            self._open ^= wins
            if says == Says.UNKNOWN:
                self.unjudged |= wins & ~by_step(cause.holds, wins)
            self._cases.append((finding, cause))
