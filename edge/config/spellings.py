"""Units as plants write them."""

import re
from typing import Literal

from edge.config.usual_units import USUAL_CONVERSIONS

Conditions = Literal["normal", "actual"]
"""The state of the gas to which a flow by volume refers."""

_SUPERSCRIPTS = str.maketrans({"²": "^2", "³": "^3", "·": "*", "−": "-"})
# The keys are in lower case, without spaces and points.
# Which temperature is normal or standard is a matter for `normal_temperature`.
_NORMAL_FLOWS = {
    **dict.fromkeys(("nm3/h", "nm3/hr", "sm3/h", "sm3/hr", "m3/hin"), "m^3/hour"),
    **dict.fromkeys(("slpm", "slm", "nl/min"), "L/minute"),
    "sccm": "cm^3/minute",
    "scfm": "ft^3/minute",
    "scfh": "ft^3/hour",
}
_ACTUAL_FLOWS = {"acfm": "ft^3/minute", "acfh": "ft^3/hour"}
# pint lacks these, or would read them as a coulomb, a farad or Planck's constant.
_SPELLINGS = {
    **dict.fromkeys(("c", "degc", "°c", "ºc", "oc", "℃", "gradc", "grdc"), "degC"),
    **dict.fromkeys(("f", "degf", "ºf", "℉"), "degF"),
    "°": "degree",
    **dict.fromkeys(("psi", "psia", "psid"), "psi"),
    "bara": "bar",
    **dict.fromkeys(("kpph", "klb/h"), "klb/hour"),
    **dict.fromkeys(("inh2o", "inwc", "inwg", "iwc", '"h2o', '"wc'), "inH2O"),
    **dict.fromkeys(("mmh2o", "mmwc", "mmwg", "mmws"), "mmH2O"),
    '"': "inch",
    "pcf": "lb/ft^3",
    "gpm": "gallon/minute",
    "cfm": "ft^3/minute",
    "cfh": "ft^3/hour",
    "lpm": "L/minute",
    "t/h": "tonne/hour",
    **_NORMAL_FLOWS,
    **_ACTUAL_FLOWS,
}
_IN_CAPITALS = {unit.upper(): unit for pair in USUAL_CONVERSIONS for unit in pair if unit[1:]}
_GAUGED = {"psi": "psi", "bar": "bar", "mbar": "mbar", "pa": "Pa", "kpa": "kPa", "mpa": "MPa"}
_HINTS = {
    r",.*": "Write decimals with a point.",
    r"(\d+)?/\d.*": "Write a fraction as a decimal.",
    r"(4-20)?ma": (
        "For a 4–20 mA loop, give the channel's `span`, and as its `unit` that of the span."
    ),
    r"mesh": "Give the sieve's opening.",
}


def spelled_for_pint(unit: str) -> str:
    """The same unit, in words that pint reads rightly."""
    unit = _SPELLINGS.get(_key(unit), _IN_CAPITALS.get(unit, unit)).translate(_SUPERSCRIPTS)
    unit = re.sub(r"(?<![A-Za-z])([mc]?m|ft|in)([23])(?!\d)", r"\1^\2", unit)  # m3/h
    unit = re.sub(r"(\^\d|(?<=/)kg|(?<=/)m)(?=K$)", r"\1*", unit)  # W/m²K, J/kgK, W/mK
    if "btu" in unit.lower():  # Btu/hr-ft²-°F
        unit = re.sub(r"[-* ]?(°|(delta_)?deg ?)?F\b", "*delta_degF", unit)
        unit = re.sub(r"(^|[/(])\*", r"\1", unit)
        unit = re.sub(r"(?<=[a-z\d])-(?=[a-z])", "*", unit)
    unit = re.sub(r"(\^\d)(?=[A-Za-z])", r"\1*", unit)
    above, slash, below = unit.partition("/")
    # On a data sheet, everything after a lone slash is in the denominator.
    return f"{above}/({below})" if slash and "/" not in below else unit


def conditions_of(unit: str | None) -> Conditions | None:
    """What the unit of a flow says of them, as scfm and acfm do."""
    key = _key(unit or "")
    return "normal" if key in _NORMAL_FLOWS else "actual" if key in _ACTUAL_FLOWS else None


def gauge_unit(unit: str) -> str | None:
    """The plain unit of a gauge pressure, such as "bar" for "barg" or "bar(g)"."""
    match = re.fullmatch(r"([a-z]+?)[-_]?(g|\(g\)|gauge|ü|\(ü\))", _key(unit))
    return _GAUGED.get(match[1]) if match else None


def is_absolute(unit: str | None) -> bool:
    """Whether the unit of a pressure says so."""
    return _key(unit or "") in ("bara", "psia")


def hint_for(unit: str) -> str:
    """The remedy for a unit that is often tried and cannot work, after a space."""
    return next((f" {h}" for form, h in _HINTS.items() if re.fullmatch(form, _key(unit))), "")


def _key(unit: str) -> str:
    return re.sub(r"[ .^]", "", unit.translate(_SUPERSCRIPTS).lower())
