"""The `[diagnosis]` table. Each diagnosis adds the keys that it declares."""

from functools import partial
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from edge.config.quantities import Quantity
from edge.config.section import Section, mistake

Share = Annotated[float, Quantity("", low=0.005, high=0.95)]
BY_SURFACE = "A surface may have its own."
"""Marks a threshold that is read for each surface: `Annotated[Share, BY_SURFACE]`."""


class DiagnosisSettings(Section):
    """The thresholds of the diagnoses. How long each must be exceeded is set under `[alarms]`."""

    slump_drop: Annotated[float, Quantity("", low=0.1, high=0.95)] = 0.85
    """`defluidization`: below this share of its fluidized pressure drop, a bed may have slumped."""
    film_drift: Annotated[Share, BY_SURFACE] = 0.03
    """`sensor_fault`: a film heater counts as worn if its resistance changes by this share."""
    tube_departure: Annotated[float, Quantity("K", low=1, high=500), BY_SURFACE] = 10.0
    """`tube_deviation`: the least difference between a tube's temperature and the one that the
    other tubes predict."""
    bed_departure: Annotated[float, Quantity("K", low=1, high=500)] = 15.0
    """`dead_zone` and `sensor_fault`: the least difference between a bed thermocouple and the
    temperature that the others predict."""
    leak_share: Share = 0.015
    """`tube_leak`: the least share of the flow that is lost. Meters that scatter raise it."""


def _given(table: object, info: ValidationInfo, of_a_surface: bool) -> dict[str, Any]:
    """The keys that a nearer table sets. The context has those that the diagnoses declare."""
    kind: type[Section] = (info.context or {}).get("thresholds", DiagnosisSettings)
    given = kind.model_validate(table)
    keys = sorted(given.model_fields_set)
    for key in keys if of_a_surface else ():
        if BY_SURFACE not in kind.model_fields[key].metadata:
            raise mistake(
                key,
                "holds for a whole unit, and not for one surface. Set it in the unit's diagnosis.",
            )
    return {key: getattr(given, key) for key in keys}


OfAUnit = Annotated[dict[str, float], PlainValidator(partial(_given, of_a_surface=False))]
OfASurface = Annotated[dict[str, float], PlainValidator(partial(_given, of_a_surface=True))]
