"""What each wall has gone through under watch, in all: creep, and time over its limit."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field, NonNegativeFloat

from edge.baselines import Baselines, Learned, Place
from edge.conditioning.steps import Steps
from edge.config.plant.surfaces import Surface
from edge.samples import Array

# A total that grows is stored this often, which spares an SD card. After an overheat it is stored
# sooner, since a loss of power may follow.
_USUAL_INTERVAL, _SHORTEST_INTERVAL = 900.0, 60.0


class Totals(Learned):
    """They depend on no setting, so that no edit of the config makes a wall new again."""

    shown: ClassVar = False
    permanent: ClassVar = True
    evolves: ClassVar = True
    overheat: ClassVar[float]
    """A growth by more than this is an overheat."""

    stations: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """Also those that have left the config, in case they come back."""


class LifeUsed(Totals):
    topic: ClassVar = "creep"
    overheat: ClassVar = 1e-4


class TimeOverLimit(Totals):
    topic: ClassVar = "time over limit"
    overheat: ClassVar = 0.0


class Counter:
    """Keeps one total for each station of a surface."""

    def __init__(
        self, kind: type[Totals], surface: Surface, place: Place, baselines: Baselines
    ) -> None:
        self._names = list(surface.stations)
        self._stored = baselines.get(kind, place)
        self._totals = np.array([self._stored.data.stations.get(x) for x in self._names], float)
        self._unsaved_time = self._unsaved = 0.0

    @property
    def totals(self) -> Mapping[str, float]:
        return self._stored.data.stations

    def update(self, steps: Steps, amounts: Array) -> Array:
        """By step and station. NaN for one whose amount has never been known."""
        totals = self._grow(amounts)
        self._unsaved += np.nansum(amounts, axis=0).max(initial=0.0)
        if self._unsaved:
            self._unsaved_time += float(steps.duration.sum())
        overheated = self._unsaved > self._stored.data.overheat
        if due := self._unsaved_time // (_SHORTEST_INTERVAL if overheated else _USUAL_INTERVAL):
            self._unsaved_time = self._unsaved = 0.0
            self._stored.revision += int(due)
        return totals

    def add(self, amounts: Mapping[str, float]) -> None:
        """Takes what was counted elsewhere, by station."""
        self._grow(np.array([[amounts.get(name) for name in self._names]], float))
        self._stored.revision += 1

    def _grow(self, amounts: Array) -> Array:
        known = np.isfinite(amounts)
        totals = np.fmax(self._totals, 0) + np.where(known, amounts, 0.0).cumsum(axis=0)
        totals = np.where(np.logical_or.accumulate(known), totals, self._totals)
        self._totals = totals[-1]
        each = zip(self._names, self._totals.tolist(), strict=True)
        self._stored.data.stations.update(total for total in each if total[1] >= 0)
        return totals
