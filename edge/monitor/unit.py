"""One unit's way from a batch of steps to findings and records."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from edge.alarms import AlarmBoard
from edge.baselines import Baselines
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.diagnosis.evidence import Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings
from edge.diagnosis.leak_site import Leak, LeakSite
from edge.diagnosis.stage import Diagnoses
from edge.diagnosis.tube_leak import TubeLeak
from edge.diagnosis.wall_levels import LIMIT, WARNING, WallWords
from edge.measurement.stage import Followed, Measurements, UnitMeter
from edge.measurement.water_balance import WaterBalance
from edge.monitor.reporting import Reporter
from edge.prediction.stage import Predictor
from edge.quality.fault_history import History
from edge.quality.sets import Candidates, Compared
from edge.quality.stage import Quality, Screening
from edge.quality.verdict import Verdict, Verdicts
from edge.quality.wall_guard import Guarded, WallGuard
from edge.records.table import Table
from edge.samples import Mask

_SHORTEST_PIECE = 8


class Measured(NamedTuple):
    believed: Steps
    screening: Screening
    compared: Compared
    measurements: Measurements


class UnitMonitor:
    """Its methods are the stages, in their order."""

    def __init__(self, config: Config, name: str, baselines: Baselines) -> None:
        self._name = name
        self._unit = unit = config.units[name]
        self._guards = [
            {key: WallGuard(config, unit, unit.surfaces[key], x.warns) for key in x.surfaces(unit)}
            for x in (LIMIT, WARNING)
        ]
        self._guarded: dict[str, dict[int, Guarded]] = {}
        self._warned: dict[str, dict[int, Guarded]] = {}
        self._burnouts: Verdict | None = None
        self._quality = Quality(config, name, baselines)
        self.meter = UnitMeter(config, name, baselines)
        self._balance = unit.water_balance and WaterBalance(config, name, baselines)
        self._site = unit.water_balance and LeakSite(config, name, baselines.memory(name))
        self.predictor = Predictor(config, name, baselines)
        self._diagnoses = Diagnoses(config, name, baselines)
        self._reporter = Reporter(config, name)

    def screen(self, steps: Steps) -> Screening:
        self._burnouts, self._guarded, self._warned = None, {}, {}
        self._burnouts = self._quality.burnouts.test(steps)
        return self._quality.screen(steps, self._burnouts)

    def measure(self, steps: Steps, screening: Screening, verdicts: list[Verdict]) -> Measured:
        """`verdicts` are the whole plant's. Those on this unit's sets are added to them.

        The sets are compared while the bed is not at rest, and that is measured from the channels
        that they leave. So each piece assumes that the bed stays as it is, and is cut where
        that is wrong.
        """
        sets, start, length = self._quality.sets, 0, len(steps)
        doubts, service = [*verdicts, *screening.uncompared], screening.service
        candidates = Candidates.among(steps, doubts, screening.operation, service.idle)
        pieces: list[Compared] = []
        followed: list[Followed] = []
        while start < len(steps):
            part, at_rest, rewinds = slice(start, start + length), self.meter.at_rest, sets.mark()
            piece = steps[part]
            compared = sets.compare(piece, candidates.of(part, at_rest))
            own = [x if piece is steps else x.of(part) for x in verdicts] + sets.verdicts(compared)
            believed = piece.without(Verdicts(piece, own).reasons)
            followed += self.meter.follow(believed)
            if len(followed) < start + len(piece):
                for rewind in rewinds:
                    rewind()
                part = slice(start, len(followed))
                compared = sets.compare(steps[part], candidates.of(part, at_rest))
            pieces.append(compared)
            start, length = len(followed), max(2 * (len(followed) - start), _SHORTEST_PIECE)
        compared = Compared.joined(pieces) if pieces[1:] else compared
        verdicts += sets.verdicts(compared)
        believed = steps.without(Verdicts(steps, verdicts).reasons) if pieces[1:] else believed
        sets.note_progress(steps, compared)
        measurements = self.meter.measure(believed, followed, service)
        return Measured(believed, screening, compared, measurements)

    def balance(self, measured: Mapping[str, Measured], alarms: AlarmBoard) -> dict[str, Leak]:
        """Its water balance, by the units that this covers. `measured` is by unit."""
        if not (self._balance and self._site):
            return {}
        steps, screening, _, own = measured[self._name]
        running = screening.operation.is_steady & (own.fluidization.fluidized != 0)
        compared = {name: measured[name].compared for name in self._site.units if name in measured}
        leak = self._site.follow(steps, compared, partial(self._balance.follow, steps, running))
        if not alarms.is_in_use(AlarmKey(TubeLeak.alarm, self._name)):
            leak.cooled[:] = leak.may_be_cooled[:] = False
        return dict.fromkeys(compared, leak)

    def guard(self, steps: Steps, suspects: Mask) -> None:
        if burnouts := self._burnouts:
            self._guarded, self._warned = (
                {name: x.watch(steps, burnouts, suspects) for name, x in guards.items()}
                for guards in self._guards
            )

    def judge(
        self,
        measured: Measured,
        verdicts: Verdicts,
        history: History,
        leaks: Mapping[str, Leak],
        alarms: AlarmBoard,
    ) -> tuple[list[Findings], list[Table]]:
        steps, screening, compared, measurements = measured
        predicted = self.predictor.predict(steps, measurements, self._guarded, verdicts)
        evidence = Evidence(
            steps,
            self._guarded,
            self._warned,
            screening,
            compared,
            verdicts,
            history,
            measurements,
            predicted,
            leaks,
        )
        findings, fields = self._diagnoses.examine(evidence, alarms.may_explain)
        return findings, self._reporter.tables(evidence, fields)

    def overheats(self, steps: Steps) -> Sequence[Findings]:
        """What the walls' guards alone have found, for steps in which another stage has failed."""
        findings = []
        for surface, guarded in self._guarded.items():
            words = WallWords(LIMIT, self._name, self._unit, surface)
            findings.append(found := Findings(words.key, steps))
            found.each({at: words.measured(x.hot) for at, x in guarded.items() if x.hot})
        return findings
