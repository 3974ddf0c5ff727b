"""What is wrong with a channel."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Steps
from edge.records.reasons import Reasons
from edge.samples import Array, Mask, Values


class Cause(IntEnum):
    """Why a channel is not believed. Where several hold, the one that is listed first wins."""

    SILENT = auto()
    IMPOSSIBLE = auto()
    DEAD_ZONE = auto()
    TOO_COLD = auto()
    WILD = auto()
    FROZEN = auto()
    DEPARTED = auto()
    DISPUTED = auto()
    CONTRADICTED = auto()
    """By something that was measured from it."""


class Verdict(NamedTuple):
    """What one test says of some channels. The masks are by step and channel."""

    cause: Cause
    names: Sequence[str]
    doubted: Mask
    faulty: Mask
    """A channel that is only in doubt neither raises nor clears an alarm."""
    why: Callable[[int, int], str]
    """For a step and a channel, a clause with the evidence: "t_bed has sent nothing for 65 s"."""
    lasted: Values = np.nan
    """For how many seconds the fault has been there, if that was before it was doubted."""

    @classmethod
    def on(cls, name: str, why: Reasons, faulty: Values, steps: Steps) -> "Verdict":
        """A measurement's objection to one channel."""
        doubted, faulty = (np.broadcast_to(x, len(steps))[:, None] for x in (why.holds, faulty))
        return cls(Cause.CONTRADICTED, [name], doubted, faulty, lambda step, _: why(step) or "")

    def of(self, part: slice) -> "Verdict":
        """Of some of the steps."""
        masks = (self.doubted[part], self.faulty[part])
        lasted = np.broadcast_to(self.lasted, self.faulty.shape)
        return Verdict(
            *self[:2], *masks, lambda step, at: self.why(part.start + step, at), lasted[part]
        )


def objections(found: Sequence[Mapping[str, str]], steps: Steps) -> list[Verdict]:
    """From the faults that were found in each step of the waveforms, by channel."""

    def against(name: str) -> Verdict:
        faulty = np.array([name in faults for faults in found])
        return Verdict.on(name, Reasons((faulty, lambda step: found[step][name])), faulty, steps)

    return [against(name) for name in dict.fromkeys(x for faults in found for x in faults)]


class Verdicts:
    """The winning verdict on each channel in each step. The arrays are like the steps' `means`."""

    def __init__(self, steps: Steps, verdicts: Iterable[Verdict]) -> None:
        in_order = sorted((x for x in verdicts if x.doubted.any()), key=lambda x: x.cause)
        self.cause = np.zeros(steps.means.shape, np.int8)
        """0 for a sound channel."""
        self.faulty = np.zeros(steps.means.shape, bool)
        self.lasted: Array = np.full(steps.means.shape, np.nan)
        cases = defaultdict(list)
        for cause, names, doubted, faulty, why, lasted in in_order:
            rows = [steps.rows[name] for name in names]
            earlier = self.cause[:, rows]
            # Units that share a channel may come to the same verdict at different times.
            wins = doubted & ((earlier == 0) | ((earlier == cause) & faulty))
            for table, own in ((self.cause, cause), (self.faulty, faulty), (self.lasted, lasted)):
                table[:, rows] = np.where(wins, own, table[:, rows])
            for at in np.flatnonzero(wins.any(axis=0)).tolist():
                cases[names[at]].append((wins[:, at], partial(_of_channel, why, at)))
        self.reasons = {name: Reasons(*reversed(each)) for name, each in cases.items()}

    def of(self, *causes: Cause) -> Mask:
        wins: Mask = sum(self.cause == cause for cause in causes) > 0
        return wins


def _of_channel(why: Callable[[int, int], str], at: int, step: int) -> str:
    return why(step, at)
