"""Thermocouples that have burnt out. Temperatures are in kelvin."""

import numpy as np

from edge.conditioning.steps import Steps
from edge.config.quantities import FURTHEST_OVERHEAT
from edge.memory import Memory
from edge.quality.released import StoredSensors
from edge.quality.roles import Roles
from edge.quality.verdict import Cause, Verdict
from edge.records import ZERO_CELSIUS
from edge.samples import Array, Mask, Values

# An open thermocouple is driven to the end of its scale: types J, N, K, R and S, and B. A wall is
# not measured with a type whose scale ends within so many kelvin above its limit.
_SCALE_ENDS = np.array([1200, 1300, 1370, 1372, 1760, 1768, 1820]) + ZERO_CELSIUS
_HEADROOM = 150.0
# A reading is on an end within this rounding, and stays there within this noise.
_ROUNDING, _NOISE = 0.6, 3.0
# A real temperature may pass through an end, but does not jump onto it by so many kelvin. Nor does
# it rest on an end that is not a round number.
_ONTO_AN_END, _LAST_ROUND_END = 50.0, 1301 + ZERO_CELSIUS
# No bed heats a wall to this temperature by a jump, unless the wall's limit is close to it.
_OUT_OF_REACH = 1190 + ZERO_CELSIUS
# Within so many kelvin of that, no wall rises so many kelvin a second. A burnout behind a damped
# transmitter does. It is waited for while it keeps rising, for so many seconds at most.
_NEARLY, _TOO_FAST, _STILL_RISING, _LONGEST_WAIT = 200.0, 20.0, 1.0, 45.0


def _out_of_reach(limit: Array | float) -> Array:
    return np.maximum(np.add(limit, FURTHEST_OVERHEAT), _OUT_OF_REACH)


def ends_a_scale(readings: Values, limit: Values, within: float = _NOISE) -> Mask:
    """Which readings are at the end of a scale that a wall with this limit may be measured on."""
    on_an_end = np.abs(np.subtract.outer(readings, _SCALE_ENDS)) <= within
    return np.asarray((on_an_end & np.less.outer(limit + _HEADROOM, _SCALE_ENDS)).any(axis=-1))


def may_be_a_burnout(readings: Array | float, limit: float) -> np.ndarray:
    """Which readings are a burnout if the thermocouple jumped to them."""
    return np.asarray(ends_a_scale(readings, limit, _ROUNDING) | (readings >= _out_of_reach(limit)))


class Burnouts:
    """By a channel's last two readings alone, because this verdict can withhold a hot spot."""

    def __init__(self, roles: Roles, memory: Memory, stored: StoredSensors) -> None:
        self._names = [n for n, x in zip(roles.names, roles.is_temperature, strict=True) if x]
        self._rows = roles.rows[roles.is_temperature]
        self._limits = roles.wall_limits[roles.is_temperature]
        self._far = _out_of_reach(self._limits)
        self._watched_from = np.minimum(self._far - _NEARLY, _OUT_OF_REACH)
        scope = memory.scope("burnouts", self._names)
        self._burnt, self._burnt_at = scope.latch("burnt"), scope.hold("at")
        self._racing, self._racing_for = scope.latch("racing"), scope.timer("racing for")
        scope.preset("burnt", dict.fromkeys(stored.burnt_out_at, True))
        scope.preset("at", stored.burnt_out_at)

    def test(self, steps: Steps) -> Verdict:
        readings, rows, far = steps.readings, self._rows, self._far
        reading = readings.last_value[:, rows]
        doubted = burnt = reading >= self._watched_from
        if burnt.any() or self._burnt.value.any() or self._racing.value.any():
            jump = reading - readings.value_before[:, rows]
            seconds = readings.last_time[:, rows] - readings.time_before[:, rows]
            rate, near = jump / np.where(seconds > 0, seconds, np.nan), reading >= far - _NEARLY
            racing = self._racing.switch(near & (rate > _TOO_FAST), ~near | (rate < _STILL_RISING))
            raced = near & (racing | self._racing.before)
            landed = ~(np.abs(jump) <= _ONTO_AN_END) | ((rate == 0) & (reading > _LAST_ROUND_END))
            begins = landed & ends_a_scale(reading, self._limits, _ROUNDING)
            begins |= raced & (reading >= far)
            at = self._burnt_at.take(reading, begins)
            stays = np.abs(reading - at) <= _NOISE
            stays |= (np.minimum(at, reading) >= far) & ~ends_a_scale(at, self._limits)
            heard = ~np.isnan(readings.last_time[:, rows])
            burnt = self._burnt.switch(begins, heard & ~stays) & heard
            waited = self._racing_for.count(steps.duration, racing & self._racing.before)
            doubted = burnt | (racing & (waited < _LONGEST_WAIT))

        def why(step: int, at: int) -> str:
            says = f"{self._names[at]} reads {reading[step, at] - ZERO_CELSIUS:.0f} °C"
            if burnt[step, at]:
                return f"{says}, as a burnt-out thermocouple does"
            return f"{says}, and is rising faster than a wall can"

        return Verdict(Cause.IMPOSSIBLE, self._names, doubted, burnt, why)
