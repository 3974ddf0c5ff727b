"""The record of a whole unit."""

from edge.records.definition import REASON, Field, Kind

UNIT = Kind(
    "unit",
    "The operating point of one unit.",
    ("unit",),
    (
        Field("temperature", "°C", "Bed temperature"),
        Field("velocity", "m/s", "Superficial velocity at bed conditions"),
        Field("umf", "m/s", "Minimum fluidization velocity"),
        Field("regime", "", "Flow regime that the velocity implies", str),
        Field("fluidized", "", "Whether the bed is fluidized, by the best evidence there is", bool),
        Field("running", "", "The `running` input", bool),
        Field("pressure", "Pa", "Absolute pressure in the bed"),
        Field("velocity_ratio", "", "Velocity over the minimum fluidization velocity"),
        Field("terminal_velocity", "m/s", "Velocity that carries the particles away"),
        Field("geldart_group", "", "Geldart group of the particles, in a gas", str),
        Field("solids_flux", "kg/m²s", "Flow of solids per cross-section"),
        Field("solids_velocity", "m/s", "Speed of the solids in a moving bed or a riser"),
        Field("voidage_model", "", "Mean voidage that the flow implies"),
        Field("bed_pressure_drop", "Pa", "Drop across the bed, without the distributor"),
        Field("distributor_pressure_drop", "Pa", "Drop across the distributor"),
        Field("distributor_ratio", "", "That over the bed's; under 0.3, gas may spread unevenly"),
        Field("voidage", "", "Voidage between the taps; in a riser, between the top two"),
        Field("suspension_density", "kg/m³", "Mass of solids and fluid per volume there"),
        Field("bubble_fraction", "", "Share of the bed that is bubbles, from that voidage"),
        Field("bed_height", "m", "Height of the bed's surface, from the taps"),
        Field("inventory", "kg", "Mass of solids that the fluid carries"),
        Field("bubble_velocity", "m/s", "Rise of bubbles, from the lag between two taps"),
        Field("leak_flow", "kg/s", "Inflow less outflow, beyond the meters' usual mismatch"),
        Field("leak_uncertainty", "kg/s", "Half the width of its 95 % band"),
        Field("coverage", "", "Share of its channels that have a value"),
        REASON,
    ),
)
