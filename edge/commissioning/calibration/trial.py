"""The recordings of a calibration, and what comes of them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import compress
from typing import TypeVar

from edge.commissioning.toml_text import comment, header, pairs
from edge.conditioning.scaling import out_of_range_note
from edge.conditioning.step import Step
from edge.conditioning.stepper import Stepper
from edge.conditioning.steps import Steps
from edge.config import Config
from edge.config.plant.stations import Station
from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.config.quantities import Channel
from edge.config.recording import Recording
from edge.config.section import found_in
from edge.errors import InputError, suggestion
from edge.recordings import NoClockError, Recordings

# A file with no time and at most this many rows is a table of readings, one for each setting.
_MOST_TYPED_ROWS = 100
_LOGGED_ROWS_IN_A_STEP = 50

_Part = TypeVar("_Part")
Path = tuple[str, ...]
"""The keys that lead to a table of the config."""


class UndeterminedError(InputError):
    """The recordings cannot determine the answer. The message says what to record."""


@dataclass(frozen=True)
class Calibration:
    """Keys for the config by their table, and sentences on how well they fit."""

    quality: list[str]
    tables: dict[Path, dict[str, object]] = field(default_factory=dict)

    def as_toml(self) -> str:
        lines = [line for sentence in self.quality for line in comment(sentence)]
        for path, table in self.tables.items():
            lines += [header(*path), *pairs(table)]
        return "\n".join(lines)


@dataclass
class Trial:
    """`unit`, `surface` and `station` narrow what is calibrated."""

    config: Config
    files: list[str]
    options: Recording = field(default_factory=Recording)
    unit: str | None = None
    surface: str | None = None
    station: str | None = None
    notes: dict[str, None] = field(default_factory=dict)

    def the_unit(self) -> tuple[Path, Unit]:
        name, unit = _only(_chosen(self.config.units, self.unit, "unit"), "unit", "unit")
        return ("units", name), unit

    def the_surface(self, fits: Callable[[Surface], object], what: str) -> tuple[Path, Surface]:
        path, unit = self.the_unit()
        surfaces = _chosen(unit.surfaces, self.surface, "surface")
        name, surface = _only({n: s for n, s in surfaces.items() if fits(s)}, what, "surface")
        return (*path, "surfaces", name), surface

    def stations(self, fits: Callable[[Station], object], what: str) -> dict[Path, Station]:
        path, unit = self.the_unit()
        surfaces = _chosen(unit.surfaces, self.surface, "surface")
        _chosen({n: n for s in surfaces.values() for n in s.stations}, self.station, "station")
        found: dict[Path, Station] = {
            (*path, "surfaces", surface_name, "stations", name): station
            for surface_name, surface in surfaces.items()
            for name, station in surface.stations.items()
            if self.station in (None, name) and fits(station)
        }
        if not found:
            raise InputError(f"the config has no station with {what} to calibrate.")
        return found

    def steps(self, inputs: Iterable[object]) -> Iterator[Step]:
        """Those of `batches` that have samples, one by one."""
        for steps in self.batches(inputs):
            yield from compress(steps, ~steps.between_samples)

    def batches(self, inputs: Iterable[object]) -> Iterator[Steps]:
        """The files in steps, read only for the channels in `inputs`. No step spans two files."""
        columns = self._columns(inputs)
        for file in self.files:
            recordings = Recordings([file], columns, self._timed(file, columns), self.config)
            stepper = Stepper(self.config)
            for block in recordings:
                stepper.add(block)
                yield from stepper.steps_until(float(block.time[-1]))
            if last := stepper.last_step():
                yield last
            self.notes |= dict.fromkeys(recordings.notes)
            if recordings.skipped:
                self.notes[f"{file}: {recordings.skipped:,} rows skipped."] = None
            if stepper.rejected:
                self.notes[f"{file}: {out_of_range_note(stepper.rejected)}"] = None

    def holds(self, inputs: Iterable[object]) -> bool:
        """Whether every file has the channels in `inputs`, which a fit can also do without."""
        columns = self._columns(inputs)
        try:
            for file in self.files:
                self._timed(file, columns)
        except InputError:
            return False
        return True

    def _columns(self, inputs: Iterable[object]) -> list[str]:
        channels = found_in(list(inputs), Channel)
        sensors = (name for channel in channels for name in self.config.sensors_of(channel.name))
        return list(dict.fromkeys(map(self.config.column_of, sensors)))

    def _timed(self, file: str, columns: list[str]) -> Recording:
        """A calibration needs no true time, so a file without one is not refused."""
        try:
            next(iter(Recordings([file], columns, self.options)))
            return self.options
        except NoClockError:
            counted = self.options.model_copy(update={"rate": 1.0})
            typed = sum(map(len, Recordings([file], columns, counted))) <= _MOST_TYPED_ROWS
        rows_in_a_step = 0.5 if typed else _LOGGED_ROWS_IN_A_STEP
        return counted.model_copy(update={"rate": rows_in_a_step / self.config.analysis.step})


def each_alone(fits: dict[Path, Callable[[], Calibration]]) -> list[Calibration]:
    """One dead sensor must not cost the others their calibration."""
    results = []
    for path, fit in fits.items():
        try:
            results.append(fit())
        except UndeterminedError as error:
            results.append(Calibration([f"{path[3]}, {path[5]}: {error}"]))
    if not any(result.tables for result in results):
        raise UndeterminedError("\n".join(result.quality[0] for result in results))
    return results


def operating_inputs(unit: Unit) -> list[object]:
    """What the unit's velocity and fluid follow from."""
    return [unit.temperature, unit.pressure, unit.flow]


def _chosen(parts: dict[str, _Part], name: str | None, flag: str) -> dict[str, _Part]:
    if name is not None and name not in parts:
        raise InputError(f'--{flag}: there is no "{name}". {suggestion(name, parts)}')
    return parts if name is None else {name: parts[name]}


def _only(parts: dict[str, _Part], what: str, flag: str) -> tuple[str, _Part]:
    if not parts:
        raise InputError(f"the config has no {what} to calibrate.")
    if len(parts) > 1:
        raise InputError(f"say which to calibrate with --{flag}: {', '.join(parts)}.")
    return next(iter(parts.items()))
