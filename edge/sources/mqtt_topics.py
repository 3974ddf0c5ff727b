"""The messages of an MQTT source's JSON topics, from arrival to blocks."""

import re
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from edge.samples import Block
from edge.sources.device_time import IN_STEP
from edge.sources.host_clock import HostClock
from edge.sources.stream import with_bad_marked
from edge.sources.streams import Streams
from firmware_bridge import PayloadDecoder, Rows, Tally
from firmware_bridge.stamps import USUAL_TIME_NAMES

# That feed a column. As many again of the others are remembered.
MOST_TOPICS = 2048
# Per batch. Each topic has its own share, so that a flood on one cannot push out another.
_MOST_MESSAGES, _MOST_BYTES = 1000, 8 * 2**20
# A broker repeats only what was in flight, which is 20 messages unless it was told otherwise.
# A gateway may repeat its last rounds of topics.
_REMEMBERED, _ROUNDS_REMEMBERED = 256, 4
_SEQUENCE = re.compile(rb'"seq(uence)?"\s*:', re.I)
# A sequence number wraps, and a steady value then makes the same message again.
_SEQUENCE_SECONDS = 10.0
_RETAINED = (
    "only a retained message has arrived, and it is old or has no date. "
    "If values are sent only when they change, set on_change = true"
)


@dataclass(slots=True)
class _Waiting:
    """The messages of one topic in one batch."""

    payloads: list[bytes] = field(default_factory=list)
    size: int = 0
    arrival: float = 0.0
    retained: bytes = b""


class Topics:
    """Collects messages as they come, and decodes those of each topic together."""

    def __init__(
        self,
        new_decoder: Callable[[str], PayloadDecoder],
        streams: Streams,
        tally: Tally,
        clock: HostClock,
        time_key: str | None,
        oldest_retained: float | None,
    ) -> None:
        """`oldest_retained` is in seconds. Without it a retained message counts at any age."""
        self.in_use: dict[str, PayloadDecoder] = {}
        """The topics that have fed a column."""
        self.mixture: str | None = None
        """A warning, if two topics have fed the same column."""
        self._new_decoder, self._streams = new_decoder, streams
        self._tally, self._clock, self._oldest_retained = tally, clock, oldest_retained
        self._unused: OrderedDict[str, PayloadDecoder] = OrderedDict()
        self.origins: dict[str, str] = {}
        self._samples_in_a_message: dict[str, int] = {}
        key = re.escape(time_key.rpartition(".")[2]) if time_key else "|".join(USUAL_TIME_NAMES)
        times = rf'"(?:{key})"\s*:|"ts?"\s*:\s*\d{{10}}'
        self._has_a_time = re.compile(times.encode(), re.I).search
        self._seen: OrderedDict[int, float] = OrderedDict()
        self._waiting: dict[str, _Waiting] = defaultdict(_Waiting)

    def add(self, topic: str, payload: bytes, retained: bool) -> None:
        """Keeps a message for the next batch."""
        now, waiting = self._clock.now(), self._waiting[topic]
        if len(waiting.payloads) >= _MOST_MESSAGES or waiting.size > _MOST_BYTES:
            self.shed(topic)
        elif self._is_repeat(topic, payload, now) and (self._oldest_retained or not retained):
            return
        elif retained:
            waiting.retained = payload
        elif payload:  # An empty one only clears a retained message.
            waiting.payloads.append(payload)
            waiting.size, waiting.arrival = waiting.size + len(payload), now

    def shed(self, topic: str) -> None:
        """Counts a message that there is no room for, by the size of those in the last batch."""
        self._tally.lost += self._samples_in_a_message.get(topic, 1)

    def blocks(self, now: float) -> list[Block]:
        """The samples of the messages that have come since the last call."""
        batch, self._waiting, blocks = self._waiting, defaultdict(_Waiting), []
        for topic, waiting in batch.items():
            for rows in self._decoded(topic, [waiting.retained]) if waiting.retained else ():
                blocks += self._of_retained(with_bad_marked(rows), now)
            for rows in self._decoded(topic, waiting.payloads) if waiting.payloads else ():
                blocks += self._streams.take(rows, waiting.arrival, topic)
        return blocks + self._streams.due(now)

    def _decoded(self, topic: str, payloads: list[bytes]) -> list[Rows]:
        decoder = self.in_use.get(topic) or self._unused.pop(topic, None)
        decoder = decoder or self._new_decoder(topic)
        decoded = [rows for rows in decoder.decode(payloads) if rows.columns]
        if decoded and topic not in self.in_use and len(self.in_use) >= MOST_TOPICS:
            reason = f"a message beyond the first {MOST_TOPICS} topics that are in use"
            self._tally.reject(reason, count=len(payloads))
            decoded = []
        if decoded:
            self.in_use[topic], samples = decoder, sum(rows.values.size for rows in decoded)
            self._samples_in_a_message[topic] = max(round(samples / len(payloads)), 1)
        elif topic not in self.in_use:
            self._unused[topic] = decoder
            if len(self._unused) > MOST_TOPICS:
                self._unused.popitem(last=False)
        for column in (column for rows in decoded for column in rows.columns if not self.mixture):
            if (origin := self.origins.setdefault(column, topic)) != topic:
                self.mixture = (
                    f"{column} comes on both {origin} and {topic}. If those are two "
                    "sensors, put the topic in its `column`"
                )
        return decoded

    def _is_repeat(self, topic: str, payload: bytes, now: float) -> bool:
        """Only a time or a sequence number tells a repeat from a value that has not changed."""
        has_a_time = self._has_a_time(payload)
        if not has_a_time and not _SEQUENCE.search(payload):
            return False
        mark = hash((topic, payload))
        if mark in self._seen and (has_a_time or now - self._seen[mark] < _SEQUENCE_SECONDS):
            return True
        self._seen[mark] = now
        if len(self._seen) > _REMEMBERED + _ROUNDS_REMEMBERED * len(self.in_use):
            self._seen.popitem(last=False)
        return False

    def _of_retained(self, rows: Rows, now: float) -> list[Block]:
        """It may be of any age, so it needs a fresh date, unless only changes are sent."""
        if self._oldest_retained is None:
            return [Block(np.full(len(rows.values), now), rows.columns, rows.values)]
        if rows.stamps is not None:
            time = np.maximum.accumulate(rows.stamps) - self._clock.offset()
            if now - self._oldest_retained < time[0] and time[-1] < now + IN_STEP:
                return [Block(time, rows.columns, rows.values)]
        for column in rows.columns:
            self._tally.reject_value(column, _RETAINED)
        return []
