"""Measures CPU, memory and disk wear on this machine, each beside its baseline and its target."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.performance import (
    boiler,
    control_room,
    history,
    live,
    offline,
    overload,
    page,
    soak,
    storage,
    topics,
)
from benchmarks.performance.figures import HEADING

_PARTS = {
    "boiler": boiler.replay,
    "hourly": boiler.hourly,
    "year": boiler.year,
    "tubes": boiler.tubes,
    "service": boiler.service,
    "topics": topics.topics,
    "text": live.text,
    "binary": live.binary,
    "mqtt": live.mqtt,
    "analyze": offline.analyze,
    "scaling": offline.scaling,
    "start": offline.start_up,
    "page": page.page,
    "disk": storage.disk,
    "import": history.importing,
    "history": history.thousand_tubes,
    "soak": soak.soak,
    "dcs": control_room.control_room,
    "overload": overload.overload,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(_PARTS)}")
    parser.add_argument("--runs", type=int, default=5, help="how many to take the median of")
    parser.add_argument("--days", type=float, default=boiler.YEAR, help="to shorten `year`")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(_PARTS):
        parser.error(f"there is no part {unknown.pop()}. Choose from {', '.join(_PARTS)}")
    # As the command does, for the parts that run the service without it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # As an installation does. Compiling at each start would cost time and memory.
    for package in ("edge", "firmware_bridge", "models"):
        compileall.compile_dir(Path(__file__).parents[2] / package, quiet=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print(HEADING, flush=True)
    parts, missed = _PARTS | {"year": partial(boiler.year, days=arguments.days)}, 0
    for name in arguments.parts or parts:
        # Not /tmp, which may be a RAM disk: it would count no writes, and hold no week.
        with tempfile.TemporaryDirectory(prefix="bedwatch-", dir="/var/tmp") as folder:
            for figure in parts[name](Path(folder), arguments.runs):
                print(figure, flush=True)
                missed += not figure.holds
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
