"""The pressures in a simulated unit."""

import numpy as np

from edge.config.plant.units import Unit
from edge.measurement.inputs import finite
from edge.prediction import OperatingPoint
from edge.samples import Array
from edge.simulator.any_config.signals import Signals
from models.hydrodynamics import GRAVITY

_BUBBLE_VELOCITY = 0.7
_BUBBLE_FREQUENCY = 1.5
# Standard deviation of the fluctuations, over the drop across the bed.
_FLUCTUATION = {"bubbling": 0.04, "riser": 0.04, "liquid": 0.01, "moving": 0.0}
_DISTRIBUTOR_RATIO = 0.35
_TRANSMITTER_NOISE = 1.0


class Pressures:
    """An even bed, through which the same fluctuations rise from tap to tap."""

    def __init__(
        self, unit: Unit, point: OperatingPoint, rate: float, random: np.random.Generator
    ) -> None:
        self._unit, self._velocity = unit, finite(point.conditions.velocity) or 0.0
        heights = unit.tap_heights or (0.0, 0.4)
        # Of three or more taps, the top one is in the freeboard.
        in_freeboard = len(heights) > 2 and unit.kind != "riser"
        self._height = (heights[-1] + heights[-2]) / 2 if in_freeboard else 1.25 * heights[-1]
        solids = 1 - (point.fields["voidage_model"] or (0.98 if unit.kind == "riser" else 0.55))
        fluid = finite(point.conditions.fluid.density) or 0.0
        density = (unit.particles.density if unit.particles else 2600) - fluid
        self._drop = unit.fluidized_pressure_drop or solids * density * GRAVITY * self._height
        if unit.pressure_drop_band:
            self._drop = sum(unit.pressure_drop_band) / 2

        self._rate = rate
        lag = np.arange(-round(rate), round(rate) + 1) / rate
        kernel = np.exp(-0.5 * (lag / 0.2) ** 2) * np.cos(2 * np.pi * _BUBBLE_FREQUENCY * lag)
        self._kernel = kernel / np.linalg.norm(kernel)
        self._rise = int(self._height / _BUBBLE_VELOCITY * rate) + 1
        self._white = random.standard_normal(len(kernel) - 1 + self._rise)

    def write(self, signals: Signals) -> None:
        unit, rows = self._unit, len(signals.time)
        white = np.append(self._white, signals.random.standard_normal(rows))
        self._white = white[rows:]
        waves = np.convolve(white, self._kernel, "valid") * _FLUCTUATION[unit.kind]

        def load(height: float) -> Array:
            """The weight above a height, as a bubble that left the distributor earlier finds it."""
            then = np.arange(rows) + self._rise - height / _BUBBLE_VELOCITY * self._rate
            share = max(1 - height / self._height, 0)
            weight: Array = self._drop * share * (1 + np.interp(then, np.arange(len(waves)), waves))
            return weight + _TRANSMITTER_NOISE * signals.random.standard_normal(rows)

        plate, spanned = np.full(rows, _DISTRIBUTOR_RATIO * self._drop), 0
        if distributor := unit.distributor:
            if distributor.curve:
                flow = signals.true(distributor.flow, self._velocity)
                plate, spanned = np.polyval(distributor.curve[::-1], flow), 1
            signals.put(distributor.pressure_drop, plate)
        freeboard = signals.true(unit.freeboard_pressure)
        for tap in unit.taps.values():
            height = self._height / 2 if tap.height is None else tap.height
            signals.put(tap.pressure, freeboard + load(max(height, 0)) + plate * (height < 0))
        signals.put(unit.pressure_drop, load(0) + plate * spanned)
