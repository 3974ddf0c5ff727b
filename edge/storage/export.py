"""Records as CSV or JSON Lines."""

import csv
import json
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from typing import Any, TextIO

from edge.records import KINDS, Record, outage
from edge.text import FORMULA_SIGNS, plain

UTF8_MARK = "\ufeff"
"""Excel reads a CSV file as UTF-8 only if it starts with this."""
_OF_STORED_RECORDS = ("time_uncertain", "averaged_over")


def write_json_lines(records: Iterable[Record], file: TextIO) -> int:
    """Writes one object a line, and says how many."""
    count = 0
    for record in records:
        file.write(json.dumps(record) + "\n")
        count += 1
    return count


def write_csv(records: Iterable[Record], kinds: Collection[str], file: TextIO) -> int:
    """Writes one table with the columns of all these kinds, and says how many rows."""
    keys = [key for kind in kinds for key in KINDS[kind].keys]
    fields = [name for kind in kinds for name in KINDS[kind].field]
    columns = list(dict.fromkeys(["kind", "time", "utc", *keys, *fields, *_OF_STORED_RECORDS]))
    writer = csv.writer(file)
    writer.writerow(columns)
    count = 0
    for record in records:
        row = record | {"utc": _utc(record["time"])}
        writer.writerow([cell(row.get(column)) for column in columns])
        count += 1
    return count


def write_outage_list(rows: Iterable[Record], file: TextIO) -> int:
    """Writes a row for each tube, and says how many."""
    writer, count = csv.writer(file), 0
    writer.writerow(columns := [*outage.PLACE, *(column.name for column in outage.COLUMNS)])
    for row in rows:
        row |= {"peak_at": row["peak_at"] and _utc(row["peak_at"])}
        writer.writerow([cell(row[column]) for column in columns])
        count += 1
    return count


def _utc(time: float) -> str:
    text = datetime.fromtimestamp(time, UTC).isoformat(timespec="milliseconds")
    return text.replace("+00:00", "Z")


def cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, str):
        return value
    text = plain(value)
    # A spreadsheet shows what follows an apostrophe as text.
    return f"'{text}" if text.lstrip().startswith(FORMULA_SIGNS) else text
