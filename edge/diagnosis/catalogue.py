"""The diagnoses. Among alarms of high priority, a cause is listed before its effects."""

from edge.diagnosis.circulation_loss import CirculationLoss
from edge.diagnosis.coolant_loss import CoolantLoss
from edge.diagnosis.dead_zone import DeadZone
from edge.diagnosis.declaration import Diagnosis
from edge.diagnosis.defluidization import Defluidization
from edge.diagnosis.fouling import Fouling
from edge.diagnosis.hot_spot import HotSpot
from edge.diagnosis.hydrodynamic_change import HydrodynamicChange
from edge.diagnosis.inventory import Inventory
from edge.diagnosis.lee_stack import LeeStack
from edge.diagnosis.limit import PlainLimit
from edge.diagnosis.model_deviation import ModelDeviation
from edge.diagnosis.sensor_fault import SensorFault
from edge.diagnosis.tube_deviation import TubeDeviation
from edge.diagnosis.tube_leak import TubeLeak
from edge.diagnosis.wall_warning import WallWarning

DIAGNOSES: tuple[type[Diagnosis], ...] = (
    TubeLeak,
    CoolantLoss,
    CirculationLoss,
    Defluidization,
    Inventory,
    LeeStack,
    DeadZone,
    Fouling,
    HotSpot,
    WallWarning,
    TubeDeviation,
    ModelDeviation,
    HydrodynamicChange,
    PlainLimit,
    SensorFault,
)


def in_order() -> list[type[Diagnosis]]:
    """As listed, but each after the diagnoses that it names."""
    by_alarm = {diagnosis.alarm: diagnosis for diagnosis in DIAGNOSES}

    def with_causes(diagnosis: type[Diagnosis]) -> list[type[Diagnosis]]:
        named = [by_alarm[x] for x in (*diagnosis.explained_by, *diagnosis.reads) if x in by_alarm]
        return [*(earlier for cause in named for earlier in with_causes(cause)), diagnosis]

    return list(dict.fromkeys(x for diagnosis in DIAGNOSES for x in with_causes(diagnosis)))
