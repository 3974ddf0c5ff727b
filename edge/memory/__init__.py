"""All that a detector carries from one step to the next. Each part takes and returns arrays."""

from edge.memory.parts import Hold, Kept, Lag, Latch, Mean, Peak, Timer, Total, by_step
from edge.memory.scope import Memory, Scope
from edge.memory.trailing import Span, Trailing, TrailingMean, steps_in

__all__ = [
    "Hold",
    "Kept",
    "Lag",
    "Latch",
    "Mean",
    "Memory",
    "Peak",
    "Scope",
    "Span",
    "Timer",
    "Total",
    "Trailing",
    "TrailingMean",
    "by_step",
    "steps_in",
]
