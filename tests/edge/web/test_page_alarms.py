"""What an operator's tap does in a real browser, and what a silenced alarm still shows."""

import pytest
from playwright.async_api import expect

from tests.rig.browser import PANEL, browsing, show
from tests.rig.service import TurnedClock
from tests.rig.web import PlantRig, play_until, serving, serving_plant

# Timers of over a second wait for the test, so that it does not matter how slow the machine is.
HOLD_TIMERS = """() => {
  const set = setTimeout;
  window.held = [];
  window.setTimeout = (call, ms) => (ms > 1000 ? -held.push(call) : set(call, ms));
}"""


async def pin(box, alarm, stands, **readings):
    box.rig.pinned = readings
    await play_until(box, lambda: any(x["active"] for x in box.standing(alarm)) == stands, 3600)


@pytest.mark.parametrize("action", ["shelve", "out_of_service"])
async def test_a_wall_that_overheats_under_a_silenced_alarm_is_shown_and_calls_nobody(
    tmp_path, action
):
    async with serving_plant(tmp_path) as box:
        await box.play(180)
        await pin(box, "hot_spot", True, t_tube1=700)
        await box.service.act(box.standing("hot_spot")[0]["id"], action, "Ana", "Known", None)
        await pin(box, "hot_spot", False)
        async with browsing(box.service.url) as page:
            headline, card = page.locator(".verdict h2"), page.locator("article.alarm")
            await expect(headline).to_have_text("No alarms")
            before = len(box.records)
            await pin(box, "hot_spot", True, t_tube2=720)
            await expect(headline).to_have_text("1 fault present, silenced")
            for view in ("overview", "alarms"):
                await show(page, view)
                await expect(card).to_contain_text("The fault is present")
                await expect(card).to_contain_text("(tube2) is at 720 °C")
                await expect(card).not_to_contain_text("Was")
                await expect(page.locator(".mark.new")).to_have_count(0)
        events = [x for x in box.records[before:] if x.get("alarm") == "hot_spot"]
        assert [x["urgency"] for x in events] == [0]


@pytest.mark.parametrize("view", ["overview", "alarms"])
async def test_a_second_tap_does_not_acknowledge_the_alarm_that_moves_up(tmp_path, view):
    rig, login = PlantRig(), {"username": "ana", "password": "a long secret"}
    web = {"users": {"ana": {"password": login["password"], "role": "operator"}}}
    async with serving(tmp_path, None, TurnedClock(1.8e9), web, **rig.tables()) as box:
        box.rig = rig
        await box.play(180)
        rig.pinned = {"t_tube1": 1372, "t_tube2": 1372}
        await box.play(300)

        def states():
            return sorted(alarm["state"] for alarm in box.standing("sensor_fault"))

        async with browsing(box.service.url, http_credentials=login, viewport=PANEL) as page:
            await show(page, view)
            buttons = page.get_by_role("button", name="Acknowledge")
            await expect(buttons).to_have_count(2)
            await expect(buttons.first).to_be_enabled()
            await page.evaluate(HOLD_TIMERS)
            spot = await buttons.first.bounding_box()
            await page.mouse.click(spot["x"] + 9, spot["y"] + 9)
            await expect(page.locator("[data-state=acknowledged]")).to_have_count(1)
            assert await buttons.bounding_box() == spot, "the other has moved under the finger"
            await page.mouse.click(spot["x"] + 9, spot["y"] + 9)
            await expect(buttons).to_be_disabled()
            assert states() == ["acknowledged", "unacknowledged"]
            await page.evaluate("held.forEach((call) => call())")
            await buttons.click()
            await expect(page.locator("[data-state=acknowledged]")).to_have_count(2)
            assert states() == ["acknowledged"] * 2
