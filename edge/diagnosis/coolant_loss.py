"""The alarm `coolant_loss`."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from edge.baselines import Baselines, Learned, Place
from edge.config import Config
from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import BY_SURFACE, Share
from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Channel, Quantity
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import SHUT_CIRCUIT, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.wording import where
from edge.measurement.heat import Heat
from edge.measurement.inputs import either, only
from edge.memory import Scope
from edge.prediction.capabilities import unless
from edge.quality.operation import SETTLING
from edge.records import ZERO_CELSIUS
from edge.records.reasons import Reasons
from edge.samples import Array, Mask
from edge.text import three_digits

# kg/s for each m² of surface. Even water that flows so slowly leaves at the bed's temperature.
_LEAST_FLUX, _WATER_DENSITY = 0.002, 1000.0
# The usual flow rises within minutes and falls over days, so that a slow failure is not learned.
_RISE, _FALL = 1800.0, 3 * 86400.0
_FAR_MORE = 2.5
# It is stored again when it has moved by this share, or the bed by so many kelvin.
_WORTH_STORING, _BED_WORTH_STORING = 0.1, 30.0
# A wall may pass its limit while the flow is still dying away. Below this share of the usual flow,
# which is less than at any load, the flow is then named as the cause at once.
_TOO_LOW_FOR_A_HOT_WALL = 0.3
# An evaporator raises less steam from a bed that is under so many kelvin hotter than its water.
_FULL_DIFFERENCE = 500.0
# The alarm clears once the flow is this many times the least, or the bed so many kelvin cooler.
_ABOVE_MIN_FLOW, _ABOVE_SHARE, _COOLER = 1.05, 1.5, 10.0


class CoolantLossThresholds(Thresholds):
    coolant_share: Annotated[Share, BY_SURFACE] = 0.1
    """`coolant_loss`: the least share of its usual flow, for a coolant without a `min_flow`."""
    far_hotter: Annotated[float, Quantity("K", low=0, high=2000), BY_SURFACE] = 150.0
    """`coolant_loss`: how much hotter than the coolant's usual outlet a bed must be to endanger a
    surface without a `wall_limit`."""


class UsualCoolant(Learned):
    topic: ClassVar = "coolant"
    shown: ClassVar = False
    evolves: ClassVar = True

    flow: float = 0.0
    outlet: float | None = None


class _LastBed(Learned):
    topic: ClassVar = "bed_temperature"
    shown: ClassVar = False
    evolves: ClassVar = True

    temperature: float = 0.0


class CoolantLoss(Diagnosis):
    """The coolant has stopped while the bed is hot enough to overheat the wall."""

    alarm = "coolant_loss"
    defaults = alarm_defaults("high", on_delay=10, off_delay=60)
    thresholds = CoolantLossThresholds

    def prepare(self) -> None:
        self._circuits = [
            _Circuit(self.config, Place(self.unit_name, surface_name, name), self.baselines)
            for surface_name, surface in self.unit.surfaces.items()
            for name, station in surface.stations.items()
            if station.coolant and _can_be_lost(station.coolant)
        ]
        self._stored_bed = self.baselines.get(_LastBed, Place(self.unit_name))
        self._last_bed = self._stored_bed.memory.scope("bed").hold("temperature")
        self._stored_bed.move_into(temperature=self._last_bed)
        self._since_the_start = Scope().hold("temperature")
        bed = self.unit.temperature
        names = self.config.with_parts(bed.name) if isinstance(bed, Channel) else []
        self._bed_sensors = [self.config.rows[name] for name in names]

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        for name, surface in unit.surfaces.items():
            coolants = [s.coolant for s in surface.stations.values() if s.coolant]
            if coolants and all(coolant.condensing for coolant in coolants):
                continue
            missing = unless(any(map(_can_be_lost, coolants)), "a coolant whose flow is a channel")
            yield Need(missing or unless(unit.temperature, "the unit's temperature"), name)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if self._circuits:
            bed = self._bed_temperature(evidence)
            yield from (circuit.judge(evidence, bed) for circuit in self._circuits)

    def _bed_temperature(self, evidence: Evidence) -> Array:
        """Tons of sand stay hot, so thermocouples that fail in a trip do not end the danger."""
        believed = evidence.measured.conditions.temperature
        if bed := evidence.compared.bed:  # Nothing tells which of two is right.
            pair = (~np.isnan(bed.readings)).sum(axis=1) == 2
            believed = np.where(pair, np.fmax.reduce(bed.readings, axis=1), believed)
        stored = self._last_bed.take(believed)
        self._stored_bed.note(np.fmax(stored[-1], 0) // _BED_WORTH_STORING)
        # After a restart they may only be late, and the bed may have cooled in the meantime.
        faulty = evidence.verdicts.faulty[:, self._bed_sensors].any(axis=1)
        held = self._since_the_start.take(either(believed, only(faulty, stored)))
        as_read = evidence.screening.as_read.mean(self.unit.temperature)
        return np.asarray(either(believed, np.fmax(held, as_read)))


def _can_be_lost(coolant: Coolant) -> bool:
    """A wall that loses its heating steam only cools."""
    return isinstance(coolant.flow, Channel) and not coolant.condensing


def _limit_of(surface: Surface, station: str) -> tuple[float, bool]:
    """The lowest limit of the walls that a station's coolant cools, and whether each has one."""
    limits = surface.limits[[surface.positions[station]]]
    if surface.stations[station].coolant is surface.coolant:
        tubes = [x.coolant is None for x in surface.stations.values()]
        # Tubes without a station have the surface's limit, or are taken to be like the others.
        limits = surface.limits[[*tubes, bool(surface.wall_limit) or not any(tubes)]]
    return np.fmin.reduce(limits), not np.isnan(limits).any()


class _Circuit:
    def __init__(self, config: Config, place: Place, baselines: Baselines) -> None:
        assert place.surface and place.station
        surface = config.units[place.unit].surfaces[place.surface]
        coolant = surface.stations[place.station].coolant
        assert coolant and isinstance(coolant.flow, Channel)
        self._coolant, self._meter = coolant, coolant.flow
        self._limit, self._all_limited = _limit_of(surface, place.station)
        self._surface, self._surface_name, self._station = surface, place.surface, place.station
        self._place = place._replace(station=None) if coolant is surface.coolant else place
        self._key = AlarmKey(CoolantLoss.alarm, *self._place[:3])
        self._settings = CoolantLossThresholds.of(config, *place[:2])
        self._baseline = baselines.get(UsualCoolant, place, flow=coolant.flow)
        scope = self._scope = self._baseline.memory.scope("usual")
        self._recent, self._usual = scope.lag("recent flow"), scope.peak("flow")
        self._outlets = scope.lag("outlet"), scope.hold("last outlet")
        self._baseline.move_into(flow=self._usual, outlet=self._outlets[0])
        self._open_for, self._has_flowed = scope.timer("open for"), scope.latch("flowed", True)
        self._floor = _LEAST_FLUX * (coolant.area or 0)
        self._floor /= 1 if coolant.volume_flow is None else _WATER_DENSITY
        self._as_logged = config.as_logged(self._meter)

    def judge(self, evidence: Evidence, bed: Array) -> Findings:
        steps, coolant = evidence.steps, self._coolant
        heat = evidence.measured.stations[self._surface_name][self._station].heat
        assert heat and heat.stream
        # No verdict on the meter's past may hide that the flow has stopped.
        flow, believed = evidence.screening.as_read.mean(self._meter), steps.mean(self._meter)
        outlet, hot_wall = steps.mean(coolant.outlet_temperature), np.zeros(len(steps), bool)
        hot_wall[
            [at for at, x in evidence.guarded.get(self._surface_name, {}).items() if x.hot]
        ] = True
        if coolant.outlet_temperature is None:  # An evaporator, whose steam leaves as it boils.
            outlet = heat.stream.temperature
        # While a valve's state is unknown, all the circuits are taken to be open.
        share = either(heat.stream.open_share, np.ones(len(steps)))
        as_if_open = only(share > 0, believed / share)
        least, usual_outlet = self._learn(evidence, heat, as_if_open, outlet, bed, hot_wall)
        least = least * share
        flow = only(~(flow > least) | ~np.isnan(believed), flow)
        cool = either(usual_outlet, either(steps.mean(coolant.inlet_temperature), outlet))
        far_hotter = np.nan if self._all_limited else cool + self._settings.far_hotter
        danger = np.fmin(self._limit, far_hotter)
        unknown = Reasons(
            steps.trouble([self._meter]),
            (np.isnan(flow), "the coolant's flow is unknown"),
            (True, "the bed's or coolant's temperature is unknown"),
        )
        found = Findings(self._key, steps)
        ample = flow > least * (_ABOVE_MIN_FLOW if coolant.min_flow else _ABOVE_SHARE)
        if self._surface.is_switched:
            found.absent(share == 0, Reasons((share == 0, SHUT_CIRCUIT)))
            # A surface that stood dry is given time to fill.
            overdue = self._open_for.count(steps.duration, share > 0) >= SETTLING + steps.stands_for
            found.marginal(~self._has_flowed.switch((share > 0) & (ample | overdue), share == 0))
        found.absent(ample | (bed < danger - _COOLER))
        found.unknown(np.isnan(flow + bed + danger), unknown)
        found.marginal((flow > least) | (bed <= danger))
        lasted = np.where(hot_wall, np.inf, steps.stands_for)
        found.present(True, lambda at, _: self._words(flow[at], least[at], bed[at]), lasted=lasted)
        return found

    def _learn(
        self, evidence: Evidence, heat: Heat, flow: Array, outlet: Array, bed: Array, hot_wall: Mask
    ) -> tuple[Array, Array]:
        """The least flow in each step, and the usual outlet temperature."""
        seconds, coolant = evidence.steps.duration, self._coolant
        may_learn, share = (flow > 0) & (evidence.measured.running != 0), 1.0
        if coolant.changes_phase:
            share = either(np.clip((bed - outlet) / _FULL_DIFFERENCE, 0.2, 1.0), 1.0)

        def follow(learns: Mask) -> tuple[Mask, tuple[Array, Mask]]:
            recent = self._recent.follow(only(learns, flow), seconds / _RISE)
            self._usual.follow(only(learns, recent), np.exp(-seconds / _FALL * learns))
            usual = self._usual.before
            least = np.maximum(self._settings.coolant_share * usual, self._floor) * share
            least = np.maximum(
                coolant.min_flow or least, _TOO_LOW_FOR_A_HOT_WALL * usual * hot_wall
            )
            # A meter that reads far too high gives no h, and must not set what is usual.
            credible = (usual == 0) | (flow < _FAR_MORE * usual) | (heat.step_h > 0)
            return may_learn & (flow > least) & credible, (least, learns & (flow > usual / 2))

        least, is_usual = self._scope.settle(follow, may_learn)
        self._baseline.note(np.log(self._usual.value + 1e-9) // _WORTH_STORING)
        # It falls at once, so that a thermometer that has failed high leaves no trace.
        (slow, last), outlet = self._outlets, only(is_usual, outlet)
        return least, np.fmin(slow.follow(outlet, seconds / (2 * _RISE)), last.take(outlet))

    def _words(self, flow: float, least: float, bed: float) -> Words:
        unit, factor = self._as_logged
        basis = "its min_flow" if least == self._coolant.min_flow else "far below its usual flow"
        return (
            f"The coolant of {where(self._place)} has "
            f"{'stopped' if flow < least / 2 else 'fallen too low'}, "
            f"with the bed at {bed - ZERO_CELSIUS:.0f} °C.",
            f"{self._meter.name} reads {three_digits(flow / factor)} {unit}, and the alarm is "
            f"set at {three_digits(least / factor)} {unit}, which is {basis}. "
            + (
                f"The bed can take the wall over its limit of {self._limit - ZERO_CELSIUS:.0f} °C."
                if bed > self._limit
                else "The bed is far hotter than the coolant usually gets."
            ),
            "Restore the flow, or cool or drain the bed, by the plant's emergency procedure. "
            "A dry wall can overheat within a minute.",
        )
