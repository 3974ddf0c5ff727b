"""The radiation that a hot bed adds to a design model."""

import numpy as np

from edge.measurement.inputs import either
from edge.prediction.model import Case
from edge.records.reasons import Reasons
from edge.samples import Values
from models.radiation import coefficient

# K. The models were fitted to totals that hold what little radiation a cool bed gives, and it
# matters from 600 °C. It is faded in, because a step in the model would pass for fouling.
_FADES_IN_FROM, _IN_FULL_FROM = 673.15, 873.15


def radiation(case: Case) -> tuple[Values, Reasons]:
    """Its coefficient, and a caveat if the wall's temperature had to be assumed."""
    bed, wall = case.conditions.temperature, either(case.wall_temperature, case.coolant_temperature)
    share = (np.fmax(bed, wall) + 0 * bed - _FADES_IN_FROM) / (_IN_FULL_FROM - _FADES_IN_FROM)
    if case.unit.kind == "liquid" or case.unit.particles is None or not np.any(share > 0):
        return 0.0, Reasons()
    emissivities = case.unit.particles.emissivity, case.surface.emissivity
    radiant = np.minimum(share, 1.0) * coefficient(bed, either(wall, bed), *emissivities)
    caveat = "radiation assumes a wall as hot as the bed: give surface_temperature"
    return np.fmax(radiant, 0.0), Reasons(((share > 0) & np.isnan(wall), caveat))
