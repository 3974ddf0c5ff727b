"""Puts known faults into measured signals, and scores the alarms that name the faulty channel."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.diagnosis.measured_files import read_measured
from benchmarks.diagnosis.plant import duration, replay
from edge.config import Config
from edge.config.quantities import Channel
from edge.records import Record
from edge.samples import Array, Block
from edge.simulator.plant import DAY, HOUR

# The onset lies between these shares of the recording.
_ONSET = (0.3, 0.5)
_DRIFT_PER_SECOND, _FURTHEST_DRIFT = 30 / (2 * DAY), 100.0
# A shorted thermocouple reads the temperature of its terminals.
_SHORTED, _BETWEEN_SHORTS = 25.0, 6 * HOUR
_FEWEST_PEERS = 3

Spoil = Callable[[Array, Array], Array]
"""Takes a channel's readings from the onset on, and their seconds since it. Temperatures are °C."""


def _offset(kelvin: float) -> Spoil:
    return lambda values, _: values + kelvin


def _drift(values: Array, age: Array) -> Array:
    return values + np.minimum(_DRIFT_PER_SECOND * age, _FURTHEST_DRIFT)


def _freeze(values: Array, _: Array) -> Array:
    return np.full_like(values, values[np.isfinite(values).argmax()])


def _short(values: Array, age: Array) -> Array:
    first = np.searchsorted(age, np.arange(0, age[-1], _BETWEEN_SHORTS))
    return np.where(np.isin(np.arange(len(age)), [first, first + 1]), _SHORTED, values)


def _peers(config: Config) -> list[str]:
    """The thermocouples that have others to be compared with."""
    sets = [[x.name for x in unit.thermocouples] for unit in config.units.values()]
    sets += [
        [x.name for s in surface.stations.values() if isinstance(x := s.wall_temperature, Channel)]
        for unit in config.units.values()
        for surface in unit.surfaces.values()
    ]
    return [name for names in sets if len(names) >= _FEWEST_PEERS for name in names]


def _thermocouples(config: Config) -> list[str]:
    return [name for name, quantity in config.quantities.items() if quantity.unit == "degC"]


def _analogue(config: Config) -> list[str]:
    contacts = {unit.running.name for unit in config.units.values() if unit.running}
    return [name for name in config.quantities if name not in contacts]


class Fault(NamedTuple):
    spoil: Spoil
    strikes: Callable[[Config], list[str]]
    alarms: tuple[str, ...]
    """Those that count as finding it."""


_DEPARTED = ("tube_deviation", "sensor_fault")
FAULTS = {
    "25_K_hotter": Fault(_offset(25), _peers, _DEPARTED),
    "25_K_colder": Fault(_offset(-25), _peers, _DEPARTED),
    "100_K_hotter": Fault(_offset(100), _peers, _DEPARTED),
    "100_K_colder": Fault(_offset(-100), _peers, _DEPARTED),
    "drift": Fault(_drift, _peers, _DEPARTED),
    "freeze": Fault(_freeze, _analogue, ("sensor_fault",)),
    "short": Fault(_short, _thermocouples, ("sensor_fault",)),
}


@dataclass(frozen=True)
class Outcome:
    fault: str
    seed: int
    channel: str
    delay: float | None
    """Seconds from the first faulty row. None if the fault was missed."""
    times_raised: int
    active: float
    """The share of the rows from the onset on at which its alarm was active."""
    others: int
    """Further alarms, beyond the number of each that the recording gives as it is."""


def _events(config: Config, block: Block) -> list[Record]:
    return [record for record in replay(config, block) if record["kind"] == "alarm"]


def _raised(events: list[Record]) -> list[Record]:
    return [event for event in events if event["event"] == "raised"]


def _names(config: Config, event: Record, channel: str) -> bool:
    """An alarm names the channel itself, or the station whose wall it measures."""
    if event["channel"] or not event["station"]:
        return bool(event["channel"] == channel)
    surface = config.units[event["unit"]].surfaces[event["surface"]]
    station = surface.stations.get(event["station"])
    return getattr(station and station.wall_temperature, "name", None) == channel


def _share_active(events: list[Record], time: Array) -> float:
    active: dict[str, Array] = defaultdict(lambda: np.zeros(len(time)))
    for event in events:
        active[event["id"]][time >= event["time"]] = event["active"]
    return float(np.any([0 * time, *active.values()], axis=0).mean())


@dataclass(frozen=True)
class Recording:
    name: str
    config: Config
    block: Block
    raised: list[Record]
    """The alarms that it gives as it is."""

    def channels_for(self, fault: str) -> list[str]:
        """A channel that has a `sensor_fault` already is left alone."""
        broken = {x["channel"] for x in self.raised if x["alarm"] == "sensor_fault"}
        names = FAULTS[fault].strikes(self.config)
        return [name for name in names if name in self.config.quantities and name not in broken]

    def play(self, fault: str, seed: int) -> Outcome:
        """Seeds that follow each other take the channels in turn."""
        channels, time = self.channels_for(fault), self.block.time
        channel = channels[seed % len(channels)]
        first = int(np.random.default_rng(seed).uniform(*_ONSET) * len(time))
        values = self.block.values.copy()
        struck = values[first:, self.block.columns.index(self.config.column_of(channel))]
        struck[:] = FAULTS[fault].spoil(struck, time[first:] - time[first])
        events = _events(self.config, Block(time, self.block.columns, values))
        return self.judge(fault, seed, channel, float(time[first]), events)

    def judge(
        self, fault: str, seed: int, channel: str, onset: float, events: list[Record]
    ) -> Outcome:
        """An alarm that comes at the same time without the fault has not found it."""
        kinds = FAULTS[fault].alarms
        own = [x for x in events if x["alarm"] in kinds and _names(self.config, x, channel)]
        raised = [x for x in _raised(own) if x["time"] >= onset]
        anyway = {(x["id"], x["time"]) for x in self.raised}
        delays = [x["time"] - onset for x in raised if (x["id"], x["time"]) not in anyway]
        others = Counter(x["id"] for x in _raised(events) if x not in own)
        return Outcome(
            fault,
            seed,
            channel,
            delay=min(delays, default=None),
            times_raised=len(raised),
            active=_share_active(own, self.block.time[self.block.time >= onset]),
            others=(others - Counter(x["id"] for x in self.raised)).total(),
        )


@cache
def load(config_file: Path) -> Recording:
    config, block = read_measured(config_file)
    return Recording(config_file.stem, config, block, _raised(_events(config, block)))


def play(config_file: Path, run: tuple[str, int]) -> Outcome:
    """One fault and seed. Each process loads the recording itself: a config cannot be pickled."""
    return load(config_file).play(*run)


def _summary(found: list[Outcome]) -> str:
    if not found:
        return " | | "
    delays = [run.delay or 0 for run in found]
    times, active = [run.times_raised for run in found], [run.active for run in found]
    return (
        f"{duration(statistics.median(delays))} / {duration(max(delays))} | "
        f"{statistics.median(times):g} / {max(times)} | "
        f"{100 * statistics.median(active):.0f} % / {100 * min(active):.0f} %"
    )


def report(recording: Recording, outcomes: list[Outcome]) -> None:
    days, counts = np.ptp(recording.block.time) / DAY, Counter(x["alarm"] for x in recording.raised)
    kinds = ", ".join(f"{count} `{alarm}`" for alarm, count in counts.most_common())
    print(f"\n{recording.name}, as it is: {kinds or 'no alarm'} in {days:.1f} days.\n", flush=True)
    if not outcomes:
        return
    print(
        "| Fault | Found | Delay, median / longest | Times raised, median / most "
        "| Active, median / least | Other alarms |\n|---|---|---|---|---|---|"
    )
    for fault in dict.fromkeys(outcome.fault for outcome in outcomes):
        runs = [outcome for outcome in outcomes if outcome.fault == fault]
        found, others = [x for x in runs if x.delay is not None], sum(x.others for x in runs)
        name = fault.replace("_", " ")
        print(f"| {name} | {len(found)}/{len(runs)} | {_summary(found)} | {others} |")
    missed = [f"{x.fault} in {x.channel} (seed {x.seed})" for x in outcomes if x.delay is None]
    print(f"\nMissed: {', '.join(missed) or 'none'}.", flush=True)
