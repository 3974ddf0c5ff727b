"""Adds a replay's results to the history, wherever that has no measurements yet."""

import shutil
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from edge.config import Config
from edge.errors import InputError
from edge.monitor.pipeline import Results
from edge.records import CHANNEL, UNIT, Record
from edge.records.frame import Frame, joined
from edge.samples import Array, Mask
from edge.storage import History, caps, schema
from edge.storage.database import Database

_VALUES_AT_ONCE = 2_000_000
_LONGEST_STEP = 3600.0

Follower = Callable[[list[Frame]], Mapping[str, Any]]
"""Takes the frames that are being added, and gives the state to be stored with them."""


@contextmanager
def storage_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except schema.NoRoomError:
        raise InputError(
            f"{folder} has no room for more. Raise storage.max_size, or free some of the disk. "
            "What was added until now stays, and a second try adds only the rest."
        ) from None
    except sqlite3.Error as error:
        raise InputError(f"The database in {folder} cannot be used: {error}.") from None


class Importer:
    """Each commit is whole, so an import that is cut off can simply be repeated."""

    def __init__(
        self, config: Config, database: Database, follower: Follower = lambda frames: {}
    ) -> None:
        self._config, self._database, self._follower = config, database, follower
        self._history = History(config.storage.path)
        self._frames: defaultdict[int, list[Frame]] = defaultdict(list)
        self._events: list[Record] = []
        self._values = 0
        self._is_new: dict[str | None, bool] = {}
        """By an alarm's id: whether it was last raised at a time that is being added."""
        self.span: tuple[float, float] | None = None
        self.seconds = self.left_out = 0.0
        self.alarms = 0
        self.is_thinned = False
        """Whether imported records had to make room."""

    def add(self, results: Results) -> None:
        for at, frame in enumerate(results.frames()):
            self._frames[at].append(frame)
            self._values += len(frame) * len(frame.things) * len(frame.columns)
        self._events += results.records(slice(0))
        if self._values >= _VALUES_AT_ONCE:
            self.commit()

    def finish(self, last_events: list[Record] | None = None, **changed: Any) -> None:
        """Returns once all is on the disk."""
        self.commit()
        events = [x for x in last_events or () if self._is_new.get(x["id"])]
        self._database.add_imported(self._config.site, self._unseen(events), [], changed, 0)

    def commit(self) -> None:
        frames, events = list(map(joined, self._frames.values())), self._events
        self._frames, self._events, self._values = defaultdict(list), [], 0
        if not frames:
            return
        time, seconds = frames[0].time, frames[0].seconds
        covered = self._covered(time - seconds / 2)
        wanted = {
            frame.things[0][0]: ~covered[frame.things[0][0]] & (frame.values("coverage")[:, 0] != 0)
            for frame in frames
            if frame.kind is UNIT
        }
        steps = np.any(list(wanted.values()), axis=0)
        chosen = ((frame, wanted[self._unit_of(frame)]) for frame in frames)
        frames = [frame if rows.all() else frame[rows] for frame, rows in chosen if rows.any()]
        for event in events:
            if event["event"] == "raised" or not event["id"] or event["id"] not in self._is_new:
                step = min(time.searchsorted(event["time"]), len(time) - 1)
                self._is_new[event["id"]] = not covered[event["unit"]][step]
            event["is_new"] = self._is_new[event["id"]]
        events = self._unseen([event for event in events if event.pop("is_new")])
        self.is_thinned |= self._database.add_imported(
            self._config.site, events, frames, self._follower(frames), self._cap()
        )
        self.alarms += sum(event["event"] == "raised" for event in events)
        self.seconds += seconds[steps].sum()
        self.left_out += seconds[covered[None] & ~steps].sum()
        if steps.any():
            self.span = (self.span or time[steps])[0], time[steps][-1]

    def _unit_of(self, frame: Frame) -> str:
        name: str = frame.things[0][0]
        return self._config.recorded_channels[name] if frame.kind is CHANNEL else name

    def _covered(self, times: Array) -> Mapping[str | None, Mask]:
        """By unit, at which times any of its channels has been stored. None stands for any unit."""
        covered: defaultdict[str | None, Mask] = defaultdict(lambda: np.zeros(len(times), bool))
        end = times[-1] + _LONGEST_STEP
        for frame in self._history.frames(times[0], end, [UNIT.name], fields=["coverage"]):
            firsts = times.searchsorted(frame.start - frame.seconds / frame.count)
            afters = times.searchsorted(frame.time, "right")
            for (unit,), was_read in zip(frame.things, frame.high("coverage").T != 0, strict=True):
                edges = [
                    np.bincount(x[was_read], minlength=len(times) + 1) for x in (firsts, afters)
                ]
                for key in (unit, None):
                    covered[key] |= (edges[0] - edges[1]).cumsum()[:-1] > 0
        return covered

    def _unseen(self, events: list[Record]) -> list[Record]:
        """An alarm that was raised in a gap of the files is in no covered time."""
        stored = self._history.alarms(events[0]["time"], events[-1]["time"]) if events else []
        seen = {(x["time"], x["id"], x["event"]) for x in stored}
        return [x for x in events if (x["time"], x["id"], x["event"]) not in seen]

    def _cap(self) -> float:
        settings = self._config.storage
        spare = shutil.disk_usage(settings.path).free - settings.min_free
        return min(caps.allowed(settings), self._database.size() + max(spare, 0))
