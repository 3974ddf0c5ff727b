"""What a simulated plant is like, and what goes wrong with it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edge.errors import InputError, suggestion
from edge.samples import Array

HOUR, DAY = 3600.0, 86400.0
VALVES = ("tubes", "surface")


class Kind(NamedTuple):
    """One kind of fault, with its defaults."""

    about: str
    size: float = 1.0
    ramp: float = 0.0
    strikes: str = "plant"
    """What `where` names: a `tube`, a `bed` thermocouple, any `channel`, or nothing."""
    where: str = "all"


PLANT_FAULTS = {
    "trip": Kind("the fire, the fan and the coolant stop together"),
    "fan_trip": Kind("the fire and the fan stop, and the coolant flows on"),
    "planned_stop": Kind("the bed cools while the coolant runs down; END is the cold start"),
    "coolant_loss": Kind("the coolant fails under a live fire; size: the share lost", 1, 5),
    "hot_spot": Kind("fuel burns on a tube; size: kelvin on its wall", 160, 60, "tube", "tube2"),
    "blocked_circuit": Kind("a tube loses coolant; size: the share", 0.2, 300, "tube", "tube3"),
    "covered_tube": Kind("solids lie on a tube; size: its loss of h", 0.3, 300, "tube", "tube1"),
    "shut": Kind("a tube is shut on purpose, and stands dry", 1, 10, "tube", "tube1"),
    "flooded": Kind("condensate fills a dryer's tube; size: the share", 0.8, 900, "tube", "tube2"),
    "leak": Kind("water escapes; size: its share of the full-load flow", 0.08, 60, "bed", ""),
    "dead_zone": Kind("part of the bed stops; size: its fall in K", 120, HOUR, "bed", "t_bed1"),
    "inventory_loss": Kind("solids drain away; size: the share, negative to overfill", 0.4, 1200),
    "circulation_loss": Kind("a riser's solids stop returning; size: the share", 0.9, 40),
    "fouling": Kind("a deposit grows; size: its resistance in m²K/W", 8e-4, 10 * DAY),
    "cleaning": Kind("the deposit is removed, and grows again; size: the share removed"),
    "new_load": Kind("the load's range moves; size: by what share of full load", -0.15, HOUR),
    "burnout": Kind("a sensor burns out; size: what it reads", 1372, 0, "channel", "t_tube1"),
    "dead_sensor": Kind("a sensor gives no value", 1, 0, "channel", "t_tube1"),
    "wild_sample": Kind("one reading is wrong; size: that reading", 85, 0, "channel", "t_tube1"),
    "drift": Kind("a sensor drifts; size: how far in two days", 30, 2 * DAY, "channel", "t_bed2"),
    "frozen": Kind("a sensor repeats its last value", 1, 0, "channel", "t_out"),
}  # fmt: skip

# How a deposit grows, against its age in ramps.
SHAPES: dict[str, Callable[[Array], Array]] = {
    "linear": lambda age: age,
    "levelling": lambda age: -np.expm1(-age),
    "accelerating": lambda age: age**2,
    "delayed": lambda age: np.maximum(2 * age - 1, 0),
}

_FROM_0_TO_1 = (
    "coolant_loss",
    "blocked_circuit",
    "covered_tube",
    "shut",
    "flooded",
    "leak",
    "circulation_loss",
    "fouling",
    "cleaning",
)
# When its cause is gone, a fault fades at least this fast.
_SLOWEST_RECOVERY = 300.0


@dataclass(frozen=True)
class PlantFault:
    """One fault from `start` to `end`. What is left out comes from `PLANT_FAULTS`.

    Most faults approach their size with the time constant `ramp`. A drift, a new load, a leak and
    a deposit have reached it after `ramp`, except that a `levelling` deposit only approaches it.
    """

    name: str
    start: float = 0.0
    end: float = math.inf
    where: str | None = None
    """A tube or a channel, several with commas between them, or `all`."""
    size: float | None = None
    ramp: float | None = None
    shape: str = "linear"

    def __post_init__(self) -> None:
        if self.name not in PLANT_FAULTS:
            hint = suggestion(self.name, PLANT_FAULTS)
            raise InputError(f'A plant has no fault "{self.name}". {hint}')
        if self.shape not in SHAPES:
            raise InputError(f'There is no shape "{self.shape}". {suggestion(self.shape, SHAPES)}')
        if not self.start < self.end:
            raise InputError(f"The fault {self.name} must end after it starts.")
        if self.name in _FROM_0_TO_1 and not 0 <= self.full_size <= 1:
            raise InputError(f"The size of {self.name} must be from 0 to 1.")

    @property
    def kind(self) -> Kind:
        return PLANT_FAULTS[self.name]

    @property
    def places(self) -> list[str]:
        places = self.where or self.kind.where
        return places.split(",") if places else []

    @property
    def full_size(self) -> float:
        return self.kind.size if self.size is None else self.size

    @property
    def duration(self) -> float:
        """Its ramp, which is never quite zero."""
        return max(self.kind.ramp if self.ramp is None else self.ramp, 1e-6)

    def strikes(self, names: Iterable[str]) -> Array:
        """1 for each name that it strikes, and 0 for the others."""
        return np.array([name in self.places or "all" in self.places for name in names], float)

    def active(self, time: Array) -> Array:
        return ((time >= self.start) & (time < self.end)).astype(float)

    def age(self, time: Array) -> Array:
        """Seconds for which it has acted."""
        return np.clip(time, self.start, self.end) - self.start

    def since_end(self, time: Array) -> Array:
        return np.maximum(time - self.end, 0)

    def grown(self, time: Array, ramp: float | None = None) -> Array:
        """From 0 towards 1 while it acts, and back afterwards."""
        ramp = ramp or self.duration
        fading = np.exp(-self.since_end(time) / min(ramp, _SLOWEST_RECOVERY))
        return -np.expm1(-self.age(time) / ramp) * fading

    def ramped(self, time: Array, up: float, down: float) -> Array:
        """From 0 to 1 in a straight line of `up` seconds, and back in one of `down` seconds."""
        reached = np.minimum(self.age(time) / up, 1)
        return np.maximum(reached - self.since_end(time) / down, 0)


@dataclass(frozen=True)
class PlantScenario:
    """A plant, its instruments and its faults. Times are seconds from the first row."""

    design: str = "boiler"
    """`boiler`, `cooler`, `riser`, `evaporator` or `dryer`."""
    seed: int = 0
    interval: float = 10.0
    """Seconds between rows."""
    faults: Sequence[PlantFault] = ()
    tubes: int = 12
    bed_thermocouples: int = 8
    wall_thermocouples: bool = True
    load: tuple[float, float] = (0.5, 1.0)
    """The shares of full load between which it swings every day."""
    noise: float = 1.0
    """A factor on the noise of the instruments."""
    resolution: float = 0.1
    """The step of a temperature in kelvin. Other values have a step of 0.2 % of full load per K."""
    on_change: bool = False
    """Whether a value is left out of a row while it has not changed."""
    dead: Sequence[str] = ()
    """Channels that never give a value."""
    burnt_out: Sequence[str] = ()
    """Thermocouples that read the end of their scale from the start."""
    scatter: float = 0.0
    """A real plant's scatter, added to each bed and wall thermocouple: in kelvin at a high load."""
    historian: str = "samples"
    """What the rows hold: `samples`, `means` or `interpolated` values."""
    valves: str | None = None
    """What has a channel that says whether it is in service: the `tubes`, or the `surface`."""
    spares: Mapping[str, float] = field(default_factory=dict)
    """Tubes that stand shut and dry from the start, each with the time at which it is opened."""
    water_balance: bool = False
    """Gives a boiler or a riser a drum and a feedwater meter. An evaporator always has them."""

    @property
    def has_drum(self) -> bool:
        return self.water_balance or self.design == "evaporator"

    @property
    def valve_channels(self) -> list[str]:
        if self.valves == "tubes":
            return [f"valve{number + 1}" for number in range(self.tubes)]
        return ["valve"] if self.valves else []

    @property
    def tube_names(self) -> list[str]:
        return [f"tube{number + 1}" for number in range(self.tubes)]

    @property
    def wall_channels(self) -> list[str]:
        return [f"t_{name}" for name in self.tube_names if self.wall_thermocouples]

    @property
    def bed_channels(self) -> list[str]:
        return [f"t_bed{number + 1}" for number in range(self.bed_thermocouples)]


def named(faults: Iterable[PlantFault], *names: str) -> list[PlantFault]:
    return [fault for fault in faults if fault.name in names]
