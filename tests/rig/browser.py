"""A real headless Chromium that notes every error, and every request that leaves the service."""

import csv
import re
import shutil
from contextlib import asynccontextmanager
from pathlib import Path

from playwright.async_api import async_playwright, expect

_OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP unlisted.example 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE_MS = 90_000  # Only ends a test that has hung.
PHONE, PANEL = {"width": 360, "height": 740}, {"width": 800, "height": 480}
DESKTOP = {"width": 1366, "height": 768}
VIEWS = ("overview", "surface", "trends", "signals", "alarms", "health")
# Whatever on the page is painted in a colour of some strength.
COLOURED = """() => [...document.querySelectorAll("body *")].filter((node) => {
  if (!node.getBoundingClientRect().height) return false;
  const style = getComputedStyle(node);
  return ["color", "backgroundColor", "borderTopColor", "fill", "stroke"].some((name) => {
    const rgb = style[name].match(/[\\d.]+/g)?.slice(0, 3) ?? [0];
    return Math.max(...rgb) - Math.min(...rgb) > 100;
  });
}).map((node) => node.outerHTML)"""

expect.set_options(timeout=_PATIENCE_MS)


@asynccontextmanager
async def browsing(url, *, outages=False, refusals=(), **context):
    """A page at `url`. Chromium may log `outages`, and answers with a status in `refusals`."""
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium"
    faults = []

    def on_console(message):
        refused = outages and "net::ERR_" in message.text
        refused = refused or any(f"with a status of {x}" in message.text for x in refusals)
        if message.type in ("error", "warning") and not refused:
            faults.append(message.text)

    def on_request(request):
        if not _without_login(request.url).startswith(f"{_without_login(url)}/"):
            faults.append(f"asked for {request.url}")

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=_OFF_THE_NETWORK)
        page = await (await browser.new_context(**context)).new_page()
        page.context.set_default_timeout(_PATIENCE_MS)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("request", on_request)
        try:
            await page.goto(url)
            yield page
        finally:
            await browser.close()
            assert not faults, "\n".join(faults)


def _without_login(url):
    return re.sub(r"//[^/]*@", "//", url, count=1)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


async def downloaded(page, control):
    """The rows of the CSV file that a click gives."""
    async with page.expect_download() as download:
        await control.click()
    text = Path(await (await download.value).path()).read_text("utf-8-sig")
    return list(csv.DictReader(text.splitlines()))


async def show(page, view):
    """Goes to a view, and waits until all of it is drawn."""
    await page.evaluate("(view) => { location.hash = `#/${view}`; }", view)
    await expect(page.locator("main")).to_have_attribute("data-key", view.partition("?")[0])
    await expect(page.get_by_text("Loading…")).to_have_count(0)
    await expect(page.locator("bed-chart:not(:has(svg))")).to_have_count(0)
