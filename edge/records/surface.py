"""The record of a whole surface."""

from edge.records.definition import REASON, Field, Kind
from edge.records.station import FOULING

SURFACE = Kind(
    "surface",
    "A whole tube, coil or wall: the stations weighted by arc length, beside the design model.",
    ("unit", "surface"),
    (
        Field("h", "W/m²K", "Mean heat-transfer coefficient"),
        Field("h_min", "W/m²K", "Low extreme of h"),
        Field("h_max", "W/m²K", "High extreme of h"),
        Field("h_uncertainty", "W/m²K", "Uncertainty of h, propagated from the sensors'"),
        Field("contact_fraction", "", "Share of the time that solids cover the surface"),
        Field("bubble_frequency", "Hz", "Bubbles passing per second"),
        Field("emulsion_time", "s", "Mean contact"),
        Field("bubble_time", "s", "Mean time that a bubble covers the surface"),
        Field("voidage", "", "Mean voidage at the surface"),
        Field("h_expected", "W/m²K", "h of the clean surface now, according to the baselines"),
        *FOULING,
        Field("duty_lost", "W", "Heat that a clean surface would add, as the plant runs now"),
        Field(
            "wall_temperature",
            "°C",
            "Temperature of the wall's hottest point, shut or not",
            highest="wall_peak",
        ),
        Field("wall_peak", "°C", "Its highest reading in the step, leaving out a wild sample"),
        Field(
            "wall_margin",
            "K",
            "The least margin of any point to its `wall_limit`; negative over it",
        ),
        Field("hottest_station", "", "The station at that point, if there is one", str),
        Field("hottest_angle", "°", "The angle of that point"),
        Field("wall_spread", "K", "Hottest less coolest point of the wall in service"),
        Field("wall_cycling", "K", "Largest swing of a point's temperature within the window"),
        Field("in_service", "", "False while all of it is shut; null where no channel tells", bool),
        Field("h_model", "W/m²K", "h by the design model"),
        Field("h_particle_model", "W/m²K", "The part of it that the particles carry"),
        Field("h_fluid_model", "W/m²K", "The part that the gas or liquid between them carries"),
        Field("h_bubble_model", "W/m²K", "The part that bubbles carry"),
        Field("h_radiation_model", "W/m²K", "The part that is radiation"),
        Field("h_min_model", "W/m²K", "Low extreme of h by the design model"),
        Field("h_max_model", "W/m²K", "High extreme of h by the design model"),
        Field("contact_fraction_model", "", "Contact fraction by the design model"),
        Field("model", "", "Name of the design model", str),
        Field("in_range", "", "Whether the model is used within its valid range", bool),
        Field("range_reason", "", "What lies outside that range", str),
        REASON,
    ),
)
