"""A thermocouple that is shorted or pulled out, and so is too cold. Temperatures are in kelvin."""

import numpy as np

from edge.conditioning.derived import median
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.config.quantities import Channel
from edge.memory import Scope
from edge.quality.operation import AMBIENT, Operation
from edge.quality.roles import Roles
from edge.quality.verdict import Cause, Verdict
from edge.records import ZERO_CELSIUS
from edge.samples import Array

# It then reads the air around its head or its cable, which is no warmer than this.
_ROOM = 50.0 + ZERO_CELSIUS
# That is too cold if it is so many kelvin below both sides of its wall, below its peers and its
# own past in a plant that runs, or below either of those in any other case.
_BELOW_BOTH_SIDES, _FAR, _VERY_FAR = 15.0, 40.0, 200.0
# Its own past is its mean over this time. It is believed again once it has warmed by so much.
_PAST, _WARMED = 300.0, 3.0


class TooCold:
    """The bounds come from the plant: a wall's two sides, a sensor's peers, and its own past."""

    def __init__(
        self, config: Config, name: str, roles: Roles, scope: Scope, shared: Scope
    ) -> None:
        unit, self._roles = config.units[name], roles
        self._bed, self._in_bed = unit.temperature, roles.among([unit.temperature])
        self._sets: list[tuple[np.ndarray, Inputs | None]] = [(self._in_bed, None)]
        for surface in unit.surfaces.values():
            walls = roles.among(x.wall_temperature for x in surface.stations.values())
            fluid = (x := surface.coolant) and [x.inlet_temperature, x.outlet_temperature]
            # One thermometer that fails high must not make every wall look too cold.
            self._sets.append(
                (walls, Inputs(config, [*fluid, surface.lowest_limit]) if fluid else None)
            )
        self._is_heater = roles.among(
            x.heater.surface_temperature
            for surface in unit.surfaces.values()
            for x in surface.stations.values()
            if x.heater and isinstance(x.heater.surface_temperature, Channel)
        )
        self._past, self._cold_at = scope.lag("past"), scope.hold("too cold at")
        self._too_cold, self._time = scope.latch("too cold"), shared.hold("time")

    def test(self, steps: Steps, operation: Operation) -> Verdict:
        roles = self._roles
        value = np.where(roles.is_temperature, steps.means[:, roles.rows], np.nan)
        elapsed = np.fmax(self._time.take(steps.end) - self._time.before, steps.duration)
        self._past.follow(value, elapsed / _PAST)
        # A plant may have cooled while nobody watched it.
        past = np.where((elapsed > steps.duration + _PAST)[:, None], np.nan, self._past.before)
        begins = np.zeros(value.shape, bool)
        if (value <= np.fmax(_ROOM, (past + AMBIENT) / 2)).any():
            begins = value <= self._bound(steps, operation, value, past)
        warmed = value > self._cold_at.take(value, begins) + _WARMED
        too_cold = self._too_cold.switch(begins, warmed) & ~np.isnan(value)

        def why(step: int, at: int) -> str:
            says = f"{roles.names[at]} reads {value[step, at] - ZERO_CELSIUS:.0f} °C"
            return (
                f"{says}, which is far colder than all around it, as if it is shorted or pulled out"
            )

        return Verdict(Cause.TOO_COLD, roles.names, too_cold, too_cold, why)

    def _bound(self, steps: Steps, operation: Operation, value: Array, past: Array) -> Array:
        alone = (value < past - _FAR).sum(axis=1, keepdims=True) == 1
        # In a quick stop, one of the bed's may pass that bound a row before the others.
        alone &= ((value < past - _FAR / 2) & self._in_bed).sum(axis=1, keepdims=True) < 2
        fell_from = np.where(alone & operation.is_on[:, None] & ~self._is_heater, past, np.nan)
        bound = np.minimum(fell_from - np.where(self._in_bed, _FAR, _VERY_FAR), _ROOM)
        for members, coolant in self._sets:
            own, is_bed = value[:, members], members is self._in_bed
            count = (~np.isnan(own)).sum(axis=1)
            # Of two walls the one may be overheating, but one bed has no place that much colder.
            pair = np.fmax.reduce(own, axis=1, initial=0.0) if is_bed else np.nan
            peers = np.where(count > 2, median(own), pair)[:, None]
            far = np.where(
                operation.is_steady[:, None] & is_bed | (own <= ZERO_CELSIUS + 0.05),
                _FAR,
                _VERY_FAR,
            )
            of_set = np.minimum(peers - far, _ROOM)
            # A short further along the cable, or in part of a mean, takes it most of the way there.
            usual = np.minimum(peers, past[:, members])
            of_set = np.fmax(of_set, np.minimum((usual + AMBIENT) / 2, usual - _FAR))
            if coolant:
                sides = coolant.read(steps)
                fluid = np.where(sides[:, 0] > 0, np.fmin.reduce(sides, axis=1), np.nan)[:, None]
                bed = steps.mean(self._bed)[:, None]
                coolest = np.minimum(fluid, bed) - _BELOW_BOTH_SIDES
                # A heating tube that is shut or flooded falls to the bed's temperature.
                lowest = np.fmin(fluid, np.where(peers > bed, bed - _BELOW_BOTH_SIDES, np.nan))
                of_set = np.where(of_set > lowest, np.nextafter(lowest, 0), of_set)
                of_set = np.fmax(of_set, np.minimum(coolest, _ROOM))
            bound[:, members] = np.fmax(bound[:, members], of_set)
        return np.asarray(bound)
