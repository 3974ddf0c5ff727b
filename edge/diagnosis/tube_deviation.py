"""The alarm `tube_deviation`."""

from collections.abc import Iterator

import numpy as np

from edge.baselines import Place
from edge.config.alarms import alarm_defaults
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import BY_A_LEAK, NOT_RUNNING, SHUT_CIRCUIT, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Says, Words
from edge.diagnosis.wording import where
from edge.measurement.heating_steam import DRAINED, FLOODED
from edge.memory import by_step
from edge.prediction.capabilities import unless
from edge.quality.peers import FEWEST
from edge.records.reasons import Reasons
from edge.samples import Values

# Covered and flooded tubes are no danger. They wait this much longer, for a dead zone or a stop to
# show as the cause.
_WAIT = 900.0
# It is announced again at twice so many kelvin, and not at twice a limit that may be small.
_SEVERE = 30.0
_CHECK_THE_TRAP = "Suspect that it has filled with condensate or air. Check its trap and vent."


class TubeDeviation(Diagnosis):
    """One tube of a bank runs hotter or colder than the others, or a bundle has flooded."""

    alarm = "tube_deviation"
    defaults = alarm_defaults("medium", on_delay=600, off_delay=1800)
    explained_by = (*NOT_RUNNING, "coolant_loss", "circulation_loss")
    reads = ("dead_zone",)

    def prepare(self) -> None:
        banks = {name: surface.bank for name, surface in self.unit.surfaces.items() if surface.bank}
        self._keys = {
            name: [AlarmKey(self.alarm, self.unit_name, name, station) for station in bank]
            for name, bank in banks.items()
        }
        self._rows = {n: [self.config.rows[x.name] for x in y.values()] for n, y in banks.items()}
        self._limits = {name: self.unit.surfaces[name].limits for name in banks}
        scope = self.memory.scope("flooded for")
        self._flooded_for = {
            n: scope.timer(n) for n, x in self.unit.surfaces.items() if _can_flood(x)
        }
        self._floors = {
            n: self.config.thresholds(self.unit_name, n).tube_departure for n in self._flooded_for
        }
        self._parts = {}
        for name, bank in banks.items():
            scope = self.memory.scope(f"tubes of {name}", [x.name for x in bank.values()])
            self._parts[name] = scope.timer("departed for"), scope.latch("may be cooled")

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        for name, surface in unit.surfaces.items():
            if surface.coolant and surface.coolant.condensing:
                yield Need(unless(_can_flood(surface), "a station's wall_temperature"), name)
            else:
                yield Need(unless(surface.bank, "a wall_temperature on three or more tubes"), name)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        for name, surface in self.unit.surfaces.items():
            flooded: Values = np.False_
            if _can_flood(surface):
                yield (found := self._as_a_whole(evidence, causes.explanation(name), name))
                flooded = found.says == Says.PRESENT
            if surface.bank:
                yield self._judge(evidence, causes, name, flooded)

    def _as_a_whole(self, evidence: Evidence, cause: Reasons, name: str) -> Findings:
        measured, floor = evidence.measured, self._floors[name]
        kelvin, share = measured.flooding[name]

        def words(step: int, _: int) -> Words:
            return (
                f"The walls of {name} are {kelvin[step]:.0f} K colder than its steam should "
                "make them.",
                "At least half of its thermocouples in service are nearer to the bed's "
                "temperature than to the steam's.",
                _CHECK_THE_TRAP,
            )

        found = Findings(AlarmKey(self.alarm, self.unit_name, name), evidence.steps)
        found.explained(Reasons((measured.service.shut(name).all(axis=1), SHUT_CIRCUIT), cause))
        found.unknown(~evidence.screening.operation.is_steady, "the bed is not running")
        found.unknown(np.isnan(share), "its steam may be off, or a temperature is unknown")
        lasted = self._flooded_for[name].count(
            evidence.steps.duration, (share > FLOODED) & (kelvin > floor)
        )
        found.present(lasted > _WAIT, words)
        found.marginal((share > DRAINED) & (kelvin > floor / 2))
        found.absent()
        return found

    def _judge(self, evidence: Evidence, causes: Causes, name: str, flooded: Values) -> Findings:
        steps = evidence.steps
        comparison = evidence.compared.sets[name]
        surface = self.unit.surfaces[name]
        (deviation, excess, departed), keys = comparison[:3], self._keys[name]
        timer, latch = self._parts[name]
        departed_for = timer.count(comparison.seconds, excess >= 1, ~departed)
        known, starved = ~np.isnan(excess), comparison.towards_the_bed
        places = [surface.positions[x] for x in surface.bank]
        # Where a dead zone has cooled most of a small bank, it is the rest that seem hot.
        few_agree = (~departed & known).sum(axis=1, keepdims=True) < FEWEST
        may_be_cooled = latch.take((starved < 0) | few_agree, excess >= 1) & departed
        cooled = may_be_cooled & by_step(causes.suspected("dead_zone"), departed)

        def why(step: int, at: int) -> str:
            channel = surface.bank[str(keys[at].station)]
            trouble = steps.trouble([channel])(step)
            if evidence.measured.service.idle[step, self._rows[name][at]]:
                return trouble or "it has only just been opened, or its valve's state is unknown"
            return trouble or "its thermocouple has no recent sample"

        def words(step: int, at: int) -> Words:
            place = Place(self.unit_name, name, keys[at].station)
            return (
                f"{where(place)} runs {abs(deviation[step, at]):.0f} K "
                f"{'hotter' if deviation[step, at] > 0 else 'colder'} than the other tubes.",
                "Its usual offset at this load is already taken out. "
                f"The difference is {excess[step, at]:.1f} times the alarm's threshold.",
                _action(surface, comparison.heats[step], starved[step, at] > 0),
            )

        found, cause = Findings(keys, steps), causes.explanation(name)
        if surface.is_switched:
            shut = evidence.measured.service.shut(name)[:, places]
            found.explained(Reasons((True, SHUT_CIRCUIT)), shut)
        if cooled.any() and (bed := evidence.compared.bed):
            zone = Reasons(cause, (True, "dead_zone"))
            found.explained(zone, cooled & bed.stagnant.any(axis=1, keepdims=True))
        found.unless(comparison.obstacle, cause)
        found.explained(cause)
        by_a_leak, may_leak = evidence.by_a_leak(self._rows[name])
        found.explained(BY_A_LEAK, by_a_leak)
        found.unknown(~known, why)
        found.absent(~departed)
        if departed.any():
            walls = evidence.measured.thermocouples[name][:, places]
            waits = (starved < 0) & (departed_for < _WAIT + steps.stands_for[:, None])
            # Over its limit it is a hot spot, which is the graver news.
            found.marginal(walls > self._limits[name][places], words)
            found.marginal(cooled | may_leak | flooded | waits | (excess < 1), words)
            found.present(True, words, severity=np.maximum(np.abs(deviation) / _SEVERE, 1.0))
        return found


def _can_flood(surface: Surface) -> bool:
    has_walls = any(station.wall_temperature for station in surface.stations.values())
    return bool(surface.coolant and surface.coolant.condensing and has_walls)


def _action(surface: Surface, heats: bool, is_starved: bool) -> str:
    if not is_starved:
        other = "product that is overheating there" if heats else "a loose thermocouple"
        return f"Suspect a deposit or still solids on that tube, or {other}."
    if surface.coolant and surface.coolant.condensing:
        return _CHECK_THE_TRAP
    margin = "" if heats else " Watch its wall's margin."
    return f"Suspect a blocked or starved circuit, or scale inside the tube.{margin}"
