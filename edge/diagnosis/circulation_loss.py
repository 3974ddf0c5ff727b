"""The alarm `circulation_loss`. A riser's pressure drop is the weight of the solids in it."""

from collections.abc import Iterator
from functools import partial
from typing import ClassVar

import numpy as np

from edge.baselines import Learned, Place
from edge.conditioning.steps import Steps
from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import Share
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import PLANNED_STOP, Causes, Evidence
from edge.diagnosis.findings import Findings, Words
from edge.memory import TrailingMean
from edge.prediction.capabilities import unless
from edge.samples import Array, Mask, Values

_SMOOTHING = 15.0
# The usual drop follows the plant this slowly, and is known after so long.
_MEMORY, _TO_KNOW = 4 * 3600.0, 120.0
# After this long without a sight of it, the riser may have been set to other work.
_FORGOTTEN_AFTER = 1800.0
# Pascals. A smaller fall is within a transmitter's zero and the gas's own friction.
_LEAST_FALL = 100.0
# With less than this share of its usual gas, a riser rightly carries nothing.
_LEAST_GAS = 0.4
# Below this share of what is expected a loss is suspected, for so many seconds at most.
_FALLING, _UNDECIDED = 0.7, 600.0
# A standing alarm clears at this multiple of its threshold.
_CLEARS = 1.4


class CirculationLossThresholds(Thresholds):
    circulation_share: Share = 0.3
    """`circulation_loss`: the share of its usual pressure drop that a riser has fallen to."""


class _Usual(Learned):
    topic: ClassVar = "circulation"
    shown: ClassVar = False
    evolves: ClassVar = True

    drop: float = 0.0
    gas: float = 0.0
    known_for: float = 0.0
    seen_at: float = 0.0
    is_lost: bool = False


class CirculationLoss(Diagnosis):
    """A riser's solids have stopped circulating while its gas flows."""

    alarm = "circulation_loss"
    defaults = alarm_defaults("high", on_delay=30, off_delay=120)
    thresholds = CirculationLossThresholds
    explained_by = (PLANNED_STOP,)

    def prepare(self) -> None:
        self._share = CirculationLossThresholds.of(self.config, self.unit_name).circulation_share
        self._is_on = any(need.missing is None for need in self.needs(self.unit))
        if not self._is_on:
            return
        sources = {"pressure_drop": self.unit.pressure_drop, "flow": self.unit.flow_channel}
        self._baseline = self.baselines.get(_Usual, Place(self.unit_name), **sources)
        scope = self._scope = self._baseline.memory.scope("usual")
        self._drop, self._usual = TrailingMean(_SMOOTHING), scope.mean("drop and gas", 2)
        self._known_for, self._seen_at = scope.timer("known for"), scope.hold("seen at", 0.0)
        self._lost, self._falling_for = scope.latch("lost"), scope.timer("falling for")
        if (stored := self._baseline.data).known_for:
            self._usual.assume([stored.drop, stored.gas], stored.known_for / _MEMORY)
        self._baseline.move_into(
            known_for=self._known_for, seen_at=self._seen_at, is_lost=self._lost
        )

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        if unit.kind == "riser":
            gas = unless(unit.flow_key, "the gas flow")
            yield Need(unless(unit.measures_drop, "pressure_drop") or gas)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if not self._is_on:
            return
        steps, stop, now = evidence.steps, causes.explanation(), evidence.measured.bed.drop
        drop, gas = self._drop.add(steps, now) + 0 * now, steps.mean(self.unit.flow_channel or 1.0)
        follow = partial(self._follow, steps, drop, gas, stop.holds)
        guess = np.broadcast_to([not self._lost.value, False], (len(steps), 2))
        sees, share, usual, learns = self._scope.settle(follow, guess)
        self._baseline.note(
            bool(self._lost.value),
            self._known_for.value < _TO_KNOW,
            self._seen_at.value // _UNDECIDED,
        )

        def words(step: int, _: int) -> Words:
            return (
                f"The solids in {self.unit_name} have stopped circulating.",
                f"Its pressure drop has fallen from {usual[step]:.0f} Pa to {drop[step]:.0f} Pa, "
                "while its gas still flows.",
                "Check the solids valve or loop seal, its aeration, and the cyclone's leg.",
            )

        found = Findings(self.key, steps)
        found.void(self._baseline.take_replacement())
        found.absent(stop.holds, stop)
        found.unknown(np.isnan(drop + gas), "the riser's pressure drop or its gas flow is unknown")
        found.unknown(~sees, "too little gas flows to carry solids")
        found.unknown(np.isnan(share), "the riser's usual pressure drop is not known yet")
        found.absent(learns)
        found.present(share < self._share, words, lasted=steps.stands_for)
        found.marginal(True)
        yield found

    def _follow(
        self, steps: Steps, drop: Array, gas: Array, stop: Values, guess: Mask
    ) -> tuple[Mask, tuple[Mask, Array, Array, Mask]]:
        """`guess` says in which steps it learns what is usual, and in which it begins anew."""
        (learns, anew), seconds = guess.T, steps.duration
        self._known_for.count(seconds, learns, anew)
        seen = np.where((learns & ~anew)[:, None], np.column_stack((drop, gas)), np.nan)
        self._usual.follow(seen, seconds / _MEMORY, ~anew)
        (usual, usual_gas), known_for = self._usual.before.T, self._known_for.before
        sees = ~stop & ~np.isnan(drop) & (gas > 0) & ~(gas < _LEAST_GAS * usual_gas)
        self._seen_at.take(steps.end, sees)
        # Less gas carries far fewer solids.
        expected = usual * np.minimum(gas / usual_gas, 1.0) ** 2
        share = np.where((expected - drop > _LEAST_FALL) & (expected > 0), drop / expected, 1.0)
        share[~sees | anew | (known_for < _TO_KNOW)] = np.nan
        lost = self._lost.switch(share < self._share, stop | (share >= _CLEARS * self._share))
        falling_for = self._falling_for.count(seconds, share < _FALLING, share >= _FALLING)
        undecided = (share < _FALLING) & (falling_for < max(_UNDECIDED, steps.nominal))
        unseen = steps.start - self._seen_at.before > max(_FORGOTTEN_AFTER, 3 * steps.nominal)
        anew = stop | (unseen & ~self._lost.before & (known_for > 0))
        learns = sees & ~lost & ~undecided
        return np.column_stack((learns, anew)), (sees, share, usual, learns)
