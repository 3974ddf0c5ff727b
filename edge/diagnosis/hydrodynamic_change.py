"""Hydrodynamic change: the pressure moves differently at the same gas flow, as before sintering."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, PositiveFloat

from edge.baselines import Baselines, Learned, Place
from edge.config import Config
from edge.config.alarms import alarm_defaults
from edge.config.plant.meters import Orifice
from edge.config.plant.units import Unit
from edge.config.quantities import Duration, Quantity
from edge.diagnosis.attractor import Attractor
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.finding import Absent, Fields, Finding, Present, Unknown
from edge.diagnosis.findings import Findings
from edge.diagnosis.inventory import InventoryThresholds
from edge.diagnosis.wording import sentence
from edge.measurement.inputs import finite
from edge.measurement.pressure import Fluctuation
from edge.memory import TrailingMean
from edge.prediction.capabilities import unless
from edge.records.reasons import Reasons, at
from edge.samples import Array
from edge.text import duration

# 3 s segments, each of 15 delay vectors that span 0.2 s: a good part of a bed's cycle.
_SEGMENT, _VECTORS, _SAMPLES = 3.0, 15, 8
_LENGTH = _VECTORS * _SAMPLES
_REFERENCE_SEGMENTS, _FEWEST_REFERENCE_SEGMENTS, _CURRENT_SEGMENTS = 80, 20, 30
# Enough for a load between 40 and 100 %. One for a further flow takes three minutes there.
_MOST_FLOWS, _FURTHER_SEGMENTS = 24, 60
# Flow meters are noisy, so flows are compared as means over this span.
_SAME_FLOW, _FLOW_SPAN = 0.04, 20.0
_EVERY = 45.0
# S at twice its threshold needs to last half as long, but never less than a third.
_MOST_HASTE = 3.0
_TOO_SLOW, _NO_BED = "is sampled too slowly", "shows no running bed"


class HydrodynamicThresholds(Thresholds):
    s_statistic: Annotated[float, Quantity("", low=1)] = 3.0
    """`hydrodynamic_change`: the S statistic that counts as a change."""
    amplitude_change: Annotated[float, Quantity("", low=1.05)] = 1.5
    """`hydrodynamic_change`: the factor, up or down, in the pressure's standard deviation."""
    change_lasts: Duration = 400.0
    """`hydrodynamic_change`: how long a change must last. S passes 3 by chance in under 1 % of
    tests, and in 6 % on a very narrow spectrum."""


class _Record(BaseModel):
    """The pressure's waveform at one flow."""

    flow: FiniteFloat | None = None
    """As it is metered. Format 1 has only the velocity, which moves with the bed's temperature."""
    velocity: FiniteFloat | None
    drop: FiniteFloat | None = None
    rate: PositiveFloat
    segments: list[Annotated[list[FiniteFloat], Field(min_length=_LENGTH, max_length=_LENGTH)]]


class HealthyDynamics(Learned):
    topic: ClassVar = "dynamics"

    references: list[_Record] = Field(default_factory=list)
    drop: float | None = None
    """Format 1 had one for all references."""
    in_doubt: bool = False
    """Whether the last comparison showed a change. No further flow is learned while it does."""

    def outlives(self, path: str, before: object, now: object) -> bool:
        """To describe the sand or the flow, or to leave them out, changes nothing in the bed."""
        return not path.startswith("signal") and (before is None or now is None)

    @property
    def is_complete(self) -> bool:
        sizes = [len(reference.segments) for reference in self.references]
        return min(sizes, default=0) >= _FEWEST_REFERENCE_SEGMENTS


class _Now(NamedTuple):
    """One step. The last three are means over a short span."""

    end: float
    duration: float
    is_explained: bool
    wrong_level: bool
    is_sound: bool
    """Whether nothing is wrong that could be learned as normal."""
    flow: float | None
    velocity: float | None
    drop: float | None


class HydrodynamicChange(Diagnosis):
    """The pressure dynamics have changed at steady gas flow."""

    alarm = "hydrodynamic_change"
    defaults = alarm_defaults("medium", on_delay=0, off_delay=120)
    thresholds = HydrodynamicThresholds
    explained_by = NOT_RUNNING
    reads = ("inventory", "dead_zone", "circulation_loss")

    def prepare(self) -> None:
        taps = [Place(self.unit_name, tap=tap) for tap in self.unit.pressure_signals]
        self._watches = [_Watch(self.config, tap, self.baselines) for tap in taps]
        self._lasts = HydrodynamicThresholds.of(self.config, self.unit_name).change_lasts
        flow, self._load = self.unit.flow, TrailingMean(_FLOW_SPAN)
        self._meter = flow.pressure_drop if isinstance(flow, Orifice) else flow

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        flow = unless(unit.flow_key, "velocity, to know that it is steady")
        yield Need(unless(unit.pressure_signals, "pressure_drop or taps") or flow)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings | Fields]:
        """It is judged one step at a time, while there are waveforms."""
        if not self._watches:
            return
        steps, measured, cause = evidence.steps, evidence.measured, causes.explanation()
        pressures, found = list(measured.pressures.values()), Findings(self.key, steps)
        flow = np.maximum(steps.mean(self._meter), 0.0) ** (0.5 if self.unit.orifice else 1.0)
        load = self._load.add(
            steps, np.column_stack((flow, measured.conditions.velocity, measured.bed.drop))
        )
        wrong = sum(map(causes.present, self.reads)) + sum(
            x.doubted.any(axis=1) for x in measured.objections
        )
        level, off_level = causes.present("inventory"), causes.suspected("inventory")
        sampled = {
            n
            for x in pressures
            for n, each in enumerate(x.fluctuations)
            if each and each.waveform.rate
        }
        s, each = np.full((len(pressures), len(steps)), np.nan), {}
        for step in sorted({0, len(steps) - 1, *sampled, *(n + 1 for n in sampled)} - {len(steps)}):
            states = bool(at(cause.holds, step)), bool(at(level, step)), not at(wrong, step)
            now = _Now(
                steps.end.item(step), steps.duration.item(step), *states, *map(finite, load[step])
            )
            for n, (watch, pressure) in enumerate(zip(self._watches, pressures, strict=True)):
                s[n, step] = watch.update(now, pressure.fluctuations[step], pressure.mean[step])
            # A level that is a little off raises nothing, so it must not silence this for good.
            moved = now.wrong_level or (
                at(off_level, step) and any(x.level_moved for x in self._watches)
            )
            each[step] = self._judge(
                evidence, step, cause(step) or ("inventory" if moved else None)
            )
        found.each(each)
        tap = next(iter(measured.pressures))
        why = Reasons(
            (np.isnan(pressures[0].mean), f"{tap} {_NO_BED}"), (True, f"{tap} {_TOO_SLOW}")
        )
        found.unless(why, Reasons(cause, (off_level, "inventory")))
        yield found
        yield from (
            Fields(x.place, {"s_statistic": own}) for x, own in zip(self._watches, s, strict=True)
        )

    def _judge(self, evidence: Evidence, step: int, cause: str | None) -> Finding:
        judged = [watch for watch in self._watches if watch.unknown is None]
        changed = [watch for watch in judged if watch.weight >= self._lasts]
        if replaced := [why for x in self._watches if (why := x.baseline.take_replacement())]:
            return Unknown(self.key, replaced[0], cause, void=True)
        if cause or not judged:
            why = sentence(self._watches[0].unknown or f"it is explained by {cause}")
            return Unknown(self.key, why, cause)
        if not changed:
            return Absent(self.key, marginal=any(w.changed_for for w in judged))
        return Present(
            self.key,
            f"The pressure in {self.unit_name} fluctuates differently at the same flow.",
            " ".join(watch.account() for watch in changed) + evidence.gas(step),
            "Sample the bed for agglomerates or a change in particle size, "
            "and check the distributor and the tap for blockage.",
        )


class _Watch:
    """One tap."""

    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        assert place.tap
        self.place, self._tap = place, place.tap
        self._settings = HydrodynamicThresholds.of(config, place.unit)
        self._level_change = InventoryThresholds.of(config, place.unit).inventory_change / 2
        unit = config.units[place.unit]
        depends_on = {
            "signal": unit.pressure_signals[place.tap],
            "particles.diameter": unit.particles and unit.particles.diameter,
            "particles.density": unit.particles and unit.particles.density,
            "velocity": unit.flow_channel if unit.velocity is not None else None,
            "meter": None if unit.velocity is not None else unit.flow_channel,
        }
        self.baseline = baselines.get(HealthyDynamics, place, **depends_on)
        self._further: list[_Record] = []
        """References that are still too short."""
        self._current: deque[Array] = deque(maxlen=_CURRENT_SEGMENTS)
        self._reference: _Record | None = None
        self._attractor: Attractor | None = None
        self._taken_until = self._compared_at = -math.inf
        self._now: _Now
        self._s: float | None = None
        self._was_lasting = False
        self._amplitude = 1.0
        self.changed_for = self.weight = 0.0
        self.unknown: str | None = None

    def update(self, now: _Now, pressure: Fluctuation | None, mean: float) -> float | None:
        """Gives the S statistic."""
        self._now, segments, rate = now, [], pressure.waveform.rate if pressure else 0.0
        for end, piece in (
            pressure.waveform.pieces(self._taken_until, _SEGMENT, _SEGMENT) if pressure else ()
        ):
            self._taken_until = end
            segments.append(_vectors(piece))
        self.unknown = self.baseline.obstacle = None
        if now.is_explained or pressure is None or pressure.size is None:
            why = _NO_BED if rate or math.isnan(mean) else _TOO_SLOW
            self.unknown = self.baseline.obstacle = f"{self._tap} {why}"
        elif not self.baseline.ready:
            self.unknown = f"the baseline of {self._tap} is {self.baseline.progress:.0%} learned"
            # What ails a surface does not hold this up: it may last for ever in a sound bed.
            if not pressure.size:
                self.baseline.obstacle = f"{self._tap} does not fluctuate"
            elif now.wrong_level:
                self.baseline.obstacle = "the inventory is not what it should be"
            else:
                self._learn(segments, rate)
        elif not self._choose_reference(rate):
            self.unknown = f"not comparable: {self._tap} has no baseline at this flow yet"
            if (
                pressure.size
                and now.is_sound
                and now.flow is not None
                and not self.baseline.data.in_doubt
            ):
                self._learn_further(segments, rate)
        if self.unknown:
            self._current.clear()
            self._s, self.changed_for, self.weight = None, 0.0, 0.0
            return None
        self._current.extend(segments)
        self._compare(self._now.end)
        if self._s is None:
            self.unknown = f"{self._tap} has not yet been steady for long enough"
        elif self._now.flow is None:
            self.unknown = "it is not known whether the flow is steady"
        elif (excess := max(self._s / self._settings.s_statistic, 2 * self._amplitude_changed)) > 1:
            self.changed_for += self._now.duration
            self.weight += self._now.duration * min(excess, _MOST_HASTE)
        else:
            self.changed_for = self.weight = 0.0
        if not self.unknown:
            self._note_doubt(bool(self.changed_for))
        return self._s

    def account(self) -> str:
        return (
            f"For {duration(self.changed_for)}, {self._tap} has differed from its baseline: "
            f"S is {self._s:.1f} and the standard deviation {self._amplitude:.2f} times as large."
        )

    @property
    def level_moved(self) -> bool:
        """Whether the bed may be of another depth than when the baseline was learned."""
        now = self._now.drop
        then = (self._reference and self._reference.drop) or self.baseline.data.drop
        return not (now and then and abs(now / then - 1) < self._level_change)

    @property
    def _amplitude_changed(self) -> bool:
        return max(self._amplitude, 1 / self._amplitude) > self._settings.amplitude_change

    def _note_doubt(self, in_doubt: bool) -> None:
        data = self.baseline.data
        if in_doubt:
            self._further.clear()
        data.in_doubt = in_doubt
        # It is worth storing when it is about to raise the alarm, which outlasts a restart too.
        if (lasting := self.weight >= self._settings.change_lasts) != self._was_lasting:
            self._was_lasting = lasting
            self.baseline.revision += 1

    def _extend(self, references: list[_Record], segments: list[Array], rate: float) -> _Record:
        """Adds the segments to the reference for the present flow, which may be a new one."""
        if (reference := self._nearest(references, rate)) is None:
            # A ramp leaves scraps behind, which give way to the flow that the plant settles at.
            references.sort(key=lambda kept: -len(kept.segments))
            flow, velocity, drop = self._now.flow, self._now.velocity, self._now.drop
            reference = _Record(flow=flow, velocity=velocity, drop=drop, rate=rate, segments=[])
            references[_MOST_FLOWS - 1 :] = [reference]
        room = _REFERENCE_SEGMENTS - len(reference.segments)
        for segment in segments[:room]:
            reference.segments.append([float(f"{x:.4g}") for x in segment.ravel().tolist()])
        return reference

    def _learn_further(self, segments: list[Array], rate: float) -> None:
        reference, data = self._extend(self._further, segments, rate), self.baseline.data
        if len(reference.segments) >= _FURTHER_SEGMENTS:
            self._further.remove(reference)
            # The references of the first healthy period are never the ones to go.
            data.references[_MOST_FLOWS - 1 :] = [reference]
            data.summary = _summary(data.references)
            self.baseline.revision += 1

    def _learn(self, segments: list[Array], rate: float) -> None:
        references = self.baseline.data.references
        self._extend(references, segments, rate)
        usable = [r for r in references if len(r.segments) >= _FEWEST_REFERENCE_SEGMENTS]
        if usable or self.baseline.seconds + 2 * self._now.duration < self.baseline.required:
            self.baseline.count(self._now.end, self._now.duration)
        else:
            self.baseline.obstacle = "the flow has not been steady for a minute"
        if self.baseline.ready:
            self.baseline.data = HealthyDynamics(references=usable, summary=_summary(usable))
            self._further.clear()

    def _nearest(self, references: list[_Record], rate: float) -> _Record | None:
        def gap(reference: _Record) -> float:
            if abs(rate / reference.rate - 1) > 0.2:
                return math.inf
            now, then = self._now.flow, reference.flow
            if then is None:
                now, then = self._now.velocity if reference.velocity else now, reference.velocity
            if now is None or then is None:
                return 0.0 if now == then else math.inf
            return float(abs(now - then) / max(abs(now), 1e-9))

        best = min(references, key=gap, default=None)
        return best if best is not None and gap(best) <= _SAME_FLOW else None

    def _choose_reference(self, rate: float) -> bool:
        references = self.baseline.data.references
        kept = [other for other in references if other is self._reference]
        reference = self._nearest(kept, rate) or self._nearest(references, rate)
        if reference is not None and reference is not self._reference:
            record = np.array(reference.segments).reshape(-1, _VECTORS, _SAMPLES)
            self._reference, self._attractor = reference, Attractor(record)
            self._reference_std = float(record.std())
            self._current.clear()
            self._s, self.changed_for, self.weight = None, 0.0, 0.0
        return reference is not None

    def _compare(self, time: float) -> None:
        if len(self._current) == _CURRENT_SEGMENTS and time >= self._compared_at + _EVERY:
            assert self._attractor
            record = np.array(self._current)
            self._compared_at, self._s = time, self._attractor.s_statistic(record)
            self._amplitude = float(record.std()) / self._reference_std


def _vectors(piece: Array) -> Array:
    """Without its own mean, so that a drifting inventory is not taken for new dynamics."""
    moments = np.arange(_LENGTH) * ((len(piece) - 1) / (_LENGTH - 1))
    level = np.interp(moments, np.arange(len(piece)), piece)
    level -= level.sum() / len(level)
    return np.reshape(level, (_VECTORS, _SAMPLES))


def _summary(references: list[_Record]) -> str:
    velocities = sorted(x.velocity for x in references if x.velocity is not None)
    if len(velocities) > 1:
        return f"At {len(velocities)} flows, from {velocities[0]:.3g} to {velocities[-1]:.3g} m/s"
    return f"At {velocities[0]:.3g} m/s" if velocities else ""
