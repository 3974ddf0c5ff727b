"""Follows Sparkplug B nodes through their births, changes and deaths."""

import math
from collections import defaultdict, deque
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edge.samples import BAD, Block
from edge.sources.backlog import Backlog
from edge.sources.doubts import OLDEST_LIVE, Doubts
from edge.sources.host_clock import HostClock
from edge.sources.sparkplug_aliases import Aliases
from edge.sources.sparkplug_order import Loss, Order
from firmware_bridge import Rows, Tally
from firmware_bridge.claims import Claims
from firmware_bridge.json_values import UnusablePayloadError
from firmware_bridge.rows import MOST_CHANNELS, NO_NUMBER, Naming
from firmware_bridge.sparkplug_payloads import Metric, Payload, read_payload

_KINDS = ("NBIRTH", "NDATA", "NDEATH", "DBIRTH", "DDATA", "DDEATH")
_MOST_NODES = 256
_MOST_NAMES = 64 * MOST_CHANNELS  # Of all the nodes together.
_REMEMBERED = 64
# A birth goes to every subscriber, so the pause between requests doubles while they do not help.
_FIRST_PAUSE, _LONGEST_PAUSE = 10.0, 600.0
_NOT_MEASUREMENTS = ("bdSeq", "Node Control/", "Device Control/")
_UNBORN = (
    "sent its birth message before Bedwatch connected. Only that message has the names of its "
    "metrics and their unchanged values: "
    "restart the node, request a rebirth from your SCADA, or set rebirth = true"
)

_Series = dict[str, list[tuple[float, float]]]
"""Each column's dates and values, in order."""


class _Message(NamedTuple):
    kind: str
    device: str
    payload: Payload
    refusal: str | None = None
    """Why it cannot be read, if it is such a birth."""


@dataclass
class _Known:
    """One metric: the columns that it feeds, and the type that its birth gave."""

    columns: list[str]
    datatype: int = 0


@dataclass
class _Node:
    """An edge node. Its own metrics are those of the device ""."""

    group: str
    name: str
    backlog: Backlog
    order: Order[_Message] = field(default_factory=Order)
    aliases: dict[str, Aliases] = field(default_factory=dict)
    metrics: dict[str, dict[str, _Known]] = field(default_factory=dict)
    dead: set[str] = field(default_factory=set)
    session: float | None = None
    born: float | None = None
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))
    is_used: bool = False
    lacks_birth: bool = False
    wants_rebirth: bool = False
    refused: _Message | None = None
    next_request: float = -math.inf
    pause: float = 0.0

    def columns(self, devices: Iterable[str]) -> list[str]:
        known = (each for device in devices for each in self.metrics.get(device, {}).values())
        return [column for each in known for column in each.columns]


class SparkplugHost:
    """Takes messages, and gives the values that they change. BAD ends a value."""

    def __init__(
        self, naming: Naming, contacts: Container[str], tally: Tally, clock: HostClock
    ) -> None:
        self.units: dict[str, str] = {}
        """By column, as the births give them."""
        self.senders: dict[str, str] = {}
        """By column, its node or device."""
        self.has_heard_a_birth = False
        self._claims = Claims(naming)
        self._contacts = contacts
        self._tally = tally
        self._clock = clock
        self._nodes: dict[tuple[str, str], _Node] = {}
        self._names = 0

    @property
    def has_live_node(self) -> bool:
        """Whether a node that feeds a column is online."""
        return any(node.columns(node.metrics) for node in self._nodes.values() if node.is_used)

    @property
    def troubles(self) -> list[str]:
        """What keeps each node from being read."""
        found = []
        for node in self._nodes.values():
            name = f"the Sparkplug node {node.group}/{node.name}"
            if node.refused:
                found.append(f"{name} sent a birth that cannot be read: {node.refused.refusal}")
            elif node.lacks_birth:
                found.append(f"{name} {_UNBORN}")
            elif node.is_used and node.dead:
                devices = "" if "" in node.dead else f"{', '.join(sorted(node.dead)[:5])} of "
                found.append(f"{devices}{name} is offline")
        return found

    def doubts(self) -> list[Doubts]:
        """Of each node."""
        return [node.backlog.doubts for node in self._nodes.values()]

    def expect(self, group: str, name: str) -> None:
        """Notes a node that is known to exist, and whose births have not been heard."""
        if node := self._node(group, name):
            node.wants_rebirth = not node.metrics

    def disconnected(self) -> None:
        """While the broker is away a node may restart, and number its metrics differently."""
        for node in self._nodes.values():
            self._forget(node, list(node.metrics))
            node.order.restart(None)
            node.lacks_birth, node.session, node.born = node.is_used, None, None
            node.pause = node.pause if node.refused else 0.0

    def rebirths_due(self, now: float) -> list[tuple[str, str]]:
        """The nodes that should now be asked to repeat their births."""
        due = []
        for key, node in self._nodes.items():
            is_doubted = any(node.backlog.doubts.overdue(now))
            if (node.wants_rebirth or node.lacks_birth or is_doubted) and now >= node.next_request:
                has_helped = now > node.next_request + _LONGEST_PAUSE / 2 and not node.refused
                pause = 0 if has_helped else 2 * node.pause
                node.pause = min(max(pause, _FIRST_PAUSE), _LONGEST_PAUSE)
                node.next_request = now + node.pause
                due.append(key)
        return due

    def take(self, topic: str, content: bytes, now: float) -> list[Block]:
        """The values that a message brings. Bad ones are counted, and never raise."""
        levels = topic.split("/")
        kind = levels[2] if len(levels) > 3 else ""
        if kind not in _KINDS or len(levels) != (5 if kind[0] == "D" else 4) or not levels[-1]:
            return []  # Commands and hosts' states are others' business.
        if not (node := self._node(levels[1], levels[3])):
            return []
        device = "".join(levels[4:])
        try:
            message = _Message(kind, device, payload := read_payload(content))
        except UnusablePayloadError as error:
            self._tally.reject(f"{error}, on {topic}")
            if not kind.endswith("BIRTH"):
                return []
            # It has replaced the birth before, and has taken its place in the count.
            payload = Payload(None, node.order.expected if device else None, [])
            message = _Message(kind, device, payload, str(error))
        if kind == "NDEATH":
            return self._node_died(node, payload, now)
        mark = hash((topic, content))
        if mark in node.recent and payload.seq is not None and not node.order.is_next(payload.seq):
            return []
        if payload.time and node.born and payload.time < node.born < payload.time + OLDEST_LIVE:
            if kind == "NBIRTH":
                node.born = None
                return self._apply(node, [Loss(may_hide_a_birth=True)], now)
            if not (kind.endswith("DATA") and node.order.is_next(payload.seq)):
                self._tally.reject(f"a message from before the latest birth, on {topic}")
                return []
        if kind == "NBIRTH":
            node.order.restart(payload.seq)
            blocks = self._apply(node, [message], now)
        else:
            blocks = self._apply(node, node.order.add(payload.seq, message, now), now)
        node.recent.append(mark)
        return blocks

    def due(self, now: float) -> list[Block]:
        """The values of messages that waited in vain for an earlier one."""
        return [x for n in self._nodes.values() for x in self._apply(n, n.order.due(now), now)]

    def _node(self, group: str, name: str) -> _Node | None:
        if (group, name) not in self._nodes:
            if len(self._nodes) >= _MOST_NODES:
                self._tally.reject(f"a message beyond the first {_MOST_NODES} Sparkplug nodes")
                return None
            backlog = Backlog({}, self._clock, self._tally, on_change=True)
            self._nodes[group, name] = _Node(group, name, backlog)
        return self._nodes[group, name]

    def _node_died(self, node: _Node, payload: Payload, now: float) -> list[Block]:
        session = _session_of(payload)
        if None not in (session, node.session) and session != node.session:
            return []  # The broker tells of an earlier connection's end only now.
        node.order.restart(None)
        node.dead, node.lacks_birth, node.wants_rebirth, node.refused = {""}, False, False, None
        return self._ended(self._forget(node, list(node.metrics)), "its node is offline", now)

    def _apply(self, node: _Node, messages: list[_Message | Loss], now: float) -> list[Block]:
        blocks = []
        for message in messages:
            if isinstance(message, Loss):
                columns, node.wants_rebirth = node.columns(node.metrics), node.is_used
                if message.may_hide_a_birth:
                    node.lacks_birth |= node.is_used
                    self._forget(node, list(node.metrics))
                blocks += self._ended(columns, "a message that may have changed it was lost", now)
            elif message.kind == "DDEATH":
                columns = self._forget(node, [message.device])
                node.dead |= {message.device} if columns else set()
                blocks += self._ended(columns, "its device is offline", now)
            elif message.kind.endswith("BIRTH"):
                blocks += self._born(node, message, now)
            elif "" in node.dead or message.device in node.dead:
                self._tally.reject(f"data from {node.name} after its death and before a birth")
                node.lacks_birth = True
            else:
                blocks += self._changed(node, message, now)
        return blocks

    def _born(self, node: _Node, message: _Message, now: float) -> list[Block]:
        payload, device, self.has_heard_a_birth = message.payload, message.device, True
        earlier = self._forget(node, [device] if device else list(node.metrics))
        if device:
            node.dead -= {"", device}
        else:
            node.dead, node.session, node.born = set(), _session_of(payload), payload.time
        if node.refused and device in ("", node.refused.device):
            node.refused = None
        node.lacks_birth = node.wants_rebirth = bool(message.refusal)
        if message.refusal:
            node.refused = message
            return self._ended(earlier, "its birth cannot be read", now)
        paths = [metric.path for metric in payload.metrics]
        node.aliases[device] = Aliases(paths, most=_MOST_NAMES - self._names)
        node.metrics[device] = {}
        self._names += len(node.aliases[device])
        series = self._samples(node, message, now)[0]
        for column, samples in series.items():
            node.backlog.vouch(column, samples[0][0], now)
        gone = [column for column in earlier if column not in series]
        return self._ended(gone, None, now) + _live(node, series, now)

    def _changed(self, node: _Node, message: _Message, now: float) -> list[Block]:
        node.lacks_birth |= message.device not in node.aliases
        series, are_all_named = self._samples(node, message, now)
        blocks = []
        if not are_all_named:
            aliased = node.aliases.get(message.device, Aliases()).names()
            metrics = node.metrics.get(message.device, {}).items()
            others = [x for name, known in metrics if name not in aliased for x in known.columns]
            blocks += self._ended(others, "a metric whose alias is unknown may be this one", now)
        blocks += _live(node, series, now)
        if doubts := node.backlog.doubts:  # Metrics that feed no column show the node's clock too.
            dates = [x.time for x in message.payload.metrics if x.time and not x.is_historical]
            proved = doubts.settle(now - max(dates), now) if dates else []
            blocks += [node.backlog.timed(rows, now) for rows in proved]
        return blocks

    def _samples(self, node: _Node, message: _Message, now: float) -> tuple[_Series, bool]:
        """What a message holds, and whether every metric in it could be named."""
        series, are_all_named = defaultdict(list), True
        aliases, today = node.aliases.get(message.device, Aliases()), now + self._clock.offset()
        for metric in sorted(message.payload.metrics, key=lambda metric: metric.time or today):
            if not (name := aliases.name_of(metric.path)):
                self._tally.reject(f"a metric of {node.name} whose alias is unknown")
                node.lacks_birth, are_all_named = True, False
                continue
            known = self._known(node, message.device, name)
            known.datatype = metric.datatype or known.datatype
            if known.columns and metric.is_historical:
                self._tally.lost += 1
                self._tally.reject("a historical value")
                continue
            for column in known.columns:
                series[column].append((metric.time or today, self._value(column, metric, known)))
        return series, are_all_named

    def _value(self, column: str, metric: Metric, known: _Known) -> float:
        value = metric.number(known.datatype)
        if metric.unit:
            self.units[column] = metric.unit
        is_number = math.isfinite(value) and (
            not isinstance(metric.value, bool) or column in self._contacts
        )
        fault = self._claims.shared.get(column) or metric.fault
        if fault or not is_number:
            self._tally.reject_value(column, fault or NO_NUMBER)
            return BAD
        return value

    def _known(self, node: _Node, device: str, name: str) -> _Known:
        if known := node.metrics.get(device, {}).get(name):
            return known
        if self._names >= _MOST_NAMES:
            self._tally.reject(f"a metric beyond the first {_MOST_NAMES}")
            return _Known([])
        path = list(filter(None, (node.group, node.name, device, name)))
        names = ["/".join(path[start:]) for start in reversed(range(len(path)))]
        sensor = frozenset(["/".join(path)])
        columns = [] if name.startswith(_NOT_MEASUREMENTS) else self._claims.columns(sensor, names)
        node.is_used |= bool(columns)
        self.senders |= dict.fromkeys(columns, "/".join(path[:-1]))
        self._names += 1
        return node.metrics.setdefault(device, {}).setdefault(name, _Known(columns))

    def _forget(self, node: _Node, devices: list[str]) -> list[str]:
        """Drops what the births of these devices said, and gives the columns that they fed."""
        columns = node.columns(devices)
        for device in devices:
            self._names -= len(node.metrics.pop(device, ())) + len(node.aliases.pop(device, ()))
        node.recent.clear()
        return columns

    def _ended(self, columns: list[str], reason: str | None, now: float) -> list[Block]:
        for doubts in filter(None, self.doubts()) if columns else ():
            for column in columns:
                doubts.pop(column, None)
        for column in columns if reason else ():
            self._tally.reject_value(column, str(reason))
        return [Block.of(now, dict.fromkeys(columns, BAD))] if columns else []


def _live(node: _Node, series: _Series, now: float) -> list[Block]:
    """Without what belongs to a backlog. Columns with the same dates share a block."""
    tables: dict[tuple[float, ...], dict[str, tuple[float, ...]]] = defaultdict(dict)
    for column, samples in series.items():
        dates, values = zip(*samples, strict=True)
        tables[dates][column] = values
    each = (Rows(tuple(x), np.array([*x.values()]).T, np.array(t)) for t, x in tables.items())
    return [node.backlog.timed(live, now) for rows in each for live in node.backlog.live(rows, now)]


def _session_of(payload: Payload) -> float | None:
    """The number that ties a node's death to its birth."""
    return next((metric.value for metric in payload.metrics if metric.path[0][0] == "bdSeq"), None)
