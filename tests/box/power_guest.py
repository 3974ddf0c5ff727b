"""Runs in the guest: checks what the last power cut left, and then commits until the next.

The guest is saved once while it waits, before it has touched the data disk. Each trial starts
from there, so the kernel meets the disk as it does after a boot.
"""

import json
import subprocess
import sys
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from edge.storage import schema
from tests.rig.storage import T0, everything, open_store, put, sql, station, waiting

FOLDER = Path("/mnt/state")
PER_COMMIT = 7  # They are 20 s apart, so about every other commit also seals a block.


def say(word, content=None):
    print(f"\n{word} {json.dumps(content)};", flush=True)


@contextmanager
def transaction_without_sync(connection, durable=True):
    connection.execute("PRAGMA synchronous = OFF")
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield


def main():
    say("waiting")
    say("mode", mode := sys.stdin.readline().strip())
    if mode == "without sync":
        schema.transaction = transaction_without_sync
    subprocess.run(["mount", "/dev/vdb", "/mnt"], check=True)
    store = open_store(FOLDER)
    values = [record["h"] for record in everything(FOLDER)]
    status = store.status()
    found = {
        "records": len(values),
        "in_order": values == list(range(len(values))),
        "state": store.state.get("progress", [0])[0],
        "outbox": waiting(FOLDER),
        "integrity": sql(FOLDER, "PRAGMA integrity_check")[0][0],
        "trouble": status.failure or status.set_aside,
    }
    say("found", found)
    for first in count(len(values), PER_COMMIT):
        last = first + PER_COMMIT
        put(store, [station(T0 + 20 * n, float(n)) for n in range(first, last)], progress=[last])
        say("committed", last)


if __name__ == "__main__":
    main()
