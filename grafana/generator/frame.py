"""What every dashboard has: variables, links to the others, and the panels' places."""

from collections.abc import Sequence

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.models import dashboard as model

from edge.records import CHANNEL, HEALTH, SURFACE, UNIT
from grafana.generator import influxql
from grafana.generator.provisioning import DATA_SOURCE

_TAG = "bedwatch"
# Each variable, and the kind of record that is written for every one of its values.
_VARIABLES = {"site": HEALTH, "unit": UNIT, "surface": SURFACE, "channel": CHANNEL}


def dashboard(
    name: str,
    variables: Sequence[str],
    panels: Sequence[Builder[model.Panel]],
    annotations: Sequence[Builder[model.AnnotationQuery]] = (),
) -> model.Dashboard:
    """A dashboard of one unit or surface, or with only `site` as a variable, of many sites."""
    others = build.DashboardLink("Bedwatch").type(model.DashboardLinkType.DASHBOARDS)
    board = (
        build.Dashboard(f"Bedwatch: {name}")
        .uid(_uid(name))
        .tags([_TAG])
        .readonly()
        .refresh("30s")
        .time("now-6h", "now")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.tags([_TAG]).keep_time(True))
        .annotations(list(annotations))
    )
    for index, variable in enumerate(variables):
        board.with_variable(_variable(variable, variables[:index], many=len(variables) == 1))
    for number, panel in enumerate(panels, 1):
        panel.build().id_val = number
        board.with_panel(panel)
    return board.build()


def link_to(names: Sequence[str], *variables: str) -> list[model.DynamicConfigValue]:
    """Makes a table's cell open one of the named dashboards on the thing in its row."""
    choices = "&".join(f"var-{v}=${{__data.fields.{v}:percentencode}}" for v in variables)
    links = [{"title": f"Open the {x} dashboard", "url": f"/d/{_uid(x)}?{choices}"} for x in names]
    return [model.DynamicConfigValue("links", links)]


def _uid(name: str) -> str:
    return f"{_TAG}-{name}"


def _variable(name: str, parents: Sequence[str], many: bool) -> build.QueryVariable:
    variable = (
        build.QueryVariable(name)
        .id(name)
        .label(name.capitalize())
        .datasource(DATA_SOURCE)
        .query(influxql.tag_values(_VARIABLES[name], name, influxql.chosen(*parents)))
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_CASE_INSENSITIVE_ASC)
    )
    if name == "channel":
        variable.multi(True)
    if many:
        everything = model.VariableOption(selected=True, text=["All"], value=["$__all"])
        # Without a value of its own, "All" lists every site, and outgrows a URL in a large fleet.
        variable.multi(True).include_all(True).all_value(".*").current(everything)
    return variable
