"""A store, and records to put in it."""

import math
import random
import sqlite3
from contextlib import closing

from edge.config.storage import Storage
from edge.records import ALARM, STATION
from edge.storage import History
from edge.storage.blocks import Entry
from edge.storage.store import Store
from edge.storage.wall_time import Timing

T0 = 1_800_000_000.0  # On a whole five minutes.
SET = Timing("boot", 0.0, trusted=True)
TOP = {"unit": "bed", "surface": "tube", "station": "top"}


def station(time, h=100.0, **more):
    return STATION.record(time, **(TOP | {"angle": 180.0, "h": h} | more))


def alarm(time, **more):
    return ALARM.record(time, **({"alarm": "fouling", "unit": "bed", "event": "raised"} | more))


def open_store(folder, **settings):
    return Store(Storage(path=folder, min_free=0, **settings))


def put(store, records, unsent=True, timing=SET, step=5.0, **state):
    store.append([Entry(record, "test", unsent, step) for record in records], state, timing)


def noise(seed, length):
    """A text that cannot be compressed to under half its length."""
    return random.Random(seed).randbytes(length // 2).hex()


def waiting(folder):
    """How many records the outbox has."""
    return sum(
        int.from_bytes(bits).bit_count() for (bits,) in sql(folder, "SELECT bits FROM unsent")
    )


def everything(folder, kinds=None):
    return list(History(folder).records(-math.inf, math.inf, kinds))


def sql(folder, statement):
    with closing(sqlite3.connect(folder / "bedwatch.db", isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()
