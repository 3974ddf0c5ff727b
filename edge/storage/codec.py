"""A frame as bytes, in which each column can be read without the others.

There is a CRC-32 of the rest, the header's length, the header as deflated JSON, and the columns.
The header has the number of rows, the words, and for the spans and each column its name, its
numbers' size in bytes, and where it starts and ends. Equal columns share their place.
"""

import json
import struct
import zlib
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from edge.records import Kind
from edge.records.frame import SPAN_WIDTH, Frame, is_text
from edge.samples import Array
from edge.storage.schema import GarbledRowError

_PREFIX = struct.Struct("<II")
_SPANS = ""
_SHORTEST_DEFLATED = 128  # Bytes
# For each decade, what makes a whole number of seven digits. Small powers of ten are exact.
_DECADES = np.array([float(f"1e{power}") for power in range(-44, 39)], "<f4")
_UP = np.array([float(f"1e{max(7 - power, 0)}") for power in range(-44, 40)])
_DOWN = np.array([float(f"1e{max(power - 7, 0)}") for power in range(-44, 40)])


def encoded(frame: Frame, *, exact: bool) -> bytes:
    """Unless it is `exact`, measurements keep seven digits. Counts and moments keep all."""
    places: dict[object, tuple[int, int]] = {}
    words: list[str] = []
    index, parts, end = [], [], 0
    for name, values in {_SPANS: frame.spans, **frame.columns}.items():
        if (unknown := np.isnan(values)).all():
            continue
        if is_text(frame.kind, name):
            used, numbers = np.unique(values[~unknown], return_inverse=True)
            values = values.copy()
            values[~unknown] = numbers + len(words)
            words += [frame.words[int(number)] for number in used]
        stored = _narrowed(frame.kind, name, values, exact)
        if (key := (stored.shape, raw := stored.tobytes())) not in places:
            parts.append(raw if len(raw) < _SHORTEST_DEFLATED else _deflated(stored))
            places[key], end = (end, end + len(parts[-1])), end + len(parts[-1])
        index.append((name, stored.itemsize, *places[key]))
    header = zlib.compress(json.dumps([len(frame), words, index], separators=(",", ":")).encode())
    rest = b"".join([len(header).to_bytes(4, "little"), header, *parts])
    return zlib.crc32(rest).to_bytes(4, "little") + rest


def check(body: object) -> None:
    """Raises GarbledRowError unless these are the bytes that were written."""
    if not (
        isinstance(body, bytes)
        and len(body) > _PREFIX.size
        and _PREFIX.unpack_from(body)[0] == zlib.crc32(memoryview(body)[4:])
    ):
        raise GarbledRowError("a row is garbled")


def decoded(
    kind: Kind,
    things: Sequence[tuple[Any, ...]],
    body: bytes,
    fields: Collection[str] | None = None,
    chosen: slice = slice(None),
) -> Frame:
    """With only some `fields`, or some `chosen` things, it takes less time."""
    check(body)
    start = _PREFIX.size + _PREFIX.unpack_from(body)[1]
    rows, words, index = json.loads(zlib.decompress(body[_PREFIX.size : start]))
    (*_, first, end), *index = index
    spans = _inflated(body[start + first : start + end], (rows, SPAN_WIDTH), 8, slice(None))
    columns, read = {}, {}
    for name, size, first, end in index:
        if fields is None or name.partition(":")[0] in fields:
            if first not in read:
                part = body[start + first : start + end]
                values = _inflated(part, (rows, len(things)), size, chosen)
                read[first] = values if size == 8 else _rounded(values)
            columns[name] = read[first]
    return Frame(kind, things[chosen], spans, columns, words)


@np.errstate(all="ignore")
def _narrowed(kind: Kind, column: str, values: Array, exact: bool) -> np.ndarray:
    field, narrow = kind.field.get(column.partition(":")[0]), values.astype("<f4")
    if exact:
        fits = np.array_equal(_rounded(narrow), values, equal_nan=True)
    else:
        is_measured = field and field.type is not int and field.unit != "time"
        fits = bool(is_measured) and not np.isinf(narrow).any()
    return narrow if fits and column != _SPANS else values.astype("<f8")


def _rounded(narrow: np.ndarray) -> Array:
    """So that 523.1 comes back as that, and not as 523.0999755859375."""
    decade = _DECADES.searchsorted(abs(narrow))
    up, down = _UP[decade], _DOWN[decade]
    rounded: Array = np.rint(narrow * up / down) * down / up
    return rounded


def _deflated(values: np.ndarray) -> bytes:
    """Each thing's changes from row to row are small integers, whose high bytes are mostly 0."""
    size = values.itemsize
    if len(values) == 1:
        return zlib.compress(values.tobytes(), 1, -15)
    changes = np.array(values.T, order="C").view(f"<i{size}")
    changes[:, 1:] = np.diff(changes)
    folded = (changes << 1) ^ (changes >> (8 * size - 1))
    deflater, parts = zlib.compressobj(1, zlib.DEFLATED, -15, 8, zlib.Z_RLE), []
    for plane in folded.view(np.uint8).reshape(-1, size).T:
        parts += [deflater.compress(plane.tobytes()), deflater.flush(zlib.Z_BLOCK)]
    return b"".join([*parts, deflater.flush()])


def _inflated(part: bytes, shape: tuple[int, int], size: int, chosen: slice) -> np.ndarray:
    rows, things = shape
    is_short = rows * things * size < _SHORTEST_DEFLATED
    raw = part if is_short else zlib.decompress(part, -15)
    if is_short or rows == 1:
        return np.frombuffer(raw, f"<f{size}").reshape(shape)[:, chosen]
    planes = np.frombuffer(raw, np.uint8).reshape(size, things, rows)
    folded = np.ascontiguousarray(planes[:, chosen].transpose(1, 2, 0)).view(f"<u{size}")[..., 0]
    changes = (folded >> 1) ^ -(folded & 1)
    values: np.ndarray = changes.cumsum(axis=1, dtype=changes.dtype).view(f"<f{size}")
    return values.T
