"""A replay for a command: on two cores, with its progress shown."""

import gc
import math
from collections.abc import Sequence

from edge.cli.progress import progress
from edge.cli.read_ahead import read_ahead
from edge.cli.stopping import StopRequest
from edge.config import Config
from edge.recordings import Recordings
from edge.replay import Begin, Replay, Track


class Playback(Replay):
    """Ctrl-C and SIGTERM end it early, and what was played until then counts."""

    def __init__(
        self,
        config: Config,
        files: Sequence[str],
        period: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        recordings = Recordings(files, config.columns, config.recording, config)
        super().__init__(config, recordings, period)
        self.stop, self._share = StopRequest(), 0.0

    def play(self, work: str, begin: Begin, *, will_go_on: bool = False) -> None:
        def shielded(time: float) -> list[Track]:
            return [Track(monitor, self.stop.shielded()(take)) for monitor, take in begin(time)]

        # What was imported stays to the end. Collecting it would slow the replay, and a stop most.
        gc.freeze()
        with read_ahead(self._readings()) as readings, progress() as show, self.stop.listening():
            for share in self._work_through(readings, shielded):
                self._share = share
                show(work if self.tracks else "Reading", share)
                if self.stop.signal:
                    break
        if not self.stop.cut_short:
            self._finish(will_go_on)

    @property
    def status(self) -> int:
        """For the command's exit."""
        return 128 + self.stop.signal if self.stop.signal else 0

    def notes(self, done: str) -> list[str]:
        stopped = [f"Interrupted at {self._share:.0%}: the rest was not {done}."]
        return self.remarks() + stopped * bool(self.stop.signal)
