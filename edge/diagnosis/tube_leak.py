"""The alarm `tube_leak`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edge.baselines import Place
from edge.config.alarms import alarm_defaults
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need
from edge.diagnosis.evidence import BED_AT_REST, PLANNED_STOP, Causes, Evidence
from edge.diagnosis.finding import AlarmKey, Fields
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.leak_site import Leak
from edge.prediction.capabilities import unless
from edge.records.labels import listed
from edge.records.reasons import Reasons
from edge.text import duration, three_digits

# It is announced again at twice this share of the flow, and not at twice a leak that may be small.
_SEVERE = 0.05
_RESET = "If a meter was recalibrated or replaced, run bedwatch baseline reset with --channel {}."


class TubeLeak(Diagnosis):
    """More water goes in than comes out."""

    alarm = "tube_leak"
    defaults = alarm_defaults("high", on_delay=0, off_delay=0)
    explained_by = (PLANNED_STOP, BED_AT_REST)

    def prepare(self) -> None:
        self._placed = self.memory.scope("leak").latch("placed")

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        if meters := unit.water_balance:
            yield Need(unless(meters.inflow != meters.outflow, "two meters in water_balance"))
        elif any(surface.coolant for surface in unit.surfaces.values()):
            yield Need("water_balance")

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings | Fields]:
        if (leak := evidence.leaks.get(self.unit_name)) is None:
            return
        balance, cause = leak.balance, causes.explanation()
        found = Findings(self.key, evidence.steps)
        found.void(balance.replaced, cause)
        found.unless(balance.unknown, cause)
        is_plain = (
            balance.leaks & (balance.rising_for > 0) & (balance.flow > balance.uncertainty / 2)
        )
        severity = np.fmax((balance.flow - balance.uncertainty) / balance.outflow / _SEVERE, 1.0)
        # The first hint to its place is news, if it comes after the alarm.
        placed = self._placed.switch(is_plain & (leak.fall > 0).any(axis=1), ~balance.leaks)
        words = partial(self._words, leak)
        found.present(placed & ~self._placed.before, words, severity=severity, anew=True)
        found.present(is_plain, words, severity=severity)
        found.marginal(balance.leaks)
        found.absent()
        why = Reasons(
            (balance.unknown.holds, lambda step: f"no leak flow: {balance.unknown(step)}")
        )
        values = {"leak_flow": balance.flow, "leak_uncertainty": balance.uncertainty, "reason": why}
        yield from (
            found,
            self._meters(evidence, leak, cause),
            Fields(Place(self.unit_name), values),
        )

    def _words(self, leak: Leak, step: int, _: int) -> Words:
        balance, meters = leak.balance, self.unit.water_balance
        assert meters
        unit, factor = self.config.as_logged(meters.inflow)
        flow, error = balance.flow[step] / factor, balance.uncertainty[step] / factor
        digits = max(1 - int(np.floor(np.log10(error))), 0)
        fall = leak.fall[step]
        rows = sorted(np.flatnonzero(fall > 0).tolist(), key=lambda row: -fall[row])
        names = list(self.config.rows)
        cooled = listed([f"{names[row]} by {fall[row]:.0f} K" for row in rows])
        return (
            f"{self.unit_name} is losing {flow:.{digits}f} ± {error:.{digits}f} {unit} of water, "
            f"{balance.flow[step] / balance.outflow[step]:.1%} of its flow."
            + (f" The leak may be near {names[rows[0]]}." if rows else ""),
            f"{meters.inflow.name} has exceeded {meters.outflow.name} for "
            f"{duration(balance.rising_for[step])}, beyond their usual mismatch of "
            f"{balance.usual[step]:+.1%} at this load."
            + (f" Cooled with it: {cooled}." if rows else ""),
            "Rule out an open drain, vent or soot blower, and check the make-up water. Then follow "
            "the plant's procedure for a tube leak: its jet can cut the tubes beside it. "
            + _RESET.format(meters.inflow.name),
        )

    def _meters(self, evidence: Evidence, leak: Leak, cause: Reasons) -> Findings:
        """Nothing tells which of the two is wrong, so the balance itself has the `sensor_fault`."""
        balance, meters = leak.balance, self.unit.water_balance
        assert meters

        def words(step: int, _: int) -> Words:
            unit, factor = self.config.as_logged(meters.inflow)
            inflow, outflow = balance.inflow[step] / factor, balance.outflow[step] / factor
            has_fallen = bool(inflow > outflow * (1 + max(balance.usual[step], 0)))
            return (
                f"The meters of the water balance of {self.unit_name} disagree.",
                f"{meters.inflow.name} reads {three_digits(inflow)} {unit}, and "
                f"{meters.outflow.name} {three_digits(outflow)} {unit}. "
                + (
                    f"{meters.outflow.name} fell at once, and nothing else shows a burst tube."
                    if has_fallen
                    else f"The first is usually {balance.usual[step]:+.1%} from the second."
                ),
                "Rule out a burst tube. " * has_fallen
                + "Check both meters. No leak can be found until they agree. "
                + _RESET.format(meters.inflow.name),
            )

        key = AlarmKey("sensor_fault", self.unit_name, channel="water balance")
        found = Findings(key, evidence.steps)
        found.void(balance.replaced, cause)
        found.unknown(np.isnan(balance.inflow), balance.unknown, cause)
        found.present(balance.disagree, words, lasted=np.inf)
        found.absent()
        return found
