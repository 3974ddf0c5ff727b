"""Which records InfluxDB is still to have: a bit for each, by block or entry of the journal."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from edge.samples import Mask
from edge.storage.schema import GarbledRowError

CELLS = 1 << 20
"""A record's number is its block's times this, and its place in the block."""


def put(connection: sqlite3.Connection, number: int, unsent: Mask) -> None:
    if np.any(unsent):
        connection.execute(
            "INSERT INTO unsent VALUES (?, ?)", (number, np.packbits(unsent).tobytes())
        )


def read(connection: sqlite3.Connection, number: int, cells: int | None = None) -> Mask:
    row = connection.execute("SELECT bits FROM unsent WHERE id = ?", (number,)).fetchone()
    return _bits(row[0], cells) if row else np.zeros(cells or 0, bool)


def pop(connection: sqlite3.Connection, number: int, cells: int | None = None) -> Mask:
    """Takes a block's bits out."""
    bits = read(connection, number, cells)
    connection.execute("DELETE FROM unsent WHERE id = ?", (number,))
    return bits


def waiting(
    connection: sqlite3.Connection, most: int, *, newest: bool
) -> Iterator[tuple[int, Mask]]:
    """Blocks, each with the places of its records that are to be sent."""
    order = "DESC" if newest else "ASC"
    for number, bits in connection.execute(
        f"SELECT * FROM unsent ORDER BY id {order} LIMIT ?", (most,)
    ).fetchall():
        if len(cells := np.flatnonzero(_bits(bits))[:: -1 if newest else 1][:most]):
            yield number, cells
        if not (most := most - len(cells)):
            return


def remove(connection: sqlite3.Connection, records: Iterable[int]) -> int:
    """Says how many were there. Those of a block that has since been merged will be sent again."""
    by_block, removed = defaultdict(list), 0
    for record in records:
        by_block[record // CELLS].append(record % CELLS)
    for number, cells in by_block.items():
        if len(bits := pop(connection, number)):
            removed += int(bits[cells].sum())
            bits[cells] = False
            put(connection, number, bits)
    return removed


def _bits(packed: object, cells: int | None = None) -> Mask:
    if not isinstance(packed, bytes) or not packed:
        raise GarbledRowError("a row is garbled")
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=cells).astype(bool)
