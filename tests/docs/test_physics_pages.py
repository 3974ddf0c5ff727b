"""What the pages on models and calibration tell a reader to type."""

import doctest
import re
import shlex

import pytest

from docgen import DOCS, ROOT
from docgen.manual import blocks, commands
from edge.cli import main
from models.presets import LIQUIDS, PARTICLES


@pytest.fixture
def printed(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)

    def by_the_commands_of(page):
        for command in commands(blocks(DOCS / page, "sh")[-1]):
            assert main(shlex.split(command)[1:]) == 0, command
        return capsys.readouterr().out

    return by_the_commands_of


def test_the_predictions_run_and_lack_no_input(printed):
    shown = printed("models.md")
    packet = re.search(r"tube1 packet +([\d.]+)", shown)
    assert float(packet[1]) == pytest.approx(137.9, abs=0.101)  # One printed digit.
    assert "unknown" not in shown


def test_the_calibrations_run_and_print_what_the_page_shows(printed):
    *_, shown = blocks(DOCS / "commissioning.md", "toml")
    assert shown in printed("commissioning.md")


def test_the_notebook_example_holds():
    failed, tried = doctest.testfile(str(ROOT / "docs/models.md"), module_relative=False)
    assert (failed, tried > 0) == (0, True)


def test_every_preset_is_listed():
    named = re.findall(r"`([\w.-]+)`", (ROOT / "docs/models.md").read_text())
    assert {*LIQUIDS, *PARTICLES} <= set(named)
