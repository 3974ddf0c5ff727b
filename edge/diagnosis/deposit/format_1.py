"""A clean surface as format 1 stored it: h over the model of that release, at a few conditions."""

import numpy as np

from edge.baselines import Place
from edge.baselines.ratio import Condition, Ratios, RatioTable
from edge.config.plant.units import Unit
from edge.diagnosis.evidence import Evidence
from edge.measurement.inputs import finite
from edge.prediction.released import clean_h
from edge.records.reasons import Reasons
from edge.samples import Array

_DEPENDS_ON = "surface.depends_on."
# With particles there was a model, which followed the temperature.
_TEMPERATURE_TOLERANCE = {True: 100.0, False: 25.0}


class StoredRatios(Ratios):
    modelled: bool | None = None
    """Whether the ratios are to a model. Where there was none they are h itself."""
    conditions: list[str]
    trend: list[list[tuple[float, float]]]
    """Times and values of Rf, on several scales."""

    @property
    def is_complete(self) -> bool:
        return {len(point) for point in self.points} == {3 + len(self.conditions)}

    def history(self, now: float) -> list[tuple[float, float]]:
        """Rf, with times counted from now."""
        return sorted({(t - now, x) for scale in self.trend for t, x in scale if t < now})

    def clean_h(self, unit: Unit, place: Place, evidence: Evidence) -> tuple[Array, Reasons]:
        """What the clean surface would measure in each step, and why that is unknown."""
        assert place.surface and place.station
        conditions = [Condition("bed temperature", 0, _TEMPERATURE_TOLERANCE[bool(unit.particles)])]
        at = [evidence.measured.conditions.temperature]
        channels = iter(unit.surfaces[place.surface].depends_on)
        for name in self.conditions[1:]:
            if name.startswith(_DEPENDS_ON):
                channel = next(channels, None)
                conditions.append(Condition(channel.name if channel else name))
                at.append(evidence.steps.mean(channel))
            else:
                conditions.append(Condition(name.replace("_", " ")))
                at.append(getattr(evidence.measured.conditions, name, at[0] * np.nan))
        table = RatioTable(self.points, conditions)
        ratios = [table.ratio(list(map(finite, row))) for row in np.column_stack(at).tolist()]
        h = ratio = np.array([np.nan if isinstance(x, str) else x for x in ratios])
        if not np.isnan(ratio).all():
            h = clean_h(
                unit, place.surface, place.station, evidence.measured, ratio, bool(self.modelled)
            )
        no_ratio = np.isnan(ratio), lambda step: str(ratios[step])
        return h, Reasons(no_ratio, (~(h > 0), "the model has no value"))
