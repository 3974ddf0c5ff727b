"""The alarm `sensor_fault`, which announces the verdicts of the quality stage."""

import shlex
from collections import Counter
from collections.abc import Iterator

import numpy as np

from edge.baselines import Place
from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import BY_A_LEAK, PLANNED_STOP, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.wording import sentence, where
from edge.memory import by_step
from edge.prediction.capabilities import unless
from edge.quality.bed_thermocouples import LASTING
from edge.quality.verdict import Cause
from edge.records.labels import listed
from edge.records.reasons import Reasons
from edge.samples import Mask, Values

# A trip burns thermocouples out in numbers. The first are worth knowing of; the rest can wait.
_NEWS_IN_A_TRIP = 2
_ON_CHANGE = (
    "If values are sent only when they change, set on_change = true on the source, "
    "or under [recording]."
)
# Channels that join others more than so many seconds later are a further failure.
_ONE_FAILURE = 600.0
_CUT_OFF = "its source is down"
_ACTION = (
    "Check the sensor and its wiring. Values that need it are unknown until it is mended. "
    "If you replace it, run bedwatch baseline reset with --channel {}."
)


class SensorFault(Diagnosis):
    """A sensor cannot be believed."""

    alarm = "sensor_fault"
    defaults = alarm_defaults("medium", on_delay=15, off_delay=30)
    explained_by = (PLANNED_STOP,)
    reads = ("coolant_loss", "hot_spot")

    def prepare(self) -> None:
        at_stations = [
            (channel, Place(self.unit_name, surface_name, station_name))
            for surface_name, surface in self.unit.surfaces.items()
            for station_name, station in surface.stations.items()
            for channel in self.config.channels_within(station)
        ]
        uses = Counter(channel for channel, _ in at_stations)
        places = {channel: place for channel, place in at_stations if uses[channel] == 1}
        # A channel that serves several units has one alarm, in the first of them.
        users = self._users = {
            unit: set(self.config.channels_of(unit)) for unit in self.config.units
        }
        earlier = list(users)[: list(users).index(self.unit_name)]
        own = self.config.channels_of(self.unit_name)
        names = self._names = [x for x in own if not any(x in users[unit] for unit in earlier)]
        self._keys = [
            AlarmKey(self.alarm, *places.get(x, Place(self.unit_name))[:3], x) for x in names
        ]
        self._rows = np.array([self.config.rows[name] for name in names], int)
        self._others = [
            (self.config.units[unit].running, np.array([x in channels for x in names], bool))
            for unit, channels in users.items()
            if unit != self.unit_name and not channels.isdisjoint(names)
        ]
        scope = self.memory.scope("sensor faults", names)
        self._known, self._new = scope.latch("known"), scope.latch("new in a trip")
        self._news = scope.latch("news")
        scope = self.memory.scope("failed together")
        self._most, self._same_for = scope.peak("most"), scope.timer("same for")

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        yield Need(unless(unit.channels_named(), "a channel"))

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        stop = causes.explanation()
        trip = Reasons(
            (causes.suspected("coolant_loss"), "coolant_loss"),
            stop.only(causes.suspected("hot_spot")),
        )
        yield self._together(evidence, stop.only(~trip.holds))
        if self._keys:
            yield self._channels(evidence, trip, stop)
        if evidence.compared.bed:
            yield self._pair(evidence, Reasons(trip, stop))

    def _channels(self, evidence: Evidence, trip: Reasons, stop: Reasons) -> Findings:
        steps, verdicts, names = evidence.steps, evidence.verdicts, self._names
        history = map(self._own, evidence.history)
        _, dropped_out, unmended, together, leading, following, cut_off = history
        doubted = verdicts.cause[:, self._rows] > 0
        faulty = (verdicts.faulty[:, self._rows] | dropped_out) & ~together & ~following
        cause = Reasons(trip, stop)
        # One that is dead until the next outage must not be announced anew after each stop.
        is_told = self._are_told(faulty, doubted | leading, trip.holds, cause.holds)
        for flag, shared in self._others:
            is_told |= shared & ~(steps.mean(flag) < 0.5)[:, None]

        def why(step: int, at: int) -> str:
            if doubted[step, at]:
                return verdicts.reasons[names[at]](step) or ""
            if dropped_out[step, at]:
                return f"{names[at]} has read what cannot be for a moment, as from a loose contact"
            return f"{names[at]} has no recent sample"

        def words(step: int, at: int) -> Words:
            key, row, facts = self._keys[at], self._rows[at], sentence(why(step, at))
            if leading[step, at] and (others := self._named(evidence.history.following[step])):
                message = f"The values of {self.unit_name} seem to be sent only when they change"
                also = f"These also fall silent: {listed(others)}."
                return f"{message}, and on_change is not set.", f"{facts} {also}", _ON_CHANGE
            action = _ACTION.format(shlex.quote(names[at]))
            station = None if key.station == names[at] else key.station
            place = Place(self.unit_name, key.surface, station)
            if (
                verdicts.cause[step, row] == Cause.SILENT
                and steps.readings.last_time[step, row] > -np.inf
            ):
                action = f"{action} {_ON_CHANGE}"
            return f"Sensor {names[at]} on {where(place)} is faulty.", facts, action

        found = Findings(self._keys, steps)
        found.skip(steps.between_samples)
        found.unknown(cut_off, _CUT_OFF)
        if evidence.leaks:
            is_low = verdicts.of(Cause.DEPARTED, Cause.TOO_COLD)[:, self._rows]
            cooled, may_be_cooled = evidence.by_a_leak(self._rows)
            found.explained(BY_A_LEAK, cooled & is_low)
            found.marginal(may_be_cooled & is_low)
        found.present(faulty & ~is_told, words, cause, lasted=steps.stands_for)
        found.present(faulty & dropped_out, words, lasted=np.inf)
        found.present(faulty, words, lasted=steps.stands_for)
        found.unknown(doubted | np.isnan(steps.means[:, self._rows]), why)
        found.marginal(unmended | leading | self._still_cold(evidence))
        found.absent()
        return found

    def _still_cold(self, evidence: Evidence) -> Mask:
        """One that was too cold to be true is not mended while it stays far below its peers."""
        cold = np.zeros(evidence.steps.means.shape, bool)
        for key, (deviation, _, departed, *_) in evidence.compared.sets.items():
            channels = self.unit.surfaces[key].bank.values() if key else self.unit.thermocouples
            if departed.any():
                cold[:, [self.config.rows[x.name] for x in channels]] = departed & ~(deviation > 0)
        return cold[:, self._rows]

    def _are_told(self, faulty: Mask, doubted: Mask, trip: Values, explained: Values) -> Mask:
        """Which faults nothing explains away: those from before, and the first few of a trip."""
        runs = ~explained & np.ones(len(faulty), bool)
        known = self._known.take(doubted, runs)
        begins = self._new.switch(faulty & ~known & by_step(trip, faulty), runs) & ~self._new.before
        rank = self._new.before.sum(axis=1, keepdims=True) + begins.cumsum(axis=1)
        told: Mask = (
            known | self._news.switch(begins & (rank <= _NEWS_IN_A_TRIP), runs) | runs[:, None]
        )
        return told

    def _together(self, evidence: Evidence, stop: Reasons) -> Findings:
        """Their alarm is in the unit of the first of them."""
        verdicts, together = evidence.verdicts, evidence.history.together
        found = Findings(self.key, evidence.steps)
        found.skip(evidence.steps.between_samples)

        def channels(step: int) -> list[str]:
            return self._named(together[step])

        def words(step: int, _: int) -> Words:
            names, count = channels(step), together.shape[1]
            units = [unit for unit, own in self._users.items() if not own.isdisjoint(names)]
            action = (
                "Watch these values on the control system. Have the board or gateway that sends "
                "them checked, and their names at the source."
            )
            causes = verdicts.cause[step, :count][together[step]]
            many = f"{len(names)} channels of {listed(units)}"
            if (causes[causes > 0] == Cause.SILENT).all():
                return (
                    f"{many} are sending nothing.",
                    f"Silent: {listed(names)}.",
                    f"{action} {_ON_CHANGE}",
                )
            example = verdicts.reasons[names[(causes > 0).argmax()]](step)
            return f"{many} have failed together.", f"They are {listed(names)}. {example}.", action

        count, cut_off = together.sum(axis=1), evidence.history.cut_off
        grows = self._most.follow(count, (count > 0) | cut_off.any(axis=1)) > self._most.before
        self._same_for.count(evidence.steps.duration, ~grows)
        if together.any():
            is_own = together.any(axis=1) & np.isin(together.argmax(axis=1), self._rows)
            faulty = (together & verdicts.faulty[:, : together.shape[1]]).any(axis=1)
            is_news = grows & (self._most.before > 0) & (self._same_for.before > _ONE_FAILURE)
            found.present(is_own & faulty & is_news, words, stop, anew=True, channels=channels)
            found.present(is_own & faulty, words, stop, channels=channels)
            found.marginal(is_own)
        found.unknown(self._own(cut_off).any(axis=1), _CUT_OFF)
        found.absent()
        return found

    def _pair(self, evidence: Evidence, stop: Reasons) -> Findings:
        bed, comparison = evidence.compared.bed, evidence.compared.sets[None]
        assert bed

        def words(step: int, _: int) -> Words:
            first = self.unit.thermocouples[np.nanargmax(bed.disputed_for[step])]
            return (
                f"The thermocouples in the bed of {self.unit_name} disagree.",
                sentence(evidence.verdicts.reasons[first.name](step) or ""),
                "One has drifted, or stands in solids that have stopped moving. "
                "The bed's temperature and h are unknown until they agree, "
                "or until you take the wrong one out of the config.",
            )

        found = Findings(
            AlarmKey(self.alarm, self.unit_name, channel="bed temperature"), evidence.steps
        )
        lasted = np.fmax.reduce(bed.disputed_for, axis=1)
        found.skip(evidence.steps.between_samples)
        if evidence.leaks:
            rows = [self.config.rows[x.name] for x in self.unit.thermocouples]
            cooled, may_be_cooled = (np.any(x, axis=1) for x in evidence.by_a_leak(rows))
            found.explained(BY_A_LEAK, (cooled & (lasted >= 0))[:, None])
            found.marginal(may_be_cooled & (lasted >= 0))
        found.present(lasted >= 2 * LASTING, words, stop)
        found.unless(comparison.obstacle.only((~np.isnan(bed.readings)).sum(axis=1) > 1), stop)
        found.marginal(lasted >= 0)
        found.absent()
        return found

    def _own(self, supplied: Mask) -> Mask:
        """This unit's part of a mask of the supplied channels. A derived one has no entry there."""
        own: Mask = supplied.take(self._rows, axis=1, mode="clip") & (
            self._rows < supplied.shape[1]
        )
        return own

    def _named(self, supplied: Mask) -> list[str]:
        return [name for name, x in zip(self.config.quantities, supplied, strict=True) if x]
