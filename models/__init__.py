"""Heat transfer and hydrodynamics of fluidized beds.

Everything is in SI and kelvin, with angles in degrees. A function takes numbers, lists or arrays,
and broadcasts them. Outside its valid range it still answers: ask the module's `ValidRange`.
Where it has no meaning it gives NaN, and does not raise.

>>> from models import bubbling, presets, properties
>>> air, sand = properties.air(318.15), presets.PARTICLES["quartz-sand"]
>>> tube = bubbling.Tube.in_bed(air, sand, umf=0.46, diameter=0.0508)
>>> print(tube.design([0.3, 0.6, 0.92]).h.round())
[ nan 165. 138.]
"""

from models import (
    bubbling,
    calorimetry,
    coil,
    condensation,
    convection,
    correlations,
    creep,
    gases,
    hydrodynamics,
    liquid,
    metering,
    molerus,
    moving,
    presets,
    properties,
    radiation,
    ring,
    riser,
)
from models.materials import Fluid, Particles
from models.validity import ValidRange

__all__ = [
    "Fluid",
    "Particles",
    "ValidRange",
    "bubbling",
    "calorimetry",
    "coil",
    "condensation",
    "convection",
    "correlations",
    "creep",
    "gases",
    "hydrodynamics",
    "liquid",
    "metering",
    "molerus",
    "moving",
    "presets",
    "properties",
    "radiation",
    "ring",
    "riser",
]
