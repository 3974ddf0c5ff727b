"""The dashboard of one tube, or any other surface."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from edge.records import STATION, SURFACE
from grafana.generator.alarms import alarm_marks, journal
from grafana.generator.frame import dashboard
from grafana.generator.influxql import chosen
from grafana.generator.panels import FULL_WIDTH, fouling_graph, graph, now_table, wall_graph

_STATION = {
    "in_service": "Service",
    "h": "h",
    "h_uncertainty": "±",
    "h_expected": "h when clean",
    "contact_fraction": "Contact",
    "bubble_frequency": "Bubbles",
    "fouling_resistance": "Fouling",
    "time_to_limit": "To its limit",
    "baseline": "Baseline",
    "coverage": "Coverage",
    "reason": "Note",
}
_H = {"h": "Measured", "h_expected": "When clean", "h_model": "Design model"}
_CONTACT = {"contact_fraction": "Measured", "contact_fraction_model": "Design model"}


def tube_dashboard() -> Dashboard:
    """Each station by its angle, and the whole surface against its model."""
    variables = ("site", "unit", "surface")
    tube, station = chosen(*variables), ("station", "angle")
    unit = chosen("site", "unit")
    panels = [
        graph("h by angle", STATION, "h", tube, station).span(FULL_WIDTH).height(10),
        now_table("Stations now", STATION, _STATION, tube, station),
        graph("h: measured against model", SURFACE, _H, tube).axis_soft_min(0),
        graph("Contact: measured against model", SURFACE, _CONTACT, tube).min(0).max(1),
        graph("Contact by angle", STATION, "contact_fraction", tube, station).min(0).max(1),
        graph("Bubble frequency by angle", STATION, "bubble_frequency", tube, station).min(0),
        graph("Fouling resistance by angle", STATION, "fouling_resistance", tube, station),
        graph("Contact time by angle", STATION, "emulsion_time", tube, station).min(0),
        wall_graph("Wall temperature by angle", STATION, tube, station),
        wall_graph("Hottest wall", SURFACE, tube, ["surface"]),
        fouling_graph(tube).span(FULL_WIDTH),
        journal(unit),
    ]
    return dashboard("tube", variables, panels, alarm_marks(unit))
