"""The record of one place on a surface."""

from edge.records.definition import REASON, Field, Kind

FOULING = (
    Field("fouling_resistance", "m²K/W", "1/h − 1/h_expected"),
    Field("fouling_uncertainty", "m²K/W", "Half the width of its 95 % band"),
    Field("fouling_judged", "", "Share of the time with an h in which fouling was judged"),
    Field("time_to_limit", "s", "When the deposit reaches `fouling_limit` at its present rate"),
    Field("time_to_limit_min", "s", "The earliest that the data allow"),
    Field("time_to_limit_max", "s", "The latest; null while it may never reach the limit"),
)

RATES = {"life_used": "creep_rate", "time_over_limit": "over_limit"}
"""For each total, the field that says by how much it grows in a second."""

STATION = Kind(
    "station",
    "What was measured at one place on a surface, over the trailing window.",
    ("unit", "surface", "station", "angle"),
    (
        Field("h", "W/m²K", "Mean heat-transfer coefficient"),
        Field("h_min", "W/m²K", "Low extreme of h: the lowest of each step, averaged"),
        Field("h_max", "W/m²K", "High extreme of h: the highest of each step, averaged"),
        Field("h_uncertainty", "W/m²K", "Uncertainty of h, propagated from the sensors'"),
        Field("duty", "W", "Heat that a metered coolant takes up; negative if it heats the bed"),
        Field("contact_fraction", "", "Share of the time that solids cover the surface"),
        Field("bubble_frequency", "Hz", "Bubbles passing per second"),
        Field("emulsion_time", "s", "Mean contact; a lower bound while one has not ended"),
        Field("bubble_time", "s", "Mean time that a bubble covers the surface"),
        Field("voidage", "", "Mean voidage at the surface"),
        Field("h_model", "W/m²K", "The local model, fed with the measured contact if there is one"),
        Field("h_expected", "W/m²K", "h of the clean surface now, according to its baseline"),
        *FOULING,
        Field("fouling_rate", "m²K/W/s", "How fast the fouling resistance is growing"),
        Field("baseline", "", "`learning`, `ready` or `not comparable`", str),
        Field("baseline_progress", "", "Share of the baseline time learned so far"),
        Field("baseline_since", "time", "When learning began"),
        Field(
            "wall_temperature",
            "°C",
            "From a thermocouple, else from the wall model",
            highest="wall_peak",
        ),
        Field("wall_peak", "°C", "Its highest reading in the step, leaving out a wild sample"),
        Field("wall_margin", "K", "How far that is below `wall_limit`; negative when it is over"),
        Field("wall_deviation", "K", "How much hotter the wall is than the other tubes predict"),
        Field(
            "life_used",
            "",
            "Share of the wall's creep life that has been spent under watch",
            is_total=True,
        ),
        Field("creep_rate", "1/s", "How fast that share is growing"),
        Field("time_over_limit", "s", "Time over `wall_limit` under watch, in all", is_total=True),
        Field(
            "over_limit",
            "",
            "Time over `wall_limit`, as a share of the step. It is above 1 if a doubtful reading "
            "of an earlier step has turned out true.",
        ),
        Field("over_warning", "", "The same for `wall_warning`"),
        Field(
            "thermocouple_fault",
            "",
            "Whether the wall's thermocouple is faulty; null where there is none",
            bool,
        ),
        Field("in_service", "", "False while it is shut; null where no channel tells", bool),
        Field("coverage", "", "Share of the time for which there are usable samples"),
        REASON,
    ),
)
