"""The fluid and the particles in a unit."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, get_args

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, ValidationError, model_validator

import models
from edge.config.quantities import Quantity, Temperature
from edge.config.section import Section, mistake
from edge.errors import suggestion
from edge.records import ZERO_CELSIUS
from edge.samples import Values
from models import presets
from models.hydrodynamics import sieve_mean_diameter
from models.presets import LIQUIDS, PARTICLES, FluidTable

FluidName = Literal["air", "flue-gas", "water", "steam"]

_Size = Annotated[float, Quantity("m", low=1e-6, high=0.05)]
_Density = Annotated[float, Quantity("kg/m^3", low=1e-3, high=25000)]
_Viscosity = Annotated[float, Quantity("Pa*s", low=1e-6, high=1e3)]
_Consistency = Annotated[float, Quantity("", low=1e-6, high=1e3)]
_Conductivity = Annotated[float, Quantity("W/(m*K)", low=1e-3, high=500)]
_HeatCapacity = Annotated[float, Quantity("J/(kg*K)", low=50, high=50000)]
_SOLID_HEAT_CAPACITY = Quantity("J/(kg*K)", low=50, high=10000)
_FlowIndex = Annotated[float, Quantity("", low=0.1, high=1.5)]
_Moles = Annotated[float, Quantity("", low=0, high=100)]
# An analysis is rounded, and leaves out traces.
_MISSING_GAS = 0.02
_ONE_OR_MORE = BeforeValidator(lambda x: x if isinstance(x, list | tuple) else [x])


def _preset(table: Any, known: Mapping[str, Any]) -> dict[str, Any]:
    """The properties of the preset that a table names, less those that its source lacks."""
    name = table.get("preset") if isinstance(table, Mapping) else None
    if name is None:
        return {}
    if not isinstance(name, str) or name not in known:
        raise mistake("preset", f'"{name}" is unknown. {suggestion(str(name), known)}')
    return {
        key: value
        for key, value in asdict(known[name]).items()
        if not math.isnan(value[0] if isinstance(value, tuple) else value)
    }


class FluidProperties(Section):
    """Any other fluid. Each property is a constant, or a list with a value per `temperature`."""

    preset: str | None = None
    """A liquid from the manual's list, which supplies the keys that are left out."""
    temperature: Annotated[tuple[Temperature, ...], _ONE_OR_MORE] = ()
    """The temperatures at which the properties are listed, in rising order."""
    density: Annotated[tuple[_Density, ...], _ONE_OR_MORE]
    """Density, at the pressure in the unit."""
    viscosity: Annotated[tuple[_Viscosity, ...] | None, _ONE_OR_MORE] = None
    """Dynamic viscosity of a Newtonian fluid."""
    consistency: Annotated[tuple[_Consistency, ...] | None, _ONE_OR_MORE] = None
    """Instead of `viscosity`: the K of a power-law liquid, in Pa·sⁿ."""
    flow_index: Annotated[tuple[_FlowIndex, ...] | None, _ONE_OR_MORE] = None
    """The exponent n of a power-law liquid."""
    conductivity: Annotated[tuple[_Conductivity, ...], _ONE_OR_MORE]
    """Thermal conductivity."""
    heat_capacity: Annotated[tuple[_HeatCapacity, ...], _ONE_OR_MORE]
    """Specific heat capacity."""

    @cached_property
    def table(self) -> FluidTable:
        """As the models take it."""
        viscosity = self.viscosity or self.consistency or ()
        columns = (self.density, viscosity, self.conductivity, self.heat_capacity)
        return FluidTable(self.temperature, *columns, self.flow_index or (1.0,))

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, table: Any) -> Any:
        if not (preset := _preset(table, LIQUIDS)):
            return table
        preset["temperature"] = [kelvin - ZERO_CELSIUS for kelvin in preset["temperature"]]
        if preset["flow_index"] == (1.0,):
            del preset["flow_index"]
        else:
            preset["consistency"] = preset.pop("viscosity")
        if "heat_capacity" not in preset and "heat_capacity" not in table:
            form = f'{{ preset = "{table["preset"]}", heat_capacity = … }}'
            raise mistake("heat_capacity", f"is missing, as the preset has none. Write {form}.")
        return {**preset, **table}

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if (self.viscosity is None) == (self.consistency is None):
            raise mistake("viscosity", "give either this, or consistency and flow_index")
        if (self.consistency is None) != (self.flow_index is None):
            raise mistake("flow_index", "goes with consistency: give both or neither")
        if any(low >= high for low, high in pairwise(self.temperature)):
            raise mistake("temperature", "must rise from each value to the next")
        for key, column in self:
            fits = not isinstance(column, tuple) or len(column) in (1, len(self.temperature) or 1)
            if not fits and key != "temperature":
                raise mistake(key, "needs one value, or one for each in the list `temperature`")
        return self


class GasMixture(Section):
    """A gas mixture, including its water vapour, in mole (volume) fractions or in %."""

    N2: _Moles = 0.0
    """Nitrogen."""
    O2: _Moles = 0.0
    """Oxygen."""
    CO2: _Moles = 0.0
    """Carbon dioxide."""
    H2O: _Moles = 0.0
    """Water vapour."""
    Ar: _Moles = 0.0
    """Argon."""
    CO: _Moles = 0.0
    """Carbon monoxide."""
    H2: _Moles = 0.0
    """Hydrogen."""
    CH4: _Moles = 0.0
    """Methane."""
    SO2: _Moles = 0.0
    """Sulphur dioxide."""

    @cached_property
    def moles(self) -> tuple[tuple[str, float], ...]:
        """Each gas that it has, and how much."""
        return tuple((gas, x) for gas in type(self).model_fields if (x := getattr(self, gas)))

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        total = sum(moles for _, moles in self.moles)
        if not any(math.isclose(total, whole, rel_tol=_MISSING_GAS) for whole in (1, 100)):
            raise ValueError(f"the gases add up to {total:g}. They must add up to 1, or to 100.")
        return self


def _fluid(written: object) -> object:
    gases = {gas.casefold() for gas in GasMixture.model_fields}
    if isinstance(written, Mapping) and gases & {str(key).casefold() for key in written}:
        return GasMixture.model_validate(written)
    if not isinstance(written, str):
        return FluidProperties.model_validate(written)
    if written in LIQUIDS:
        return FluidProperties.model_validate({"preset": written})
    if written not in get_args(FluidName):
        hint = suggestion(written, [*get_args(FluidName), *LIQUIDS])
        raise ValueError(f'"{written}" is unknown. {hint} Or list its properties or gases.')
    return written


AnyFluid = Annotated[FluidName | FluidProperties | GasMixture, PlainValidator(_fluid)]


class Sieve(Section):
    """A sieve analysis."""

    diameters: tuple[_Size, ...] = Field(min_length=1)
    """The mean size of each cut."""
    fractions: tuple[Annotated[float, Quantity("", low=0)], ...]
    """The mass of each cut, as a fraction, a percentage or as weighed."""

    @model_validator(mode="after")
    def _weighs_each_cut(self) -> Self:
        if len(self.fractions) != len(self.diameters) or not 0 < sum(self.fractions) < math.inf:
            raise mistake("fractions", "needs one for each diameter, and not all zero")
        return self


class HeatCapacities(Section):
    """The particles' heat capacity against temperature. Outside the list, the nearest value
    is used."""

    temperatures: tuple[Temperature, ...] = Field(min_length=2)
    """The temperatures, in rising order."""
    values: tuple[Annotated[float, _SOLID_HEAT_CAPACITY], ...]
    """The specific heat capacity at each temperature."""

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        if any(low >= high for low, high in pairwise(self.temperatures)):
            raise mistake("temperatures", "must rise from each value to the next")
        if len(self.values) != len(self.temperatures):
            raise mistake("values", "needs one for each temperature")
        return self


class Particles(Section):
    """The bed material."""

    preset: str | None = None
    """A material from the manual's list, which supplies the keys that are left out."""
    diameter: _Size
    """Sieve mean diameter."""
    sieve: Sieve | None = None
    """Instead of `diameter`: a sieve analysis, from which the mean is computed."""
    density: Annotated[float, Quantity("kg/m^3", low=20, high=25000)]
    """Density of one particle."""
    heat_capacity: Annotated[float | None, _SOLID_HEAT_CAPACITY] = None
    """Specific heat capacity, as a constant. A mineral preset's value varies with temperature."""
    heat_capacities: HeatCapacities | None = None
    """Instead of `heat_capacity`: its values at several temperatures."""
    conductivity: Annotated[float | None, Quantity("W/(m*K)", low=0.01, high=500)] = None
    """Conductivity of the solid."""
    voidage: Annotated[float | None, Quantity("", low=0.2, high=0.9)] = None
    """Voidage at minimum fluidization, or of a moving bed."""
    umf: Annotated[float | None, Quantity("m/s", positive=True, high=20)] = None
    """Measured minimum fluidization velocity. The default is Wen and Yu's correlation."""
    umf_temperature: Temperature | None = None
    """The temperature at which `umf` was measured, at 1 atm. If it is given, Umf is corrected for
    the bed's temperature and pressure."""
    emissivity: Annotated[float, Quantity("", low=0.01, high=1)] = 0.85
    """Emissivity of the bed: 0.85 for sand, 0.59 for alumina."""
    shape: Literal["sphere", "cylinder"] = "sphere"
    """Cylinders settle more loosely in a liquid bed."""
    _has_presets_capacity: bool = False

    @cached_property
    def properties(self) -> models.Particles:
        """As the models take them, with a heat capacity that does not follow the temperature."""
        optional = (self.heat_capacity, self.conductivity, self.voidage)
        return models.Particles(self.diameter, self.density, *(x or math.nan for x in optional))

    def at(self, temperature: Values) -> models.Particles:
        """Their properties, with the heat capacity at these temperatures if it depends on them."""
        if table := self.heat_capacities:
            capacity: Values = np.interp(temperature, table.temperatures, table.values)
        elif self.preset and self._has_presets_capacity:
            capacity = presets.heat_capacity(self.preset, temperature)
        else:
            return self.properties
        cold = self.properties.heat_capacity
        return replace(
            self.properties, heat_capacity=np.where(np.isnan(capacity), cold, capacity)[()]
        )

    @model_validator(mode="before")
    @classmethod
    def _derive_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        derived = _preset(table, PARTICLES)
        if derived and table["preset"].endswith("cylinders"):
            derived["shape"] = "cylinder"
        if "sieve" in table:
            if "diameter" in table:
                raise mistake("sieve", "give either this or diameter, not both")
            with suppress(ValidationError):  # It is reported under its own key.
                sieve = Sieve.model_validate(table["sieve"])
                derived["diameter"] = sieve_mean_diameter(sieve.diameters, sieve.fractions)
        if "heat_capacities" in table:
            if "heat_capacity" in table:
                raise mistake("heat_capacities", "give either this or heat_capacity, not both")
            with suppress(ValidationError):
                listed = HeatCapacities.model_validate(table["heat_capacities"])
                derived["heat_capacity"] = listed.values[0]
        return {**derived, **table}

    @model_validator(mode="wrap")
    @classmethod
    def _note_whose_capacity(cls, table: Any, validate: Callable[[Any], Self]) -> Self:
        particles = validate(table)
        if isinstance(table, Mapping):
            particles._has_presets_capacity = "heat_capacity" not in table
        return particles
