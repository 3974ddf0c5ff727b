"""The boiler of `bedwatch demo --plant`, its script and its config."""

from pathlib import Path
from typing import Any

from edge.config import Config
from edge.config_file import parse_config
from edge.simulator.plant import HOUR, Plant, PlantFault, PlantScenario

_BUTTONS: dict[str, dict[str, Any]] = {
    "trip": {},
    "coolant_loss": {},
    "hot_spot": {},
    "blocked_circuit": {"where": "tube7", "size": 0.25},
    "leak": {"where": "t_bed8", "size": 0.12, "ramp": HOUR / 2},
    "dead_zone": {"where": "t_bed3"},
    "burnout": {"where": "t_tube5"},
    "drift": {"where": "t_bed6", "ramp": 2 * HOUR},
    "frozen": {"where": "t_out"},
    "inventory_loss": {},
    "fouling": {"ramp": 8 * HOUR},
    "planned_stop": {},
}
# The hours at which each fault starts and ends.
_SCRIPT = {"burnout": (1, 12), "blocked_circuit": (4, 6), "trip": (7.5, 9)}
SCRIPT_SECONDS = 9 * HOUR


class PlantDemonstration:
    """Every diagnosis runs on its defaults. It is time that runs fast."""

    def __init__(self, scripted: bool, interval: float) -> None:
        script = [
            PlantFault(name, start * HOUR, end * HOUR, **_BUTTONS[name])
            for name, (start, end) in _SCRIPT.items()
        ]
        faults = script if scripted else []
        self.plant = Plant(PlantScenario(interval=interval, faults=faults, water_balance=True))

    def config(self, port: Path, folder: Path, listen: str) -> Config:
        interval = self.plant.scenario.interval
        table = {
            **self.plant.config_table(),
            "site": "simulated",
            "analysis": {
                "step": interval,
                "window": max(150, 3 * interval),
                "stale": max(60, 5 * interval),
            },
            "sources": {"plant": {"type": "serial", "port": str(port), "format": "csv"}},
            "storage": {"path": str(folder)},
            "web": {"listen": listen},
        }
        return parse_config(table, Path("demo"))

    def faults(self) -> dict[str, bool]:
        return {name: self.plant.is_active(name) for name in _BUTTONS}

    def set_fault(self, name: str, on: bool) -> None:
        """Switching the deposit off cleans the tubes."""
        self.plant.set_fault(name, on, **_BUTTONS[name])
        if name == "fouling":
            self.plant.set_fault("cleaning", not on)
