"""Reads a config file, and explains what is wrong with it."""

import codecs
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, create_model
from pydantic_core import ErrorDetails

from edge.config import Config
from edge.config.alarms import Alarms, AlarmSettings
from edge.config.diagnosis import DiagnosisSettings
from edge.config.environment import with_environment
from edge.config.ranges import expanded, has_range
from edge.config.section import Section
from edge.diagnosis.catalogue import in_order
from edge.diagnosis.declaration import Diagnosis
from edge.errors import InputError, file_errors, suggestion

_LARGEST_FILE = 4 * 2**20  # A hundred instrumented tubes take 150 kB.
# The parser's work grows with the square of a key's parts. The deepest setting has nine.
_MOST_KEY_PARTS = 16
_LONG_KEY = re.compile(rf"(?:\.[ \t]*[\w-]+[ \t]*){{{_MOST_KEY_PARTS}}}")
_TEXT_OR_COMMENT = re.compile(
    r"""(?s)"{3}(?:[^"\\]+|\\.|"(?!""))*"{0,5}|'{3}.*?(?:'{3,5}|\Z)"""
    r"""|"(?:[^"\\\n]+|\\.)*"?|'[^'\n]*'?|#[^\n]*"""
)
_LIVE_TABLES = (
    "sources",
    "capture",
    "storage",
    "outputs",
    "notifications",
    "reports",
    "heartbeat",
    "web",
)
_RECORDING = re.compile(r"\.(csv|tsv|xlsx?|parquet|lvm|tdms|gz|zip)$", re.I)
_PLAIN_MESSAGES = {
    "missing": "is missing",
    "model_type": "needs a table of keys",
    "dict_type": "needs a table of keys",
    "tuple_type": "needs a list, in square brackets",
    "list_type": "needs a list, in square brackets",
    "string_type": "needs text, in quotes",
    "path_type": "needs a path, in quotes",
    "int_type": "needs a whole number, without quotes",
    "bool_type": "needs true or false",
    "bool_parsing": "needs true or false",
    "greater_than_equal": "must be at least {ge}",
    "less_than_equal": "must be at most {le}",
    "too_short": "has too few entries: it needs at least {min_length}",
    "too_long": "has too many entries: it takes at most {max_length}",
    "string_too_long": "is too long: it takes at most {max_length} characters",
}


def load_config(path: str | os.PathLike[str], *, live: bool = True) -> Config:
    """The config in a TOML file. Raises InputError, naming the file and each key at fault.

    With `live=False` the tables that only the service uses are passed over, so that their
    secrets need not be in the environment. They then have their defaults.
    """
    path = Path(path)
    table = read_table(path)
    if not live:
        table = {key: value for key, value in table.items() if key not in _LIVE_TABLES}
    return parse_config(table, path)


def load_plant(path: str | Path, *live_tables: str) -> Config:
    """For a command: the config without the service's tables, except for these."""
    return _without(set(_LIVE_TABLES) - {*live_tables}, read_table(Path(path)), Path(path))


def load_part(path: Path, keys: Collection[str]) -> Config:
    """For a command: only these top-level keys. Unless it is asked for, the plant has no units."""
    keys = {*keys, "limits"} if "units" in keys else keys  # They add to the units' channels.
    table = {key: value for key, value in read_table(path).items() if key in keys}
    plant = {"channels", "units", "limits"}
    return _without(Config.model_fields.keys() - {*keys, *plant}, table, path)


def _without(keys: Collection[str], table: Mapping[str, Any], path: Path) -> Config:
    """The secrets of these tables need not be known. Using one of them raises AttributeError.

    A default must not stand in for them, or a command would work on another folder or address.
    """
    config = parse_config({key: table[key] for key in table if key not in keys}, path)
    for key in keys:
        del vars(config)[key]
    return config


def read_table(path: Path) -> dict[str, Any]:
    """The TOML in a file, however an editor encoded it."""
    try:
        return _toml_in(path)
    except InputError:
        if _RECORDING.search(path.name):
            raise InputError(f"{path}: looks like a recording. Give the config first.") from None
        raise


def _toml_in(path: Path) -> dict[str, Any]:
    with file_errors(path, "read"), path.open("rb") as file:
        content = file.read(_LARGEST_FILE + 1)
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path}: is over 4 MiB, too large for a config. Is it a recording?")
    text = re.sub(r"\r+\n?", "\n", _decoded(content, path))
    bare = _TEXT_OR_COMMENT.sub(lambda found: "x" + "\n" * found[0].count("\n"), text)
    if key := _LONG_KEY.search(bare):
        line = bare.count("\n", 0, key.start()) + 1
        raise InputError(f"{path}: line {line} has a key of over {_MOST_KEY_PARTS} dotted parts")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: is not valid TOML: {error}{_culprit(text, error)}") from None
    except ValueError:
        raise InputError(f"{path}: has a number with too many digits") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply for a config") from None


def parse_config(table: Mapping[str, Any], path: Path = Path("config")) -> Config:
    """The config in a table that was read from `path`."""
    thresholds = schema().model_fields["diagnosis"].annotation
    context = {"directory": path.absolute().parent, "thresholds": thresholds}
    try:
        return schema().model_validate(with_environment(table, path), context=context)
    except ValidationError as error:
        lines = (f"{path}: {_explained(detail, table)}" for detail in error.errors())
        raise InputError("\n".join(dict.fromkeys(lines))) from None


def schema() -> type[Config]:
    """The config's tables, with the alarms and thresholds that the diagnoses declare."""
    return _schema(tuple(in_order()))


def alarm_names() -> list[str]:
    """Every alarm."""
    return [*(diagnosis.alarm for diagnosis in in_order()), *Alarms().names()]


@cache
def _schema(diagnoses: tuple[type[Diagnosis], ...]) -> type[Config]:
    declared: dict[str, Any] = {
        x.alarm: (AlarmSettings, Field(x.defaults, description=x.__doc__)) for x in diagnoses
    }
    bases: Any = (*(x.thresholds for x in reversed(diagnoses) if x.thresholds), DiagnosisSettings)
    tables: dict[str, type[Section]] = {
        "alarms": create_model("Alarms", __base__=Alarms, **declared),
        "diagnosis": create_model("DiagnosisSettings", __base__=bases),
    }
    fields: dict[str, Any] = {k: (v, Field({}, validate_default=True)) for k, v in tables.items()}
    return create_model("Config", __base__=Config, **fields)


def _decoded(content: bytes, path: Path) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        text = content.decode("cp1252", errors="replace")
        # Notepad's "ANSI" is safe to assume for comments and these signs, but not for names.
        unsafe = re.search(r"[^\0-\x7f°²³µ·]", re.sub(r"(?m)^([^\"'#\n]*)#.*", r"\1", text))
        if encoding != "utf-8-sig":
            line = content.count(b"\n", 0, error.start) + 1
        elif unsafe:
            line = unsafe.string.count("\n", 0, unsafe.start()) + 1
        else:
            return text
        raise InputError(f"{path}: line {line} is not UTF-8. Save the file as UTF-8.") from None


def _culprit(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Names a sign that looks right but is not. The line is not quoted: it may hold a secret."""
    place = re.search(r"line (\d+), column (\d+)", str(error))
    sign = text.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1] if place else ""
    if "after a key" in str(error) and sign.isascii() and sign:
        return ". A key with braces or a space needs quotes."
    if sign.isascii():
        hint = '. Text needs quotes, and so does a number with its unit: "2 mm".'
        return hint if re.search("Invalid value|Expected newline|Unclosed", str(error)) else ""
    if sign.isalnum():
        return f'. A name with "{sign}" in it needs quotes.'
    name = unicodedata.name(sign, "control character").lower()
    return f". The character there is a {name}, which often comes with pasted text. Type it again."


def _explained(detail: ErrorDetails, table: Mapping[str, Any]) -> str:
    context = detail.get("ctx", {})
    # Pydantic puts the branches of a union and list positions in the path: users wrote neither.
    keys = [key for key in detail["loc"] if isinstance(key, str) and not key.endswith("]")]
    if detail["type"] == "key":
        keys.append(context["key"])
    if detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        hint = f"Choose {context['expected']}."
        hint = suggestion(str(detail["input"]), choices) if choices else hint
        message = f'"{detail["input"]}" is unknown. {hint}'
    elif detail["type"] == "missing" and isinstance(detail["loc"][-1], int):
        message = "has too few entries"
    elif detail["type"] in _PLAIN_MESSAGES:
        message = _PLAIN_MESSAGES[detail["type"]].format_map(context)
    else:
        message = detail["msg"].removeprefix("Value error, ")
    return f"{'.'.join(_where_written(keys, table))}: {message}"


def _where_written(keys: list[str], table: Mapping[str, Any]) -> list[str]:
    """A channel's key may have come from a range, and a station's from its surface's defaults."""
    if keys[:1] == ["channels"] and len(keys) > 2 and not _holds(table, keys[:3]):
        ranges = (x for x in table["channels"] if has_range(x) and keys[1] in expanded(x))
        return [keys[0], next(ranges, keys[1]), *keys[2:]]
    if keys[4:5] == ["stations"] and len(keys) > 6 and not _holds(table, keys):
        in_defaults = [*keys[:4], "defaults", *keys[6:]]
        if _holds(table, in_defaults):
            return in_defaults
    return keys


def _holds(table: Any, keys: list[str]) -> bool:
    for key in keys:
        if not isinstance(table, Mapping) or key not in table:
            return False
        table = table[key]
    return True
