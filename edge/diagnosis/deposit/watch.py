"""One station: which steps count, and what is known of its deposit."""

import math
from typing import Any, NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.analysis import SLOW_ROWS
from edge.diagnosis.deposit.filter import WANDER_TIME
from edge.diagnosis.deposit.forecast import Growth, History, slow_wander
from edge.diagnosis.deposit.impairments import Impairments, Unimpaired
from edge.diagnosis.deposit.load import terms_of
from edge.diagnosis.deposit.means import Settling, ShortMean, ShortMeans
from edge.diagnosis.deposit.surface import CleanSurface, clean_surface
from edge.diagnosis.deposit.tracker import Tracker
from edge.diagnosis.evidence import NOT_RUNNING, SHUT_CIRCUIT, Causes, Evidence
from edge.diagnosis.wording import where
from edge.measurement.calorimeter import SHUT
from edge.measurement.heat import Heat
from edge.measurement.inputs import either, finite
from edge.measurement.station import Measured
from edge.memory import Scope
from edge.records.reasons import Reasons
from edge.samples import Array, Mask, Values

# How much of the trend a power cut may lose.
_SAVE_INTERVAL = 180.0
# While the load ramps, the last estimate stands for this long.
_LONGEST_RAMP = 6 * 3600.0
# Among several thermocouples, a sudden loss may be a dead zone or a blocked circuit, which take
# this long to recognise. Sudden is this share of the clean resistance within that time. With fast
# data, a large loss of h does not wait.
_DEAD_ZONE_TIME, _SUDDEN, _LARGE_LOSS = 3 * 3600.0, 0.06, 0.25
# A cleaning wins back at least this share of h. On a surface that may be clean, twice that.
_LEAST_CLEANING = 0.05
_JUST_CLEANED = 6 * 3600.0
_STAGNANT, BLOCKED = "the solids are stagnant", "a circuit may be blocked"


class Deposit(NamedTuple):
    """In m²K/W and seconds, at one time or by step. What is unknown is NaN, and true is 1."""

    resistance: Values = math.nan
    in_window: Values = math.nan
    """Its mean over the window, like that of h."""
    spread: Values = math.nan
    """Its standard deviation."""
    clean: Values = math.nan
    """The clean surface's resistance at the present load."""
    has_jumped: Values = False
    """Whether it has changed within the window, whose h then lags it."""
    is_sudden: Values = False
    """Whether it came so fast and so lately that another cause may yet be found."""
    just_cleaned: Values = False
    may_pass: Values = 0.0
    """The share of h that may be a passing wander, in the hours after a jump."""
    rate: Values = math.nan
    time_to_limit: Values = math.nan
    time_to_limit_min: Values = math.nan
    time_to_limit_max: Values = math.nan


class Watched(NamedTuple):
    """By step."""

    deposit: Deposit
    unknown: Reasons
    cause: Reasons
    obstacle: Reasons
    """Why a step does not count."""
    unlike_format_1: Values
    progress: Array
    since: Array


class Watch:
    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        assert place.surface and place.station
        self._place, self._surface, self._station = place, place.surface, place.station
        unit = self._unit = config.units[place.unit]
        surface = unit.surfaces[place.surface]
        station = surface.stations[place.station]
        self.baseline = clean_surface(baselines, unit, place)
        self._news, self._limit, self._angle = baselines.news, surface.fouling_limit, station.angle
        self._terms, self._means = terms_of(unit, place), ShortMeans(config, station)
        scope = self.baseline.memory.scope("watch")
        self._settling = Settling(
            baselines.memory(place.unit).scope(f"load of {place[1:3]}"), config.analysis.baseline
        )
        self._impairments = Impairments(scope, place.surface if station.coolant else None)
        self._flow = station.coolant.flow if station.coolant else None
        self._window = config.analysis.window
        self._calm = max(self._window, min(config.analysis.baseline, 1800.0))
        self._suspense = _DEAD_ZONE_TIME * bool(
            station.coolant and (unit.thermocouples or surface.bank)
        )
        self._data: CleanSurface | None = None
        self._deposit: Deposit | None = None
        self._growth: Growth | None = None
        self._counted_at, self._cleaned_at = Scope().hold("counted at", 0.0), -math.inf
        self._share = Scope().hold("open")
        self._seen_for = scope.timer("valves seen for")
        scope.attributes(self, "_cleaned_at")

    def update(self, evidence: Evidence, causes: Causes) -> Watched:
        steps, baseline = evidence.steps, self.baseline
        if baseline.data is not self._data:
            self._begin()
        measured = evidence.measured.stations[self._surface][self._station]
        heat = measured.heat
        assert heat
        impaired, settled, settles, ends = self._impairments.follow(evidence)
        # A dead zone's first sign only pauses the learning, and one that has settled is normal.
        cause = Reasons((measured.is_shut, SHUT_CIRCUIT), causes.explanation(self._surface))
        cause = cause.only(~cause.is_("dead_zone") | (causes.present("dead_zone") & ~settled))
        values = [term.read(evidence) for term in self._terms]
        unusable = self._obstacle(causes, measured, values)
        switched, is_early = self._valves(steps, heat)
        unsettled = Reasons(
            (is_early, "the valves' signals have only just begun"),
            (causes.suspected("dead_zone") & ~settled, "a part of the bed may have stopped"),
            (impaired & ~settled, BLOCKED),
            self._settling.obstacle(
                steps, evidence.measured.conditions.temperature, steps.mean(self._flow)
            ),
        )
        counts = ~(cause.holds | unusable.holds | unsettled.holds) & (heat.step_h > 0)
        uncertainty = either(heat.h_uncertainty / heat.h, 0.0)
        rows = self._means.rows(steps, heat.step_h, uncertainty, values)
        unlike = self._take_over(evidence, rows, counts) if baseline.data.format_1 else Reasons()
        unusable, counts = Reasons(unusable, unlike), counts & ~unlike.holds
        counted_at = self._counted_at.take(steps.end, counts)
        stale = counts & (steps.start - self._counted_at.before > _LONGEST_RAMP)
        interrupted = cause.holds | stale | switched
        deposits, progress = self._work_through(rows, counts, interrupted, settles, ends)

        def explained(step: int) -> str:
            if cause(step) == SHUT_CIRCUIT:
                return SHUT
            stopped = cause(step) in NOT_RUNNING
            return "the bed is not running" if stopped else f"it is explained by {cause(step)}"

        obstacle = Reasons((cause.holds, explained), unusable, unsettled)
        baseline.obstacle = obstacle(len(steps) - 1)
        too_old = steps.end - counted_at > np.where(unusable.holds, self._window, _LONGEST_RAMP)
        lacking = Reasons(
            (progress < 1, lambda step: f"the baseline is {progress[step]:.0%} learned"),
            (cause.holds | too_old, "h is unknown"),
            (np.isnan(deposits[:, 0]), "h has only just been measured again"),
        )
        deposits[lacking.holds] = np.nan
        since = np.where(progress > 0, np.nan if baseline.since is None else baseline.since, np.nan)
        unknown = Reasons(obstacle.only(lacking.holds), lacking)
        return Watched(
            Deposit(*deposits.T), unknown, cause, obstacle, unlike.holds, progress, since
        )

    def _valves(self, steps: Steps, heat: Heat) -> tuple[Values, Values]:
        """A valve's signal may come a row late, so the row before a switch has a wrong h.

        Says when a circuit is switched, and when the very first rows might be such rows.
        """
        if not (heat.stream and heat.stream.surface.is_switched):
            return np.False_, np.False_
        share = self._share.take(heat.stream.open_share + np.zeros(len(steps)))
        self._seen_for.count(steps.duration, share > 0, False)
        return np.abs(share - self._share.before) > 0, self._seen_for.before <= steps.stands_for

    def _work_through(
        self, rows: Array, counts: Mask, interrupted: Mask, settles: Mask, ends: Mask
    ) -> tuple[Array, Array]:
        """Gives each step's deposit and the baseline's progress, from one mean at a time."""
        baseline, is_eventful = self.baseline, interrupted | settles | ends
        found, chosen = [self._deposit or Deposit()], np.zeros(len(rows), int)
        progress = np.full(len(rows), baseline.progress)
        steps = np.flatnonzero(counts | is_eventful)
        columns = steps, rows[steps], counts[steps], is_eventful[steps]
        for step, row, counted, eventful in zip(*(x.tolist() for x in columns), strict=True):
            before = self._deposit
            if eventful:
                self._undergo(row[1], interrupted[step], settles[step], ends[step])
            if counted:
                is_complete, is_clean = self._means.add(row), not baseline.ready
                if is_clean:
                    baseline.count(row[1], row[3])
                    progress[step] = baseline.progress
                if is_complete or (is_clean and baseline.ready):
                    self._follow(self._means.take(), is_clean)
            if self._deposit is not before:
                chosen[step] = len(found)
                found.append(self._deposit or Deposit())
        if counts.any():
            baseline.note(rows[counts, 1][-1] // _SAVE_INTERVAL)
        return np.array(found, float)[np.maximum.accumulate(chosen)], np.maximum.accumulate(
            progress
        )

    def _undergo(self, time: float, is_interrupted: bool, settles: bool, ends: bool) -> None:
        """The deposit is carried over an impairment that `settles`, and back when that `ends`."""
        baseline, data = self.baseline, self.baseline.data
        if ends:
            if before := data.dead_zones and data.dead_zones.whole_bed:
                before.filter.doubt(1.0, math.inf, 0.0)
                data.tracker = before
            data.dead_zones, self._deposit, baseline.edited = None, None, not before
        if settles and data.tracker and baseline.ready:
            data.tracker.take_back(_DEAD_ZONE_TIME, time)
            kept = data.dead_zones = data.dead_zones or Unimpaired()
            kept.whole_bed = kept.whole_bed or data.tracker.model_copy(deep=True)
            baseline.edited = True
        if is_interrupted:  # A fault is known only some time after it has begun to lower h.
            self._deposit = None
            self._means.clear()
            if data.tracker:
                data.tracker.doubtful, data.tracker.doubt = [], 0.0

    def _begin(self) -> None:
        """After a start, a reset, a restore or an import."""
        baseline = self.baseline
        if baseline.data.format_1 and not baseline.ready:
            baseline.reset("Begun anew by the upgrade")
        tracker, stored = baseline.data.tracker, baseline.data.dead_zones
        if stored:
            self._impairments.take_over(stored, tracker.clock if tracker else 0.0)
        self._data, self._deposit, self._growth = baseline.data, None, None
        self._means.clear()

    def _obstacle(self, causes: Causes, measured: Measured, values: list[Array]) -> Reasons:
        """Why a step says nothing about the surface."""
        heat = measured.heat
        assert heat
        no_h = Reasons(heat.unknown, (True, "h is unknown")).only(~(heat.step_h > 0))
        if measured.contacts:
            bare = measured.contact("step_fraction") == 0, "the probes see no solids"
            still = Reasons(measured.no_contact, bare, (True, _STAGNANT)).only(
                measured.contact("usual") == 0
            )
        else:
            capped = measured.heater_is_still | causes.suspected("lee_stack", self._surface)
            still = Reasons((capped & measured.on_top, _STAGNANT))
        terms = zip(self._terms, values, strict=True)
        return Reasons(
            no_h,
            still,
            *((np.isnan(x), f"{term.name} is unknown") for term, x in terms if term.needed),
        )

    def _take_over(self, evidence: Evidence, rows: Array, counts: Mask) -> Reasons:
        """From format 1, in the first step that suits it. Says why earlier steps do not."""
        data = self.baseline.data
        stored = data.format_1
        assert stored
        h, unknown = stored.clean_h(self._unit, self._place, evidence)
        comparable = counts & ~unknown.holds
        if comparable.any():
            _, end, _, seconds, _, uncertainty, *values = rows[step := comparable.argmax()].tolist()
            clean = ShortMean(end, seconds, h.item(step), uncertainty, list(map(finite, values)))
            tracker = data.tracker = Tracker.knowing_clean(self._terms, clean)
            tracker.history, data.format_1 = History(points=stored.history(end)), None
        return unknown.only(counts & ~np.logical_or.accumulate(comparable))

    def _follow(self, short: ShortMean, is_clean: bool) -> None:
        baseline, data = self.baseline, self.baseline.data
        tracker = data.tracker = data.tracker or Tracker.starting(self._terms, short)
        if baseline.edited or len(tracker.sizes) != len(self._terms):
            tracker.begin_law_anew(self._terms, short)
            baseline.edited = False
        tracker.add(self._terms, short, is_clean)
        # After a pause, an h that disagrees with the old estimate may show a cleaning.
        if not baseline.ready or (tracker.doubt and not self._deposit):
            return
        r0 = tracker.filter.r0
        clean = tracker.clean * r0
        if self._deposit:  # With probes it follows the bubbles, so it is averaged like h.
            clean += (self._deposit.clean - clean) * math.exp(-2 * short.seconds / self._window)
        if is_clean:
            data.summary = f"Clean h was {1 / clean:.0f} W/m²K"
        spread = tracker.filter.spread * r0
        self._note_cleaning(tracker, short, clean, spread)
        if tracker.history.add(tracker.clock, tracker.resistance, clean) or not self._growth:
            self._growth = tracker.history.growth(clean, spread)
        lag = max(self._window - short.seconds, 0.0) / 2
        resistance = tracker.resistance
        # Where the two terms cancel, the rounding leaves 0 and not a residue such as 1e-29.
        in_window = round(resistance - tracker.filter.slope * r0 * lag, 18) + 0.0
        jumped = tracker.clock < tracker.surprised_at + self._window
        spread = math.hypot(spread, slow_wander(tracker.clock) * clean)
        is_large, sudden = resistance >= _LARGE_LOSS * (clean + resistance), False
        if (
            self._suspense
            and resistance > _SUDDEN * clean
            and (short.seconds >= SLOW_ROWS or not is_large)
        ):
            before = tracker.history.at(tracker.clock - self._suspense)
            sudden = before < min(resistance - _SUDDEN * clean, 2 * _SUDDEN * clean)
        forecast: list[float | None] = [growth.rate if (growth := self._growth) else None]
        if self._limit and growth and (growth.is_plain or resistance >= self._limit):
            forecast += growth.time_to_add(self._limit - resistance, spread)
        may_pass = tracker.wander * (tracker.clock < tracker.surprised_at + WANDER_TIME)
        states = jumped, sudden, short.end - self._cleaned_at < _JUST_CLEANED, may_pass
        self._deposit = Deposit(resistance, in_window, spread, clean, *states, *forecast)

    def _note_cleaning(
        self, tracker: Tracker, short: ShortMean, clean: float, spread: float
    ) -> None:
        watch, now = tracker.cleanings, tracker.resistance
        share = max(_LEAST_CLEANING, 4 * tracker.wander)
        share *= 2 if watch.lasting - 2 * spread < _LEAST_CLEANING * clean else 1
        least = max(share * (clean + watch.lasting), 3 * spread)
        rise = max(self._calm, self._suspense)
        cleaning = watch.follow(short.end, short.seconds, now, least, rise, self._calm)
        if cleaning is None:
            return
        tracker.history, self._growth, self._cleaned_at = History(), None, short.end
        after, before = (1 / max(clean + x, 0.1 * clean) for x in (now, cleaning.before))
        entry: dict[str, Any] = dict(zip(("unit", "surface", "station"), self._place, strict=False))
        if after * clean > 1 + 2 * _LEAST_CLEANING:
            entry["action"] = (
                "If the surface was dirty when its baseline was learned, reset it now."
            )
        self._news.append(
            {
                **entry,
                "time": short.end,
                "event": "cleaned",
                "message": f"{where(self._place, self._angle)} was cleaned: h has risen by "
                f"{after - before:.0f} W/m²K, to {after * clean:.0%} of its clean value.",
                "evidence": f"At the same load, h went from {before:.0f} to {after:.0f} W/m²K.",
                "cleaned_at": cleaning.time,
                "h_regained": after - before,
            }
        )
