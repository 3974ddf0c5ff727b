"""What the second release stored of the sensors. The first start moves it into the new parts."""

from typing import ClassVar

from pydantic import Field

from edge.baselines import Learned


class StoredSensors(Learned):
    """By channel."""

    topic: ClassVar = "sensors"
    shown: ClassVar = False

    habits: dict[str, tuple[float, float, float]] = Field(default_factory=dict)
    """How often it had changed, its longest stay, and the load's longest travel during one."""
    usual_flows: dict[str, float] = Field(default_factory=dict)
    frozen_at: dict[str, float] = Field(default_factory=dict)
    burnt_out_at: dict[str, float] = Field(default_factory=dict)
    drifted: list[str] = Field(default_factory=list)
    stagnant: list[str] = Field(default_factory=list)


class StoredRelapses(Learned):
    topic: ClassVar = "sensor_faults"
    shown: ClassVar = False

    last: dict[str, tuple[float, float]] = Field(default_factory=dict)
    """By sensor: when it was last faulty, and for how long its alarm is held after that."""
