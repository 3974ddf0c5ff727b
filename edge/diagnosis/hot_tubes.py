"""What a standing alarm on a wall remembers: the tubes it rests on, and those announced."""

from collections.abc import Collection, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from edge.baselines import Baselines, Learned, Place
from edge.config.plant.surfaces import Surface
from edge.diagnosis.wall_levels import Level
from edge.quality.wall_guard import Guarded
from edge.samples import Array

# Tubes that were over the limit within this time of each other saw the same overheat.
_TOGETHER = 600.0
# If their thermocouples are all lost, the others must cool by this many kelvin more than those
# were over.
_COOLED = 50.0
# Tubes may run at their warning for days. One is news again only after so many kelvin under it.
_WELL_UNDER = 10.0


class _Seen(Learned):
    topic: ClassVar = "hot_spot"
    shown: ClassVar = False
    evolves: ClassVar = True

    stations: list[str] = Field(default_factory=list)
    others_below: float | None = None
    """Once all the others are below this, the wall has cooled even where it cannot be seen."""
    heated_by_bed: bool = False
    """If so, it has also cooled once the bed is well below the limit."""
    off_scale: list[str] = Field(default_factory=list)
    """These climbed on past their range, so no other tube can show that they have cooled."""


class _SeenWarm(_Seen):
    topic: ClassVar = "wall_warning"


class Witnesses:
    """The thermocouples that a standing alarm rests on. `measured` has one entry per station."""

    def __init__(self, level: Level, surface: Surface, place: Place, baselines: Baselines) -> None:
        self._limits = level.of(surface)[:-1]
        self._positions = {x: at for x, at in surface.positions.items() if self._limits[at] > 0}
        self._seen = baselines.get(_SeenWarm if level.warns else _Seen, place)
        self._over_at: dict[str, float] = {}

    def __bool__(self) -> bool:
        return bool(self._seen.data.stations)

    def note(self, time: float, hot: Mapping[str, float], measured: Array, bed: float) -> None:
        known, others = self._seen.data, measured[(measured > 0) & ~(measured > self._limits)]
        self._over_at.update(dict.fromkeys(hot, time))
        together = sorted(name for name, at in self._over_at.items() if time - at <= _TOGETHER)
        self._seen.revision += together != known.stations
        known.stations, known.heated_by_bed = together, bool(bed > self._of(together).max())
        cooling = float(np.max([*hot.values()] - self._of(hot))) + _COOLED
        known.others_below = float(others.max()) - cooling if len(others) else None

    def follow(self, guarded: Guarded, measured: Array) -> None:
        """One that has climbed off its scale is waited for. One that was a burnout saw nothing."""
        if not (known := self._seen.data).stations:
            return
        stations = [name for name in known.stations if name not in guarded.burnt_out]
        off = {*known.off_scale, *(name for name in stations if name in guarded.off_scale)}
        off_scale = sorted(self._unknown(off.difference(guarded.burnt_out), measured))
        self._seen.revision += (stations, off_scale) != (known.stations, known.off_scale)
        known.stations, known.off_scale = stations, off_scale

    def lost(self, measured: Array) -> list[str]:
        """Those that saw the wall over its limit and are lost, if no other can speak for them."""
        names = [name for name in self._seen.data.stations if name in self._positions]
        return names if self._unknown(names, measured) == names else self._seen.data.off_scale

    def have_surely_cooled(self, measured: Array, bed: float | None) -> bool:
        known = self._seen.data
        if known.heated_by_bed and bed and (bed < self._of(known.stations) - _COOLED).all():
            return True
        return not known.off_scale and bool(np.fmax.reduce(measured) < (known.others_below or 0))

    def forget(self) -> None:
        if self._seen.data.stations:
            self._seen.reset("")
            self._over_at = {}

    def _of(self, names: Collection[str]) -> Array:
        return self._limits[[self._positions[x] for x in names if x in self._positions]]

    def _unknown(self, names: Collection[str], measured: Array) -> list[str]:
        positions = self._positions
        return [name for name in names if name in positions and np.isnan(measured[positions[name]])]


class _Told(Learned):
    topic: ClassVar = "hot_tubes"
    shown: ClassVar = False
    evolves: ClassVar = True

    stations: list[str] = Field(default_factory=list)


class _ToldWarm(_Told):
    topic: ClassVar = "warm_tubes"


class Clearing(NamedTuple):
    """What it would take for one tube's alarm to clear, if it had one of its own."""

    deadband: float
    off_delay: float


class Announcements:
    """The tubes that the operators have been told of."""

    def __init__(
        self, level: Level, surface: Surface, place: Place, baselines: Baselines, clears: Clearing
    ) -> None:
        self._positions, self._clears = surface.positions, clears
        self._cool = np.nan_to_num(level.of(surface), nan=np.inf) - _WELL_UNDER * level.warns
        self._told = baselines.get(_ToldWarm if level.warns else _Told, place)
        self._over_at: dict[str, float] = {}
        self._joined_at: float | None = None
        self.latest: list[str] = []
        """The last to have joined others."""

    def __bool__(self) -> bool:
        return bool(self._told.data.stations)

    @property
    def told(self) -> list[str]:
        return self._told.data.stations

    def have_news(self, time: float, over: Collection[str], walls: Array, expected: bool) -> bool:
        """Whether a further tube is over the limit. Those that are `expected` are one event."""
        told, positions = self._told.data.stations, self._positions
        self._over_at = dict.fromkeys(told, time) | self._over_at | dict.fromkeys(over, time)
        self._joined_at = time if self._joined_at is None else self._joined_at
        under = self._cool[:-1] - walls

        def has_cooled(name: str) -> bool:
            since = time - self._over_at[name]
            by = under[positions[name]] if name in positions else np.inf
            clears = by >= self._clears.deadband and since > self._clears.off_delay
            return bool(clears or (by >= 0 and since > _TOGETHER))

        cooled = [name for name in told if name not in over and has_cooled(name)]
        joined = [name for name in over if name not in told]
        if cooled or joined:
            self._told.data.stations = sorted({*told, *joined}.difference(cooled))
            self._told.revision += 1
        if not joined:
            return False
        follows, self._joined_at = time - self._joined_at <= _TOGETHER, time
        self.latest = joined if told else []
        return bool(told) and not (expected and follows)

    def forget(self) -> None:
        if self._told.data.stations:
            self._told.reset("")
            self._over_at, self.latest = {}, []
