"""What every live source has in common: delivery, counts and health."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping
from itertools import compress

import numpy as np

from edge.config import Config
from edge.records import Record
from edge.records.health import HEALTH
from edge.records.labels import listed
from edge.samples import BAD, Block, without_bounds
from edge.sources.doubts import Doubts
from edge.sources.held import HeldValues, last_samples
from edge.sources.host_clock import HostClock
from edge.sources.rhythm import Rhythm
from edge.sources.streams import Streams
from firmware_bridge import Tally
from firmware_bridge.contacts import EveryChannel

Deliver = Callable[[Block], None]

_log = logging.getLogger(__name__)
_LOG_INTERVAL = 60.0
# A burst is worked off in a moment. Input that is left waiting batch after batch is not.
_BATCHES_BEHIND = 20
_MOST_REASONS = 4
_DOUBTED = "its last message has an old date, as from a backlog or a clock that was set back"
_OVERLOADED = (
    "gets more input than this computer can process, and drops the rest. Send less, or send blocks"
)


class Source(ABC):
    """A live source. It gives the columns that the config needs, or all if that names none."""

    def __init__(
        self,
        name: str,
        config: Config,
        clock: HostClock,
        timeout: float | None,
        on_change: bool = False,
    ) -> None:
        self.name = name
        self.tally = Tally()
        self._clock = clock
        self._timeout = timeout
        self._wanted = {column: column for column in config.columns}
        self._wanted_loosely = {column.casefold(): column for column in config.columns}
        self._contacts: Container[str] = config.contact_columns if self._wanted else EveryChannel()
        self._on_change = on_change
        self._streams = Streams(clock, self.tally, on_change)
        self._held = HeldValues()
        self.rhythm = Rhythm(config.analysis.stale, irregular=on_change)
        self.namespaces: dict[str, str] = {}
        """To keep over a restart: by OPC UA node id, what its namespace's number stood for."""
        self._trouble: str | None = "not connected yet"
        self._connections = 0
        self._read = 0
        self.columns_given: set[str] = set()
        self.senders: Mapping[str, str] = {}
        """By column, who sends it, if the link carries several senders."""
        self._heard = clock.now()
        self._all_bad_since = math.inf
        self._rejected = 0
        self._rejected_at = -math.inf
        self._batches_behind = 0
        self._overloaded_at = -math.inf
        self._logged_at: dict[str, float] = {}

    @abstractmethod
    async def run(self, deliver: Deliver) -> None:
        """Delivers blocks on the host clock until it is cancelled, reconnecting as needed."""

    @property
    def horizon(self) -> float | None:
        """All samples up to this time have been delivered. None if nobody should wait for it."""
        return None if self._trouble else self._streams.horizon(self._clock.now())

    def health(self, time: float) -> Record:
        """How it is doing."""
        now = self._clock.now()
        trouble = self._trouble or self._silence(now)
        remarks = [trouble, _OVERLOADED if self._overloaded else self._remark()]
        gaps = self._gap_reasons()
        remarks += gaps
        complaint = self.tally.complaint
        explained = (gaps and complaint.startswith("a value of")) or complaint in (remarks[1] or "")
        if now - self._rejected_at < _LOG_INTERVAL and not explained:
            remarks.append(f"skipped {complaint}")
        horizon = self.horizon
        return HEALTH.record(
            time,
            component=f"source:{self.name}",
            up=not trouble,
            detail="; ".join(filter(None, remarks)) or None,
            samples_read=self._read,
            samples_dropped=self.tally.lost,
            rejected=self.tally.rejected,
            reconnects=max(self._connections - 1, 0),
            lag=None if horizon is None else now - horizon,
        )

    def seems_down(self) -> bool:
        """Whether it is down, or gives nothing usable and soon will be."""
        now = self._clock.now()
        limit = self._longest_silence()
        all_bad = self.columns_given and self.columns_given <= self.tally.gaps.keys()
        self._all_bad_since = min(self._all_bad_since, now) if all_bad else math.inf
        # A link that goes on showing life, as by keep-alives, will not be found down.
        is_late = self._heard <= self._all_bad_since <= now
        is_late |= self.rhythm.has_missed_a_round(now - self._heard)
        ahead = limit if is_late and limit <= self.rhythm.longest_silence else 0.0
        return bool(self._trouble or self._silence(now + ahead))

    def _longest_silence(self) -> float:
        return self._timeout or self.rhythm.longest_silence

    def _silence(self, now: float) -> str | None:
        """Why it counts as down although its link stands."""
        if now - self._heard <= self._longest_silence():
            return None
        return f"no usable sample for {now - self._heard:.0f} s"

    def _gap_reasons(self) -> list[str]:
        """The columns whose latest value could not be used, gathered by the reason."""
        by_reason: dict[str, list[str]] = {}
        for column, reason in (dict.fromkeys(self._doubted(), _DOUBTED) | self.tally.gaps).items():
            by_reason.setdefault(reason, []).append(column)
        latest = list(by_reason.items())[-_MOST_REASONS:]
        return [f"no value for {listed(names)}: {reason}" for reason, names in latest]

    def _doubts(self) -> list[Doubts]:
        return self._streams.doubts()

    def _doubted(self) -> list[str]:
        return [name for doubts in self._doubts() for name in doubts.overdue(self._clock.now())]

    def _note_backlog(self, input_waits: bool) -> None:
        """Once a batch: whether input was left unread or shed for want of time."""
        behind = self._batches_behind + (1 if input_waits else -1)
        self._batches_behind = min(max(behind, 0), _BATCHES_BEHIND)
        if behind >= _BATCHES_BEHIND:
            self._overloaded_at = self._clock.now()
            self._warn("overload", _OVERLOADED)

    @property
    def _overloaded(self) -> bool:
        """Input that queues looks like a slow clock, which is not blamed until it is long over."""
        return self._clock.now() - self._overloaded_at < _LOG_INTERVAL

    def _remark(self) -> str | None:
        return self._streams.remark

    def _column(self, name: str) -> str | None:
        """The column that a name on the wire stands for, whatever its case."""
        if not self._wanted:
            return name
        return self._wanted.get(name) or self._wanted_loosely.get(name.strip().casefold())

    def _connected(self) -> None:
        if self._connections:
            _log.info("source %s: connected again", self.name)
        self._connections += 1
        self._trouble, self._heard = None, self._clock.now()

    def _lost(self, trouble: str) -> None:
        self._trouble = trouble
        self._held.forget()  # They may change unseen.
        for doubts in self._doubts():
            doubts.clear()
        self._warn("connection", trouble)

    def _show_life(self, signs: Iterable[str]) -> None:
        """Notes that the columns or topics of these names have been heard."""
        self._heard = self._clock.now()
        self.rhythm.note(signs, self._heard)

    def _hand_over(self, blocks: Iterable[Block], deliver: Deliver, hold: bool = False) -> None:
        """With `hold` or `on_change`, the values come again for as long as the link shows life."""
        heard: set[str] = set()
        for block in blocks:
            usable = np.isfinite(block.values)
            if count := int(np.count_nonzero(usable)):
                self._read += count
                used = usable[0] if count == usable.size else np.ravel(usable.any(axis=0))
                heard.update(compress(block.columns, used.tolist()))
                if self.tally.gaps and not self.tally.gaps.keys().isdisjoint(block.columns):
                    for column, _, value in last_samples(block):
                        if column in self.tally.gaps and without_bounds(np.array(value)) != BAD:
                            self.tally.gaps.pop(column, None)
            if hold or self._on_change:
                self._held.keep(block)
            deliver(block)
        if heard:
            self.columns_given |= heard
            self._show_life(heard)
        if self.tally.rejected > self._rejected:
            self._rejected, self._rejected_at = self.tally.rejected, self._clock.now()
            self._warn("input", f"skipped {self.tally.complaint} ({self._rejected} so far)")
        if not self._overloaded and (remark := self._remark()):
            self._warn("remark", remark, interval=60 * _LOG_INTERVAL)

    def _repeat_held(self, deliver: Deliver) -> None:
        """To be called at least once a second, by a source that holds values."""
        now = self._clock.now()
        if self._held.due(now) and not self._trouble and not self._silence(now):
            for block in self._held.repeated(now, set(self._doubted())):
                deliver(block)

    def _warn(self, subject: str, message: str, interval: float = _LOG_INTERVAL) -> None:
        if (now := self._clock.now()) - self._logged_at.get(subject, -math.inf) >= interval:
            self._logged_at[subject] = now
            _log.warning("source %s: %s", self.name, message)
