"""What one tube writes to the disk, and how prompt the service stays while a week drains."""

import asyncio
import os
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median, quantiles
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from benchmarks.performance import senders
from benchmarks.performance.figures import Figure
from benchmarks.performance.live import samples_lost, service
from benchmarks.performance.plant import Plant
from benchmarks.performance.processes import bytes_written, memory
from benchmarks.performance.senders import Sender
from edge.storage.wall_time import shifted
from tests.rig.links import Device
from tests.rig.servers import InfluxDB
from tests.rig.service import TurnedClock, running
from tests.rig.storage import SET, everything, open_store, put

_HOUR, _MB = 3600, 1e6
_HOURS_PLAYED = 2
_MOST_RUNS = 3  # Each takes some ten minutes.


class _Drain(NamedTuple):
    records: int
    late: float
    """The delay that 99 % of the steps keep within."""
    usual: float
    seconds: float
    lost: int
    memory: float


def disk(folder: Path, runs: int) -> Iterator[Figure]:
    days, drains = [], []
    for _ in range(min(runs, _MOST_RUNS)):
        with TemporaryDirectory(dir=folder) as name:
            with InfluxDB(Path(name, "influxdb")) as influxdb:
                days.append(asyncio.run(_day_of_writing(Path(name), influxdb.url)))
            drains.append(_drain(Path(name)))
    written, growth = map(median, zip(*days, strict=True))
    yield Figure(
        "Written to disk, one tube, InfluxDB on",
        f"{written:.0f} MB a day; the database grows by {growth:.0f}",
        "",
        "≤ 500 MB a day",
        0 < written <= 500,
    )
    drain, lost = _Drain(*map(median, zip(*drains, strict=True))), sum(x.lost for x in drains)
    yield Figure(
        f"From a step's end to the API, while a week of {drain.records:,.0f} records drains",
        f"99 % within {1000 * drain.late:.0f} ms, median {1000 * drain.usual:.0f} ms; "
        f"drained in {drain.seconds / 60:.0f} min, {lost} samples lost, {drain.memory:.0f} MiB",
        "",
        "99 % within 250 ms",
        drain.late <= 0.25 and not lost,
    )


async def _day_of_writing(folder: Path, url: str) -> tuple[float, float]:
    """From the second hour of plant time, in which each step has its own commit and upload."""
    clock = TurnedClock(time.time() // 300 * 300 - _HOURS_PLAYED * _HOUR)
    async with running(folder, clock=clock, outputs={"influxdb": {"url": url}}) as box:
        await box.play(_HOUR)
        await box.drained()
        before, size = bytes_written(os.getpid()), box.health("storage")["database_size"]
        for _ in range(round(_HOUR / box.config.analysis.step)):
            await box.play(box.config.analysis.step)
            await box.drained()
        growth = box.health("storage")["database_size"] - size
        return (bytes_written(os.getpid()) - before) * 24 / _MB, growth * 24 / _MB


def _repeat_as_a_week_of_backlog(folder: Path) -> int:
    """Puts copies of the stored hours in the outbox."""
    records, added = everything(folder), 0
    store = open_store(folder)
    for hours in range(7 * 24, 0, -_HOURS_PLAYED):
        put(store, [shifted(record, -hours * _HOUR) for record in records])
        added += len(records)
    store.close(SET)
    return added


def _drain(folder: Path) -> _Drain:
    """Steps of one second give enough of them for a percentile."""
    records, plant = _repeat_as_a_week_of_backlog(folder / "state"), Plant(200)
    source = {"type": "serial", "port": "port", "rate": plant.rate, "columns": plant.columns}
    with (
        Device(folder / "port") as board,
        service(folder, plant, source, analysis={"step": 1}) as daemon,
    ):
        time.sleep(1)  # A line that comes as the port opens may be half a line, and is left out.
        sender, began = Sender(senders.text_lines(plant), plant.rate, board.write), time.monotonic()
        sender.start()
        daemon.wait_for(kind="station", when=lambda station: station["h"])
        delays = list(_delays_until_drained(daemon))
        took, peak = time.monotonic() - began, memory(daemon.process.pid)
        lost = samples_lost(daemon, sender, plant)
    late = quantiles(delays, n=100, method="inclusive")[98]
    return _Drain(records, late, median(delays), took, lost, peak)


def _delays_until_drained(daemon: Any) -> Iterator[float]:
    seen = daemon.wait_for(kind="unit")["time"]
    while True:
        records = (record for record in daemon.request("latest") if record["kind"] != "alarm")
        latest = {record.get("component") or record["kind"]: record for record in records}
        if (end := latest["unit"]["time"]) > seen:
            yield time.time() - (seen + 1)
            seen = end
            time.sleep(max(seen + 1 - time.time(), 0))
        if latest["output:influxdb"]["backlog"] < 100:
            return
        time.sleep(0.01)
