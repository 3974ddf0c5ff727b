"""A real headless Chromium that notes every error, and every request that leaves the service."""

import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

_OFF_THE_NETWORK = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
_PATIENCE_MS = 90_000  # Only ends a test that has hung.
PHONE, PANEL = {"width": 360, "height": 740}, {"width": 800, "height": 480}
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
async def browsing(url, *, outages=False, **context):
    """A page at `url`. With `outages`, Chromium may log that it could not connect."""
    chromium = shutil.which("chromium")
    assert chromium, "install Debian's chromium"
    faults = []

    def on_console(message):
        refused = outages and "net::ERR_" in message.text
        if message.type in ("error", "warning") and not refused:
            faults.append(message.text)

    def on_request(request):
        if not request.url.startswith(f"{url}/"):
            faults.append(f"asked for {request.url}")

    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=_OFF_THE_NETWORK)
        page = await browser.new_page(**context)
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(error.stack or error.message))
        page.on("request", on_request)
        try:
            await page.goto(url)
            yield page
        finally:
            await browser.close()
            assert not faults, "\n".join(faults)


async def show(page, view):
    """Goes to a view, and waits until all of it is drawn."""
    await page.evaluate("(view) => { location.hash = `#/${view}`; }", view)
    await expect(page.locator("main")).to_have_attribute("data-key", view.partition("?")[0])
    await expect(page.get_by_text("Loading…")).to_have_count(0)
    await expect(page.locator("bed-chart:not(:has(svg))")).to_have_count(0)
