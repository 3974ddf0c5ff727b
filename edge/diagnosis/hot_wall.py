"""Judges one surface's wall against its limits, or against its warnings."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import compress
from typing import Annotated, NamedTuple

import numpy as np

from edge.baselines import Place
from edge.config.analysis import SLOW_ROWS
from edge.config.diagnosis import BY_SURFACE
from edge.config.quantities import Channel, Quantity
from edge.diagnosis.declaration import Diagnosis, Thresholds
from edge.diagnosis.evidence import PLANNED_STOP, Causes, Evidence
from edge.diagnosis.finding import Absent, Finding, Present, Unknown
from edge.diagnosis.findings import Findings
from edge.diagnosis.hot_tubes import Announcements, Clearing, Witnesses
from edge.diagnosis.wall_levels import Level, WallPoint, WallWords
from edge.measurement.inputs import finite
from edge.quality.wall_guard import COOL, Guarded, Overheat
from edge.records import ZERO_CELSIUS
from edge.records.labels import listed
from edge.records.reasons import Reasons, at
from edge.samples import Array, Mask

_NO_CAUSE = Reasons()


class WallThresholds(Thresholds):
    wall_deadband: Annotated[float, Quantity("K", low=0, high=100), BY_SURFACE] = 3.0
    """`hot_spot` and `wall_warning`: how far below its limit or its warning a wall must be for the
    alarm to clear."""


class _Now(NamedTuple):
    """One step of one surface."""

    end: float
    duration: float
    stands_for: float
    guarded: Guarded
    measured: Array
    points: Array
    """By station, as measured or else as computed, and last between the stations."""
    furthest: WallPoint | None
    """The point that is furthest over its level, if any is over."""
    excess: float
    unseen: bool
    coolest: float | None
    cycling: float | None
    cooled: bool
    bed: float | None
    is_dry: bool
    cause: str | None
    shut: Mask
    """By station."""


class HotWall:
    """Around an overheat it is judged one step at a time."""

    def __init__(self, level: Level, owner: Diagnosis, name: str) -> None:
        surface = self._surface = owner.unit.surfaces[name]
        place = Place(owner.unit_name, name)
        self._words = WallWords(level, owner.unit_name, owner.unit, name)
        self._name, self._key, self._warns = name, self._words.key, level.warns
        self._levels, self._places = level.of(surface), [*surface.stations, None]
        self._deadband = WallThresholds.of(owner.config, *place[:2]).wall_deadband
        self._delays = owner.config.alarms.settings_of(level.alarm)
        stations = {n: x for n, x in surface.stations.items() if self._words.levels[n] > 0}
        self._guarded = {n for n, x in stations.items() if isinstance(x.wall_thermometer, Channel)}
        self._has_thermocouples = any(x.wall_temperature for x in stations.values())
        self._witnesses = Witnesses(level, surface, place, owner.baselines)
        clears = Clearing(self._deadband, self._delays.off_delay)
        self._announcements = Announcements(level, surface, place, owner.baselines, clears)
        self._computed_since: dict[str, float] = {}
        self._over_for = self._cool_for = 0.0
        scope = owner.memory.scope(f"{'warning' if level.warns else 'wall'} of {name}")
        scope.attributes(self, "_cool_for")

    def judge(self, evidence: Evidence, causes: Causes, graver: Reasons = _NO_CAUSE) -> Findings:
        """A `graver` alarm explains even a measured temperature."""
        steps = evidence.steps
        guarded = (evidence.warned if self._warns else evidence.guarded)[self._name]
        wall = evidence.predicted.walls[self._name]
        measured = evidence.measured.thermocouples[self._name]
        found = Findings(self._key, steps)
        each = {}
        dry = causes.suspected("coolant_loss", self._name)
        cause = causes.explanation()
        excess = np.fmax.reduce(wall.points - self._levels, axis=1)
        over = excess > 0
        unread = np.isnan(measured + self._levels[:-1]).all(axis=1)
        unseen = np.isnan(excess) | (self._has_thermocouples & unread)
        shut = np.broadcast_to(evidence.measured.service.shut(self._name), measured.shape)
        for step in range(len(steps)) if guarded or over.any() or self._is_busy else ():
            if step in guarded or over[step] or self._is_busy:
                now = _Now(
                    steps.end.item(step),
                    steps.duration.item(step),
                    steps.stands_for.item(step),
                    guarded.get(step, COOL),
                    measured[step],
                    wall.points[step],
                    self._furthest(wall.points[step], measured[step], wall.between[step]),
                    excess.item(step),
                    unseen.item(step),
                    finite(wall.hottest[step] - np.fmax(wall.spread[step], 0)),
                    finite(wall.cycling[step]),
                    wall.cooled.item(step),
                    finite(evidence.measured.conditions.temperature[step]),
                    bool(at(dry, step)),
                    cause(step),
                    shut[step],
                )
                if finding := self._judge(now):
                    why = graver(step)
                    each[step] = replace(finding, suppressed_by=why) if why else finding
        found.each(each)
        stop = Reasons(graver, (evidence.measured.running == 0, PLANNED_STOP))
        found.unknown(unseen, f"the wall temperature of {self._name} is unknown", stop)
        found.marginal(excess > -self._deadband, cause=graver)
        found.absent()
        return found

    def _furthest(self, points: Array, measured: Array, between: float) -> WallPoint | None:
        if not (over := points > self._levels).any():
            return None
        at = int(np.where(over, points - self._levels, 0).argmax())
        if (name := self._places[at]) is None:
            return WallPoint(points.item(at), finite(between), None, False)
        is_read = not np.isnan(measured[at])
        return WallPoint(points.item(at), self._surface.stations[name].angle, name, is_read)

    @property
    def _is_busy(self) -> bool:
        return bool(
            self._over_for or self._computed_since or self._witnesses or self._announcements
        )

    def _judge(self, now: _Now) -> Finding | None:
        """None if the wall's temperature is unknown."""
        self._witnesses.follow(now.guarded, now.measured)
        self._over_for = self._over_for + now.duration if now.guarded.hot else 0.0
        if self._warns and any(map(self._is_passing, now.guarded.hot.items())):
            return Absent(self._key, marginal=True)
        if now.guarded.hot:
            return self._with_news(now, self._measured(now, now.guarded.hot))
        finding = self._without_a_reading_over(now)
        if isinstance(finding, Present):
            return self._with_news(now, finding)
        if isinstance(finding, Absent):
            # The alarm's off delay counts from the end of the first such step.
            if self._cool_for >= self._delays.off_delay:
                self._announcements.forget()
            self._cool_for = 0.0 if finding.marginal else self._cool_for + now.duration
        self._computed_since = {}
        return finding

    def _is_passing(self, tube: tuple[str, Overheat]) -> bool:
        """One that has gone straight on to its limit leaves the call to `hot_spot`."""
        name, (temperature, lasted, _) = tube
        return temperature > self._words.limits[name] and lasted < self._delays.on_delay + SLOW_ROWS

    def _measured(self, now: _Now, hot: Mapping[str, Overheat]) -> Present:
        readings = {name: x.temperature for name, x in hot.items()}
        found = self._explained(now, self._words.furthest(hot), self._words.measured(hot))
        has_lasted = any(x.lasted >= self._delays.on_delay for x in hot.values())
        if not has_lasted and self._over_for <= self._delays.on_delay + now.duration:
            return found
        measured = now.measured.copy()
        measured[[self._surface.positions[name] for name in hot]] = list(readings.values())
        anew = bool(self._witnesses.lost(measured))
        self._witnesses.note(now.end, readings, measured, now.bed or 0.0)
        return replace(found, lasted=math.inf, anew=anew)

    def _without_a_reading_over(self, now: _Now) -> Finding | None:
        point, measured = now.furthest, now.measured
        if point and not (point.measured and point.station in self._guarded):
            return self._explained(now, point, self._words.over(point))
        if lost := self._witnesses.lost(measured):
            if not self._witnesses.have_surely_cooled(measured, now.bed):
                names = listed(lost)
                return Unknown(self._key, f"The thermocouple of {names}, which saw it, is lost.")
            if np.isnan(measured + self._levels[:-1]).all():
                return Absent(self._key)
        if now.unseen:
            return None
        if not (marginal := now.excess > -self._deadband):
            self._witnesses.forget()
        return Absent(self._key, marginal)

    def _with_news(self, now: _Now, found: Present) -> Present:
        """Names the tubes that have followed others over the limit, and has them announced."""
        time, walls, hot, self._cool_for = now.end, now.points[:-1], now.guarded.hot, 0.0
        is_over = now.points > self._levels
        computed = is_over[:-1] & np.isnan(now.measured)
        names = compress(self._surface.stations, computed.tolist())
        since = self._computed_since = {x: self._computed_since.get(x, time) for x in names}
        lasted = {x: time - since[x] for x in since} | {x: hot[x].lasted for x in hot}
        over = [name for name in lasted if lasted[name] >= self._delays.on_delay]
        news = self._announcements.have_news(time, over, walls, found.expected)
        message, latest = found.message, [x for x in self._announcements.latest if x in lasted]
        if latest and len(lasted) > 1:
            message += f" The latest to pass it {'are' if latest[1:] else 'is'} {listed(latest)}."
        # A reading counts once the guard believes it. One that was announced counts till it cools.
        is_read = np.append(~np.isnan(now.measured), False)
        points = zip(self._places, is_over, is_read, strict=True)
        known = {x for x, over, read in points if over and not (read and x in self._guarded)}
        known.update(hot, self._announcements.told)
        stations = () if None in known else tuple(x for x in self._surface.stations if x in known)

        def without(left_out: Collection[str]) -> Present | None:
            if not (rest := {name: x for name, x in hot.items() if name not in left_out}):
                return None
            return self._explained(now, self._words.furthest(rest), self._words.measured(rest))

        found = replace(found, stations=stations, without=without)
        return replace(found, message=message, anew=found.anew and news, has_spread=news)

    def _explained(self, now: _Now, point: WallPoint, found: Present) -> Present:
        """With what the other measurements add to its evidence and its advice."""
        # The point may be hotter than the wall's own figures, if its sensor is off its scale.
        above = now.coolest and point.temperature - now.coolest
        facts, coolant = [found.evidence], self._surface.coolant
        is_shut = point.station and now.shut[self._surface.positions[point.station]]
        hot = now.guarded.hot.get(point.station or "")
        if round(above or 0) and not is_shut and not (hot and hot.is_bound):
            facts.append(f"It is {above:.0f} K above the coolest point.")
        if round(now.cycling or 0):
            facts.append(f"The wall has moved by {now.cycling:.0f} K within the window.")
        if now.is_dry:
            action = "The coolant has been lost: restore its flow, or cool or drain the bed."
        elif is_shut:
            action = "It is shut, so nothing cools it. Lower the bed temperature."
            if not point.measured:
                facts[0] = "It has no thermocouple, and is taken to be as hot as the bed."
        elif coolant and coolant.condensing:
            action = (
                "Lower the steam's pressure or its superheat. "
                "If the wall is hotter than the steam, look for smouldering product on it."
            )
        elif now.cooled or (coolant and (now.bed or 0) > point.temperature):
            action = "Raise the coolant flow or lower the bed temperature."
        else:
            action = found.action
        read = np.fmax.reduce(now.measured)
        if point.angle is None and not point.measured and read < self._words.levels[point.station]:
            action = (
                f"Its thermocouples read at most {read - ZERO_CELSIUS:.0f} °C, so first check the "
                f"coolant's units and area in the config. {action}"
            )
        return replace(
            found,
            evidence=" ".join(facts),
            action=action,
            suppressed_by=None if point.measured else now.cause,
            lasted=now.stands_for if point.measured else 0.0,
            expected=now.is_dry or now.cause is not None,
        )
