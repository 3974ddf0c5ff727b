import json
import re

import numpy as np
import pytest

from grafana.generator import files
from grafana.generator.alerts import rule_uid
from models import hydrodynamics, riser
from tests.rig.grafana import DASHBOARDS, FOLDER, PANELS, PROVISIONING, RULES


def values_of(key, tree):
    """Every value under that key, at any depth."""
    if isinstance(tree, dict):
        yield from [tree[key]] if key in tree else []
        tree = list(tree.values())
    if isinstance(tree, list):
        for branch in tree:
            yield from values_of(key, branch)


def test_the_committed_files_are_what_the_generator_makes():
    paths = [*FOLDER.glob("dashboards/*"), *FOLDER.glob("provisioning/*/*")]
    committed = {str(path.relative_to(FOLDER)): path.read_text("utf-8") for path in paths}
    assert committed == files(), "run `make docs`"


def test_every_reference_is_to_the_provisioned_data_source():
    (source,) = PROVISIONING["datasources"]["datasources"]
    everything = [DASHBOARDS, RULES]
    uids = {reference["uid"] for reference in values_of("datasource", everything)}
    assert uids | set(values_of("datasourceUid", everything)) == {source["uid"], "__expr__"}
    assert all(panel["datasource"]["uid"] == source["uid"] for panel in PANELS.values())
    assert not re.search(r"__inputs|\$\{DS_", json.dumps(everything))


def test_provisioning_leaves_the_users_own_settings_alone():
    assert [content["apiVersion"] for content in PROVISIONING.values()] == [1, 1, 1]
    assert set(PROVISIONING["alerting"]) == {"apiVersion", "groups"}
    assert not any(values_of("isDefault", PROVISIONING))


def test_queries_use_only_what_every_influxdb_has():
    shared_functions = {"mean", "min", "max", "last", "count", "time", "fill", "now"}
    queries = list(values_of("query", [DASHBOARDS, RULES]))
    assert len(queries) > len(PANELS)
    for query in queries:
        bare = re.sub(r'"[^"]*"|/\^.*?\$/', "", query)
        assert set(re.findall(r"(\w+)\(", bare)) <= shared_functions
        assert re.match("SELECT|SHOW TAG VALUES", bare)
        assert not re.search("SLIMIT|SOFFSET|CARDINALITY|INTO", bare)


@pytest.mark.parametrize("name", sorted(DASHBOARDS))
def test_a_dashboard_has_core_panels_that_fill_its_grid(name):
    dashboard = DASHBOARDS[name]
    panels = dashboard["panels"]
    assert "id" not in dashboard
    assert {panel["type"] for panel in panels} <= {"timeseries", "table", "state-timeline", "stat"}
    assert len({panel["id"] for panel in panels}) == len(panels)
    cells = [
        (place["x"] + x, place["y"] + y)
        for place in values_of("gridPos", panels)
        for x in range(place["w"])
        for y in range(place["h"])
    ]
    assert sorted(cells) == [(x, y) for x in range(24) for y in range(len(cells) // 24)]


def test_links_lead_to_dashboards_and_set_all_their_variables():
    variables = {
        d["uid"]: [v["name"] for v in d["templating"]["list"]] for d in DASHBOARDS.values()
    }
    links = [url for url in values_of("url", DASHBOARDS) if url]
    assert len(links) == 4
    for url in links:
        assert re.findall(r"var-(\w+)=", url) == variables[re.match(r"/d/(.*)\?", url)[1]]


@pytest.mark.parametrize(
    ("panel", "unit"),
    [
        ("tube: h by angle", "suffix:W/m²K"),
        ("tube: Fouling resistance by angle", "suffix:m²K/W"),
        ("tube: Wall temperature by angle", "celsius"),
        ("tube: Bubble frequency by angle", "hertz"),
        ("unit: Mean pressure", "pressurepa"),
        ("unit: Gas velocity", "velocityms"),
        ("boxes: Memory", "bytes"),
    ],
)
def test_graphs_have_their_units(panel, unit):
    assert PANELS[panel]["fieldConfig"]["defaults"]["unit"] == unit


def test_no_rule_can_keep_grafana_from_starting():
    (group,) = PROVISIONING["alerting"]["groups"]
    assert group["interval"] == "1m"
    assert len({rule["uid"] for rule in RULES}) == 2
    for rule in RULES:
        query, *_ = rule["data"]
        assert len(rule["uid"]) <= 40
        assert query["relativeTimeRange"]["from"] > query["relativeTimeRange"]["to"]
        assert "${" not in query["model"]["query"]
        assert "$" not in json.dumps(rule["labels"])
        assert [step["refId"] for step in rule["data"]] == ["A", "B", rule["condition"]]


def test_long_names_give_short_uids_that_differ():
    uids = {rule_uid("Rör 1/" * 33 + ending) for ending in ("a.", "a,", "b.")}
    assert len(uids) == 3
    assert all(re.fullmatch(r"[a-z0-9-]{1,40}", uid) for uid in uids)


def test_queries_allow_for_the_ways_of_influxdb_3():
    queries = list(values_of("query", DASHBOARDS))
    # Without a time of its own, a list of tags holds only the last day's.
    assert all("time > ${__from}ms - " in query for query in queries if query.startswith("SHOW"))
    # No pattern matches a missing tag, and many alarms have only a site and a unit.
    for query in (query for query in queries if 'FROM "alarm"' in query):
        assert not re.search(r'"(surface|station|channel|component)" (=|!)', query)


def test_every_regime_of_the_models_has_a_colour():
    rules = PANELS["unit: State"]["fieldConfig"]["overrides"]
    coloured = set(next(values_of("value", rules))[0]["options"])
    assert set(riser.regime(np.geomspace(0.1, 1000))) <= coloured
    assert set(hydrodynamics.gas_regime(np.linspace(0, 9), umf=0.5, terminal=5.5)) <= coloured
