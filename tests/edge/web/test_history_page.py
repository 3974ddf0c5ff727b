"""Looking into the past in a real browser. What is expected comes from the file."""

import re
from datetime import datetime
from unittest import mock

import numpy as np
import pytest
from playwright.async_api import expect

from edge.cli import main
from edge.records import SURFACE
from edge.records.table import Table
from edge.simulator.plant import DAY, HOUR
from edge.text import duration
from tests.rig.browser import PHONE, browsing, button, downloaded, show
from tests.rig.service import TurnedClock
from tests.rig.trip import (
    LIMIT,
    OVERHEAT,
    SHUT,
    START,
    STEP,
    TRIP,
    Export,
    viewing,
    write_config,
    write_csv,
)
from tests.rig.web import serving, serving_plant

# The numbers that each name's traces hold, its band included.
DRAWN = """(plot) => plot.data.reduce((all, { name, y }) =>
  ({ ...all, [name]: [...(all[name] ?? []), ...y.filter((value) => value != null)] }), {})"""
CELLS = "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.innerText.trim()))"
TUBE3 = "trends?kind=station&unit=boiler&surface=superheater&station=tube3"


def chart(page):
    return page.locator("bed-chart.tall > div")


def rows(page, name):
    return page.get_by_role("region", name=name, exact=True).locator("tbody tr")


async def settled(page):
    """Waits for what a click has asked for."""
    await page.evaluate("dispatchEvent(new Event('redraw'))")
    await expect(page.get_by_text("Loading…")).to_have_count(0)
    await expect(chart(page).locator(".legendtext").first).to_be_visible()


async def assert_outage_list_agrees(page, export):
    """With the file, over the period in the address. Gives that period."""
    span, end = (float(re.search(rf"\b{x}=(\d+)", page.url)[1]) for x in ("span", "end"))
    cells = {row[0]: row for row in await rows(page, "Outage list").evaluate_all(CELLS)}
    assert sorted(cells) == ["tube1", "tube2", "tube3", "tube4"]
    for tube in cells:
        values = export.within(f"t_{tube}", end - span, end - 0.001)
        hours, minutes, seconds = map(int, cells[tube][3].split(":"))
        assert float(cells[tube][1]) == values.max()
        assert 3600 * hours + 60 * minutes + seconds == STEP * (values > LIMIT).sum()
    return end - span, end


async def test_one_click_on_an_imported_trips_alarm_shows_what_failed_first_and_each_peak(tmp_path):
    export = Export(tmp_path)
    tables = export.tables | {"recording": {"time_zone": "Europe/Berlin"}}
    config = write_config(tmp_path, tables)
    assert main(["import", str(config), str(export.file)]) == 0
    clock, storage = TurnedClock(START + 40 * DAY), {"path": str(tmp_path / "data")}
    async with (
        serving(tmp_path, clock=clock, storage=storage, **tables) as box,
        browsing(box.service.url, timezone_id="Asia/Tokyo") as page,
    ):
        await show(page, "alarms")
        await expect(page.locator("footer")).to_contain_text("the plant's zone, Europe/Berlin")
        await button(page, "Dates…").click()
        await page.get_by_label("From").fill("2026-03-27T00:00")
        await page.get_by_label("To", exact=True).fill("2026-03-28T00:00")
        await button(page, "Show").click()
        await rows(page, "Journal").get_by_role("link", name="Coolant loss").last.click()
        await settled(page)

        # The trip came in the step after midnight UTC, and tube2 was shut a few minutes before it.
        events = [" ".join(row) for row in await rows(page, "Events").evaluate_all(CELLS)]
        assert re.fullmatch(r"2026-03-27 00:5\d:00 boiler › superheater › tube2 Shut", events[0])
        stop = events.index("2026-03-27 01:02:00 boiler Stopped")
        assert re.search(r"Coolant loss.*Raised", " ".join(events[stop:]), re.S)
        start, end = await assert_outage_list_agrees(page, export)
        assert start < START + SHUT and end > START + TRIP + HOUR
        drawn = await chart(page).evaluate(DRAWN)
        for name, column in (("Coolant mass flow", "flow"), ("Coolant inlet temperature", "t_in")):
            values, line = export.within(column, start, end), drawn[f"{name} ({column})"]
            assert (min(line), max(line)) == pytest.approx((values.min(), values.max()), abs=0.01)
        assert {"Bed temperature (boiler)", "Hottest wall (superheater)", "tube2"} <= drawn.keys()
        for text in ("Limit", "Stopped: boiler", "Shut: tube2", "Coolant loss"):
            await expect(chart(page)).to_contain_text(text)

        table = await downloaded(page, button(page, "Download CSV"))
        for row in table:
            time = datetime.fromisoformat(row["time"]).timestamp()
            (flow,) = export.within("flow", time, time)
            assert float(row["Coolant mass flow (flow), t/h"]) == pytest.approx(flow, abs=1e-3)
        assert len(table) == len(export.within("flow", start, end))

        # A shorter span keeps the event, and a line that was hidden stays so.
        await chart(page).locator(".traces", has_text="Bed temp").locator(".legendtoggle").click()
        await expect(chart(page).locator(".traces[style*='0.5']")).to_have_count(1)
        await button(page, "1 h").click()
        await settled(page)
        await expect(rows(page, "Events").get_by_text("Stopped", exact=True)).to_have_count(1)
        await expect(chart(page).locator(".traces[style*='0.5']")).to_contain_text("Bed temp")

        # In the middle of the trip, the journal has no entry for what stands throughout.
        await show(page, f"{TUBE3}&span=600&end={START + TRIP + 40 * 60:.0f}")
        await settled(page)
        await expect(page.get_by_text("No alarm and no switching")).to_be_visible()
        lanes = await chart(page).locator(".annotation").all_text_contents()
        assert sorted(lanes) == ["Coolant loss", "Hot spot", "Stopped: boiler"]
        plot = await chart(page).locator(".nsewdrag").bounding_box()
        assert plot["height"] > 300, "the lanes take no room from the plot"
        await page.mouse.move(plot["x"] + 0.25 * plot["width"], plot["y"] + 50)
        await page.mouse.down()
        await page.mouse.move(plot["x"] + 0.75 * plot["width"], plot["y"] + 50, steps=2)
        await page.mouse.up()
        await expect(page.locator(".period")).to_have_text(re.compile(r"01:32:\d\d to 01:37:"))

        for span in (HOUR, DAY, 30 * DAY, 365 * DAY):
            await show(page, f"{TUBE3}&span={span:.0f}&end={START + OVERHEAT + 1800:.0f}")
            await settled(page)
            peak = export.within("t_tube3", *await assert_outage_list_agrees(page, export)).max()
            assert max((await chart(page).evaluate(DRAWN))["Wall temperature"]) == peak > LIMIT

        await page.set_viewport_size(PHONE)
        peaks = {f"tube{n}": export.values[f"t_tube{n}"].max() for n in (1, 2, 3, 4)}
        listed = await downloaded(page, page.get_by_role("link", name="Download the list"))
        assert peaks.items() <= {(x["station"], float(list(x.values())[3])) for x in listed}
        await page.get_by_role("button", name=re.compile("^Peak")).click()
        names = rows(page, "Outage list").get_by_role("link", name="tube")
        await expect(names).to_have_text(sorted(peaks, key=peaks.get, reverse=True))
        await names.get_by_text("tube1").click()
        await settled(page)
        await expect(
            page.get_by_role("heading", name="of boiler › superheater › tube1")
        ).to_be_in_viewport()
        assert max((await chart(page).evaluate(DRAWN))["Wall temperature"]) == peaks["tube1"]
        assert await page.evaluate("document.documentElement.scrollWidth") == 360


async def test_a_sudden_overheat_of_one_bank_in_the_hour_that_comes_twice(tmp_path):
    change = 1_792_890_000  # 2026-10-25 01:00 UTC, when Berlin's clocks go back from 3 to 2.
    time = change + np.arange(-6 * 3600, 3 * 3600, 60)
    noise = np.random.default_rng(0).normal(0, 0.5, (4, len(time))).round(1)
    walls = {f"t{n}": 540 + noise[n] for n in range(4)}
    walls["t0"][(time >= change - 1800) & (time < change - 1500)] = [626, 640, 645, 646, 629]
    walls["t0"][(time >= change + 1800) & (time < change + 2100)] = [650, 790, 700, 680, 650]
    walls["t2"][(time >= change) & (time < change + 600)] = 660
    write_csv(tmp_path / "two.csv", {"time": time} | walls)
    surfaces = {
        name: {"shape": "tube", "diameter": 0.04, "wall_limit": 620}
        | {"stations": {x: {"wall_temperature": x} for x in columns}}
        for name, columns in (("sh", ("t0", "t1")), ("rh", ("t2", "t3")))
    }
    unit = {"kind": "bubbling", "temperature": 850, "velocity": 1.0, "surfaces": surfaces}
    tables = {"units": {"bed": unit}, "recording": {"time_zone": "Europe/Berlin"}}
    config = write_config(tmp_path, tables)
    async with viewing(config, tmp_path / "two.csv") as url, browsing(url) as page:
        await show(page, "alarms")
        raised = rows(page, "Journal").filter(has_text="Raised").filter(has_text="Hot spot")
        await expect(raised).to_have_text(
            [re.compile(x) for x in (r"02:30:00 UTC\+01", r"02:00:00 UTC\+01", r"02:30:00 UTC\+02")]
        )
        await raised.first.get_by_role("link", name="Hot spot").click()
        await settled(page)
        await button(page, "8 h").click()
        await settled(page)
        await expect(chart(page)).to_contain_text("This axis stays at UTC+02:00")
        lanes = await chart(page).locator(".annotation").all_text_contents()
        assert {"Hot spot", "Hot spot: rh"} <= {*lanes}
        line = await chart(page).evaluate(
            "(plot) => plot.data.find((x) => x.name == 't0' && !x.fill)"
        )
        assert line["x"] == sorted({*line["x"]})
        assert line["x"][line["y"].index(790)].startswith("2026-10-25 03:31")
        # The last of these is out of line, so it is a peak without a mean.
        assert line["y"][line["y"].index(626) :][:5] == [626, 640, 645, 646, 629]


async def test_an_undated_recording_of_hourly_rows_stands_still_and_takes_any_channel(tmp_path):
    hours, name = np.arange(100), '=t<b>"2'
    walls = {"t1": 500 + hours % 7, name: 510 + hours % 5 + 150 * (hours > 96)}
    write_csv(tmp_path / "rig.csv", {"time": 3600 * hours, "t1": walls["t1"], "t2": walls[name]})
    stations = {"one": {"wall_temperature": "t1"}, "two": {"wall_temperature": name}}
    bank = {"shape": "tube", "diameter": 0.04, "wall_limit": 620, "stations": stations}
    unit = {"kind": "bubbling", "temperature": 850, "velocity": 1.0, "surfaces": {"bank": bank}}
    config = write_config(tmp_path, {"units": {"bed": unit}, "channels": {name: {"column": "t2"}}})
    async with viewing(config, tmp_path / "rig.csv") as url, browsing(url) as page:
        await expect(page.locator(".recording")).to_contain_text("rig.csv. It ends at 356400 s")
        await expect(page.locator(".verdict h2")).to_have_text("1 alarm at the end")
        for view in ("overview", "surface", "signals", "health", "alarms"):
            await show(page, view)
            text = await page.locator("body").inner_text()
            for menu in await page.get_by_label("Event", exact=True).all_inner_texts():
                text = text.replace(menu, "")  # The journal's filter names every event.
            assert not re.search(r"Live|Stale|1970|Acknowledge|Shelve|Reset|undefined|NaN", text)
        await page.get_by_role("link", name="Show what happened").click()
        await settled(page)
        await expect(rows(page, "Events").first).to_contain_text(re.compile("^349200 s.Hot spot"))

        await show(page, "trends?kind=station&station=one&field=wall_margin")
        await page.get_by_label("Subject").select_option(label="bed › bank")
        await expect(
            page.get_by_role("heading", name="Margin to limit of bed › bank")
        ).to_be_visible()
        await expect(page.get_by_label("Quantity")).to_have_value("Margin to limit")
        await button(page, "Add a quantity…").click()
        await page.get_by_label("Search").fill("channel <b>")
        await button(page, "Add").click()
        await expect(page.locator(".chip")).to_contain_text(name)
        await page.reload()
        await expect(chart(page).locator(".legend2text", has_text=name)).to_be_visible()
        line = chart(page).locator(".subplot.xy2 .trace")
        await expect(line.locator(".js-line")).to_have_count(1)
        await expect(line.locator(".point")).to_have_count(0)
        table = await downloaded(page, button(page, "Download CSV"))
        shown = {float(x["time"]): float(x[f"Wall temperature ({name}), °C"]) for x in table}
        assert shown == dict(zip(3600 * hours, walls[name], strict=True))

        drawn = np.random.default_rng(0).lognormal(8, 3, 500).tolist()
        lengths = [
            *drawn,
            *(size * x / 2 for size in (1, 60, 3600, 86400) for x in range(14)),
            299.9,
        ]
        worded = "async (all) => all.map((await import('/static/format.js')).duration)"
        assert await page.evaluate(worded, lengths) == [duration(x) for x in lengths]


async def test_a_live_bank_links_its_tubes_prices_its_deposit_and_notices_a_dead_feed(tmp_path):
    lost = np.nan

    def with_a_loss(kind, things, time, columns):
        own = {"duty_lost": np.full(len(time), lost), "time_to_limit": np.full(len(time), 5 * DAY)}
        return Table(kind, things, time, columns | own if kind is SURFACE else columns)

    with mock.patch("edge.monitor.reporting.Table", with_a_loss):
        async with serving_plant(tmp_path, interval=600.0, tubes=3) as box:
            await box.play(6 * HOUR)
            lost = 50e3
            await box.play(2 * HOUR)
            await box.service._spool.commit()
            async with browsing(box.service.url) as page:
                await show(page, f"trends?field=time_to_limit&span={8 * HOUR:.0f}")
                await expect(page.locator(".cost")).to_have_text(
                    re.compile("8 h shown, the deposit cost 100 kWh .* known for 25 %")
                )
                await expect(chart(page).locator(".ytitle")).to_have_text("days")
                assert {*(await chart(page).evaluate(DRAWN))["Time to limit"]} == {5}

                await show(page, "surface")
                await expect(page.locator("[data-field=duty_lost] dd")).to_have_text("50.0 kW")
                strip = page.get_by_role("img", name="each tube of superheater")
                dot = await strip.locator(".scatterlayer .point").nth(1).bounding_box()
                await page.mouse.click(dot["x"] + 5, dot["y"] + 5, delay=150)
                await expect(page.get_by_label("Subject")).to_have_value(re.compile("tube2$"))
                await show(page, "surface")
                await strip.locator(".xtick text").last.click()
                await expect(page.get_by_label("Subject")).to_have_value(re.compile("tube3$"))

                await show(page, "surface")
                async with page.expect_response("**/page?state=*") as unchanged:
                    pass
                assert "tables" not in await (await unchanged.value).json()
                box.rig.pinned = dict.fromkeys(box.rig.plant.columns, np.nan)
                await box.play(HOUR)
                findings = page.locator(".findings").first
                await expect(findings).to_contain_text("No reading: tube1, tube2, tube3")
                await expect(findings).not_to_contain_text("faulty")
