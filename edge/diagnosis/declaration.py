"""What every diagnosis declares. The config, `check`, the manual and the dashboards read it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, NamedTuple, Self

from edge.baselines import Baselines
from edge.config import Config
from edge.config.alarms import AlarmSettings, Priority
from edge.config.plant.units import Unit
from edge.config.section import Section
from edge.diagnosis.evidence import Causes, Evidence
from edge.diagnosis.finding import AlarmKey, Fields
from edge.diagnosis.findings import Findings


class Thresholds(Section):
    """A diagnosis's own keys of the `[diagnosis]` table."""

    @classmethod
    def of(cls, config: Config, unit: str, surface: str | None = None) -> Self:
        """Keys that are marked `BY_SURFACE` must be read with their surface."""
        table: object = config.thresholds(unit, surface)
        assert isinstance(table, cls), "the diagnosis is not in the catalogue"
        return table


class Need(NamedTuple):
    """One line of `check`."""

    missing: str | None
    """What the config lacks, or None if this is on."""
    surface: str | None = None
    feature: str | None = None
    """What it is about, if not the alarm itself."""


class Diagnosis(ABC):
    """Judges one alarm in one unit. The first line of its docstring is the alarm's meaning."""

    alarm: ClassVar[str]
    defaults: ClassVar[AlarmSettings]
    thresholds: ClassVar[type[Thresholds] | None] = None
    explained_by: ClassVar[tuple[str, ...]] = ()
    """The alarms and the states of the bed that explain this one away, the gravest first."""
    reads: ClassVar[tuple[str, ...]] = ()
    """Further alarms whose findings it needs. All that it names are judged before it."""

    def __init__(self, config: Config, unit: str, baselines: Baselines) -> None:
        self.config, self.baselines = config, baselines
        self.unit_name, self.unit = unit, config.units[unit]
        self.key = AlarmKey(self.alarm, unit)
        self.memory = baselines.memory(unit)
        self.prepare()

    def prepare(self) -> None:  # noqa: B027
        """Makes the parts that remember for it from step to step, if it needs any."""

    @staticmethod
    def priorities(config: Config) -> Mapping[AlarmKey, Priority]:
        """Those of its alarms that have a priority of their own in the config."""
        return {}

    @staticmethod
    @abstractmethod
    def needs(unit: Unit) -> Iterable[Need]:
        """Where this unit's config turns it on, and which key would turn on the rest."""

    @abstractmethod
    def examine(self, evidence: Evidence, causes: Causes) -> Iterable[Findings | Fields]:
        """Its findings on each alarm that it can raise, and its fields of the records."""
