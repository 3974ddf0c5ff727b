"""Fouling: h falls short of what the clean surface would give at the present load."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any

import numpy as np

from edge.baselines import Baselines, Place
from edge.config import Config
from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import BY_SURFACE, Share
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.deposit.duty import lost_by_coolants, lost_by_gauges, missing_for_duty
from edge.diagnosis.deposit.watch import BLOCKED, Watch
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.finding import AlarmKey, Fields
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.wording import where
from edge.measurement import arcs
from edge.measurement.inputs import either, finite, only
from edge.measurement.station import Measured
from edge.prediction.capabilities import missing_for_h, missing_for_motion, unless
from edge.records.reasons import Reasons
from edge.samples import Array, Mask, Values
from edge.text import duration

# A loss must exceed this many of its standard deviations. The band is this many wide each way.
_SURE, _BAND = 3.0, 2.0
# The alarm clears below the first share of its threshold, and after a cleaning below the second.
_CLEARS, _CLEARS_IF_CLEANED = 0.5, 0.8
# With a wider band than this share of h, and than the threshold, nothing is judged.
_WIDEST_BAND = 0.1
# The window's h may lag a sudden loss. h_expected is then held to this factor of the clean h.
_MOST_EXPECTED = 1.3
_OR_A_CAP = " If the loss came suddenly, it may be a lee stack: only probes can tell."
_OR_INSIDE = " First check its traps and vents: condensate or air in the tubes costs h too."
_NEW_LOAD = "not comparable: it is not yet known what the clean surface gives at this load"
_FORECAST = ("time_to_limit", "time_to_limit_min", "time_to_limit_max")


class FoulingThresholds(Thresholds):
    fouling_loss: Annotated[Share, BY_SURFACE] = 0.1
    """`fouling`: the share of h that a deposit has cost. It clears below half of this."""


class Fouling(Diagnosis):
    """A deposit is costing heat transfer."""

    alarm = "fouling"
    defaults = alarm_defaults("medium", on_delay=60, off_delay=120)
    thresholds = FoulingThresholds
    explained_by = (*NOT_RUNNING, "coolant_loss", "circulation_loss", "tube_leak", "dead_zone")
    reads = ("lee_stack",)

    def __init__(self, config: Config, unit: str, baselines: Baselines) -> None:
        super().__init__(config, unit, baselines)
        self._surfaces = {}
        for name, surface in self.unit.surfaces.items():
            angles = {n: s.angle for n, s in surface.stations.items() if s.measures_h}
            judges = {n: _Judge(config, Place(unit, name, n), baselines) for n in angles}
            self._surfaces[name] = judges, arcs.weights(angles)

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        for name, surface in unit.surfaces.items():
            # The pressure drop or the probes may show a fluidized bed at any flow.
            by_flow = unit.kind == "moving" or not (
                unit.pressure_signals or surface.measures_contact
            )
            rests = missing_for_motion(unit) if by_flow else None
            yield Need(h := missing_for_h(unit, surface) or rests, name)
            stations = surface.stations.values()
            if not h and any(s.measures_h and not s.measures_contact for s in stations):
                told = unit.flow_key or surface.depends_on or unit.kind == "moving"
                load = unless(told, "velocity or depends_on")
                yield Need(load, name, "telling fouling from a change of load")
            yield Need(
                h or unless(surface.fouling_limit, "fouling_limit"), name, "time until cleaning"
            )
            yield Need(h or missing_for_duty(unit, surface), name, "duty lost to a deposit")

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings | Fields]:
        for surface, (judges, shares) in self._surfaces.items():
            weights = evidence.measured.weights(surface, shares)
            stations, found = evidence.measured.stations[surface], {}
            for name, judge in judges.items():
                finding, found[name] = judge.examine(evidence, causes, stations[name])
                yield from (finding, Fields(judge.place, found[name]))
            if found:
                h = arcs.weighted(weights, {n: m.heat.h for n, m in stations.items() if m.heat})
                whole = _whole(found, weights, h)
                now = evidence.measured.window_conditions
                stream, resistance = now.duties[surface].coolant, whole["fouling_resistance"]
                if any(x.heat and x.heat.stream for x in stations.values()):
                    each = {name: x["fouling_resistance"] for name, x in found.items()}
                    whole["duty_lost"] = lost_by_coolants(stations, each)
                elif stream:
                    whole["duty_lost"] = lost_by_gauges(stream, now.temperature, h, resistance)
                yield Fields(Place(self.unit_name, surface), whole)


def _whole(
    stations: Mapping[str, dict[str, Any]], weights: Mapping[str, Values], h: Array
) -> dict[str, Array]:
    """A surface's columns, from those of its stations that have an Rf."""

    def each(key: str) -> Array:
        return np.array([columns[key] for columns in stations.values()])

    expected, resistances = each("h_expected"), each("fouling_resistance")
    judged = ~np.isnan(expected)
    arc = np.array([weights.get(name, 0.0) + np.zeros(len(h)) for name in stations])
    shares = np.where((judged * arc).any(axis=0), arc, 1.0) * judged
    mean, band = (
        np.nansum(shares * x, axis=0) / shares.sum(axis=0)
        for x in (resistances, each("fouling_uncertainty"))
    )
    # This is 1/h − 1/clean, in a form that leaves no rounding error where the two are equal.
    lost = expected**2 * resistances / (1 + expected * resistances)
    clean, lost = (
        arcs.weighted(weights, dict(zip(stations, x, strict=True))) for x in (expected, lost)
    )
    first = np.nan_to_num(each("time_to_limit"), nan=np.inf).argmin(axis=0), np.arange(len(h))
    return {
        "fouling_judged": np.fmax.reduce(each("fouling_judged")),
        "fouling_resistance": either(lost / (h * clean), mean),
        "fouling_uncertainty": band,
        "h_expected": clean + 0 * h,
        **{key: each(key)[first] for key in _FORECAST},
    }


class _Judge:
    """One station."""

    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        assert place.surface
        self.place, self._key = place, AlarmKey(Fouling.alarm, *place[:3])
        self._threshold = FoulingThresholds.of(config, *place[:2]).fouling_loss
        self._watch = Watch(config, place, baselines)

    def examine(
        self, evidence: Evidence, causes: Causes, measured: Measured
    ) -> tuple[Findings, dict[str, Any]]:
        assert measured.heat
        watched = self._watch.update(evidence, causes)
        h, stream = measured.heat.h, measured.heat.stream
        threshold = self._threshold
        deposit, has_h, is_ready = watched.deposit, h > 0, watched.progress >= 1
        loss = deposit.resistance / np.maximum(
            deposit.clean + deposit.resistance, 0.1 * deposit.clean
        )
        spread = deposit.spread * (1 - np.maximum(loss, 0.0)) ** 2 / deposit.clean
        is_there = loss >= np.maximum(threshold + deposit.may_pass, _SURE * spread)
        unknown = Reasons(
            watched.unknown,
            Reasons(watched.obstacle, (True, "h is unknown")).only(~has_h),
            (~is_there & (_BAND * spread > max(threshold, _WIDEST_BAND)), _NEW_LOAD),
        )

        def words(step: int, _: int) -> Words:
            expected = 1 / deposit.clean[step]
            heats = bool(stream and stream.coolant.condensing)
            is_whole = heats and self.place.station == "coolant"
            there = self.place.surface if is_whole else where(self.place, measured.angle)
            basis = "with the same contact" if measured.contacts else "at this load"
            return (
                f"A deposit on {there} has cost {loss[step]:.0%} of h.",
                f"h is {expected * (1 - loss[step]):.0f} W/m²K where the clean surface gives "
                f"{expected:.0f} {basis}: a resistance of {deposit.resistance[step]:.2g} m²K/W."
                + _forecast(*(finite(getattr(deposit, key)[step]) for key in _FORECAST)),
                "Plan to clean the surface."
                + _OR_A_CAP * (measured.on_top and not measured.contacts)
                + _OR_INSIDE * heats,
            )

        found = Findings(self._key, evidence.steps)
        found.void(self._watch.baseline.take_replacement(), watched.cause)
        found.unless(unknown, watched.cause)
        found.present(is_there & (deposit.is_sudden == 0), words, severity=loss / threshold)
        found.marginal(
            loss > np.where(deposit.just_cleaned, _CLEARS_IF_CLEANED, _CLEARS) * threshold
        )
        found.absent()
        has_a_fault = watched.cause.holds | watched.obstacle.is_(BLOCKED)
        judged = only(has_h & ~unknown.holds, 1.0)
        least = np.where(deposit.has_jumped, deposit.clean / _MOST_EXPECTED, 0.1 / h)
        resistance = np.minimum(deposit.in_window, 1 / h - least) * judged
        state = Reasons(
            (unknown.is_(_NEW_LOAD) | watched.unlike_format_1, "not comparable"),
            (is_ready, "ready"),
            (True, "learning"),
        )
        return found, {
            "baseline": state,
            "baseline_progress": watched.progress,
            "baseline_since": watched.since,
            "fouling_resistance": resistance,
            "fouling_uncertainty": _BAND * deposit.spread * judged,
            "fouling_rate": deposit.rate * judged,
            "fouling_judged": self._judged_share(
                evidence.steps.duration * (is_ready & has_h & ~has_a_fault), judged > 0
            ),
            "h_expected": 1 / (1 / h - resistance),
            "reason": Reasons(
                (has_h & unknown.holds, lambda step: f"no expected h: {unknown(step)}")
            ),
            **{key: getattr(deposit, key) * judged for key in _FORECAST},
        }

    def _judged_share(self, seconds: Array, judged: Mask) -> Array:
        data = self._watch.baseline.data
        measured_for = data.measured_for + seconds.cumsum()
        judged_for = data.judged_for + (seconds * judged).cumsum()
        data.measured_for, data.judged_for = measured_for.item(-1), judged_for.item(-1)
        return np.asarray(judged_for / measured_for)


def _forecast(likely: float | None, earliest: float | None, latest: float | None) -> str:
    if likely is None or earliest is None:
        return ""
    if not likely:
        return " It has passed its limit."
    last = f"{duration(latest)} at the latest" if latest else "never if it levels off"
    return (
        f" At this rate it reaches its limit in {duration(likely)}: "
        f"{duration(earliest)} at the earliest, and {last}."
    )
