"""The wall of a surface, and the fluid behind it."""

from typing import Annotated, Self

from pydantic import (
    Strict,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from edge.config.plant.materials import AnyFluid
from edge.config.plant.meters import ABSOLUTE_PRESSURE
from edge.config.quantities import (
    ACTUAL_FLOW,
    MEASURED_TEMPERATURE,
    Area,
    Fraction,
    Input,
    Quantity,
)
from edge.config.section import Section, mistake

_Temperature = Annotated[Input | None, MEASURED_TEMPERATURE]
_FLOWS = ("mass_flow", "volume_flow", "steam_flow")


class Wall(Section):
    """The metal between the bed and whatever heats or cools it."""

    thickness: Annotated[float, Quantity("m", low=1e-5, high=0.1)]
    """Wall thickness."""
    conductivity: Annotated[float, Quantity("W/(m*K)", low=0.05, high=500)]
    """Thermal conductivity of the metal."""
    heat_flux: Annotated[Input | None, Quantity("W/m^2", measured=True)] = None
    """For an electrically heated tube: the heat that enters from inside, per outer area."""


class Coolant(Section):
    """The fluid in the tubes, colder or hotter than the bed. With its flow, h is measured."""

    fluid: AnyFluid = "water"
    """The fluid. To measure h, it may boil or condense only with `steam_flow`."""
    pressure: Annotated[Input, ABSOLUTE_PRESSURE] = 101325.0
    """The coolant's absolute pressure."""
    temperature: _Temperature = None
    """The coolant's temperature, if inlet and outlet are not measured."""
    inlet_temperature: _Temperature = None
    """The coolant's temperature at the inlet."""
    outlet_temperature: _Temperature = None
    """The coolant's temperature at the outlet."""
    mass_flow: Annotated[Input | None, Quantity("kg/s", measured=True)] = None
    """The coolant's mass flow."""
    volume_flow: Annotated[Input | None, ACTUAL_FLOW] = None
    """Instead of `mass_flow`: the volume flow at the inlet."""
    steam_flow: Annotated[Input | None, Quantity("kg/s", measured=True)] = None
    """Instead of `mass_flow`: the steam that an evaporator produces, or that condenses. An
    evaporator needs `pressure`, the feed's `inlet_temperature`, and no `outlet_temperature`."""
    condensing: Annotated[bool, Strict()] = False
    """Whether steam condenses in the tubes and heats the bed. Needs `steam_flow` and `pressure`.
    The steam's `inlet_temperature` and the condensate's `outlet_temperature` default to the
    boiling point."""
    min_flow: Annotated[float | None, Quantity("kg/s", positive=True)] = None
    """`coolant_loss` is raised below this flow. With `volume_flow` it is in m³/s. The default is a
    tenth of the usual flow. While a wall is over its limit, it is at least 30 % of that flow."""
    area: Area | None = None
    """The outer area between inlet and outlet."""
    wilson_constant: Annotated[float | None, Quantity("", low=0, high=10)] = None
    """C of the inside resistance C/W^0.8, in m²K/W with W in kg/s, from a Wilson plot."""
    inside_coefficient: Annotated[float | None, Quantity("W/(m^2*K)", low=1, high=1e6)] = None
    """Instead of `wilson_constant`: a fixed h on the inner area. With neither key, the inside h is
    computed from the tube's bore, the flow and the heat flux."""
    circuits: Annotated[float, Quantity("", low=1, high=1e5)] = 1.0
    """The number of parallel tubes that share the flow and the `area`. Used to compute the inside
    h, and the area that is left while a station is not `in_service`. If each valve shuts a whole
    bundle, give the number of bundles."""
    flow_uncertainty: Fraction = 0.02
    """Relative error of the flow."""
    temperature_uncertainty: Annotated[float, Quantity("K", low=0, high=50)] = 0.2
    """Error of each thermometer."""

    @property
    def flow(self) -> Input | None:
        """Whichever flow is given."""
        by_mass = self.steam_flow if self.mass_flow is None else self.mass_flow
        return self.volume_flow if by_mass is None else by_mass

    @property
    def metered(self) -> bool:
        """Whether it measures h."""
        return self.flow is not None

    @property
    def changes_phase(self) -> bool:
        """Whether it boils or condenses, and so is at its boiling point."""
        return self.steam_flow is not None

    @field_validator("min_flow", mode="wrap")
    @classmethod
    def _in_the_meters_terms(
        cls, written: object, as_mass: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> object:
        by_volume = info.data.get("volume_flow") is not None
        return Quantity("m^3/s", positive=True).parse(written) if by_volume else as_mass(written)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        flows = [key for key in _FLOWS if getattr(self, key) is not None]
        if len(flows) > 1:
            raise mistake(flows[1], f"give either this or {flows[0]}, not both")
        if self.wilson_constant is not None and self.inside_coefficient is not None:
            raise mistake("inside_coefficient", "give either this or wilson_constant, not both")
        if self.condensing:
            self._is_condensing_steam(flows)
        elif self.changes_phase:
            self._is_an_evaporator()
        elif self.metered:
            for key in ("inlet_temperature", "outlet_temperature", "area"):
                if getattr(self, key) is None:
                    raise mistake(
                        key, "is missing. It is needed to measure h from the coolant's flow."
                    )
        elif self.min_flow is not None:
            raise mistake("mass_flow", "is missing. min_flow needs the flow.")
        elif self.wilson_constant is not None:
            raise mistake("mass_flow", "is missing. wilson_constant needs the flow.")
        elif self.inlet_temperature is None and self.temperature is None:
            raise mistake("temperature", "is missing")
        return self

    def _is_an_evaporator(self) -> None:
        if self.outlet_temperature is not None:
            raise mistake(
                "outlet_temperature",
                "leave it out: an evaporator is at its boiling point. "
                "If the steam heats the bed, set condensing = true.",
            )
        self._is_at_its_boiling_point("an evaporator")
        if self.inlet_temperature is None:
            raise mistake(
                "inlet_temperature",
                "is missing. An evaporator needs it to measure h. "
                "If the steam heats the bed, set condensing = true.",
            )

    def _is_condensing_steam(self, flows: list[str]) -> None:
        if self.steam_flow is None:
            instead = f" Give it in place of {flows[0]}." if flows else ""
            raise mistake("steam_flow", f"is missing. Condensing steam needs it.{instead}")
        if self.min_flow is not None:
            raise mistake("min_flow", "leave it out: heating steam has no coolant_loss alarm")
        self._is_at_its_boiling_point("condensing steam")

    def _is_at_its_boiling_point(self, what: str) -> None:
        if self.fluid not in ("water", "steam"):
            raise mistake("fluid", f'must be "water" or "steam" for {what}')
        for key in ("pressure", "area"):
            if key not in self.model_fields_set:
                raise mistake(key, f"is missing. {what.capitalize()} needs it to measure h.")
        if self.temperature is not None:
            raise mistake("temperature", f"leave it out: {what} is at its boiling point")
        if self.wilson_constant is not None:
            raise mistake("wilson_constant", f"is not for {what}. Use inside_coefficient.")
