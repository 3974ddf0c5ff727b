"""A unit's models at one set of conditions, or at one in each of many steps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from edge.config.plant.materials import FluidProperties
from edge.config.plant.units import Unit
from edge.measurement.bed import BedState
from edge.measurement.conditions import Conditions
from edge.measurement.fluid import why_no_fluid
from edge.measurement.inputs import either, finite, number, only
from edge.prediction import bubbling
from edge.prediction.choice import choose_model
from edge.prediction.model import Case
from edge.prediction.radiation import radiation
from edge.prediction.regime import Flow, flow_of
from edge.prediction.requirements import MODELS, missing_flow, missing_keys
from edge.records.reasons import Reasons, at
from edge.samples import Values
from models import Particles, hydrodynamics

_NO_TAPS = BedState()
# The regimes in which a kind's models still answer, although they were not made for them.
_FOREIGN_REGIMES = {
    "bubbling": ("turbulent", "entrained"),
    "riser": ("bubbling", "turbulent"),
    "liquid": ("packed", "washed out"),
}


@dataclass(frozen=True)
class SurfacePrediction:
    """What a design model says of one surface, at one set of conditions."""

    model: str | None
    h: float | None = None
    in_range: bool | None = None
    """None when the model's inputs are unknown."""
    range_reason: str | None = None
    reason: str | None = None
    """Why h is None."""
    details: dict[str, float | None] = field(default_factory=dict)

    @property
    def fields(self) -> dict[str, Any]:
        """For the surface's record."""
        verdict = {"in_range": self.in_range, "range_reason": self.range_reason}
        return {"model": self.model, "h_model": self.h, **verdict, **self.details}


class Design(NamedTuple):
    """The same by step. What is unknown is NaN."""

    model: str | None
    reason: Reasons
    h: Values = np.float64(np.nan)
    in_range: Values = np.float64(np.nan)
    range_reason: Reasons = Reasons()
    details: Mapping[str, Values] = MappingProxyType({})

    @property
    def columns(self) -> dict[str, Any]:
        verdict = {"in_range": self.in_range, "range_reason": self.range_reason}
        return {"model": self.model, "h_model": self.h, **verdict, **self.details}


class OperatingPoint:
    """No numbers make it raise. `fields`, `reason` and `surface` are for one set of conditions."""

    def __init__(self, unit: Unit, conditions: Conditions, measured: BedState = _NO_TAPS) -> None:
        self.unit, self.conditions, self.measured = unit, conditions, measured

    @property
    @np.errstate(all="ignore")
    def columns(self) -> dict[str, Values]:
        """For the unit's record."""
        unit, conditions, flow = self.unit, self.conditions, self._flow
        group: Values = ""
        if unit.particles and unit.kind in ("bubbling", "riser"):
            group = hydrodynamics.geldart_group(conditions.fluid, unit.particles.properties)
        return {
            "temperature": conditions.temperature,
            "pressure": conditions.pressure,
            "velocity": conditions.velocity,
            "umf": conditions.umf,
            "velocity_ratio": conditions.velocity_ratio,
            "terminal_velocity": flow.terminal_velocity,
            "regime": flow.regime,
            "geldart_group": np.where(self._no_fluid, "", group),
            "solids_flux": conditions.solids_flux,
            "solids_velocity": flow.solids_velocity,
            "voidage_model": flow.voidage,
        }

    @property
    def fields(self) -> dict[str, Any]:
        """As plain values. What is unknown or has no meaning is None."""
        plain = {name: np.asarray(column).item() for name, column in self.columns.items()}
        return {name: x or None if isinstance(x, str) else finite(x) for name, x in plain.items()}

    @property
    def no_regime(self) -> Reasons:
        unit, keys = self.unit, missing_flow(self.unit)
        if not unit.particles and unit.kind != "moving":
            keys.append("particles")
        why = f"the regime needs {', '.join(keys)}" if keys else self._unknown_input
        return Reasons((self._flow.regime == "", why))

    @property
    def reason(self) -> str | None:
        """Why the regime is unknown."""
        return self.no_regime(0)

    def surface(
        self,
        name: str,
        wall_temperature: float | None = None,
        model: str | None = None,
        *,
        from_onset: bool = False,
    ) -> SurfacePrediction:
        found = self.design(name, wall_temperature, model, from_onset=from_onset)
        h, in_range = finite(found.h), None if np.isnan(found.in_range) else bool(found.in_range)
        details = {key: finite(value) for key, value in found.details.items() if h}
        return SurfacePrediction(
            found.model, h, in_range, found.range_reason(0), found.reason(0), details
        )

    @np.errstate(all="ignore")
    def design(
        self,
        name: str,
        wall_temperature: Values = None,
        model: str | None = None,
        *,
        from_onset: bool = False,
    ) -> Design:
        """By the surface's own design model, or by another that applies to it.

        The packet model rises from h_mf at Umf. A surface that names it gets the published
        equations instead, unless `from_onset` is set.
        """
        unit, model = self.unit, model or self._model_of(name)
        if model is None:
            return Design(None, Reasons((True, choose_model(unit, name).reason)))
        if keys := missing_keys(unit, name, model):
            return Design(model, Reasons((True, f"the model needs {', '.join(keys)}")))
        as_published = unit.surfaces[name].model == model and not from_onset
        case = self._case(name, wall_temperature, as_published)
        at_rest = "the solids are at rest" if unit.kind == "moving" else "the bed is not fluidized"
        rests, unknown = self._rests, self._lacks_an_input(model, case) & ~self._rests
        estimate, (radiant, caveat) = MODELS[model].estimate(case), radiation(case)
        outside = Reasons(self._outside(), estimate.outside, caveat)
        h = estimate.h + radiant
        has_h = ~rests & ~unknown & (h > 0) & (h < np.inf)
        range_reason = Reasons(
            (rests, at_rest),
            (~unknown & outside.holds, outside.joined),
            (~unknown & ~has_h, "the model has no answer at these conditions"),
        )
        details = {**estimate.details, "h_radiation_model": radiant}
        details |= {
            key: details[key] + radiant for key in ("h_min_model", "h_max_model") if key in details
        }
        known = only(has_h, 1.0)
        return Design(
            model,
            Reasons((unknown, self._unknown_input), range_reason.only(~has_h)),
            h * known,
            only(~unknown, ~range_reason.holds),
            range_reason,
            {key: value * known for key, value in details.items()},
        )

    @np.errstate(all="ignore")
    def local(
        self,
        name: str,
        angle: float | None,
        contact_fraction: Values,
        emulsion_time: Values,
        wall_temperature: Values,
    ) -> Values:
        """h at one place, for the contact measured there or, with None, the design contact.

        The emulsion resistance is always kept, so that h has no step at 1.2·Umf. Where the
        packet model does not apply, this is the surface's design h.
        """
        unit, model = self.unit, self._model_of(name)
        wanted = model == "packet" or contact_fraction is not None
        if wanted and "packet" in unit.models_of(name) and not MODELS["packet"].missing(unit, name):
            case = self._case(name, wall_temperature, True)
            paths = bubbling.packet_tube(case).local(
                bubbling.design_contact(case) if contact_fraction is None else contact_fraction,
                bubbling.emulsion_time(case) if emulsion_time is None else emulsion_time,
                angle,
            )
            return only(np.isfinite(paths.h), paths.h + radiation(case)[0])
        if model is None or missing_keys(unit, name, model):
            return self.conditions.temperature * np.nan
        case = self._case(name, wall_temperature, unit.surfaces[name].model == model)
        h = MODELS[model].estimate(case).h + radiation(case)[0]
        unknown, fields = self._rests | self._lacks_an_input(model, case), self.measured.fields
        # Falling back from a measured voidage to an estimate would look like a change of h.
        if (
            MODELS[model].reads_voidage
            and fields
            and unit.tap_heights
            and not getattr(unit, "voidage", None)
        ):
            unknown = unknown | np.isnan(number(fields.get("voidage")))
        return only(~unknown & (h > 0) & (h < np.inf), h)

    @cached_property
    @np.errstate(all="ignore")
    def _flow(self) -> Flow:
        return flow_of(self.unit, self.conditions, self.measured)

    @cached_property
    def _no_fluid(self) -> Values:
        return np.isnan(self.conditions.fluid.density)

    @cached_property
    def _rests(self) -> Values:
        percolating = (self.unit.kind == "liquid") & (self.conditions.velocity > 0)
        return (self.conditions.fluidizes == 0) & ~percolating

    def _model_of(self, name: str) -> str | None:
        return choose_model(self.unit, name).model

    @cached_property
    def _particles(self) -> Particles:
        assert self.unit.particles
        return self.unit.particles.at(self.conditions.temperature)

    def _case(self, name: str, wall_temperature: Values, as_published: bool) -> Case:
        unit, conditions, duty = self.unit, self.conditions, self.conditions.duties[name]
        return Case(
            unit,
            unit.surfaces[name],
            conditions,
            conditions.fluid,
            self._particles,
            self.measured,
            lambda: self._flow,
            either(number(wall_temperature), duty.surface_temperature),
            duty.coolant.temperature if duty.coolant else np.nan,
            as_published,
        )

    def _lacks_an_input(self, model: str, case: Case) -> Values:
        """Such as the voidage or the flux that tells a model how dense the bed is."""
        flux = self.conditions.solids_flux if self.unit.kind == "riser" else 0.0
        solids = case.voidage if MODELS[model].reads_voidage else flux
        return self._no_fluid | np.isnan(self.conditions.fluidizes + solids)

    def _unknown_input(self, step: int) -> str:
        unit, conditions, regime = self.unit, self.conditions, str(at(self._flow.regime, step))
        if unit.kind == "moving" and np.isnan(at(conditions.solids_velocity, step)):
            return "the solids' velocity is unknown"
        if at(self._no_fluid, step):
            return why_no_fluid(
                unit.fluid, at(conditions.temperature, step), at(conditions.pressure, step)
            )
        if np.isnan(at(conditions.velocity, step)):
            return "the velocity is unknown"
        if not regime:
            return "the particles do not settle in this fluid and column"
        if unit.kind == "riser" and np.isnan(at(conditions.solids_flux, step)):
            return "the solids' flux is unknown"
        if regime in _FOREIGN_REGIMES.get(unit.kind, ()):
            return f"the regime is {regime}, in which the voidage is unknown"
        return "the bed's voidage is unknown"

    def _outside(self) -> Reasons:
        """What puts every model of this unit out of its range."""
        unit, temperature = self.unit, self.conditions.temperature
        foreign = _FOREIGN_REGIMES.get(unit.kind, ())
        cases = [(self._flow.regime == regime, f"the regime is {regime}") for regime in foreign]
        if isinstance(unit.fluid, FluidProperties) and (listed := unit.fluid.temperature)[1:]:
            beyond = (temperature < listed[0] - 1) | (temperature > listed[-1] + 1)
            cases.append((beyond, "the temperature is beyond the fluid's table"))
        return Reasons(*cases)
