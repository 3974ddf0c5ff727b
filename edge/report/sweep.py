"""The plot of a model against one of its inputs."""

import os
from collections.abc import Mapping, Sequence

from edge.records import Record
from edge.report.axes import value_axis
from edge.report.markup import document, number, table, tag, write
from edge.report.plots import Line, line_plot

_HEIGHT = 380
_OUTSIDE = "Dotted lines and values in brackets are outside the model's valid range."


def write_sweep(
    path: str | os.PathLike[str],
    key: str,
    unit: str,
    values: Sequence[float],
    series: Mapping[str, Sequence[Record]],
) -> None:
    """Writes a plot and a table of h. Each named series has a surface record for each value."""
    swept = f"{key}, {unit}" if unit else key
    lines = []
    for index, (name, records) in enumerate(series.items()):
        pairs = list(zip(values, records, strict=True))
        valid = [(x, None if _is_outside(one) else one["h_model"]) for x, one in pairs]
        whole = Line(name, [(x, one["h_model"]) for x, one in pairs], "doubtful", index)
        if any(h is not None for _, h in valid):
            # The valid stretch covers the dots, and stands for both in the legend.
            lines += [Line(name, valid, "bold", index), whole._replace(name="")]
        else:
            lines.append(whole)
    across = value_axis(min(values), max(values), "")
    plot = line_plot(f"h, W/m²K, against {swept}", lines, across, from_zero=True, height=_HEIGHT)
    rows = (
        [f"{x:.6g}", *map(_cell, row)] for x, *row in zip(values, *series.values(), strict=True)
    )
    outside = any(_is_outside(record) for records in series.values() for record in records)
    html = document(
        f"Model h against {key}",
        plot or tag("p", "", "No model gives a value anywhere in this range."),
        tag("p", "note", _OUTSIDE) if outside else None,
        table([swept, *series], rows, "figures"),
    )
    write(path, html)


def _is_outside(record: Record) -> bool:
    return record["h_model"] is not None and record["in_range"] is False


def _cell(record: Record) -> str:
    text = number(record["h_model"])
    return f"({text})" if _is_outside(record) else text
