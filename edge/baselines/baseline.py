"""One baseline, and how far it has been learned."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from edge.memory import Kept, Memory

# How much learning a crash may lose. Storing it more often would wear an SD card.
_SAVE_INTERVAL = 120.0


class Place(NamedTuple):
    """A unit, or a part of one. Parts that do not apply are None."""

    unit: str
    surface: str | None = None
    station: str | None = None
    tap: str | None = None


class Learned(BaseModel):
    """The values of one kind of baseline. Each has a default, which stands for nothing learned."""

    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    topic: ClassVar[str]
    """The kind's name in the stored state and in `bedwatch baseline show`."""
    shown: ClassVar[bool] = True
    """False for a kind that is gathered for ever, and so has no progress to show."""
    evolves: ClassVar[bool] = False
    """True for a kind that keeps changing. It is stored often, and apart from the others."""
    permanent: ClassVar[bool] = False
    """True for a fact of the plant's past, which no reset, edit or import may replace."""

    summary: str = ""

    @property
    def is_complete(self) -> bool:
        """Whether it holds all that a baseline that is ready must hold."""
        return True

    def outlives(self, path: str, before: object, now: object) -> bool:
        """Whether it stays valid when this setting changes. A setting that is absent is None."""
        return False


class UnitState(Learned):
    """It has no values. Its memory is what a unit's stages carry from step to step."""

    topic: ClassVar = "state"
    shown: ClassVar = False
    permanent: ClassVar = True


Data = TypeVar("Data", bound=Learned)


@dataclass
class Baseline(Generic[Data]):
    """It is `ready` once it has counted `required` seconds of healthy running."""

    place: Place
    required: float
    settings: dict[str, Any]
    """The settings that it depends on."""
    paths: tuple[str, ...]
    """Of those settings, whether they are given or not."""
    fits: Callable[[Data], bool]
    """Whether stored values have the shape that its owner needs."""
    data: Data
    memory: Memory = field(default_factory=Memory)
    """Its owner's lags, timers and latches, which are stored and reset with it."""
    seconds: float = 0.0
    ready: bool = False
    since: float | None = None
    detail: str = ""
    revision: int = 0
    obstacle: str | None = None
    """Why the last step did not count."""
    edited: bool = False
    """Whether it has outlived a change of its settings. Its owner clears this."""
    replaced: str | None = None
    """Why it has taken the place of another, until its owner has said so."""
    _noted: object = None

    @property
    def progress(self) -> float:
        return 1.0 if self.ready else min(self.seconds / self.required, 1.0)

    @property
    def description(self) -> str:
        """What it has found, why it was begun anew, and what it waits for."""
        waiting = not self.ready and self.obstacle and f"Waiting, because {self.obstacle}"
        return ". ".join(part for part in (self.data.summary, self.detail, waiting) if part)

    def count(self, time: float, seconds: float) -> None:
        """Counts the healthy running that ended at `time`."""
        if self.since is None:
            self.since = time - seconds
        saves = self.seconds // _SAVE_INTERVAL
        self.seconds += seconds
        self.ready = self.seconds >= self.required - 1e-6
        if self.ready or self.seconds // _SAVE_INTERVAL > saves:
            self.revision += 1

    def note(self, *facts: object) -> None:
        """Has it stored at once whenever these change."""
        self.revision += self._noted is not None and facts != self._noted
        self._noted = facts

    def move_into(self, **parts: Kept) -> None:
        """The second release stored these as values. They are now parts of the memory."""
        for name, part in parts.items():
            if value := getattr(self.data, name):
                part.value = np.array(value, part.initial.dtype)
        self.data = type(self.data)()

    def reset(self, why: str) -> None:
        self.data = type(self.data)()
        self.memory.restore({})
        self.seconds, self.ready, self.since, self.detail = 0.0, False, None, why
        self.edited = False
        self.revision += 1

    def take_replacement(self) -> str | None:
        """Once after a replacement: why an alarm that came from the old baseline ends."""
        why, self.replaced = self.replaced, None
        return why and f"Its baseline was replaced, so this is no recovery. {why}."
