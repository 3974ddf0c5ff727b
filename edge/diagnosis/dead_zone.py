"""The alarm `dead_zone`. The quality stage tells it from a thermocouple that drifts."""

from collections.abc import Iterator

import numpy as np

from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import BY_A_LEAK, NOT_RUNNING, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.prediction.capabilities import unless
from edge.quality.peers import FEWEST


class DeadZone(Diagnosis):
    """The solids around one of the bed's thermocouples have stopped moving."""

    alarm = "dead_zone"
    defaults = alarm_defaults("medium", on_delay=120, off_delay=900)
    explained_by = NOT_RUNNING

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        enough = len(unit.thermocouples) >= FEWEST
        yield Need(unless(enough, "a list of three or more channels as the temperature"))

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        channels = self.unit.thermocouples
        if (bed := evidence.compared.bed) is None or len(channels) < FEWEST:
            return
        steps = evidence.steps
        comparison = evidence.compared.sets[None]
        cause = causes.explanation()

        def words(step: int, at: int) -> Words:
            how = "gone quiet, and has fallen" if bed.quiet[step, at] else "quickly fallen"
            return (
                f"The solids around {channels[at].name} in {self.unit_name} have stopped moving.",
                f"It has {how} {-comparison.deviation[step, at]:.0f} K below what the bed's other "
                f"thermocouples predict.{evidence.gas(step)}",
                self._action(),
            )

        def why(step: int, at: int) -> str:
            trouble = comparison.obstacle(step) or steps.trouble([channels[at]])(step)
            return trouble or f"{channels[at].name} is unknown"

        found = Findings(
            [AlarmKey(self.alarm, self.unit_name, channel=x.name) for x in channels], steps
        )
        known = ~np.isnan(comparison.deviation)
        found.unknown(cause.holds, "the bed is not running", cause)
        cooled, may_be_cooled = evidence.by_a_leak([self.config.rows[x.name] for x in channels])
        found.explained(BY_A_LEAK, cooled)
        found.marginal(may_be_cooled)
        found.present(bed.stagnant & (comparison.excess >= 1), words, lasted=steps.stands_for)
        found.marginal(bed.stagnant | (bed.falling & known))
        found.absent(known)
        found.unknown(True, why)
        yield found

    def _action(self) -> str:
        coolants = (x.coolant for x in self.unit.surfaces.values() if x.coolant)
        if self.unit.kind == "riser":
            return (
                "Look for a build-up on the wall or an agglomerate around it, and for blocked "
                "nozzles if it is low in the riser. Rule out a tube leak there."
            )
        if any(coolant.condensing for coolant in coolants):
            return (
                "Look for wet lumps or a blocked distributor there. "
                "Lower the feed or raise the gas flow, if the process allows."
            )
        return (
            "Look for an agglomerate or blocked nozzles there. "
            "Raise the gas flow, and drain and renew bed material, if the process allows."
        )
