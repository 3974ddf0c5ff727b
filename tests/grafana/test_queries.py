"""Every shipped query, on a real InfluxDB that twenty real services have filled.

The right rows are worked out here from the records that the services made.
"""

import asyncio
import operator
import re
import time
import urllib.request
from collections import defaultdict
from statistics import fmean

import pytest

from edge import Block
from edge.outputs.influxdb.lines import line
from edge.records import identity
from edge.simulator import Fault, Rig, Scenario
from tests.rig.bank import DAY, Signals, table
from tests.rig.grafana import ALL, DASHBOARDS, PANELS, RULES, expanded, rendered
from tests.rig.servers import InfluxDB
from tests.rig.service import TurnedClock, running
from tests.rig.switched import LEAK, LENGTH, STEP, TABLES, SwitchedRig
from tests.rig.web import PlantRig

SITE, UNIT, TUBE = "O'Neil/Süd, a=b (1+2) \\d $x", 'bed "A" [1]', "tube.1*"
TOP = "top, lee side=180 ^"
CHOSEN = {"site": SITE, "unit": UNIT, "surface": TUBE}
CHANNEL = {"site": SITE, "channel": "t_bed"}
# They have the same unit and tube, and a careless match would take them for the chosen site.
OTHER_SITES = [f"{SITE} 2", f"2 {SITE}", *(f"plant {number}" for number in range(14))]
BOILER = {"site": "boiler house", "unit": "boiler", "surface": "superheater"}
WORKS = {"site": "works", "unit": "works", "surface": "coils"}
OF_THE_WORKS = ("bank: Tubes in service", "unit: Surfaces in service", "unit: Leak")
SILENT = "gone quiet"
TROUBLE = [
    Fault("fouling", 205, 400, station="lower", ramp=30),
    Fault("lee_stack", 330, 420),
    Fault("fouling", 400, station="side", ramp=30),
    Fault("hot_spot", 500, size=400),
    Fault("inventory_loss", 350, ramp=30),
    Fault("slump", 700, 760),
]
RED, PURPLE, BLUE, GREY = "#f2495c", "#b877d9", "#4f7ba6", "#76818c"
FUNCTIONS = {"mean": fmean, "min": min, "max": max, "count": len, "last": operator.itemgetter(-1)}


def renamed(scenario):
    unit = Rig(scenario).config_table()["units"]["bed1"]
    tube = unit["surfaces"]["tube1"]
    tube["stations"][TOP] = tube["stations"].pop("top")
    return {UNIT: unit | {"surfaces": {TUBE: tube | {"fouling_limit": 0.01}}}}


class Fleet:
    def __init__(self, influxdb):
        self.influxdb = influxdb
        self.end = time.time() // 300 * 300 - 150  # Halfway through an interval of the rules.
        self.records = []

    async def add(self, folder, site, seconds, ago=0, faults=()):
        scenario = Scenario(rate=20.0, faults=faults, extended=True)
        async with running(
            folder,
            scenario,
            TurnedClock(self.end - ago - seconds),
            site=site,
            units=renamed(scenario),
            analysis={"window": 30, "baseline": 200},
            outputs={"influxdb": {"url": self.influxdb.url}},
        ) as box:
            await box.play(seconds)
            await box.drained()
        self._keep(box, site)

    async def add_boiler(self, folder):
        """Thirty tubes, of which one ends 30 K over the limit of 620 °C and one is burnt out."""
        clock, rig = (
            TurnedClock(self.end // 60 * 60 - 3000),
            PlantRig(tubes=30, burnt_out=["t_tube5", "t_bed2"]),
        )
        outputs = {"influxdb": {"url": self.influxdb.url}}
        tables = rig.tables() | {"site": BOILER["site"], "outputs": outputs}
        tables["analysis"]["baseline"] = 600
        async with running(folder, clock=clock, **tables) as box:
            box.rig = rig
            await box.play(2700)
            rig.pinned["t_tube7"] = 650
            await box.play(300)
            await box.drained()
        self._keep(box, BOILER["site"])

    async def add_works(self, folder):
        """It has shut coils and a leak."""
        clock = TurnedClock(self.end // STEP * STEP - LENGTH)
        outputs = {"influxdb": {"url": self.influxdb.url}}
        async with running(folder, None, clock, site="works", outputs=outputs, **TABLES) as box:
            box.rig = SwitchedRig()
            await box.play(LENGTH)
            await box.drained()
        self._keep(box, WORKS["site"])

    def _keep(self, box, site):
        # InfluxDB merges two health reports of one instant, which a turned clock can make.
        points = defaultdict(dict)
        for record in box.records:
            point = points[identity(record), record["time"]]
            point |= {k: v for k, v in record.items() if v is not None or k not in point}
        self.records += [point | {"site": site} for point in points.values()]

    def sent(self, query, **choices):
        # Newest-record tables look back from now(), which must not move on while the tests run.
        query = query.replace("now()", f"{self.end:.0f}s")
        return expanded(query, self.end - 3600, self.end + 1, **choices)

    def ask(self, query, **choices):
        return self.influxdb.query(self.sent(query, **choices))

    def made(self, kind, choices):
        """The records of what is chosen. What is about a whole unit belongs to its surfaces too."""
        wanted = {key: choice for key, choice in choices.items() if choice is not ALL}
        return [
            record
            for record in self.records
            if record["kind"] == kind and all(record.get(k) in (v, None) for k, v in wanted.items())
        ]


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    async def fill():
        await fleet.add(folder / "chosen", SITE, 900, faults=TROUBLE)
        await fleet.add(folder / "silent", SILENT, 20, ago=1200)
        await fleet.add_boiler(folder / "boiler")
        await fleet.add_works(folder / "works")
        for number, site in enumerate(OTHER_SITES):
            await fleet.add(folder / str(number), site, 20)

    folder = tmp_path_factory.mktemp("fleet")
    with InfluxDB(folder / "influxdb") as influxdb:
        influxdb.query("CREATE DATABASE bedwatch")
        fleet = Fleet(influxdb)
        asyncio.run(fill())
        queries = {name: fleet.sent(query_of(name), **choices_on(name)) for name in PANELS}
        fleet.shown = rendered(influxdb, queries)
        yield fleet


def query_of(panel):
    (target,) = PANELS[panel]["targets"]
    return target["query"]


def choices_on(panel):
    names = [v["name"] for v in DASHBOARDS[panel.partition(":")[0]]["templating"]["list"]]
    chosen = WORKS if panel in OF_THE_WORKS else BOILER if panel.startswith("bank") else CHOSEN
    chosen = CHANNEL if panel.startswith("channels") else chosen
    if panel == "channels: All channels now":
        return {"site": SITE}
    return {"site": ALL} if names == ["site"] else {name: chosen[name] for name in names}


def parts_of(query):
    kind = re.search(r'FROM "(\w+)"', query)[1]
    return kind, re.findall(r'"(\w+)"', query.partition("GROUP BY")[2])


def thing(record, tags):
    values = (record[tag] for tag in tags)
    return tuple(
        f"{value:g}" if isinstance(value, int | float) else value or "" for value in values
    )


def is_asked_for(record, query):
    """Some queries leave out the records that lack a field."""
    needed = re.findall(r'"(id|thermocouple_fault)" =', query)
    return all(record[field] is not None for field in needed)


def check_graph(fleet, query, choices):
    kind, tags = parts_of(query)
    rows = fleet.ask(query, **choices)
    records = fleet.made(kind, choices)
    if kind == "alarm":
        records = [record for record in records if record["event"] == "raised"]
    records = [r for r in records if is_asked_for(r, query) and r["time"] >= fleet.end - 3600]
    for function, field, label in re.findall(r'(?:SELECT|,) (\w+)\("(\w+)"\) AS "(.+?)"', query):
        intervals = defaultdict(list)
        for record in records:
            if record[field] is not None:
                intervals[thing(record, tags), record["time"] // 10 * 10_000].append(record[field])
        expected = {key: FUNCTIONS[function](values) for key, values in intervals.items()}
        empty = 0 if function == "count" else None
        shown = {(thing(r, tags), r["time"]): r[label] for r in rows if r[label] != empty}
        assert expected, f"the services made no {field}"
        assert shown == pytest.approx(expected)


def check_table(fleet, query, choices):
    kind, tags = parts_of(query)
    columns = re.findall(r'"(\w+)"', query.partition("FROM")[0])
    records = fleet.made(kind, choices)
    records = [record for record in records if is_asked_for(record, query)]
    records = [record for record in records if any(record[c] is not None for c in columns)]
    if tags:
        recent = [r for r in records if "- 5m" not in query or r["site"] != SILENT]
        records = {thing(record, tags): record for record in recent}.values()
    rows = fleet.ask(query, **choices)
    assert rows
    shown, expected = (
        sorted(thing(row, [*tags, *columns]) for row in each) for each in (rows, records)
    )
    assert shown == expected


def test_every_panel_shows_what_the_services_made(fleet, subtests):
    for panel in PANELS:
        with subtests.test(panel):
            check = check_table if PANELS[panel]["type"] in ("table", "stat") else check_graph
            check(fleet, query_of(panel), choices_on(panel))


def test_the_fleet_shows_each_of_twenty_sites_or_those_chosen(fleet):
    def sites(panel, choice=ALL):
        return sorted(row["site"] for row in fleet.ask(query_of(f"fleet: {panel}"), site=choice))

    reporting = sorted([SITE, BOILER["site"], WORKS["site"], *OTHER_SITES])
    assert sites("Last heard, and alarms then") == sorted([*reporting, SILENT])
    assert len(reporting) + 1 == 20
    assert sites("Units now") == reporting
    assert sites("Surfaces now") == sorted([*reporting, "works", "works"])  # It has three.
    assert sites("Units now", [SITE, "plant 1"]) == [SITE, "plant 1"]


def test_the_tube_shows_the_lee_stack_at_180_degrees(fleet):
    rows = fleet.ask(query_of("tube: h by angle"), **CHOSEN)
    before, during = (
        {(row["station"], row["angle"]): row["h"] for row in rows if row["time"] == bucket}
        for bucket in ((fleet.end - 900 + second) // 10 * 10_000 for second in (320, 410))
    )
    assert sorted(int(angle) for _, angle in before) == [0, 45, 90, 135, 180]
    assert [place for place in before if during[place] < 0.7 * before[place]] == [(TOP, "180")]


@pytest.mark.parametrize("panel", ["tube: Fouling resistance", "bank: Fouling resistance"])
def test_rf_is_shown_in_a_shaded_band_as_wide_as_its_uncertainty(fleet, panel):
    choices, intervals = choices_on(panel), defaultdict(list)
    for record in fleet.made("surface", choices):
        if record["fouling_resistance"] is not None:
            intervals[record["time"] // 10 * 10_000].append(record)
    rows = fleet.ask(query_of(panel), **choices)
    for edge, sign in (("Lower bound", -1), ("Upper bound", 1)):
        expected = {
            time: fmean(r["fouling_resistance"] + sign * r["fouling_uncertainty"] for r in records)
            for time, records in intervals.items()
        }
        shown = {row["time"]: row[edge] for row in rows if row[edge] is not None}
        assert expected and shown == pytest.approx(expected)
    assert set(fleet.shown[panel]) == {"Rf", "Lower bound", "Upper bound"}
    fills = [
        (rule["matcher"]["options"], setting["value"])
        for rule in PANELS[panel]["fieldConfig"]["overrides"]
        for setting in rule["properties"]
        if setting["id"] == "custom.fillBelowTo"
    ]
    assert fills == [("Upper bound", "Lower bound")]


def rows_of(shown):
    return [dict(zip(shown, cells, strict=True)) for cells in zip(*shown.values(), strict=True)]


def test_no_panel_is_blank_and_no_column_is_without_a_name(fleet):
    for name, parts in fleet.shown.items():
        assert any(text for cells in parts.values() for text, _ in cells), name
        assert all(
            part and "undefined" not in part and "$" not in part.replace(SITE, "") for part in parts
        ), name


def test_the_standing_alarms_are_those_that_have_not_cleared_in_their_colours(fleet):
    rows = rows_of(fleet.shown["fleet: Active alarms"])
    newest = {identity(r): r for r in fleet.made("alarm", {"site": SITE}) if r["id"]}.values()
    assert ("lee_stack", False) in [(alarm["alarm"], alarm["active"]) for alarm in newest]
    assert sorted(row["alarm"][0] for row in rows if row["site"][0] == SITE) == sorted(
        alarm["alarm"] for alarm in newest if alarm["active"]
    )
    assert {row["Priority"] for row in rows if row["alarm"][0] == "hot_spot"} == {("high", RED)}


def test_each_state_of_the_bed_has_its_own_colour(fleet):
    bands = fleet.shown["unit: State"]
    assert set(bands["Regime"]) == {("packed", GREY), ("bubbling", BLUE)}
    assert set(bands["Fluidized"]) == {("No", GREY), ("Yes", BLUE)}


def test_every_tube_has_a_tile_which_is_red_over_the_limit_and_purple_without_a_reading(fleet):
    tiles = {name: cell for name, (cell,) in fleet.shown["bank: Margin to the limit now"].items()}
    assert sorted(tiles) == sorted(f"tube{n}" for n in range(1, 31))
    assert set(list(tiles)[:2]) == {"tube5", "tube7"}
    assert (tiles.pop("tube7"), tiles.pop("tube5")) == (("-30 K", RED), ("Unknown", PURPLE))
    assert {colour for _, colour in tiles.values()} == {BLUE}


def test_what_is_shut_says_so_and_keeps_its_margin(fleet):
    panels = ("bank: Margin to the limit now", "bank: Tubes now")
    queries = {name: fleet.sent(query_of(name), **WORKS) for name in panels}
    tiles, now = rendered(fleet.influxdb, queries).values()
    assert (tiles["coil5 (shut)"], tiles["coil4"]) == ([("10 K", BLUE)], [("76 K", BLUE)])
    service = {row["station"][0]: row["Service"] for row in rows_of(now)}
    assert (service["coil5"], service["coil4"]) == (("Shut", GREY), ("Open", BLUE))
    assert set(fleet.shown["bank: Tubes in service"]["coil5"]) == {("Shut", GREY)}
    assert fleet.shown["unit: Surfaces in service"]["jacket"][-1] == ("Shut", GREY)


def test_the_leak_is_in_tonnes_an_hour_and_only_where_there_is_a_water_balance(fleet):
    lines = fleet.shown["unit: Leak"]
    low, leak, high = (
        float(lines[name][-1][0].removesuffix(" t/h"))
        for name in ("Lower bound", "Leak", "Upper bound")
    )
    half = 3.6 * fleet.made("unit", WORKS)[-1]["leak_uncertainty"]
    assert leak == pytest.approx(LEAK, rel=0.1)
    assert (leak - low, high - leak) == pytest.approx((half, half), abs=0.02)
    assert not fleet.ask(query_of("unit: Leak"), **BOILER)


def test_the_banks_tables_name_the_hottest_tube_and_the_faulty_thermocouples(fleet):
    tubes = {row["station"][0]: row for row in rows_of(fleet.shown["bank: Tubes now"])}
    assert next(iter(tubes)) == "tube7" and tubes["tube7"]["Wall"][0] == "650 °C"
    assert tubes["tube5"]["Margin to limit"] == ("–", GREY)
    (faulty,) = rows_of(fleet.shown["bank: Faulty thermocouples now"])
    assert (faulty["station"][0], faulty["Thermocouple"]) == ("tube5", ("Faulty", PURPLE))
    worn = rows_of(fleet.shown["bank: Creep life used now"])[0]
    life = [r for r in fleet.made("station", BOILER) if r["station"] == "tube7"][-1]["life_used"]
    assert worn["station"][0] == "tube7"
    assert float(worn["Life used"][0].removesuffix("%")) == pytest.approx(100 * life, rel=0.01)
    bed = rows_of(fleet.shown["bank: Bed thermocouples now"])
    assert [row["channel"][0] for row in bed if row["State"] != ("Sound", GREY)] == ["t_bed2"]


def test_the_banks_table_says_for_how_long_a_tube_was_over_its_limit(fleet):
    tubes = {row["station"][0]: row for row in rows_of(fleet.shown["bank: Tubes now"])}
    minutes, unit = tubes["tube7"]["Time over limit"][0].split()
    assert unit.startswith("min") and float(minutes) == pytest.approx(5, abs=0.2)
    assert tubes["tube8"]["Time over limit"][0] == "0 s"


WALL_PANELS = ("bank: Wall temperature", "tube: Wall temperature by angle", "tube: Hottest wall")


def test_a_short_overheat_keeps_its_height_in_a_year_and_so_does_one_of_an_earlier_release(fleet):
    """Three readings of 864 °C fall into steps of a minute, whose means stay under 620 °C."""
    start = fleet.end // 60 * 60 - 100 * DAY
    signals = Signals(1200, 5).set("t2", 864, 615, 630)
    monitor = signals.monitor(table(top={"analysis": {"step": 60, "window": 60}}))
    records = monitor.feed(Block.of(signals.time + start, signals))
    # Earlier releases wrote only the mean of each step.
    earlier = [x | {"time": x["time"] - 100 * DAY, "wall_peak": None} for x in records]
    lines = [line(x, site) for site in ("upgraded", "old") for x in earlier]
    lines += [line(x, "upgraded") for x in records]
    fleet.influxdb.query("CREATE DATABASE year")
    url = f"{fleet.influxdb.url}/write?db=year&precision=ms"
    urllib.request.urlopen(url, "\n".join(lines).encode(), timeout=30).close()

    def highest(panel, site):
        place = {"site": site, "unit": "bed", "surface": "bank", "channel": "t2"}
        query = expanded(query_of(panel), fleet.end - 365 * DAY, fleet.end, "1d", **place)
        days = defaultdict(float)
        for row in fleet.influxdb.query(query, "year"):
            for value in (
                x for name, x in row.items() if name != "time" and type(x) in (int, float)
            ):
                days[row["time"]] = max(days[row["time"]], value)
        return [days[day] for day in sorted(days) if days[day] > 560]

    step_mean = signals["t2"][120:132].mean()
    for panel in WALL_PANELS:
        assert highest(panel, "upgraded") == pytest.approx([step_mean, 864], abs=0.5), panel
        assert highest(panel, "old") == pytest.approx([step_mean], abs=0.5), panel
    assert highest("channels: $channel", "upgraded")[-1] == pytest.approx(864)


def test_a_walls_peak_has_the_colour_and_the_mean_of_a_step_is_grey(fleet):
    lines = fleet.shown["bank: Wall temperature"]
    assert lines["tube7 peak"][-1][0] == "650 °C" and lines["tube7 peak"][-1][1] != GREY
    assert {colour for _, colour in lines["tube7 step mean"]} == {GREY}


def test_values_are_shown_in_their_units(fleet):
    (unit,) = (row for row in rows_of(fleet.shown["fleet: Units now"]) if row["site"][0] == SITE)
    assert unit["Bed"][0] == f"{fleet.made('unit', {'site': SITE})[-1]['temperature']:.1f} °C"
    assert re.fullmatch(r"0\.4\d+ m/s", unit["Umf"][0])
    lines = fleet.shown["tube: h by angle"]
    assert re.fullmatch(r"\d{3} W/m²K", lines[f"{TOP} 180°"][0][0])


def test_variables_offer_the_names_as_they_were_written(fleet):
    names = {
        "site": {SITE, SILENT, BOILER["site"], WORKS["site"], *OTHER_SITES},
        "unit": {UNIT},
        "surface": {TUBE},
        "channel": {record["channel"] for record in fleet.made("channel", {"site": SITE})},
    }
    for dashboard in DASHBOARDS.values():
        for variable in dashboard["templating"]["list"]:
            offered = {row["value"] for row in fleet.ask(variable["query"], **CHOSEN)}
            assert offered == names[variable["name"]]


@pytest.mark.parametrize("name", ["unit", "tube"])
def test_annotations_mark_each_raising_clearing_and_cleaning(fleet, name):
    red, green, blue = (mark["target"] for mark in DASHBOARDS[name]["annotations"]["list"])
    alarms = fleet.made("alarm", CHOSEN)
    assert {"lee_stack", "hot_spot", "inventory"} <= {alarm["alarm"] for alarm in alarms}
    marks = (red, ("raised", "worsened")), (green, ("cleared",)), (blue, ("cleaned",))
    for target, events in marks:
        rows = fleet.ask(target["query"], **CHOSEN)
        # Grafana's title is the first column that is neither the time, the text nor a tag.
        used = {"time", target["textColumn"], *target["tagsColumn"].split(",")}
        title = next(column for column in rows[0] if column not in used)
        assert all(None not in row.values() for row in rows)  # It would drop such a row.
        assert sorted(
            (round(row["time"], -2), row[title], row[target["textColumn"]]) for row in rows
        ) == sorted(
            (round(a["time"] * 1000, -2), a["alarm"], a["message"])
            for a in alarms
            if a["event"] in events
        )


@pytest.mark.parametrize(
    ("title", "firing"),
    [("went silent", {SILENT}), ("alarm is active", {SITE, BOILER["site"], WORKS["site"]})],
)
def test_a_rule_fires_for_the_right_sites_alone(fleet, title, firing):
    (rule,) = (rule for rule in RULES if title in rule["title"])
    query, reduction, verdict = rule["data"]
    start = fleet.end - query["relativeTimeRange"]["from"]
    rows = fleet.influxdb.query(expanded(query["model"]["query"], start, fleet.end))
    assert (reduction["model"]["reducer"], reduction["model"]["settings"]["mode"]) == (
        "last",
        "dropNN",
    )
    last = {site: value for site, _, value in map(dict.values, rows) if value is not None}
    _, sign, threshold = verdict["model"]["expression"].split()
    compare = {"<": operator.lt, ">": operator.gt}[sign]
    assert len(last) == 20
    assert {site for site, value in last.items() if compare(value, float(threshold))} == firing
