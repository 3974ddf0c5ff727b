"""Tells why one of a bed's thermocouples has departed from the others.

Bubbles make a healthy bed's temperature flicker. One that keeps that flicker is faulty. One that
loses it and falls is sound, but stands in solids that no longer move. Where only two are left, all
that can be told is that they disagree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.memory import Memory
from edge.quality.peers import FEWEST, Comparison
from edge.quality.released import StoredSensors
from edge.quality.verdict import Cause, Verdict
from edge.samples import Array, Mask

LASTING = 600.0
"""A dead zone must last so many seconds, and a fault twice as long."""

# Within this share of its limit a thermocouple is with the others.
_WITH_THE_OTHERS = 0.4
# Solids cool within so many seconds of coming to rest, while a sensor drifts over days. One that
# has fallen is given the second time to show whether it has gone quiet.
_QUICKLY, _TO_GO_QUIET = 3 * 3600.0, 5400.0
# It is quiet under this share of its usual flicker, unless that may be chance. The second number
# is the logarithm of the odds against chance. The third is how many rows say nothing yet.
_QUIET, _ODDS, _FEW_ROWS = 0.7, 7.0, 4
# One jump is no flicker: a row counts with at most so many times the usual.
_MOST_FLICKER, _USUAL = 4.0, 86400.0
# So many kelvin of a flicker may be the instrument's rounding and noise, which no dead zone stops.
_INSTRUMENT = 1.2


class BedThermocouples(NamedTuple):
    """By step and thermocouple."""

    readings: Array
    stagnant: Mask
    """They stand in solids which have stopped moving."""
    quiet: Mask
    """They were seen to have lost their flicker."""
    falling: Mask
    """They may turn out to be stagnant."""
    faulty: Mask
    disputed_for: Array
    """For how long each of the only two has disagreed with the other, or NaN."""


class Departures:
    def __init__(self, names: Sequence[str], memory: Memory, stored: StoredSensors) -> None:
        scope = memory.scope("departures", names)
        self._rows = scope.hold("last row"), scope.hold("row before")
        self._usual, self._evidence = scope.mean("usual flicker", 2), scope.total("flicker", 3)
        self._away_for, self._departed_for = scope.timer("away for"), scope.timer("departed for")
        self._with_the_others, self._quickly = scope.hold("with the others"), scope.latch("quickly")
        self._stagnant, self._quiet = scope.latch("stagnant"), scope.latch("quiet")
        self._faulty, self._falling = scope.latch("faulty"), scope.latch("falling")
        self._disputed = scope.latch("disputed")
        scope.preset("faulty", dict.fromkeys(stored.drifted, True))
        scope.preset("stagnant", dict.fromkeys(stored.stagnant, True))

    def classify(
        self, values: Array, comparison: Comparison, too_cold: Mask, covered_tubes: Mask
    ) -> BedThermocouples:
        """`covered_tubes` is by step. They bear out a thermocouple that has fallen."""
        deviation, excess, departed = comparison[:3]
        seconds = comparison.seconds
        known = ~np.isnan(excess) & (seconds > 0)[:, None]
        is_near, gone = known & ~departed & (excess < _WITH_THE_OTHERS), ~departed
        count = known.sum(axis=1, keepdims=True)
        away_for = self._away_for.count(seconds, known, is_near)
        departed_for = self._departed_for.count(seconds, known & (excess >= 1), gone)
        begins = departed & (self._departed_for.before == 0)
        quickly = self._quickly.switch(begins & (away_for < _QUICKLY), gone)
        seen, expected, rows = self._flicker(values, known, is_near, departed, seconds)
        # One that is frozen does not fall: it is the others that rise.
        last, earlier = (row.before for row in self._rows)
        has_fallen = values < self._with_the_others.take(earlier, is_near) + deviation / 2
        falls = (deviation < 0) & (has_fallen | (seen > 0) | (values != last)) & ~too_cold
        judged = known & (count >= FEWEST) & departed
        # A slow fall is more often a drift, and a few rows on a historian's line prove nothing.
        share = (seen + _FEW_ROWS * _INSTRUMENT * ~quickly) / expected
        quiet = (share < _QUIET) & (rows * (share**2 / 2 - 0.5 - np.log(share)) > _ODDS)
        own = (_INSTRUMENT * rows) ** 2
        may_be_quiet = seen**2 - own < _QUIET**2 * np.maximum(expected**2 - own, 0)
        may_be_quiet |= rows <= _FEW_ROWS
        is_due = departed_for >= np.where(falls, _TO_GO_QUIET, 2 * LASTING)
        # Where the rows cannot show the flicker, the speed of the fall has to tell.
        rests = quiet | (is_due & quickly & (may_be_quiet | covered_tubes[:, None]))
        rests &= judged & falls & (departed_for >= LASTING)
        faulty = self._faulty.switch(judged & is_due & ~rests & ~self._stagnant.value, gone)
        stagnant = self._stagnant.switch(rests & ~faulty, gone)
        falling = self._falling.take(
            falls & ~is_near & (away_for < _QUICKLY) | (falls & departed), known
        )
        decided = faulty | stagnant
        pair = (count == 2) & ~(known & decided).any(axis=1, keepdims=True)
        disputed = self._disputed.switch(known & pair & departed, gone | (known & ~pair))
        # One that dies leaves the other to be believed at once.
        disputed = disputed & ((~np.isnan(values)).sum(axis=1, keepdims=True) == 2)
        quiet = self._quiet.switch(quiet & judged, gone)
        lasted = np.where(disputed, departed_for, np.nan)
        return BedThermocouples(
            values, stagnant, quiet, falling & ~decided, faulty & ~stagnant, lasted
        )

    def _flicker(
        self, values: Array, known: Mask, is_near: Mask, departed: Mask, seconds: Array
    ) -> Array:
        """Since each left the others: the sum of its flicker, the expected sum, and the rows."""
        last, earlier = self._rows
        last.take(values, known)
        earlier.take(last.before, known)
        flicker = np.where(known, np.abs(values - 2 * last.before + earlier.before), np.nan)
        # The whole bed's flicker changes with the load, so each is measured against the others'.
        others = np.where(departed, np.nan, flicker)
        others = (np.nansum(others, axis=1) / (~np.isnan(others)).sum(axis=1))[:, None]
        both = np.stack(np.broadcast_arrays(flicker, others), axis=1)
        usual = self._usual.follow(np.where(is_near[:, None], both, np.nan), seconds / _USUAL)
        expected = others * np.where(usual[:, 1] > 0, usual[:, 0] / usual[:, 1], 1.0)
        flicker = np.minimum(flicker, _MOST_FLICKER * np.fmax(usual[:, 0], _INSTRUMENT))
        counts = ~is_near & ~np.isnan(flicker + expected)
        amounts = np.where(counts[:, None], np.stack((flicker, expected, counts), axis=1), 0.0)
        return np.asarray(self._evidence.add(amounts, ~is_near[:, None]).swapaxes(0, 1))


def verdicts_on(
    names: Sequence[str], bed: BedThermocouples, comparison: Comparison
) -> list[Verdict]:
    def facts(step: int, at: int) -> str:
        if not comparison.excess[step, at] >= _WITH_THE_OTHERS:
            return "apart from the others"
        deviation = comparison.deviation[step, at]
        return f"{abs(deviation):.0f} K {'below' if deviation < 0 else 'above'} the others"

    def dead_zone(step: int, at: int) -> str:
        return f"{names[at]} stands in a dead zone, {facts(step, at)}"

    def departed(step: int, at: int) -> str:
        if not bed.faulty[step, at]:
            return f"{names[at]} has begun to read {facts(step, at)}"
        cooled = ". Or the bed is cooled there, as by a leak or wet feed"
        drifted = f"{names[at]} has drifted: it reads {facts(step, at)}, beyond its usual offset"
        return drifted + cooled * bool(comparison.deviation[step, at] < 0)

    def disputed(step: int, _: int) -> str:
        pair = np.flatnonzero(is_disputed[step])
        kelvin = np.ptp(comparison.deviation[step, pair])
        by = "apart" if np.isnan(kelvin) else f"{kelvin:.0f} K from their usual difference"
        both = " and ".join(names[at] for at in pair.tolist())
        return f"{both} are {by}, and no third thermocouple tells which is right"

    is_disputed, never = ~np.isnan(bed.disputed_for), np.zeros_like(bed.faulty)
    # Of the last two, one that departs has the benefit of the doubt once the other has died.
    enough = (~np.isnan(bed.readings)).sum(axis=1, keepdims=True) >= FEWEST
    away = bed.faulty | (comparison.departed & enough)
    return [
        Verdict(Cause.DEAD_ZONE, names, bed.stagnant, never, dead_zone),
        Verdict(Cause.DEPARTED, names, away, bed.faulty, departed),
        Verdict(Cause.DISPUTED, names, is_disputed, never, disputed),
    ]
