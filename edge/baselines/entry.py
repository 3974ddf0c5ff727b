"""One baseline in the form in which it is stored."""

from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict

from edge.baselines.baseline import Baseline, Place

Cause = Literal["edit", "reset", "restore", "import"]

PROGRESS = ("seconds", "ready", "since", "detail", "edited", "replaced")
"""What an entry and a baseline both hold, beside their settings and data."""


class Entry(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, defer_build=True)

    topic: str
    place: Place
    data: dict[str, Any]
    memory: dict[str, dict[str, Any]] = {}
    settings: dict[str, Any]
    seconds: float
    ready: bool
    since: float | None
    detail: str
    edited: bool = False
    replaced: str | None = None
    settings_as_written: bool = False
    """Whether they are still in format 1."""
    id: int | None = None
    """Of a superseded baseline, as are the next two."""
    cause: Cause | None = None
    why: str = ""

    @classmethod
    def of(cls, baseline: Baseline[Any]) -> Self:
        # A numpy number that has found its way in must not keep the whole state from being stored.
        data = baseline.data.model_dump(
            mode="json", exclude_defaults=True, warnings=False, fallback=lambda x: x.item()
        )
        return cls(
            topic=baseline.data.topic,
            place=baseline.place,
            data=data,
            memory=baseline.memory.stored(),
            settings=baseline.settings,
            **{name: getattr(baseline, name) for name in PROGRESS},
        )

    @property
    def key(self) -> tuple[str, Place]:
        return self.topic, self.place

    def stored(self) -> dict[str, Any]:
        """As JSON."""
        return self.model_dump(mode="json", exclude_defaults=True)
