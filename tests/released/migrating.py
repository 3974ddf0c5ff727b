"""Migrates a copy of a storage folder under hardship, and prints what was found as JSON.

With `kills`, a process is killed after some number of SQL statements, again and again. With `room`,
the copy is on a file system that has only so many kilobytes left.
"""

import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from itertools import count
from pathlib import Path

from edge.storage import database, schema, store
from tests.rig.storage import SET, everything, open_store, sql


def rows_left(folder):
    return sql(folder, "SELECT (SELECT count(*) FROM records) + (SELECT count(*) FROM averages)")[
        0
    ][0]


def die_after(statements):
    connect, counter = sqlite3.connect, count()

    def traced(*arguments, **named):
        connection = connect(*arguments, **named)
        connection.set_trace_callback(
            lambda text: next(counter) == statements and os.kill(os.getpid(), signal.SIGKILL)
        )
        return connection

    sqlite3.connect = traced


def with_kills(folder):
    """The first kills strike the new tables' making. Each later one is anywhere in a few lots."""
    before, chance, kills, changed = everything(folder), random.Random(1), 0, 0
    database._MOST_IN_A_LOT = 400
    while rows_left(folder):
        statements = 9 + 3 * kills if kills < 4 else chance.randrange(5000)
        if not (child := os.fork()):
            die_after(statements)
            (opened := open_store(folder)).tend(None)
            opened.close(SET)
            os._exit(0)
        kills += os.waitpid(child, 0)[1] == signal.SIGKILL
        changed += everything(folder) != before
    return {"kills": kills, "changed": changed}


def with_room(folder, kilobytes):
    size = (folder / schema.FILE_NAME).stat().st_size + 1000 * kilobytes
    (small := folder.with_name("small")).mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", f"size={size}", "none", small], check=True)
    shutil.copy(folder / schema.FILE_NAME, small)
    opened, failures = open_store(small), []
    for _ in range(20):
        opened.tend(None)
        opened.append([], {}, SET)
        failures += filter(None, [opened.status().failure])
    opened.close(SET)
    shutil.copy(small / schema.FILE_NAME, folder)
    return {"failures": failures}


if __name__ == "__main__":
    store._MIGRATING_FOR = 60
    where = Path(sys.argv[1])
    found = with_kills(where) if sys.argv[2] == "kills" else with_room(where, int(sys.argv[2]))
    print(json.dumps(found | {"left": rows_left(where)}))
