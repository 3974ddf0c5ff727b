"""One instrumented place on a surface."""

from typing import Annotated, Self

from pydantic import model_validator

from edge.config.plant.coolant import Coolant
from edge.config.plant.heaters import AnyHeater, FilmHeater, FluxSensor
from edge.config.plant.probes import Capacitance, Ports
from edge.config.quantities import WALL_TEMPERATURE, Channel, Flag, Input, Quantity, Temperature
from edge.config.section import Section, mistake


class Station(Section):
    """One instrumented place on a surface. Every sensor is optional."""

    angle: Annotated[float | None, Quantity("degree", low=0, high=360)] = None
    """0 at the bottom of a tube, 180 at the top. Leave it out for a whole-surface sensor."""
    heater: AnyHeater | None = None
    """A heater, which gives h."""
    flux_sensor: FluxSensor | None = None
    """A heat-flux sensor, which gives h."""
    coolant: Coolant | None = None
    """A metered coolant circuit, which gives h."""
    capacitance: Capacitance | None = None
    """Probes, which give contact, bubbles and voidage."""
    ports: Ports | None = None
    """Pressure ports, which give contact and bubbles."""
    wall_temperature: Annotated[Input | None, WALL_TEMPERATURE] = None
    """A thermocouple in the wall."""
    wall_limit: Temperature | None = None
    """This station's own limit, higher or lower. It replaces its surface's."""
    wall_warning: Temperature | None = None
    """This station's own warning, which replaces its surface's. It must be below the limit."""
    in_service: Flag = None
    """A channel that is 0 while this tube is shut. It then takes one of the `circuits` out of the
    area of the surface's coolant, and is not compared with the other tubes. `hot_spot` still
    guards it."""

    @property
    def measures_h(self) -> bool:
        return bool(self.heater or self.flux_sensor or self.coolant)

    @property
    def measures_contact(self) -> bool:
        return bool(self.capacitance or self.ports)

    @property
    def wall_thermometer(self) -> Input | None:
        """Its own, or else its gauge's. A film is held at its temperature, so it tells nothing."""
        gauge = self.heater or self.flux_sensor
        if self.wall_temperature is not None or gauge is None or isinstance(gauge, FilmHeater):
            return self.wall_temperature
        return face if isinstance(face := gauge.surface_temperature, Channel) else None

    @model_validator(mode="after")
    def _one_sensor_per_quantity(self) -> Self:
        if self.heater and self.flux_sensor:
            raise mistake("flux_sensor", "a station has a heater or a flux sensor, not both")
        if self.coolant and (self.heater or self.flux_sensor):
            raise mistake("coolant", "a station measures h in one way only")
        if self.coolant and not self.coolant.metered:
            raise mistake("coolant.mass_flow", "is missing")
        if self.capacitance and self.ports:
            raise mistake("ports", "a station has capacitance probes or ports, not both")
        return self
