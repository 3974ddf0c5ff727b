"""A coolant's state, the heat that it takes up, and the resistances between it and the bed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import FinnedTube, RoundSurface, Surface, Tube
from edge.measurement.fluid import boiling_point, enthalpy, fluid_at
from edge.measurement.inputs import ValueOf, either, number, only
from edge.records import ZERO_CELSIUS
from edge.records.reasons import Reasons, at
from edge.samples import Values
from models import Fluid, calorimetry, condensation, convection, hydrodynamics, moving

# K: water that reads this near its boiling point may be boiling. It allows for 1 % in pressure.
_NEAR_BOILING = 1.0
# Water that leaves this far above 100 °C is under pressure, if the config does not give one.
_UNDER_PRESSURE = 10.0


@dataclass(frozen=True)
class Stream:
    """A coolant's state. What is not known is NaN, and what is costly is found on demand."""

    coolant: Coolant
    surface: Surface
    value: ValueOf
    inlet: Values
    outlet: Values
    pressure: Values

    @cached_property
    def temperature(self) -> Values:
        """The mean of inlet and outlet, or the boiling point if it boils or condenses."""
        if self.coolant.changes_phase:
            return self._boiling_point
        mean = either((self.inlet + self.outlet) / 2, self.inlet)
        return either(number(self.value(self.coolant.temperature)), mean)

    @cached_property
    def fluid(self) -> Fluid:
        """At that temperature."""
        return fluid_at(self.coolant.fluid, self.temperature, self.pressure)

    @cached_property
    def mass_flow(self) -> Values:
        flow = number(self.value(self.coolant.flow))
        if self.coolant.volume_flow is None:
            return flow
        return flow * fluid_at(self.coolant.fluid, self.inlet, self.pressure).density

    @cached_property
    def open_share(self) -> Values:
        """Of its circuits."""
        return number(self.surface.open_share(self.coolant, self.value))

    @property
    def area(self) -> Values:
        """The outer area that is in service."""
        return number(self.coolant.area) * self.open_share

    @cached_property
    def duty(self) -> Values:
        """The heat that it takes up, in W. It is negative where it heats the bed."""
        inlet, outlet, pressure = self.inlet, self.outlet, self.pressure
        flow = only(~self.change_of_phase.holds, self.mass_flow)
        if not self._is_water:
            return flow * self.fluid.heat_capacity * (outlet - inlet)
        entering = leaving = self.coolant.fluid
        if self.coolant.condensing:
            entering, leaving, boiling = "steam", "water", self._boiling_point
            inlet = np.maximum(inlet, boiling) if self.coolant.inlet_temperature else boiling
            outlet = np.minimum(outlet, boiling) if self.coolant.outlet_temperature else boiling
        elif self.coolant.changes_phase:
            entering, leaving, outlet = "water", "steam", self._boiling_point
            inlet = np.minimum(inlet, outlet)
        return flow * (enthalpy(leaving, outlet, pressure) - enthalpy(entering, inlet, pressure))

    @cached_property
    def change_of_phase(self) -> Reasons:
        """Why the duty is unknown, if a share that nobody meters has boiled or condensed."""
        if self.coolant.changes_phase:
            return Reasons()
        inlet, outlet, boiling = self.inlet, self.outlet + 0 * self.inlet, self._boiling_point
        near = max(_NEAR_BOILING, 3 * self.coolant.temperature_uncertainty)

        def says(text: str) -> Callable[[int], str]:
            return lambda step: text.format(
                f"its boiling point of {at(boiling, step) - ZERO_CELSIUS:.0f} °C"
            )

        boils = "the water reaches {}, so an unknown share of it boils"
        if self.coolant.fluid == "steam":
            if np.any(wet := (inlet < boiling) & ~np.isnan(outlet)):
                wet &= np.isnan(enthalpy("steam", inlet, self.pressure))
            condenses = (
                "the steam leaves at {} or below, so an unknown share of it is water. "
                "If all of it condenses, give steam_flow and condensing = true"
            )
            return Reasons((outlet < boiling + near, says(condenses)), (wet, says(boils)))
        reaches = (outlet >= boiling - near) & (inlet <= boiling + near)
        if "pressure" in self.coolant.model_fields_set:
            return Reasons((reaches, says(f"{boils}. An evaporator needs steam_flow")))
        advice = f"{boils}. If it is under pressure, give the coolant's pressure"
        return Reasons((reaches & (outlet < boiling + _UNDER_PRESSURE), says(advice)))

    @cached_property
    def film_resistance(self) -> Values:
        """Of the film inside the tube, per outer area."""
        coolant, surface = self.coolant, self.surface
        if not coolant.changes_phase or coolant.inside_coefficient is not None:
            # Each open circuit carries as much as it would if all were open and had this flow.
            flow = self.mass_flow / only(self.open_share > 0, self.open_share)
            return film_resistance(coolant, surface, lambda: self.fluid, flow)
        if not knows_film(coolant, surface):
            return np.float64(np.nan)
        share = _inner_share(surface)
        with np.errstate(all="ignore"):
            flux = self.duty / self.area / share
            if coolant.condensing:
                inside = self._condensing_coefficient(-flux)
            else:
                inside = calorimetry.boiling_coefficient(flux, self.pressure)
        return 1 / (only(inside > 0, inside) * share)

    def _condensing_coefficient(self, flux: Values) -> Values:
        """Gravity or the steam's speed thins the film, whichever does so more."""
        surface = self.surface
        assert isinstance(surface, RoundSurface)
        bore, state = surface.diameter * bore_share(surface), (self._boiling_point, self.pressure)
        water, steam = fluid_at("water", *state), fluid_at("steam", *state)
        latent_heat = enthalpy("steam", *state) - enthalpy("water", *state)
        each = self.mass_flow / (self.coolant.circuits * self.open_share)
        return np.maximum(
            condensation.chato(water, steam.density, latent_heat, flux, bore),
            condensation.shah(water, each / (math.pi / 4 * bore**2), bore, self.pressure),
        )

    @np.errstate(all="ignore")
    def mean_difference(self, bed: Values) -> Values:
        """How much hotter the bed is: the logarithmic mean, or that above the boiling point."""
        if self.coolant.changes_phase:
            return bed - self.temperature
        first, last = bed - self.inlet, bed - self.outlet
        return only(first * last > 0, (first - last) / np.log(first / last))

    @np.errstate(all="ignore")
    def overall_coefficient(self, bed: Values) -> Values:
        """U, from the coolant to a bed at this temperature. NaN unless it is positive."""
        overall = self.duty / (self.area * self.mean_difference(bed))
        return only((overall > 0) & (overall < np.inf), overall)

    @np.errstate(all="ignore")
    def transfer_units(self, bed: Values) -> Values:
        """NTU = UA/C, from the temperatures. It is 0 where the heat does not change them."""
        if self.coolant.changes_phase:
            return np.float64(0.0)
        return np.log((bed - self.inlet) / (bed - self.outlet))

    @property
    def _is_water(self) -> bool:
        return isinstance(fluid := self.coolant.fluid, str) and fluid in ("water", "steam")

    @cached_property
    def _boiling_point(self) -> Values:
        return boiling_point(self.pressure) if self._is_water else self.pressure * np.nan


def read_stream(coolant: Coolant, surface: Surface, value: ValueOf) -> Stream:
    """The state of a coolant in a surface."""
    state = coolant.inlet_temperature, coolant.outlet_temperature, coolant.pressure
    return Stream(coolant, surface, value, *(number(value(source)) for source in state))


def bore_share(surface: Surface) -> float:
    """Inner over outer diameter; 1 for a flat wall, or one of unknown thickness."""
    if isinstance(surface, RoundSurface) and surface.wall:
        return 1 - 2 * surface.wall.thickness / surface.diameter
    return 1.0


def wall_resistance(surface: Surface) -> float:
    """Of the metal, per outer area. Without a `wall` it is neglected."""
    if (wall := surface.wall) is None:
        return 0.0
    if isinstance(surface, RoundSurface):
        plain = calorimetry.wall_resistance(surface.diameter, wall.thickness, wall.conductivity)
        return float(plain) * (_extension(surface) or 1.0)
    return wall.thickness / wall.conductivity


def knows_film(coolant: Coolant, surface: Surface) -> bool:
    """Whether the config says enough to give the resistance of the inside film."""
    if coolant.condensing and coolant.inside_coefficient is None:
        return isinstance(surface, RoundSurface) and _extension(surface) is not None
    if coolant.inside_coefficient is not None or coolant.changes_phase:
        return _extension(surface) is not None
    # A ridged bore has no correlation.
    smooth = isinstance(surface, Tube | FinnedTube) and surface.wall and _extension(surface)
    return coolant.wilson_constant is not None or bool(coolant.metered and smooth)


def key_for_film(coolant: Coolant) -> str:
    """The key that gives the inside film where it cannot be computed."""
    return "inside_coefficient" if coolant.changes_phase else "wilson_constant"


def _extension(surface: Surface) -> float | None:
    """Outer area over that without fins. None if the fins are not described."""
    if not isinstance(surface, FinnedTube):
        return 1.0
    fins, pitch, thickness = surface.fin_diameter, surface.fin_pitch, surface.fin_thickness
    if not (fins and pitch and thickness):
        return None
    return (1 - thickness / pitch) / float(
        moving.bare_share(surface.diameter, fins, pitch, thickness)
    )


def _inner_share(surface: Surface) -> float:
    """Inner over outer area."""
    return bore_share(surface) / (_extension(surface) or 1.0)


@np.errstate(all="ignore")
def film_resistance(
    coolant: Coolant, surface: Surface, state: Callable[[], Fluid], flow: Values
) -> Values:
    """Per outer area, of a fluid that does not boil. Its `state` is costly, so it is lazy."""
    if not knows_film(coolant, surface):
        return np.float64(np.nan)
    share, flow = _inner_share(surface), only(flow > 0, flow)
    if coolant.inside_coefficient is not None:
        return np.float64(1 / (coolant.inside_coefficient * share))
    if coolant.wilson_constant is not None:
        return calorimetry.wilson_resistance(coolant.wilson_constant, flow)
    assert isinstance(surface, RoundSurface)
    bore, fluid = surface.diameter * bore_share(surface), state()
    velocity = flow / coolant.circuits / (fluid.density * math.pi / 4 * bore**2)
    turbulent = hydrodynamics.reynolds(fluid, velocity, bore) >= convection.TURBULENT
    return only(turbulent, 1 / (convection.gnielinski(fluid, velocity, bore) * share))
