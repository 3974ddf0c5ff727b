"""`bedwatch analyze --compare`: the alarms of two configs over the same files."""

import argparse
import math
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from edge.alarms.wording import place, shown_time
from edge.cli.json_lines import print_jsonl
from edge.cli.period import period
from edge.cli.playback import Playback
from edge.cli.terminal import console, table
from edge.config import Config
from edge.errors import InputError
from edge.monitor import Monitor
from edge.records import ALARM, Record, identity
from edge.records.wording import unjudged_notes
from edge.replay import Track
from edge.text import counted, duration, plain

_SIDES = ("config", "other")
_VERDICTS = ("common", "earlier", "later", "only_config", "only_other")
_SAME_TIME = 0.5  # Seconds. Less would be worded as "0 s later".


def compare(arguments: argparse.Namespace, configs: list[Config]) -> int:
    names, journals = (arguments.config, arguments.compare), list[list[Record]]([[], []])
    notes: dict[str, list[str]] = {}
    # The rows and their spacing depend on what is asked of the files.
    first, second = ((x.columns, x.recording, x.channels, x.quantities) for x in configs)
    if first != second and any(Path(x).is_fifo() for x in arguments.files):
        raise InputError("These configs must each read the data. Give a file, not a pipe.")
    for sides in [(0, 1)] if first == second else [(0,), (1,)]:
        config = configs[sides[0]]
        playback = Playback(config, arguments.files, period(arguments, config.recording.zone))
        try:
            _play(playback, [(configs[x], journals[x]) for x in sides])
        except InputError as error:
            raise InputError(f"With {names[sides[0]]}: {error}") from None
        if playback.status:
            print("Interrupted. Nothing was compared.", file=sys.stderr)
            return playback.status
        for side, (monitor, _) in zip(sides, playback.tracks, strict=True):
            own = playback.remarks(configs[side], monitor)
            for note in (*unjudged_notes(monitor.unjudged()), playback.account(), *own):
                notes.setdefault(note, []).append(names[side])
    lines = [plain(x if len(of) > 1 else f"With {of[0]}: {x}") for x, of in notes.items()]
    if arguments.jsonl:
        print_jsonl(compared(*journals))
        print(*lines, sep="\n", file=sys.stderr)
    else:
        _show(compared(*journals), *map(plain, names))
        console().print("", *lines, sep="\n")
    return 0


def _play(playback: Playback, sides: list[tuple[Config, list[Record]]]) -> None:
    def track(config: Config, journal: list[Record]) -> Track:
        monitor = Monitor(playback.following_rows(config))
        return Track(monitor, lambda results: journal.extend(results.records(slice(0))))

    playback.play("Comparing", lambda _: [track(*side) for side in sides])


def compared(*journals: list[Record]) -> list[Record]:
    """Occurrences of one alarm at one place are one row, for as long as they overlap in time."""
    spans: list[tuple[Record, str, float]] = []
    for side, journal in zip(_SIDES, journals, strict=True):
        ends = {(x["id"], x["raised_at"]): x["time"] for x in journal if x["event"] == "cleared"}
        raised = (x for x in journal if x["event"] == "raised")
        spans += [(x, side, ends.get((x["id"], x["raised_at"]), math.inf)) for x in raised]
    rows, latest = [], dict[Any, tuple[Record, float]]()
    for event, side, end in sorted(spans, key=lambda span: span[0]["time"]):
        row, until = latest.get(identity(event), ({}, -math.inf))
        if event["time"] >= until:
            row = {key: event[key] for key in ("time", *ALARM.keys)}
            row |= {"verdict": f"only_{side}", "shift": None, "config": None, "other": None}
            rows.append(row)
        latest[identity(event)] = row, max(until, end)
        own = row[side] or {key: event[key] for key in ("raised_at", "priority", "message")}
        cleared = None if end == math.inf else end
        row[side] = own | {"cleared_at": cleared, "times_raised": own.get("times_raised", 0) + 1}
        if row["config"] and row["other"]:
            shift = row["shift"] = round(row["other"]["raised_at"] - row["config"]["raised_at"], 3)
            moved = "later" if shift > 0 else "earlier"
            row["verdict"] = "common" if abs(shift) < _SAME_TIME else moved
    return rows


def _show(rows: list[Record], first: str, second: str) -> None:
    said = "common", f"earlier in {second}", f"later in {second}"
    words = dict(zip(_VERDICTS, (*said, f"only in {first}", f"only in {second}"), strict=True))
    grid, counts = table("Alarm", first, second, "Difference"), Counter(x["verdict"] for x in rows)
    for row in rows:
        by = f"{duration(abs(row['shift']))} " if row["verdict"] in ("earlier", "later") else ""
        what = plain(f"{row['alarm']} at {place(row)}")
        grid.add_row(what, *(_cell(row[x]) for x in _SIDES), by + words[row["verdict"]])
    mine, others = (sum(x[side]["times_raised"] for x in rows if x[side]) for side in _SIDES)
    out = console()
    out.print(*[grid, ""] * bool(rows))
    out.print(f"{first} raised {counted(mine, 'alarm')}, and {second} {others:,}.", style="bold")
    out.print(", ".join(f"{counts[x]:,} {words[x]}" for x in _VERDICTS) + ".")


def _cell(side: Record | None) -> str:
    if side is None:
        return "–"
    start, end, times = side["raised_at"], side["cleared_at"], side["times_raised"]
    lasted = "to the end" if end is None else f"for {duration(end - start)}"
    again = f", raised {times} times" if times > 1 else ""
    return f"{shown_time(start)}\n{side['priority']}, {lasted}{again}"
