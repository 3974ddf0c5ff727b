"""`bedwatch points`: what a DCS can read, as CSV."""

import argparse
import csv
import sys
from pathlib import Path
from typing import TextIO

from edge.config import Config
from edge.config.points import NAMESPACE, ambiguity, points
from edge.config_file import load_plant, read_table
from edge.errors import InputError, file_errors, refuse_to_overwrite
from edge.storage.export import cell

_TYPES = {float: "number", int: "count", bool: "bit", str: "text"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the config file")
    parser.add_argument("--output", "-o", type=Path, metavar="FILE", help="the file to write")


def run(arguments: argparse.Namespace) -> None:
    path, output = arguments.config, arguments.output
    refuse_to_overwrite("--output", output, path)
    config = load_plant(path)
    if trouble := ambiguity(config):
        raise InputError(f"{path}: {trouble}")
    if not output:
        _write(config, _addresses(path), sys.stdout)
        return
    # Excel reads a CSV file as UTF-8 only if it starts with a byte-order mark.
    with file_errors(output, "written"), output.open("w", encoding="utf-8-sig", newline="") as file:
        _write(config, _addresses(path), file)


def _addresses(path: Path) -> dict[str, str]:
    """Unchecked, so that whoever has named a wrong point, or lacks the secrets, gets the list."""
    registers = read_table(path)
    for key in ("outputs", "modbus", "registers"):
        registers = within if isinstance(within := registers.get(key), dict) else {}
    return {address: str(point) for address, point in registers.items()}


def _write(config: Config, registers: dict[str, str], file: TextIO) -> None:
    addresses: dict[str, list[str]] = {}
    for address, path in registers.items():
        addresses.setdefault(path, []).append(address)
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(("point", "unit", "type", "opcua", "modbus", "meaning"))
    for path, _, _, field in points(config):
        node, modbus = f"nsu={NAMESPACE};s={path}", " ".join(addresses.get(path, ()))
        writer.writerow(
            map(cell, (path, field.unit, _TYPES[field.type], node, modbus, field.meaning))
        )
