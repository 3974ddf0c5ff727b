"""Round numbers and readable times for the axes."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta

from edge.alarms import wording

_DAY = 86400
_TIME_STEPS = (1, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 43200)
_DAY_STEPS = (1, 2, 4, 7, 14, 30, 91, 365)
_MOST_TICKS = 7


@dataclass(frozen=True)
class Axis:
    """A range, its title, and the value and text of each tick."""

    low: float
    high: float
    title: str
    ticks: list[tuple[float, str]]

    def share(self, value: float) -> float:
        """How far along a value lies, from 0 to 1."""
        return (value - self.low) / (self.high - self.low)


def value_axis(low: float, high: float, title: str) -> Axis:
    """The range widened to round numbers."""
    if high - low <= 1e-4 * abs(high):
        high = low + (abs(low) * 0.05 or 1.0)
    rough = (high - low) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10, 20) if factor * power >= rough)
    values = [n * step for n in range(math.floor(low / step), math.ceil(high / step) + 1)]
    decimals = next((n for n in range(9) if abs(round(step, n) - step) < 1e-6 * step), None)
    style = "g" if decimals is None or abs(high) >= 1e9 else f"z.{decimals}f"
    ticks = [(x, format(x, style).replace("-", "−") if x else "0") for x in values]
    return Axis(values[0], values[-1], title, ticks)


def time_axis(start: float, end: float) -> Axis:
    """The plant's dates and times, or the seconds of a recording's own clock."""
    end = max(end, start + 1)
    if not (wording.is_date(start) and wording.is_date(end)):
        ticks = value_axis(start, end, "").ticks
        return Axis(start, end, "s", [(x, f"{x:.10g}") for x, _ in ticks if start <= x <= end])
    steps = (*_TIME_STEPS, *(days * _DAY for days in _DAY_STEPS))
    step = next((s for s in steps if (end - start) / s <= _MOST_TICKS), end - start)
    style = "%d %b" if step >= _DAY else "%d %b %H:%M" if end - start > _DAY else "%H:%M"
    first = datetime.fromtimestamp(start, zone := wording.PLANT_ZONE.get())
    midnight = first.replace(hour=0, minute=0, second=0, microsecond=0)
    skipped = math.ceil((first - midnight).total_seconds() / step)
    counts = range(skipped, skipped + _MOST_TICKS + 1)
    # When summer time begins or ends, long steps follow the clock, and short ones stay even.
    times = [(midnight + timedelta(seconds=n * step)).timestamp() for n in counts]
    if step <= 3600:
        times = [start - (first - midnight).total_seconds() + n * step for n in counts]
    style += ":%S" * (step < 60)
    ticks = [(x, f"{datetime.fromtimestamp(round(x), zone):{style}}") for x in times]
    return Axis(start, end, "", [tick for tick in ticks if start <= tick[0] <= end])
