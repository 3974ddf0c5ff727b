"""The dashboard of one unit."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from edge.records import PRESSURE, SURFACE, UNIT
from grafana.generator.alarms import alarm_marks, journal, standing_alarms
from grafana.generator.frame import dashboard
from grafana.generator.influxql import chosen
from grafana.generator.panels import graph, leak_graph, service_timeline, timeline


def unit_dashboard() -> Dashboard:
    """The operating point, the pressure signals and each surface."""
    variables = ("site", "unit")
    unit = chosen(*variables)
    panels = [
        standing_alarms(unit).height(5),
        timeline("State", UNIT, {"regime": "Regime", "fluidized": "Fluidized"}, unit),
        graph("Gas velocity", UNIT, {"velocity": "U", "umf": "Umf"}, unit).axis_soft_min(0),
        graph("Bed temperature", UNIT, {"temperature": "Bed"}, unit),
        graph("Mean pressure", PRESSURE, "mean", unit, ["tap"]),
        graph("Pressure fluctuation", PRESSURE, "std", unit, ["tap"]).axis_soft_min(0),
        graph("Dominant frequency", PRESSURE, "dominant_frequency", unit, ["tap"]),
        graph("S statistic", PRESSURE, "s_statistic", unit, ["tap"]),
        graph("h of each surface", SURFACE, "h", unit, ["surface"]),
        graph("Fouling of each surface", SURFACE, "fouling_resistance", unit, ["surface"]),
        service_timeline("Surfaces in service", SURFACE, unit),
        leak_graph(unit),
        journal(unit),
    ]
    return dashboard("unit", variables, panels, alarm_marks(unit))
