"""What a design model is given, and what it gives."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.measurement.bed import BedState
from edge.measurement.conditions import Conditions
from edge.measurement.inputs import either, finite, number
from edge.prediction.regime import Flow
from edge.records.reasons import Reasons, at
from edge.samples import Values
from models import Fluid, Particles, ValidRange


class Case(NamedTuple):
    """One surface at one operating point, or at one in each step. What is unknown is NaN."""

    unit: Unit
    surface: Any
    """Of a shape that the catalogue lists for the model."""
    conditions: Conditions
    fluid: Fluid
    particles: Particles
    measured: BedState
    flow: Callable[[], Flow]
    """Called only by the models that need it, since it takes longer than most of them."""
    wall_temperature: Values
    coolant_temperature: Values
    as_published: bool = True
    """If not, the packet model rises from h_mf at Umf, where its own equations peak."""

    @property
    def velocity(self) -> Values:
        return self.conditions.velocity

    @property
    def umf(self) -> Values:
        return self.conditions.umf

    @property
    def voidage(self) -> Values:
        """As configured, else as measured, else as the flow implies."""
        measured = number(self.measured.fields.get("voidage"))
        return getattr(self.unit, "voidage", None) or either(measured, self.flow().voidage)

    def outside(self, valid: ValidRange, **more: Values) -> Reasons:
        """What lies beyond a model's range, of the common quantities and of these."""
        conditions = self.conditions
        return beyond(
            valid,
            particle_diameter=self.particles.diameter,
            particle_density=self.particles.density,
            tube_diameter=getattr(self.surface, "diameter", None),
            column_diameter=self.unit.diameter,
            temperature=conditions.temperature,
            pressure=conditions.pressure,
            solids_flux=conditions.solids_flux,
            solids_velocity=conditions.solids_velocity,
            **more,
        )


def beyond(valid: ValidRange, **values: Values) -> Reasons:
    def clauses(step: int) -> str:
        return "; ".join(valid.outside(**{k: finite(at(x, step)) for k, x in values.items()}))

    return Reasons((valid.exceeded(**values), clauses))


@dataclass(frozen=True)
class Estimate:
    """A model's answer, without radiation. h is NaN where the model has no meaning."""

    h: Any
    outside: Reasons
    details: dict[str, Any] = field(default_factory=dict)
    """Further fields of the surface's record."""


@dataclass(frozen=True)
class Model:
    """A design model, and the config keys that it cannot do without."""

    estimate: Callable[[Case], Estimate]
    needs: tuple[str, ...] = ()
    """`particles.x`, `surface.x` or the unit's `x`; `a|b` for either."""

    @property
    def reads_voidage(self) -> bool:
        """Whether it takes the bed's mean voidage, which the taps measure if there are any."""
        return any("tap_heights" in need.split("|") for need in self.needs)

    def missing(self, unit: Unit, name: str) -> list[str]:
        """Those of the keys that a surface's config lacks, as paths from the unit."""
        surface = unit.surfaces[name]
        return [
            need.partition("|")[0].replace("surface.", f"surfaces.{name}.")
            for need in self.needs
            if not any(_given(key, unit, surface) for key in need.split("|"))
        ]


def _given(key: str, unit: Unit, surface: Surface) -> bool:
    table, _, name = key.rpartition(".")
    owner = {"": unit, "particles": unit.particles, "surface": surface}[table]
    return getattr(owner, name, None) is not None
