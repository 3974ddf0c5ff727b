"""Logging in and out in a real browser."""

import re
from contextlib import AsyncExitStack

import pytest
from playwright.async_api import expect

from tests.rig.browser import browsing, button
from tests.rig.servers import free_port
from tests.rig.web import calling, raise_lee_stack, serving

PASSWORDS = {"day": "day-password", "Zoë": "sand:and air", "wall": "only looking"}
USERS = {
    name: {"password": password, "role": "viewer" if name == "wall" else "operator"}
    for name, password in PASSWORDS.items()
}
DAY = {"username": "day", "password": PASSWORDS["day"]}


async def log_in(page, name, password=None):
    await page.get_by_label("Name").fill(name)
    await page.get_by_label("Password").fill(password or PASSWORDS[name])
    await button(page, "Log in").click()


async def log_out(page):
    await button(page, "Log out…").click()
    await button(page, "Log out").click()
    await expect(button(page, "Log in")).to_be_visible()


@pytest.mark.parametrize("given", ["at the prompt", "in the address"])
async def test_after_a_logout_the_next_shift_does_not_sign_as_the_last(tmp_path, given):
    async with serving(tmp_path, web={"users": USERS}) as box, calling(box) as api:
        await raise_lee_stack(box)
        url, context = box.service.url, {"http_credentials": DAY}
        if given == "in the address":
            url, context = url.replace("//", "//day:day-password@"), {}
        async with browsing(url, refusals=[401], outages=True, **context) as page:
            await expect(page.locator(".user")).to_contain_text("Logged in as day")
            other_tab = await page.context.new_page()
            await other_tab.goto(box.service.url)
            await expect(button(other_tab, "Acknowledge")).to_be_visible()
            (cookie,) = await page.context.cookies()
            copied = {"Cookie": f"{cookie['name']}={cookie['value']}"}
            assert cookie["httpOnly"]
            assert (await api.request("GET", "latest", headers=copied))[0] == 200

            await log_out(page)
            assert (await api.request("GET", "latest", headers=copied))[0] == 401
            await expect(button(other_tab, "Log in")).to_be_visible()
            await page.goto(url)
            await log_in(page, "Zoë", "a guess")
            await expect(page.get_by_role("alert")).to_have_text("Wrong name or password.")
            await log_in(page, "Zoë")
            await button(page, "Acknowledge").click()
            await expect(page.locator("[data-state=acknowledged]")).to_be_visible()
            assert box.standing("lee_stack")[0]["by"] == "Zoë"

            await log_in(other_tab, "wall")
            await expect(page.locator(".user")).to_contain_text("wall, a viewer. Only an operator")
            await expect(page.locator("main button")).to_have_count(0)


async def test_a_page_that_is_logged_in_outlasts_wrong_passwords_and_a_second_service(tmp_path):
    async with (
        serving(tmp_path / "one", web={"users": USERS}) as box,
        serving(tmp_path / "two", web={"users": USERS}) as second,
        browsing(box.service.url, http_credentials=DAY) as page,
        calling(box, ("day", "a guess")) as guesser,
    ):
        other_tab = await page.context.new_page()
        await other_tab.goto(second.service.url)
        await log_out(other_tab)
        answers = [await guesser.request("GET", "latest") for _ in range(3)]
        answers += [await guesser.post("login", name="day", password="x") for _ in range(2)]
        answers.append(await guesser.post("login", name="day", password=PASSWORDS["day"]))
        assert [status for status, _ in answers] == [401] * 5 + [429]

        await raise_lee_stack(box)
        await page.reload()
        await button(page, "Acknowledge").click()
        await expect(page.locator("[data-state=acknowledged]")).to_be_visible()
        await expect(page.locator("#link")).to_have_text("Live")

        # A browser that is not logged in yet must wait, and is told so.
        newcomer = await page.context.browser.new_page(http_credentials=DAY)
        answer = await newcomer.goto(box.service.url)
        await expect(newcomer.locator("body")).to_have_text(
            re.compile(r"^\s*Bedwatch\s*Too many failed logins\. Try again in \d+ s\.\s*$"),
            use_inner_text=True,
        )
        assert answer.headers["refresh"] == answer.headers["retry-after"]


async def test_a_page_stays_logged_in_over_a_restart_until_its_password_changes(tmp_path):
    web = {"listen": f"127.0.0.1:{free_port()}", "users": USERS}
    async with AsyncExitStack() as stack:
        async with serving(tmp_path, web=web) as box:
            # Playwright tries these once, and then cancels the browser's prompt.
            slip = {"username": "wall", "password": "a slip"}
            page = await stack.enter_async_context(
                browsing(box.service.url, outages=True, refusals=[401], http_credentials=slip)
            )
            await expect(page.get_by_role("alert")).to_have_text("Wrong name or password.")
            await log_in(page, "wall")
            await expect(page.locator("#link")).to_have_text("No data")
        await expect(page.locator("#link")).to_have_text("Offline")
        async with serving(tmp_path, web=web) as box:
            await box.play(5)
            await expect(page.locator("#link")).to_have_text("Live")
        changed = {"users": {"wall": {"password": "another password"}}}
        async with serving(tmp_path, web=web | changed) as box:
            await expect(page.get_by_role("alert")).to_contain_text("You are logged out.")
            other_tab = await page.context.new_page()
            await other_tab.goto(box.service.url.replace("127.0.0.1", "unlisted.example"))
            await expect(other_tab.get_by_role("alert")).to_contain_text("host name is not allowed")
