"""The committed Grafana files, what Grafana does to a query, and what it shows of the answer."""

import json
import re
import subprocess
import urllib.parse
import urllib.request
from pathlib import Path

import yaml

FOLDER = Path(__file__).parents[2] / "grafana"
DASHBOARDS = {path.stem: json.loads(path.read_bytes()) for path in FOLDER.glob("dashboards/*.json")}
PROVISIONING = {
    path.parent.name: yaml.safe_load(path.read_bytes())
    for path in FOLDER.glob("provisioning/*/*.yaml")
}
RULES = [rule for group in PROVISIONING["alerting"]["groups"] for rule in group["rules"]]
PANELS = {
    f"{name}: {panel['title']}": panel
    for name in sorted(DASHBOARDS)
    for panel in DASHBOARDS[name]["panels"]
}
ALL = object()
_RENDERER = Path(__file__).parents[1] / "grafana" / "start.cjs"


def expanded(query, start, end, interval="10s", **choices):
    """The query with its macros and variables filled in. A list is a choice of several."""

    def pattern(match):
        choice = choices[match[1]]
        if choice is ALL:
            return DASHBOARDS["fleet"]["templating"]["list"][0]["allValue"]
        if isinstance(choice, list):
            return f"({'|'.join(map(_escaped, choice))})"
        return _escaped(choice)

    span = f"time >= {start * 1000:.0f}ms and time <= {end * 1000:.0f}ms"
    query = query.replace("$timeFilter", span).replace("$__interval", interval)
    query = query.replace("${__from}", f"{start * 1000:.0f}")
    return re.sub(r"\$\{(\w+):regex\}", pattern, query)


def _escaped(name):
    return "".join(f"\\{sign}" if sign in "\\^$*+?.()|[]{}/" else sign for sign in name)


def rendered(influxdb, queries):
    """For each named panel and its query: {name of a column, line or tile: its cells}.

    A cell is its text and its colour, which is None where Grafana paints none.
    """
    assert _RENDERER.with_name("node_modules").is_dir(), "run `npm ci --prefix tests/grafana`"
    jobs = [{"panel": PANELS[name], "series": _series(influxdb, q)} for name, q in queries.items()]
    answer = subprocess.run(
        ["node", _RENDERER], input=json.dumps(jobs), stdout=subprocess.PIPE, text=True, check=True
    )
    panels = json.loads(answer.stdout)
    errors = [panel["error"] for panel in panels if "error" in panel]
    assert not errors, "\n".join(errors)
    return {
        name: {part["name"]: [(x["text"], x["colour"]) for x in part["cells"]] for part in parts}
        for name, parts in zip(queries, panels, strict=True)
    }


def _series(influxdb, query):
    form = urllib.parse.urlencode({"q": query, "db": "bedwatch", "epoch": "ms"}).encode()
    with urllib.request.urlopen(f"{influxdb.url}/query", form, timeout=30) as reply:
        (result,) = json.load(reply)["results"]
    assert "error" not in result, result["error"]
    return result.get("series", [])
