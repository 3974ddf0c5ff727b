"""The `[diagnosis]` table. Each diagnosis adds the keys that it declares."""

from typing import Annotated

from edge.config.quantities import Quantity
from edge.config.section import Section

Share = Annotated[float, Quantity("", low=0.005, high=0.95)]


class DiagnosisSettings(Section):
    """The thresholds of the diagnoses. How long each must be exceeded is set under `[alarms]`."""

    slump_drop: Annotated[float, Quantity("", low=0.1, high=0.95)] = 0.85
    """`defluidization`: below this share of its fluidized pressure drop, a bed may have slumped."""
    film_drift: Share = 0.03
    """`sensor_fault`: a film heater counts as worn if its resistance changes by this share."""
    tube_departure: Annotated[float, Quantity("K", low=1, high=500)] = 10.0
    """`tube_deviation`: the least difference between a tube's temperature and the one that the
    other tubes predict."""
    bed_departure: Annotated[float, Quantity("K", low=1, high=500)] = 15.0
    """`dead_zone` and `sensor_fault`: the least difference between a bed thermocouple and the
    temperature that the others predict."""
    leak_share: Share = 0.015
    """`tube_leak`: the least share of the flow that is lost. Meters that scatter raise it."""
