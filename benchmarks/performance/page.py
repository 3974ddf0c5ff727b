"""What an open page takes from a service that watches 1,000 tubes, counted in a real browser."""

import asyncio
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.performance.figures import Figure
from edge.web.messages import as_json
from tests.rig.browser import browsing, show
from tests.rig.service import TurnedClock
from tests.rig.web import PlantRig, calling, serving

_TUBES, _STEP = 1000, 5.0
_MOST = 70.0  # kB a second
_STEPS_A_RUN = 3
_HISTORY = 900.0
_VIEWS = ("overview", "surface", "trends", "evidence", "signals", "alarms", "health")


def page(folder: Path, runs: int) -> Iterator[Figure]:
    rates, whole = asyncio.run(_measure(folder, runs * _STEPS_A_RUN))
    for view, rate in rates.items():
        work = f"An open page, {_TUBES:,} tubes: {view}"
        baseline = f"`/api/v1/status` unpacked, every second: {whole:.0f} kB/s"
        yield Figure(work, f"{rate:.1f} kB/s", baseline, f"≤ {_MOST:.0f} kB/s", rate <= _MOST)


async def _measure(folder: Path, steps: int) -> tuple[dict[str, float], float]:
    """By view, with its opening and every header. The page's own files are loaded only once."""
    rig, rates, received = PlantRig(interval=_STEP, tubes=_TUBES), {}, []
    alarms = {"storage": {"enabled": False}}  # The history comes faster than a disk takes it.
    async with serving(folder, clock=TurnedClock(1.8e9), alarms=alarms, **rig.tables()) as box:
        box.rig = rig
        await box.play(_HISTORY)
        rig.pinned["t_tube7"] = 650
        await box.play(120)
        async with calling(box) as api:
            whole = len(as_json(await api.get("status"))) / 1000
        async with browsing(box.service.url) as browser:
            await show(browser, "trends")  # The first chart loads plotly.js.
            await browser.wait_for_function("() => window.Plotly")
            await show(browser, "overview")
            network = await browser.context.new_cdp_session(browser)
            network.on("Network.loadingFinished", lambda x: received.append(x["encodedDataLength"]))
            await network.send("Network.enable")
            for view in _VIEWS:
                received.clear()
                began = time.monotonic()
                await _open(browser, view)
                for _ in range(steps):
                    await asyncio.gather(box.play(_STEP), asyncio.sleep(_STEP))
                rates[view] = sum(received) / 1000 / (time.monotonic() - began)
    return rates, whole


async def _open(browser: Any, view: str) -> None:
    if view == "evidence":
        await show(browser, "alarms")
        await browser.get_by_role("link", name="Show what happened").first.click()
    else:
        await show(browser, view)
