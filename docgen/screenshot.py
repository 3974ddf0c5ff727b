"""Takes the manual's pictures: `python -m docgen.screenshot [NAME…]`, by default all."""

import asyncio
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, STDOUT
from tempfile import TemporaryDirectory

from playwright.sync_api import Page, Playwright, sync_playwright

from docgen import DOCS, tutorial
from edge.alarms.places import Spot
from tests.rig.browser import browsing, show
from tests.rig.web import serving_site

_FOLDER = DOCS / "images"
_ANY_PORT = "127.0.0.1:0"
_SETTLE_MS = 8000  # At the demos' speeds, long enough for a fault to show in full.


def _tube(page: Page) -> None:
    """Starts a lee stack once the baseline is learned."""
    page.locator("[data-field=h_expected]").wait_for()
    page.get_by_role("button", name="Lee stack").click()
    page.locator("[data-fault=lee_stack]").wait_for()


def _boiler(page: Page) -> None:
    """Burns a thermocouple out, and blocks a circuit once the tubes are compared."""
    page.get_by_role("button", name="Burnout").click()
    page.get_by_role("button", name="Departure").wait_for()
    page.get_by_role("button", name="Blocked circuit").click()
    page.get_by_role("heading", name="Tube deviation").wait_for()


_DEMOS = {"tube": (["--speed", "4"], _tube), "boiler": (["--plant"], _boiler)}


def _blank_page(playwright: Playwright, width: int) -> Page:
    browser = playwright.chromium.launch(
        executable_path=shutil.which("chromium"),
        args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
    )
    page = browser.new_page(viewport={"width": width, "height": 824}, reduced_motion="reduce")
    page.set_default_timeout(120_000)
    return page


def take_report() -> None:
    """The top of the report that the tutorial writes."""
    with TemporaryDirectory() as empty, tutorial.reader(Path(empty)) as someone:
        someone.follow(tutorial.PAGE.read_text().partition("images/report.png")[0])
        with sync_playwright() as playwright:
            page = _blank_page(playwright, 1000)
            page.goto(Path("boiler.html").absolute().as_uri())
            page.screenshot(path=_FOLDER / "report.png")


def take_trip() -> None:
    """What a click on the tutorial's `coolant_loss` shows."""
    with TemporaryDirectory() as empty, tutorial.reader(Path(empty)) as someone:
        someone.follow(tutorial.PAGE.read_text().partition("## 4.")[0])
        with _page_of("analyze", "plant.toml", "boiler.csv", "--serve", _ANY_PORT) as (page, url):
            page.goto(f"{url}/#/alarms")
            page.get_by_role("link", name="Coolant loss").last.click()
            page.get_by_role("link", name="10HAH21CT003").wait_for()
            page.wait_for_timeout(_SETTLE_MS)
            page.screenshot(path=_FOLDER / "trip.png", full_page=True)


async def _overview(folder: Path) -> None:
    """No demo has several units, so this runs the tests' service."""
    async with serving_site(folder) as box:
        await box.play(3 * 3600)
        await box.service.plan("all", Spot("cooler"), "shelve", "day shift", "Cleaning", None)
        box.rig.plants["boiler"].set_fault("trip", True)
        await box.play(300)
        screen = {"viewport": {"width": 1280, "height": 690}, "reduced_motion": "reduce"}
        async with browsing(box.service.url, **screen) as page:
            await show(page, "overview")
            await page.screenshot(path=_FOLDER / "overview.png")


def take_overview() -> None:
    """Five simulated units, of which one has tripped."""
    with TemporaryDirectory() as folder:
        asyncio.run(_overview(Path(folder)))


def take_demo(name: str) -> None:
    flags, play = _DEMOS[name]
    with _page_of("demo", "--manual", "--listen", _ANY_PORT, *flags) as (page, url):
        page.goto(f"{url}/#/surface")
        play(page)
        page.wait_for_timeout(_SETTLE_MS)
        page.screenshot(path=_FOLDER / f"{name}.png")


@contextmanager
def _page_of(*arguments: str) -> Iterator[tuple[Page, str]]:
    """A blank page, and the address that the `bedwatch` command serves."""
    command = [sys.executable, "-u", "-m", "edge", *arguments]
    with (
        subprocess.Popen(command, stdout=PIPE, stderr=STDOUT, text=True) as process,
        sync_playwright() as playwright,
    ):
        assert process.stdout
        try:
            addresses = (re.search(r"http://[\d.:]+\d", line) for line in process.stdout)
            yield _blank_page(playwright, 1280), next(filter(None, addresses))[0]
        finally:
            process.terminate()
            process.communicate()


if __name__ == "__main__":
    others = {"overview": take_overview, "report": take_report, "trip": take_trip}
    for scene in sys.argv[1:] or [*_DEMOS, *others]:
        if scene in others:
            others[scene]()
        else:
            take_demo(scene)
