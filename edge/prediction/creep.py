"""The share of each wall's creep life that has been spent under watch."""

from typing import ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from edge.baselines import Baselines, Learned, Place
from edge.conditioning.steps import Steps
from edge.config.plant.surfaces import Surface
from edge.samples import Array
from models import creep

# The totals are stored this often, which spares an SD card. After an overheat they are stored
# sooner, since a loss of power may follow.
_USUAL_INTERVAL, _SHORTEST_INTERVAL, _OVERHEAT = 900.0, 60.0, 1e-4


class LifeUsed(Learned):
    """It depends on no setting, so that no edit of the config makes a wall new again."""

    topic: ClassVar = "creep"
    shown: ClassVar = False
    permanent: ClassVar = True
    evolves: ClassVar = True

    stations: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Also those that have left the config, in case they come back."""


class CreepCounter:
    """Adds up time over life at each step's temperature, for all the stations of a surface."""

    def __init__(self, surface: Surface, place: Place, baselines: Baselines) -> None:
        assert surface.creep
        self._design = surface.creep.temperature, surface.creep.life, surface.creep.constant
        self._names = list(surface.stations)
        self._stored = baselines.get(LifeUsed, place)
        self._used = np.array([self._stored.data.stations.get(x) for x in self._names], float)
        self._unsaved_time = self._unsaved_life = 0.0

    def update(self, steps: Steps, temperatures: Array) -> Array:
        """By step and station. NaN for one whose temperature has never been known."""
        spent = steps.duration[:, None] / creep.life(temperatures, *self._design)
        known = np.isfinite(spent)
        spent = np.where(known, spent, 0.0)
        used = np.fmax(self._used, 0) + spent.cumsum(axis=0)
        used = np.where(np.logical_or.accumulate(known), used, self._used)
        self._used = used[-1]
        totals = zip(self._names, self._used.tolist(), strict=True)
        self._stored.data.stations.update(total for total in totals if total[1] >= 0)
        self._unsaved_time += float(steps.duration @ known.any(axis=1))
        self._unsaved_life += spent.sum(axis=0).max(initial=0.0)
        overheated = self._unsaved_life > _OVERHEAT
        if due := self._unsaved_time // (_SHORTEST_INTERVAL if overheated else _USUAL_INTERVAL):
            self._unsaved_time = self._unsaved_life = 0.0
            self._stored.revision += int(due)
        return used
