"""What a heater or a heat-flux sensor gives."""

from collections.abc import Callable
from typing import NamedTuple

from edge.conditioning.series import EMPTY
from edge.conditioning.step import Step
from edge.samples import Array


class Reading(NamedTuple):
    """One step of h, sample by sample. It has no samples when h is unknown."""

    time: Array = EMPTY.time
    h: Array = EMPTY.value
    wall_temperature: float | None = None
    """Mean temperature of the face that the bed touches."""
    relative_uncertainty: float = 0.0
    heat: Array = EMPTY.value
    """The power or flux as it was measured, before any temperature entered into it."""
    fault: str | None = None
    """Why the gauge cannot be believed, as a clause: "the heater gives no heat". It alarms."""
    unknown: str | None = None
    """Why h is unknown although the gauge is not at fault. None if samples are just absent."""


Gauge = Callable[[Step], Reading]
