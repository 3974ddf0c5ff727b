"""Which alarms could not be judged, so that their silence is not taken for health."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from edge.diagnosis.finding import AlarmKey, Unknown
from edge.diagnosis.findings import Findings
from edge.samples import Array


class Unjudged:
    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._now = 0.0
        self._latest: dict[AlarmKey, tuple[Findings, Array | float]] = {}
        """By their first key, the latest findings, and when each alarm was last judged."""
        self._current: Sequence[Findings] = ()

    def note(self, times: Array, findings: Sequence[Findings]) -> None:
        self._now, self._current = times.item(-1), findings
        for found in findings:
            if (first := found.keys[0]).alarm != "sensor_fault":
                judged_at = self._latest[first][1] if first in self._latest else np.nan
                judged = np.where(found.unjudged, np.nan, times[:, None])
                self._latest[first] = found, np.fmax(judged_at, np.fmax.reduce(judged))

    def by_unit(self, is_in_use: Callable[[AlarmKey], bool]) -> dict[tuple[Any, ...], bool]:
        """By alarm and unit, whether it was judged in the latest step, on each surface that has it.

        On a surface, one tube that can be judged is enough. One that is out of service is not
        missed. A component, such as a limit, is also given alone: by alarm, unit and its name.
        """
        places: dict[tuple[tuple[Any, ...], str | None], list[Findings]] = {}
        for found in self._current:
            key = found.keys[0]
            places.setdefault((key[:2], key.surface), []).append(found)
            if key.component:
                places[(*key[:2], key.component), key.surface] = [found]
        judged: dict[tuple[Any, ...], bool] = {}
        for (what, _), each in places.items():
            is_blind = all(x.unjudged[-1].all() for x in each)
            is_missed = is_blind and any(is_in_use(key) for x in each for key in x.keys)
            judged[what] = judged.get(what, True) and not is_missed
        return judged

    def describe(self) -> list[dict[str, Any]]:
        """A bank's tubes or a bed's thermocouples that wait for the same reason are one entry."""
        alike: dict[tuple[str | None, ...], list[dict[str, Any]]] = {}
        for found, judged_at in self._latest.values():
            waited = self._now - np.asarray(judged_at)
            for at in np.flatnonzero(found.unjudged[-1] & ~(waited <= self._patience)).tolist():
                finding, seconds = found.at(len(found.says) - 1, at), waited.item(at)
                assert isinstance(finding, Unknown)
                key = finding.key
                reason = finding.reason
                seconds = None if np.isnan(seconds) else seconds
                place = {"unit": key.unit, "surface": key.surface, "station": key.station}
                entry: dict[str, Any] = {"alarm": key.alarm, **place, "channel": key.channel}
                entry |= {"seconds": seconds, "reason": reason}
                alike.setdefault((*key[:3], reason), []).append(entry)
        return [
            entries[0] | {"station": None, "channel": None} if len(entries) > 1 else entries[0]
            for entries in alike.values()
        ]
