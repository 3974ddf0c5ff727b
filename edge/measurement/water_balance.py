"""How much more water goes in than comes out.

Two sound meters never agree. Their mismatch, as a share of the outflow u, is learned in health as

    mismatch = a + b·ln u + c/u + d·(the recent rise of u)

a and b are the meters' gains, c is a zero offset or a steady blowdown, and d is the water that a
drum takes or gives while the load moves. What is left goes to the detector for residuals. At each
load the learning ends once the mismatch is known, so a leak that grows slowly is not learned away.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from edge.baselines import Baselines, Learned, Place
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.measurement.inputs import only
from edge.measurement.water_loss import DRUM, TREND, Residual, WaterLoss
from edge.measurement.water_meters import WaterMeters
from edge.quality import residuals
from edge.quality.offsets import OffsetFit
from edge.quality.probation import Probation
from edge.quality.residuals import Residuals
from edge.records.reasons import Reasons
from edge.samples import Array, Mask

_FIT = OffsetFit(0.1, 0.02, 0.02, 0.3)
# What is learned: the fit, the scatter, the trend's wander, and the meters' drift.
_FADING = np.repeat([0.0, 1 / residuals.MEMORY, 0.0], [_FIT.size, residuals.SUMS + 2, 1])
_FIRST_LEARNING = 3600.0
# So many seconds give one reading, with this error unless the meters scatter more. A mismatch is
# known once its own error is under the last number, which takes most of a day at one load.
_INDEPENDENT, _NOISE, _KNOWN = 600.0, 0.01, 0.001
# Meters that differ by more than this from the start have the wrong units in the config.
_SAME_UNITS = 0.4
# The leak's size is smoothed over this time. A row moves the trend as if it had this share at most.
_LEVEL, _CLIP = 1800.0, 0.2
# A drum's whole swing is so many times the water that the scatter of an hour stands for.
_SWINGS = 6.0
# Meters drift. The threshold follows them by at most this share a second, and by so much in all.
_DRIFT_RATE, _MOST_DRIFT = 0.0005 / 86400, 0.02


class Mismatch(Learned):
    topic: ClassVar = "water_balance"


class Balance(NamedTuple):
    """By step. What is unknown is NaN."""

    flow: Array
    """Of the leak, in kg/s."""
    uncertainty: Array
    inflow: Array
    outflow: Array
    """Those two are smoothed. They are known wherever the meters are judged."""
    usual: Array
    """Their mismatch in health at this load, as a share of the outflow."""
    rising_for: Array
    """For how many seconds more water has been going in than is usual, which may be chance."""
    leaks: Mask
    disagree: Mask
    """The meters differ in a way that no leak explains."""
    unknown: Reasons
    replaced: str | None
    """Why the baseline was replaced before these steps, if it was."""


class _Rows(NamedTuple):
    mismatch: Array
    terms: Array
    flow: Array
    seconds: Array
    """0 for a row that is not used."""
    on_trust: Mask
    assumed: Array
    steady_for: Array
    fallen: Array


class WaterBalance:
    def __init__(self, config: Config, unit: str, baselines: Baselines) -> None:
        meters = config.units[unit].water_balance
        assert meters
        self._floor = config.thresholds(unit).leak_share
        self._baseline = baselines.get(Mismatch, Place(unit), _FIRST_LEARNING, meters=meters)
        self._channels = config.channels_within(meters)
        baselines.sensor_resets.append(self._forget)
        each = self._baseline.memory.scope("residual", ["mismatch"])
        scope = self._baseline.memory.scope("balance")
        self._residuals = Residuals(each, self._floor)
        self._learning = Probation(each, scope, len(_FADING))
        self._first, self._learned_for = scope.lag("first"), scope.timer("learned for")
        self._levels, self._trend = scope.mean("levels", 2), scope.lag("trend", 0.0)
        self._meters = WaterMeters(config, meters, self._baseline.memory)
        self._loss = WaterLoss(scope, self._floor)

    def follow(self, steps: Steps, running: Mask, is_cooled: Mask) -> Balance:
        """`is_cooled` says when a thermocouple has lately fallen."""
        flows, seconds = self._meters.read(steps, running, is_cooled), steps.duration
        (inflow, outflow), (entering, flow), unusable = flows.now, flows.smooth, flows.unusable
        agree = np.abs(entering / flow - 1) < _SAME_UNITS
        counted = np.minimum(seconds, _FIRST_LEARNING / 4) * (~unusable.holds & agree)
        is_learned = self._learned_for.count(counted, counted > 0, False) >= _FIRST_LEARNING
        on_trust = (self._learned_for.before < _FIRST_LEARNING) & (counted > 0)
        used = is_learned & ~unusable.holds | on_trust
        load = flow / self._first.follow(only(on_trust, flow), 0.0)
        terms = np.column_stack((load**0, np.log(load), 1 / load - 1, outflow / flow - 1))
        mismatch, terms = only(used, (inflow - outflow) / flow), np.where(used[:, None], terms, 0)
        doubts = flows.assumed / flow, flows.steady_for, seconds * flows.has_fallen
        rows = _Rows(mismatch, terms, flow, seconds * used, on_trust, *doubts)
        parts = self._learning.periods(rows.seconds, on_trust, _FADING)
        found = zip(*(self._period(_Rows(*(x[part] for x in rows))) for part in parts), strict=True)
        leak, error, usual, rising_for, leaks, disagree = map(np.concatenate, found)
        differ = f"the meters differ by over {_SAME_UNITS:.0%}: check their units in the config"
        unusable = Reasons(unusable, (~is_learned & ~agree, differ))
        self._note_progress(steps.end[on_trust], counted[on_trust], unusable(-1))
        unknown = Reasons(
            unusable,
            (~is_learned, "the meters' usual mismatch is still being learned"),
            (disagree, "the meters of the water balance disagree"),
        )
        size, band = only(~unknown.holds, np.array((leak, error * flow)))
        entering, flow = only(used | flows.has_fallen, flows.smooth)
        states = rising_for, leaks, disagree, unknown, self._baseline.take_replacement()
        return Balance(size, band, entering, flow, usual, *states)

    def _period(self, rows: _Rows) -> tuple[Array, Array, Array, Array, Mask, Mask]:
        """What has been learned is the same for all these rows."""
        accepted, floor, seconds = self._learning.accepted.value, self._floor, rows.seconds
        learned, drift, is_known = accepted[_FIT.size : -3], accepted[-1, 0], accepted[0, 0] > 0
        quick, hourly, _ = residuals.scatter(learned)[:, 0]
        usual, error = (x[:, 0] for x in _FIT.at(accepted, rows.terms))
        # Over the first hours, the drum's swing has not averaged out.
        seen = _SWINGS * hourly * 3600
        of_the_drum = np.fmin(2 * seen, DRUM) / max(learned[0, 0], _LEVEL)
        error = np.hypot(error * max(quick / _NOISE, 1.0), of_the_drum) + rows.assumed / 2
        swing = np.fmax(seen, DRUM)
        wander = np.fmax(np.sqrt(accepted[-2, 0] / accepted[-3, 0]), 0.0)
        residual = (rows.mismatch - usual - drift) * is_known
        judged = self._residuals.judge(residual[:, None], seconds, learned, 2 * error[:, None])
        # A drift upwards may as well be a leak, so it is not taken out of the leak's size.
        sizes = np.column_stack((residual, (residual + max(drift, 0.0)) * rows.flow))
        level, leak = self._levels.follow(sizes, seconds / _LEVEL, rows.steady_for > 0).T
        trend = self._trend.follow(np.clip(residual, -_CLIP, _CLIP), seconds / TREND)
        left = Residual(residual, level, trend, judged, error, swing, wander, drift)
        states = self._loss.decide(left, seconds, rows.steady_for, rows.fallen)
        rising_for, leaks, disagree = states
        # Nothing is learned from what may be the beginning of a leak, or from a meter's test.
        is_calm = (trend < max(floor / 3, of_the_drum)) & ~judged.departed[:, 0]
        is_calm &= ~(level > np.maximum(floor, 4 * quick + error))
        healthy = rows.on_trust | (is_calm & (seconds > 0) & (rows.assumed == 0))
        weight = np.minimum(seconds / _INDEPENDENT, 1) / _NOISE**2 * healthy * (error > _KNOWN)
        pull = np.clip(3 * trend / floor, -1, 1) * _DRIFT_RATE * seconds
        below = seconds * (trend < 0)  # No leak adds to the wander on this side.
        sums = (
            _FIT.sums(rows.terms, (rows.mismatch - drift)[:, None], weight[:, None]),
            np.where((healthy & is_known)[:, None, None], judged.sums, 0.0),
            np.column_stack((below, below * trend**2))[:, :, None],
            np.where(np.sign(pull) * drift < _MOST_DRIFT, pull, 0.0)[:, None, None],
        )
        self._learning.add(np.concatenate(sums, axis=1), (leaks | disagree)[:, None])
        # Just after a start, the leak's size rests on fewer readings.
        few = np.fmax(_LEVEL / rows.steady_for, 1)
        noise = np.fmax(np.sqrt(quick * hourly * few), _NOISE / 10)
        # While a leak grows fast, its smoothed size lags, and the latest rows are nearer the truth.
        lag = judged.deviation[:, 0] - level
        lag = np.sign(lag) * np.fmax(np.abs(lag) - 1.5 * quick, 0.0)
        growth = np.fmin(np.abs(lag), 2 * quick) + np.abs(level - trend) / 4
        band = 2 * np.hypot(noise, error) + abs(drift) + growth
        return leak + lag * rows.flow, band, usual, rising_for, leaks, disagree

    def _note_progress(self, times: Array, counted: Array, obstacle: str | None) -> None:
        self._baseline.obstacle = obstacle
        for time, seconds in zip(times.tolist(), counted.tolist(), strict=True):
            self._baseline.count(time, seconds)

    def _forget(self, channel: str) -> bool:
        """The mismatch belongs to both meters, so it goes with either."""
        if was_known := channel in self._channels and self._baseline.seconds > 0:
            self._baseline.reset(why := f"Learned anew after a reset of {channel}")
            self._baseline.replaced = why
        return was_known
