"""The manual's links, configs and Python examples."""

import re
import tomllib
from unittest.mock import MagicMock

import numpy as np
import pytest

from docgen import DOCS, ROOT
from docgen.manual import PAGES, anchors, blocks, links
from edge import load_config
from edge.baselines import Baselines
from edge.config_file import parse_config
from edge.diagnosis.catalogue import in_order
from edge.diagnosis.evidence import Causes
from edge.diagnosis.findings import Says
from edge.records import ZERO_CELSIUS
from firmware_bridge import BinaryDecoder
from tests.rig.decoding import decoded

# A block that only adds keys to a unit is loaded on top of the example that has that unit.
_EXAMPLES = {"boiler": "boiler.toml", "bed1": "tube.toml"}
_URLS = {"PHONE_URL": "ntfy://a-topic", "HEARTBEAT_URL": "https://example.com/ping"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_one_place(page):
    for path, anchor in links(page):
        assert path.exists(), path
        assert not anchor or anchors(path).count(anchor) == 1, f"{path.name}#{anchor}"


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}
    linked = {path for page in PAGES for path, _ in links(page)}
    assert {path for path in DOCS.rglob("*") if path.is_file()} <= linked


def test_every_diagnosis_has_its_section():
    assert {diagnosis.alarm for diagnosis in in_order()} <= set(anchors(DOCS / "alarms.md"))


def merged(base, added):
    if not (isinstance(base, dict) and isinstance(added, dict)):
        return added
    return base | {key: merged(base.get(key), value) for key, value in added.items()}


@pytest.mark.parametrize(
    "text",
    [pytest.param(text, id=page.name) for page in PAGES for text in blocks(page, "toml")],
)
def test_every_config_loads(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(name, _URLS.get(name, "long-secret"))
    for name in re.findall(r'"([\w-]+\.(?:pem|key))"', text):
        (tmp_path / name).touch()
    table = tomllib.loads(text)
    for name, unit in table.get("units", {}).items():
        if "kind" not in unit:
            table = merged(tomllib.loads((ROOT / "examples" / _EXAMPLES[name]).read_text()), table)
    parse_config(table)


def names_left_by(page):
    (example,) = blocks(DOCS / page, "python")
    names = {}
    exec(example, names)
    return names


def test_the_example_of_a_diagnosis_finds_a_hot_bed():
    config = load_config(ROOT / "examples/boiler.toml", live=False)
    diagnosis = names_left_by("../CONTRIBUTING.md")["HotBed"](
        config, "boiler", Baselines(config, None)
    )
    steps = MagicMock(duration=np.full(4, 3600.0), __len__=lambda _: 4)
    evidence = MagicMock(steps=steps)
    evidence.measured.conditions.temperature = np.array([850, np.nan, 945, 980]) + ZERO_CELSIUS
    (found,) = diagnosis.examine(evidence, Causes((), {}))
    assert found.says[:, 0].tolist() == [Says.ABSENT, Says.UNKNOWN, Says.MARGINAL, Says.PRESENT]
    assert "980 °C" in found.at(3, 0).evidence


def test_the_wire_formats_example_gives_the_rows_that_the_page_describes():
    assert decoded(BinaryDecoder(), names_left_by("hardware.md")["wire"]) == [
        {"time": 0.035, "a": 50, "b": 100},
        {"time": 0.04, "a": 50.5},
    ]
