"""A bed at 150 °C with switched cooling coils, a steam heater, a wall and a water balance."""

import numpy as np

from edge import Block

STEP, HOUR = 300, 3600
LENGTH = 4 * HOUR
COIL_SHUT = (1 * HOUR, 2 * HOUR)
HEAT = 1007  # kW: 0.5 kg/s of steam at 10 bar, whose latent heat is 2,015 kJ/kg.
LEAK = 7.2  # t/h: 2 kg/s, which begins after two hours.

_COILS = {f"coil{n}": {"wall_temperature": f"t{n}", "in_service": f"open{n}"} for n in range(1, 6)}
_STEAM = {"condensing": True, "steam_flow": "steam", "pressure": "10 bar", "area": 120}
_PANELS = {f"panel{n}": {"wall_temperature": f"p{n}"} for n in (1, 2, 3)}
UNIT = {
    "kind": "bubbling",
    "temperature": 150,
    "velocity": 1.0,
    "water_balance": {"inflow": "feed", "outflow": "raised"},
    "surfaces": {
        "coils": {"shape": "tube", "diameter": 0.04, "wall_limit": 160, "stations": _COILS},
        "heater": {
            "shape": "tube",
            "diameter": 0.04,
            "coolant": _STEAM | {"inside_coefficient": 9000},
        },
        "jacket": {"shape": "wall", "length": 2, "in_service": "jacket_open", "stations": _PANELS},
    },
}
TABLES = {"units": {"works": UNIT}, "analysis": {"step": STEP, "window": STEP}}


class SwitchedRig:
    """Coil n reads 80 + n °C in service, and 150 °C while it is shut.

    Coil 5 is a dry spare. Coil 2 is shut for the second hour, and cools for two rows after it.
    The jacket is shut after three hours. `pinned` overrules any channel.
    """

    def __init__(self):
        self.time, self.pinned = 0, {}

    def row(self):
        time, (shut, opened) = self.time, COIL_SHUT
        self.time += STEP
        row = {f"t{n}": 80 + n for n in range(1, 5)} | {f"open{n}": 1 for n in range(1, 5)}
        row |= {"t5": 150, "open5": 0, "open2": int(not shut <= time < opened)}
        row |= {"t2": 150} if shut <= time < opened + 2 * STEP else {}
        row |= {"p1": 60, "p2": 61, "p3": 62, "jacket_open": int(time < 3 * HOUR)}
        row |= {"steam": 0.5, "raised": 20, "feed": 20 + 2 * (time >= 2 * HOUR)}
        return {"time": time} | row | self.pinned

    def block(self, seconds):
        assert seconds == STEP
        row = {name: np.array([value], float) for name, value in self.row().items()}
        return Block.of(row.pop("time"), row)
