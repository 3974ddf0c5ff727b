"""The alarm `hot_spot`."""

from collections.abc import Iterator

from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.findings import Findings
from edge.diagnosis.hot_wall import HotWall, WallThresholds
from edge.diagnosis.wall_levels import LIMIT


class HotSpot(Diagnosis):
    """A wall is over its limit."""

    alarm = LIMIT.alarm
    defaults = alarm_defaults("high", on_delay=10, off_delay=30)
    thresholds = WallThresholds
    explained_by = NOT_RUNNING
    """They explain only a temperature that was computed. A measured one is never suppressed."""
    reads = ("coolant_loss",)

    def prepare(self) -> None:
        self._walls = [HotWall(LIMIT, self, name) for name in LIMIT.surfaces(self.unit)]

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        return LIMIT.needs(unit)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        for wall in self._walls:
            yield wall.judge(evidence, causes)
