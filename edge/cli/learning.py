"""Plays recordings for `bedwatch baseline learn`, and says what they showed."""

from collections.abc import Mapping

import numpy as np

from edge.alarms.wording import moment
from edge.cli.playback import Playback
from edge.config import Config
from edge.monitor import Monitor
from edge.monitor.pipeline import Results
from edge.records import SURFACE, Record, identity
from edge.replay import Track
from edge.text import plain


def learned_from(config: Config, files: list[str], where: Mapping[str, str | None]) -> Monitor:
    Monitor(config).reset_baseline(**where)  # A mistyped name is refused before the long work.
    playback, last = Playback(config, files), {}

    def take(results: Results) -> None:
        for table in results.tables:
            if table.kind is SURFACE and (rf := table.numbers("fouling_resistance")) is not None:
                for step in np.flatnonzero(np.isfinite(rf))[-1:]:
                    ((record,),) = table.records(slice(step, step + 1))
                    last[identity(record)] = record

    playback.play("Learning", lambda _: [Track(Monitor(playback.following_rows(config)), take)])
    if playback.status:  # A part of the files would give another baseline than the one asked for.
        raise KeyboardInterrupt
    for note in (playback.account(), *playback.remarks(), *map(_deposit, last.values())):
        print(plain(note))
    return playback.tracks[0].monitor


def _deposit(record: Record) -> str:
    return (
        f"{record['unit']} / {record['surface']}: Rf was {record['fouling_resistance']:.2g} "
        f"± {record['fouling_uncertainty']:.1g} m²K/W at {moment(record['time'])}."
    )
