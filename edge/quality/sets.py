"""The comparison of a unit's sets of thermocouples, which needs to know that the bed is running."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.quality.bed_thermocouples import BedThermocouples, Departures, verdicts_on
from edge.quality.operation import Operation
from edge.quality.peers import Comparison, Peers
from edge.quality.released import StoredSensors
from edge.quality.verdict import Cause, Verdict, Verdicts
from edge.samples import Array, Mask


class Candidates(NamedTuple):
    """What the sets are compared from. The first four are like the steps' `means`."""

    values: Array
    """NaN for a channel that its own evidence rules out."""
    doubted: Mask
    """It seems frozen or too cold, as one in a dead zone may."""
    too_cold: Mask
    idle: Mask
    running: Mask

    @classmethod
    def among(
        cls, steps: Steps, verdicts: Sequence[Verdict], operation: Operation, idle: Mask
    ) -> Self:
        mild = Cause.FROZEN, Cause.TOO_COLD
        values = steps.without(
            Verdicts(steps, (x for x in verdicts if x.cause not in mild)).reasons
        ).means
        doubts = Verdicts(steps, (x for x in verdicts if x.cause in mild))
        too_cold = doubts.cause == Cause.TOO_COLD
        return cls(values, doubts.cause > 0, too_cold, idle, operation.is_steady)

    def of(self, part: slice, at_rest: bool) -> "Candidates":
        of_part = Candidates(*(x[part] for x in self))
        return of_part._replace(running=of_part.running & (not at_rest))


class Compared(NamedTuple):
    sets: Mapping[str | None, Comparison]
    """By surface for the tubes of its `bank`, and under None for the bed."""
    bed: BedThermocouples | None
    """If the bed has more than one."""

    @classmethod
    def joined(cls, parts: Sequence["Compared"]) -> Self:
        def join(each: list[Any]) -> Any:
            return each[0] and type(each[0])(*map(np.concatenate, zip(*each, strict=True)))

        sets = {key: join([part.sets[key] for part in parts]) for key in parts[0].sets}
        return cls(sets, join([part.bed for part in parts]))


class Sets:
    def __init__(
        self, config: Config, name: str, baselines: Baselines, stored: StoredSensors
    ) -> None:
        unit = config.units[name]
        keys: list[str | None] = [key for key, surface in unit.surfaces.items() if surface.bank]
        keys += [None] * (len(unit.thermocouples) > 1)
        self._peers = {key: Peers(config, baselines, Place(name, key)) for key in keys}
        if bed := self._peers.get(None):
            self._departures = Departures(bed.names, bed.baseline.memory, stored)
        for peers in self._peers.values():
            peers.take_over([*stored.drifted, *stored.stagnant])

    def mark(self) -> list[Callable[[], None]]:
        """Functions that undo the comparisons that follow."""
        for peers in self._peers.values():
            if peers.baseline.data.sums:  # Restored or imported, from the second release.
                peers.take_over([])
        return [peers.baseline.memory.mark() for peers in self._peers.values()]

    def compare(self, steps: Steps, given: Candidates) -> Compared:
        sets: dict[str | None, Comparison] = {}
        bed, covered_tubes = None, np.zeros(len(steps), bool)
        for key, peers in self._peers.items():
            values = given.values[:, peers.rows]
            doubted, too_cold, idle = (x[:, peers.rows] for x in given[1:4])
            if key is None:
                sets[key] = peers.compare(steps, values, doubted, given.running)
                bed = self._departures.classify(values, sets[key], too_cold, covered_tubes)
                continue
            values = np.where(doubted | idle, np.nan, values)
            found = peers.compare(steps, values, doubted, given.running)
            found = sets[key] = found._replace(departed=found.departed & ~idle)
            covered_tubes |= (found.departed & (found.towards_the_bed < 0)).any(axis=1)
        return Compared(sets, bed)

    def verdicts(self, compared: Compared) -> list[Verdict]:
        if compared.bed is None:
            return []
        return verdicts_on(self._peers[None].names, compared.bed, compared.sets[None])

    def note_progress(self, steps: Steps, compared: Compared) -> None:
        for key, peers in self._peers.items():
            peers.note_progress(steps, compared.sets[key])
