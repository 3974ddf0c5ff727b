"""Writes the manual's tables of config keys, record fields and alarm defaults from the code.

Whatever stands above the marker in each page is kept.
"""

import ast
import inspect
import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from docgen import DOCS
from edge.config.alarms import AlarmSettings
from edge.config.diagnosis import BY_SURFACE
from edge.config.limits import Amount
from edge.config.quantities import ANY_UNIT, Quantity, Signal
from edge.config.section import Section
from edge.config_file import parse_config, schema
from edge.diagnosis.catalogue import in_order
from edge.records import KINDS

MARKER = "<!-- The rest is written by `make docs`. -->\n"


def _notes(section: type[Section]) -> dict[str, str]:
    """The string under each key of a class's own body, or of the classes that it is made of."""
    if _is_composed(section):
        notes = {key: field.description or "" for key, field in section.model_fields.items()}
        return notes | {k: v for base in section.__bases__ for k, v in _notes(base).items()}
    (definition,) = ast.parse(inspect.getsource(section)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(key.target): " ".join(ast.literal_eval(note.value).split())
        for key, note in pairwise(definition.body)
        if isinstance(key, ast.AnnAssign) and isinstance(note, ast.Expr)
    }


def _is_composed(section: type[Section]) -> bool:
    """Whether it is a table that the diagnoses add their keys to."""
    return section.__module__ == schema.__module__


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from _parts(argument)


def _is_section(part: Any) -> bool:
    return inspect.isclass(part) and issubclass(part, Section) and part is not Section


def _title(section: type[Section]) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", section.__name__.lstrip("_")).capitalize()


def _link(section: type[Section]) -> str:
    return f"[{_title(section)}](#{_title(section).lower().replace(' ', '-')})"


def _takes(field: FieldInfo) -> tuple[str, Quantity | None]:
    parts = [*_parts(field.annotation), *field.metadata]
    quantity = next((part for part in parts if isinstance(part, Quantity)), None)
    words = [_link(part) for part in parts if _is_section(part)]
    words += [f"`{x}`" for part in parts if get_origin(part) is Literal for x in get_args(part)]
    if quantity:
        unit = {"degC": "°C", "": "number"}.get(quantity.unit, quantity.unit).replace("*", "·")
        words.append(f"{unit} or channel" if quantity.measured else unit)
    for signal in (part for part in parts if isinstance(part, Signal)):
        words.append("channel" if signal.unit == ANY_UNIT else f"channel in {signal.unit}")
    plain = {bool: "true, false", int: "integer", Path: "path", float: "number"}
    plain[Amount] = "number, with or without a unit"
    words = words or [plain[kind] for kind in plain if kind in parts] or ["text"]
    origins = {get_origin(part) for part in parts} - {Annotated}
    lead = "by name: " if dict in origins else "list: " if origins & {tuple, list} else ""
    return lead + ", ".join(dict.fromkeys(words)), quantity


def _default(field: FieldInfo, quantity: Quantity | None) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return f"{value - (quantity.zero if quantity else 0):g}"
    return f"`{value}`" if isinstance(value, str | Path) and value else ""


def _describe(section: type[Section], done: set[type[Section]]) -> Iterator[str]:
    if section in done:
        return
    done.add(section)
    composed, notes = _is_composed(section), _notes(section)
    parents = [base for base in section.__bases__ if _is_section(base) and not composed]
    own = [k for k in section.model_fields if composed or k in inspect.get_annotations(section)]
    yield f"\n### {_title(section)}\n"
    about = " ".join(((section.__bases__[-1] if composed else section).__doc__ or "").split())
    inherits = f"It also takes the keys of {' and '.join(map(_link, parents))}." if parents else ""
    yield f"{about} {inherits}".strip()
    if own:
        yield "\n| Key | Takes | Default | Meaning |\n|---|---|---|---|"
    within = []
    for key in own:
        field = section.model_fields[key]
        takes, quantity = _takes(field)
        chooses = get_origin(field.annotation) is Literal and len(get_args(field.annotation)) == 1
        note = notes.get(key, "Chooses this set of keys." if chooses else "").replace("|", "\\|")
        note += f" {BY_SURFACE}" * (BY_SURFACE in field.metadata)
        is_by_alarm = section is AlarmSettings and field.is_required()
        default = "the alarm's own" if is_by_alarm else _default(field, quantity)
        yield f"| `{field.alias or key}` | {takes} | {default} | {note} |"
        within += [part for part in _parts(field.annotation) if _is_section(part)]
    for other in (*parents, *within):
        yield from _describe(other, done)


def _records() -> Iterator[str]:
    for kind in KINDS.values():
        keys = ", ".join(f"`{key}`" for key in kind.keys)
        yield f"\n## `{kind.name}`\n\n{kind.meaning} Identified by {keys}.\n"
        yield "| Field | Unit | Meaning |\n|---|---|---|"
        for field in kind.fields:
            unit = field.unit or {bool: "true, false", str: "text"}.get(field.type, "")
            yield f"| `{field.name}` | {unit} | {field.meaning} |"


def _alarms() -> Iterator[str]:
    yield "\n| Alarm | Priority | On delay, s | Off delay, s | Explained away by |"
    yield "|---|---|---|---|---|"
    causes = {diagnosis.alarm: ", ".join(diagnosis.explained_by) for diagnosis in in_order()}
    for name, settings in parse_config({}).alarms:
        if isinstance(settings, AlarmSettings):
            delays = f"{settings.on_delay:g} | {settings.off_delay:g}"
            yield f"| `{name}` | {settings.priority} | {delays} | {causes.get(name) or 'nothing'} |"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    tables = {
        "configuration.md": _describe(schema(), set()),
        "records.md": _records(),
        "operating.md": _alarms(),
    }
    paths = {DOCS / name: lines for name, lines in tables.items()}
    return {
        path: path.read_text().split(MARKER)[0] + MARKER + "\n".join(lines) + "\n"
        for path, lines in paths.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text)
