"""The terms of the load: all that moves a clean surface's h, as far as it is measured."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from edge.baselines import Place
from edge.config.plant.units import Unit
from edge.config.quantities import Channel, Input
from edge.diagnosis.evidence import Evidence
from edge.prediction.requirements import MODELS
from edge.samples import Array

SOLIDS_FLOW = {"riser": "solids_flux", "moving": "solids_velocity"}
# Probes and the packet model leave only this share of what the conditions do to h unexplained.
_LEFT_BY_THE_MODEL = 0.3


@dataclass(frozen=True, slots=True)
class Term:
    """One of them. All the numbers are in natural logarithms."""

    name: str
    read: Callable[[Evidence], Array]
    slope: float
    """What it is first thought to do to 1/h."""
    spread: float
    """How far that may be off."""
    reach: float
    """Over this much of it, its effect is taken for a straight line."""
    needed: bool = True
    """Whether nothing can be judged without it. One that is not needed is held."""
    resolution: float = 0.0
    """A value that h is worked out from is rounded, or its noise would pass for an effect."""


def terms_of(unit: Unit, place: Place) -> list[Term]:
    assert place.surface and place.station
    surface, name = unit.surfaces[place.surface], place.station
    station = surface.stations[name]
    terms = [Term("the bed's temperature", _condition("temperature"), -0.3, 1, 0.05, True, 0.005)]
    if unit.flow_key:
        terms.append(Term("the velocity", _condition("velocity"), -0.2, 0.3, 0.15))
    if solids_setting(unit) is not None:
        terms.append(Term("the solids' flow", _condition(SOLIDS_FLOW[unit.kind]), -0.3, 0.3, 0.2))
    if isinstance(unit.pressure, Channel):
        terms.append(Term("the pressure", _condition("pressure"), -0.2, 0.3, 0.3, needed=False))
    # The steam that is raised or condensed is a result of h. As a term it would explain a deposit.
    if station.coolant and not station.coolant.changes_phase:
        flow = _input(station.coolant.flow)
        # Without the gas flow, the coolant's stands for the whole load.
        effect = (0, 0.15, 0.3, True, 0.08) if unit.flow_key else (-0.1, 0.35, 0.15, True, 0.03)
        terms.append(Term("the coolant's flow", flow, *effect))
    if uses_model(unit, place):
        terms = [
            replace(
                term,
                slope=0,
                spread=term.spread * _LEFT_BY_THE_MODEL / 2,
                reach=term.reach / _LEFT_BY_THE_MODEL,
                needed=False,
            )
            for term in terms
        ]
        terms.append(Term("the model's h", partial(_model, place), -1, 0.05, math.inf))
    elif station.measures_contact:
        terms.append(Term("the contact", partial(_contact, place, "step_fraction"), -0.7, 0.3, 0.3))
        terms.append(
            Term("the contact time", partial(_contact, place, "step_time"), 0.1, 0.2, math.inf)
        )
    return terms + [Term(x.name, _input(x), 0, 0.5, 0.2) for x in surface.depends_on]


def uses_model(unit: Unit, place: Place) -> bool:
    """Whether the packet model can turn the contact that is measured there into h."""
    assert place.surface and place.station
    return (
        unit.surfaces[place.surface].stations[place.station].measures_contact
        and "packet" in unit.models_of(place.surface)
        and not MODELS["packet"].missing(unit, place.surface)
    )


def solids_setting(unit: Unit) -> Input | None:
    """What the flow of solids is known from, if it is."""
    own = getattr(unit, SOLIDS_FLOW.get(unit.kind, ""), None)
    return getattr(unit, "solids_flow", None) if own is None else own


def _condition(name: str) -> Callable[[Evidence], Array]:
    return lambda evidence: getattr(evidence.measured.conditions, name)


def _input(source: Input | None) -> Callable[[Evidence], Array]:
    return lambda evidence: evidence.steps.mean(source)


def _model(place: Place, evidence: Evidence) -> Array:
    assert place.surface and place.station
    return evidence.predicted.stations[place.surface][place.station].step


def _contact(place: Place, part: str, evidence: Evidence) -> Array:
    assert place.surface and place.station
    return evidence.measured.stations[place.surface][place.station].contact(part)
