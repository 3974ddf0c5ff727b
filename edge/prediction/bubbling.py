"""The design models of tubes and coils in a bubbling bed."""

import math
from collections.abc import Callable
from typing import Any

from edge.prediction.model import Case, Estimate, Model
from edge.records.reasons import Reasons
from models import ValidRange, bubbling, coil, correlations, hydrodynamics, molerus


def packet_tube(case: Case) -> bubbling.Tube:
    """The packet model's terms."""
    return bubbling.Tube.in_bed(case.fluid, case.particles, case.umf, case.surface.diameter)


def design_contact(case: Case) -> Any:
    """The contact fraction that the gas velocity implies."""
    return bubbling.contact_fraction(case.velocity, case.umf, array=_in_array(case))


def emulsion_time(case: Case) -> float:
    """The mean contact, where none is measured."""
    return case.surface.emulsion_time or bubbling.USUAL_EMULSION_TIME


def _in_array(case: Case) -> bool:
    return bool(case.surface.arrangement == "array")


def _pitch_ratio(case: Case) -> float | None:
    pitch = getattr(case.surface, "horizontal_pitch", None)
    return pitch and pitch / case.surface.diameter


def _parts(paths: bubbling.Paths) -> dict[str, Any]:
    return {"h_particle_model": paths.particle, "h_fluid_model": paths.gas}


def _packet(case: Case) -> Estimate:
    tube = packet_tube(case)
    design = tube.design if case.as_published else tube.from_onset
    paths = design(case.velocity, emulsion_time(case), array=_in_array(case))
    details = {
        **_parts(paths),
        "h_bubble_model": paths.bubble,
        "h_min_model": tube.h_min,
        "h_max_model": tube.h_max,
        "contact_fraction_model": design_contact(case),
    }
    return Estimate(paths.h, case.outside(bubbling.RANGE, pitch_ratio=_pitch_ratio(case)), details)


def _molerus_wirth(case: Case) -> Estimate:
    paths = molerus.molerus_wirth(case.fluid, case.particles, case.velocity, case.umf)
    return Estimate(paths.h, _outside_molerus(case, molerus.RANGE), _parts(paths))


def _thanheiser(case: Case) -> Estimate:
    tube = case.surface.diameter, case.surface.horizontal_pitch or math.inf
    paths = molerus.thanheiser(case.fluid, case.particles, case.velocity, case.umf, *tube)
    single = _in_array(case) and case.surface.horizontal_pitch is None
    outside = Reasons(
        _outside_molerus(case, molerus.THANHEISER_RANGE),
        (single, "the array is taken for a single tube: give horizontal_pitch"),
    )
    return Estimate(paths.h, outside, _parts(paths))


def _outside_molerus(case: Case, valid: ValidRange) -> Reasons:
    return case.outside(valid, archimedes=hydrodynamics.archimedes(case.fluid, case.particles))


def _spiral(case: Case) -> Estimate:
    ridges, spacing = case.surface.ridges, case.surface.ridge_spacing
    flux, leva = case.fluid.density * case.velocity, coil.leva_flux(case.fluid, case.particles)
    outside = Reasons(
        case.outside(coil.RANGE, gas_flux=flux, ridges=ridges, ridge_spacing=spacing),
        (flux < leva, "the gas flux is below Leva's minimum, to which the model was fitted"),
    )
    return Estimate(
        coil.spiral(case.fluid, case.particles, case.velocity, ridges, spacing), outside
    )


def _correlation(
    formula: Callable[..., Any],
    arguments: Callable[[Case], tuple[Any, ...]],
    *needs: str,
    caveat: Callable[[Case], str | None] = lambda case: None,
) -> Model:
    def estimate(case: Case) -> Estimate:
        outside = case.outside(
            correlations.RANGES[formula.__name__], pitch_ratio=_pitch_ratio(case)
        )
        h = formula(case.fluid, case.particles, *arguments(case))
        return Estimate(h, Reasons((True, caveat(case)), outside))

    return Model(estimate, needs)


def _flow(case: Case) -> tuple[float, ...]:
    return case.velocity, case.surface.diameter


def _flow_and_voidage(case: Case) -> tuple[float, ...]:
    return *_flow(case), case.voidage


def _guessed_time(case: Case) -> str | None:
    """A single particle of 0.1 mm is spent in a tenth of a second, so the guess decides h."""
    guessed = case.surface.emulsion_time is None
    return "the contact time is a guess: give emulsion_time" if guessed else None


_CAPACITY = "particles.heat_capacity"
_VOIDAGE = "particles.voidage|voidage|tap_heights"

MODELS = {
    "packet": Model(_packet, (_CAPACITY, "particles.conductivity", "particles.voidage")),
    "molerus-wirth": Model(_molerus_wirth, (_CAPACITY, "particles.voidage")),
    "thanheiser": Model(_thanheiser, (_CAPACITY, "particles.voidage")),
    "spiral-coil": Model(_spiral),
    "vreedenberg": _correlation(correlations.vreedenberg, _flow),
    "andeen-glicksman": _correlation(correlations.andeen_glicksman, _flow_and_voidage, _VOIDAGE),
    "grewal-saxena": _correlation(
        correlations.grewal_saxena, _flow_and_voidage, _CAPACITY, _VOIDAGE
    ),
    "zabrodsky": _correlation(correlations.zabrodsky, lambda case: ()),
    "gelperin": _correlation(
        correlations.gelperin,
        lambda c: (c.surface.diameter, c.surface.horizontal_pitch, c.surface.vertical_pitch),
        "surface.horizontal_pitch",
        "surface.vertical_pitch",
    ),
    "baskakov": _correlation(
        correlations.baskakov, lambda case: (), caveat=lambda _: "this is the gas's part of h alone"
    ),
    "glicksman-decker": _correlation(
        correlations.glicksman_decker,
        lambda c: (c.velocity, hydrodynamics.bubble_fraction(c.voidage, c.particles.voidage)),
        "particles.voidage",
        _VOIDAGE,
    ),
    "ziegler": _correlation(
        correlations.ziegler, lambda case: (emulsion_time(case),), _CAPACITY, caveat=_guessed_time
    ),
    "genetti-knudsen": _correlation(
        correlations.genetti_knudsen,
        lambda case: (emulsion_time(case), case.voidage),
        _CAPACITY,
        _VOIDAGE,
        caveat=_guessed_time,
    ),
}
