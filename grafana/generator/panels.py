"""Core panels that take their units and descriptions from the record definitions."""

from collections.abc import Iterable, Mapping, Sequence

from grafana_foundation_sdk.builders import common, stat, statetimeline, table, timeseries
from grafana_foundation_sdk.builders.dashboard import FieldColor, ThresholdsConfig
from grafana_foundation_sdk.models import units
from grafana_foundation_sdk.models.common import (
    BigValueColorMode,
    BigValueGraphMode,
    BigValueTextMode,
    LegendDisplayMode,
    LegendPlacement,
    TooltipDisplayMode,
)
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    DynamicConfigValue,
    FieldColorModeId,
    ThresholdsMode,
)

from edge.records import CHANNEL, SURFACE, UNIT, Field, Kind
from edge.records.labels import BANDS, TONNES_AN_HOUR, label
from grafana.generator import colours, influxql
from grafana.generator.influxql import Target
from grafana.generator.provisioning import DATA_SOURCE

FULL_WIDTH = 24
_NOW = "5m"
_MOST_TILES = 1000  # Grafana shows 25 unless it is told otherwise.

# Any other unit is shown as a suffix, which Grafana never rescales.
_GRAFANA_UNITS = {
    "": "none",
    "°C": units.Celsius,
    "°": units.Degrees,
    "Hz": units.Hertz,
    "Pa": units.Pascals,
    "m/s": units.MetersPerSecond,
    "s": units.Seconds,
    "W": units.Watt,
    "B": units.BytesIEC,
}


def graph(
    title: str,
    kind: Kind,
    fields: str | Mapping[str, str],
    where: Sequence[str],
    by: Sequence[str] = (),
    function: str = "mean",
) -> timeseries.Panel:
    """A line for each thing of one field, or a labelled line for each of several fields."""
    labels = {fields: fields} if isinstance(fields, str) else fields
    (unit,) = {_unit(kind.field[name]) for name in labels}
    alias = [f"$tag_{tag}{'°' * (tag == 'angle')}" for tag in by]
    alias += ["$col"] * (len(labels) > 1 or not by)
    target = Target(influxql.over_time(kind, labels, where, by, function), alias=" ".join(alias))
    return _lines(title, _meanings(kind, labels), target, unit)


def wall_graph(title: str, kind: Kind, where: Sequence[str], by: Sequence[str]) -> timeseries.Panel:
    """The highest reading in each interval, since a mean would hide the overheat that harms a wall.

    Earlier releases wrote no peak, and InfluxQL cannot put one field in the place of another. So
    the highest mean of a step is drawn too, in grey. It mostly lies under the peak's line.
    """
    lines = {"wall_temperature": "step mean", "wall_peak": "peak"}
    panel = graph(title, kind, lines, where, by, "max")
    grey = {"mode": FieldColorModeId.FIXED, "fixedColor": colours.IDLE}
    hidden = {"legend": True, "tooltip": False, "viz": False}
    properties = [DynamicConfigValue("color", grey), DynamicConfigValue("custom.hideFrom", hidden)]
    return panel.override_by_regexp("/ step mean$/", properties)


def duty_lost_graph(where: Sequence[str]) -> timeseries.Panel:
    """What the deposits cost."""
    panel = graph("Duty lost to the deposit", SURFACE, "duty_lost", where, ["surface"])
    return panel.no_value("No coolant, or fouling is not judged")


def channel_graph(where: Sequence[str]) -> timeseries.Panel:
    """One graph for each chosen channel, since their units differ. Grafana repeats the panel."""
    target = Target(influxql.with_extremes(CHANNEL, "value", where, ["channel"]), alias="$col")
    about = _meanings(CHANNEL, ["value"]) + " It is in SI, or in °C."
    panel = _shaded(_lines("$channel", about, target, "none"), "Lowest step", "Highest step")
    return panel.repeat("channel").repeat_direction("v").span(FULL_WIDTH).height(6)


def fouling_graph(where: Sequence[str]) -> timeseries.Panel:
    """A surface's Rf, with its band shaded."""
    return _banded(SURFACE, "fouling_resistance", "Rf", where)


def leak_graph(where: Sequence[str]) -> timeseries.Panel:
    """A unit's leak, with its band shaded."""
    panel = _banded(UNIT, "leak_flow", "Leak", where, TONNES_AN_HOUR)
    return panel.unit("suffix:t/h").no_value("No water balance").span(FULL_WIDTH)


def _banded(
    kind: Kind, name: str, line: str, where: Sequence[str], factor: float = 1
) -> timeseries.Panel:
    fields, lower, upper = (name, BANDS[name]), "Lower bound", "Upper bound"
    target = Target(influxql.band(kind, *fields, (line, lower, upper), where, factor), alias="$col")
    panel = _lines(label(name), _meanings(kind, fields), target, _unit(kind.field[name]))
    return _shaded(panel, lower, upper)


def _shaded(panel: timeseries.Panel, lower: str, upper: str) -> timeseries.Panel:
    no_line = DynamicConfigValue("custom.lineWidth", 0)
    shade = {"custom.fillBelowTo": lower, "custom.fillOpacity": 20}
    return (
        panel.color_scheme(FieldColor().mode(FieldColorModeId.FIXED).fixed_color(colours.NORMAL))
        .override_by_name(lower, [no_line])
        .override_by_name(upper, [no_line, *(DynamicConfigValue(*x) for x in shade.items())])
    )


def _lines(title: str, description: str, target: Target, unit: str) -> timeseries.Panel:
    legend = common.VizLegendOptions().show_legend(True).display_mode(LegendDisplayMode.LIST)
    return (
        timeseries.Panel()
        .title(title)
        .description(description)
        .datasource(DATA_SOURCE)
        .with_target(target)
        .unit(unit)
        .legend(legend.placement(LegendPlacement.BOTTOM))
        .tooltip(common.VizTooltipOptions().mode(TooltipDisplayMode.MULTI))
        .span(FULL_WIDTH // 2)
        .height(8)
    )


def timeline(
    title: str, kind: Kind, fields: Mapping[str, str], where: Sequence[str], by: str = ""
) -> statetimeline.Panel:
    """A band for each field that holds a word or a yes or no, or of one field for each thing."""
    query = influxql.over_time(kind, fields, where, [by] if by else [], "last")
    panel = (
        statetimeline.Panel()
        .title(title)
        .description(_meanings(kind, fields))
        .datasource(DATA_SOURCE)
        .with_target(Target(query, alias=f"$tag_{by}" if by else "$col"))
        .merge_values(True)
        .color_scheme(FieldColor().mode(FieldColorModeId.FIXED).fixed_color(colours.UNKNOWN))
        .span(FULL_WIDTH)
        .height(5)
    )
    for name, shown in fields.items():
        if by:
            panel.mappings(colours.WORDS[name])
        else:
            panel.override_by_name(shown, [DynamicConfigValue("mappings", colours.WORDS[name])])
    return panel


def service_timeline(title: str, kind: Kind, where: Sequence[str]) -> statetimeline.Panel:
    """When each station or surface was shut."""
    panel = timeline(title, kind, {"in_service": "Service"}, where, kind.name)
    return panel.no_value("No in_service channel")


def listing(
    title: str, kind: Kind, query: str, tags: Sequence[str], fields: Mapping[str, str]
) -> table.Panel:
    """A table of a query's rows: the time, the tags, then the fields under their labels."""
    order = {name: index for index, name in enumerate(("Time", *tags, *fields))}
    panel = (
        table.Panel()
        .title(title)
        .description(_meanings(kind, fields))
        .datasource(DATA_SOURCE)
        .with_target(Target(query, "table"))
        .show_header(True)
        .with_transformation(DataTransformerConfig("organize", options={"indexByName": order}))
        .span(FULL_WIDTH)
        .height(8)
    )
    for name, shown in fields.items():
        unit = DynamicConfigValue("unit", _unit(kind.field[name]))
        panel.override_by_name(
            name, [DynamicConfigValue("displayName", shown), unit, *_cell_colours(name)]
        )
    return panel


def now_table(
    title: str,
    kind: Kind,
    fields: Mapping[str, str],
    where: Sequence[str],
    by: Sequence[str],
    within: str = _NOW,
) -> table.Panel:
    """The newest record of each thing, whatever the dashboard's time range, and its age."""
    query = influxql.newest(kind, fields, where, by, within)
    age = DynamicConfigValue("unit", units.DateTimeFromNow)
    return listing(title, kind, query, by, fields).override_by_name("Time", [age])


def tiles(
    title: str, kind: Kind, name: str, always_known: str, where: Sequence[str], by: str
) -> stat.Panel:
    """A coloured tile for each thing's newest value, lowest first, which says so if it is shut.

    InfluxDB leaves out a row in which every field is null, so `always_known` is asked for too.
    """
    query = influxql.newest(kind, (name, always_known, "in_service"), where, [by], _NOW)
    # Grafana names a tile after the texts in its row.
    as_text = {"conversions": [{"targetField": "in_service", "destinationType": "string"}]}
    each_row = common.ReduceDataOptions().values(True).limit(_MOST_TILES).fields(f"/^{name}$/")
    return (
        stat.Panel()
        .title(title)
        .description(_meanings(kind, {name: name}))
        .datasource(DATA_SOURCE)
        .with_target(Target(query, "table"))
        .with_transformation(sorted_by(name))
        .with_transformation(DataTransformerConfig("convertFieldType", options=as_text))
        .override_by_name("in_service", [DynamicConfigValue("mappings", colours.SHUT_ONLY)])
        .reduce_options(each_row.calcs([]))
        .text_mode(BigValueTextMode.VALUE_AND_NAME)
        .color_mode(BigValueColorMode.BACKGROUND_SOLID)
        .graph_mode(BigValueGraphMode.NONE)
        .unit(_unit(kind.field[name]))
        .decimals(0)
        .color_scheme(FieldColor().mode(FieldColorModeId.THRESHOLDS))
        .thresholds(ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(colours.STEPS[name]))
        .mappings(colours.if_unknown("Unknown", colours.UNKNOWN))
        .span(FULL_WIDTH)
        .height(10)
    )


def sorted_by(name: str, *, descending: bool = False) -> DataTransformerConfig:
    """Orders the rows of a table by one field."""
    return DataTransformerConfig("sortBy", options={"sort": [{"field": name, "desc": descending}]})


def only_where(name: str) -> DataTransformerConfig:
    """Keeps the rows of a table in which that field is true."""
    is_true = {"fieldName": name, "config": {"id": "equal", "options": {"value": True}}}
    options = {"type": "include", "match": "all", "filters": [is_true]}
    return DataTransformerConfig("filterByValue", options=options)


def _cell_colours(name: str) -> list[DynamicConfigValue]:
    properties: dict[str, object] = {}
    if name in colours.WORDS or name in colours.STEPS:
        properties["custom.cellOptions"] = {"type": "color-text"}
        properties["mappings"] = colours.WORDS.get(name, []) + colours.if_unknown("–", colours.IDLE)
    if name in colours.STEPS:
        properties["color"] = {"mode": FieldColorModeId.THRESHOLDS}
        properties["thresholds"] = {"mode": ThresholdsMode.ABSOLUTE, "steps": colours.STEPS[name]}
    return [DynamicConfigValue(*item) for item in properties.items()]


def _unit(field: Field) -> str:
    if field.name == "life_used":
        return units.PercentUnit
    return _GRAFANA_UNITS.get(field.unit, f"suffix:{field.unit}")


def _meanings(kind: Kind, names: Iterable[str]) -> str:
    return "\n\n".join(f"`{name}`: {kind.field[name].meaning}." for name in names)
