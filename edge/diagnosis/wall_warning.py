"""The alarm `wall_warning`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.findings import Findings
from edge.diagnosis.hot_wall import HotWall
from edge.diagnosis.wall_levels import LIMIT, WARNING
from edge.records.reasons import Reasons
from edge.samples import Mask

# After a hot spot, a wall is on its way down while it cools by so many kelvin in so many seconds.
_FALL, _WITHIN = 2.0, 300.0
_NEAR = 3.0  # A tube that is within so many kelvin of its warning may pass it by its noise.


class WallWarning(Diagnosis):
    """A wall is over its warning temperature."""

    alarm = WARNING.alarm
    # The on delay lets a quick overheat reach its limit first, so that it gives one call.
    defaults = alarm_defaults("medium", on_delay=60, off_delay=600)
    explained_by = (LIMIT.alarm, *NOT_RUNNING)
    """The states of the bed explain only a temperature that was computed."""
    reads = ("coolant_loss",)

    def prepare(self) -> None:
        self._walls = [
            (HotWall(WARNING, self, name), _HotSpell(self, name))
            for name in WARNING.surfaces(self.unit)
        ]

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        return WARNING.needs(unit)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        for wall, spell in self._walls:
            hot_spot = Reasons((spell.lasts(evidence, causes), LIMIT.alarm))
            yield wall.judge(evidence, replace(causes, explained_by=NOT_RUNNING), hot_spot)


class _HotSpell:
    """From when a hot spot is raised until the wall has stopped cooling after it.

    A wall that only comes near its limit raises no hot spot, and must keep its warning.
    """

    def __init__(self, owner: Diagnosis, name: str) -> None:
        self._name, self._limits = name, owner.unit.surfaces[name].limits
        self._on_delay = owner.config.alarms.settings_of(LIMIT.alarm).on_delay
        scope = owner.memory.scope(f"hot spell of {name}")
        self._over_for, self._stands = scope.timer("over for"), scope.latch("stands")
        self._fallen, self._level_for = scope.peak("fallen"), scope.timer("level for")
        self._lasts = scope.latch("lasts")
        surface = owner.unit.surfaces[name]
        self._warnings = surface.warnings
        self._cooling = owner.memory.scope(f"warm tubes of {name}", [*surface.stations, ""]).latch(
            "cooling"
        )

    def lasts(self, evidence: Evidence, causes: Causes) -> Mask:
        seconds, points = evidence.steps.duration, evidence.predicted.walls[self._name].points
        over = causes.present(LIMIT.alarm, self._name) & (seconds > 0)
        is_due = self._over_for.count(seconds, over) > self._on_delay
        stands = self._stands.switch(is_due, ~causes.suspected(LIMIT.alarm, self._name))
        margin = np.fmin.reduce(self._limits - points, axis=1)
        falls = self._fallen.follow(margin // _FALL, ~stands) > self._fallen.before
        level_for = self._level_for.count(seconds, ~(stands | falls))
        # It excuses only the tubes that have been warm ever since.
        is_near = points > self._warnings - _NEAR
        cooling = self._cooling.switch(is_near & stands[:, None], ~is_near)
        has_risen = ((points > self._warnings) & ~cooling).any(axis=1)
        return self._lasts.switch(stands, (level_for >= _WITHIN) | has_risen)
