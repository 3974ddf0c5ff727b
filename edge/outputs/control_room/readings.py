"""What each point reads now. None is unknown."""

import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from edge.alarms import lifecycle
from edge.config import Config
from edge.config.alarms import Alarms
from edge.config.points import HEARTBEAT, HIGHEST_COUNT, SILENCED, Point
from edge.diagnosis.finding import AlarmKey
from edge.monitor import Monitor
from edge.monitor.core import broken_units, judged
from edge.records import ALARM, HEALTH, UNIT, Record
from edge.records.definition import REASON
from edge.sources.host_clock import HostClock

# A step waits up to 5 s for its samples. One that is twice as late is not coming.
_OVERDUE_AFTER = 10.0
# These say that the other values are unknown, and why.
_ABOUT_THE_OTHERS = ("coverage", REASON.name)


class Readings:
    """`latest` gives the newest record of each thing, by its identity."""

    def __init__(
        self,
        config: Config,
        monitor: Monitor,
        clock: HostClock,
        latest: Callable[[], Mapping[tuple[Any, ...], Record]],
    ) -> None:
        self._config, self._monitor, self._clock, self._latest = config, monitor, clock, latest
        self._heartbeat = 0
        self.stale_at = 0.0
        """When the readings stop being true unless a step closes, by the monotonic clock."""

    def step_closed(self) -> None:
        """Old steps that are worked off after a stall count, but their results are stale."""
        self._heartbeat = self._heartbeat % HIGHEST_COUNT + 1
        due_in = (self._monitor.step_end or 0.0) - self._clock.now()
        self.stale_at = time.monotonic() + due_in + _OVERDUE_AFTER

    def of(self, points: Iterable[Point]) -> list[Any]:
        """In the order of the points."""
        latest, broken = self._latest(), broken_units(self._monitor)
        records = {key[:4]: record for key, record in latest.items()}
        links = [latest.get((HEALTH.name, f"source:{x}"), {}) for x in self._config.sources]
        # A slow value is held for a while, and a mean lasts for a window. Neither is live.
        is_cut_off = all(link.get("up") is False for link in links)
        blind = {
            unit
            for unit in self._config.units
            if is_cut_off or latest.get((UNIT.name, unit), {}).get("coverage") == 0
        }
        bits = self._bits(blind | broken, broken)

        def value(point: Point) -> Any:
            name, place = point.field.name, point.place
            if point is HEARTBEAT:
                return self._heartbeat
            if point.kind is ALARM:
                return bits.get((name, *place))
            record = records.get((point.kind.name, *place))
            if not record or place[0] in broken:
                return None
            if place[0] in blind and name not in _ABOUT_THE_OTHERS:
                return None
            return (record[name] or "") if point.field is REASON else record[name]

        return list(map(value, points))

    def _bits(self, blind: set[str], broken: set[str]) -> dict[tuple[Any, ...], bool | None]:
        """By alarm, by alarm and unit, and by alarm, unit and component."""
        bits: dict[tuple[Any, ...], bool | None] = {
            (alarm,): False
            for alarm in Alarms().names()
            if self._config.alarms.settings_of(alarm).enabled
        }
        for key, is_judged in judged(self._monitor).items():
            own = bits[key] = False if is_judged and key[1] not in blind else None
            if len(key) == 2:
                # Nobody can tell which alarms a unit would have, if Bedwatch fails on its data.
                bits[key[:1]] = None if broken or own is None else bits.get(key[:1], False)
        bits |= {(SILENCED.name, unit): False for unit in self._config.units}
        for record in (board := self._monitor.alarms).summary():
            if record["state"] in lifecycle.SILENCED:
                spots = board.places.of(AlarmKey.of(record))
                bits |= {(SILENCED.name, spot.unit): True for spot in spots}
            if record["urgency"]:
                key = record["alarm"], record["unit"], record["component"]
                bits[key[:1]] = bits[key[:2]] = bits[key] = True
        return bits
