"""How the faults of all the plant's channels belong together, in time and with each other.

A fault belongs to its channel, however many units use it, so there is one of these for the plant.
"""

from typing import NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.quality.frozen_values import MANY
from edge.quality.released import StoredRelapses
from edge.quality.verdict import Cause, Verdicts
from edge.samples import Array, Mask

_DAY = 86400.0
# A fault that comes back within a day stands until it has been gone so many times as long as it
# was before, and for at least so many seconds. Within the last number of seconds it only flickers.
_PAUSES, _SHORTEST_HOLD, _FLICKER = 4.0, 1800.0, 30.0
# A thermocouple that fails for at most so many rows has a loose contact, which nobody has mended.
_DROPOUT_ROWS = 3
# Some sensors are always dead. Those that never worked are a link only if they are so many.
_NEVER_HEARD_SHARE, _NEVER_HEARD_COUNT = 1 / 3, 8
# A channel that is polled keeps its rhythm within this factor.
_REGULAR = 1.8
# With this share of its channels out of rhythm, a source sends values only when they change.
_ON_CHANGE_SHARE = 1 / 3


class History(NamedTuple):
    """By step and channel, for the channels that the sources supply."""

    suspects: Mask
    """They were faulty within a day before the step, or impossible in the step before."""
    dropped_out: Mask
    """They have just come back from a few impossible rows."""
    unmended: Mask
    """They are sound now, but their fault comes and goes."""
    together: Mask
    """They are among many that have failed at one time, as when their link does."""
    leading: Mask
    following: Mask
    """They fall silent by turns, as values sent on change do. One leads, and has the alarm."""
    cut_off: Mask
    """They give nothing because their source is down, which has an alarm of its own."""


class FaultHistory:
    def __init__(self, config: Config, baselines: Baselines) -> None:
        names = list(config.quantities)
        self._count, self._stale = len(names), config.analysis.stale
        self.note_links([False] * len(names), [""] * len(names))
        self._unreachable_for, self._outage = np.zeros(len(names)), np.full(len(names), np.nan)
        """The pause that a source's last outage made is no part of a channel's rhythm."""
        self._is_temperature = np.array(
            [x.unit == "degC" for x in config.quantities.values()], bool
        )
        # It is stored apart from every unit, since a config may gain or lose any of them.
        scope = baselines.memory("").scope("faults", names)
        self._sound_for, self._hold = scope.timer("sound for", _DAY), scope.peak("hold")
        self._impossible, self._bad_rows = scope.latch("impossible"), scope.total("bad rows")
        self._doubted_for, self._together = scope.timer("doubted for"), scope.latch("together")
        self._has_worked, self._sender_lost = scope.latch("has worked"), scope.latch("sender lost")
        self._sporadic_ago = scope.timer("sporadic ago", _DAY)
        self._listed, self._listed_for = scope.latch("listed"), scope.timer("listed for")
        for released in (baselines.get(StoredRelapses, Place(unit)) for unit in config.units):
            scope.preset("sound for", dict.fromkeys(released.data.last, 0.0))
            scope.preset("hold", {name: hold for name, (_, hold) in released.data.last.items()})
            released.data = StoredRelapses()

    def note_links(self, unreachable: list[bool], senders: list[str]) -> None:
        """By channel, whether its source is down, and who sends it, as the service knows."""
        self._unreachable = np.array(unreachable, bool)
        _, self._sender, sizes = np.unique(senders, return_inverse=True, return_counts=True)
        self._has_fellows = (sizes[self._sender] > 1) & np.array([*map(bool, senders)], bool)

    def follow(self, steps: Steps, verdicts: Verdicts) -> History:
        count, seconds, readings = self._count, steps.duration, steps.readings
        cause, fresh = verdicts.cause[:, :count], readings.counts > 0
        cut_off = (cause == Cause.SILENT) & self._had_no_chance(steps, fresh)
        if self._unreachable.sum() > 1:  # A gateway marks all that it has lost as bad.
            cut_off |= (cause == Cause.IMPOSSIBLE) & self._unreachable
        faulty = verdicts.faulty[:, :count] & ~cut_off
        impossible = verdicts.of(Cause.IMPOSSIBLE, Cause.TOO_COLD)[:, :count] & ~cut_off
        impossible = self._impossible.switch(impossible, fresh)
        self._bad_rows.add(fresh & impossible, impossible)
        rows = self._bad_rows.before
        dropped_out = self._is_temperature & ~impossible & (rows > 1) & (rows <= _DROPOUT_ROWS)
        sound_for = self._sound_for.count(seconds, ~faulty)
        gone = self._sound_for.before
        relapses = faulty & (gone > _FLICKER) & (gone < _DAY)
        hold = np.maximum(relapses * np.maximum(_PAUSES * gone, _SHORTEST_HOLD), dropped_out * _DAY)
        unmended = sound_for < np.minimum(self._hold.follow(hold, gone < _DAY), _DAY)
        together = self._failed_together(steps, verdicts, cut_off, faulty & (gone > 0))
        silent = faulty & (cause == Cause.SILENT) & ~np.isnan(readings.last_time) & ~together
        suspects = (gone < _DAY) | self._impossible.before
        leading, following = self._by_turns(steps, silent, together)
        return History(suspects, dropped_out, unmended, together, leading, following, cut_off)

    def _had_no_chance(self, steps: Steps, fresh: Mask) -> Mask:
        """A channel's silence counts against it only for the time in which its source was up."""
        lost_for = self._unreachable_for + self._unreachable * steps.duration.sum()
        self._unreachable_for = lost_for * ~fresh.any(axis=0)
        if (is_back := lost_for > self._unreachable_for).any():
            longest = np.fmax.reduce(steps.readings.pauses[-1], axis=-1)
            self._outage = np.where(is_back & (longest > self._stale), longest, self._outage)
        within = steps.readings.silence - lost_for <= steps.readings.stale_after
        had_none: Mask = self._unreachable | (within & (lost_for > 0))
        return had_none

    def _failed_together(
        self, steps: Steps, verdicts: Verdicts, cut_off: Mask, begins: Mask
    ) -> Mask:
        count, readings = self._count, steps.readings
        alike = Cause.SILENT, Cause.IMPOSSIBLE, Cause.TOO_COLD, Cause.FROZEN
        failed = verdicts.of(*alike)[:, :count] & ~cut_off
        lasted = np.fmax(
            self._doubted_for.count(steps.duration, failed), verdicts.lasted[:, :count]
        )
        heard = readings.last_time > -np.inf
        worked = self._has_worked.switch(heard & ~failed, False) & heard
        joins = np.zeros(failed.shape, bool)
        for step in np.flatnonzero(begins.any(axis=1) & (failed.sum(axis=1) > MANY)).tolist():
            silent = verdicts.cause[step, :count] == Cause.SILENT
            uneven = self._out_of_rhythm(readings.pauses[step], heard[step], silent)[1]
            at = np.flatnonzero(failed[step] & worked[step] & ~(silent & uneven))
            a_few_rows = np.fmax(self._stale, _DROPOUT_ROWS * readings.pause[step])
            within = np.where(silent, readings.stale_after[step], a_few_rows)[at]
            close = np.abs(lasted[step, at, None] - lasted[step, at]) <= within
            joins[step, at] = close.sum(axis=1) > MANY
            never = failed[step] & ~worked[step]
            if never.sum() > _NEVER_HEARD_COUNT or never.sum() >= _NEVER_HEARD_SHARE * count:
                joins[step] |= never & (never.sum() > MANY)
        # However few they are, all the channels of one sender fail together.
        mute, senders = failed & heard & (verdicts.cause[:, :count] == Cause.SILENT), joins & False
        for step in np.flatnonzero((mute & self._has_fellows).any(axis=1)).tolist():
            uneven = self._out_of_rhythm(readings.pauses[step], heard[step], mute[step])[1]
            alive = self._sender[~mute[step] | uneven]
            senders[step] = self._has_fellows & ~np.isin(self._sender, alive)
        is_back = ~failed & (readings.counts > 0)
        together = self._together.switch(joins, is_back)
        together = together & (together.sum(axis=1, keepdims=True) > MANY)
        return (together | self._sender_lost.switch(senders, is_back)) & ~cut_off

    def _by_turns(self, steps: Steps, silent: Mask, together: Mask) -> tuple[Mask, Mask]:
        """Values that are sent on change fall silent by turns all day. They share one alarm."""
        if not (silent.any() or self._listed.value.any()):
            return silent, silent
        readings, seconds = steps.readings, steps.duration
        regular, uneven = self._out_of_rhythm(
            readings.pauses, ~np.isnan(readings.last_time), readings.silence > readings.stale_after
        )
        # A sensor that dies has kept its rhythm until then.
        sporadic = self._sporadic_ago.count(seconds, ~(silent & uneven)) < _DAY
        goes_on = sporadic.any(axis=1, keepdims=True)
        listed = self._listed.switch(silent | sporadic, ~goes_on & (regular | together))
        age = self._listed_for.count(seconds, listed) * (sporadic | uneven)
        leading = listed & (age > 0) & (np.arange(self._count) == age.argmax(axis=1)[:, None])
        # The more of them there are, the longer it takes to tell a dead sensor from one of them.
        others = sporadic.sum(axis=1, keepdims=True)
        is_brief = steps.end[:, None] - readings.last_time < (others + 1) * readings.stale_after
        return leading, (sporadic | (silent & (is_brief | (others >= MANY)))) & ~leading

    def _out_of_rhythm(self, pauses: Array, heard: Mask, silent: Mask) -> tuple[Mask, Mask]:
        """Which channels keep a rhythm, and which skip rows or have a source whose channels do."""
        pauses = np.where(pauses == self._outage[:, None], np.nan, pauses)
        count = (~np.isnan(pauses)).sum(axis=-1)
        shortest, longest = np.fmin.reduce(pauses, axis=-1), np.fmax.reduce(pauses, axis=-1)
        regular = (count > 1) & (longest <= _REGULAR * shortest)
        # A gap in a recording upsets every channel alike, and the quickest that outlasts it.
        mean = np.nansum(pauses, axis=-1) / count
        outlasts = ~silent | silent.all(axis=-1, keepdims=True)
        quickest = np.fmin.reduce(np.where(outlasts, mean, np.nan), axis=-1, keepdims=True)
        skips = heard & ~regular & ~(mean <= 1.2 * quickest)
        many = np.maximum(2, _ON_CHANGE_SHARE * heard.sum(axis=-1, keepdims=True))
        return regular, skips | (skips.sum(axis=-1, keepdims=True) >= many)
