"""The dashboard of every site."""

from grafana_foundation_sdk.models.common import GraphDrawStyle
from grafana_foundation_sdk.models.dashboard import Dashboard

from edge.records import ALARM, HEALTH, SURFACE, UNIT
from grafana.generator.alarms import standing_alarms
from grafana.generator.frame import dashboard, link_to
from grafana.generator.influxql import chosen
from grafana.generator.panels import graph, now_table

_SITE = {"standing_high": "High", "standing_medium": "Medium", "standing_low": "Low"}
_UNIT = {
    "fluidized": "Fluidized",
    "regime": "Regime",
    "temperature": "Bed",
    "velocity": "U",
    "umf": "Umf",
    "reason": "Note",
}
_SURFACE = {
    "in_service": "Service",
    "h": "h",
    "h_expected": "h when clean",
    "h_model": "h by the model",
    "fouling_resistance": "Fouling",
    "duty_lost": "Duty lost",
    "wall_temperature": "Wall",
    "wall_margin": "Margin to limit",
    "reason": "Note",
}


def fleet_dashboard() -> Dashboard:
    """Where attention is needed."""
    sites = chosen("site")
    unit, surface = ("site", "unit"), ("site", "unit", "surface")
    sites_table = now_table("Last heard, and alarms then", HEALTH, _SITE, sites, ["site"], "2d")
    raised = [*sites, "\"event\" = 'raised'"]
    panels = [
        sites_table.override_by_name("site", link_to(["boxes"], "site")),
        standing_alarms(sites),
        now_table("Units now", UNIT, _UNIT, sites, unit).override_by_name(
            "unit", link_to(["unit"], *unit)
        ),
        now_table("Surfaces now", SURFACE, _SURFACE, sites, surface).override_by_name(
            "surface", link_to(["bank", "tube"], *surface)
        ),
        graph("Fouling resistance", SURFACE, "fouling_resistance", sites, surface),
        graph("Alarms raised", ALARM, "event", raised, ["site"], "count")
        .description("How many alarms were raised in each interval.")
        .draw_style(GraphDrawStyle.BARS)
        .interval("10m"),
    ]
    return dashboard("fleet", ["site"], panels)
