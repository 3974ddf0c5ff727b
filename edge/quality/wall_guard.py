"""Which walls are over their limit. It reads the samples before any quality test has seen them.

No verdict can therefore hide an overheat: all that can withhold one is in `_Run.is_hot`.
A lower bound that is over the limit counts as a reading here, and nowhere else.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.conditioning.derived import derive
from edge.conditioning.step import Step
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import FURTHEST_OVERHEAT, Channel
from edge.quality.burnouts import ends_a_scale, may_be_a_burnout
from edge.quality.verdict import Verdict
from edge.samples import Array, Mask, lower_bound

# Quicker samples are averaged over so many seconds of a step, and then count as one row.
_ROW = 5.0
# A peer has moved if it has risen by so many kelvin.
_PEERS_MOVE = 30.0
# A wall that runs off the top of its scale counts as over its limit for so many seconds more.
_OFF_SCALE_FOR = 60.0
# A reading has climbed to where it is, and not jumped, if its last row was within so many kelvin.
_CLIMB = 100.0
# A climb from the limit to a far end of a scale within so many seconds is a burnout behind a
# damped transmitter.
_BURNS_OUT_WITHIN = 180.0


_Burnouts = Mapping[str, bool]
"""By channel: True if it has burnt out, and False if it may be doing so."""


class Overheat(NamedTuple):
    temperature: float
    lasted: float
    """For how many seconds, as far as the rows tell."""
    is_bound: bool = False
    """Whether the wall is at least that hot, which is no measurement."""


class Spell(NamedTuple):
    """What a step has added to an overheat."""

    seconds: float = 0.0
    peak: float = -math.inf
    """Of the rows that had to wait for it, and of slow rows."""


class Guarded(NamedTuple):
    """One surface in one step, by station."""

    hot: Mapping[str, Overheat]
    off_scale: Collection[str]
    """They were over the limit, and have climbed on past the top of their valid range."""
    burnt_out: Collection[str]
    """What was taken for their overheat has turned out to be their burnout."""
    doubted: Collection[str]
    """They read over the limit, but more likely from a fault than from an overheat."""
    spells: Mapping[str, Spell]


COOL = Guarded({}, (), (), (), {})


class _Row(NamedTuple):
    time: float
    value: float
    is_possible: bool
    is_bound: bool = False


@dataclass(slots=True)
class _Run:
    """A thermocouple's latest possible rows over the limit, and the impossible rows since then."""

    limit: float
    """That of the wall, even if the rows are only over its warning."""
    first: _Row
    latest: _Row
    is_suspect: bool
    """Whether its first row came from a faulty thermocouple, or leapt far above both its sides."""
    rows: int = 1
    is_racing: bool = False
    """Whether it is rising faster than a wall can, towards where none can be."""
    beyond: _Row | None = None
    """The latest impossible row, if there has been no possible one since."""
    has_climbed: bool = False
    """Whether it rose on into the impossible, and did not jump there."""
    counted: float = math.inf
    """Up to when its time has been counted. It is infinite while no row tells."""
    peak: float = -math.inf
    """Its highest row that has not been reported."""
    was_hot: bool = False

    def count(self, until: float, so_far: Spell) -> Spell:
        seconds, peak = so_far.seconds + max(until - self.counted, 0), max(so_far.peak, self.peak)
        self.counted, self.peak, self.was_hot = max(until, self.counted), -math.inf, True
        return Spell(seconds, peak)

    def is_hot(self, now: float, pause: float, patience: float) -> bool:
        """`pause` is the usual time between rows, and `patience` the longest wait for one."""
        waited = now - self.latest.time
        if self.beyond:
            # An impossible reading shows no overheat, unless the wall has just run off its scale.
            if may_be_a_burnout(self.beyond.value, self.limit):
                credible = self.rows > 1 and not self.has_climbed
            else:
                credible = self.rows > 1 or not self.is_suspect
            return credible and self.beyond.value > self.limit and waited <= _OFF_SCALE_FOR
        if self.is_racing:
            return False
        # One row is in doubt until the next, if its thermocouple is suspect or the next is near.
        return self.rows > 1 or waited >= patience or not (self.is_suspect or pause < SLOW_ROWS)

    def pass_into(self, impossible: _Row) -> None:
        if not self.beyond and (rise := impossible.value - self.latest.value) >= 0:
            jumped = rise > _CLIMB and may_be_a_burnout(impossible.value, self.limit)
            self.has_climbed = self.is_racing or not jumped
        self.beyond = impossible

    @property
    def was_a_burnout(self) -> bool:
        if not (self.beyond and self.has_climbed):
            return False
        time, end, *_ = self.beyond
        far = end > self.limit + FURTHEST_OVERHEAT and bool(ends_a_scale(end, self.limit))
        return far and time - self.first.time < _BURNS_OUT_WITHIN


class WallGuard:
    """Guards one surface's limits, or else its warnings, for which one row is never enough."""

    def __init__(self, config: Config, unit: Unit, surface: Surface, warns: bool) -> None:
        self._warns, levels = warns, surface.warnings if warns else surface.limits
        self._levels = dict(zip(surface.stations, levels.tolist(), strict=False))
        self._ratings = dict(zip(surface.stations, surface.ratings.tolist(), strict=False))
        walls = {name: station.wall_thermometer for name, station in surface.stations.items()}
        self._channels = {name: x for name, x in walls.items() if isinstance(x, Channel)}
        self._sensors = {name: config.sensors_of(x.name) for name, x in self._channels.items()}
        pairs = [(name, x) for name, sensors in self._sensors.items() for x in sensors]
        self._stations = np.array([name for name, _ in pairs], object)
        self._rows = np.array([config.rows[sensor] for _, sensor in pairs], int)
        self._by_sensor = np.array([self._levels[name] for name, _ in pairs])
        fluids = filter(None, [surface.coolant, *(x.coolant for x in surface.stations.values())])
        ends = [end for x in fluids for end in (x.inlet_temperature, x.outlet_temperature)]
        self._sides = Inputs(config, [unit.temperature, *ends])
        self._has_bed = unit.temperature is not None
        self._runs: dict[str, _Run] = {}

    def watch(self, steps: Steps, burnouts: Verdict, suspects: Mask) -> dict[int, Guarded]:
        """By step, where there is anything to say.

        `suspects` were lately faulty, or read something impossible. That delays by one row.
        """
        readings, found = steps.readings, {}
        levels = self._by_sensor
        over = np.fmax(readings.highest[:, self._rows], readings.mean[:, self._rows]) > levels
        over |= lower_bound(readings.refused[:, self._rows]) > levels
        # One that has burnt out for good starts no run, and need not be looked at in every step.
        burnt = np.zeros(readings.mean.shape, bool)
        burnt[:, [steps.rows[name] for name in burnouts.names]] = burnouts.faulty
        over &= ~(burnt & (readings.counts <= 1))[:, self._rows]
        is_over, channels = np.ravel(over.any(axis=1)).tolist(), list(steps.rows)
        for at in range(len(steps)) if self._runs or any(is_over) else ():
            if self._runs or is_over[at]:
                doubted = np.flatnonzero(burnouts.doubted[at]).tolist()
                ends = {burnouts.names[x]: bool(burnouts.faulty[at, x]) for x in doubted}
                doubts = {channels[row] for row in np.flatnonzero(suspects[at]).tolist()}
                found[at] = self._watch(steps.one(at), over[at], ends, doubts)
        return found

    def _watch(
        self, step: Step, over: Mask, burnouts: _Burnouts, suspects: Collection[str]
    ) -> Guarded:
        names = sorted({*self._stations[over], *self._runs})
        found = {name: self._follow(step, name, burnouts, suspects) for name in names}
        burnt_out = {name for name, run in self._runs.items() if run.was_a_burnout}
        off_scale = {name for name, run in self._runs.items() if run.has_climbed} - burnt_out
        hot = {name: x for name, (x, _) in found.items() if x}
        spells = {name: x for name, (_, x) in found.items() if x != Spell()}
        doubted = {name for name, run in self._runs.items() if run.is_suspect or run.is_racing}
        return Guarded(hot, off_scale, burnt_out, doubted - hot.keys(), spells)

    def _follow(
        self, step: Step, station: str, burnouts: _Burnouts, suspects: Collection[str]
    ) -> tuple[Overheat | None, Spell]:
        """Takes a thermocouple's rows. Gives its last overheat in the step, if there was one."""
        readings, sensors = step.readings, self._sensors[station]
        places = [step.rows[name] for name in sensors]
        pause = step.nominal if step.follows_rows else float(np.fmin.reduce(readings.pause[places]))
        patience = float(readings.patience[places].min())
        suspect = any(name in suspects for name in sensors)
        # The row before a restart may have been over the limit too.
        has_a_past = not np.isnan(readings.time_before[places]).all()
        run, overheat, is_fresh = self._runs.pop(station, None), None, False
        spell, level, limit = Spell(), self._levels[station], self._ratings[station]

        def judge(run: _Run | None, now: float) -> Overheat | None:
            if not (run and run.is_hot(now, pause, patience)):
                return None
            slow = step.duration * (min(pause, step.nominal) >= SLOW_ROWS and not step.is_sliver)
            return Overheat(run.latest.value, now - run.first.time + slow, run.latest.is_bound)

        for row in self._rows_of(step, station, burnouts, suspects):
            if not (is_over := row.is_possible and row.value > level):
                if run and is_fresh:  # A long step may hold a whole overheat.
                    overheat = judge(run, run.latest.time) or overheat
                if run and not row.is_possible:
                    run.pass_into(row)
                elif run:
                    # A slow recording's row stands for the time before it, and others hold.
                    if not run.beyond and judge(run, run.latest.time):
                        spell = run.count(run.latest.time if step.follows_rows else row.time, spell)
                    run = None
            elif run and not run.beyond:
                run.rows, run.latest = run.rows + 1, row
            elif run and run.rows > 1 and row.time - run.latest.time <= _OFF_SCALE_FOR:
                # A junction that is going open drops out now and then, and its overheat goes on.
                run = _Run(limit, run.first, row, False, run.rows + 1, counted=run.counted)
            else:
                doubted = has_a_past and (suspect or bool(run) or self._leaps(step, row))
                run = _Run(limit, row, row, doubted or self._warns)
            if run and is_over:
                if run.counted == math.inf:
                    run.counted = step.start if step.follows_rows else row.time
                if (pause >= SLOW_ROWS or not run.was_hot) and not row.is_bound:
                    run.peak = max(run.peak, row.value)
            suspect, has_a_past, is_fresh = suspect or not row.is_possible, True, is_over
        if run:
            verdicts = [burnouts[name] for name in sensors if name in burnouts]
            run.is_racing = len(sensors) == len(verdicts) and not verdicts[0]
            self._runs[station] = run
        if run and (readings.silence[places] > readings.hold[places]).all():
            run.counted = math.inf
        elif run and (now := judge(run, step.end)):
            overheat, spell = now, run.count(step.end, spell)
        return overheat, spell

    def _leaps(self, step: Step, row: _Row) -> bool:
        """The row in which a thermocouple burns out often holds the mean of the two readings."""
        before, now = step.readings.value_before[self._rows], step.readings.mean[self._rows]
        others = [] if self._has_bed else before[~(before > self._by_sensor)]
        sides = np.fmax.reduce([*self._sides.read(step), *others])
        risen = np.count_nonzero(now - before > _PEERS_MOVE)
        return bool(row.value - sides > FURTHEST_OVERHEAT and risen < 2)

    def _rows_of(
        self, step: Step, station: str, burnouts: _Burnouts, suspects: Collection[str]
    ) -> Iterator[_Row]:
        channel, sensors = self._channels[station], self._sensors[station]
        burnt = {name: "" for name in sensors if burnouts.get(name)}
        readings, places = step.readings, [step.rows[name] for name in sensors]
        if not readings.counts[places].any():
            return
        step = step.without(burnt)
        last, is_derived = (
            float(np.nanmax(readings.last_time[places])),
            channel.name in step.derived,
        )
        if is_derived:
            series = step.samples(channel)
            # A faulty part is not relied on, and may not pull the others down either.
            others = step.without({name: "" for name in sensors if name in suspects})
            lift = max((others.mean(channel) or 0) - (step.mean(channel) or math.inf), 0)
            time, value, possible = series.time, series.value + lift, np.ones(len(series), bool)
            is_bound = ~possible
        else:
            time, value, possible = step.received(channel.name)
            bound = lower_bound(value)
            value, is_bound = np.where(np.isnan(bound), value, bound), self._shows(station, bound)
            possible |= is_bound
            doubtful = may_be_a_burnout(value, self._ratings[station])
            if burnt or not doubtful[-1:].all():  # Or else the wall has climbed there.
                possible &= ~doubtful
            possible[-1:] &= not burnt
        if (is_derived or not len(time)) and (least := self._held_bound(step, station)):
            yield _Row(last, least, True, True)
            return
        if not len(time):  # Only changes are stored, and there has been none.
            held = step.mean(channel)
            raw = np.fmax.reduce([*readings.last_value[places], *readings.refused[places], 0.0])
            yield _Row(last, held or float(raw), held is not None)
            return
        for part in np.split(np.arange(len(time)), np.flatnonzero(np.diff(time // _ROW)) + 1):
            if 2 * len(good := part[possible[part]]) >= len(part):
                mean = float(value[good].mean())
                yield _Row(float(time[good[-1]]), mean, True, bool(is_bound[good].any()))
            else:
                yield _Row(float(time[part[-1]]), float(value[part[~possible[part]][-1]]), False)

    def _shows(self, station: str, bounds: Array) -> Mask:
        """Which bounds show an overheat. A burnt-out thermocouple is at its high limit too."""
        return (bounds > self._levels[station]) & ~may_be_a_burnout(bounds, self._ratings[station])

    def _held_bound(self, step: Step, station: str) -> float | None:
        """How hot a wall is at least by its sensors' latest bounds, if that is over the limit."""
        rows = np.array([step.rows[name] for name in self._sensors[station]])
        bounds, means = lower_bound(step.readings.refused[rows]), step.means.copy()
        counts = self._shows(station, bounds)
        means[rows[counts]] = bounds[counts]
        derive(means, step.rows, step.derived)
        least: float = means.item(step.rows[self._channels[station].name])
        return least if counts.any() and least > self._levels[station] else None
