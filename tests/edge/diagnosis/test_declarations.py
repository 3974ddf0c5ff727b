"""A diagnosis is one file and one line of the catalogue. This file is such a diagnosis."""

import numpy as np
import pytest

from edge import InputError, Monitor
from edge.baselines import Place
from edge.cli import main
from edge.config.alarms import alarm_defaults
from edge.config.quantities import Temperature
from edge.diagnosis import catalogue
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import NOT_RUNNING
from edge.diagnosis.finding import Fields
from edge.diagnosis.findings import Findings
from edge.records.reasons import Reasons
from tests.rig.signals import analyze, bed, times


class ColdBedThresholds(Thresholds):
    coldest_bed: Temperature = 873.15


class ColdBed(Diagnosis):
    """The bed is too cold to burn its fuel."""

    alarm = "cold_bed"
    defaults = alarm_defaults("low", on_delay=20, off_delay=20)
    thresholds = ColdBedThresholds
    explained_by = NOT_RUNNING

    def prepare(self):
        self._coldest = ColdBedThresholds.of(self.config, self.unit_name).coldest_bed

    @staticmethod
    def needs(unit):
        yield Need(None if unit.temperature else "temperature")

    def examine(self, evidence, causes):
        found, bed = Findings(self.key, evidence.steps), evidence.measured.conditions.temperature
        found.unknown(np.isnan(bed), "the bed's temperature is unknown")
        found.absent(bed > self._coldest)
        found.present(True, lambda *_: ("The bed is cold.", "", ""), causes.explanation())
        yield found
        is_out = Reasons((bed <= self._coldest, "the fire is out"))
        yield Fields(Place(self.unit_name), {"reason": is_out})


TIME = times(100, 1)


@pytest.fixture
def listed(monkeypatch):
    """At the head of the list, before the diagnosis that it names."""
    monkeypatch.setattr(catalogue, "DIAGNOSES", (ColdBed, *catalogue.DIAGNOSES))


def test_check_shows_it(listed, tmp_path, capsys):
    (tmp_path / "a.toml").write_text('[units.bed]\nkind = "bubbling"')
    assert main(["check", str(tmp_path / "a.toml")]) == 0
    (line,) = (x for x in capsys.readouterr().out.splitlines() if "cold_bed" in x)
    assert line.split() == ["cold_bed", "alarm", "off", "needs", "temperature"]


def test_its_alarm_and_its_fields_are_in_the_records(listed):
    records = analyze(bed(temperature="t"), TIME, {"t": 500})
    assert [(r["alarm"], r["priority"], r["time"]) for r in records.events()] == [
        ("cold_bed", "low", 25)
    ]
    assert records.last("unit")["reason"].split("; ")[1:] == ["the fire is out"]


def test_the_config_sets_its_alarm_and_its_thresholds(listed):
    top = {"alarms": {"cold_bed": {"priority": "high"}}, "diagnosis": {"coldest_bed": 450}}
    records = analyze(bed(temperature="t", top=top), TIME, {"t": np.where(TIME < 50, 452, 448)})
    assert [(r["priority"], r["time"]) for r in records.events()] == [("high", 75)]


def test_what_it_declares_explains_it_away(listed):
    assert analyze(bed(temperature="t", running="on"), TIME, {"t": 500, "on": 0}).raised() == []


def test_it_cannot_read_a_diagnosis_that_it_has_not_named(listed, monkeypatch):
    monkeypatch.setattr(ColdBed, "examine", lambda self, _, causes: [causes.present("fouling")])
    with pytest.raises(KeyError, match="fouling"):
        analyze(None, TIME, {"t": 500}, Monitor(bed(temperature="t")))


def test_without_its_line_the_config_does_not_know_it():
    with pytest.raises(InputError, match=r"alarms\.cold_bed: unknown key"):
        bed(top={"alarms": {"cold_bed": {"priority": "high"}}})
