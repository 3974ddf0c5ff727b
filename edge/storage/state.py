"""JSON values stored by name, such as the alarms and the baselines."""

import json
import sqlite3
from contextlib import suppress
from typing import Any

from edge.storage.schema import GarbledRowError, parsed


def read(connection: sqlite3.Connection) -> dict[str, Any]:
    """Every value. One that is garbled is None."""
    values: dict[str, Any] = {}
    for name, body in connection.execute("SELECT name, CAST(body AS BLOB) FROM state"):
        values[name] = None
        with suppress(GarbledRowError):
            values[name] = parsed(body, dict | list)
    return values


def put(connection: sqlite3.Connection, name: str, value: Any) -> None:
    """Replaces a value, and with it any that stood in for it."""
    connection.execute("REPLACE INTO state VALUES (?, ?)", (name, json.dumps(value)))
    connection.execute("DELETE FROM state WHERE name = ?", (interim(name),))


def interim(name: str) -> str:
    """The name under which a value is stored while the one that is there cannot be read."""
    return f"{name}.interim"
