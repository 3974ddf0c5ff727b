"""A surface's design model against velocity, with the other conditions as they are now."""

from collections.abc import Iterable
from statistics import fmean
from typing import Any

from edge.config import Config
from edge.config.plant.units import Unit
from edge.config.quantities import Channel, Input
from edge.errors import InputError, suggestion
from edge.measurement.conditions import Conditions, read_conditions
from edge.measurement.inputs import finite, number
from edge.prediction import OperatingPoint
from edge.records import ZERO_CELSIUS, Record

_POINTS = 80
_BEYOND_NOW = 1.8
_BEYOND_UMF = 4.0


def operating_curve(
    config: Config, latest: Iterable[Record], unit_name: str, surface: str
) -> dict[str, Any]:
    """`against` names the unit's field that `velocity` holds. `reason` says why it is empty."""
    if unit_name not in config.units:
        raise InputError(f'unit: "{unit_name}" is unknown. {suggestion(unit_name, config.units)}')
    unit = config.units[unit_name]
    if surface not in unit.surfaces:
        raise InputError(f'surface: "{surface}" is unknown. {suggestion(surface, unit.surfaces)}')
    own = [record for record in latest if record.get("unit") == unit_name]
    now = _conditions(unit, next((record for record in own if record["kind"] == "unit"), {}))
    faces = [
        record["wall_temperature"] + ZERO_CELSIUS
        for record in own
        if record["kind"] == "station"
        and record["surface"] == surface
        and record["wall_temperature"] is not None
    ]
    face = fmean(faces) if faces else None
    against = "solids_velocity" if unit.kind == "moving" else "velocity"
    umf = finite(now.umf)
    top = max(_BEYOND_NOW * (finite(getattr(now, against)) or 0), _BEYOND_UMF * (umf or 0))
    velocities = [top * n / _POINTS for n in range(1, _POINTS + 1)] if top > 0 else []
    if umf:  # The curve begins there, and is steep.
        velocities[max(round(_POINTS * umf / top), 1) - 1] = umf
    swept = (
        now._replace(solids_velocity=x) if unit.kind == "moving" else now._replace(velocity=x)
        for x in map(number, velocities)
    )
    predictions = [OperatingPoint(unit, x).surface(surface, face, from_onset=True) for x in swept]
    answered = any(prediction.h is not None for prediction in predictions)
    return {
        "against": against,
        "umf": umf,
        "velocity": velocities,
        "h_model": [prediction.h for prediction in predictions],
        "in_range": [bool(prediction.in_range) for prediction in predictions],
        "reason": None if answered else OperatingPoint(unit, now).surface(surface, face).reason,
    }


def _conditions(unit: Unit, record: Record) -> Conditions:
    celsius = record.get("temperature")
    measured = {
        unit.temperature: None if celsius is None else celsius + ZERO_CELSIUS,
        unit.pressure: record.get("pressure"),
    }

    def value(source: Input | None) -> float | None:
        return measured.get(source) if isinstance(source, Channel) else source

    return read_conditions(unit, value)._replace(
        velocity=number(record.get("velocity")),
        solids_flux=number(record.get("solids_flux")),
        solids_velocity=number(record.get("solids_velocity")),
    )
