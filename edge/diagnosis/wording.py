"""Places and sentences as an operator would say them."""

from edge.baselines import Place

_FIRST_WORDS = ("the ", "no ", "not ", "there ", "it ", "its ", "fewer ", "too ", "so ")


def where(place: Place, angle: float | None = None) -> str:
    """Such as "tube1 (top, 180°)"."""
    if place.station is None:
        return place.surface or place.unit
    return f"{place.surface} ({place.station}{'' if angle is None else f', {angle:g}°'})"


def sentence(clause: str) -> str:
    """A clause as a sentence. A channel's name at its start keeps its case."""
    starts_with_a_word = clause.startswith(_FIRST_WORDS)
    return (clause[0].upper() + clause[1:] if starts_with_a_word else clause) + "."
