"""Compares each thermometer of a set with the others.

Each keeps its own offset from the set's median, and that offset changes with the load. It is
learned in health, by least squares with a prior, as

    offset = a + b·x + c·x² + d·y

where x is the logarithm of the flow and y the set's temperature. The fit's own uncertainty widens
the limit at a load that has not been seen. At each load the learning stops once the offset is
known, and nothing is forgotten, so a slow drift is not learned away.
"""

import math
from functools import partial
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from edge.baselines import Baselines, Learned, Place
from edge.conditioning.derived import median
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.config.quantities import Channel
from edge.quality import residuals
from edge.quality.offsets import OffsetFit
from edge.quality.operation import SETTLING
from edge.quality.probation import Probation
from edge.quality.residuals import Judged, Residuals
from edge.records.reasons import Reasons
from edge.samples import Array, Mask

FEWEST = 3
"""With two, nothing tells which of them has moved."""

_EVERY, _LONGEST_LEARNING = 60.0, 1800.0
# Kelvin that a, b, c and d may have before anything is learned. y is in steps of _KELVIN_PER_Y.
_OFFSETS, _KELVIN_PER_Y = OffsetFit(100.0, 6.0, 6.0, 2.5), 50.0
# A plant's noise is correlated over minutes: this long gives one reading, with this error in kelvin
# unless the set scatters more.
_INDEPENDENT, _NOISE = 600.0, 2.0
# An offset with a smaller error in kelvin is known, which takes some hours at one load.
_KNOWN = 0.4
# Beyond this share of its limit a thermocouple may be drifting, and its offset is not learned.
_DRIFTING = 0.3
# A row is wild beyond so many times its scatter and the fit's allowance.
_WILD = 6.0
# The limit widens by so many of the fit's errors, and by so many kelvin without the flow.
_ERRORS, _WITHOUT_FLOW = 2.0, 6.0
# It also widens by this share of the way from the set's usual temperature, beyond the load's part.
_EXTRAPOLATION, _WITH_THE_LOAD = 0.15, 60.0
# Parts lag each other while all heat or cool, so the set must be within so many kelvin of its past.
_STEADY = 40.0

_FIT = _OFFSETS.size
_FADING = np.append(np.zeros(_FIT), np.full(residuals.SUMS, 1 / residuals.MEMORY))
_NOT_RUNNING, _TOO_FEW, _UNSETTLED, _LEARNING = 1, 2, 3, 4


class PeerOffsets(Learned):
    """The fields are what the second release stored. They are moved into the baseline's memory."""

    topic: ClassVar = "peers"

    first_temperature: float | None = None
    first_flow: float | None = Field(None, gt=0)
    sums: dict[str, Annotated[list[float], Field(min_length=_FIT + 2, max_length=_FIT + 2)]] = (
        Field(default_factory=dict)
    )
    """By channel: the normal equations' matrix, their right side, the squared scatter and
    its weight."""


class Comparison(NamedTuple):
    """By step. The first three are also by thermometer, in kelvin, and NaN where unknown."""

    deviation: Array
    """How much hotter it has been reading than the others predict."""
    excess: Array
    """The deviation over its limit, without sign."""
    departed: Mask
    """Whether it has passed its limit, and has not come back."""
    hindrance: Array
    progress: Array
    seconds: Array
    """The time that it stands for, or 0 if this step brought no new comparison."""
    heats: Mask
    """Whether they are tubes that heat the bed."""

    @property
    def towards_the_bed(self) -> Array:
        """The deviation of a tube that lacks flow is positive, and of a covered one negative."""
        return np.where(self.heats[:, None], -self.deviation, self.deviation)

    @property
    def obstacle(self) -> Reasons:
        """Why none of them is judged."""
        return Reasons(
            (self.hindrance == _NOT_RUNNING, "the bed is not running"),
            (
                self.hindrance == _TOO_FEW,
                f"fewer than {FEWEST} of its thermocouples can be compared",
            ),
            (self.hindrance == _UNSETTLED, "the temperatures have not settled"),
            (
                self.hindrance == _LEARNING,
                lambda at: f"the baseline is {self.progress[at]:.0%} learned",
            ),
        )


class _Rows(NamedTuple):
    values: Array
    """NaN where the set is not compared."""
    doubted: Mask
    terms: Array
    has_flow: Mask
    seconds: Array


class Peers:
    """Of a bed's thermocouples, or of a bank's if the place is a surface."""

    def __init__(self, config: Config, baselines: Baselines, place: Place) -> None:
        unit, floors = config.units[place.unit], config.thresholds(*place[:2])
        channels, flow = list(unit.thermocouples), unit.flow_channel
        floor, self._fewest, self._too_hot = floors.bed_departure, 2, np.array(math.inf)
        condenses, self._switched = False, np.zeros(len(channels), bool)
        if place.surface:
            surface = unit.surfaces[place.surface]
            channels, own = list(surface.bank.values()), surface.coolant and surface.coolant.flow
            flow = own if isinstance(own, Channel) else flow
            floor, self._fewest = floors.tube_departure, FEWEST
            limits = surface.limits[[surface.positions[x] for x in surface.bank]]
            self._too_hot = np.nan_to_num(limits, nan=math.inf)
            self._switched = np.array([bool(surface.stations[x].in_service) for x in surface.bank])
            condenses = bool(surface.coolant and surface.coolant.condensing)
        self._inputs, self._flow = Inputs(config, channels), flow
        self._bed = unit.temperature if place.surface else None
        self.names = [channel.name for channel in channels]
        self.rows = np.array([config.rows[name] for name in self.names], int)
        required = min(config.analysis.baseline, _LONGEST_LEARNING)
        self.baseline = baselines.get(PeerOffsets, place, required, flow=flow)
        each = self.each = self.baseline.memory.scope("each", self.names)
        shared = self.baseline.memory.scope("set")
        self._minute, self._waited = shared.hold("minute"), shared.total("waited")
        self._was_due, self._learned_for = shared.latch("compared"), shared.timer("learned for")
        self._level, self._steady_for = shared.lag("level"), shared.timer("steady for", SETTLING)
        self._first, self._x = shared.lag("first", np.nan, 2), shared.hold("load", 0.0)
        self._latest = each.hold("deviation"), each.hold("excess"), each.latch("away")
        self._state = shared.hold("hindrance", _LEARNING), shared.hold("progress", 0.0)
        self._residuals, self._heats = Residuals(each, floor), shared.latch("heats", condenses)
        self._learning = Probation(each, shared, len(_FADING))

    def take_over(self, departed: list[str]) -> None:
        """From the second release, which learned the scatter at one time scale only."""
        self.each.preset("departed", dict.fromkeys(departed, True))
        self.each.preset("away", dict.fromkeys(departed, True))
        if not (stored := self.baseline.data).sums:
            return
        sums = {
            name: [*x[:_FIT], *(_INDEPENDENT * np.array([x[-1], x[-2], x[-2], x[-2]]))]
            for name, x in stored.sums.items()
        }
        self.each.preset("accepted", sums)
        self._first.value = np.array([stored.first_temperature, stored.first_flow], float)
        self._learned_for.value = np.array(self.baseline.seconds)
        self._learning.age.value = np.array(self._learning.accepted.value[_FIT].max())
        self.baseline.data = PeerOffsets()

    def compare(self, steps: Steps, values: Array, doubted: Mask, running: Mask) -> Comparison:
        """It compares once a minute, or at each row if they come less often.

        One that is `doubted` is compared, but does not speak for the set and teaches nothing.
        """
        minute = steps.end // _EVERY
        self._minute.take(minute, due := self._inputs.samples(steps) > 0)
        due = due | np.isnan(values).all(axis=1)
        due &= (minute != self._minute.before) | (steps.nominal >= SLOW_ROWS)
        self._was_due.take(due, True)
        seconds = self._waited.add(steps.duration, ~self._was_due.before) * due
        found = [np.zeros(values.shape, x.initial.dtype) for x in self._latest]
        found += [np.zeros(len(steps)) for _ in self._state]
        if due.any():
            flow = steps.mean(self._flow)[due]
            rows = self._compare(values[due], doubted[due], flow, running[due], seconds[due])
            for whole, part in zip(found, rows, strict=True):
                whole[due] = part
        held = (
            x.take(new, due) for x, new in zip((*self._latest, *self._state), found, strict=True)
        )
        above = (median(values) - steps.mean(self._bed)) * running / self._residuals.floor
        return Comparison(*held, seconds, self._heats.switch(above > 0.5, above < -0.5))  # type: ignore[call-arg]

    def note_progress(self, steps: Steps, comparison: Comparison) -> None:
        baseline = self.baseline
        baseline.obstacle = comparison.obstacle.only(comparison.hindrance != _LEARNING)(-1)
        counted = np.isin(comparison.hindrance, (0, _LEARNING)) & (comparison.seconds > 0)
        for at in np.flatnonzero(counted).tolist():
            if baseline.ready:
                break
            baseline.count(steps.end[at], min(comparison.seconds[at], baseline.required / FEWEST))

    def _compare(
        self, values: Array, doubted: Mask, flow: Array, running: Mask, seconds: Array
    ) -> tuple[Array, Array, Mask, Array, Array]:
        sound = ~np.isnan(values) & ~doubted
        usable = sound & (
            values < self._too_hot
        )  # A wall over its limit does not speak for the set.
        enough = (sound.sum(axis=1) >= self._fewest) & (usable.sum(axis=1) > 1)
        now = np.where(running & enough, median(np.where(usable, values, np.nan)), np.nan)
        level = self._level.follow(now, seconds / SETTLING)
        steady = np.abs(now - level) < _STEADY
        steady_for = self._steady_for.count(seconds, steady, ~running | (enough & ~steady))
        compared = steady & (steady_for >= SETTLING)
        required = self.baseline.required
        learned_for = self._learned_for.count(
            np.minimum(seconds, required / FEWEST), compared, False
        )
        progress = np.where(self.baseline.ready, 1.0, np.minimum(learned_for / required, 1.0))
        flow = np.where(compared & (flow > 0), flow, np.nan)
        first = self._first.follow(np.column_stack((np.where(compared, level, np.nan), flow)), 0.0)
        x, y = self._x.take(np.log(flow / first[:, 1])), (level - first[:, 0]) / _KELVIN_PER_Y
        terms = np.column_stack((np.ones(len(x)), x, x**2, np.where(compared, y, 0.0)))
        has_flow = ~np.isnan(flow) | np.isnan(first[:, 1])
        values = np.where(compared[:, None], values, np.nan)
        rows = _Rows(values, doubted, terms, has_flow, seconds * compared)
        on_trust = (self._learned_for.before < required) & (not self.baseline.ready)
        periods = self._learning.periods(rows.seconds, on_trust, _FADING)
        parts = [self._period(_Rows(*(x[part] for x in rows))) for part in periods]
        deviation, excess, departed = (np.concatenate(x) for x in zip(*parts, strict=True))
        hindrance = np.select([~running, ~enough, ~compared, progress < 1], [1, 2, 3, 4], 0)
        known = np.where(hindrance == 0, 0.0, np.nan)[:, None]
        return deviation + known, excess + known, departed, hindrance, progress

    def _period(self, rows: _Rows) -> tuple[Array, Array, Mask]:
        """What has been learned is the same for all these rows."""
        values, terms, accepted = rows.values, rows.terms, self._learning.accepted.value
        if (spare := self._switched & (accepted[0] == 0)).any() and accepted[0].any():
            # A spare is taken to be much like the others, or a blockage would pass for its offset.
            others = np.abs(accepted[_FIT - terms.shape[1]] / accepted[0])
            accepted = accepted.copy()
            accepted[0, spare] = max(np.nanmax(others), self._residuals.floor) ** -2
        learned, is_known = accepted[_FIT:], accepted[0] > 0
        # The sums are weighted for a quiet set. One that scatters more has to learn for longer.
        noise = max(float(np.median(residuals.scatter(learned)[0])) / _NOISE, 1.0)
        offsets, error = _OFFSETS.at(accepted, terms)
        error *= noise
        # The matrix's first row holds the sum of the weights, and ends with that of y.
        usual = accepted[terms.shape[1] - 1].sum() / (accepted[0].sum() or 1.0)
        beyond = np.maximum(np.abs(terms[:, -1] - usual) * _KELVIN_PER_Y - _WITH_THE_LOAD, 0)
        allowance = (
            _ERRORS * error + (_EXTRAPOLATION * beyond + _WITHOUT_FLOW * ~rows.has_flow)[:, None]
        )
        judge = partial(self._judge, rows, values - offsets, is_known, learned, allowance)
        guess = np.broadcast_to(self._residuals.departed.value, values.shape)
        judged, reference = self.each.settle(judge, guess)
        healthy = (values < self._too_hot) & ~rows.doubted
        weight = np.minimum(rows.seconds / _INDEPENDENT, 1) * (rows.has_flow | ~is_known.any())
        weight = (
            weight[:, None] / _NOISE**2 * healthy * (error > _KNOWN) * ~(judged.excess > _DRIFTING)
        )
        # The detector passes over one wild row, and so must the fit.
        wild = np.abs(values - reference[:, None] - offsets) > _WILD * (noise * _NOISE + allowance)
        weight *= ~(wild & is_known)
        sums = _OFFSETS.sums(terms, values - reference[:, None], weight)
        scatter = np.where((healthy & is_known)[:, None], judged.sums, 0.0)
        self._learning.add(np.concatenate((sums, scatter), axis=1), judged.departed)
        return judged.deviation, judged.excess, judged.departed

    def _judge(
        self,
        rows: _Rows,
        levelled: Array,
        is_known: Mask,
        learned: Array,
        allowance: Array,
        away: Mask,
    ) -> tuple[Mask, tuple[Judged, Array]]:
        """`away` are those that had departed by the row before."""
        # One that is new to the set, or has departed, does not speak for it while two others can.
        speaking = (rows.values < self._too_hot) & ~rows.doubted
        for fewer, least in ((speaking & is_known, 1), (speaking & is_known & ~away, 2)):
            speaking = np.where(fewer.sum(axis=1, keepdims=True) >= least, fewer, speaking)
        reference = median(np.where(speaking, levelled, np.nan))
        residual = (levelled - reference[:, None]) * is_known
        judged = self._residuals.judge(residual, rows.seconds, learned, allowance)
        return self._residuals.departed.before, (judged, reference)
