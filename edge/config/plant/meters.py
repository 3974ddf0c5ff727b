"""The meters and pressure taps of a unit."""

from typing import Annotated, Self

from pydantic import model_validator

from edge.config.quantities import (
    ANY_UNIT,
    MEASURED_TEMPERATURE,
    Channel,
    Input,
    Number,
    Quantity,
    Signal,
)
from edge.config.section import Section, mistake

ABSOLUTE_PRESSURE = Quantity("Pa", low=1e3, high=5e7, measured=True, absolute=True)

_Bore = Annotated[float, Quantity("m", low=1e-4, high=5)]


class Tap(Section):
    """A pressure tap in the wall of the unit."""

    pressure: Annotated[Channel, Signal("Pa")]
    """The tap's reading, against the same reference as the other taps. In a liquid bed, the
    liquid's static head must already be subtracted."""
    height: Annotated[float | None, Quantity("m", low=-10, high=100)] = None
    """Height above the distributor. A tap below it is in the windbox."""


class Orifice(Section):
    """A square-edged orifice in the line that feeds the unit."""

    pressure_drop: Annotated[Input, Quantity("Pa", measured=True)]
    """Pressure drop across the orifice."""
    diameter: _Bore
    """The bore of the orifice."""
    pipe_diameter: _Bore
    """The bore of the pipe."""
    discharge_coefficient: Annotated[float, Quantity("", low=0.1, high=1.2)] = 0.61
    """The discharge coefficient, from the orifice's data sheet."""
    temperature: Annotated[Input, MEASURED_TEMPERATURE]
    """Temperature upstream of the orifice."""
    pressure: Annotated[Input | None, ABSOLUTE_PRESSURE] = None
    """Absolute pressure upstream. The default is the unit's pressure plus `pressure_drop`."""
    isentropic_exponent: Annotated[float, Quantity("", low=1, high=1.7)] = 1.4
    """For a gas: 1.4 for air, 1.3 for steam."""

    @model_validator(mode="after")
    def _narrows_the_pipe(self) -> Self:
        if self.diameter >= self.pipe_diameter:
            raise mistake("diameter", "must be less than pipe_diameter")
        return self


class Distributor(Section):
    """The pressure drop across the distributor: measured, or from a curve."""

    pressure_drop: Annotated[Channel | None, Signal("Pa")] = None
    """A transmitter across the distributor alone."""
    curve: tuple[Number, ...] = ()
    """`[c0, c1, c2]` of c0 + c1·x + c2·x² in Pa. It is subtracted from the unit's
    `pressure_drop`."""
    flow: Annotated[Channel | None, Signal(ANY_UNIT)] = None
    """The channel that gives x in `curve`. The default is the superficial velocity."""

    @model_validator(mode="after")
    def _is_at_most_cubic(self) -> Self:
        if len(self.curve) > 4:
            raise mistake("curve", "takes at most four coefficients, the constant first")
        return self


class WaterBalance(Section):
    """Two mass flows that are equal while no tube leaks. Add spray or blowdown to them with derived
    channels."""

    inflow: Annotated[Channel, Signal("kg/s")]
    """All the water that enters, such as the feedwater."""
    outflow: Annotated[Channel, Signal("kg/s")]
    """All that leaves, such as the steam."""

    @model_validator(mode="after")
    def _has_two_meters(self) -> Self:
        if self.inflow.name == self.outflow.name:
            raise mistake("outflow", "must be another channel than inflow")
        return self
