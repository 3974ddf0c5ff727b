"""The whole surface from its stations, each weighted by the arc that it stands for."""

from collections.abc import Mapping

import numpy as np

from edge.samples import Values


def _arc_weights(angles: list[float]) -> tuple[float, ...]:
    """Each station stands for the arc that is nearer to it than to any other.

    If no station lies beyond 180°, the other side of the tube is taken to mirror this one:
    0, 45, 90, 135 and 180° then weigh 1, 2, 2, 2 and 1 eighths.
    """
    places = sorted({angle % 360 for angle in angles})
    if places[-1] <= 180:
        ring, whole = [-places[0], *places, 360 - places[-1]], 180
    else:
        ring, whole = [places[-1] - 360, *places, places[0] + 360], 360
    arcs = {place: (ring[i + 2] - ring[i]) / 2 / whole for i, place in enumerate(places)}
    wrapped = [angle % 360 for angle in angles]
    return tuple(arcs[angle] / wrapped.count(angle) for angle in wrapped)


def weights(angles: Mapping[str, float | None]) -> dict[str, float]:
    """Weights by station. Stations with no angle measure the whole surface, and have the say."""
    if whole := [name for name, angle in angles.items() if angle is None]:
        return dict.fromkeys(whole, 1 / len(whole))
    if not angles:
        return {}
    return dict(zip(angles, _arc_weights([a or 0.0 for a in angles.values()]), strict=True))


def among_open(shares: Mapping[str, float], shut: Mapping[str, Values]) -> Mapping[str, Values]:
    """The weights by step, without the stations that are shut. NaN where all of them are."""
    if not any(np.any(shut[name]) for name in shares):
        return shares
    left = {name: share * np.logical_not(shut[name]) for name, share in shares.items()}
    return {name: share / sum(left.values()) for name, share in left.items()}


def weighted(shares: Mapping[str, Values], values: Mapping[str, Values]) -> Values:
    """NaN if any station's value is: the others differ from it by a factor of two or more."""
    terms = [np.where(x == 0, 0.0, x * values.get(name, np.nan)) for name, x in shares.items()]
    return sum(terms) if terms else np.float64(np.nan)
