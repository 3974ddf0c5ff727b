"""Own limits, warnings and plain limits of a simulated boiler, in a real browser."""

from playwright.async_api import expect

from tests.rig.browser import browsing, show
from tests.rig.service import TurnedClock
from tests.rig.web import PlantRig, serving

RED = "rgb(208, 38, 28)"
FILLS = (
    """(chart) => [...chart.querySelectorAll(".scatterlayer .point")].map((x) => x.style.fill)"""
)

LEVELS = """() => document.querySelector(".js-plotly-plot")?.layout.shapes
  .map((shape) => Math.round(shape.y0))"""


async def test_each_tube_and_channel_is_drawn_against_its_own_limit(tmp_path):
    rig = PlantRig()
    tables = rig.tables() | {"limits": {"hot_bed": {"channel": "t_bed1", "high": 990}}}
    stations = tables["units"]["boiler"]["surfaces"]["superheater"]["stations"]
    stations["tube3"]["wall_limit"] = 580
    stations["tube7"] |= {"wall_limit": 700, "wall_warning": 640}
    rig.pinned |= {"t_tube3": 560, "t_tube7": 650}
    settings = {"clock": TurnedClock(1_800_000_000), "alarms": {"storage": {"enabled": False}}}
    async with serving(tmp_path, **settings, **tables) as box, browsing(box.service.url) as page:
        box.rig = rig
        await box.play(600)
        await show(page, "surface")
        findings = page.locator(".findings").first
        await expect(findings).to_contain_text("Hottest: tube7 at 650.0 °C, 50.0 K below")
        await expect(findings).to_contain_text("Least margin: tube3 at 560.0 °C, 20.0 K below")
        rows = page.get_by_role("region", name="Tubes").locator("tbody tr")
        await expect(rows.first).to_contain_text("Wall warning")

        rig.pinned["t_tube3"] = 590
        await box.play(300)
        await expect(findings).to_contain_text("1 of 12 tubes over the limit")
        chart = page.get_by_role("img", name="Temperature of each tube of superheater")
        await expect(chart.locator(".textpoint", has_text="590")).to_be_visible()
        assert [n for n, x in enumerate(await chart.evaluate(FILLS), 1) if x == RED] == [3]
        await page.get_by_role("button", name="Margin").click()
        await expect(rows.first).to_contain_text("tube3")

        await rows.get_by_role("link", name="tube7").click()
        await page.wait_for_function(f"() => [700, 640].every((y) => ({LEVELS})()?.includes(y))")
        assert 620 not in await page.evaluate(LEVELS)
        await page.get_by_label("Subject").select_option("boiler › t_bed1")
        await page.wait_for_function(f"() => ({LEVELS})()?.includes(990)")
