"""Takes a batch of steps through every unit's stages, and on to the alarms."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from edge.alarms import AlarmBoard
from edge.baselines import Baselines
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings
from edge.diagnosis.leak_site import Leak
from edge.monitor.journal import journal_entry
from edge.monitor.unit import UnitMonitor
from edge.monitor.unjudged import Unjudged
from edge.quality.fault_history import FaultHistory
from edge.quality.verdict import Verdicts
from edge.records import Record
from edge.records.frame import Frame
from edge.records.table import Table
from edge.samples import Array

_log = logging.getLogger(__name__)

# The detectors' memory is stored at each alarm's event, and after so many seconds without one.
_STORE_EVERY = 3600.0


class Results(NamedTuple):
    """Of one batch."""

    time: Array
    tables: list[Table]
    events: Mapping[int, list[Record]]
    """By step, the records of the journal."""
    seconds: Array
    """How long each step is."""

    def frames(self) -> list[Frame]:
        return [Frame.of_table(table, self.seconds) for table in self.tables]

    def records(self, steps: slice = slice(None), others: bool = True) -> list[Record]:
        """Of some steps, in order of time. The `others` give only their events."""
        chosen, records = range(len(self.time))[steps], []
        tables = [table.records(steps) for table in self.tables if chosen]
        for step in sorted({*chosen, *(self.events if others else ())}):
            for table in tables if step in chosen else ():
                records += table[step - chosen.start]
            records += self.events.get(step, ())
        return records


class Pipeline:
    """With `isolate`, a defect that strikes one unit is alarmed, and the other units carry on."""

    def __init__(
        self, config: Config, baselines: Baselines, alarms: AlarmBoard, isolate: bool
    ) -> None:
        self._baselines, self._alarms, self._isolate = baselines, alarms, isolate
        self.history = FaultHistory(config, baselines)
        self.units = {name: UnitMonitor(config, name, baselines) for name in config.units}
        self.unjudged = Unjudged(config.analysis.window)
        self.broken: dict[str, str] = {}
        self._logged: dict[str, str] = {}
        self._has_retired, self._unstored_for = False, 0.0

    @np.errstate(all="ignore")
    def run(self, steps: Steps) -> Results:
        self._logged, self.broken = self.broken, {}
        findings, tables = self._judge(steps)
        events: dict[int, list[Record]] = defaultdict(list)
        if not (self._has_retired or self.broken or steps.between_samples.all()):
            # A stored alarm of something that is no longer configured could never clear.
            self._has_retired, first = True, int(steps.between_samples.argmin())
            watched = {key for found in findings for key in found.keys}
            events[first] += self._alarms.retire(
                steps.end.item(first), lambda x: x.unit is None or x in watched
            )
        self.unjudged.note(steps.end, findings)
        for step, record in self._alarms.follow(steps.end, findings):
            events[step].append(record)
        while news := self._baselines.news:
            time = news[0].pop("time")
            events[int(steps.end.searchsorted(time))].append(
                journal_entry(time, "fouling", "baseline", **news.pop(0))
            )
        self._unstored_for += steps.duration.sum()
        if any(events.values()) or self._unstored_for >= _STORE_EVERY:
            self._baselines.memory_revision += 1
            self._unstored_for = 0.0
        return Results(steps.end, tables, events, steps.duration)

    def _judge(self, steps: Steps) -> tuple[list[Findings], list[Table]]:
        """A fault belongs to its channel, so every unit sees the verdicts of all."""
        screenings, measured = {}, {}
        for name, unit in self.units.items():
            with self._isolated(name):
                screenings[name] = unit.screen(steps)
        each = [
            x for screening in screenings.values() for x in screening.verdicts if x.doubted.any()
        ]
        for name, screening in screenings.items():
            with self._isolated(name):
                measured[name] = self.units[name].measure(steps, screening, each)
        verdicts = Verdicts(
            steps, each + [x for m in measured.values() for x in m.measurements.objections]
        )
        history = self.history.follow(steps, verdicts)
        leaks: dict[str, dict[str, Leak]] = defaultdict(dict)
        for name in measured:
            with self._isolated(name):
                for covered, leak in self.units[name].balance(measured, self._alarms).items():
                    leaks[covered][name] = leak
        findings: list[Findings] = []
        tables: list[Table] = []
        for name, unit in self.units.items():
            with self._isolated(name):
                unit.guard(steps, history.suspects)
                if name in measured:
                    own_findings, own_tables = unit.judge(
                        measured[name], verdicts, history, leaks[name], self._alarms
                    )
                    findings, tables = findings + own_findings, tables + own_tables
            findings += self._failure(name, steps)
        return findings, tables

    def _failure(self, name: str, steps: Steps) -> list[Findings]:
        found = Findings(AlarmKey("sensor_fault", name, component="monitor"), steps)
        if (error := self.broken.get(name)) is None:
            found.absent()
            return [found]
        message = f"{name} is not being monitored: Bedwatch fails on its data."
        found.present(True, lambda *_: (message, error, "Report this, with the log."))
        return [found, *self.units[name].overheats(steps)]

    @contextmanager
    def _isolated(self, name: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._isolate:
                raise
            if self._logged.get(name) != repr(error):
                _log.exception("Unit %s could not be evaluated", name)
            self.broken[name] = repr(error)
