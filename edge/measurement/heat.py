"""h at one station, over the window."""

from typing import NamedTuple

import numpy as np

from edge.conditioning.series import SLOWEST_FAST_INTERVAL
from edge.conditioning.steps import Steps
from edge.measurement.coolant import Stream
from edge.measurement.inputs import only
from edge.memory import Trailing, TrailingMean
from edge.records.reasons import Reasons
from edge.samples import Array, Values

# Seconds that stand for "now" where the window would be too slow.
_RECENT = 30.0
# Less than this may hold one bubble and nothing else, which gives a tenth of the mean h.
_LEAST_SECONDS = 3.0


class Gauged(NamedTuple):
    """What any way of measuring h gives, by step. What is unknown is NaN."""

    h: Array
    seconds: Array
    """How much of the step its samples stand for."""
    low: Array
    high: Array
    error: Array
    """The relative uncertainty of h."""
    wall_temperature: Array
    """Mean temperature of the face that the bed touches."""
    fault: Reasons
    """Why the gauge cannot be believed, as a clause: "the heater gives no heat". It alarms."""
    unknown: Reasons
    """Why h is unknown although the gauge is not at fault. Absent samples need no reason."""
    left_out: Reasons
    """Why a step has no h, although the window's earlier ones still hold."""
    stream: Stream | None
    """The coolant that h is measured from, if it is."""
    overall: Values
    """U, from that coolant to the bed."""
    transfer_units: Values


class Heat(NamedTuple):
    """What is known of h over the window, by step. It is NaN where it is `unknown`."""

    h: Array
    h_min: Array
    h_max: Array
    h_uncertainty: Array
    duty: Array
    """The heat that a coolant takes up, in W."""
    overall: Array
    transfer_units: Array
    recent_h: Array
    step_h: Array
    wall_temperature: Array
    coverage: Array
    unknown: Reasons
    stream: Stream | None


class HeatMeter:
    def __init__(self, window: float) -> None:
        self._sums, self._recent = Trailing(window), TrailingMean(min(_RECENT, window))
        self._least_seconds = min(_LEAST_SECONDS, window / 2)

    def update(self, steps: Steps, gauged: Gauged) -> Heat:
        parts = np.zeros((9, len(steps)))
        parts[1] = 1.0
        parts[2:6] = (gauged.h, gauged.low, gauged.high, gauged.error)
        if gauged.stream:
            parts[6], parts[7], parts[8] = gauged.stream.duty, gauged.overall, gauged.transfer_units
        parts = np.where(np.isnan(gauged.h), 0.0, parts * gauged.seconds)
        parts[0] = steps.duration
        elapsed, seconds, *totals = self._sums.add(steps, parts.T).T
        if (too_few := seconds < self._least_seconds).any():
            # Where every channel is logged slowly, one row is a whole reading.
            pause = np.fmin.reduce(steps.readings.pause, axis=1, initial=np.nan)
            too_few &= (seconds == 0) | ~(pause > SLOWEST_FAST_INTERVAL)
        unknown = Reasons(
            gauged.fault,
            gauged.unknown,
            gauged.left_out.only(too_few),
            (seconds == 0, "there are no samples for h"),
            (too_few, "there are too few samples for h"),
        )
        known = only(~unknown.holds, 1.0)
        h, low, high, error, duty, overall, units = (total / seconds * known for total in totals)
        recent, coverage = self._recent.add(steps, gauged.h), np.minimum(seconds / elapsed, 1.0)
        window = h, low, high, h * error, only(duty != 0, duty), overall, units
        step = recent * known, gauged.h * known, gauged.wall_temperature
        return Heat(*window, *step, coverage, unknown, gauged.stream)
