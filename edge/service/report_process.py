"""Makes a report in a process of its own, which cannot hold up a step and keeps no memory."""

import asyncio
import os
import pickle
import sys
from asyncio.subprocess import PIPE

from edge.alarms.wording import PLANT_ZONE
from edge.config import Config
from edge.errors import InputError
from edge.report.stored import stored_report
from edge.storage import History


async def made_report(config: Config, start: float, end: float) -> bytes:
    """The config in force is handed over, since its file may have changed."""
    keys = ("site", "analysis", "channels", "units", "limits", "recording", "storage")
    tables = {x: getattr(config, x) for x in keys}
    command = (sys.executable, "-P", "-m", __name__)
    child = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, stderr=PIPE)
    try:
        html, complaint = await child.communicate(pickle.dumps((tables, start, end)))
    finally:
        if child.returncode is None:
            child.kill()
            await child.wait()
    if child.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"It could not be made: {last_line or f'status {child.returncode}'}")
    return html


if __name__ == "__main__":
    os.nice(19)
    tables, *period = pickle.load(sys.stdin.buffer)
    PLANT_ZONE.set(tables["recording"].zone)
    html = stored_report(Config.model_construct(**tables), History(tables["storage"].path), *period)
    sys.stdout.buffer.write((html or sys.exit("nothing is stored")).encode(errors="replace"))
