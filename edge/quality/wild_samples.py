"""One wild sample among slow ones, and a thermocouple that gives nothing but wild ones."""

import numpy as np

from edge.conditioning.steps import Steps
from edge.config.analysis import SLOW_ROWS
from edge.memory import Scope
from edge.quality.roles import Roles
from edge.quality.verdict import Cause, Verdict
from edge.samples import Array, Mask

# A jump is this many times the channel's usual change, and at least so many kelvin or so large a
# share of its value. The usual change is a mean over about so many samples.
_USUAL_CHANGES, _KELVIN, _SHARE, _MEMORY = 8.0, 6.0, 0.15, 30
# Nothing cools by so many kelvin between two quick samples, again and again. The count of such
# falls fades by a tenth with each step that has samples. It is a fault from the first count on,
# until it is under the second.
_ERRATIC_FALL, _FADING, _ERRATIC, _CALM = 200.0, 0.9, 2.5, 0.1
# A coolant's loss is announced within 90 s, so its flow can wait only for a row that is this near.
_LONGEST_WAIT_FOR_FLOW = 75.0


class WildSamples:
    """A sample that jumps is in doubt until the next one is due, which is always believed."""

    def __init__(self, roles: Roles, scope: Scope) -> None:
        self._roles = roles
        self._least = np.select([roles.is_temperature, roles.is_unitless], [_KELVIN, np.inf], 0)
        self._share = np.where(roles.is_temperature, 0, _SHARE)
        self._usual = scope.mean("usual change")
        self._falls, self._erratic = scope.total("falls"), scope.latch("erratic")
        latest = Scope(roles.names)  # These end with the readings, at a restart.
        self._level, self._jumped = latest.hold("level"), latest.latch("jumped")
        self._sizes = latest.hold("last change"), latest.hold("the one before")
        self._until = latest.hold("in doubt until", -np.inf)

    def test(self, steps: Steps) -> Verdict:
        roles, readings = self._roles, steps.readings
        count = readings.counts[:, roles.rows]
        fresh = count > 0
        change = self._level.take(readings.mean[:, roles.rows], True) - self._level.before
        size = np.where(fresh, np.abs(change), np.nan)
        least = np.fmax(self._least, self._share * np.abs(self._level.before))
        # A spike makes two large changes in a row, which must not pass for the usual.
        last, earlier = self._sizes
        last.take(size)
        earlier.take(last.before, ~np.isnan(size))
        self._usual.follow(np.minimum(size, 2 * np.fmax(least, 2 * earlier.before)), 1 / _MEMORY)
        jumped = size > np.fmax(least, _USUAL_CHANGES * self._usual.before)
        self._jumped.take(jumped, fresh)
        until = np.full(fresh.shape, -np.inf)
        if (first := jumped & (count == 1) & ~self._jumped.before).any():
            until[first] = (steps.end[:, None] + self._wait(steps, jumped, change))[first]
        doubted = steps.end[:, None] < self._until.take(until, fresh)
        quick = readings.pause[:, roles.rows] < SLOW_ROWS
        fell = roles.is_temperature & (change < -_ERRATIC_FALL) & quick
        falls = self._falls.add(fell, np.where(fresh, _FADING, 1.0))
        erratic = self._erratic.switch(falls > _ERRATIC, falls < _CALM)

        def why(step: int, at: int) -> str:
            if erratic[step, at]:
                return f"{roles.names[at]} leaps up and down, as an open input does"
            return f"{roles.names[at]} has jumped, for one sample so far"

        return Verdict(Cause.WILD, roles.names, doubted | erratic, erratic, why)

    def _wait(self, steps: Steps, jumped: Mask, change: Array) -> Array:
        """For how many seconds each jump is in doubt."""
        roles, readings = self._roles, steps.readings
        pause = np.fmax(readings.pause[:, roles.rows], steps.nominal * steps.follows_rows)
        # A flow or a pressure that jumps together with another channel shows a real event.
        real = (jumped.sum(axis=1) > 1) & (jumped & ~roles.is_temperature).any(axis=1)
        hotter = roles.is_wall & (change > 0)
        believed = real[:, None] | (hotter & (pause >= SLOW_ROWS))
        believed |= roles.is_coolant_flow & (change < 0) & (pause > _LONGEST_WAIT_FOR_FLOW)
        wait = np.where(hotter, SLOW_ROWS, readings.patience[:, roles.rows])
        # A doubt about a flow ends with the last step that is still in time.
        in_time = max(_LONGEST_WAIT_FOR_FLOW // steps.nominal, 1) * steps.nominal
        wait = np.where(roles.is_coolant_flow & (wait < np.inf), np.fmin(wait, in_time), wait)
        return np.where(believed, 0.0, wait)
