"""A simulated boiler's page in a real browser. Its limit is 620 °C."""

import re
from itertools import pairwise

import pytest
from playwright.async_api import expect

from edge.simulator.plant import DAY, PlantFault
from tests.rig.browser import COLOURED, PHONE, browsing, show
from tests.rig.report import report_of
from tests.rig.service import TurnedClock
from tests.rig.switched import HEAT, LEAK, LENGTH, TABLES, SwitchedRig
from tests.rig.web import serving, serving_plant

RED, PURPLE = "rgb(208, 38, 28)", "rgb(142, 47, 168)"
# The markers of a strip, from left to right.
MARKERS = """(chart) => [...chart.querySelectorAll(".scatterlayer .point")]
  .map((point) => ({ ...point.getBoundingClientRect().toJSON(), fill: point.style.fill }))
  .sort((a, b) => a.x - b.x)"""
LABELS = """(chart) => [...chart.querySelectorAll(".xtick text")]
  .map((text) => ({ ...text.getBoundingClientRect().toJSON(), text: text.textContent }))"""


def tubes(page):
    return page.get_by_role("img", name="Temperature of each tube of superheater")


async def test_a_bank_shows_each_tube_against_its_limit_and_names_what_is_wrong(tmp_path):
    async with serving_plant(tmp_path) as box, browsing(box.service.url) as page:
        await box.play(600)
        await show(page, "surface")
        findings = page.locator(".findings")
        await expect(findings).to_contain_text(["No faulty thermocouple"] * 2)
        assert await page.evaluate(COLOURED) == []
        await expect(page.locator("main")).not_to_contain_text(
            re.compile("Contact|Bubble f|Leak|Water b|Shut")
        )

        box.rig.pinned |= {"t_tube7": 650, "t_tube5": 1372, "t_bed2": 1372}
        await box.play(600)
        await expect(findings.first).to_contain_text("1 of 12 tubes over the limit")
        await expect(findings.first).to_contain_text("tube7 at 650.0 °C, 30.0 K over the limit")
        await expect(findings).to_contain_text(
            ["1 faulty thermocouple: tube5", "1 faulty thermocouple: t_bed2"]
        )
        await expect(tubes(page).locator(".textpoint", has_text="650")).to_be_visible()
        markers = await tubes(page).evaluate(MARKERS)
        fills = [marker["fill"] for marker in markers]
        assert len(fills) == 12 and (fills[4], fills[6], fills.count(RED)) == (PURPLE, RED, 1)
        limit = await tubes(page).locator(".shapelayer path").bounding_box()
        assert [n for n, marker in enumerate(markers, 1) if marker["bottom"] < limit["y"]] == [7]
        await expect(page.locator("main .card:not(.alarm) .value", has_text="1372")).to_have_count(
            0
        )

        rows = page.get_by_role("region", name="Tubes").locator("tbody tr")
        await expect(rows.first).to_contain_text(re.compile(r"tube7.*650\.0−30\.0"))
        await page.get_by_role("button", name="US", exact=True).click()
        await expect(rows.first).to_contain_text(re.compile(r"tube7.*1202\.0−54\.0"))
        await expect(tubes(page)).to_contain_text("Limit 1148 °F")
        box.rig.pinned |= {"t_tube7": 560, "t_tube2": 600}
        await box.play(180)
        await expect(rows.first).to_contain_text("tube2")
        await page.get_by_role("button", name="Life used").click()
        await expect(rows.first).to_contain_text("tube7")
        await page.get_by_role("button", name="Position").click()
        await expect(rows.locator("a")).to_have_text([f"tube{n}" for n in range(1, 13)])
        await rows.get_by_role("link", name="tube7").click()
        await expect(page.get_by_label("Subject")).to_have_value("boiler › superheater › tube7")
        await expect(page.get_by_label("Quantity")).not_to_contain_text("Contact")
        await show(page, "signals")
        await expect(page.locator("main")).to_contain_text("No spectrum: it is sampled too slowly")


async def test_shut_tubes_a_leak_and_a_heater_are_shown_for_what_they_are(tmp_path):
    clock = TurnedClock(1_800_000_000)
    async with serving(tmp_path, clock=clock, **TABLES) as box:
        box.rig = SwitchedRig()
        box.rig.pinned["t3"] = 1372
        await box.play(LENGTH)
        await box.service._spool.commit()
        async with browsing(box.service.url) as page:

            async def figure(field):
                return float(await page.locator(f"[data-field={field}] .value").inner_text())

            await show(page, "surface?unit=works&surface=jacket")
            await expect(page.locator(".toolbar").first).to_contain_text("Shut")
            await expect(page.get_by_role("img", name="each wall point of jacket")).to_be_visible()
            await expect(page.get_by_role("img", name="Trend of Leak")).to_contain_text("t/h")
            assert await figure("leak_flow") == pytest.approx(LEAK, rel=0.1)
            await show(page, "trends?unit=works&surface=coils")
            lanes = page.locator("bed-chart.tall .annotation", has_text="Shut")
            await expect(lanes).to_have_text(["Shut: coil5", "Shut: coil2"])
            await show(page, "surface?unit=works&surface=heater")
            await expect(page.locator("th", has_text="Heat to the bed")).to_be_visible()
            stations = page.get_by_role("region", name="Stations")
            await expect(stations).to_contain_text(re.compile(f"heating fluid.*{HEAT}"))

            await show(page, "surface?unit=works&surface=coils")
            findings, strip = page.locator(".findings"), page.locator("bed-chart.strip")
            await expect(findings).to_contain_text("Hottest in service: coil4 at 84.0 °C")
            await expect(findings).to_contain_text(
                "Shut: coil5 at 150.0 °C, 10.0 K below the limit"
            )
            assert [await figure(x) for x in ("wall_spread", "wall_margin")] == [3, 10]
            legend = await strip.locator(".legendtext").all_text_contents()
            assert sorted(legend) == ["Faulty thermocouple", "Shut"]
            rows = page.get_by_role("region", name="Tubes").locator("tbody tr")
            await expect(rows.last).to_contain_text(re.compile(r"coil5Shut.*150\.010\.0"))
            box.rig.pinned["t5"] = 170
            await box.play(600)
            await expect(rows.first).to_contain_text(re.compile(r"coil5Shut.*170\.0−10\.0"))
            await expect(strip.locator(".textpoint", has_text="170")).to_contain_text("shut")
            assert (await strip.evaluate(MARKERS))[-1]["fill"] == RED


async def test_two_hundred_tubes_fit_a_phone_and_need_few_queries(tmp_path):
    async with serving_plant(tmp_path, tubes=200) as box:
        box.rig.pinned["t_tube137"] = 630
        await box.play(300)
        async with browsing(box.service.url, viewport=PHONE) as page:
            await show(page, "surface")
            assert len(await tubes(page).evaluate(MARKERS)) == 200
            await expect(tubes(page).locator(".annotation")).to_have_text("tube137")
            labels = await tubes(page).evaluate(LABELS)
            assert len(labels) >= 4 and all(a["right"] < b["left"] for a, b in pairwise(labels))
            assert await page.evaluate("document.documentElement.scrollWidth") == 360

            asked = set()
            page.on(
                "request", lambda request: asked.update(re.findall(r"station=(\w+)", request.url))
            )
            await show(page, "trends")
            assert "tube137" in asked and len(asked) <= 3
            outage = page.get_by_role("region", name="Outage list").locator("tbody tr")
            await expect(outage.first).to_contain_text(re.compile(r"tube137.*630\.0"))
            await page.get_by_role("button", name="Show all").click()
            await expect(outage).to_have_count(200)
            await show(page, "health")
            await expect(page.locator("main")).to_contain_text("200 of 200 thermocouples in use")
            assert await page.locator("main tr").count() < 20


async def test_a_deposit_has_its_band_forecast_and_cleaning_on_the_page_and_in_a_report(tmp_path):
    # It grows by 1e-4 m²K/W a day, so four days after its cleaning it is halfway to the limit.
    faults = [PlantFault("fouling", DAY, size=8e-4, ramp=8 * DAY), PlantFault("cleaning", 5 * DAY)]
    async with serving_plant(tmp_path, interval=3600.0, tubes=3, faults=faults) as box:
        await box.play(9 * DAY)
        async with browsing(box.service.url) as page:
            await show(page, "surface")
            card = page.locator(".card", has=page.locator("[data-field=fouling_judged]"))
            values = [float(x) for x in await card.locator(".value").all_inner_texts()]
            words = await card.inner_text()
            await expect(card.locator("bed-chart")).to_contain_text(re.compile(r"Cleaned,h \+\d"))
            drawn = await card.locator("bed-chart > div").evaluate("(plot) => plot.data")
    resistance, spread, kilowatts_lost, judged = values
    assert kilowatts_lost > 0
    assert abs(resistance - 4e-4) <= spread < 2e-4 and judged > 90
    assert re.search(r"limit is reached in [3-6] days \(.+( to |perhaps never)", words)
    lines = {line["name"]: [y for y in line["y"] if y is not None] for line in drawn}
    assert max(lines["95 % band"]) >= resistance + spread - 1e-5
    assert lines["Forecast"][0] == pytest.approx(resistance, abs=1e-5)
    assert resistance < lines["Forecast"][1] <= max(lines["Range"]) <= 8e-4

    document = report_of(box.config, box.records, tmp_path / "report.html")
    said = re.search(
        r"resistance is ([\d.]+) ± ([\d.]+) .* limit is reached in [3-6] days", document.text
    )
    assert [float(x) for x in said.groups()] == pytest.approx([resistance, spread], abs=1e-5)
    assert re.search(r"judged for (9\d|100) %", document.text) and "was cleaned" in document.text
    (plot,) = document.plots("Fouling resistance, m²K/W")
    assert plot.find("path[@class='spread']") is not None
    line = plot.find(".//path[@class='line bold']").get("d")
    across = [float(x) for x in re.findall(r"[ML]([\d.]+)", line)]
    mark = float(plot.find("rect[@class='band cleaned']").get("x"))
    assert (across[-1] - mark) / (across[-1] - across[0]) == pytest.approx(4 / 9, abs=0.03)


async def test_a_reset_baseline_is_listed_with_its_id_and_can_be_restored(tmp_path):
    async with serving_plant(tmp_path) as box, browsing(box.service.url) as page:
        await box.play(3600)
        await show(page, "health")
        listing = page.get_by_role("region", name="Superseded baselines")
        await expect(listing).to_have_count(0)
        await box.service.reset_baseline(("boiler", "superheater", "coolant"), "Ana", "new tubes")
        (old,) = box.service.monitor.superseded_baselines()
        await show(page, "alarms")
        await show(page, "health")
        await expect(listing.locator("tbody tr")).to_contain_text(["superheater › coolant"])
        await expect(listing.locator("td").nth(3)).to_have_text(str(old["id"]))
        await show(page, "surface")
        await page.get_by_role("button", name="Restore the last baseline").click()
        await page.get_by_label("Your name").fill("Ana")
        await page.get_by_label("Reason").fill("by mistake")
        await page.keyboard.press("Enter")
        await expect(page.get_by_role("dialog")).to_have_count(0)
        (now,) = (x for x in box.service.monitor.baselines() if x["topic"] == "h")
        assert (now["state"], now["since"]) == ("ready", old["since"])


async def test_a_trend_keeps_up_with_a_clock_that_runs_fast(tmp_path):
    # With a step of ten minutes, the browser's own clock would not reload it during the test.
    async with serving_plant(tmp_path, interval=600.0) as box, browsing(box.service.url) as page:
        await box.play(1200)
        await show(page, "trends")
        trend = page.get_by_role("img", name="Trend of Wall temperature").locator("> div")
        await expect(trend.locator(".js-line").first).to_be_attached()
        box.rig.pinned["t_tube7"] = 700
        await box.play(1800)
        await box.service._spool.commit()
        await box.play(600)
        await expect(trend.locator(".ytick", has_text="700")).to_have_count(1)


async def test_a_baseline_that_cannot_be_learned_does_not_hide_those_that_are_ready(tmp_path):
    async with serving_plant(tmp_path) as box, browsing(box.service.url) as page:
        await box.play(3 * 3600)
        await show(page, "health")
        row = page.get_by_role("region", name="Baselines").locator("tbody tr").first
        await expect(row).to_contain_text(re.compile(r"sampled too slowly.*\d of \d ready"))
