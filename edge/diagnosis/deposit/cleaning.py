"""Recognises a cleaning: the deposit falls within hours, and stays down."""

from typing import NamedTuple

from edge.diagnosis.deposit.filter import WANDER_TIME, State

# What a deposit loses more slowly than this is erosion.
_SLOWEST = 12 * 3600.0
# Plant noise comes in bursts. A change counts once it has outlasted the wander, or so many means.
_ENOUGH_MEANS = 12


class Cleaning(NamedTuple):
    time: float
    """When the resistance began to fall."""
    before: float
    """What it was then."""


class CleaningWatch(State):
    lasting: float = 0.0
    """The resistance that has been there for a while."""
    fell_at: float | None = None
    lowest: float = 0.0
    calm_for: float = 0.0

    def follow(
        self, time: float, seconds: float, resistance: float, least: float, rise: float, calm: float
    ) -> Cleaning | None:
        """Gives a fall of `least` or more, once it has been over for `calm` seconds.

        A resistance counts as a deposit when it has lasted for about `rise` seconds.
        """
        outlasting = min(WANDER_TIME, _ENOUGH_MEANS * seconds)
        rise, calm = max(rise, outlasting), max(calm, outlasting)
        if (gained := resistance - self.lasting) > -least:
            follows_in = rise if gained > 0 else _SLOWEST
            # However large a burst is, it must last before its end can pass for a cleaning.
            self.lasting += min(gained, least) * seconds / (follows_in + seconds)
            self.fell_at = None
            return None
        if self.fell_at is None or resistance < self.lowest - least / 3:
            self.fell_at = time if self.fell_at is None else self.fell_at
            self.lowest, self.calm_for = resistance, 0.0
            return None
        self.calm_for += seconds
        if self.calm_for < calm:
            return None
        cleaning = Cleaning(self.fell_at, self.lasting)
        self.lasting, self.fell_at = resistance, None
        return cleaning
