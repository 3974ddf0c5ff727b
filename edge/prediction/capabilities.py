"""What a unit's config lets be worked out, and which key would turn on the rest."""

from functools import partial

import numpy as np

from edge.conditioning.steps import Steps
from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import Surface, Tube
from edge.config.plant.units import Unit
from edge.measurement.bubble_velocity import bubble_taps
from edge.measurement.conditions import read_conditions
from edge.measurement.coolant import key_for_film, knows_film, read_stream
from edge.prediction.choice import choose_model
from edge.prediction.requirements import missing_flow, missing_keys, missing_state
from edge.prediction.trials import Obstacles, no_h, point_in, why_never
from edge.prediction.wall import missing_wall_key
from edge.records.reasons import Reasons

Capability = tuple[str, str | None]
"""What is computed, then None if it is on, or else what it needs."""


def capabilities(unit: Unit) -> list[Capability]:
    """Each thing that can be computed, with None if it is on, or else the keys that it needs."""
    found = _of_the_bed(unit)
    for name, surface in unit.surfaces.items():
        within = f"surfaces.{name}."
        model, reason = choose_model(unit, name)
        if model:
            what = f"model h of {name} ({model}), chosen because {reason}"
            found.append((what, missing_for_model(unit, name)))
        if isinstance(surface, Tube) and unit.kind == "bubbling":
            found.append((f"wall temperatures around {name}", _missing_for_profile(unit, name)))
        gauges = missing_by_station(unit, surface)
        for key, station in surface.stations.items():
            if station.coolant and not knows_film(station.coolant, surface):
                film = f"{within}coolant.{key_for_film(station.coolant)}"
                found.append((f"h of {name} from its coolant", film))
            elif gauges.get(key) and not all(gauges.values()):
                found.append((f"h of {name} at {key}", gauges[key]))
        if surface.lowest_limit or surface.creep:
            wall = missing_for_wall(unit, name)
            found.append(_needs(f"{name}: creep life", unless(surface.creep, "creep"), wall))
            limit = unless(surface.lowest_limit, "wall_limit")
            found.append(_needs(f"{name}: time over the limit", limit, wall))
        probes = unless(surface.measures_contact, "a station with capacitance or ports")
        found.append((f"{name}: measured h", missing_for_h(unit, surface)))
        found.append((f"{name}: contact and bubbles", probes))
    signal = unless(unit.pressure_signals, "pressure_drop or taps")
    return [*found, ("pressure: mean, spread and frequency", signal)]


def unless(condition: object, need: str) -> str | None:
    """What the config lacks, if it does."""
    return None if condition else need


def ruled_out(unit: Unit, obstacles: Obstacles, coolant: Coolant | None = None) -> str | None:
    """What the config needs if its constants alone keep a result unknown."""
    why = why_never(unit, obstacles, coolant)
    return why and f"other settings, because {why}"


def missing_by_station(unit: Unit, surface: Surface) -> dict[str, str | None]:
    """What the config lacks for h, at each station that has a gauge."""
    return {
        name: unless(unit.temperature is not None, "the unit's temperature")
        or (x.coolant and unless(knows_film(x.coolant, surface), _film_key(x.coolant)))
        or ruled_out(unit, partial(no_h, unit, surface, x), x.coolant)
        for name, x in surface.stations.items()
        if x.measures_h
    }


def _film_key(coolant: Coolant) -> str:
    return f"the coolant's {key_for_film(coolant)}"


def missing_for_h(unit: Unit, surface: Surface) -> str | None:
    """What the config lacks for h to be measured anywhere on a surface."""
    each = [*missing_by_station(unit, surface).values()]
    return unless(each, "a station with a heater, flux_sensor or coolant") or (
        each[0] if all(each) else None
    )


def missing_for_model(unit: Unit, name: str, least_ratio: float | None = None) -> str | None:
    """For its h. With a least U/Umf, it must also hold there, as it must to judge a surface."""

    def obstacles(trials: Steps) -> Reasons:
        point = point_in(unit, trials)
        design = point.design(name, point.conditions.temperature)
        if least_ratio is None:
            return design.reason
        near = point.conditions.velocity_ratio < least_ratio
        why = design.range_reason
        outside = design.in_range != 1, lambda step: f"the model does not hold: {why(step)}"
        return Reasons(design.reason, outside, (near, f"the gas is under {least_ratio} × Umf"))

    model = choose_model(unit, name).model
    return (model and ", ".join(missing_keys(unit, name, model))) or ruled_out(unit, obstacles)


def missing_for_wall(unit: Unit, name: str) -> str | None:
    """What the config lacks for any temperature of a surface's wall, measured or computed."""
    stations = unit.surfaces[name].stations
    if any(x.wall_thermometer is not None for x in stations.values()):
        return None
    gauges = missing_by_station(unit, unit.surfaces[name])
    mean = any(stations[x].coolant and stations[x].angle is None for x in gauges if not gauges[x])
    return unless(mean or not _missing_for_profile(unit, name), "a station's wall_temperature")


def _missing_for_profile(unit: Unit, name: str) -> str | None:
    surface = unit.surfaces[name]
    if key := missing_wall_key(surface):
        return f"surfaces.{name}.{key}"

    def no_film(trials: Steps) -> Reasons:
        stream = surface.coolant and read_stream(surface.coolant, surface, trials.mean)
        unknown = stream and np.isnan(stream.film_resistance + stream.temperature)
        return Reasons((unknown, "the coolant's own h or its temperature is unknown"))

    gauges = missing_by_station(unit, surface).items()
    around = [need for key, need in gauges if surface.stations[key].angle is not None]
    placed = unless(around and isinstance(surface, Tube), "h at a station with an angle")
    return placed or next(filter(None, around), None) or ruled_out(unit, no_film, surface.coolant)


def missing_for_motion(unit: Unit) -> str | None:
    """What the config needs if its constant flow leaves the bed at rest."""
    still = "the solids are at rest" if unit.kind == "moving" else "the flow is under Umf"
    return ruled_out(unit, lambda x: Reasons((read_conditions(unit, x.mean).fluidizes == 0, still)))


def tells_fluidization(unit: Unit) -> bool:
    """Whether the pressure drop does, or else the flow, for which Umf must be known."""
    unknown = why_never(
        unit, lambda x: Reasons((np.isnan(read_conditions(unit, x.mean).fluidizes), "unknown"))
    )
    return unit.sees_fluidization and (unit.measures_drop or not unknown)


def _needs(what: str, *keys: str | None) -> Capability:
    return what, ", ".join(key for key in keys if key) or None


def _of_the_bed(unit: Unit) -> list[Capability]:
    if unit.kind == "moving":
        return [_needs("regime", *missing_flow(unit))]
    measured = unit.particles and unit.particles.umf and unit.particles.umf_temperature is None
    taps = unless(unit.tap_heights, "taps at two heights")
    drop = unless(unit.measures_drop, "pressure_drop")
    particles = unless(unit.particles, "particles")
    windbox = unit.tap_heights and any((tap.height or 0) < 0 for tap in unit.taps.values())
    # A bed at rest lies on its distributor, so the pressures do not tell its weight.
    rests, state = missing_for_motion(unit), missing_state(unit)
    buoyancy = state if unit.kind == "liquid" else []
    no_regime = ruled_out(unit, lambda trials: point_in(unit, trials).no_regime)
    no_umf = ruled_out(unit, partial(_no_umf, unit))
    plate = unit.distributor and (unit.distributor.pressure_drop or unit.distributor.curve)
    found = [
        _needs(
            "minimum fluidization velocity", *([] if measured else [", ".join(state) or no_umf])
        ),
        ("regime", ", ".join(state + missing_flow(unit)) or no_regime),
        _needs("voidage from the taps", taps, ", ".join(buoyancy) or particles, rests),
        _needs("inventory in kg", drop, unless(unit.cross_section, "diameter"), *buoyancy, rests),
        _needs("distributor ratio", drop, unless(plate or windbox, "distributor"), rests),
    ]
    if unit.kind != "riser":
        found.append(_needs("bed height", taps, drop, rests))
    if unit.kind == "bubbling":
        found.append(("bubble velocity", unless(bubble_taps(unit), "taps at two heights")))
    return found


def _no_umf(unit: Unit, trials: Steps) -> Reasons:
    unknown = np.isnan(read_conditions(unit, trials.mean).umf)
    return Reasons((unknown, "the fluid has no properties there, or the particles float in it"))
