"""Whether the bed is fluidized, by the best evidence there is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.config import Config
from edge.measurement.motion import Moment, Motion, Signs, Waveforms
from edge.memory import Memory
from edge.samples import Array

# A bed that has slumped must regain this much more of its drop than it fell to.
_HYSTERESIS = 0.05
# Solids do not drain this fast: so large a share of the drop, lost within so long, is a slump.
_SUDDEN_FALL, _SUDDEN = 0.08, 120.0
# No inventory that is still worth the name leaves less of the drop than this.
_EMPTY = 0.25
_NO_SIGNS = Signs()


class Fluidization(NamedTuple):
    """By step."""

    fluidized: Array
    """1, 0 or NaN. In a moving bed: whether the solids move."""
    share: Sequence[float | None]
    """The pressure drop over that of the fluidized bed."""
    signs: Sequence[Signs | None]


class FluidizationMeter:
    """Each step's answer depends on the last, and feeds back to the stages before it."""

    def __init__(self, config: Config, name: str, memory: Memory) -> None:
        unit, self._slump_drop = config.units[name], config.thresholds(name).slump_drop
        self._has_band, self._is_moving = bool(unit.pressure_drop_band), unit.kind == "moving"
        taps = list(unit.pressure_signals)
        channels = [x.name for x in unit.pressure_signals.values()]
        scope = memory.scope("fluidization", channels)
        self._motion = Motion(unit.flow_is_metered, taps, scope)
        self.fluidized: bool | None = None
        self.drop: float | None = None
        """Over the last seconds, if it can be believed."""
        self._was_fluidized = False
        scope.attributes(self, "_was_fluidized")

    def update(
        self, now: Moment, sensed: Waveforms | None, fluidized_drop: float | None
    ) -> tuple[bool | None, float | None]:
        """Whether it is fluidized, and its share of the fluidized drop."""
        if self._is_moving:
            self.fluidized = None if math.isnan(now.fluidizes) else bool(now.fluidizes)
            return self.fluidized, None
        self.drop, signs = self._motion.note(now), _NO_SIGNS
        if sensed:
            sensed.signs = signs = self._motion.read(now, sensed, fluidized_drop)
            self.drop = None if signs.doubts_drop else self.drop
        share = self.drop / fluidized_drop if fluidized_drop and self.drop is not None else None
        self.fluidized = self._is_fluidized(now, sensed, signs, share)
        if self.fluidized is not None:
            self._was_fluidized = self.fluidized
        if self.fluidized and sensed:
            self._motion.remember(now, sensed)
        return self.fluidized, share

    def _is_fluidized(
        self, now: Moment, sensed: Waveforms | None, signs: Signs, share: float | None
    ) -> bool | None:
        """The witnesses in order of trust: bubbles, fluctuations, pressure drop, then the flow."""
        too_little_gas = now.fluidizes == 0
        least = self._slump_drop + (0 if self._was_fluidized else _HYSTERESIS)
        low = share is not None and share < least
        if signs.bubbles:
            return True
        if low and too_little_gas:
            return False
        goes_on = signs.as_usual and self._was_fluidized and not (low and signs.no_bubbles)
        if signs.broadband or goes_on:
            return True
        # Fluctuations also fade when the flow is turned down towards Umf, which is no fault.
        if signs.no_bubbles or (signs.collapsed and (low or too_little_gas or signs.flow_kept)):
            return False
        if share is None:
            return self._without_reference(now, sensed)
        if not low:
            return True
        # Where operators drain the bed, a low drop with the gas still flowing is the level.
        drained = self._has_band and abs(now.velocity) > 0 and not signs.collapsed
        if drained and share >= _EMPTY:
            return True
        return self._is_only_lighter(signs, share, now.surely_fluidizes)

    def _without_reference(self, now: Moment, sensed: Waveforms | None) -> bool | None:
        """Until the fluidized drop is known, it tells only the plainest cases."""
        if not math.isnan(now.fluidizes):
            return bool(now.fluidizes)
        if sensed and self._motion.is_slugging(now.drop, sensed):
            return True
        return False if sensed and self._motion.is_weightless(now.drop, sensed) else None

    def _is_only_lighter(self, signs: Signs, share: float, enough_gas: bool) -> bool:
        """Whether a low drop is that of fewer solids, still fluidized."""
        assert self.drop is not None
        if share < _EMPTY:
            return False
        if self._motion.is_level() or (enough_gas and signs.fluctuating):
            return True
        within = _SUDDEN / 3 if enough_gas else _SUDDEN
        return self._was_fluidized and self._motion.fall(within) < _SUDDEN_FALL * self.drop / share
