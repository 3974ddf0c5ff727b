"""Tests of heaters and flux sensors. Each gives the fault as a clause, or None."""

import numpy as np

from edge.memory import Scope
from edge.quality.frozen import Frozen
from edge.records import ZERO_CELSIUS
from edge.samples import Array

# Still air takes away more than this, so less means that no heat is being delivered.
_LEAST_H = 2.0
_FROZEN_AFTER = 10.0
# A signal is expected to move once it has gone to and fro by this share of itself for this long.
_LIVELY, _TO_BE_LIVELY = 0.05, 15.0
# A slump is known within this time. It does not explain a signal that was flat before that.
_TO_KNOW_OF_REST = 30.0


def too_close_to_the_bed(face: float, difference: float, least: float) -> str | None:
    if difference >= least:
        return None
    if difference > -least:
        return f"the surface is {difference:.1f} K from the bed, and h needs {least:g} K"
    return (
        f"the heater reads {face - ZERO_CELSIUS:.0f} °C and the bed "
        f"{face - difference - ZERO_CELSIUS:.0f} °C, but a heater cannot "
        "be the colder: check both thermometers and their units"
    )


def no_heat(h: Array, flux: Array, difference: float, area: float | None) -> str | None:
    if h.sum() >= _LEAST_H * len(h):
        return None
    over = f" over an area of {area:g} m²," if area else ""
    return (
        f"no heat is measured: {flux.mean():.0f} W/m²{over} "
        f"with the surface {difference:.0f} K from the bed"
    )


def worn_film(resistance: float, as_new: float, allowed_drift: float) -> str | None:
    if abs(resistance / as_new - 1) <= allowed_drift:
        return None
    return f"the film is worn: its resistance is {resistance:.3f} Ω and was {as_new:.3f} Ω"


class FrozenHeater:
    """A heater should move once it has been seen to follow bubbles, unless the solids rest."""

    def __init__(self, scope: Scope) -> None:
        self._frozen = Frozen(_FROZEN_AFTER)
        self._lively_for = 0.0
        self._heat_is_lively = False
        scope.attributes(self, "_lively_for", "_heat_is_lively")

    def is_flat(self, h_is_flat: bool, heat: Array) -> bool:
        """The noise of a thermometer keeps h moving when the heater's own signal has stopped."""
        return h_is_flat or (
            self._heat_is_lively and bool(heat[0] == heat[-1] and heat.min() == heat.max())
        )

    def test(self, seconds: float, flat: bool, solids_rest: bool) -> str | None:
        should_move = not solids_rest or self._frozen.seconds >= _TO_KNOW_OF_REST
        frozen = self._frozen.test(seconds, flat=flat, should_move=should_move)
        was_lively = self._lively_for >= _TO_BE_LIVELY
        return "the heater's signal is frozen" if frozen and was_lively else None

    def note_movement(self, seconds: float, h: Array, heat: Array) -> None:
        if self._lively_for < _TO_BE_LIVELY:
            gain = 1 if _is_lively(h) else -0.25
            self._lively_for = max(self._lively_for + gain * seconds, 0.0)
            self._heat_is_lively = self._lively_for >= _TO_BE_LIVELY and _is_lively(heat)


def _is_lively(values: Array) -> bool:
    """A new set point or a value that was held moves one way only."""
    swing = float(np.ptp(values))
    return (
        swing > _LIVELY * float(values.max()) and float(np.abs(np.diff(values)).sum()) > 2 * swing
    )
