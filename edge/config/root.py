"""The whole config."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from edge.config.alarms import Alarms
from edge.config.analysis import Analysis
from edge.config.capture import Capture
from edge.config.channels import ChannelSettings, one_by_one
from edge.config.diagnosis import DiagnosisSettings
from edge.config.heartbeat import Heartbeat
from edge.config.limit_bounds import bounds_of
from edge.config.limits import Bounds, Limit
from edge.config.notifications import Notifications
from edge.config.outputs import Outputs
from edge.config.plant.units import AnyUnit
from edge.config.points import check_points
from edge.config.quantities import ANY_UNIT, Channel, Quantity
from edge.config.recording import Recording
from edge.config.reports import ScheduledReport
from edge.config.section import Name, Section, channels_in, mistake
from edge.config.sources import Sources
from edge.config.storage import Storage
from edge.config.web import Web
from edge.config.wiring import Derived, Wiring
from edge.errors import suggestion


class Config(Section):
    """Everything that one Bedwatch service monitors and does."""

    site: Name = "default"
    """The name that identifies this service in a shared broker or database."""
    analysis: Analysis = Analysis()
    """The time window, step and other periods of the analysis."""
    channels: dict[Name, ChannelSettings] = {}
    """Channels that need describing, renaming, scaling or checking. A key may be a range."""
    units: dict[Name, AnyUnit] = {}
    """The fluidized-bed units to monitor."""
    diagnosis: DiagnosisSettings = Field(default={}, validate_default=True)
    """Thresholds of the diagnoses. A unit or a surface may have its own."""
    limits: dict[Name, Limit] = {}
    """Plain high and low limits on channels."""
    alarms: Alarms = Field(default={}, validate_default=True)
    """Priorities and delays of the alarms."""
    recording: Recording = Field(default={}, validate_default=True)
    """How recordings are read."""
    sources: Sources = {}
    """Where live samples come from."""
    capture: Capture = Field(default={}, validate_default=True)
    """Raw samples kept around each alarm."""
    storage: Storage = Field(default={}, validate_default=True)
    """The local database."""
    outputs: Outputs = Field(default={}, validate_default=True)
    """Where records go."""
    notifications: Notifications = Field(default={}, validate_default=True)
    """Who is notified of alarms."""
    reports: dict[Name, ScheduledReport] = {}
    """Reports that are sent every day, week or month."""
    heartbeat: Heartbeat | None = None
    """A URL that is called regularly while the plant is monitored (a dead man's switch)."""
    web: Web = Field(default={}, validate_default=True)
    """The page and the API."""

    @cached_property
    def _wiring(self) -> Wiring:
        lists = [unit.temperature for unit in self.units.values()]
        limited = [limit.channel.name for limit in self.limits.values()]
        return Wiring(self.channels, channels_in(self.units), lists, limited)

    @cached_property
    def bounds(self) -> dict[str, Bounds]:
        """Each of the `limits`, with its unit and its numbers worked out."""
        return bounds_of(self)

    @cached_property
    def only_limited(self) -> dict[str, str]:
        """The channels that nothing but a limit uses, each with the unit of its first limit."""
        found: dict[str, str] = {}
        for name, limit in self.limits.items():
            for channel in self.with_parts(limit.channel.name):
                if channel in self._wiring.only_limited:
                    found.setdefault(channel, self.bounds[name].unit)
        return found

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """What each channel measures that the units and the limits need from a source."""
        return self._wiring.quantities

    @cached_property
    def derived(self) -> dict[str, Derived]:
        """The channels that are made from others, each after its own parts."""
        return self._wiring.derived

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each channel's place in an array of them all. The derived ones come last."""
        return {name: row for row, name in enumerate((*self.quantities, *self.derived))}

    def thresholds(self, unit: str, surface: str | None = None) -> DiagnosisSettings:
        """Those that hold at a place. For each key, the nearest `diagnosis` table wins."""
        table = self.units[unit]
        nearest = table.surfaces[surface].diagnosis if surface else {}
        return self.diagnosis.model_copy(update=table.diagnosis | nearest)

    def with_parts(self, channel: str) -> list[str]:
        """A channel, and all that it is made from."""
        return self._wiring.with_parts(channel)

    def weight_of(self, channel: str) -> int:
        """How often a channel counts an offset that all its sensors have: 0 for a difference."""
        if channel not in self.derived:
            return 1
        rule, parts = self.derived[channel]
        first, *others = map(self.weight_of, parts)
        return first + {"sum": 1, "difference": -1}.get(rule, 0) * sum(others)

    def sensors_of(self, channel: str) -> list[str]:
        """A channel itself, or the channels from a source that it is derived from."""
        return [name for name in self.with_parts(channel) if name not in self.derived]

    @cached_property
    def wall_limits(self) -> dict[str, float]:
        """By sensor, the highest limit, or else warning, of the walls that it measures."""
        limits = (
            (limit, sensor)
            for unit in self.units.values()
            for surface in unit.surfaces.values()
            for station, limit in zip(
                surface.stations.values(), surface.ratings.tolist(), strict=False
            )
            if limit > 0 and isinstance(wall := station.wall_thermometer, Channel)
            for sensor in self.sensors_of(wall.name)
        )
        return {sensor: limit for limit, sensor in sorted(limits)}

    @cached_property
    def recorded_channels(self) -> dict[str, str]:
        """The channels that have records, each with the first unit that reads it."""
        found: dict[str, str] = {}
        for name, unit in self.units.items():
            stations = [x for surface in unit.surfaces.values() for x in surface.stations.values()]
            left_out = {*self.channels_within([(x.capacitance, x.ports) for x in stations]), *found}
            # A list of bed thermocouples has a name that the user never gave it.
            left_out |= self.derived.keys() - self.channels.keys()
            found |= {x: name for x in self.channels_of(name) if x not in left_out}
        return found

    def quantity_of(self, channel: str) -> Quantity:
        """What a channel measures. A derived one measures what its parts do."""
        quantity = self.quantities[self.sensors_of(channel)[0]]
        return quantity if self.weight_of(channel) else quantity.of_a_difference

    def unit_of(self, channel: str) -> str | None:
        """The unit that the plant logs a channel in, or the parts that it is derived from."""
        units = (self.settings_of(name).unit for name in self.with_parts(channel))
        return next(filter(None, units), None)

    def channels_of(self, unit: str) -> list[str]:
        """The channels that a unit reads, with their parts, and those that only its limits do."""
        limited = (channel for channel, owner in self.only_limited.items() if owner == unit)
        return [*self.channels_within(self.units[unit]), *limited]

    def channels_within(self, *tables: object) -> list[str]:
        """The channels that these tables or inputs name, with their parts."""
        named = channels_in(tables)
        return list(dict.fromkeys(name for x in named for name in self.with_parts(x.name)))

    def sensors_within(self, *tables: object) -> list[str]:
        """Those of them that a source supplies."""
        return [name for name in self.channels_within(*tables) if name not in self.derived]

    def as_logged(self, meter: Channel) -> tuple[str, float]:
        """The unit that the plant logs a flow in, and the size of that unit in SI."""
        unit = self.unit_of(meter.name)
        return unit or meter.quantity.unit, meter.quantity.conversion(unit)[0]

    def following_rows(self, interval: float) -> Self:
        """The config for a recording whose rows are so far apart: itself, unless they are slow."""
        analysis = self.analysis.following_rows(interval)
        return self if analysis is self.analysis else self.model_copy(update={"analysis": analysis})

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that the sources or a recording must supply."""
        return tuple(dict.fromkeys(self.column_of(channel) for channel in self.quantities))

    @cached_property
    def readers(self) -> dict[str, list[tuple[str, ChannelSettings, Quantity]]]:
        """By column, the channels that are read from it."""
        found: dict[str, list[tuple[str, ChannelSettings, Quantity]]] = {}
        for name, quantity in self.quantities.items():
            reader = name, self.settings_of(name), quantity
            found.setdefault(self.column_of(name), []).append(reader)
        return found

    @cached_property
    def contact_columns(self) -> dict[str, bool]:
        """The columns that only say whether something runs or is open, and which are valves."""
        surfaces = [x for unit in self.units.values() for x in unit.surfaces.values()]
        flags = [(x.in_service, True) for own in surfaces for x in (own, *own.stations.values())]
        flags += [(unit.running, False) for unit in self.units.values()]
        return {
            self.column_of(name): is_valve
            for flag, is_valve in flags
            for name in (self.sensors_of(flag.name) if flag else ())
            if self.quantities[name].unit == ANY_UNIT
        }

    def settings_of(self, channel: str) -> ChannelSettings:
        """A channel's entry in `[channels]`, or the defaults."""
        return self._wiring.settings.get(channel) or ChannelSettings()

    def column_of(self, channel: str) -> str:
        """A channel's name at its source."""
        return self.settings_of(channel).column or channel

    @cached_property
    def descriptions(self) -> dict[str, str]:
        """By channel, for those that have one."""
        return {name: x.description for name, x in self.channels.items() if x.description}

    @field_validator("channels", mode="before")
    @classmethod
    def _has_an_entry_for_each(cls, table: Any, info: ValidationInfo) -> Any:
        if isinstance(table, Mapping):
            table = one_by_one(table, info.context)
            if info.context is not None:  # In the units, these are names whatever they look like.
                info.context["channels"] = table.keys()
        return table

    @model_validator(mode="after")
    def _targets_name_units(self) -> Self:
        for name, target in self.notifications.targets.items():
            for unit in target.units or ():
                if self.units and unit not in self.units:  # A command may load no units.
                    hint = f'there is no unit "{unit}". {suggestion(unit, self.units)}'
                    raise mistake(f"notifications.targets.{name}.units", hint)
        return self

    @model_validator(mode="after")
    def _points_can_be_offered(self) -> Self:
        check_points(self)
        return self

    @model_validator(mode="after")
    def _reports_can_be_sent(self) -> Self:
        targets = self.notifications.targets
        for name, report in self.reports.items():
            key, target = f"reports.{name}.target", report.target
            if target not in targets:
                hint = suggestion(target, targets) if targets else ""
                raise mistake(key, f"there is no [notifications.targets.{target}]. {hint}".strip())
            if not targets[target].takes_attachments:
                raise mistake(key, f'the service of "{target}" takes no attachments. Mail does.')
        return self

    @model_validator(mode="after")
    def _channel_units_fit_their_use(self) -> Self:
        for name, quantity in self.quantities.items():
            try:
                quantity.conversion(self.settings_of(name).unit)
            except ValueError as error:
                raise mistake(f"channels.{name}.unit", str(error)) from None
        return self

    @model_validator(mode="after")
    def _limits_suit_their_channels(self) -> Self:
        _ = self.bounds, self.only_limited
        return self
