"""Signals with known answers. They share no code with the product's simulator."""

import math

import numpy as np

from edge import Block, Monitor
from edge.config_file import parse_config

SAND = {
    "diameter": "0.8 mm",
    "density": 2700,
    "heat_capacity": 791,
    "conductivity": 1.9,
    "voidage": 0.46,
    "umf": 0.46,
}
FILM = {
    "type": "film",
    "area": 1e-4,
    "shunt_resistance": 0.5,
    "surface_temperature": 90,
}


def times(seconds, rate):
    return np.arange(round(seconds * rate)) / rate


def contacts(time, contact=0.6, frequency=1.6, seed=0, shape=2.0):
    """1 under solids and 0 in a bubble, with gamma-distributed lengths of at least 60 ms."""
    random, count = np.random.default_rng(seed), int(time[-1] * frequency * 2) + 50
    means = np.tile([contact / frequency, (1 - contact) / frequency], count)
    edges = np.cumsum(0.06 + random.gamma(shape, (means - 0.06) / shape))
    return 1.0 - np.searchsorted(edges, time, side="right") % 2


def bubble_rate(time, state):
    return np.count_nonzero(np.diff(state)) / 2 / (time[-1] - time[0])


def noise(time, std, seed=0):
    return np.random.default_rng(seed).normal(0, std, len(time))


def band(time, frequency, width, std, seed=0):
    """Gaussian noise in a band around a frequency."""
    bins = np.fft.rfftfreq(len(time), time[1] - time[0])
    shaped = np.fft.rfft(noise(time, 1, seed)) * np.exp(-(((bins - frequency) / width) ** 2))
    signal = np.fft.irfft(shaped, len(time))
    return signal * std / signal.std()


def film_volts(h, resistance=2.7):
    """Supply and shunt voltages of FILM, 50 K above a bed at 40 °C."""
    current = np.sqrt(h * 1e-4 * 50 / resistance)
    return current * (resistance + 0.5), current * 0.5


def station(name, angle, heater=True, probes="ab"):
    table = {"angle": angle}
    if heater:
        table["heater"] = {**FILM, "supply": f"{name}_e0", "shunt": f"{name}_e1"}
    if probes:
        table["capacitance"] = {"probes": [f"{name}_{p}" for p in probes], "packed": 4, "void": 1}
    return table


def station_signals(name, time, state, h=None, seed=0):
    """The four channels of `station`. By default h is 220 under solids and 20 in a bubble."""
    supply, shunt = film_volts(20 + 200 * state if h is None else h)
    return {
        f"{name}_e0": supply + noise(time, 0.003, seed + 1),
        f"{name}_e1": shunt + noise(time, 0.001, seed + 2),
        f"{name}_a": 1 + 3 * state + noise(time, 0.08, seed + 3),
        f"{name}_b": 1 + 3 * state + noise(time, 0.08, seed + 4),
    }


def bed(stations=None, surface=None, top=None, **unit):
    """The config of a unit `bed` at 40 °C, with a surface `tube` if it has stations."""
    unit = {"kind": "bubbling", "temperature": 40, **unit}
    if stations:
        tube = {"shape": "tube", "diameter": 0.05, "stations": stations, **(surface or {})}
        unit["surfaces"] = {"tube": tube}
    return parse_config({"units": {"bed": unit}, **(top or {})})


class Records(list):
    def of(self, kind, **keys):
        return [r for r in self if r["kind"] == kind and all(r[k] == v for k, v in keys.items())]

    def last(self, kind, **keys):
        return self.of(kind, **keys)[-1]

    def at(self, time, kind, **keys):
        return self.last(kind, time=time, **keys)

    def events(self, event="raised"):
        return self.of("alarm", event=event)

    def raised(self):
        """Each alarm that was raised, with its channel or else its station."""
        return [(r["alarm"], r["channel"] or r["station"]) for r in self.events()]


def analyze(config, time, channels, monitor=None):
    monitor = monitor or Monitor(config)
    return Records(monitor.feed(Block.of(time, channels)) + monitor.finish())


def assert_same_to_rounding(found, expected):
    """Of two lists of records."""
    for mine, theirs in zip(found, expected, strict=True):
        assert mine.keys() == theirs.keys()
        for name in (name for name in mine if mine[name] != theirs[name]):
            both = mine[name], theirs[name]
            share = 1e-12 if name == "time" else 1e-6
            assert {*map(type, both)} == {float}, (name, mine, theirs)
            assert math.isclose(*both, rel_tol=share, abs_tol=1e-9), (name, mine, theirs)
