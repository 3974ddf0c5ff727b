"""Queries in the part of InfluxQL that InfluxDB 1, 2 and 3 share.

A field or key that the records do not define is a KeyError here, not an empty panel in Grafana.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from grafana_foundation_sdk.cog.builder import Builder
from grafana_foundation_sdk.cog.runtime import UnknownDataquery

from edge.records import Kind
from grafana.generator.provisioning import DATA_SOURCE

# InfluxDB 3 lists the tags of the last day unless the query names a time, and its Core edition
# refuses more than about 72 h. With the usual range of 6 h this makes the two days of the alert
# rule for a silent box, and with a range of one day it stays under Core's limit.
_SILENT_FOR = "42h"


@dataclass(frozen=True)
class Target(Builder[UnknownDataquery]):
    """A raw InfluxQL query, for which the SDK has no builder."""

    query: str
    result_format: str = "time_series"
    alias: str = ""

    def build(self) -> UnknownDataquery:
        return UnknownDataquery(
            {
                "refId": "A",
                "datasource": DATA_SOURCE,
                "rawQuery": True,
                "query": self.query,
                "resultFormat": self.result_format,
                "alias": self.alias,
            }
        )


def chosen(*variables: str) -> list[str]:
    """Conditions that hold tags to the variables of the same names.

    Grafana escapes a name reliably only as a regular expression, so that is how they are matched.
    """
    return [f'"{name}" =~ /^${{{name}:regex}}$/' for name in variables]


def over_time(
    kind: Kind,
    fields: Mapping[str, str],
    where: Sequence[str],
    by: Sequence[str] = (),
    function: str = "mean",
    interval: str = "$__interval",
) -> str:
    """Fields under their labels, interval by interval. What is unknown stays a gap."""
    columns = ", ".join(
        f'{function}("{kind.field[name].name}") AS "{label}"' for name, label in fields.items()
    )
    return _by_interval(kind, columns, where, by, interval, "0" if function == "count" else "null")


def with_extremes(kind: Kind, name: str, where: Sequence[str], by: Sequence[str]) -> str:
    """A field's mean and extremes. Only a step with several samples has extremes of its own."""
    field = kind.field[name]
    lines = {
        "Mean": ("mean", name),
        "Lowest step": ("min", name),
        "Highest step": ("max", name),
        "Lowest sample": ("min", field.lowest),
        "Highest sample": ("max", field.highest),
    }
    columns = ", ".join(f'{of}("{x}") AS "{label}"' for label, (of, x) in lines.items())
    return _by_interval(kind, columns, where, by, "$__interval", "null")


def band(
    kind: Kind,
    name: str,
    half_width: str,
    labels: Sequence[str],
    where: Sequence[str],
    factor: float = 1,
) -> str:
    """A field, and the lower and upper edges of its band, under those three labels."""
    times = f" * {factor}" * (factor != 1)
    mean, half = (f"mean({quoted}){times}" for quoted in _names(kind, (name, half_width)))
    values = zip((mean, f"{mean} - {half}", f"{mean} + {half}"), labels, strict=True)
    columns = ", ".join(f'{value} AS "{label}"' for value, label in values)
    return _by_interval(kind, columns, where, (), "$__interval", "null")


def _by_interval(
    kind: Kind, columns: str, where: Sequence[str], by: Sequence[str], interval: str, fill: str
) -> str:
    groups = ", ".join([f"time({interval})", *_names(kind, by)])
    conditions = _where([*where, "$timeFilter"])
    return f'SELECT {columns} FROM "{kind.name}"{conditions} GROUP BY {groups} fill({fill})'


def newest(
    kind: Kind, fields: Iterable[str], where: Sequence[str], by: Sequence[str], within: str
) -> str:
    """The newest record of each thing. `last()` would fill its unknowns from older records."""
    return (
        f"{_select(kind, fields, [*where, f'time > now() - {within}'])} "
        f"GROUP BY {', '.join(_names(kind, by))} ORDER BY time DESC LIMIT 1"
    )


def events(kind: Kind, columns: Iterable[str], where: Sequence[str]) -> str:
    """The records in the dashboard's time range, newest first."""
    return f"{_select(kind, columns, [*where, '$timeFilter'])} ORDER BY time DESC LIMIT 1000"


def tag_values(kind: Kind, key: str, where: Sequence[str]) -> str:
    """The names that a variable can take, with those of sites that have gone silent."""
    conditions = _where([*where, f"time > ${{__from}}ms - {_SILENT_FOR}"])
    return f'SHOW TAG VALUES FROM "{kind.name}" WITH KEY = {_names(kind, [key])[0]}{conditions}'


def _select(kind: Kind, columns: Iterable[str], where: Sequence[str]) -> str:
    return f'SELECT {", ".join(_names(kind, columns))} FROM "{kind.name}"{_where(where)}'


def _names(kind: Kind, names: Iterable[str]) -> list[str]:
    quoted = {name: f'"{name}"' for name in ("site", *kind.keys, *kind.field)}
    return [quoted[name] for name in names]


def _where(conditions: Sequence[str]) -> str:
    return f" WHERE {' AND '.join(conditions)}" if conditions else ""
