"""Signals with a real plant's scatter, and a cooled bed whose heat balance holds."""

import numpy as np
from scipy.signal import lfilter

from edge import Monitor
from edge.config_file import parse_config
from tests.rig.bank import BED, DAY, HOUR, MINUTE, TUBES, Signals, table
from tests.rig.signals import Records

_INLET, _AREA, _INSIDE, _WATER = 40, 2, 2500, 4180
COOLANT = {
    "mass_flow": "flow",
    "inlet_temperature": _INLET,
    "outlet_temperature": "out",
    "area": _AREA,
    "circuits": len(TUBES),
    "inside_coefficient": _INSIDE,
}


def alarms(config, block):
    """The alarm records of a block of any length."""
    monitor = Monitor(config)
    parts = (block[at : at + 2000] for at in range(0, len(block), 2000))
    kept = [record for part in parts for record in monitor.feed(part) if record["kind"] == "alarm"]
    return Records(Records(kept + monitor.finish()).of("alarm"))


def alarms_of(signals, config):
    return alarms(parse_config(config).following_rows(signals.interval), signals.block())


def share_active(events, start, end):
    """The share of that time for which one alarm stood, from its events."""
    changes = [x for x in events if x["event"] in ("raised", "cleared")]
    spans = np.diff(np.clip([*(x["time"] for x in changes), end], start, end))
    return float(spans @ [x["event"] == "raised" for x in changes] / (end - start))


def _scatter(time, count, random):
    """A row for each thermocouple, with a standard deviation of 1 by day.

    It has heavy tails, wanders over minutes and hours, and moves neighbours together. Each day
    begins with a night of 8 h, in which it is a quarter as large.
    """

    def wander(seconds):
        kept = np.exp(-(time[1] - time[0]) / seconds)
        kicks = random.standard_normal((count + 1, len(time)))
        kicks[:, 1:] *= np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], kicks)

    gusts = np.exp(0.4 * wander(HOUR) - 0.4**2)
    own = 0.8 * gusts * wander(15 * MINUTE) + 0.6 * wander(3 * HOUR)
    by_day = np.interp(time % DAY / HOUR, [8, 9, 23, 24], [0.25, 1, 1, 0.25])
    return (own[1:] + own[:-1]) / np.sqrt(2) * by_day


def scattered_set(seconds, interval, count, kelvin, of="tubes", seed=0):
    """The signals and config of one set, t1, t2 and so on, on the `tubes` or in the `bed`."""
    signals, random = Signals(seconds, interval, seed), np.random.default_rng([seed, count])
    load, names = signals["u"] / 2, [f"t{n + 1}" for n in range(count)]
    for name, scatter in zip(names, _scatter(signals.time, count, random), strict=True):
        offset = random.normal(0, 2 + kelvin) + random.normal(0, 2 + kelvin) * (load - 0.75)
        signals[name] = np.round(650 + 100 * load + offset + kelvin * scatter, 1)
    unit = {"kind": "bubbling", "velocity": "u", "running": "on"}
    if of == "bed":
        return signals, {"units": {"bed": unit | {"temperature": names}}}
    stations = {f"tube{name[1:]}": {"wall_temperature": name} for name in names}
    bank = {"diameter": 0.04, "wall_limit": 1100, "stations": stations}
    return signals, {"units": {"bed": unit | {"surfaces": {"bank": bank}}}}


class CooledBed(Signals):
    """A bed at 800 to 850 °C heats water in five circuits. The load is full every 10 h."""

    def __init__(self, seconds, interval, seed=0):
        super().__init__(seconds, interval, seed)
        self._random = np.random.default_rng([seed, 1])
        self.load = 0.75 + 0.25 * np.cos(2 * np.pi * self.time / (10 * HOUR))
        self._flow = 1.6 + 2.4 * self.load
        self["flow"] = self._noisy(self._flow, 0.01)
        self["dp"] = self._noisy(6000 + 1200 * self.load, 20)
        self.exchange()

    def exchange(self, h_left=1.0, blocked=0.0):
        """Sets the outlet and the walls. `blocked` is the share of its duty that tube3 loses."""
        bed, h = 750 + 100 * self.load, 300 * self.load**0.2 * h_left
        overall = 1 / (1 / h + 1 / _INSIDE)
        rise = (bed - _INLET) * -np.expm1(-overall * _AREA / (self._flow * _WATER))
        self["out"] = self._noisy(_INLET + rise * (1 - blocked / len(TUBES)), 0.05)
        wall = _INLET + rise + (bed - _INLET - rise) * overall / _INSIDE
        for offset, name in enumerate(TUBES):
            # A wall that takes up less heat is closer to the bed's temperature, by the same share.
            hotter = (bed - wall) * blocked * (name == "t3")
            self[name] = self._noisy(wall + offset + hotter, 0.3)
        return self

    def _noisy(self, level, std):
        return np.round(level + self._random.normal(0, std, len(self.time)), 2)


def cooled_table(**unit):
    """The config of a `CooledBed`."""
    drop = {"pressure_drop": "dp", "pressure_drop_band": [5000, 8500]}
    return table({"coolant": COOLANT}, **{"temperature": BED, **drop, **unit})
