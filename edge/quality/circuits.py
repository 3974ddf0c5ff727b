"""Which of a unit's tubes are shut on purpose."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.memory import Memory
from edge.quality.operation import SETTLING
from edge.samples import Array, Mask

TO_FILL = 2 * SETTLING
"""Seconds for an opened tube to fill, and to give up the heat that its wall took in meanwhile."""


class Service(NamedTuple):
    stations: Mapping[str, Array]
    """By surface with an `in_service` channel, and by step and station: 1, 0 or NaN."""
    idle: Mask
    """Like the steps' `means`: the channels that serve only tubes which may be shut or filling.
    They neither follow the load nor agree with their peers."""

    def shut(self, surface: str) -> Mask:
        """By step and station, or a single column if none of them can be shut."""
        flags = self.stations.get(surface)
        return np.zeros((len(self.idle), 1), bool) if flags is None else flags == 0


class Circuits:
    def __init__(self, config: Config, name: str, memory: Memory) -> None:
        self._surfaces, uses, count = {}, [], 0
        for key, surface in config.units[name].surfaces.items():
            if not surface.is_switched:
                continue
            own = Inputs(config, [x.in_service or 1.0 for x in surface.stations.values()])
            names = [f"{key} {station}" for station in surface.stations]
            open_for = memory.scope(f"valves of {key}", names).timer("open for")
            self._surfaces[key] = surface, own, open_for
            for at, station in enumerate(surface.stations.values(), count):
                uses += [(config.rows[x], at) for x in config.channels_within(station)]
            count += len(names)
        rows, self._users = np.array(sorted(uses), int).reshape(-1, 2).T
        self._rows, self._firsts = np.unique(rows, return_index=True)

    def follow(self, steps: Steps) -> Service:
        stations, idle, unsettled = {}, np.zeros(steps.means.shape, bool), []
        for key, (surface, own, open_for) in self._surfaces.items():
            flags, whole = own.read(steps), steps.mean(surface.in_service or 1.0)[:, None]
            flags = np.where(whole < 0.5, 0.0, np.heaviside(flags - 0.5, 1.0) + 0 * whole)
            if surface.coolant and surface.coolant.metered:
                share = surface.open_share(surface.coolant, steps.mean)
                flags[:, surface.positions["coolant"]] = np.sign(share)
            stations[key] = flags
            lasted = open_for.count(steps.duration, flags == 1, flags == 0)
            unsettled.append((flags != 1) | (lasted < TO_FILL))
        if len(self._rows):
            each = np.hstack(unsettled)[:, self._users]
            idle[:, self._rows] = np.logical_and.reduceat(each, self._firsts, axis=1)
        return Service(stations, idle)
