"""The page's colours in Grafana: blue and grey for what is normal, strong colours for trouble."""

from collections.abc import Mapping

from grafana_foundation_sdk.models import dashboard as model

NORMAL, IDLE, UNKNOWN = "#4f7ba6", "#76818c", "purple"

# Grafana gives all the words of a field one colour unless each word is mapped to its own.
_REGIMES = {
    "packed": IDLE,
    "bubbling": NORMAL,
    "fluidized": NORMAL,
    "moving": NORMAL,
    "turbulent": "#3f9c94",
    "entrained": "#8d7fc7",
    "washed out": "#8d7fc7",
    "dilute": "#8fb8de",
    "core-annulus": "#4f8bd0",
    "bottom bed": "#a38c5e",
    "dense upflow": "#6f9c5e",
}


def _named(words: Mapping[str, tuple[str, str]]) -> list[model.ValueMapping]:
    results = {value: model.ValueMappingResult(*shown) for value, shown in words.items()}
    return [model.ValueMap(results)]


def _coloured(colours: Mapping[str, str]) -> list[model.ValueMapping]:
    return _named({word: (word, colour) for word, colour in colours.items()})


def if_unknown(text: str, colour: str) -> list[model.ValueMapping]:
    """Without this, Grafana paints a missing value in the colour of the lowest threshold."""
    result = model.ValueMappingResult(text, colour)
    options = model.DashboardSpecialValueMapOptions(model.SpecialValueMatch.NULL, result)
    return [model.SpecialValueMap(options)]


_FAULT = _named({"true": ("Faulty", UNKNOWN), "false": ("Sound", IDLE)})

WORDS = {
    "regime": _coloured(_REGIMES),
    "fluidized": _named({"true": ("Yes", NORMAL), "false": ("No", IDLE)}),
    "priority": _coloured({"high": "red", "medium": "orange", "low": "yellow"}),
    "up": _named({"true": ("Working", IDLE), "false": ("Down", UNKNOWN)}),
    "thermocouple_fault": _FAULT,
    "fault": _FAULT,
    "in_service": _named({"true": ("Open", NORMAL), "false": ("Shut", IDLE)}),
}
"""The text and colour of each value, by the name of a field that holds words or a yes or no."""

SHUT_ONLY = _named({"false": ("(shut)", IDLE)} | dict.fromkeys(("true", "null"), ("", IDLE)))
"""What `in_service`, as text, adds to a name."""

STEPS = {
    "wall_margin": [model.Threshold(None, "red"), model.Threshold(0, NORMAL)],
}
"""From which value on each colour holds, by the name of a field that holds numbers."""
