"""Boiling coils with a drum, and a steam-heated bed, written apart from the product's simulator."""

import numpy as np
from scipy.signal import lfilter

from tests.rig.bank import BED, HOUR, MINUTE, TUBES, Signals, table

VALVES = [f"v{name[1:]}" for name in TUBES]
FULL_FLOW = 20.0
"""kg/s of steam from the drum."""


def wander(random, time, seconds):
    """Noise with a standard deviation of 1, correlated over that time."""
    kept = np.exp(-(time[1] - time[0]) / seconds)
    kicks = random.standard_normal(len(time))
    kicks[1:] *= np.sqrt(1 - kept**2)
    return lfilter([1], [1, -kept], kicks)


def lagged(values, interval, seconds):
    kept = np.exp(-interval / seconds)
    return lfilter([1 - kept], [1, -kept], values, zi=[kept * values[0]])[0]


class Drum(Signals):
    """The feed makes up for the steam, for the drum's swinging level, and for any leak."""

    def __init__(self, seconds, interval, seed=0, noise=1.0):
        super().__init__(seconds, interval, seed)
        random = np.random.default_rng([seed, 2])
        holds = np.repeat(random.uniform(0.5, 1, int(seconds // (4 * HOUR)) + 2), 2)
        corners = np.add.outer(np.arange(len(holds) // 2) * 4 * HOUR, [0, 3.4 * HOUR]).ravel()
        load = np.interp(self.time, corners, holds)
        self.steam = FULL_FLOW * load
        held = FULL_FLOW * (-150 * load + 8 * noise * wander(random, self.time, 20 * MINUTE))
        feed = self.steam + np.gradient(lagged(held, interval, 5 * MINUTE), interval)
        gain = 1 + random.uniform(-0.04, 0.04) + random.uniform(-0.02, 0.02) * load
        gain += 0.002 * wander(random, self.time, 12 * HOUR)
        errors = [1 + 0.007 * noise * wander(random, self.time, MINUTE) for _ in range(2)]
        self["feed"] = (feed * gain * errors[0] + random.uniform(0, 0.2)).round(2)
        self["steam"] = (self.steam * errors[1]).round(2)
        self["u"] = (2 * load * (1 + 0.005 * random.standard_normal(len(load)))).round(3)
        self.leak = 0 * load

    def leaks(self, share, start, seconds=1.0, end=np.inf):
        """`share` is of the full flow."""
        self.leak = FULL_FLOW * share * self.ramp(start, seconds) * (self.time < end)
        self["feed"] = (self["feed"] + self.leak).round(2)
        return self

    def stops(self, start, end):
        """For the first hour of the start, steam is vented before its meter."""
        self.set(["on", "u", "feed", "steam"], 0, start, end)
        return self.set("steam", self["steam"] * self.ramp(end, HOUR) ** 3, end, end + HOUR)


def drum_table(top=None, **unit):
    return table(top=top, water_balance={"inflow": "feed", "outflow": "steam"}, **unit)


class Coils(Signals):
    """Five circuits of 20 m² at 10 bar, where water boils at 179.9 °C with 2014.4 kJ/kg.

    In a hotter bed they raise steam, and in a cooler one they condense it. h is 300 W/m²K.
    """

    def __init__(self, seconds, interval, bed, seed=0):
        super().__init__(seconds, interval, seed)
        self._random = np.random.default_rng([seed, 3])
        self.bed = bed + 0.1 * (bed - 179.9) * np.cos(2 * np.pi * self.time / (10 * HOUR))
        self.update({name: self._noisy(self.bed, 0.4) for name in BED})
        self.update({name: np.ones(len(self.time)) for name in VALVES})
        self.exchange()

    def exchange(self, starved=None, h_left=1.0):
        """After the valves are set. `starved` is by tube: where it has no flow although open."""
        overall, duty = 1 / (1 / (300 * h_left) + 1 / 8000), 0
        for name, valve in zip(TUBES, VALVES, strict=True):
            flows = self[valve] * (1 - (starved or {}).get(name, 0))
            flows = lagged(flows, self.interval, 2 * MINUTE)
            wall = 179.9 + (self.bed - 179.9) * overall / 8000
            self[name] = self._noisy(self.bed + (wall - self.bed) * flows, 0.2)
            duty = duty + 20 * overall * np.abs(self.bed - 179.9) * flows
        self["steam"] = (duty / 2014.4e3 * self._noisy(1 + 0 * duty, 0.005)).round(4)
        return self

    def _noisy(self, level, std):
        return np.round(level + self._random.normal(0, std, len(self.time)), 3)


def coils_table(condensing, top=None, **surface):
    coolant = {"steam_flow": "steam", "pressure": "10 bar", "area": 100, "circuits": 5}
    coolant |= {"inside_coefficient": 8000}
    coolant |= {"condensing": True} if condensing else {"inlet_temperature": 179.88}
    stations = {
        f"tube{name[1:]}": {"wall_temperature": name, "in_service": valve}
        for name, valve in zip(TUBES, VALVES, strict=True)
    }
    return table({"coolant": coolant, "stations": stations} | surface, top)
