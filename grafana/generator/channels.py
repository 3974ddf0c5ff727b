"""The dashboard of a site's channels."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from edge.records import CHANNEL
from grafana.generator.alarms import alarm_marks
from grafana.generator.frame import dashboard
from grafana.generator.influxql import chosen
from grafana.generator.panels import channel_graph, now_table

_NOW = {"value": "Value, in SI or °C", "fault": "State"}


def channels_dashboard() -> Dashboard:
    """What the plant's own instruments read, under the alarms' marks."""
    variables, site = ("site", "channel"), chosen("site")
    panels = [
        channel_graph(chosen(*variables)),
        now_table("All channels now", CHANNEL, _NOW, site, ["channel"]).height(12),
    ]
    return dashboard("channels", variables, panels, alarm_marks(site))
