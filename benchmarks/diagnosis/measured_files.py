"""Reads a measured recording into one block, so that faults can be put into its signals."""

import csv
import gzip
import re
import tomllib
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from edge import Block
from edge.config import Config
from edge.config_file import parse_config


def read_measured(config_file: Path) -> tuple[Config, Block]:
    """NAME.toml, and the NAME.csv or NAME.csv.gz beside it, whose first column holds dates.

    A surface's `tubes` become stations. A channel's name must begin with a letter, so the
    channel of the tube TAG is t_TAG.
    """
    plain = config_file.with_suffix(".csv")
    zipped = plain.with_suffix(".csv.gz")
    content = plain.read_bytes() if plain.exists() else gzip.decompress(zipped.read_bytes())
    header, *rows = csv.reader(content.decode().splitlines())
    time = np.array([_seconds(row[0]) for row in rows])
    values = np.array([[float(cell or "nan") for cell in row[1:]] for row in rows])
    table = tomllib.loads(config_file.read_text())
    for unit in table["units"].values():
        for surface in unit.get("surfaces", {}).values():
            if "tubes" in surface:
                tags = _numbered(surface.pop("tubes"))
                surface["stations"] = {tag: {"wall_temperature": f"t_{tag}"} for tag in tags}
                table.setdefault("channels", {}).update({f"t_{x}": {"column": x} for x in tags})
    config = parse_config(table, config_file).following_rows(float(np.median(np.diff(time))))
    return config, Block(time, tuple(header[1:]), values)


def _seconds(date: str) -> float:
    """Of `2016-04-05 07:16:53` or `Tue Apr 05 07:16:53 2016`, in UTC."""
    is_iso = date[0].isdigit()
    moment = datetime.fromisoformat(date) if is_iso else datetime.strptime(date, "%a %b %d %X %Y")
    return moment.replace(tzinfo=UTC).timestamp()


def _numbered(pattern: str) -> list[str]:
    """`T{01..03}` stands for T01, T02 and T03."""
    before, first, last, after = re.split(r"\{|\.\.|\}", pattern)
    return [f"{before}{n:0{len(first)}}{after}" for n in range(int(first), int(last) + 1)]
