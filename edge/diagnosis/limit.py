"""The alarm `limit`."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from edge.conditioning.derived import derive
from edge.conditioning.scaling import Scaling
from edge.conditioning.steps import Inputs
from edge.config import Config
from edge.config.alarms import Priority, alarm_defaults
from edge.config.analysis import SLOW_ROWS
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.wording import sentence
from edge.measurement.inputs import either
from edge.memory import Scope
from edge.prediction.capabilities import Capability, unless
from edge.quality.verdict import Cause
from edge.records.reasons import Reasons
from edge.samples import Array

_ACTION = "Check the process and the sensor."
# A reading exactly at a limit must survive its conversion to SI and back.
_DECIMALS = 7


class PlainLimit(Diagnosis):
    """A channel is beyond a limit in `[limits]`."""

    alarm = "limit"
    defaults = alarm_defaults("medium", on_delay=10, off_delay=60)

    def prepare(self) -> None:
        own = (name for name, x in self.config.bounds.items() if x.unit == self.unit_name)
        self._watches = [_Watch(self.config, name) for name in own]

    @staticmethod
    def priorities(config: Config) -> Mapping[AlarmKey, Priority]:
        return {_key(config, name): x.priority for name, x in config.limits.items() if x.priority}

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        """A limit is not a key of its unit, so `limits_in_words` lists it."""
        return iter(())

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if not self._watches:
            return
        # An excursion is unusual by its nature, so only an impossible reading is withheld.
        steps = evidence.steps
        as_read = np.full(steps.means.shape, np.nan)
        as_read[:, : steps.readings.mean.shape[1]] = steps.readings.mean
        as_read[evidence.verdicts.of(Cause.IMPOSSIBLE)] = np.nan
        derive(as_read, steps.rows, steps.derived)
        values = either(steps.means, as_read)
        yield from (watch.judge(evidence, values) for watch in self._watches)


def limits_in_words(config: Config, unit: str) -> Iterator[Capability]:
    """A line of `check` for each side of each of a unit's limits."""
    for name, bounds in config.bounds.items():
        channel = config.limits[name].channel.name
        valid = Scaling(config, channel) if channel in config.quantities else None
        for side, kept in bounds.kept.items() if bounds.unit == unit else ():
            level = bounds.shown(getattr(bounds, side))
            can_pass = not valid or (kept < valid.high if side == "high" else kept > valid.low)
            what = f"limit alarm {name}: {channel} {'over' if side == 'high' else 'under'} {level}"
            yield what, unless(can_pass, f"a {side} within the valid range of {channel}")


def _key(config: Config, name: str) -> AlarmKey:
    channel = config.limits[name].channel.name
    return AlarmKey(PlainLimit.alarm, config.bounds[name].unit, channel=channel, component=name)


class _Watch:
    """One limit."""

    def __init__(self, config: Config, name: str) -> None:
        self._limit, self._bounds = config.limits[name], config.bounds[name]
        self._key, self._line = _key(config, name), self._bounds.line
        self._inputs = Inputs(config, [self._limit.channel])
        scope = Scope()  # These end with the readings, at a restart.
        self._samples, self._beyond_for = scope.total("samples"), scope.timer("beyond for")

    def judge(self, evidence: Evidence, values: Array) -> Findings:
        steps, bounds, channel = evidence.steps, self._bounds, self._limit.channel
        factor, zero = self._line
        value = (values[:, self._inputs.rows[0]] - zero) / factor
        over, under = (x.round(_DECIMALS) for x in (value - bounds.high, bounds.low - value))
        excess, trouble = np.maximum(over, under), steps.trouble([channel])
        beyond = excess > 0
        # One wild sample is held until the next. It counts only if that is a minute away.
        samples = self._samples.add(self._inputs.samples(steps) * beyond, beyond)
        held_for = self._beyond_for.count(steps.duration, beyond)
        is_sure = (samples > 1) | (held_for - steps.duration + steps.stands_for >= SLOW_ROWS)

        def words(step: int, _: int) -> Words:
            side, way = ("high", "over") if over[step] > 0 else ("low", "under")
            level = getattr(bounds, side)
            back = bounds.shown(level - math.copysign(bounds.deadband, over[step]))
            doubt = trouble(step)
            return (
                f"{channel.name} is at {bounds.shown(value[step])}, "
                f"{way} its {side} limit of {bounds.shown(level)}.",
                f"The limit is {self._key.component}, and it clears at {back}."
                + (f" The reading may be false. {sentence(doubt)}" if doubt else ""),
                self._limit.action or _ACTION,
            )

        found = Findings(self._key, steps)
        for side in (over, under):
            found.present((side > 0) & is_sure, words, lasted=steps.stands_for)
        # A reading that is not believed may raise the alarm, but does not clear it.
        why = Reasons(trouble, (True, f"{channel.name} has no value"))
        found.unknown(np.isnan(steps.mean(channel)), why)
        found.marginal(excess > -bounds.deadband)
        found.absent()
        return found
