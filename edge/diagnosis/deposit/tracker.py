"""Follows one station's deposit from one short mean of h to the next.

The filter is tuned for a deposit that takes days, and learns from means over ten minutes. Each
short mean is tested against it, and a lasting surprise lets the level catch up at once. A
deposit that takes hours is too slow to surprise, and shows as a lag: that lets the slope catch up.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from pydantic import BaseModel, Field, PositiveFloat, model_validator

from edge.diagnosis.deposit.cleaning import CleaningWatch
from edge.diagnosis.deposit.filter import DAY, WANDER_TIME, DepositFilter, Expectation, StoredArray
from edge.diagnosis.deposit.forecast import History
from edge.diagnosis.deposit.load import Term
from edge.diagnosis.deposit.means import ShortMean

_LONG_MEAN = 600.0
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
# A CUSUM finds a surprise. It allows for the wander, and for 0.75 of the noise; its limit is in
# standard deviations of the noise. No two short means reach it alone.
_SMALLEST_SURPRISE, _WANDERS_ALLOWED, _NOISE_ALLOWED = 0.015, 4.0, 0.75
_LIMIT, _LARGEST_STEP = 6.0, 2.4
_LONGEST_DOUBT = 30
# No law bends by more than this within one reach. A larger surprise is a cleaning or a deposit.
_SHARPEST_BEND = 0.3
# The lag is a mean over this time, which outlasts the wander, and over at least so many short
# means. Up to so many standard deviations of it are chance, and more until the wander has been
# learned, which takes about this long.
_LAG_TIME, _FEWEST_IN_LAG, _LAGS_ALLOWED, _WANDER_LEARNED = 2 * WANDER_TIME, 8, 2.0, DAY / 2
# A term that passes this many times its first value twice in a row began at about zero.
_OUTGROWN = 20.0
_LONGEST_GAP = 60 * DAY
# At a new load, the cleaning of so large a deposit can be told. It may leave about so much.
_PLAIN_DEPOSIT, _LEFT_BY_CLEANING = 0.08, 0.025


class _Sample(NamedTuple):
    clock: float
    seconds: float
    measured: float
    variance: float
    x: StoredArray


class Tracker(BaseModel, defer_build=True, allow_inf_nan=False):
    filter: DepositFilter
    sizes: list[float | None]
    """The first value of each term."""
    x: StoredArray
    usual: StoredArray
    """x over the last hours."""
    away: StoredArray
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
    lag: float = 0.0
    """The mean of that over the last hours."""
    surprised_at: float = 0.0
    gathered: list[_Sample] = Field(default_factory=list)
    """The short means of the next long one."""
    doubtful: list[_Sample] = Field(default_factory=list)
    """Those that may turn out to be a surprise."""
    doubt: float = 0.0
    history: History = Field(default_factory=History)
    cleanings: CleaningWatch = Field(default_factory=CleaningWatch)

    @classmethod
    def starting(cls, terms: Sequence[Term], first: ShortMean) -> Self:
        return cls(
            filter=DepositFilter.starting(terms, 1 / first.h),
            sizes=list(first.values),
            **{name: np.zeros(len(terms)) for name in ("x", "usual", "away")},
            time=first.end - first.seconds,
        )

    @classmethod
    def knowing_clean(cls, terms: Sequence[Term], clean: ShortMean) -> Self:
        """For a surface whose clean h at the present load is known, and whose deposit is not."""
        tracker = cls.starting(terms, clean)
        law = tracker.filter.law(tracker.x)
        tracker.filter.update(law, -math.log(clean.h), _LEAST_WANDER**2, 0.0)
        tracker.filter.doubt(1.0, math.inf, 0.0)
        return tracker

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        loads = [self.x, self.usual, self.away]
        loads += [sample.x for sample in self.gathered + self.doubtful]
        if {x.shape for x in loads} != {(len(self.sizes),), self.filter.nearness.shape}:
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
        self.x, self.usual, self.away = np.zeros((3, len(terms)))
        self.gathered, self.doubtful, self.doubt, self.lag = [], [], 0.0, 0.0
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
        if any(map(_has_outgrown, short.values, self.sizes, self.x.tolist())):
            self.begin_law_anew(terms, short)
        elapsed = min(max(short.end - self.time, short.seconds), _LONGEST_GAP)
        self.time, self.clock = short.end, self.clock + elapsed
        varying = _VARYING * short.uncertainty
        wander = max(self.wander, varying)
        self.filter.advance(elapsed, wander, is_clean)
        x = self.x = self._logarithms(terms, short.values)
        if self._was_cleaned_on_the_way(x, short.h):
            self.filter.hold_at(0.0)
            self.filter.loosen(_LEFT_BY_CLEANING, math.inf)
            self.gathered, self.doubtful, self.doubt, self.surprised_at = [], [], 0.0, self.clock
        expected = self.filter.expect(self.filter.visit(x, short.seconds))
        variance = self.noise**2 + varying**2
        middle = self.clock - short.seconds / 2
        sample = _Sample(middle, short.seconds, -math.log(short.h), variance, x)
        missed, ill_known = sample.measured - expected.value, expected.variance > _ILL_KNOWN**2
        self._learn_noise(missed, expected.variance, short.seconds, is_clean)
        surprised = False
        if is_clean:
            self.surprised_at = self.clock
            self._gather(sample, at_once=True)
        else:
            allowed = max(_SMALLEST_SURPRISE, _WANDERS_ALLOWED * wander)
            allowed = math.hypot(allowed, 1.5 * math.sqrt(max(expected.variance, 0.0)))
            bounded = min(max(missed, -2 * allowed), 2 * allowed)  # It may be a spike.
            self._keep_pace(sample, bounded, expected.variance, wander)
            surprised = self._test(sample, missed, allowed, ill_known)
            if surprised:
                self.lag = 0.0
        self.clean = (self._expect(x) if ill_known or surprised else expected).clean

    def _expect(self, x: StoredArray) -> Expectation:
        return self.filter.expect(self.filter.law(x))

    def _was_cleaned_on_the_way(self, x: StoredArray, h: float) -> bool:
        """To a load far beyond the known ones, as after an outage.

        h is concave in the load, so the law can only bend towards a lower h out there. A gain of
        most of the deposit's loss is therefore a cleaning, if the law's slopes cannot explain it.
        """
        if self.filter.level < _PLAIN_DEPOSIT or self.filter.beyond(x) < 1:
            return False
        expected = self._expect(x)
        gain, loss = expected.value + math.log(h), math.log1p(self.filter.level / expected.clean)
        return gain > max(loss / 2, 2 * math.sqrt(max(expected.variance, 0.0)))

    def _logarithms(self, terms: Sequence[Term], values: Sequence[float | None]) -> StoredArray:
        """About the first values. Near zero they turn into a straight line."""
        x = self.x.copy()
        for index, (term, value) in enumerate(zip(terms, values, strict=True)):
            if value is None:
                continue
            if (size := self.sizes[index]) is None:
                size = self.sizes[index] = value
            exact = math.asinh(10 * value / size) - math.asinh(10) if size else 0.0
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
        scatter += share * (min((missed - self.lag) ** 2, 9 * scatter) - scatter)
        # The noise is learned sooner, and its part of the scatter follows it.
        scatter += (noise - before) * weight / (self.seconds + weight)
        self.noise, self.scatter = math.sqrt(noise), math.sqrt(max(scatter, noise))

    def _keep_pace(self, sample: _Sample, missed: float, variance: float, wander: float) -> None:
        """Loosens the filter by as much of its lag as neither chance nor `variance` explains."""
        share = min(sample.seconds / _LAG_TIME, 1 / _FEWEST_IN_LAG)
        self.lag += share * (missed - self.lag)
        chance = wander**2 * WANDER_TIME / (WANDER_TIME + _LAG_TIME) + sample.variance * share / 2
        chance *= 1 + _WANDER_LEARNED / max(self.seconds, sample.seconds)
        if (excess := self.lag**2 - _LAGS_ALLOWED**2 * chance - variance) > 0:
            whole = math.exp(sample.measured) / self.filter.r0
            # A mean over some time trails the present by about half of it.
            self.filter.loosen(whole * math.sqrt(excess * share), sample.seconds / share / 2)

    def _test(self, sample: _Sample, missed: float, allowed: float, ill_known: bool) -> bool:
        noise = math.sqrt(sample.variance)
        sign = math.copysign(1, self.doubt or missed)
        excess = (sign * missed - allowed) / noise - _NOISE_ALLOWED
        self.doubt = sign * max(abs(self.doubt) + min(excess, _LARGEST_STEP), 0.0)
        self.doubtful.append(sample)
        if self.doubt and abs(self.doubt) < _LIMIT and len(self.doubtful) < _LONGEST_DOUBT:
            return False
        held, surprised = self.doubtful, abs(self.doubt) >= _LIMIT
        self.doubtful, self.doubt = [], 0.0
        if surprised and self._may_be_a_bend(held, missed):
            # The law may bend more than was thought. A deposit will surprise at the next load.
            self._learn()
            self.filter.add_load(sample.x, 2 * missed)
        elif surprised:
            self.gathered = []  # They may hold the beginning of it, which would bend the law.
            whole = math.exp(sample.measured) / self.filter.r0
            self.filter.doubt(
                -whole * math.expm1(-missed), self.clock - self.surprised_at, self.wander
            )
            self.filter.doubt_new_loads(missed)
            self.surprised_at = self.clock
            held = held[len(held) // 3 :]  # The first may be from before the change.
        elif held[1:]:  # A spike is left out.
            wild = allowed + 4 * noise
            held = [x for x in held if abs(x.measured - self._expect(x.x).value) < wild]
        for each in held:
            self._gather(each, at_once=surprised or ill_known)
        return surprised

    def _may_be_a_bend(self, samples: list[_Sample], missed: float) -> bool:
        """Whether a surprise came while the plant left its known loads, and went far enough."""
        first, last = (self.filter.beyond(samples[end].x) for end in (0, -1))
        return last > max(_STILL, abs(missed) / _SHARPEST_BEND) and last - first > _STILL / 3

    def _gather(self, sample: _Sample, at_once: bool) -> None:
        if self.gathered:
            moved = (sample.x - self.gathered[0].x) * self.filter.nearness
            if at_once or moved @ moved > _MOVED**2:
                self._learn()
        self.gathered.append(sample)
        span = self.clock - self.gathered[0].clock + self.gathered[0].seconds / 2
        if at_once or span > _LONG_MEAN - 1 or self.filter.fastest * span > _GROWN:
            self._learn()

    def _learn(self) -> None:
        if not self.gathered:
            return
        clock, seconds, measured, variance, x = _combined(self.gathered)
        variance += (self.wander / 2) ** 2 * _LONG_MEAN / max(seconds, _LONG_MEAN)  # Some is quick.
        still = self._still_terms(x, seconds)
        self.filter.update(self.filter.law(x), measured, variance, self.clock - clock, still)
        self.gathered.clear()

    def _still_terms(self, x: StoredArray, seconds: float) -> list[int]:
        usual, nearness, before = self.usual, self.filter.nearness, self.away.tolist()
        change = x - usual
        usual += change * min(seconds / _USUAL_TIME, 0.2)
        self.away = change * nearness
        return [
            term
            for term, away in enumerate(self.away.tolist())
            if (abs(away) < _STILL or abs(before[term]) < _STILL) and nearness[term]
        ]


def _combined(samples: list[_Sample]) -> _Sample:
    """Their mean, in which each counts by its precision."""
    if len(samples) == 1:
        return samples[0]
    clocks, seconds, measured, variances, loads = map(np.array, zip(*samples, strict=True))
    variance = 1 / float(np.sum(1 / variances))
    weights = variance / variances
    clock, value = float(weights @ clocks), float(weights @ measured)
    return _Sample(clock, float(seconds.sum()), value, variance, weights @ loads)


def _has_outgrown(value: float | None, size: float | None, last_logarithm: float) -> bool:
    if not value or size is None or abs(value) <= _OUTGROWN * abs(size):
        return False
    return size == 0 or abs(last_logarithm) > math.log(_OUTGROWN / 2)
