"""The heat that a deposit costs."""

from collections.abc import Mapping

import numpy as np

from edge.config.plant.surfaces import Surface
from edge.config.plant.units import Unit
from edge.measurement.coolant import Stream, key_for_film, knows_film, wall_resistance
from edge.measurement.inputs import either, number, only
from edge.measurement.station import Measured
from edge.prediction.capabilities import missing_by_station
from edge.samples import Array, Values


def missing_for_duty(unit: Unit, surface: Surface) -> str | None:
    """What the config lacks for it, beside a judged deposit."""
    coolant, metered = surface.coolant, [n for n, x in surface.stations.items() if x.coolant]
    if needed := ["coolant"] if coolant and coolant.metered else metered:
        return next(filter(None, map(missing_by_station(unit, surface).get, needed)), None)
    if not coolant or not coolant.area:
        return "a coolant with its area"
    ends = coolant.inlet_temperature, coolant.outlet_temperature
    if coolant.temperature is None and None in ends:
        return "the coolant's outlet_temperature"
    return None if knows_film(coolant, surface) else f"the coolant's {key_for_film(coolant)}"


def lost_by_coolants(stations: Mapping[str, Measured], resistances: Mapping[str, Array]) -> Values:
    """Of the metered circuits that are open. The surface's own coolant includes all others."""
    lost, shut = [], []
    for name, station in stations.items():
        if (heat := station.heat) and (stream := heat.stream):
            own = _lost(heat.duty, heat.overall, heat.transfer_units, resistances[name])
            if stream.coolant is stream.surface.coolant:
                return own
            shut.append(np.broadcast_to(station.is_shut, own.shape))
            lost.append(np.where(shut[-1], 0.0, own))
    return only(~np.all(shut, axis=0), sum(lost))


def lost_by_gauges(stream: Stream, bed: Array, h: Array, resistance: Array) -> Values:
    """Where heaters or flux sensors give h, and the coolant is known but not metered."""
    overall = 1 / (1 / h + stream.film_resistance + wall_resistance(stream.surface))
    held = number(stream.value(stream.coolant.temperature))
    duty = overall * only(stream.area > 0, stream.area)
    duty *= either(stream.mean_difference(bed), bed - held)
    return _lost(duty, overall, either(stream.transfer_units(bed), 0.0), resistance)


def _lost(duty: Values, overall: Values, transfer_units: Values, resistance: Array) -> Values:
    """Without Rf, U and NTU rise alike, and the duty with the effectiveness 1 − exp(−NTU)."""
    gain = overall * resistance / (1 - overall * resistance)
    rise = -np.expm1(-transfer_units * gain) / np.expm1(transfer_units)
    return np.abs(duty) * np.where(transfer_units == 0, gain, rise)
