"""The plants that can be simulated, and the config that describes each."""

import math
from dataclasses import dataclass, replace
from typing import Any

from edge.simulator.plant.scenario import PlantScenario

SAND_DENSITY = 2650.0


@dataclass(frozen=True)
class Design:
    """SI and °C. A pair holds the values at half load and at full load."""

    name: str
    kind: str
    surface: str
    bed_temperature: tuple[float, float]
    area: float
    particle: float
    gas: tuple[float, float]
    """Normal cubic metres a second, for each square metre of the bed."""
    recycled: float
    """The share of that gas which is recycled flue gas."""
    pressure_drop: tuple[float, float]
    band: tuple[float, float]
    fluid: str
    """In the tubes: `water`, `steam`, `boiling` water or `condensing` steam."""
    flow: tuple[float, float]
    """The coolant's, through one tube. If it boils or condenses, the heat sets the true flow."""
    pressure: tuple[float, float]
    """The coolant's, absolute."""
    inlet: tuple[float, float]
    diameter: float
    thickness: float
    conductivity: float
    tube_area: float
    wall_limit: float
    safe_bed: float
    """In a planned stop, the coolant flows until the bed has cooled to this."""
    unevenness: float = 1.0
    """How much the bed's thermocouples differ and flicker for its heat, against a boiler's."""
    model: str | None = None
    """The design model that its config names, where the default one is far from its h."""

    @property
    def bore(self) -> float:
        return self.diameter - 2 * self.thickness

    @property
    def metal(self) -> float:
        """The wall's resistance, on the outer area."""
        return self.diameter * math.log(self.diameter / self.bore) / (2 * self.conductivity)

    @property
    def changes_phase(self) -> bool:
        return self.fluid in ("boiling", "condensing")

    @property
    def thermometers(self) -> dict[str, str]:
        """The coolant's, by their keys in the config. Saturated steam needs none."""
        both = {"inlet_temperature": "t_in", "outlet_temperature": "t_out"}
        saturated = {"boiling": "t_out", "condensing": "t_in"}.get(self.fluid)
        return {key: channel for key, channel in both.items() if channel != saturated}


_BOILER = Design(
    name="boiler",
    kind="bubbling",
    surface="superheater",
    bed_temperature=(805, 865),
    area=30,
    particle=0.7e-3,
    gas=(0.28, 0.45),
    recycled=0.15,
    pressure_drop=(6600, 7200),
    band=(5500, 8500),
    fluid="steam",
    flow=(0.39, 0.78),
    pressure=(56e5, 64e5),
    inlet=(325, 345),
    diameter=0.0424,
    thickness=0.005,
    conductivity=27,
    tube_area=1.2,
    wall_limit=620,
    safe_bed=300,
)
_COOLER = Design(
    name="cooler",
    kind="bubbling",
    surface="bundle",
    bed_temperature=(290, 400),
    area=4,
    particle=0.35e-3,
    gas=(0.19, 0.24),
    recycled=0,
    pressure_drop=(10400, 11000),
    band=(8500, 13000),
    fluid="water",
    flow=(0.42, 0.6),
    pressure=(8.5e5, 9e5),
    inlet=(38, 45),
    diameter=0.038,
    thickness=0.004,
    conductivity=45,
    tube_area=0.9,
    wall_limit=190,
    safe_bed=70,
)
_RISER = replace(
    _BOILER,
    name="riser",
    kind="riser",
    bed_temperature=(810, 880),
    particle=0.22e-3,
    gas=(0.8, 1.25),
    pressure_drop=(4600, 6400),
    band=(3200, 8000),
    tube_area=2.4,
    wall_limit=600,
)
# A reactor: its coils are made to stand dry in the bed, so their limit is above its temperature.
_EVAPORATOR = replace(
    _COOLER,
    name="evaporator",
    surface="coils",
    bed_temperature=(350, 460),
    area=12,
    particle=0.3e-3,
    gas=(0.13, 0.2),
    fluid="boiling",
    flow=(0.05, 0.106),
    pressure=(31e5, 36e5),
    inlet=(130, 140),
    tube_area=3,
    wall_limit=540,
    safe_bed=110,
    model="grewal-saxena",
)
_DRYER = replace(
    _COOLER,
    name="dryer",
    bed_temperature=(98, 104),
    area=10,
    gas=(0.3, 0.4),
    fluid="condensing",
    flow=(0.018, 0.031),
    pressure=(3.5e5, 8e5),
    inlet=(139, 170),
    tube_area=4,
    wall_limit=220,
    safe_bed=60,
    unevenness=5,  # Wet feed falls into it.
    model="grewal-saxena",
)
DESIGNS = {design.name: design for design in (_BOILER, _COOLER, _RISER, _EVAPORATOR, _DRYER)}


def config_table(scenario: PlantScenario) -> dict[str, Any]:
    """The plant and its channels. Every diagnosis is left on its defaults."""
    design = DESIGNS[scenario.design]
    channels: dict[str, Any] = {
        "air": {"unit": "Nm3/h"},
        "dp_bed": {"unit": "mbar"},
        "flow": {"unit": "t/h"},
        "p_coolant": {"unit": "barg"},
    }
    if design.recycled:
        channels |= {"recycled": {"unit": "Nm3/h"}, "gas": {"sum": ["air", "recycled"]}}
    stations = {x.removeprefix("t_"): {"wall_temperature": x} for x in scenario.wall_channels}
    if scenario.valves == "tubes":
        for tube, valve in zip(scenario.tube_names, scenario.valve_channels, strict=True):
            stations.setdefault(tube, {})["in_service"] = valve
    surface = {
        "shape": "tube",
        "diameter": design.diameter,
        "arrangement": "array",
        "horizontal_pitch": round(3 * design.diameter, 3),
        "vertical_pitch": round(2.5 * design.diameter, 3),
        "wall": {"thickness": design.thickness, "conductivity": design.conductivity},
        "wall_limit": design.wall_limit,
        "fouling_limit": 8e-4,
        "coolant": {
            "fluid": {"boiling": "water", "condensing": "steam"}.get(design.fluid, design.fluid),
            **({"condensing": True} if design.fluid == "condensing" else {}),
            "pressure": "p_coolant",
            "steam_flow" if design.changes_phase else "mass_flow": "flow",
            **design.thermometers,
            "area": round(design.tube_area * scenario.tubes, 3),
            "circuits": scenario.tubes,
        },
        "stations": stations,
        **({"model": design.model} if design.model else {}),
        **({"in_service": "valve"} if scenario.valves == "surface" else {}),
    }
    beds = scenario.bed_channels
    unit: dict[str, Any] = {
        "kind": design.kind,
        "temperature": beds if len(beds) > 1 else beds[0],
        "area": design.area,
        "normal_flow": "gas" if design.recycled else "air",
        "pressure_drop": "dp_bed",
        "pressure_drop_band": list(design.band),
        "running": "fan",
        "particles": {"preset": "quartz-sand", "diameter": design.particle},
        "surfaces": {design.surface: surface},
    }
    if scenario.has_drum:
        channels["feedwater"] = {"unit": "t/h"}
        unit["water_balance"] = {"inflow": "feedwater", "outflow": "flow"}
    return {"channels": channels, "units": {design.name: unit}}
