"""Runs one unit's diagnoses."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from edge.baselines import Baselines, Place
from edge.config import Config
from edge.diagnosis.catalogue import in_order
from edge.diagnosis.evidence import BED_AT_REST, PLANNED_STOP, Causes, Evidence, Suspicion
from edge.diagnosis.finding import AlarmKey, Fields
from edge.diagnosis.findings import Findings, Says


class Diagnoses:
    def __init__(self, config: Config, unit: str, baselines: Baselines) -> None:
        self._diagnoses = [diagnosis(config, unit, baselines) for diagnosis in in_order()]

    def examine(
        self, evidence: Evidence, may_explain: Callable[[AlarmKey], bool]
    ) -> tuple[list[Findings], dict[Place, dict[str, Any]]]:
        """All their findings, and their columns of the records.

        An alarm that is not in use explains no other away, or nobody would hear of either.
        """
        measured = evidence.measured
        states = {
            PLANNED_STOP: measured.running == 0,
            BED_AT_REST: measured.fluidization.fluidized == 0,
        }
        known = {name: [Suspicion(None, x, x)] if x.any() else [] for name, x in states.items()}
        findings: list[Findings] = []
        fields: dict[Place, dict[str, Any]] = defaultdict(dict)
        for diagnosis in self._diagnoses:
            named = {name: known[name] for name in (*diagnosis.explained_by, *diagnosis.reads)}
            own = known[diagnosis.alarm] = []
            for found in diagnosis.examine(evidence, Causes(diagnosis.explained_by, named)):
                if isinstance(found, Fields):
                    fields[found.place].update(found.values)
                    continue
                findings.append(found)
                suspects = np.flatnonzero(found.says.max(axis=0) >= Says.MARGINAL).tolist()
                keys = [key for key in suspects if may_explain(found.keys[key])]
                if keys and found.keys[0].alarm == diagnosis.alarm:
                    worst = found.says[:, keys].max(axis=1)
                    own.append(
                        Suspicion(
                            found.keys[0].surface, worst >= Says.MARGINAL, worst == Says.PRESENT
                        )
                    )
        return findings, fields
