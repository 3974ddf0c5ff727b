"""Which keys of the config file have changed, for the journal."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from edge.monitor.journal import journal_entry
from edge.records import Record

Keys = dict[str, str]
"""By dotted key, its value as the file has it, before the environment is read."""

# Only these tables' values are shown or stored. An address in any other may hold a password.
_WITHOUT_SECRETS = ("site", "analysis", "channels", "units", "diagnosis", "alarms", "limits")
_MOST_KEYS = 100
_LONGEST_VALUE = 80


def keys_of(table: Mapping[str, Any]) -> Keys:
    return dict(_leaves(table, ""))


def without_secrets(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if _is_shown(key)}


def changes(time: float, before: Keys, after: Keys, when: str) -> Record | None:
    """The journal's entry, if anything differs."""
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    if not keys:
        return None
    told = [_change(key, before.get(key), after.get(key)) for key in keys[:_MOST_KEYS]]
    told += [f"and {len(keys) - _MOST_KEYS} more keys"] * (len(keys) > _MOST_KEYS)
    message = f"The config was changed {when}: {'; '.join(told)}."
    return journal_entry(time, "config", "service", event="config_changed", message=message)


def _leaves(table: Mapping[str, Any], within: str) -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _leaves(value, f"{within}{key}.")
        elif value != {} or within:
            yield within + key, json.dumps(value, ensure_ascii=False, default=str)


def _is_shown(key: str) -> bool:
    return key.partition(".")[0] in _WITHOUT_SECRETS


def _change(key: str, old: str | None, new: str | None) -> str:
    if not _is_shown(key) or max(len(old or ""), len(new or "")) > _LONGEST_VALUE:
        return f"{key} was {'added' if old is None else 'changed' if new else 'removed'}"
    if old is None or new is None:
        return f"{key} = {new or old} was {'added' if new else 'removed'}"
    return f"{key} from {old} to {new}"
