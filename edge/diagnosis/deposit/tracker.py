"""Follows one station's deposit from one short mean of h to the next.

The filter is tuned for a deposit that takes days, and learns from long means. Anything faster
shows as a miss: a difference between a short mean and what the filter expected. One test judges
the misses, singly and smoothed over minutes and over hours. A miss that chance cannot explain
lets the filter catch up.
"""

import math
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple, Self

from pydantic import Field, PositiveFloat, model_validator

from edge.diagnosis.deposit.cleaning import CleaningWatch
from edge.diagnosis.deposit.filter import DAY, WANDER_TIME, DepositFilter, Load, State
from edge.diagnosis.deposit.forecast import History
from edge.diagnosis.deposit.load import Term
from edge.diagnosis.deposit.means import ShortMean

# A long mean takes the first time. It takes the second if one short mean would fill it.
_LONG_MEAN, _LONGEST_MEAN = 600.0, 1800.0
# A long mean ends early when the load moves by this many reaches, when the level grows by this
# much, or when h is known less well than this.
_MOVED, _GROWN, _ILL_KNOWN = 0.5, 0.003, 0.02
# A term is still unless two long means in a row are so many reaches from its mean over this time.
_STILL, _USUAL_TIME = 0.25, DAY / 2
# Of h's stated uncertainty most is a constant error. This share of it is taken to vary.
_VARYING = 0.1
# What the noise of a short mean and the wander are thought to be at first, and at least.
_FIRST_NOISE, _LEAST_NOISE, _FIRST_WANDER, _LEAST_WANDER = 0.02, 0.002, 0.005, 0.004
# They are averaged over at most so many short means, and so many seconds.
_NOISE_MEMORY, _WANDER_MEMORY, _FIRST_WANDER_WEIGHT = 200, 3 * DAY, DAY / 4
# A miss is chance up to so many of its standard deviations. Beyond that its mean is doubted.
# So many doubted means in a row are a jump. Fewer are wild, and are left out.
_CHANCE, _IN_A_ROW = 4.0, 3
# Misses are also smoothed over so many means, and over hours. Smoothing takes the tails off the
# noise, so fewer standard deviations are chance. Each scale has its least time, and that number.
_SMOOTHED_MEANS, _SCALES = 8, ((0.0, 3.0), (2 * WANDER_TIME, 2.0))
# More is chance until the scatter has been learned, which takes about so many spans of a scale.
_SPANS_TO_LEARN = 3
# No law bends by more than this within one reach.
_SHARPEST_BEND = 0.3
# A cleaning that cannot be measured is taken to have left about this level.
_LEFT_BY_CLEANING = 0.025
# A term that passes this many times its first value twice in a row began at about zero.
_OUTGROWN = 20.0
_LONGEST_GAP = 60 * DAY
_AT_FIRST_VALUE = math.asinh(10)


class _Sample(NamedTuple):
    clock: float
    seconds: float
    measured: float
    variance: float
    x: list[float]


class Tracker(State):
    filter: DepositFilter
    sizes: list[float | None]
    """The first value of each term."""
    x: list[float]
    usual: list[float]
    """x over the last hours."""
    away: list[float]
    """How far from that the last long mean was, in reaches."""
    time: float
    """The end of the last short mean, on the records' clock."""
    clock: float = 0.0
    """The same on a clock of its own, which is never set."""
    clean: PositiveFloat = 1.0
    """The clean surface's resistance at the present load, as a share of r0."""
    noise: PositiveFloat = _FIRST_NOISE
    scatter: PositiveFloat = math.hypot(_FIRST_NOISE, _FIRST_WANDER)
    """The noise and the wander together."""
    count: int = 0
    seconds: float = 0.0
    missed: float = 0.0
    """By how much the last short mean differed from what was expected."""
    smoothed: list[float] = Field(default=[0.0] * len(_SCALES), min_length=len(_SCALES))
    """The mean of that, at each of the scales."""
    surprised_at: float = 0.0
    gathered: list[_Sample] = Field(default_factory=list)
    """The short means of the next long one."""
    doubtful: list[_Sample] = Field(default_factory=list)
    """Those that may turn out to be a jump."""
    doubt: float = 0.0
    """By how much the last of them missed, or 0 if there is none."""
    history: History = Field(default_factory=History)
    cleanings: CleaningWatch = Field(default_factory=CleaningWatch)

    @classmethod
    def starting(cls, terms: Sequence[Term], first: ShortMean) -> Self:
        return cls(
            filter=DepositFilter.starting(terms, 1 / first.h),
            sizes=list(first.values),
            **{name: [0.0] * len(terms) for name in ("x", "usual", "away")},
            time=first.end - first.seconds,
        )

    @classmethod
    def knowing_clean(cls, terms: Sequence[Term], clean: ShortMean) -> Self:
        """For a surface whose clean h at the present load is known, and whose deposit is not."""
        tracker = cls.starting(terms, clean)
        law = tracker.filter.locate(tracker.x).law
        tracker.filter.update(law, -math.log(clean.h), _LEAST_WANDER**2, 0.0)
        tracker.filter.doubt(1.0, math.inf, 0.0)
        return tracker

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        loads = [self.x, self.usual, self.away]
        loads += [sample.x for sample in self.gathered + self.doubtful]
        if {len(x) for x in (*loads, self.filter.nearness)} != {len(self.sizes)}:
            raise ValueError("its arrays do not fit together")
        return self

    @property
    def resistance(self) -> float:
        return self.filter.level * self.filter.r0

    @property
    def wander(self) -> float:
        return math.sqrt(max(self.scatter**2 - self.noise**2, _LEAST_WANDER**2))

    def begin_law_anew(self, terms: Sequence[Term], first: ShortMean) -> None:
        """Keeps the deposit, and forgets how the load moves h."""
        old, new = self.filter, DepositFilter.starting(terms, 1 / first.h)
        scale = old.r0 / new.r0
        new.assume(old.level * scale, old.spread * scale, old.slope * scale)
        self.filter, self.sizes = new, list(first.values)
        self.x, self.usual, self.away = ([0.0] * len(terms) for _ in range(3))
        self._forget_misses()
        self.time = first.end - first.seconds  # No growth is assumed that h could not confirm.

    def take_back(self, seconds: float, now: float) -> None:
        """What h lost in the last so many seconds that were counted was no deposit.

        From then until now, the deposit is taken to have grown as it did before.
        """
        then = self.clock - seconds
        deposit = min(self.history.at(then), self.resistance)
        grown = max(deposit - self.history.at(then - seconds - (now - self.time)), 0.0)
        self.filter.hold_at((deposit + grown) / self.filter.r0)
        self.history.points = [point for point in self.history.points if point[0] <= then]

    def add(self, terms: Sequence[Term], short: ShortMean, is_clean: bool) -> None:
        if any(map(_has_outgrown, short.values, self.sizes, self.x)):
            self.begin_law_anew(terms, short)
        kalman, seconds = self.filter, short.seconds
        elapsed = min(max(short.end - self.time, seconds), _LONGEST_GAP)
        self.time, self.clock = short.end, self.clock + elapsed
        varying = _VARYING * short.uncertainty
        wander = max(self.wander, varying)
        kalman.advance(elapsed, wander, is_clean)
        x = self.x = self._logarithms(terms, short.values)
        measured, variance = -math.log(short.h), self.noise**2 + varying**2
        sample = _Sample(self.clock - seconds / 2, seconds, measured, variance, x)
        load = kalman.locate(x)
        expected, unknown, clean = kalman.expect(load.law)
        missed = measured - expected
        # h is concave in the load, so a bend of the law does not explain a gain of about the size
        # of the deposit.
        looks_cleaned = 0 < -missed * clean / 2 < kalman.level < -missed * clean * 2
        if not looks_cleaned:
            unknown += load.bend**2
        self._learn_noise(missed, unknown, seconds, is_clean)
        at_once = is_clean or unknown > _ILL_KNOWN**2
        if is_clean:
            self.surprised_at = self.clock
        elif jump := self._find_jump(sample, missed, unknown, wander):
            self._take_jump(jump, sample, load, looks_cleaned)
            load, at_once = kalman.locate(x), True
        if not self.doubt:
            self._gather(sample, load, at_once)
        self.clean = kalman.expect(kalman.locate(x).law).clean if at_once else clean

    def _find_jump(self, sample: _Sample, missed: float, unknown: float, wander: float) -> float:
        """Holds a miss against its chance scatter, singly and at each scale.

        Returns the size of a jump, or 0. `unknown` is the variance of what was expected. That
        has no heavy tails, so two of its standard deviations are enough.
        """
        is_chance = missed**2 <= _CHANCE**2 * (sample.variance + wander**2) + 4 * unknown
        if is_chance or missed * self.doubt <= 0:
            self.doubtful, self.doubt = [], 0.0
        if not is_chance:
            self.doubtful.append(sample)
            self.doubt = missed
            return missed if len(self.doubtful) >= _IN_A_ROW else 0.0
        smoothed, learned = self.smoothed, max(self.seconds, sample.seconds)
        for index, (least_span, allowed) in enumerate(_SCALES):
            span = max(least_span, _SMOOTHED_MEANS * sample.seconds)
            share = sample.seconds / span
            smoothed[index] += share * (missed - smoothed[index])
            chance = sample.variance * share / 2 + wander**2 * WANDER_TIME / (WANDER_TIME + span)
            chance *= allowed**2 * (1 + _SPANS_TO_LEARN * span / learned)
            if (excess := smoothed[index] ** 2 - chance - unknown) <= 0:
                continue
            if not least_span:
                return smoothed[index]
            # What builds up over hours is a change of pace. A mean trails it by half of its span.
            self.filter.loosen(self._whole(sample) * math.sqrt(excess * share), span / 2)
        return 0.0

    def _take_jump(self, jump: float, sample: _Sample, load: Load, looks_cleaned: bool) -> None:
        """Charges it to the deposit, unless it came with a new load that may explain it."""
        kalman = self.filter
        # What came before may be partly from before the jump, and would bend the law.
        after = self.doubtful[1:-1]
        self._forget_misses()
        if load.bend and abs(jump) < _SHARPEST_BEND * kalman.beyond(sample.x):
            if looks_cleaned:
                kalman.hold_at(0.0)
                kalman.loosen(_LEFT_BY_CLEANING, math.inf)
                self.surprised_at = self.clock
            kalman.add_load(sample.x, 2 * jump)
            return
        change = -self._whole(sample) * math.expm1(-jump)
        kalman.doubt(change, self.clock - self.surprised_at, self.wander)
        kalman.doubt_new_loads(jump, load.nearest)
        self.surprised_at = self.clock
        for each in after:
            self._learn([each])

    def _forget_misses(self) -> None:
        self.gathered, self.doubtful, self.doubt = [], [], 0.0
        self.smoothed = [0.0] * len(_SCALES)

    def _whole(self, sample: _Sample) -> float:
        """Its 1/h as a share of r0, which turns a small miss into a change of the level."""
        return math.exp(sample.measured) / self.filter.r0

    def _logarithms(self, terms: Sequence[Term], values: Sequence[float | None]) -> list[float]:
        """About the first values. Near zero they turn into a straight line."""
        x = self.x.copy()
        for index, (term, value) in enumerate(zip(terms, values, strict=True)):
            if value is None:
                continue
            if (size := self.sizes[index]) is None:
                size = self.sizes[index] = value
            exact = math.asinh(10 * value / size) - _AT_FIRST_VALUE if size else 0.0
            x[index] = round(exact / step) * step if (step := term.resolution) else exact
        return x

    def _learn_noise(self, missed: float, variance: float, seconds: float, is_clean: bool) -> None:
        """A surprise, a new load or a lag must not pass for noise, which would slow the filter."""
        change, self.missed = missed - self.missed, missed
        if variance > 4 * self.scatter**2:
            return
        self.count, self.seconds = self.count + 1, self.seconds + seconds
        share = 1 / min(self.count + 1, _NOISE_MEMORY)
        before = self.noise**2
        noise = before + share * (min(change**2 / 2, 12 * before) - before)
        noise = max(noise, _LEAST_NOISE**2)
        weight = _LONG_MEAN if is_clean else _FIRST_WANDER_WEIGHT
        share = min(seconds / min(self.seconds + weight, _WANDER_MEMORY), 0.2)
        scatter = self.scatter**2
        scatter += share * (min((missed - self.smoothed[-1]) ** 2, 9 * scatter) - scatter)
        # The noise is learned sooner, and its part of the scatter follows it.
        scatter += (noise - before) * weight / (self.seconds + weight)
        self.noise, self.scatter = math.sqrt(noise), math.sqrt(max(scatter, noise))

    def _gather(self, sample: _Sample, load: Load, at_once: bool) -> None:
        """Adds a short mean to the long one, and learns from that when it is complete."""
        kalman, gathered = self.filter, self.gathered
        if gathered and (at_once or kalman.distance(sample.x, gathered[0].x) > _MOVED):
            self._learn(gathered)
            gathered.clear()
        if load.bend:
            kalman.add_load(sample.x, load.bend)
        else:
            kalman.visit(load.nearest, sample.seconds)
        gathered.append(sample)
        span = self.clock - gathered[0].clock + gathered[0].seconds / 2
        # While the misses lean one way it waits, because it may hold the beginning of a jump.
        waits = sample.seconds > _LONG_MEAN - 1 or abs(self.smoothed[0]) > self.wander
        length = _LONGEST_MEAN if waits else _LONG_MEAN
        if at_once or span > length - 1 or kalman.fastest * span > _GROWN:
            self._learn(gathered)
            gathered.clear()

    def _learn(self, samples: list[_Sample]) -> None:
        clock, seconds, measured, variance, x = _combined(samples)
        variance += (self.wander / 2) ** 2 * _LONG_MEAN / max(seconds, _LONG_MEAN)  # Some is quick.
        law, still = self.filter.locate(x).law, self._still(x, seconds)
        self.filter.update(law, measured, variance, self.clock - clock, still)

    def _still(self, x: list[float], seconds: float) -> list[int]:
        """The terms that have hardly moved."""
        usual, away, share, still = self.usual, self.away, min(seconds / _USUAL_TIME, 0.2), []
        for term, nearness in enumerate(self.filter.nearness):
            change, before = x[term] - usual[term], away[term]
            usual[term] += share * change
            now = away[term] = change * nearness
            if nearness and (abs(now) < _STILL or abs(before) < _STILL):
                still.append(term)
        return still


def _combined(samples: list[_Sample]) -> _Sample:
    """Their mean, in which each counts by its precision."""
    if len(samples) == 1:
        return samples[0]
    clocks, seconds, measured, variances, loads = zip(*samples, strict=True)
    weights = [1 / variance for variance in variances]
    total, columns = sum(weights), (clocks, measured, *zip(*loads, strict=True))
    clock, value, *x = [sum(map(mul, weights, column)) / total for column in columns]
    return _Sample(clock, sum(seconds), value, 1 / total, x)


def _has_outgrown(value: float | None, size: float | None, last_logarithm: float) -> bool:
    if not value or size is None or abs(value) <= _OUTGROWN * abs(size):
        return False
    return size == 0 or abs(last_logarithm) > math.log(_OUTGROWN / 2)
