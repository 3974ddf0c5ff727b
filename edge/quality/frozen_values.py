"""Slow values that have frozen: what drives them has moved, and they have not.

A plant's values are rounded and filtered, so a healthy one can stay the same for long. The score is

    (the drivers' travel / the channel's deadband) × (its stay / its longest healthy stay)

The deadband is in the drivers' units: the furthest that they have moved without it in health, or
what a few steps of its resolution stand for. Each ratio is capped, so both must be unusual.
"""

from collections.abc import Sequence

import numpy as np

from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.quantities import Channel
from edge.memory import Hold, Memory
from edge.quality.released import StoredSensors
from edge.quality.verdict import Cause, Verdict
from edge.samples import Array, Mask
from edge.text import duration

SPAN = 100.0
"""Travel is a share of a flow. So many kelvin of a thermocouple or its peers count as 100 %."""
MANY = 3
"""More channels than this do not fail together by chance."""

# The least stay in seconds, and the score. The doubt comes before a frozen value has bent h much.
_DOUBT, _FAULT, _CAP = (300.0, 1.0), (3600.0, 4.5), 3.0
# The drivers are smoothed over the first time, and habits are remembered for the second.
_SMOOTHING, _MEMORY = 300.0, 7 * 86400.0
# Drivers may lag a channel by so many seconds. What they do meanwhile is a doubt, and no fault.
_CATCHING_UP = 1200.0
# A deadband is at least this much travel, and so many steps of the channel's resolution.
_LEAST_DEADBAND, _RESOLUTIONS = 0.03, 3.0
# A habit is known after changes over so many seconds, of which one change stands for a tenth at
# most. Until then this stay and deadband are assumed. With under a third of that experience, only
# a channel that cannot be a set point is judged.
_EXPERIENCE, _FIRST_STAY, _FIRST_DEADBAND = 1200.0, 6000.0, 0.1
# A flow or a pressure below this share of its usual value has stopped, and rightly stays the same.
_STOPPED = 0.35
# The steps along a straight line differ by less than this share, from their rounding.
_STRAIGHT = 0.05
# As shares: how far a load swings about its mean at least, and how coarsely a value is rounded.
_LOAD_SWING, _COARSEST = 0.125, 0.01


class FrozenValues:
    """Channels that have the same drivers. `results` are those that nobody sets by hand."""

    def __init__(
        self,
        config: Config,
        memory: Memory,
        key: str,
        names: Sequence[str],
        results: Mask,
        drivers: Sequence[object],
    ) -> None:
        self._names, self._results = names, results
        self._rows = np.array([config.rows[name] for name in names], int)
        self._can_stop = np.array([config.quantities[x].unit != "degC" for x in names], bool)
        self._drivers = memory.scope(f"drivers of {key}").lag("smooth", np.nan, len(drivers))
        parts = [config.with_parts(x.name) if isinstance(x, Channel) else () for x in drivers]
        self._drives = np.array([[name not in own for name in names] for own in parts], bool)
        scope = self._scope = memory.scope(f"frozen {key}", names)
        self._value, self._usual = scope.hold("value"), scope.peak("usual")
        self._fineness, self._at_rest = scope.peak("fineness", 2), scope.hold("at rest")
        self._middle, self._swing = scope.lag("middle"), scope.peak("swing")
        self._stay, self._anchor = scope.timer("stay"), scope.hold("anchor", np.nan, len(drivers))
        self._later = scope.hold("later anchor", np.nan, len(drivers)), scope.peak("later travel")
        self._slope, self._straight_for = scope.hold("slope"), scope.timer("straight for")
        self._longest_line = scope.peak("longest line")
        self._travel, self._earlier_travel = scope.peak("travel"), scope.hold("earlier travel")
        self._experience, self._frozen = scope.total("experience"), scope.latch("frozen")
        self._longest_stay, self._deadband = scope.peak("longest stay"), scope.peak("deadband")

    def take_over(self, stored: StoredSensors) -> None:
        habits = stored.habits.items()
        self._scope.preset("experience", {name: 60 * x[0] for name, x in habits})
        self._scope.preset("longest stay", {name: x[1] for name, x in habits})
        self._scope.preset("deadband", {name: x[2] for name, x in habits})
        self._scope.preset("usual", stored.usual_flows)
        self._scope.preset("value", stored.frozen_at)
        self._scope.preset("frozen", dict.fromkeys(stored.frozen_at, True))

    def test(self, steps: Steps, drivers: Array, running: Mask) -> Verdict:
        """`drivers` are by step and driver, and `running` is like the steps' `means`.

        A verdict ends at the very sample that differs.
        """
        readings, rows, seconds = steps.readings, self._rows, steps.duration
        fading = np.exp(-seconds / _MEMORY)
        value = self._value.take(readings.last_value[:, rows])
        change = np.abs(value - self._value.before)
        changed = (change > 0) | (readings.highest[:, rows] > value)
        stopped = self._can_stop & (value <= _STOPPED * self._usual.follow(value, fading))
        # While a channel is not known, as just after a restart, its stay neither grows nor ends.
        anew = changed | stopped | ~running[:, rows]
        stay = self._stay.count(seconds, ~np.isnan(readings.mean[:, rows]), anew)
        waited = np.minimum(self._stay.before + seconds[:, None], _EXPERIENCE / 10)
        experience = self._experience.add(changed * waited) / _EXPERIENCE
        drivers = self._drivers.follow(drivers, seconds / _SMOOTHING)
        travel = self._travel.follow(self._moved(self._anchor, drivers, stay == 0), ~anew)
        anchor, furthest = self._later
        later = furthest.follow(self._moved(anchor, drivers, stay <= _CATCHING_UP), ~anew)
        # A value may lag its drivers by one row. That is no habit of ignoring them.
        self._earlier_travel.take(self._travel.before * ~anew, True)
        unknown, pause = np.maximum(1 - experience, 0), np.fmax(readings.pause[:, rows], 0)
        least = np.fmax(self._resolution(value, change, stay, seconds), _LEAST_DEADBAND)
        least = np.maximum(least, unknown * _FIRST_DEADBAND)
        is_judged = (self._results | (experience >= 1 / 3)) & (stay >= _DOUBT[0])

        line = self._longest_straight(value - self._value.before, changed, seconds, fading)

        def judge(was_frozen: Mask) -> tuple[Mask, tuple[Mask, Mask]]:
            ended = changed & ~was_frozen
            longest = self._longest_stay.follow(self._stay.before * ended, fading)
            deadband = self._deadband.follow(self._earlier_travel.before * ended, fading)
            usual = np.maximum(longest, unknown * _FIRST_STAY)
            overdue = stay / (np.array((usual, np.maximum(usual, line))) + 2 * pause)
            overdue = np.minimum(overdue, _CAP) * is_judged
            missed = np.minimum(np.array((travel, later)) / np.maximum(deadband, least), _CAP)
            missed[:, _stopped_together(stay, (overdue[1] >= _CAP) & (unknown == 0))] = _CAP
            score, sure = overdue * missed
            frozen = self._frozen.switch((stay >= _FAULT[0]) & (sure >= _FAULT[1]), changed)
            return self._frozen.before, (frozen | (score >= _DOUBT[1]), frozen)

        before = np.concatenate((np.zeros_like(changed[:1]), changed[:-1]))
        guess = self._frozen.value & ~np.logical_or.accumulate(before)
        doubted, frozen = self._scope.settle(judge, guess)

        def why(step: int, at: int) -> str:
            name, facts = self._names[at], "it has not changed"
            if (lasted := stay[step, at]) >= _DOUBT[0]:
                facts += f" for {duration(lasted)}"
                facts += ", while the load has moved" * bool(
                    travel[step, at] > _LEAST_DEADBAND / _CAP
                )
            return f"{name} {'is' if frozen[step, at] else 'may be'} frozen: {facts}"

        return Verdict(Cause.FROZEN, self._names, doubted, frozen, why, stay)

    def _longest_straight(self, rise: Array, changed: Mask, seconds: Array, fading: Array) -> Array:
        """A historian that interpolates draws a line where another would repeat a value."""
        is_straight = np.abs(self._slope.take(rise, changed) / self._slope.before - 1) < _STRAIGHT
        lasted = self._straight_for.count(seconds, changed & is_straight)
        return self._longest_line.follow(np.minimum(lasted, 2 * _FAULT[0]), fading)

    def _resolution(self, value: Array, change: Array, stay: Array, seconds: Array) -> Array:
        """The travel that should change each by a few of its smallest steps, or NaN."""
        fading, whole = np.exp(-seconds / _MEMORY), np.where(self._can_stop, np.abs(value), SPAN)
        # A historian that interpolates makes smaller steps than those between the values at rest.
        apart = np.abs(self._at_rest.take(value, stay > 0) - self._at_rest.before)
        sizes = np.stack((change, np.minimum(apart, _COARSEST * whole)), axis=1)
        fineness = self._fineness.follow(np.where(sizes > 0, 1 / sizes, 0.0), fading)
        step = np.fmax.reduce(np.where(fineness > 0, 1 / fineness, np.nan), axis=1)
        if len(self._drives) > 1:  # A temperature may hardly follow the load, as an inlet's does.
            middle = self._middle.follow(value, seconds / _MEMORY)
            swing = self._swing.follow(np.abs(value - middle), fading)
            span = np.minimum(swing / _LOAD_SWING, SPAN)
            span = np.where(self._results, (span + SPAN) / 2, span)  # These are known to follow.
            whole = np.where(self._can_stop, whole, span)
        return np.asarray(_RESOLUTIONS * step / whole)

    def _moved(self, hold: Hold, drivers: Array, starts: Mask) -> Array:
        """How far the driver that has moved most is from where it was when each stay began."""
        now = np.broadcast_to(drivers[:, :, None], (*drivers.shape, len(self._rows)))
        is_new = np.isnan(np.concatenate((hold.value[None], now[:-1])))
        anchor = hold.take(now, starts[:, None] | is_new)
        moved: Array = np.fmax.reduce(np.abs(now - anchor) * self._drives, axis=1)
        return moved


def _stopped_together(stay: Array, overdue: Mask) -> Mask:
    """A link that hangs freezes the drivers too. It shows in many stays that began in one step."""
    together = np.zeros(stay.shape, bool)
    for step in np.flatnonzero(overdue.sum(axis=1) > MANY).tolist():
        stays, counts = np.unique(stay[step, overdue[step]], return_counts=True)
        together[step] = overdue[step] & np.isin(stay[step], stays[counts > MANY])
    return together
