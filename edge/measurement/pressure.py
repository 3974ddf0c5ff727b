"""One pressure signal: its mean, its spread and the bed's frequency in it."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from edge.conditioning.step import Step
from edge.conditioning.steps import Steps
from edge.conditioning.window import Window
from edge.config.quantities import Channel
from edge.measurement import spectrum
from edge.measurement.spectrum import FREQUENCIES, SEGMENT
from edge.measurement.tones import ToneFinder
from edge.memory import Trailing
from edge.quality.frozen import is_flat
from edge.records.reasons import Reasons
from edge.samples import Array

_RECENT = 25.0
_TOO_SLOW = "it is sampled too slowly for a spectrum"


class Fluctuation(NamedTuple):
    """What one step of a waveform gives. What is unknown is None."""

    channel: Channel
    waveform: spectrum.Waveform
    is_broad: Callable[[], bool]
    """Whether the recent fluctuations are too wide in frequency to be any tone. Ask at once."""
    seconds: float
    step_std: float | None = None
    frequency: float | None = None
    no_frequency: str | None = None
    size: float | None = None
    """The bed's share of the standard deviation just now: 0 if it has none."""
    flat: bool = False


class Pressure(NamedTuple):
    """What is known of one signal over the window, by step. What is unknown is NaN."""

    channel: Channel
    mean: Array
    std: Array
    dominant_frequency: Array
    coverage: Array
    unknown: Reasons
    fluctuations: Sequence[Fluctuation | None]
    """For the steps that have a waveform, or at least several samples."""


class PressureMeter:
    def __init__(self, channel: Channel, window: float, finder: ToneFinder) -> None:
        self.channel, self._finder = channel, finder
        self.waveform = spectrum.Waveform()
        self._window, self._moments = window, Trailing(window)
        self._level = np.nan
        # The last column counts the segments.
        self._spectra = Window(max(window, _RECENT), len(FREQUENCIES) + 1)
        self._recent_spectra = Window(_RECENT, len(FREQUENCIES) + 1)
        self._latest: list[Array] = []
        self._analysed_until = -math.inf
        self._flat = False
        self._rested_for = 0.0

    def sample(self, step: Step) -> Fluctuation:
        series, mean = step.samples(self.channel), step.mean(self.channel)
        seconds, step_std = series.seconds(step.duration) if len(series) else step.duration, None
        if mean is not None and len(series) > 1:
            level = series.value - mean
            step_std = math.sqrt(float(level @ level) / len(level))
            self._flat = is_flat(step_std, mean)
        self.waveform.extend(series)
        if self.waveform.rate:
            self._add_spectra(step)
        signal = self.channel, copy.copy(self.waveform), self._is_broad, seconds
        if step.trouble([self.channel]):
            return Fluctuation(*signal)
        flat = self._flat and mean is not None
        return Fluctuation(
            *signal, step_std, *self._dominant_frequency(), self._fluctuation(), flat
        )

    def update(self, steps: Steps, sampled: Sequence[Fluctuation | None]) -> Pressure:
        mean, seconds = steps.mean(self.channel), steps.duration.copy()
        step_std, frequency = np.full((2, len(steps)), np.nan)
        for at, x in enumerate(sampled) if any(sampled) else ():
            if x:
                seconds[at], step_std[at], frequency[at] = x.seconds, x.step_std, x.frequency
        # The squares are about the first value, or rounding would swamp a small spread.
        if np.isnan(self._level):
            self._level = mean[np.isnan(mean).argmin()]
        level = mean - self._level
        parts = np.where(
            np.isnan(mean),
            0.0,
            [seconds, seconds * level, seconds * (level**2 + np.fmax(step_std, 0) ** 2)],
        )
        elapsed, seconds, first, second = self._moments.add(
            steps, np.vstack((steps.duration, parts)).T
        ).T
        missing = Reasons(steps.trouble([self.channel]), (seconds == 0, "there are no samples"))
        seconds = np.where(missing.holds, np.nan, seconds)
        std = np.sqrt(np.maximum(second / seconds - (first / seconds) ** 2, 0.0))
        if self._window < 1.5 * steps.nominal:
            std += 0 * step_std  # One sample has no spread.
        no_frequency = (
            np.isnan(frequency),
            lambda at: getattr(sampled[at], "no_frequency", _TOO_SLOW),
        )
        coverage = np.fmax(np.minimum(seconds / elapsed, 1.0), 0.0)
        values = self._level + first / seconds, std, frequency + 0 * seconds, coverage
        return Pressure(self.channel, *values, Reasons(missing, no_frequency), sampled)

    def _is_broad(self) -> bool:
        sums = self._recent_spectra.sum()
        return spectrum.is_broad(sums[:-1], sums[-1])

    def listen_for_tones(self, seconds: float, at_rest: bool) -> None:
        """A line that is there while the bed rests is not the bed's."""
        self._rested_for = self._rested_for + seconds if at_rest else 0.0
        self._finder.hear_at_rest(self._latest if self._rested_for > SEGMENT else None)

    def signal(self) -> dict[str, Any]:
        """The window's spectrum in Pa²/Hz, for commissioning."""
        sums = self._spectra.sum()
        bins = np.count_nonzero(sums[:-1])
        return {
            "type": "spectrum",
            "frequency": FREQUENCIES[1:bins].tolist(),
            "power": (sums[1:bins] / max(sums[-1], 1)).tolist(),
            "tones": self._finder.tones,
        }

    def _add_spectra(self, step: Step) -> None:
        self._latest, sums = [], np.zeros(len(FREQUENCIES) + 1)
        for end, segment in self.waveform.pieces(self._analysed_until, SEGMENT, SEGMENT / 2):
            self._analysed_until = end
            self._latest.append(power := spectrum.density(segment))
            self._finder.hear(power, float(segment.sum()) / len(segment))
            sums[:-1] += power
        sums[-1] = len(self._latest)
        self._spectra.add(step, sums)
        self._recent_spectra.add(step, sums)

    def _dominant_frequency(self) -> tuple[float | None, str | None]:
        if not self.waveform.rate:
            return None, _TOO_SLOW
        sums = self._spectra.sum()
        if sums[-1] < spectrum.FEWEST_SEGMENTS:
            return None, "a spectrum needs 20 s of unbroken samples"
        if found := spectrum.peak(sums[:-1], sums[-1], self._finder.tones):
            return found[0], None
        return None, "nothing in the spectrum stands out from the noise"

    def _fluctuation(self) -> float | None:
        if self._flat or not self.waveform.rate:
            return None
        if (sums := self._recent_spectra.sum())[-1] < spectrum.FEWEST_SEGMENTS:
            return None
        found = spectrum.peak(sums[:-1] / sums[-1], sums[-1], self._finder.tones)
        return math.sqrt(max(found[1], 0.0)) if found else 0.0
