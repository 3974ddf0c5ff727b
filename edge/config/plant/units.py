"""The units that are watched."""

import math
from typing import Annotated, Literal, Self

from pydantic import model_validator

from edge.config.diagnosis import OfAUnit
from edge.config.plant.catalogue import MODELS
from edge.config.plant.materials import AnyFluid, GasMixture, Particles
from edge.config.plant.meters import ABSOLUTE_PRESSURE, Distributor, Orifice, Tap, WaterBalance
from edge.config.plant.surfaces import AnySurface
from edge.config.quantities import (
    ACTUAL_FLOW,
    MEASURED_TEMPERATURE,
    NORMAL_FLOW,
    Channel,
    Flag,
    Frequency,
    Input,
    OneOrMany,
    Quantity,
    Signal,
    Temperature,
)
from edge.config.section import ChosenBy, Name, Section, mistake
from edge.errors import suggestion
from edge.records import ZERO_CELSIUS

VELOCITY = Quantity("m/s", low=-0.5, high=100, measured=True)
FLOW_KEYS = ("velocity", "mass_flow", "normal_flow", "volume_flow", "orifice")

_Drop = Annotated[float, Quantity("Pa", positive=True)]


class Unit(Section):
    """What every kind of unit has."""

    kind: str
    """The kind of unit."""
    fluid: AnyFluid = "air"
    """`air`, `flue-gas`, `steam`, a mixture of gases by mole, or a table of properties."""
    particles: Particles | None = None
    """The bed material. The models need it."""
    temperature: Annotated[Input | None, MEASURED_TEMPERATURE, OneOrMany(MEASURED_TEMPERATURE)] = (
        None
    )
    """Bed temperature. With a list of channels, the median of the healthy ones is used, and each
    channel is compared with the others."""
    pressure: Annotated[Input, ABSOLUTE_PRESSURE] = 101325.0
    """Absolute pressure in the bed."""
    velocity: Annotated[Input | None, VELOCITY] = None
    """Superficial velocity at bed conditions."""
    mass_flow: Annotated[Input | None, Quantity("kg/s", measured=True)] = None
    """Instead of `velocity`: the fluid's mass flow."""
    normal_flow: Annotated[Input | None, NORMAL_FLOW] = None
    """Instead of `velocity`: a gas's volume flow at 101.325 kPa and `normal_temperature`."""
    normal_temperature: Temperature = ZERO_CELSIUS
    """The temperature that the meter refers to: makers use 0, 15, 20, 21.1 or 25 °C."""
    volume_flow: Annotated[Input | None, ACTUAL_FLOW] = None
    """Instead of `velocity`: the volume flow at bed conditions."""
    orifice: Orifice | None = None
    """Instead of `velocity`: an orifice that meters the flow."""
    diameter: Annotated[float | None, Quantity("m", low=1e-3, high=20)] = None
    """Inner diameter of the column, or its hydraulic diameter."""
    area: Annotated[float | None, Quantity("m^2", low=1e-6, high=1e3)] = None
    """The bed's cross-section, if it is not round."""
    running: Flag = None
    """A channel that is 0 during a planned stop. Only overheating and its causes then raise an
    alarm."""
    pressure_drop: Annotated[Channel | None, Signal("Pa")] = None
    """Pressure drop across the bed."""
    fluidized_pressure_drop: Annotated[float | None, Quantity("Pa", positive=True)] = None
    """The pressure drop of the fluidized bed at its normal inventory. By default it is learned."""
    pressure_drop_band: tuple[_Drop, _Drop] | None = None
    """Instead of `fluidized_pressure_drop`: the lowest and highest drop in normal operation."""
    distributor: Distributor | None = None
    """The drop across the distributor."""
    freeboard_pressure: Annotated[Input | None, Quantity("Pa", measured=True)] = None
    """What a tap above the bed would read, if there is none: 0 for gauges on an open bed."""
    taps: dict[Name, Tap] = {}
    """Other pressure signals, such as taps at several heights."""
    tones: tuple[Frequency, ...] = ()
    """Frequencies in the pressure signals that come from instruments or machines, not the bed."""
    water_balance: WaterBalance | None = None
    """The meters on the water that enters and the steam that leaves, for `tube_leak`."""
    surfaces: dict[Name, AnySurface] = {}
    """The unit's heat-transfer surfaces, such as a tube bank or a wall."""
    diagnosis: OfAUnit = {}
    """Keys of [`[diagnosis]`](#diagnosis-settings) that differ for this unit."""

    @property
    def cross_section(self) -> float | None:
        """The area that the fluid flows through."""
        return self.area or (self.diameter and math.pi / 4 * self.diameter**2)

    @property
    def flow_key(self) -> str | None:
        """The key that the velocity comes from."""
        return next((key for key in FLOW_KEYS if getattr(self, key) is not None), None)

    @property
    def flow(self) -> Input | Orifice | None:
        """What that key is set to."""
        return getattr(self, self.flow_key) if self.flow_key else None

    @property
    def flow_channel(self) -> Channel | None:
        """The channel that meters the flow, if one does."""
        meter = self.orifice.pressure_drop if self.orifice else self.flow
        return meter if isinstance(meter, Channel) else None

    @property
    def thermocouples(self) -> tuple[Channel, ...]:
        """The channels that `temperature` lists."""
        return self.temperature.parts if isinstance(self.temperature, Channel) else ()

    @property
    def least_pressure_drop(self) -> float | None:
        """The drop of the lightest bed that the config calls right."""
        band = self.pressure_drop_band
        return band[0] if band else self.fluidized_pressure_drop

    @property
    def tap_heights(self) -> tuple[float, ...] | None:
        """The heights at which there are taps above the distributor, if they make a profile."""
        heights = {tap.height for tap in self.taps.values() if tap.height is not None}
        above = tuple(sorted(height for height in heights if height >= 0))
        return above if len(above) > 1 else None

    @property
    def flow_is_metered(self) -> bool:
        """Whether the flow is read from a sensor, rather than assumed."""
        return not isinstance(self.flow, int | float | None)

    @property
    def pressure_signals(self) -> dict[str, Channel]:
        """The bed's transmitter, then each tap, by the names that their records carry."""
        drop = {"pressure_drop": self.pressure_drop} if self.pressure_drop else {}
        return drop | {name: tap.pressure for name, tap in self.taps.items()}

    @property
    def measures_drop(self) -> bool:
        """Whether the drop across the bed can be known. A third tap may be in the freeboard."""
        heights = self.tap_heights or ()
        topped = self.freeboard_pressure is not None or len(heights) > 2 or self.kind == "riser"
        return self.pressure_drop is not None or bool(heights and topped)

    @property
    def knows_weight(self) -> bool:
        """Whether there is one right drop. In all but a bubbling bed, the drop follows the flow."""
        level = self.kind == "bubbling" or self.least_pressure_drop is not None
        return self.kind != "moving" and level and self.measures_drop

    @property
    def sees_fluidization(self) -> bool:
        """Whether it can be told without probes that the bed is fluidized."""
        return bool(self.measures_drop or (self.flow_key and self.particles))

    def models_of(self, surface: str) -> tuple[str, ...]:
        """The models that apply to a surface, the default first."""
        return MODELS.get((self.kind, self.surfaces[surface].shape), ())

    @model_validator(mode="after")
    def _has_one_flow(self) -> Self:
        given = [key for key in FLOW_KEYS if getattr(self, key) is not None]
        if len(given) > 1:
            raise mistake(given[1], f"give either this or {given[0]}, not both")
        if self.flow_key not in (None, "velocity") and self.cross_section is None:
            raise mistake("diameter", f"is missing. {self.flow_key} needs it, or else area.")
        if self.distributor and self.distributor.curve and not (given or self.distributor.flow):
            raise mistake("distributor.flow", "is missing, and the unit has no velocity")
        return self

    @model_validator(mode="after")
    def _only_a_liquid_unit_holds_a_liquid(self) -> Self:
        if self.kind != "liquid" and (
            self.fluid == "water" or getattr(self.fluid, "flow_index", None)
        ):
            raise mistake("fluid", 'is a liquid, which needs kind = "liquid"')
        return self

    @model_validator(mode="after")
    def _band_is_a_range(self) -> Self:
        if (band := self.pressure_drop_band) and band[0] >= band[1]:
            raise mistake("pressure_drop_band", "needs the lowest drop first, then a higher one")
        if band and self.fluidized_pressure_drop:
            raise mistake("pressure_drop_band", "give this or fluidized_pressure_drop, not both")
        return self

    @model_validator(mode="after")
    def _taps_have_their_own_names(self) -> Self:
        if "pressure_drop" in self.taps:
            raise mistake("taps.pressure_drop", "this name is reserved for the bed's pressure drop")
        return self

    @model_validator(mode="after")
    def _models_apply(self) -> Self:
        for name, surface in self.surfaces.items():
            if surface.model is not None and surface.model not in self.models_of(name):
                raise mistake(
                    f"surfaces.{name}.model",
                    f'"{surface.model}" is not a model of shape "{surface.shape}" in a '
                    f"{self.kind} unit. {suggestion(surface.model, self.models_of(name))}",
                )
        return self


class BubblingUnit(Unit):
    """A gas-fluidized bubbling bed."""

    kind: Literal["bubbling"]
    voidage: Annotated[float | None, Quantity("", low=0.2, high=0.99)] = None
    """Mean voidage, for the correlations. By default it comes from the taps, or is estimated."""
    bubble_taps: tuple[Name, Name] | None = None
    """The two taps whose lag gives the bubble velocity. The default is the lowest two."""

    @model_validator(mode="after")
    def _bubble_taps_are_apart(self) -> Self:
        for name in self.bubble_taps or ():
            if name not in self.taps:
                raise mistake(
                    "bubble_taps", f'"{name}" is not a tap. {suggestion(name, self.taps)}'
                )
        heights = {self.taps[name].height for name in self.bubble_taps or ()}
        if heights and len(heights - {None}) < 2:
            raise mistake("bubble_taps", "needs two taps with different heights")
        return self


class SolidsUnit(Unit):
    """What every unit that solids flow through has."""

    solids_flow: Annotated[Input | None, Quantity("kg/s", measured=True)] = None
    """Flow of solids by mass, where their flux or velocity is not known."""

    @model_validator(mode="after")
    def _has_one_solids_flow(self) -> Self:
        if self.solids_flow is None:
            return self
        for key in ("solids_flux", "solids_velocity"):
            if getattr(self, key, None) is not None:
                raise mistake("solids_flow", f"give either this or {key}, not both")
        if self.cross_section is None:
            raise mistake("diameter", "is missing. solids_flow needs it, or else area.")
        return self


class RiserUnit(SolidsUnit):
    """The riser of a circulating bed."""

    kind: Literal["riser"]
    solids_flux: Annotated[Input | None, Quantity("kg/(m^2*s)", -5, 5000, measured=True)] = None
    """Circulation of solids per cross-section."""


class MovingUnit(SolidsUnit):
    """A packed bed that slides down past tubes."""

    kind: Literal["moving"]
    solids_velocity: Annotated[Input | None, Quantity("m/s", -0.01, 2, measured=True)] = None
    """Downward speed of the solids."""


class LiquidUnit(Unit):
    """A bed fluidized by a liquid."""

    kind: Literal["liquid"]
    fluid: AnyFluid = "water"
    """`water`, a liquid from the manual's list, or a table of properties."""

    @model_validator(mode="after")
    def _holds_a_liquid(self) -> Self:
        if isinstance(self.fluid, GasMixture):
            raise mistake("fluid", "a mixture of gases is not a liquid")
        if self.fluid in ("air", "flue-gas", "steam"):
            raise mistake("fluid", f"{self.fluid} is not a liquid")
        if self.normal_flow is not None:
            raise mistake("normal_flow", "is for gases. Use volume_flow or mass_flow.")
        return self


AnyUnit = Annotated[BubblingUnit | RiserUnit | MovingUnit | LiquidUnit, ChosenBy("kind")]
