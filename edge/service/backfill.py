"""Gives a stopped service the history, the totals and the baselines of a replay."""

import shutil
from collections import defaultdict
from typing import Any

import numpy as np

from edge.config import Config
from edge.monitor import Monitor
from edge.monitor.core import counters
from edge.monitor.pipeline import Results
from edge.records import STATION, UNIT
from edge.records.frame import Frame
from edge.records.station import RATES
from edge.service.stopped import changed_state, restored
from edge.sources.host_clock import HostClock
from edge.storage import History
from edge.storage.database import Database
from edge.storage.importing import Importer
from edge.storage.wall_time import WallTime

_ENDED = "The imported files end here."


class Backfill:
    """The replay has a Monitor of its own, so that the service's alarms stay as they are."""

    def __init__(self, config: Config, database: Database) -> None:
        wall = WallTime(HostClock())
        database.begin_import(
            wall.now(), wall.timing(), shutil.disk_usage(config.storage.path).free
        )
        self._service = restored(config, database)
        self._counters = counters(self._service.monitor)
        self._exported = self._service.monitor.export_baselines()
        history = History(config.storage.path)
        self._has_run = history.last(UNIT.name) is not None
        self._stored_until = (history.span() or (0, -np.inf))[1]
        self.importer = Importer(config, database, self._add_totals)

    def begin(self, config: Config, time: float) -> Monitor:
        """It starts from what the service knew by then."""
        self._replay, self._time = Monitor(config), time
        self._older = [x for x in self._exported["lessons"] if (x.get("since") or 0) <= time]
        self._replay.import_baselines(self._exported | {"lessons": self._older})
        for key, counter in counters(self._replay).items() if time >= self._stored_until else ():
            counter.add(self._counters[key].totals)
        return self._replay

    def take(self, results: Results) -> None:
        self._time = results.time.item(-1)
        self.importer.add(results)

    def finish(self) -> int:
        """Says how many baselines the service has taken over."""
        self.importer.commit()
        count = 0
        if span := self.importer.span:
            # What the service has learned stays. What an earlier import did is carried on.
            goes_on = not self._has_run and span[1] > self._stored_until
            kept = [x for x in self._exported["lessons"] if not (goes_on and x in self._older)]
            learned, places = self._replay.export_baselines(), list(map(_key, kept))
            learned["lessons"] = [x for x in learned["lessons"] if _key(x) not in places]
            count = self._service.monitor.import_baselines(learned)[0]
        ends = self._replay.alarms.retire(self._time, lambda key: False)
        was_active = {event["id"] for event in ends if event["event"] == "cleared"}
        ends = [event for event in ends if event["id"] in was_active]
        changed = changed_state(self._service, whole=True) if span else {}
        self.importer.finish([event | {"reason": _ENDED} for event in ends], **changed)
        return count

    def _add_totals(self, frames: list[Frame]) -> dict[str, Any]:
        amounts: defaultdict[tuple[str, str, str], dict[str, float]] = defaultdict(dict)
        for frame in (frame for frame in frames if frame.kind is STATION):
            for total, rate in RATES.items():
                for (unit, surface, station, _), x in zip(
                    frame.things, frame.integral(rate), strict=True
                ):
                    amounts[unit, surface, total][station] = x
        for key in amounts.keys() & self._counters.keys():
            self._counters[key].add(amounts[key])
        return changed_state(self._service) if frames else {}


def _key(lesson: dict[str, Any]) -> tuple[object, ...]:
    return lesson["topic"], lesson["place"]
