"""A dead zone, or a blocked or flooded circuit, costs duty, and is no deposit.

It may stay until the next outage, and deposits must be judged meanwhile.
"""

import numpy as np
from pydantic import BaseModel

from edge.diagnosis.deposit.tracker import Tracker
from edge.diagnosis.evidence import Evidence
from edge.measurement.heating_steam import DRAINED, FLOODED
from edge.memory import Scope
from edge.samples import Mask

# It has settled once it has not deepened by this factor for a whole cycle of the load.
_DEEPER, _TO_SETTLE = 1.3, 86400.0
# Under this share of its depth it is being mended.
_MENDING = 0.4
# One that shows within so many seconds of the start was there when the clean h was learned.
_FROM_THE_START = 3600.0


class Unimpaired(BaseModel, defer_build=True, allow_inf_nan=False):
    """The first two are what the second release stored."""

    depth: float = 0.0
    steady_for: float = 0.0
    whole_bed: Tracker | None = None
    """What was known of the station before, which holds again when they are gone."""


class Impairments:
    """As one station has lived with them. `bank` is the surface whose starved tubes count."""

    def __init__(self, scope: Scope, bank: str | None) -> None:
        self._bank, self._blocked = bank, scope.latch("blocked")
        self._depth, self._steady_for = scope.peak("depth"), scope.timer("steady for")
        self._flooded = scope.latch("flooded")
        self._level = scope.hold("level", 0.0)
        self._has_counted = scope.latch("has counted")
        self._age, self._is_old = scope.timer("age"), scope.latch("old")

    def take_over(self, stored: Unimpaired, age: float) -> None:
        """From the second release. `age` is how long the station has been watched."""
        if stored.depth:
            self._age.value = np.array(age)
            self._depth.value = np.array(stored.depth)
            self._steady_for.value = np.array(stored.steady_for)
            self._level.value = np.log1p(self._depth.value) // np.log(_DEEPER)
            self._has_counted.value = np.array(stored.whole_bed is not None)
            stored.depth = stored.steady_for = 0.0

    def follow(self, evidence: Evidence) -> tuple[Mask, Mask, Mask, Mask]:
        """By step, whether any stand, are normal by now, have just settled, or just ended."""
        sets, bed, steps = evidence.compared.sets, evidence.compared.bed, evidence.steps
        impaired, kelvin, seen = np.zeros(len(steps), bool), np.zeros(len(steps)), True
        if bed and bed.stagnant.any():
            impaired, seen = bed.stagnant.any(axis=1), sets[None].hindrance == 0
            kelvin = -np.nansum(sets[None].deviation * bed.stagnant, axis=1)
        if self._bank in sets and self._bank:
            deviation, departed = sets[self._bank].towards_the_bed, sets[self._bank].departed
            starved, may_be = departed & (deviation > 0), departed & ~(deviation < 0)
            impaired = impaired | self._blocked.switch(starved.any(axis=1), ~may_be.any(axis=1))
            kelvin = kelvin + np.nansum(deviation * starved, axis=1)
        if self._bank and (flooding := evidence.measured.flooding.get(self._bank)):
            is_flooded = self._flooded.switch(flooding.share > FLOODED, flooding.share < DRAINED)
            impaired = impaired | is_flooded
            kelvin = np.where(is_flooded, np.nan_to_num(flooding.kelvin), kelvin)
        depth = self._depth.follow(kelvin, impaired)
        level = self._level.take(np.log1p(depth) // np.log(_DEEPER))
        anew = ~impaired | (level > self._level.before)
        settled = self._steady_for.count(steps.duration, impaired & seen, anew) >= _TO_SETTLE
        age = self._age.count(steps.duration, steps.duration > 0)
        is_old = self._is_old.switch(impaired & (age < _FROM_THE_START), ~impaired)
        normal = (settled | is_old) & (kelvin >= _MENDING * depth)
        settles = settled & (self._steady_for.before < _TO_SETTLE)
        self._has_counted.switch(normal, ~impaired)
        return impaired, normal, settles & ~is_old, ~impaired & self._has_counted.before
