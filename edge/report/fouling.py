"""What is said of a surface's deposit, in a report and in the terminal."""

from edge.records import Record
from edge.records.wording import outlook
from edge.report.markup import number


def fouling_in_words(
    surface: Record, judged: float | None = None, counting: str = "", station: str | None = None
) -> str:
    """Its resistance, its forecast and the share of the time judged, as far as they are known."""
    sentences = []
    if (resistance := surface["fouling_resistance"]) is not None:
        # A service of an earlier release sends no uncertainty for a surface.
        spread = surface.get("fouling_uncertainty")
        like = max(abs(resistance), spread or 0)
        band = "" if spread is None else f" ± {number(spread, like)}"
        sentences += [
            f"The fouling resistance is {number(resistance, like)}{band} m²K/W.",
            outlook(surface, station),
        ]
    elif judged is not None:
        sentences.append("The latest fouling resistance is unknown.")
    if judged is not None:
        sentences.append(
            f"Fouling was judged for {100 * judged:.0f} % of the time in which h was measured, "
            f"{counting} the time spent in learning, stops and faults."
        )
    return " ".join(filter(None, sentences))
