"""The alarm `defluidization`."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from edge.baselines import Learned, Place
from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import PLANNED_STOP, Causes, Evidence
from edge.diagnosis.findings import Findings, Words
from edge.prediction.capabilities import tells_fluidization, unless

# A bed has been running once it was fluidized this long. One that should start gets as long to.
_SETTLED = 40.0


class _Run(Learned):
    topic: ClassVar = "fluidization"
    shown: ClassVar = False
    evolves: ClassVar = True
    permanent: ClassVar = True

    has_run: bool = False


class Defluidization(Diagnosis):
    """The bed has slumped."""

    alarm = "defluidization"
    defaults = alarm_defaults("high", on_delay=20, off_delay=30)
    explained_by = (PLANNED_STOP, "circulation_loss")

    def prepare(self) -> None:
        self._run = self.baselines.get(_Run, Place(self.unit_name))
        scope = self._run.memory.scope("run")
        self._fluidized_for, self._due_for = scope.timer("fluidized for"), scope.timer("due for")
        self._has_run = scope.latch("has run")
        self._run.move_into(has_run=self._has_run)

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        if unit.kind != "moving":
            stations = (s for surface in unit.surfaces.values() for s in surface.stations.values())
            witness = tells_fluidization(unit) or any(s.measures_contact for s in stations)
            yield Need(unless(witness, "pressure_drop, probes, or the flow with a known Umf"))
        yield Need(unless(unit.running, "running"), feature="silence during a planned stop")

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if self.unit.kind == "moving":
            return
        state, steps, cause = evidence.measured.fluidization, evidence.steps, causes.explanation()
        enough_gas = evidence.measured.conditions.surely_fluidizes
        fluidized_for = self._fluidized_for.count(
            steps.duration, (state.fluidized == 1) & ~cause.holds
        )
        due_for = self._due_for.count(steps.duration, enough_gas & ~cause.holds)
        has_run = self._has_run.switch(fluidized_for >= _SETTLED, cause.holds)
        self._run.note(has_run[-1])

        def words(step: int, _: int) -> Words:
            share, signs = state.share[step], state.signs[step]
            facts = [
                share is not None and f"The pressure drop is {share:.0%} of the fluidized bed's.",
                signs and signs.no_bubbles and "No probe sees bubbles.",
                signs and signs.collapsed and "The pressure has stopped fluctuating.",
            ]
            slumped = "no longer carries its solids" if self.unit.kind == "riser" else "has slumped"
            return (
                f"{self.unit_name} {slumped if has_run[step] else 'is not fluidized'}.",
                (" ".join(x for x in facts if isinstance(x, str)) + evidence.gas(step)).strip(),
                "There is enough flow: look for agglomerates, channelling or a blocked distributor."
                if enough_gas[step]
                else "Restore the flow, or stop firing and heating the bed.",
            )

        found = Findings(self.key, steps)
        found.absent(cause.holds | (state.fluidized == 1), cause)
        found.unknown(np.isnan(state.fluidized), "no sensor can tell whether it is fluidized")
        found.unknown(~has_run & (due_for < _SETTLED), "the bed was found at rest")
        found.present(True, words)
        yield found
