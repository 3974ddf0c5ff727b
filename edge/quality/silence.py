"""Channels that send nothing."""

import numpy as np

from edge.conditioning.steps import Steps
from edge.config import Config
from edge.quality.roles import Roles
from edge.quality.verdict import Cause, Verdict

# A channel whose pace is not known yet is waited for this long, unless a `stale` is set.
_SLOWEST_SOURCE = 900.0


class Silence:
    def __init__(self, config: Config, roles: Roles) -> None:
        self._names, self._rows = roles.names, roles.rows
        by_habit = np.array([config.settings_of(name).stale is None for name in roles.names], bool)
        self._may_be_slow = by_habit & ("stale" not in config.analysis.model_fields_set)

    def test(self, steps: Steps) -> Verdict:
        readings, rows = steps.readings, self._rows
        silence, heard = readings.silence[:, rows], ~np.isnan(readings.last_time[:, rows])
        faulty = silent = silence > readings.stale_after[:, rows]
        if silent.any():
            # A row that has its column empty shows that it is dead. Else its source may be slow.
            unknown_pace = np.isnan(readings.pause[:, rows]) & (heard | ~readings.offered[:, rows])
            faulty = silent & ~(self._may_be_slow & unknown_pace & (silence < _SLOWEST_SOURCE))

        def why(step: int, at: int) -> str:
            if heard[step, at]:
                return f"{self._names[at]} has sent nothing for {silence[step, at]:.0f} s"
            return f"{self._names[at]} has never sent a value"

        return Verdict(Cause.SILENT, self._names, silent, faulty, why, silence)
