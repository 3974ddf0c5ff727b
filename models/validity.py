"""The ranges within which a model was checked against measurements."""

import math
from typing import Any

# How each quantity is put to a reader: its words, its unit, and the factor and offset from SI.
_SHOWN = {
    "particle_diameter": ("particle diameter", " mm", 1e3, 0.0),
    "tube_diameter": ("tube diameter", " mm", 1e3, 0.0),
    "column_diameter": ("column diameter", " m", 1.0, 0.0),
    "contact_length": ("contact length", " mm", 1e3, 0.0),
    "fin_height": ("fin height", " mm", 1e3, 0.0),
    "ridge_spacing": ("ridge spacing", " mm", 1e3, 0.0),
    "ridges": ("number of ridges", "", 1.0, 0.0),
    "temperature": ("bed temperature", " °C", 1.0, -273.15),
    "pressure": ("pressure", " kPa", 1e-3, 0.0),
    "velocity": ("velocity", " m/s", 1.0, 0.0),
    "solids_velocity": ("solids velocity", " mm/s", 1e3, 0.0),
    "gas_flux": ("gas flux", " kg/m²s", 1.0, 0.0),
    "solids_flux": ("solids flux", " kg/m²s", 1.0, 0.0),
    "particle_density": ("particle density", " kg/m³", 1.0, 0.0),
    "suspension_density": ("suspension density", " kg/m³", 1.0, 0.0),
    "viscosity": ("viscosity", " mPa·s", 1e3, 0.0),
    "diameter_ratio": ("particle to column diameter", "", 1.0, 0.0),
    "pitch_ratio": ("pitch to tube diameter", "", 1.0, 0.0),
    "archimedes": ("Archimedes number", "", 1.0, 0.0),
    "reynolds": ("Reynolds number", "", 1.0, 0.0),
    "prandtl": ("Prandtl number", "", 1.0, 0.0),
}
# Sources print their limits to two or three figures.
_ROUNDING = 0.02


class ValidRange:
    """The lowest and highest value of each quantity that limits a model, in SI and kelvin.

    >>> sizes = ValidRange(particle_diameter=(0.37e-3, 6.6e-3))
    >>> sizes.outside(particle_diameter=0.25e-3)
    ['particle diameter 0.25 mm is below 0.37 mm']
    >>> ValidRange(temperature=(273.15, 373.15)).outside(temperature=373.3)
    ['bed temperature is just above 100 °C']
    """

    def __init__(self, **limits: tuple[float, float]) -> None:
        self.limits = limits

    def __repr__(self) -> str:
        return f"ValidRange({', '.join(f'{key}={span}' for key, span in self.limits.items())})"

    def exceeded(self, **values: Any) -> Any:
        """Whether any of these is beyond its limit, for numbers or for each entry of arrays."""
        exceeded: Any = False
        for name, (low, high) in self.limits.items():
            if (value := values.get(name)) is not None:
                slack = 0.0 if name == "temperature" else _ROUNDING
                exceeded = exceeded | (value < low * (1 - slack)) | (value > high * (1 + slack))
        return exceeded

    def outside(self, **values: float | None) -> list[str]:
        """A clause for each of these values that is known, limited, and beyond its limit."""
        clauses = []
        for name, (low, high) in self.limits.items():
            value = values.get(name)
            if value is None or math.isnan(value):
                continue
            words, unit, factor, offset = _SHOWN.get(name, (name.replace("_", " "), "", 1.0, 0.0))
            if self.exceeded(**{name: value}):
                side, limit = ("below", low) if value < low else ("above", high)
                found, bound = (f"{float(f'{x * factor + offset:.3g}'):g}" for x in (value, limit))
                lead = f"{words} is just" if found == bound else f"{words} {found}{unit} is"
                clauses.append(f"{lead} {side} {bound}{unit}")
        return clauses
