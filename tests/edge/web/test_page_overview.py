"""What a shift sees at a glance, in a real browser, of five simulated units."""

import re
import socket
from itertools import compress
from unittest import mock

import numpy as np
from playwright.async_api import expect

from edge.samples import Block
from tests.rig.browser import DESKTOP, PANEL, PHONE, VIEWS, browsing, button, show
from tests.rig.servers import free_port
from tests.rig.service import Cable, until
from tests.rig.web import play_until, serving_example, serving_site

ANA = {"username": "ana", "password": "a long secret"}
USERS = {"users": {"ana": {"password": ANA["password"], "role": "operator"}}}


def value(page, unit):
    return page.locator(f".unit[data-key={unit}] [data-field=temperature] .value")


async def test_five_units_fit_one_screen_and_a_cause_stays_above_its_effect(tmp_path):
    async with serving_site(tmp_path, USERS) as box:
        await box.play(1800)
        box.rig.plants["boiler"].set_fault("trip", True)
        box.rig.pinned = {"dryer_t_tube2": 1372}
        await play_until(
            box, lambda: box.standing("hot_spot") and box.standing("sensor_fault"), 900
        )
        async with browsing(box.service.url, http_credentials=ANA) as page:
            lines, cards = page.locator(".unit"), page.locator("article.alarm")
            order = ["Coolant loss", "Hot spot", "Sensor fault"]
            await expect(lines.locator("h3")).to_have_text(
                ["boiler", "dryer", "cooler", "riser", "evaporator"]
            )
            await button(cards.first, "Acknowledge").click()
            await expect(page.locator("[data-state=acknowledged] h3")).to_have_text(order[0])
            await expect(lines.first.locator(".badge")).to_contain_text(order[:2])
            for view in ("alarms", "overview"):
                await show(page, view)
                await expect(cards.locator("h3")).to_have_text(order)

            box.cable.unplug()  # The banner takes room too.
            await expect(page.get_by_role("alert")).to_contain_text("No data")
            for screen in (DESKTOP, PANEL, {"width": 390, "height": 844}):
                await page.set_viewport_size(screen)
                await expect(lines.last).to_be_in_viewport(ratio=1)
                await expect(page.get_by_text("Logged in as ana")).to_be_in_viewport(ratio=1)
                assert await page.evaluate("document.body.scrollWidth") == screen["width"]
            await lines.nth(1).click()
            await expect(page.get_by_label("Surface", exact=True)).to_have_value("dryer › bundle")


async def test_being_blind_is_a_banner_on_every_view_also_while_alarms_stand(tmp_path):
    async with serving_site(tmp_path) as box, browsing(box.service.url, viewport=PHONE) as page:
        banner, link = page.get_by_role("alert"), page.locator("#link")
        await expect(link).to_have_text("No data")
        await expect(banner).to_contain_text("The plant is not being watched")
        box.rig.pinned = {"boiler_t_tube1": 700}
        await play_until(box, lambda: box.standing("hot_spot"), 900)
        await expect(link).to_have_text("Live")
        await expect(banner).to_be_empty()

        lost = [f"riser_{x}" for x in box.rig.plants["riser"].columns]
        box.rig.pinned |= dict.fromkeys(
            [*lost, *(f"dryer_t_tube{n + 1}" for n in range(4))], np.nan
        )
        await box.play(180)
        await expect(link).to_have_text("Partly blind")
        for view in reversed(VIEWS):
            await show(page, view)
            await page.evaluate("scrollTo(0, 1e5)")
            await expect(banner).to_contain_text("no reading of riser, dryer › bundle.")
            await expect(banner).to_be_in_viewport(ratio=1)
        await expect(page.locator(".unit", has_text="Data missing")).to_have_count(2)
        await expect(value(page, "riser")).to_have_text("–")
        await expect(value(page, "boiler")).to_have_css("text-decoration-line", "none")

        # The service holds the last values for a while yet.
        box.cable.unplug()
        await expect(link).to_have_text("No data")
        await expect(banner).to_contain_text("Nothing is coming from source rig")
        await expect(value(page, "boiler")).to_have_text(re.compile(r"\d"))
        await expect(value(page, "boiler")).to_have_css("text-decoration-line", "line-through")
        await show(page, "surface?unit=boiler")
        figure = page.locator("[data-field=wall_margin] .value")
        await expect(figure).to_have_css("text-decoration-line", "line-through")


async def test_a_heater_that_is_off_is_no_blindness_but_one_without_its_sensor_is(tmp_path):
    async with serving_example(tmp_path, "liquid") as box, browsing(box.service.url) as page:
        whole = box.rig.block
        for channel, reading, word in (("power", 0, "Live"), ("t_wall", np.nan, "Partly blind")):

            def pinned(seconds, channel=channel, reading=reading):
                block = whole(seconds)
                block.values[:, block.columns.index(channel)] = reading
                return block

            box.rig.block = pinned
            await box.play(90)
            assert [x["coverage"] for x in box.service.latest() if x["kind"] == "station"] == [0]
            await page.reload()
            await expect(page.locator("#link")).to_have_text(word)


async def test_a_dead_source_among_two_is_one_alarm_and_strikes_out_only_its_own_unit(tmp_path):
    sources = {x: {"type": "serial", "port": f"never opened {x}"} for x in ("rig", "plc")}
    with mock.patch("tests.rig.service.open_source", lambda name, _, *rest: Cable(name, *rest)):
        async with serving_site(tmp_path, sources=sources) as box:
            plc, whole = box.service._sources[1], box.rig.block

            def split(seconds):
                block = whole(seconds)
                own = np.array([name.startswith("dryer") for name in block.columns])
                first, second = (
                    Block(block.time, tuple(compress(block.columns, x)), block.values[:, x])
                    for x in (~own, own)
                )
                plc.reached += seconds
                if plc.horizon is not None:
                    dated = Block(second.time + box._zero, second.columns, second.values)
                    plc._hand_over([dated], plc.deliver)
                return first

            box.rig.block = split
            await box.play(300)
            async with browsing(box.service.url) as page:
                await expect(page.locator("#link")).to_have_text("Live")
                plc.unplug()
                await expect(page.get_by_role("alert")).to_contain_text(
                    "Partly blindNothing is coming from source plc."
                )
                await expect(page.locator(".verdict h2")).not_to_have_text("No alarms")
                for unit, line in (("dryer", "line-through"), ("boiler", "none")):
                    await expect(value(page, unit)).to_have_css("text-decoration-line", line)
                for _ in range(5):
                    box.service._check()
                    await box.play(60)
                await expect(value(page, "dryer")).to_have_text("–")
                # A mean over the window may be left, and must not look live.
                await expect(page.locator("a.unit.dead")).to_have_attribute("data-key", "dryer")
                await expect(page.locator("article.alarm")).to_have_text(
                    [re.compile("Source down.*ActionWatch the plant on the control system")]
                )


async def test_a_restart_does_not_show_an_output_as_cleared_while_its_target_hangs(tmp_path):
    port = free_port()
    tables = {
        "notifications": {"targets": {"shift": {"url": f"json://127.0.0.1:{port}?rto=600"}}},
        "alarms": {"storage": {"enabled": False}, "output_down": {"on_delay": 0}},
    }
    async with serving_site(tmp_path, **tables) as box:
        box.rig.pinned = {"boiler_t_tube1": 700}
        await play_until(box, lambda: box.standing("hot_spot"), 900)
        await until(lambda: box.standing("output_down"))
    with socket.create_server(("127.0.0.1", port)):  # It takes the call, and says nothing.
        async with serving_site(tmp_path, clock=box.clock, **tables) as box:
            for _ in range(2):
                box.service._check()
                await box.play(60)
            async with browsing(box.service.url) as page:
                await show(page, "alarms?alarm=output_down")
                card = page.locator("article.alarm", has_text="Output down")
                await expect(card).to_have_attribute("data-state", "unacknowledged")
                journal = page.get_by_role("region", name="Journal")
                await expect(journal).to_contain_text("Raised")
                await expect(journal).not_to_contain_text("Cleared")


async def test_no_alarms_is_not_said_above_a_card_that_waits_to_be_acknowledged(tmp_path):
    async with serving_site(tmp_path, USERS) as box:
        box.rig.pinned = {"boiler_t_tube1": 640}
        await play_until(box, lambda: box.standing("hot_spot"), 900)
        box.rig.pinned = {}
        await play_until(box, lambda: not any(x["active"] for x in box.service.standing()), 1800)
        async with browsing(box.service.url, http_credentials=ANA) as page:
            await expect(page.locator(".verdict")).to_contain_text(
                "1 cleared alarm1 to acknowledge"
            )
            held = []
            await page.route("**/acknowledge", lambda route: held.append(route))
            await button(page, "Acknowledge").dblclick()
            await expect(button(page, "Sending…")).to_be_disabled()
            (request,) = await until(lambda: held)
            await request.continue_()
            await expect(page.locator(".verdict h2")).to_have_text("No alarms")
            await expect(page.locator("article.alarm")).to_have_count(0)
