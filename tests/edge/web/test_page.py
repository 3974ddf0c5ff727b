"""The page in a real browser. Leaving `browsing` fails on any console error or outside request."""

import re
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import expect

from edge.simulator import Fault, Rig, Scenario
from edge.simulator.demonstration import Demonstration
from tests.rig.browser import COLOURED, PANEL, PHONE, VIEWS, browsing, show
from tests.rig.servers import free_port
from tests.rig.service import TurnedClock
from tests.rig.web import play_until, raise_lee_stack, serving, serving_example


def headline(page):
    return page.locator(".verdict h2")


def readout(page, field):
    return page.locator(f"[data-field={field}] dd").first


def newest(box, kind):
    return next(record for record in box.service.latest() if record["kind"] == kind)


async def test_a_lee_stack_appears_is_acknowledged_and_clears(box):
    box.service.demo = Demonstration(scripted=False)
    box.service.demo.rig = box.rig
    async with browsing(box.service.url) as page:
        await expect(headline(page)).to_have_text("Waiting for data")
        await box.play(30)
        await expect(headline(page)).to_have_text("No alarms")
        assert await page.evaluate(COLOURED) == []

        switch = page.get_by_role("button", name="Lee stack")
        await switch.click()
        await expect(switch).to_have_attribute("aria-pressed", "true")
        await play_until(box, lambda: box.standing("lee_stack"))
        await expect(headline(page)).to_have_text("1 alarm")
        card = page.locator("article.alarm")
        await expect(card).to_contain_text(box.standing("lee_stack")[0]["action"])
        await expect(card.get_by_role("img", name="Medium priority")).to_be_visible()
        assert await page.evaluate(COLOURED) and (await page.title()).startswith("(1)")

        await card.get_by_role("link", name="bed1 › tube1 › top").click()
        await expect(page.locator("main")).to_have_attribute("data-key", "surface")
        cap, wall = page.locator("[data-fault=lee_stack]"), page.locator(".section .wall")
        cap_box, wall_box = await cap.bounding_box(), await wall.bounding_box()
        assert cap_box["y"] + cap_box["height"] < wall_box["y"] + wall_box["height"] / 2

        # By keyboard alone, and the focus outlives an update.
        await card.get_by_role("button", name="Acknowledge").focus()
        await box.play(5)
        await expect(card).to_contain_text("5 s ago")
        await page.keyboard.press("Enter")
        await page.keyboard.type("Ana\n")
        await expect(card).to_have_attribute("data-state", "acknowledged")
        assert box.standing("lee_stack")[0]["by"] == "Ana"

        await switch.click()
        await expect(switch).to_have_attribute("aria-pressed", "false")
        await play_until(box, lambda: not box.standing("lee_stack"))
        await expect(cap).to_have_count(0)
        await show(page, "overview")
        await expect(headline(page)).to_have_text("No alarms")
        await show(page, "trends")
        await expect(page.locator("bed-chart .annotation")).to_have_text("Lee stack")
        await show(page, "alarms")
        await expect(page.get_by_role("region", name="Journal")).to_contain_text(
            re.compile("Cleared.*Acknowledged by Ana.*Raised")
        )


async def test_a_lost_server_is_unmistakable_and_the_page_recovers_alone(tmp_path):
    web, clock = {"listen": f"127.0.0.1:{free_port()}"}, TurnedClock(1_800_000_000)
    async with AsyncExitStack() as first:
        box = await first.enter_async_context(serving(tmp_path, clock=clock, web=web))
        await box.play(30)
        async with browsing(box.service.url, outages=True) as page:
            warning = page.get_by_role("alert")
            await expect(headline(page)).to_have_text("No alarms")
            await first.aclose()
            await expect(warning).to_contain_text("No connection")
            await expect(headline(page)).to_have_text("State unknown")
            value = readout(page, "h").locator(".value")
            await expect(value).to_have_css("text-decoration-line", "line-through")

            clock.elapsed += 120
            async with serving(tmp_path, Scenario(rate=20, load=[(0, 3)]), clock, web) as box:
                await box.play(30)
                await expect(warning).to_be_empty()
                await expect(readout(page, "velocity")).to_have_text("1.38 m/s")  # 3 × 0.46
                await expect(page.locator(".notice")).to_contain_text("not watched for 120 s")
                await show(page, "alarms")
                journal = page.get_by_role("region", name="Journal")
                await expect(journal).to_contain_text(re.compile("ServiceUnwatched.*120 s"))

                await show(page, "trends?kind=unit&field=velocity&span=600")
                line = page.locator("bed-chart .scatterlayer .trace").last.locator(".js-line")
                await expect(line).to_have_count(2)  # Before the outage, and after it.

                # The service answers, but has stopped computing.
                await show(page, "overview")
                await box.service._supervisor.stop("monitor")
                clock.elapsed += 60
                await expect(warning).to_contain_text("computed nothing for 60 s")
                await expect(readout(page, "velocity")).to_have_text("–")


async def test_names_and_notes_stay_text_in_every_view_and_fit_a_small_screen(tmp_path):
    name, note = "<script>", '<img src="//elsewhere.example/x" onerror="alert(1)">'
    unit = Rig().config_table()["units"]["bed1"]
    stations = unit["surfaces"]["tube1"]["stations"]
    stations[name], stations["<b>%{y}</b>"] = stations.pop("top"), stations.pop("side")
    async with serving(tmp_path, site=note, units={"a/b?c#<i>&amp;": unit}) as box:
        await raise_lee_stack(box)
        async with browsing(box.service.url, viewport=PHONE) as page:
            for view in VIEWS:
                await show(page, view)
                await expect(page.locator("main")).to_contain_text(name)
                assert await page.locator("#page script, main img, main i").count() == 0
                assert await page.evaluate("document.documentElement.scrollWidth") == 360, view
                if view == "trends":
                    await expect(
                        page.locator(".legendtext", has_text="<b>%{y}</b>")
                    ).to_be_visible()

            await page.set_viewport_size(PANEL)
            await show(page, "alarms")
            await page.get_by_role("button", name="Shelve…").click()
            await page.get_by_label("Your name").fill(name)
            await page.get_by_label("Reason").fill(note)
            await page.get_by_role("dialog").get_by_role("combobox").select_option(label="4 h")
            await page.get_by_role("button", name="Shelve", exact=True).click()
            await expect(page.locator("[data-state=shelved]")).to_contain_text(f"{name}Why{note}")
            until = box.standing("lee_stack")[0]["shelved_until"]
            assert until - box.service.now() == pytest.approx(4 * 3600, abs=1)
            assert await page.evaluate("document.documentElement.scrollWidth") == 800
            assert note in await page.title()


async def test_a_viewer_sees_the_worst_unit_first_in_us_units_and_cannot_act(tmp_path):
    troubled = Rig().config_table()["units"]["bed1"]
    calm = {"kind": "bubbling", "temperature": 100, "velocity": 0.3048}
    units = {"first": calm, "calm": calm, "troubled": troubled}
    web = {"users": {"wall": {"password": "only looking"}}, "display_units": "us"}
    login = {"username": "wall", "password": "only looking"}
    async with serving(tmp_path, web=web, units=units) as box:
        await raise_lee_stack(box)
        async with browsing(box.service.url, http_credentials=login) as page:
            await expect(page.locator(".unit h3")).to_have_text(["troubled", "first", "calm"])
            figures = page.locator("[data-key=calm] .readouts dd")
            await expect(figures).to_have_text(["212.0 °F", "1.00 ft/s"])
            shown, unit = (await readout(page, "h").inner_text()).split()
            assert unit == "Btu/h·ft²·°F"
            assert float(shown) == pytest.approx(newest(box, "surface")["h"] * 0.1761, abs=0.06)
            await page.get_by_role("button", name="SI", exact=True).click()
            await expect(figures).to_have_text(["100.0 °C", "0.305 m/s"])

            await show(page, "surface")
            menu = page.get_by_label("Surface", exact=True)
            await menu.select_option(label="calm")
            for move, name in ((page.go_back, "troubled › tube1"), (page.go_forward, "calm")):
                await move()
                await expect(menu).to_have_value(name)
            for view in ("alarms", "health"):
                await show(page, view)
                await expect(page.locator("main")).to_contain_text("troubled › tube1 › top")
                assert await page.locator("main .card :not(.switches) > button, .demo").count() == 0


async def test_a_sources_gaps_and_an_alarm_that_cannot_be_judged_yet_are_shown(box):
    box.cable.tally.gaps |= {"t_in": "its quality is bad", "t_out": "its <b>time</b> is old"}
    await box.play(30)
    async with browsing(box.service.url) as page:
        gaps = [
            "no value for t_in: its quality is bad",
            "no value for t_out: its <b>time</b> is old",
        ]
        await expect(page.locator(".notice")).to_contain_text(f"Source rig: {gaps[0]}")
        await show(page, "health")
        await expect(page.locator(".card", has_text="Source › rig").locator("p")).to_have_text(gaps)
        rows = page.locator(".card", has_text="Alarms that cannot be judged").locator("tr")
        await expect(rows).to_have_text(
            [re.compile("Why"), re.compile("Hydrodynamic.*50% learned")]
        )


async def test_other_kinds_of_unit_are_described_in_their_own_terms(tmp_path):
    async with (
        serving_example(tmp_path / "moving", "moving") as moving,
        serving_example(tmp_path / "liquid", "liquid", deposit=2e-5, deposit_start=60) as liquid,
    ):
        await moving.play(20)
        async with browsing(moving.service.url) as page:
            await show(page, "surface")
            await expect(page.locator(".toolbar").first).to_contain_text("Moving bed · Moving")
            await expect(page.locator("bed-chart").first).to_contain_text("Solids velocity")
        await liquid.play(240)
        async with browsing(liquid.service.url) as page:
            await show(page, "surface")
            await expect(page.get_by_role("img", name="Schematic of exchanger")).to_be_visible()
            shown = await readout(page, "fouling_resistance").locator(".value").inner_text()
            assert float(shown) == pytest.approx(2e-5, rel=0.15)


async def test_a_forecast_starts_from_the_station_that_will_reach_the_limit_and_names_it(tmp_path):
    deposit = Fault("fouling", 60, station="side", size=0.006, ramp=600)
    async with serving(tmp_path, Scenario(rate=20, faults=[deposit], extended=True)) as box:
        await box.play(300)
        async with browsing(box.service.url) as page:
            await show(page, "surface")
            card = page.locator(".card", has=page.locator("[data-field=fouling_judged]"))
            await expect(card).to_contain_text("the limit is reached at station side in")
            drawn = await card.locator("bed-chart > div").evaluate("(plot) => plot.data")
    lines = {line["name"]: line["y"] for line in drawn}
    # 0.006 × (1 − exp(−240/600)) = 0.0020 at the side, and a quarter of that on the whole tube.
    assert lines["Forecast"][0] == pytest.approx(0.0020, rel=0.25) and "side" in lines
