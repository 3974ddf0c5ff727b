"""The record of one of the plant's channels."""

from edge.records.definition import Field, Kind

CHANNEL = Kind(
    "channel",
    "What one channel read in the latest step, in SI, and in °C if it is a temperature. "
    "Every channel has one, except the waveforms of capacitance probes and ports.",
    ("channel",),
    (
        Field(
            "value",
            "",
            "Mean of its valid samples, or the value that it holds",
            lowest="value_min",
            highest="value_max",
        ),
        Field("value_min", "", "Lowest sample; null unless the step has several"),
        Field("value_max", "", "Highest sample; null unless the step has several"),
        Field("fault", "", "Whether it is judged faulty, so that no result uses its value", bool),
    ),
)
