"""The alarm `model_deviation`."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from edge.baselines import Baseline, Learned, Place
from edge.conditioning.steps import Steps
from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import BY_SURFACE
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Quantity
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import NOT_RUNNING, SHUT_CIRCUIT, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.measurement import arcs
from edge.measurement.inputs import either, only
from edge.prediction.capabilities import (
    missing_by_station,
    missing_for_h,
    missing_for_model,
    unless,
)
from edge.prediction.choice import packet_model_suits
from edge.records import ZERO_CELSIUS
from edge.records.reasons import Reasons
from edge.samples import Array, Mask, Values

# The alarm clears below this share of the gap that raises it.
_DEADBAND = 0.8
# h varies twofold around a tube, so one or two places do not stand for all of it.
_FEWEST_ANGLES = 3
# No measured bed above this temperature stands behind the models, so they may miss by more there.
# The change is spread over the last number of kelvin, since a dryer runs at about that temperature.
_HOT, _HOT_ERROR, _GRADUALLY = ZERO_CELSIUS + 100, 2.0, 30.0
# Multiples of Umf below which h rises steeply. Wen and Yu's Umf can be a third too low.
_NEAR_MEASURED_UMF, _NEAR_ESTIMATED_UMF = 1.2, 1.6
# An alarm clears within this share of the loads at which the gap was seen, or after so long.
_SAME_LOAD, _FORGOTTEN = 0.05, 30 * 86400.0
# A gap that comes back after this long may have another cause.
_ANOTHER_GAP = 2 * 86400.0
# A bed whose temperature moves by so many kelvin in so many seconds is not in steady state.
_RAMP, _RAMP_TIME = 5.0, 300.0
_FOULED_FROM_THE_START = " If they are right, the surface may have been fouled from the start."


class LastDeviation(Learned):
    topic: ClassVar = "deviation"
    shown: ClassVar = False
    evolves: ClassVar = True

    loads: tuple[float, float] = (0.0, 0.0)
    """The lowest and the highest velocity at which the gap has been seen."""
    time: float | None = None


class _Gap:
    """A model's error changes with the load: a gap that closes at another load proves nothing."""

    def __init__(self, baseline: Baseline[LastDeviation]) -> None:
        scope, (low, high) = baseline.memory.scope("gap"), baseline.data.loads
        self._seen_at, self._highest = scope.hold("seen at"), scope.peak("highest load")
        self._lowest = scope.peak("lowest load")  # As exp(−load).
        self.undisturbed_for = scope.timer("undisturbed for", _FORGOTTEN)
        if baseline.data.time is not None:
            self._lowest.value, self._highest.value = np.array(np.exp(-low)), np.array(high)
        baseline.move_into(time=self._seen_at)

    def is_untested(self, steps: Steps, load: Array, is_open: Mask) -> Values:
        seen_at = self._seen_at.take(steps.end, is_open)
        kept = ~is_open | (steps.end - self._seen_at.before < _ANOTHER_GAP)
        low = -np.log(self._lowest.follow(np.exp(-load) * is_open, kept))
        high = self._highest.follow(load * is_open, kept)
        elsewhere = (load < low * (1 - _SAME_LOAD)) | (load > high * (1 + _SAME_LOAD))
        return elsewhere & (steps.end - seen_at < _FORGOTTEN)


class ModelDeviationThresholds(Thresholds):
    model_error: Annotated[float, Quantity("", low=0.01, high=10), BY_SURFACE] = 0.3
    """`model_deviation`: how far the design model may be from a healthy surface. From 70 to
    100 °C, this grows to twice as much."""


class ModelDeviation(Diagnosis):
    """A surface is further from its design model than the model's error allows."""

    alarm = "model_deviation"
    defaults = alarm_defaults("low", on_delay=300, off_delay=120)
    thresholds = ModelDeviationThresholds
    explained_by = (
        *NOT_RUNNING,
        "circulation_loss",
        "coolant_loss",
        "tube_leak",
        "dead_zone",
        "tube_deviation",
        "lee_stack",
        "fouling",
    )

    def prepare(self) -> None:
        self._window = self.config.analysis.window
        scope = self.memory.scope("ramp")
        self._temperature, self._rise = scope.hold("temperature"), scope.total("rise")
        self._weights = {n: w for n, s in self.unit.surfaces.items() if (w := _weights(s))}
        self._gaps, self._allowed = {}, {}
        for name in self._weights:
            place, causes = Place(self.unit_name, name), _causes_of_a_gap(self.unit, name)
            self._gaps[name] = _Gap(self.baselines.get(LastDeviation, place, **causes))
            self._allowed[name] = ModelDeviationThresholds.of(self.config, *place[:2]).model_error
        self._least_velocity_ratio = _least_velocity_ratio(self.unit)

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        modelled = unit.particles and (unit.flow_key or unit.kind == "moving")
        for name, surface in unit.surfaces.items():
            gauges = missing_by_station(unit, surface)
            yield Need(
                missing_for_h(unit, surface)
                or unless(_weights(surface), "h at three angles, or of the whole")
                or next(filter(None, map(gauges.get, _weights(surface))), None)
                or unless(modelled, "particles and the flow")
                or missing_for_model(unit, name, _least_velocity_ratio(unit)),
                name,
            )

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if not self._weights:
            return
        lags = evidence.steps.duration / _RAMP_TIME
        change = self._temperature.take(evidence.measured.window_conditions.temperature)
        change = either(change - self._temperature.before, 0.0)
        ramping = np.abs(self._rise.add(-change * np.expm1(-lags) / lags, np.exp(-lags))) > _RAMP
        unsettled = ramping | evidence.screening.operation.in_transit
        for surface in self._weights:
            shut = evidence.measured.service.shut(surface).all(axis=1)
            cause = Reasons((shut, SHUT_CIRCUIT), causes.explanation(surface))
            yield self._judge(evidence, surface, cause, unsettled)

    def _judge(self, evidence: Evidence, surface: str, cause: Reasons, unsettled: Mask) -> Findings:
        steps, gap = evidence.steps, self._gaps[surface]
        weights = evidence.measured.weights(surface, self._weights[surface])
        heats = {n: x.heat for n, x in evidence.measured.stations[surface].items() if x.heat}
        h = arcs.weighted(weights, {name: heat.h for name, heat in heats.items()})
        design, now = evidence.predicted.surfaces[surface], evidence.measured.window_conditions
        undisturbed = gap.undisturbed_for.count(steps.duration, ~cause.holds & (steps.duration > 0))
        unknown = Reasons(
            (undisturbed < self._window, "the window still holds an earlier fault"),
            (unsettled, "the bed's temperature has not settled"),
            (np.isnan(h), "h is unknown"),
            (design.in_range != 1, "the model does not hold at these conditions"),
            (
                now.velocity_ratio < self._least_velocity_ratio,
                "so near Umf, a small error in Umf decides the model's h",
            ),
        )
        sensors = arcs.weighted(weights, {n: heat.h_uncertainty for n, heat in heats.items()})
        factor = np.interp(now.temperature, (_HOT - _GRADUALLY, _HOT), (1, _HOT_ERROR))
        allowed = np.hypot(self._allowed[surface] * either(factor, 1.0), sensors / h)
        off = h / design.h - 1
        error = only(~unknown.holds, np.abs(off))
        for other in (
            self._other_models(evidence, surface) if (error > _DEADBAND * allowed).any() else ()
        ):
            error = np.fmin(error, np.abs(h / other - 1) + 0 * error)
        load = np.fmax(either(now.velocity, now.solids_velocity), 0.0)

        def words(step: int, _: int) -> Words:
            low, model = off[step] < 0, h[step] / (1 + off[step])
            return (
                f"h of {surface} is {abs(off[step]):.0%} {'below' if low else 'above'} its model.",
                f"It measures {h[step]:.0f} W/m²K, and the model gives {model:.0f} "
                f"± {allowed[step]:.0%}.{evidence.gas(step)}",
                "Check the particle size, the heated area and the channels' units in the config."
                + (_FOULED_FROM_THE_START if low else ""),
            )

        found = Findings(AlarmKey(self.alarm, self.unit_name, surface), steps)
        found.explained(cause)
        found.unless(unknown)
        found.present(error > allowed, words)
        found.marginal(
            gap.is_untested(steps, load, error > allowed) | (error > _DEADBAND * allowed)
        )
        found.absent()
        return found

    def _other_models(self, evidence: Evidence, surface: str) -> Iterator[Array]:
        """A surface deviates only if these miss too.

        The design model guesses the contact, which a station may measure. And a tube in coarse
        particles may have a hot bed's default while its bed is cold.
        """
        predicted = evidence.predicted
        local = {name: model.window for name, model in predicted.stations[surface].items()}
        yield arcs.weighted(self._weights[surface], local)
        if packet_model_suits(self.unit, surface):
            other = predicted.window_point.design(surface, model="packet")
            is_hot = evidence.measured.window_conditions.temperature > _HOT + _GRADUALLY
            yield only((other.in_range == 1) & ~is_hot, other.h)


def _least_velocity_ratio(unit: Unit) -> float:
    """The U/Umf below which a surface is not judged."""
    if unit.kind != "bubbling":
        return 0.0
    is_measured = unit.particles is not None and unit.particles.umf is not None
    return _NEAR_MEASURED_UMF if is_measured else _NEAR_ESTIMATED_UMF


def _causes_of_a_gap(unit: Unit, name: str) -> dict[str, object]:
    """The settings that a user corrects to close a gap."""
    surface = unit.surfaces[name]
    gauges = {n: s.heater or s.flux_sensor or s.coolant for n, s in surface.stations.items()}
    keys = ("model", "diameter", "wall", "emissivity", "emulsion_time", "a", "b")
    own = {key: getattr(surface, key, None) for key in keys}
    return {"particles": unit.particles, "gauges": gauges, **own}


def _weights(surface: Surface) -> dict[str, float]:
    """Of the stations that give the whole surface's h. None do if they are too few."""
    angles = {n: s.angle for n, s in surface.stations.items() if s.measures_h}
    whole = None in angles.values() or len(set(angles.values())) >= _FEWEST_ANGLES
    return arcs.weights(angles) if whole else {}
