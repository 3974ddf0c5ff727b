"""`edge.analyze`: a recording through the Monitor, for a script or a notebook."""

import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from edge.alarms.wording import is_date
from edge.config import Config
from edge.config_file import load_config
from edge.errors import InputError, suggestion
from edge.monitor import Monitor
from edge.monitor.pipeline import Results
from edge.recordings import Recordings
from edge.records import ALARM, HEALTH, KINDS, Kind, Record
from edge.records.frame import Frame, is_text
from edge.records.wording import unjudged_notes
from edge.replay import Replay, Track

if TYPE_CHECKING:
    import pandas

_Path = str | os.PathLike[str]
_DTYPES = {float: "float64", int: "Int64", bool: "boolean", str: "category"}


def analyze(
    config: Config | _Path, data: "pandas.DataFrame | _Path | Iterable[_Path]"
) -> "Analysis":
    """The records that `bedwatch analyze` gives for a DataFrame, or for files and folders."""
    if not isinstance(config, Config | str | os.PathLike):
        raise InputError(f"Give a config or its path first, not a {type(config).__name__}.")
    config = config if isinstance(config, Config) else load_config(config, live=False)
    if isinstance(data, getattr(sys.modules.get("pandas"), "DataFrame", ())):
        from edge.recordings.dataframe import DataFrameRecording

        return Analysis(config, DataFrameRecording(data, config))
    paths: list[Any] = [data]
    if isinstance(data, Iterable) and not isinstance(data, str | dict):
        paths = list(data)
    if not paths or not all(isinstance(x, str | os.PathLike) for x in paths):
        raise InputError("The data must be a pandas DataFrame, a path, or a list of paths.")
    return Analysis(config, Recordings(paths, config.columns, config.recording, config))


class Analysis:
    """A recording's records. `notes` says what was assumed, left out or not judged."""

    def __init__(self, config: Config, recordings: Recordings) -> None:
        self._zone, replay = config.recording.zone or "UTC", Replay(config, recordings)
        self._batches: list[list[Frame]] = []
        self._events: list[Record] = []
        replay.run(lambda _: [Track(Monitor(replay.following_rows(config)), self._take)])
        unjudged = unjudged_notes(replay.tracks[0].monitor.unjudged())
        self.notes = [*unjudged, replay.account(), *replay.remarks()]

    def _take(self, results: Results) -> None:
        self._batches.append(results.frames())
        self._events += results.records(slice(0))

    def table(self, kind: str) -> "pandas.DataFrame":
        """The records of one kind, in order of time, with a column for each key and field."""
        if kind not in (kinds := KINDS.keys() - {HEALTH.name}):
            raise InputError(f'A recording has no records "{kind}". {suggestion(kind, kinds)}')
        try:
            import pandas
        except ImportError:
            raise ImportError(
                'A table needs the extra "pandas". Install Bedwatch again with '
                'pip install ".[pandas]", or add pandas to its environment.'
            ) from None
        fields = KINDS[kind].field
        types = {x: float if x in ("time", "angle") else str for x in ("time", *KINDS[kind].keys)}
        columns = {
            name: pandas.array(self._column(KINDS[kind], name), _DTYPES[of], copy=False)
            for name, of in (types | {name: x.type for name, x in fields.items()}).items()
        }
        table = pandas.DataFrame(columns, copy=False)
        if self._batches and is_date(self._batches[0][0].time[0]):
            dates = np.round(table["time"].to_numpy() * 1e6).astype("M8[us]")
            table.index = pandas.DatetimeIndex(dates, tz="UTC", name="date").tz_convert(self._zone)
        return table

    def _column(self, kind: Kind, name: str) -> Any:
        if kind is ALARM:
            return [event[name] for event in self._events]
        batches = ([_cells(x, name) for x in frames if x.kind is kind] for frames in self._batches)
        return np.concatenate([np.hstack(x).ravel() for x in batches if x] or [np.empty(0)])


def _cells(frame: Frame, name: str) -> Any:
    """By row and thing."""
    if name == "time":
        return np.repeat(frame.time[:, None], len(frame.things), axis=1)
    if name in frame.kind.keys:
        keys = np.array(frame.things, object)[:, frame.kind.keys.index(name)]
        return np.tile(keys.astype(float) if name == "angle" else keys, (len(frame), 1))
    if not is_text(frame.kind, name):
        return frame.values(name)
    return np.array([*frame.words, None])[np.nan_to_num(frame.values(name), nan=-1).astype(int)]
