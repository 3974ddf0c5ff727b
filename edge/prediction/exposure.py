"""How hot each wall got in each step, and for how long. A wild sample counts for nothing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.series import SLOWEST_FAST_INTERVAL
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.config.plant.surfaces import lowest
from edge.config.quantities import Channel
from edge.prediction.totals import Counter, LifeUsed, TimeOverLimit
from edge.quality.verdict import Cause, Verdicts
from edge.quality.wall_guard import COOL, Guarded
from edge.records.station import RATES
from edge.samples import Array, Mask
from models import creep

# A quick sample is wild if it leaps by so many kelvin from a level, and the next is back at it.
_LEAP = 25.0
# Creep grows so fast with temperature that a step's mean will not do if its peak is this far above.
_STEADY = 5.0


class Exposed(NamedTuple):
    """By step and station."""

    temperatures: Array
    """Without the wild samples."""
    doubted: Mask
    """Where a reading over the limit is left out, since the guard does not believe it yet."""
    columns: Mapping[str, Array]
    """Further fields of the stations' records."""


class Exposure:
    """Of one surface. Over the limit, it counts the same readings as `hot_spot` does."""

    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        surface = self._surface = config.units[place.unit].surfaces[place.surface or ""]
        walls = [station.wall_thermometer for station in surface.stations.values()]
        self._names = list(surface.stations)
        self._limits, self._warnings = surface.limits[:-1], surface.warnings[:-1]
        self._has_warnings = lowest(surface.warnings) is not None
        self._channels = [x.name if isinstance(x, Channel) else "" for x in walls]
        self._rows = np.array([config.rows.get(x, 0) for x in self._channels], int)
        self._is_supplied = np.array([x in config.quantities for x in self._channels], bool)
        self._sensors = np.where(self._is_supplied, self._rows, 0)
        self._before = np.full(len(walls), np.nan)
        self.counters: dict[str, Counter] = {}
        """By the field that holds the total."""
        if surface.creep:
            self.counters["life_used"] = Counter(LifeUsed, surface, place, baselines)
        if surface.lowest_limit:
            self.counters["time_over_limit"] = Counter(TimeOverLimit, surface, place, baselines)

    def update(
        self,
        steps: Steps,
        walls: Array,
        is_read: Mask,
        guarded: Mapping[int, Guarded],
        verdicts: Verdicts,
    ) -> Exposed:
        """`walls` are read from thermocouples, or else computed."""
        surface, duration = self._surface, steps.duration[:, None]
        walls, peaks, warm, uneven = self._within_steps(steps, walls, is_read, guarded)
        doubted = np.zeros(walls.shape, bool)
        over = ((walls > self._limits) & ~is_read).astype(float)
        for step, found in guarded.items():
            for at in map(surface.positions.__getitem__, found.doubted):
                doubted[step, at] = is_read[step, at] and walls[step, at] > self._limits[at]
                walls[step, at] = peaks[step, at] = np.nan if doubted[step, at] else walls[step, at]
            for name, (seconds, peak) in found.spells.items():
                at = surface.positions[name]
                hot = found.hot.get(name)
                if hot and not hot.is_bound and verdicts.cause[step, self._rows[at]] > Cause.WILD:
                    peak = max(peak, hot.temperature)
                over[step, at] = seconds / steps.duration[step]
                peaks[step, at] = np.fmax(peaks[step, at], peak if peak > 0 else np.nan)
        unknown = np.where(np.isnan(peaks) & (over == 0), np.nan, 0.0)
        columns = {"wall_peak": peaks}
        if "time_over_limit" in self.counters:
            columns["over_limit"] = over + unknown + 0 * self._limits
        if self._has_warnings:
            columns["over_warning"] = np.fmax(warm * ~doubted, over) + unknown + 0 * self._warnings
        if design := surface.creep:
            # The guard may have confirmed a reading that is otherwise still in doubt.
            known = np.where(np.isnan(walls), peaks, walls)
            life = creep.life(known, design.temperature, design.life, design.constant)
            rates = columns["creep_rate"] = np.divide(1, life)
            for (step, at), values in uneven.items():
                if not doubted[step, at]:
                    lives = creep.life(values, design.temperature, design.life, design.constant)
                    rates[step, at] = np.divide(1, lives).mean()
        for total, counter in self.counters.items():
            columns[total] = counter.update(steps, columns[RATES[total]] * duration)
        return Exposed(walls, doubted, columns)

    def _within_steps(
        self, steps: Steps, walls: Array, is_read: Mask, guarded: Mapping[int, Guarded]
    ) -> tuple[Array, Array, Array, dict[tuple[int, int], Array]]:
        """The mean, the peak and the share over the warning, from the samples where it matters.

        Those samples come last, by step and station.
        """
        readings, rows, limit, warning = steps.readings, self._sensors, self._limits, self._warnings
        if not self._is_supplied.any():
            return walls.copy(), walls.copy(), (walls > warning).astype(float), {}
        # A waveform keeps its smoothing, since its highest sample is mostly its noise.
        pause, highest = readings.pause[:, rows], readings.highest[:, rows]
        is_slow = is_read & self._is_supplied & ~(pause < SLOWEST_FAST_INTERVAL)
        walls = np.where(is_slow, readings.mean[:, rows], walls)
        before = np.vstack((self._before, walls[:-1]))
        self._before, peaks = walls[-1].copy(), walls.copy()
        warm = (walls > warning).astype(float)
        if not (several := is_slow & (readings.counts[:, rows] > 1)).any():
            return walls, peaks, warm, {}
        last, quick = readings.value_before[:, rows], pause < SLOW_ROWS
        np.fmax(walls, highest, out=peaks, where=several)
        closer = quick & (highest - np.fmin(last, readings.lowest[:, rows]) > _LEAP)
        closer |= ~quick & (highest > limit)
        if self._has_warnings and steps.nominal >= SLOW_ROWS:
            closer |= (readings.lowest[:, rows] <= warning) & (highest > warning)
        if self._surface.creep and steps.nominal >= SLOW_ROWS:
            closer |= highest - walls > _STEADY
        uneven = {}
        for step, at in np.argwhere(several & closer).tolist():
            _, values, valid = steps.one(step).received(self._channels[at])
            values = values[valid]
            if quick[step, at]:
                values = _without_wild(values, before[step, at], last[step, at])
            elif self._names[at] not in guarded.get(step, COOL).spells:
                values = values[~(values > limit[at])]
            if len(values):
                walls[step, at], peaks[step, at] = values.mean(), values.max()
                warm[step, at] = np.mean(values > warning[at])
                uneven[step, at] = values
        return walls, peaks, warm, uneven


def _without_wild(values: Array, earlier: float, last: float) -> Array:
    """A leap in a step's last sample is left out too. If it is real, the next step shows it."""
    series = np.concatenate(([earlier, last], values, [np.nan]))
    leaps = np.diff(series) > _LEAP
    stays = series[3:] - series[1:-2] > _LEAP
    kept: Array = values[~(leaps[1:-1] & ~leaps[:-2] & ~stays)]
    return kept
