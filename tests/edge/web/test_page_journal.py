"""A long journal, in which many events share a time."""

import re

import pytest
from playwright.async_api import expect

from edge.records import ALARM
from tests.rig.browser import browsing, button, downloaded, show

FORMULA = '=HYPERLINK("x", "<b>Zoë</b>")'
NUMBERS = [str(number) for number in reversed(range(620))]


def entry(time, number):
    rare = number in (3, 400)
    return ALARM.record(
        time,
        alarm="fouling" if rare else "lee_stack",
        unit="bed1" if number % 2 else "gone",
        event="acknowledged",
        priority="medium",
        raised_at=time,
        by=FORMULA if rare else "day shift",
        reason=str(number),
    )


@pytest.fixture
async def first_time(box):
    """Of the journal. 300 events share each of two times."""
    time = box.service.now() - 100.1
    box.service._dispatch.journal([entry(time + n // 300, n) for n in range(620)])
    await box.service._spool.commit()
    return time


async def test_the_journal_is_paged_filtered_and_exported(box, first_time):
    async with browsing(box.service.url, refusals=[503]) as page:
        await show(page, "alarms")
        journal = page.get_by_role("region", name="Journal")
        reasons, link = journal.locator("p.note"), page.get_by_role("link", name="Download as CSV")
        for at in range(0, 620, 50):
            if at:
                await button(page, "Older ›").click()
            await expect(reasons).to_have_text(NUMBERS[at : at + 50])
        await expect(button(page, "Older ›")).to_be_disabled()
        await button(page, "‹ Newer").click()
        await expect(reasons).to_have_text(NUMBERS[550:600])
        assert [row["reason"] for row in await downloaded(page, link)] == NUMBERS[::-1]

        await page.get_by_label("Alarm", exact=True).select_option(label="Fouling")
        await expect(reasons).to_have_text(["400", "3"])
        await expect(journal).to_contain_text(FORMULA)
        assert [row["by"] for row in await downloaded(page, link)] == [f"'{FORMULA}"] * 2
        await page.get_by_label("Unit", exact=True).select_option(label="bed1")
        await expect(reasons).to_have_text(["3"])
        await page.get_by_label("Event", exact=True).select_option(label="Config changed")
        await expect(page.get_by_text("Nothing matches in this period")).to_be_visible()
        await show(page, "alarms")
        await page.get_by_label("Search the journal").fill("ZOË gone")
        await page.keyboard.press("Enter")
        await expect(reasons).to_have_text(["400"])

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("edge.web.queries._MOST_WAITING", 0)
            await link.click()
            await expect(page.get_by_role("dialog")).to_have_text(
                re.compile(r"^That did not workToo many queries are waiting\. Try again\.Close$")
            )


async def test_an_event_that_comes_later_with_the_same_time_moves_no_page(box, api, first_time):
    newest = await api.get("alarms/journal", limit=30)
    box.service._dispatch.journal([entry(first_time + 1, 999)])
    await box.service._spool.commit()
    rest = await api.get("alarms/journal", limit=590, before=newest["older"])
    assert [x["reason"] for x in newest["events"] + rest["events"]] == NUMBERS
    assert rest["older"] is None
    for query in ("before=yesterday", "limit=1001"):
        assert (await api.request("GET", f"alarms/journal?{query}"))[0] == 400
