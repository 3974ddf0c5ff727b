"""A small plant's slow signals, written apart from the product's simulator."""

import json
from itertools import pairwise

import numpy as np

from edge import Block, Monitor
from edge.config_file import parse_config
from tests.rig.signals import Records

MINUTE, HOUR, DAY = 60, 3600, 86400
BED = [f"b{n}" for n in range(1, 6)]
TUBES = [f"t{n}" for n in range(1, 6)]
LIMIT = 600
COOLANT = {
    "mass_flow": "flow",
    "inlet_temperature": 40,
    "outlet_temperature": "out",
    "area": 2,
    "inside_coefficient": 8000,
}


def table(surface=None, top=None, **unit):
    """A bed with five thermocouples, and a bank of five tubes."""
    stations = {f"tube{name[1:]}": {"wall_temperature": name} for name in TUBES}
    bank = {"diameter": 0.04, "wall_limit": LIMIT, "stations": stations} | (surface or {})
    bank = {key: value for key, value in bank.items() if value is not None}
    bed = {"kind": "bubbling", "temperature": BED, "velocity": "u", "running": "on"}
    return {"units": {"bed": bed | {"surfaces": {"bank": bank}} | unit}, **(top or {})}


class Signals(dict):
    """The load swings between 50 and 100 % in 10 h, and each offset changes with it."""

    def __init__(self, seconds, interval, seed=0):
        self.interval, self.time = interval, np.arange(0, seconds, interval, dtype=float)
        random, count = np.random.default_rng(seed), len(self.time)
        load = 0.75 + 0.25 * np.cos(2 * np.pi * self.time / (10 * HOUR))

        def noisy(level, std):
            return np.round(level + random.normal(0, std, count), 2)

        def offset(size):
            return random.uniform(-size, size) + random.uniform(-size, size) * load

        self.update({name: noisy(750 + 100 * load + offset(8), 2) for name in BED})
        self.update({name: noisy(500 + 40 * load + offset(5), 0.5) for name in TUBES})
        self.update(u=noisy(2 * load, 0.01), on=np.ones(count), flow=noisy(4 * load, 0.02))
        self["out"] = noisy(70 + 5 * load, 0.1)

    def set(self, names, value, start, end=np.inf):
        during = (self.time >= start) & (self.time < end)
        for name in [names] if isinstance(names, str) else names:
            self[name] = np.where(during, value, self[name])
        return self

    def freeze(self, name, start, end=np.inf):
        return self.set(name, self[name][self.time < start][-1], start, end)

    def quieten(self, name, start):
        """It loses its flicker, and still follows the bed."""
        padded = np.pad(self[name], 2, "edge")
        return self.set(name, np.convolve(padded, np.full(5, 0.2), "valid").round(2), start)

    def ramp(self, start, seconds):
        return np.clip((self.time - start) / seconds, 0, 1)

    def only_changes(self, resolution):
        """Rounds the temperatures, and leaves out each value that is the same as the last."""
        for name, values in self.items():
            rounded = np.round(values / resolution) * resolution if values.max() > 20 else values
            self[name] = np.where(np.diff(rounded, prepend=np.nan) == 0, np.nan, rounded)
        return self

    def monitor(self, config=None, state=None, follow=True):
        config = parse_config(config or table())
        return Monitor(config.following_rows(self.interval) if follow else config, state)

    def block(self, start=0, end=np.inf):
        return Block.of(self.time, self)[(self.time >= start) & (self.time < end)]

    def run(self, config=None, follow=True):
        monitor = self.monitor(config, follow=follow)
        return Records(monitor.feed(self.block()) + monitor.finish())

    def restarted(self, at, config, then=None):
        """Like `run`, with a restart from the stored state, and `then` perhaps another config."""
        first = self.monitor(config)
        records = first.feed(self.block(end=at)) + first.finish()
        second = self.monitor(then or config, json.loads(json.dumps(first.state())))
        return Records(records + second.feed(self.block(at)) + second.finish())

    def in_pieces(self, config, count=40):
        """Like `run`, with the rows cut into blocks at random."""
        monitor, whole = self.monitor(config), self.block()
        cuts = sorted(np.random.default_rng(1).integers(len(whole), size=count))
        pieces = (whole[first:after] for first, after in pairwise([0, *cuts, len(whole)]))
        return Records([x for piece in pieces for x in monitor.feed(piece)] + monitor.finish())


def with_own(own, surface=None, **rest):
    """Like `table`, with further keys for some stations."""
    config = table(surface, **rest)
    for name, keys in own.items():
        config["units"]["bed"]["surfaces"]["bank"]["stations"][name] |= keys
    return config


def events(records, alarm):
    return [record["event"] for record in records.of("alarm", alarm=alarm)]
