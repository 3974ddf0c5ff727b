"""The baseline of one station's h, and the settings that it depends on."""

from typing import ClassVar

from edge.baselines import Baseline, Baselines, Learned, Place
from edge.config.plant.units import Unit
from edge.diagnosis.deposit.format_1 import StoredRatios
from edge.diagnosis.deposit.impairments import Unimpaired
from edge.diagnosis.deposit.load import SOLIDS_FLOW, solids_setting, uses_model
from edge.diagnosis.deposit.tracker import Tracker

# These decide what number h is. All other settings only decide how the load moves it.
_GAUGE = ("station.heater", "station.flux_sensor", "station.coolant")
_BEHIND_A_COOLANT = ("diameter", "wall", "fin_diameter", "fin_pitch", "fin_thickness")
_OF_THE_GAUGE = tuple(f"{x}." for x in (*_GAUGE, *(f"surface.{key}" for key in _BEHIND_A_COOLANT)))


class CleanSurface(Learned):
    topic: ClassVar = "h"
    evolves: ClassVar = True

    tracker: Tracker | None = None
    format_1: StoredRatios | None = None
    """Until a step has come that it can be compared with."""
    dead_zones: Unimpaired | None = None
    measured_for: float = 0.0
    judged_for: float = 0.0

    @property
    def is_complete(self) -> bool:
        return bool(self.tracker or (self.format_1 and self.format_1.is_complete))

    def outlives(self, path: str, before: object, now: object) -> bool:
        """Other sand, another pressure or a further sensor leaves the deposit as it is."""
        return self.tracker is not None and not f"{path}.".startswith(_OF_THE_GAUGE)


def clean_surface(baselines: Baselines, unit: Unit, place: Place) -> Baseline[CleanSurface]:
    assert place.surface and place.station
    surface = unit.surfaces[place.surface]
    station = surface.stations[place.station]
    particles, metered = unit.particles, unit.flow_key not in (None, "velocity")
    depends_on = {
        **{path: getattr(station, path.removeprefix("station.")) for path in _GAUGE},
        "station.angle": station.angle,
        "station.capacitance": station.capacitance,
        "station.ports": station.ports,
        "surface.depends_on": surface.depends_on,
        "particles.diameter": particles and particles.diameter,
        "particles.density": particles and particles.density,
        "fluid": unit.fluid,
        "temperature": unit.temperature,
        "pressure": unit.pressure,
        "velocity": unit.flow,
        "meter": (unit.flow_key, unit.cross_section, unit.normal_temperature) if metered else None,
    }
    if unit.kind in SOLIDS_FLOW:
        depends_on[SOLIDS_FLOW[unit.kind]] = solids_setting(unit)
    if station.coolant:
        depends_on |= {f"surface.{key}": getattr(surface, key, None) for key in _BEHIND_A_COOLANT}
    if particles and uses_model(unit, place):
        hot = particles.at(1000.0).heat_capacity
        tube = getattr(surface, "diameter", None), surface.emissivity
        depends_on |= {"particles": particles, "model": (hot, *tube)}
    return baselines.get(CleanSurface, place, **depends_on)
