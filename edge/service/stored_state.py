"""Starts a Monitor from the parts of the stored state that can be read."""

import logging
from typing import Any, NamedTuple

from edge.config import Config
from edge.errors import LaterReleaseError
from edge.monitor import Monitor
from edge.storage.state import interim

_log = logging.getLogger(__name__)

_PARTS = ("alarms", "baselines", "memories", "trends")


class Restored(NamedTuple):
    monitor: Monitor
    unread: list[str]
    """The parts that must stay as they are. What takes their place is stored as `interim`."""
    are_later: bool
    """Whether a later release wrote them. If not, they are damaged."""


def restore(config: Config, state: dict[str, Any]) -> Restored:
    try:
        return Restored(_monitor(config, state), [], False)
    except Exception as error:
        _log.error("Some of the stored state cannot be used, and is left untouched: %r", error)
    usable: dict[str, Any] = {}
    unread, are_later = [], False
    for part in _PARTS:
        # The last two are the latest changes to the baselines, and mean nothing without them.
        orphaned = part in _PARTS[2:] and "baselines" in unread
        for name in (part, interim(part))[orphaned:]:
            try:
                if name in state:
                    _monitor(config, usable | {part: state[name]})
                    usable[part] = state[name]
                break
            except Exception as error:
                are_later |= isinstance(error, LaterReleaseError)
        unread += [part] * (name != part)
    if "alarms" not in usable and isinstance(state.get("alarms"), dict):
        usable["alarms"] = state["alarms"]  # The board takes those that are sound.
    return Restored(Monitor(config, usable, isolate=True), unread, are_later)


def _monitor(config: Config, state: dict[str, Any]) -> Monitor:
    # A Monitor would take a part that is empty, or garbled, for one that was never stored.
    if any(not state[part] and state[part] != [] for part in _PARTS if part in state):
        raise ValueError("it is garbled")
    monitor = Monitor(config, state, isolate=True)
    if monitor.alarms.unread:
        raise monitor.alarms.unread
    return monitor
