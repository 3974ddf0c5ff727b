"""What the page and the API need of the running service."""

from typing import Any, Protocol

from edge.alarms.places import Spot
from edge.baselines import Where
from edge.config import Config
from edge.monitor import Monitor
from edge.records import Record
from edge.storage import History


class DemoControls(Protocol):
    """The faults of a simulated rig."""

    def faults(self) -> dict[str, bool]:
        """Each fault, and whether it is on."""

    def set_fault(self, name: str, on: bool) -> None:
        """Starts or stops one."""


class Plant(Protocol):
    """The service as its users see it. All but `history` is used on the event loop."""

    config: Config
    monitor: Monitor
    """Only to be read. Changes go through the methods below, which journal them."""
    history: History
    """Its calls block, so they are made on another thread."""
    demo: DemoControls | None
    """None in a real plant."""
    recording: str | None
    """The files that are shown in place of a live plant. Nothing can then be changed."""

    def now(self) -> float:
        """The time on the records' clock."""

    def latest(self) -> list[Record]:
        """The newest record of each thing."""

    def standing(self) -> list[Record]:
        """The alarms that are active, unacknowledged or set aside."""

    def columns_given(self) -> dict[str, set[str]]:
        """By source, the columns that it has supplied since the start."""

    def healthy(self) -> bool:
        """Whether the service itself is doing its job, whatever the state of the plant."""

    async def act(self, id: str, action: str, by: str, reason: str, duration: float | None) -> None:
        """Acts on a standing alarm and journals it. Raises InputError if that is not allowed."""

    async def plan(
        self, kind: str, where: Spot, action: str, by: str, reason: str, duration: float | None
    ) -> None:
        """Silences the alarms of a place for planned work, and journals it."""

    async def mark(
        self, id: str, raised_at: float | None, action: str, by: str, reason: str
    ) -> None:
        """Journals that one occurrence of an alarm was true or false. The default is the latest."""

    async def reset_baseline(
        self, where: Where, by: str, reason: str, channel: str | None = None
    ) -> int:
        """Learns anew, journals it and says how many. Raises InputError for a wrong name."""

    async def restore_baseline(self, where: Where, id: int | None, by: str, reason: str) -> int:
        """Brings back superseded baselines, journals it and says how many."""

    async def import_baselines(
        self, exported: dict[str, Any], where: Where, by: str, reason: str
    ) -> tuple[int, list[str]]:
        """Journals it, and says how many it took and why it left the others."""
