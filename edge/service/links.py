"""What the sources learn while they run: for the next start, and for the Monitor."""

from collections.abc import Sequence
from typing import Any

from edge.config import Config
from edge.diagnosis.finding import AlarmKey
from edge.monitor import Monitor
from edge.monitor.core import note_links
from edge.sources import Source

_PARTS = ("rhythms", "coded_keys", "namespaces")


class Links:
    def __init__(
        self, config: Config, monitor: Monitor, sources: Sequence[Source], state: dict[str, Any]
    ) -> None:
        self._columns, self._monitor, self._sources = set(config.columns), monitor, sources
        self._told: tuple[set[str], int] = (set(), 0)
        self._stored: dict[str, dict[str, Any]] = {
            x: state[x] if isinstance(state.get(x), dict) else {} for x in _PARTS
        }
        for source in sources:
            rhythm, keys, uris = (self._stored[part].get(source.name) for part in _PARTS)
            source.rhythm.restore(rhythm)
            if isinstance(keys, list):
                source.tally.coded_keys.update(map(str, keys))
            if isinstance(uris, dict):
                source.namespaces.update((node, str(uri)) for node, uri in uris.items())

    def changed_state(self) -> dict[str, Any]:
        """The parts that have changed since the last call."""
        before, self._stored = self._stored, {part: {} for part in _PARTS}
        for source in self._sources:
            learned = source.rhythm.stored, sorted(source.tally.coded_keys), dict(source.namespaces)
            for part, value in zip(_PARTS, learned, strict=True):
                self._stored[part] |= {source.name: value} if value else {}
        return {part: x for part, x in self._stored.items() if x != before[part]}

    def check(self) -> None:
        """Tells the Monitor whose sender has died, so that this is one alarm.

        A source that has never worked is blamed for all that no other has given.
        """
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
