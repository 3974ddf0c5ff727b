"""The Monitor."""

from collections.abc import Container, Iterator, Mapping
from functools import partial
from typing import Any

from edge.alarms import AlarmBoard
from edge.alarms.places import Places, Spot
from edge.alarms.wording import with_descriptions
from edge.baselines import Baselines, Where
from edge.conditioning.stepper import Stepper
from edge.config import Config
from edge.diagnosis.catalogue import DIAGNOSES
from edge.monitor.pipeline import Pipeline, Results
from edge.prediction.totals import Counter
from edge.records import HEALTH, Record
from edge.samples import Block


class Monitor:
    """Takes blocks of raw samples and gives records. It does no I/O and reads no clock.

    `state` is what `state()` gave earlier. With `isolate`, a defect that strikes one unit is
    logged and alarmed, and the other units carry on.
    """

    def __init__(
        self, config: Config, state: dict[str, Any] | None = None, *, isolate: bool = False
    ) -> None:
        state = state or {}
        self._config = config
        self._stepper = Stepper(config, state.get("recent"))
        later = [*(state.get("memories") or ()), *(state.get("trends") or ())]
        self._baselines = Baselines(config, state.get("baselines"), later)
        priorities = {k: x for kind in DIAGNOSES for k, x in kind.priorities(config).items()}
        self.alarms = AlarmBoard(
            config.alarms,
            state.get("alarms"),
            partial(with_descriptions, config),
            priorities,
            Places(config),
        )
        self._pipeline = Pipeline(config, self._baselines, self.alarms, isolate)
        self._stored: tuple[int | None, int, int] = (None, 0, 0)

    def feed(self, block: Block) -> list[Record]:
        """Takes the next block of a recording, and gives the records of the steps that it ends."""
        return [record for results in in_batches(self, block) for record in results.records()]

    def skim(self, block: Block) -> list[Record]:
        """Like `feed`, and quicker: each step gives its alarms, but only the last its results."""
        records: list[Record] = []
        latest = None
        for results in in_batches(self, block):
            records += latest.records(slice(0)) if latest else []
            latest = results
        return records + (latest.records(slice(-1, None)) if latest else [])

    def finish(self) -> list[Record]:
        """The last records of a recording, at the time of its last sample."""
        return [record for results in last_batches(self) for record in results.records()]

    def add(self, block: Block) -> None:
        """Takes a block from one of several live sources, and ends no step."""
        self._stepper.add(block, recorded=False)

    def advance(self, time: float) -> list[Record]:
        """Ends every step up to `time`, whether or not it has samples."""
        batches = map(self._pipeline.run, self._stepper.steps_until(time))
        return [record for results in batches for record in results.records()]

    @property
    def step_end(self) -> float | None:
        """When the open step ends."""
        return self._stepper.end

    def state(self) -> dict[str, Any]:
        """The alarms, the baselines and the latest samples, in a form that fits in JSON."""
        recent = self._stepper.markers.state()
        return {
            "alarms": self.alarms.state(),
            "baselines": self._baselines.state(),
            "recent": recent,
        }

    def changed_state(self, *, whole: bool = False) -> dict[str, Any]:
        """The parts of the state that are worth storing again, since the last call.

        Stored each under its name, they make up a `state`. Most of the time that is far less
        to write than the whole.
        """
        stored, baselines = self._stored, self._baselines
        self._stored = baselines.settled_revision, baselines.memory_revision, baselines.revision
        if whole or self._stored[0] != stored[0]:
            return {**self.state(), "memories": [], "trends": []}
        changed = {"memories": baselines.memories()} if self._stored[1] != stored[1] else {}
        return {**changed, "trends": baselines.evolving()} if self._stored != stored else {}

    @property
    def baseline_revision(self) -> int:
        """Changes when the baselines are worth storing again."""
        return self._baselines.revision

    def baselines(self) -> list[dict[str, Any]]:
        """What is being learned or has been, for display."""
        return self._baselines.describe()

    def reset_baseline(
        self,
        unit: str | None = None,
        surface: str | None = None,
        station: str | None = None,
        *,
        channel: str | None = None,
    ) -> int:
        """Learns anew all that is at or within a place, and says how many baselines that is.

        With `channel`, it forgets only that sensor, as after a replacement. That counts as one
        baseline, or as none if nothing had been learned about it.
        """
        where = self._where(unit, surface, station)
        if channel is None:
            return self._baselines.reset(where)
        self.alarms.places.matching(Spot(*where, channel))
        return int(self._baselines.reset_sensor(channel))

    def superseded_baselines(self) -> list[dict[str, Any]]:
        """The baselines that a reset, an edit or an import has replaced, each with its `id`."""
        return self._baselines.describe_superseded()

    def restore_baseline(
        self,
        unit: str | None = None,
        surface: str | None = None,
        station: str | None = None,
        *,
        id: int | None = None,
    ) -> int:
        """Brings back superseded baselines, and says how many.

        These are the latest at or within a place that suit the config, or else the one with `id`.
        """
        return self._baselines.restore(self._where(unit, surface, station), id)

    def export_baselines(self) -> dict[str, Any]:
        """The baselines that are ready, in a form that fits in JSON."""
        return self._baselines.export()

    def import_baselines(
        self,
        exported: dict[str, Any],
        unit: str | None = None,
        surface: str | None = None,
        station: str | None = None,
    ) -> tuple[int, list[str]]:
        """Takes over an export's baselines at or within a place.

        Says how many it took, and why each of the others does not suit the config.
        """
        return self._baselines.take_over(exported, self._where(unit, surface, station))

    def signals(self) -> list[dict[str, Any]]:
        """The latest probe traces and pressure spectra, for commissioning."""
        return [signal for unit in self._pipeline.units.values() for signal in unit.meter.signals()]

    def out_of_range(self) -> dict[str, int]:
        """How many samples were refused as impossible, for each channel that had any."""
        return self._stepper.rejected

    def unjudged(self) -> list[dict[str, Any]]:
        """The process alarms that were never judged, or not for a window, each with its `reason`.

        `seconds` says how long ago it last was. One that a fault or a stop explains is left out.
        """
        return self._pipeline.unjudged.describe()

    def health(self, time: float) -> Record:
        """How many samples were taken in, and how many could not be used."""
        troubles = [f"{unit}: {error}" for unit, error in self._pipeline.broken.items()]
        if damaged := self._baselines.set_aside:
            troubles.append(f"Stored baselines that were damaged, and were set aside: {damaged}")
        return HEALTH.record(
            time,
            component="monitor",
            up=not self._pipeline.broken,
            detail="; ".join(troubles) or None,
            samples_read=self._stepper.read,
            samples_dropped=self._stepper.dropped,
            rejected=sum(self.out_of_range().values()),
        )

    def _where(self, unit: str | None, surface: str | None, station: str | None) -> Where:
        if (where := (unit, surface, station)) != (None, None, None):
            self.alarms.places.matching(Spot(*where))
        return where


def in_batches(monitor: Monitor, block: Block) -> Iterator[Results]:
    """Like `Monitor.feed`, with the records still as columns."""
    stepper = monitor._stepper
    stepper.add(block)
    return map(monitor._pipeline.run, stepper.steps_until(stepper.latest))


def last_batches(monitor: Monitor, lasting: float = 0.0) -> Iterator[Results]:
    """Like `Monitor.finish`, with the records still as columns. The last row may last a while."""
    stepper = monitor._stepper
    if lasting:
        yield from map(monitor._pipeline.run, stepper.steps_until(stepper.latest + lasting))
    if last := stepper.last_step(lasting):
        yield monitor._pipeline.run(last)


def note_links(monitor: Monitor, lost: Container[str], senders: Mapping[str, str]) -> None:
    """The columns whose source is down, and who sends each column if its source has several."""
    columns = [monitor._config.column_of(name) for name in monitor._config.quantities]
    history = monitor._pipeline.history
    history.note_links([x in lost for x in columns], [senders.get(x, "") for x in columns])


def judged(monitor: Monitor) -> dict[tuple[Any, ...], bool]:
    """By alarm and unit, whether it was judged in the latest step. One that is off is left out."""
    settings, each = monitor._config.alarms, monitor._pipeline.unjudged
    found = each.by_unit(monitor.alarms.is_in_use).items()
    return {key: is_judged for key, is_judged in found if settings.settings_of(key[0]).enabled}


def broken_units(monitor: Monitor) -> set[str]:
    """Those that a defect struck in the latest step, which has no records of them."""
    return set(monitor._pipeline.broken)


def counters(monitor: Monitor) -> dict[tuple[str, str, str], Counter]:
    """The walls' totals, by unit, surface and field."""
    return {
        (name, surface, field): counter
        for name, unit in monitor._pipeline.units.items()
        for surface, exposure in unit.predictor.exposures.items()
        for field, counter in exposure.counters.items()
    }
