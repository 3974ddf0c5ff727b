"""The dialogs in a real browser: what they send, and what they say meanwhile."""

import asyncio
import re

import pytest
from playwright.async_api import expect

from tests.rig.browser import browsing, button, show
from tests.rig.service import until
from tests.rig.web import play_until, raise_lee_stack, serving_site

# Lets the test say when a request has taken too long.
HOLD_TIME_OUTS = """() => {
  AbortSignal.timeout = (ms) => (ms === 20000 ? (window.limit = new AbortController()) : {}).signal;
}"""


async def fill_in(page, opener, reason):
    await opener.click()
    await page.get_by_label("Your name").fill("night shift")
    await page.get_by_label("Reason").fill(reason)


async def test_a_dialog_sends_once_and_never_denies_an_action_that_may_still_happen(box):
    await raise_lee_stack(box)
    calls, go_on, act = [], asyncio.Event(), box.service.act

    async def slowly(*arguments):
        calls.append(arguments[1])
        await go_on.wait()
        go_on.clear()
        await act(*arguments)

    box.service.act = slowly
    async with browsing(box.service.url, outages=True, refusals=[400, 504]) as page:
        dialog, card = page.get_by_role("dialog"), page.locator("article.alarm")
        await show(page, "alarms")
        await page.evaluate(HOLD_TIME_OUTS)
        await fill_in(page, button(page, "Shelve…"), "Probe is checked")
        await button(dialog, "Shelve").dblclick()
        for key in ("Enter", "Enter", "Escape", "Escape", "Escape"):
            await page.keyboard.press(key)
        await expect(button(dialog, "Sending…")).to_be_disabled()
        await expect(button(dialog, "Cancel")).to_be_disabled()
        go_on.set()
        await expect(dialog).to_have_count(0)
        await expect(card).to_contain_text(
            re.compile(r"Shelved until .*\d:\d\d.*Whonight shiftWhyProbe is checked")
        )
        assert calls == ["shelve"]

        # A time-out, after which the action does happen.
        await fill_in(page, button(page, "Take out of service…"), "Probe is away")
        await page.keyboard.type("\n\n")
        await until(lambda: len(calls) > 1)
        await page.evaluate("limit.abort()")
        await expect(dialog).to_contain_text(re.compile("^Not confirmed.*may still take effect"))
        await expect(dialog.get_by_role("button")).to_have_text(["Close"])
        await page.keyboard.press("Escape")
        go_on.set()
        await expect(card).to_contain_text(
            re.compile("Out of service.*Whonight shiftWhyProbe is away")
        )
        assert calls == ["shelve", "out_of_service"]

        for failure in (lambda x: x.abort(), lambda x: x.fulfill(status=504, body="<h1>504</h1>")):
            await page.route("**/return_to_service", failure, times=1)
            await button(page, "Return to service").click()
            await page.keyboard.press("Enter")
            await expect(dialog).to_contain_text(re.compile("^Not confirmed[^<]*may still take"))
            await page.keyboard.press("Enter")
            await button(dialog, "Close").click()

        # Only a refusal leaves the form, to be tried again or cancelled.
        await button(page, "Return to service").click()
        await act(box.standing("lee_stack")[0]["id"], "return_to_service", "day shift", "", None)
        go_on.set()
        await page.keyboard.press("Enter")
        await expect(dialog.get_by_role("alert")).to_contain_text("so it cannot be returned")
        await button(dialog, "Cancel").click()

        await button(page, "Forget the name").click()
        await button(page, "Acknowledge").click()
        await expect(page.get_by_label("Your name")).to_be_empty()


async def test_planned_work_is_announced_shown_and_ended(tmp_path):
    async with serving_site(tmp_path) as box, browsing(box.service.url) as page:
        await box.play(180)
        await show(page, "alarms")
        dialog, cards = page.get_by_role("dialog"), page.locator("article.alarm")
        place, warning = dialog.get_by_role("listbox"), dialog.get_by_role("status")
        await fill_in(page, button(page, "Planned work…"), "New tubes")
        await page.keyboard.press("Enter")
        await expect(place).to_be_focused()  # No place is chosen for the operator.
        for name, kind, warned in [
            ("Sensor cooler_t_tube1", "all", True),
            ("Sensor cooler_air", "all", False),
            ("cooler › bundle", "fouling", False),
            ("cooler › bundle", "hot_spot", True),
            ("cooler › bundle", "all", True),
        ]:
            await place.select_option(label=name)
            await dialog.get_by_label("Alarms to silence").select_option(kind)
            await expect(warning.filter(has_text="overheat")).to_have_count(int(warned))
        await dialog.get_by_role("combobox").last.select_option(label="4 h")
        await button(dialog, "Silence").click()
        await expect(cards).to_contain_text(
            re.compile("Planned workcooler › bundleShelved until.*Whonight shiftWhyNew tubes")
        )
        (work,) = box.service.standing()
        assert work["shelved_until"] - box.service.now() == pytest.approx(4 * 3600, abs=1)

        await show(page, "overview")
        await expect(page.locator(".unit", has_text="Silenced").locator("h3")).to_have_text(
            "cooler"
        )
        box.rig.pinned = {"cooler_t_tube1": 300}
        await play_until(box, lambda: box.standing("hot_spot"), 900)
        await expect(page.locator(".verdict h2")).to_contain_text("present, silenced")
        await expect(cards.filter(has_text="Hot spot")).to_contain_text("WhyNew tubes")

        await show(page, "alarms")
        await button(cards.filter(has=page.get_by_role("heading", name="work")), "Unshelve").click()
        await page.keyboard.press("Enter")
        await expect(cards.filter(has_text="Hot spot")).to_contain_text("Unacknowledged")

        await fill_in(page, button(page, "Planned work…"), "Sent for repair")
        await dialog.get_by_label("Search").fill("sensor dryer_flow")
        await dialog.get_by_role("combobox").last.select_option("")
        await button(dialog, "Silence").click()
        await expect(page.locator("[data-state=out_of_service]")).to_contain_text("dryer_flow")
        await show(page, "overview")
        await expect(page.locator(".unit", has_text="Silenced").locator("h3")).to_have_text("dryer")


async def test_an_alarm_is_marked_on_its_card_and_an_earlier_one_in_the_journal(box, api):
    earlier = await raise_lee_stack(box)
    box.rig.set_fault("lee_stack", False)
    await play_until(box, lambda: not box.standing("lee_stack"))
    latest = await raise_lee_stack(box)
    await box.play(5)
    async with browsing(box.service.url) as page:
        await show(page, "alarms")
        card, journal = page.locator("article.alarm"), page.get_by_role("region", name="Journal")
        await expect(button(journal, "True or false…")).to_have_count(2)
        for place, verdict in ((card, "mark_true"), (journal, "mark_false")):
            await fill_in(page, button(place, "True or false…").last, "")
            await page.get_by_label("It was").select_option(verdict)
            await button(page, "Mark").click()
            await expect(page.get_by_role("dialog")).to_have_count(0)
        await box.play(5)
        await expect(journal).to_contain_text("Marked false by night shift")
        await expect(card).to_contain_text("Marked as true")
        await page.reload()
        await expect(page.get_by_role("row", name="Lee stack").last).to_have_text(
            re.compile("211$")
        )
    marks = {x["event"]: x["raised_at"] for x in await api.journal() if x["by"]}
    assert marks == {"marked_true": latest["raised_at"], "marked_false": earlier["raised_at"]}
