"""What a diagnosis is given for each batch of steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.diagnosis.leak_site import Leak
from edge.measurement.stage import Measurements
from edge.prediction.stage import Predictions
from edge.quality.fault_history import History
from edge.quality.sets import Compared
from edge.quality.stage import Screening
from edge.quality.verdict import Verdicts
from edge.quality.wall_guard import Guarded
from edge.records.reasons import Reasons
from edge.samples import Mask, Values

PLANNED_STOP, BED_AT_REST = "planned stop", "bed at rest"
SHUT_CIRCUIT = "shut circuit"
NOT_RUNNING = (PLANNED_STOP, "defluidization", BED_AT_REST)
"""The states of the whole bed that explain away most faults within it."""
BY_A_LEAK = Reasons((True, "tube_leak"))


@dataclass(frozen=True, slots=True)
class Evidence:
    """One unit over a batch of steps."""

    steps: Steps
    guarded: Mapping[str, Mapping[int, Guarded]]
    """By surface with a `wall_limit` and by step, its overheats. No verdict has a say in them."""
    warned: Mapping[str, Mapping[int, Guarded]]
    """The same for `wall_warning`."""
    screening: Screening
    compared: Compared
    verdicts: Verdicts
    """On all the plant's channels, with the measurements' objections."""
    history: History
    measured: Measurements
    predicted: Predictions
    leaks: Mapping[str, Leak]
    """By unit, the water balances that cover this one's tubes."""

    def by_a_leak(self, rows: Sequence[int] | np.ndarray) -> tuple[Values, Values]:
        """By step, which of these channels a leak has cooled, and which it may have."""
        cooled = may_be = np.False_
        for leak in self.leaks.values():
            cooled, may_be = cooled | leak.cooled[:, rows], may_be | leak.may_be_cooled[:, rows]
        return cooled, may_be

    def gas(self, step: int) -> str:
        """A sentence on the gas flow, with a leading space; nothing if that is unknown."""
        ratio = self.measured.conditions.velocity_ratio[step]
        return "" if np.isnan(ratio) else f" The flow is at {ratio:.1f} × Umf."


class Suspicion(NamedTuple):
    """By step, whether a fault is present or marginal, and whether it is more than marginal."""

    surface: str | None
    suspected: Mask
    present: Mask


@dataclass(frozen=True, slots=True)
class Causes:
    """What was found by the diagnoses that this one names in `explained_by` and `reads`.

    With a `surface`, a fault on another one does not count.
    """

    explained_by: Sequence[str]
    suspicions: Mapping[str, Sequence[Suspicion]]
    """By alarm, or by state of the bed."""

    def explanation(self, surface: str | None = None) -> Reasons:
        """In each step, the first of `explained_by` that holds."""
        causes = (cause for cause in self.explained_by if self.suspicions[cause])
        return Reasons(*((self.suspected(cause, surface), cause) for cause in causes))

    def suspected(self, alarm: str, surface: str | None = None) -> Values:
        return self._any("suspected", alarm, surface)

    def present(self, alarm: str, surface: str | None = None) -> Values:
        return self._any("present", alarm, surface)

    def _any(self, degree: str, alarm: str, surface: str | None) -> Values:
        holds: Values = np.False_
        for suspicion in self.suspicions[alarm]:
            if surface is None or suspicion.surface in (None, surface):
                holds = holds | getattr(suspicion, degree)
        return holds
