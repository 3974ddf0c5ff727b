"""Reads a report back."""

import re
from xml.etree import ElementTree

from edge.report import Report, write
from edge.storage.blocks import Entry, frames_of


class Document:
    """A report as a strict parser reads it, which also shows that it stands alone."""

    def __init__(self, path):
        text = path.read_text()
        self.root = ElementTree.fromstring(re.sub(r"<!doctype html>|<meta [^>]*>", "", text))
        for element in self.root.iter():
            assert element.tag not in ("script", "link", "img", "iframe", "object")
            assert not any(re.match("src|href|on", name) for name in element.attrib)
        assert not re.search(r"url\(|@import|\bnan\b|\binf\b|None", text)
        self.text = " ".join(self.root.find("body").itertext())
        self.verdict = " ".join(x.text for x in self.root.iterfind(".//section/*"))

    def rows(self, corner):
        """The rows of the tables whose first heading is `corner`, by first cell and heading."""
        found = {}
        for table in self.root.iter("table"):
            heads = [head.text for head in table.iter("th")]
            for row in table.find("tbody") if heads[0] == corner else ():
                cells = [" ".join(cell.itertext()) for cell in row]
                found[cells[0]] = dict(zip(heads, cells, strict=True))
        return found

    def plots(self, title):
        return [x for x in self.root.iter("svg") if x.get("aria-label") == title]


def report_of(config, records, path):
    """The report of records that a Monitor made."""
    step, report = config.analysis.step, Report(config, "Plant")
    entries = [Entry(x, "", False, step) for x in records if x["kind"] != "alarm"]
    report.add([x for _, x in frames_of(entries)], [x for x in records if x["kind"] == "alarm"])
    write(path, report.html())
    return Document(path)


def values_drawn(plot, css="line bold"):
    """Each unbroken run of the boldest line or of a band, read against the plot's own axis."""
    (y0, v0), *_, (y1, v1) = [
        (float(tick.get("y")) - 4, float(tick.text)) for tick in plot.iterfind("text[@class='end']")
    ]
    runs = "".join(x.get("d") for x in plot.iterfind(f".//path[@class='{css}']")).split("M")[1:]
    heights = [map(float, re.findall(r" ([\d.]+)", run)) for run in runs]
    return [[v0 + (y - y0) * (v1 - v0) / (y1 - y0) for y in run] for run in heights]
