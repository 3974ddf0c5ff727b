"""Tells the Monitor what only the sources know, so that one dead sender is one alarm."""

from collections.abc import Sequence

from edge.config import Config
from edge.diagnosis.finding import AlarmKey
from edge.monitor import Monitor
from edge.monitor.core import note_links
from edge.sources import Source


class Links:
    def __init__(self, config: Config, monitor: Monitor, sources: Sequence[Source]) -> None:
        self._columns, self._monitor, self._sources = set(config.columns), monitor, sources
        self._told: tuple[set[str], int] = (set(), 0)

    def check(self) -> None:
        """A source that has never worked is blamed for all that no other has given."""
        lost: set[str] = set()
        for source in self._sources:
            alarm = AlarmKey("source_down", component=f"source:{source.name}")
            if source.seems_down() and self._monitor.alarms.is_in_use(alarm):
                given = (other.columns_given for other in self._sources)
                lost |= source.columns_given or self._columns.difference(*given)
        if (news := (lost, sum(len(x.senders) for x in self._sources))) != self._told:
            self._told = news
            senders = {k: f"{x.name} {by}" for x in self._sources for k, by in x.senders.items()}
            note_links(self._monitor, lost, senders)
