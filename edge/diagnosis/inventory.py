"""The alarm `inventory`. A fluidized bed's pressure drop is its weight."""

from collections.abc import Iterator

import numpy as np

from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import Share
from edge.config.plant.units import Unit
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.findings import Findings, Words
from edge.prediction.capabilities import unless
from edge.samples import Array

# The alarm clears below this share of the change that raises it.
_DEADBAND = 0.7
# With a band, it clears once the drop is inside by this share of the band's width.
_INSIDE = 0.03


class InventoryThresholds(Thresholds):
    inventory_change: Share = 0.1
    """`inventory`: the change in the fluidized pressure drop, up or down."""


class Inventory(Diagnosis):
    """The bed's mass has drifted."""

    alarm = "inventory"
    defaults = alarm_defaults("medium", on_delay=60, off_delay=120)
    thresholds = InventoryThresholds
    explained_by = (*NOT_RUNNING, "circulation_loss")

    def prepare(self) -> None:
        self._is_on = self.unit.knows_weight
        self._allowed = InventoryThresholds.of(self.config, self.unit_name).inventory_change

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        if unit.kind != "moving":
            level = unless(unit.knows_weight, "pressure_drop_band or fluidized_pressure_drop")
            yield Need(unless(unit.measures_drop, "pressure_drop") or level)

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        if not self._is_on:
            return
        weight, cause = evidence.measured.weight, causes.explanation()
        found = Findings(self.key, evidence.steps)
        found.void(weight.replaced, cause)
        found.unless(weight.unknown, cause)
        found.explained(cause)
        if band := self.unit.pressure_drop_band:
            self._against_the_band(found, weight.drop, *band)
        else:
            self._against_the_usual(found, evidence)
        found.absent()
        yield found

    def _against_the_usual(self, found: Findings, evidence: Evidence) -> None:
        drop, expected, *_ = evidence.measured.weight
        change, configured = drop / expected - 1, self.unit.fluidized_pressure_drop

        def words(step: int, _: int) -> Words:
            return (
                f"{self.unit_name} holds {abs(change[step]):.0%} "
                f"{'less' if change[step] < 0 else 'more'} solids than it should.",
                f"It is fluidized with a pressure drop of {drop[step]:.0f} Pa, "
                f"and should have {expected[step]:.0f} Pa.{evidence.gas(step)}",
                "Check the feed, the drain and the cyclone. If the level is as intended, "
                + ("correct fluidized_pressure_drop." if configured else "reset the baseline."),
            )

        severity = np.abs(change) / self._allowed
        found.present(severity >= 1, words, severity=severity)
        found.marginal(severity > _DEADBAND)

    def _against_the_band(self, found: Findings, drop: Array, low: float, high: float) -> None:
        def words(step: int, _: int) -> Words:
            return (
                f"{self.unit_name} holds too {'few' if drop[step] < low else 'many'} solids.",
                f"It is fluidized with a pressure drop of {drop[step]:.0f} Pa, "
                f"outside its band of {low:.0f} to {high:.0f} Pa.",
                "Check the feed, the drain and the cyclone. "
                "If the level is as intended, correct pressure_drop_band.",
            )

        outside = np.maximum(low - drop, drop - high)
        severity = 1 + outside / (self._allowed * np.where(drop < low, low, high))
        found.present(outside > 0, words, severity=severity)
        found.marginal(outside > -_INSIDE * (high - low))
