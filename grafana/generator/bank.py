"""The dashboard of a tube bank, whose stations each have a wall thermocouple."""

from grafana_foundation_sdk.models.dashboard import Dashboard

from edge.records import STATION, SURFACE, THERMOCOUPLE
from grafana.generator.alarms import alarm_marks, journal, standing_alarms
from grafana.generator.frame import dashboard
from grafana.generator.influxql import chosen
from grafana.generator.panels import (
    FULL_WIDTH,
    duty_lost_graph,
    fouling_graph,
    graph,
    now_table,
    only_where,
    service_timeline,
    sorted_by,
    tiles,
    wall_graph,
)

_TUBE = {
    "in_service": "Service",
    "wall_temperature": "Wall",
    "wall_margin": "Margin to limit",
    "time_over_limit": "Time over limit",
    "wall_deviation": "Departure from peers",
    "thermocouple_fault": "Thermocouple",
}
_FAULTY = {"thermocouple_fault": "Thermocouple", "reason": "Why"}
_BED = {
    "temperature": "Bed",
    "deviation": "Departure from peers",
    "fault": "State",
    "reason": "Note",
}
_H = {"h": "Measured", "h_expected": "When clean", "h_model": "Design model"}
_DUTY = "Above zero, the heat taken from the bed. Below zero, the heat given to the bed."
_HALF = FULL_WIDTH // 2


def bank_dashboard() -> Dashboard:
    """Every tube against its limit and its peers, and the bed around them."""
    variables = ("site", "unit", "surface")
    bank, unit = chosen(*variables), chosen("site", "unit")
    # This leaves out the coolant's station, and keeps a tube whose thermocouple gives nothing.
    tubes = [*bank, '("thermocouple_fault" = true OR "thermocouple_fault" = false)']
    panels = [
        standing_alarms(unit).height(5),
        tiles(
            "Margin to the limit now",
            STATION,
            "wall_margin",
            "thermocouple_fault",
            tubes,
            "station",
        ),
        now_table("Tubes now", STATION, _TUBE, tubes, ["station"])
        .with_transformation(sorted_by("wall_temperature", descending=True))
        .span(_HALF),
        now_table("Faulty thermocouples now", STATION, _FAULTY, tubes, ["station"])
        .with_transformation(only_where("thermocouple_fault"))
        .span(_HALF),
        wall_graph("Wall temperature", STATION, tubes, ["station"]),
        graph("Departure from peers", STATION, "wall_deviation", tubes, ["station"]),
        service_timeline("Tubes in service", STATION, bank).height(8),
        now_table("Bed thermocouples now", THERMOCOUPLE, _BED, unit, ["channel"]).span(_HALF),
        graph("Bed thermocouples", THERMOCOUPLE, "temperature", unit, ["channel"]),
        now_table("Creep life used now", STATION, {"life_used": "Life used"}, tubes, ["station"])
        .with_transformation(sorted_by("life_used", descending=True))
        .span(_HALF),
        graph("Heat duty", STATION, {"duty": "From the bed (+), to the bed (−)"}, bank).description(
            _DUTY
        ),
        graph("h: measured against model", SURFACE, _H, bank).axis_soft_min(0),
        fouling_graph(bank),
        duty_lost_graph(bank).span(FULL_WIDTH),
        journal(unit),
    ]
    return dashboard("bank", variables, panels, alarm_marks(unit))
