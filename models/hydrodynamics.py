"""When a bed fluidizes, how far it expands, and when it is carried away.

dp is the particle diameter, U the superficial velocity, ρs and ρf the densities of the solid and
of the fluid, and μ the viscosity.
"""

from functools import lru_cache
from math import exp, log

import numpy as np
from fluids.drag import drag_sphere

from models._arrays import Value, first_that_holds, formula, remembered, where
from models.materials import Fluid, Particles

GRAVITY = 9.80665
"""m/s²"""

# The drag crisis begins near this Archimedes number; a steel ball of 50 mm in water stays below.
_LARGEST_ARCHIMEDES = 1e10
_TABLE_STEP = 0.01


@formula
def sieve_mean_diameter(diameters: Value, fractions: Value) -> Value:
    """dp = Σxi/Σ(xi/dpi), from each cut's mean size and its mass in any unit.

    >>> print(f"{sieve_mean_diameter([0.5e-3, 1e-3], [50, 50]) * 1e3:.3f} mm")
    0.667 mm
    """
    return np.sum(fractions, axis=-1) / np.sum(fractions / diameters, axis=-1)


@formula
def archimedes(fluid: Fluid, particles: Particles) -> Value:
    """Ar = g·dp³·ρf·(ρs − ρf)/μ². NaN for particles that float."""
    weight = GRAVITY * (particles.density - fluid.density)
    return where(weight > 0, weight * particles.diameter**3 * fluid.density / fluid.viscosity**2)


@formula
def reynolds(fluid: Fluid, velocity: Value, length: Value) -> Value:
    """Re = ρf·U·L/μ."""
    return fluid.density * velocity * length / fluid.viscosity


@remembered
@formula
def minimum_fluidization_velocity(fluid: Fluid, particles: Particles) -> Value:
    """Umf in m/s, by Wen and Yu: Re_mf = √(33.7² + 0.0408·Ar) − 33.7.

    A measured Umf is better: this one can be a third off.

    >>> air = Fluid(1.11, 1.941e-5, 0.0277, 1007)
    >>> print(f"{minimum_fluidization_velocity(air, Particles(0.8e-3, 2700)):.2f} m/s")
    0.41 m/s
    """
    at_onset = np.sqrt(33.7**2 + 0.0408 * archimedes(fluid, particles)) - 33.7
    return at_onset / reynolds(fluid, 1.0, particles.diameter)


@remembered
@formula
def terminal_velocity(fluid: Fluid, particles: Particles) -> Value:
    """The speed in m/s of one sphere falling far from any wall: Cd(Re)·Re² = 4·Ar/3.

    The drag law is that of the `fluids` package. Valid up to Ar = 1e10.

    >>> water = Fluid(971.8, 3.54e-4, 0.667, 4197)
    >>> print(f"{terminal_velocity(water, Particles(2.9e-3, 11350)):.1f} m/s")
    1.0 m/s
    """
    # Re is a smooth function of Ar, so a table in steps of 1 % is as good as the drag law.
    number = archimedes(fluid, particles)
    place = np.log(where((number > 0) & (number <= _LARGEST_ARCHIMEDES), number)) / _TABLE_STEP
    nodes = np.unique(np.floor(place[np.isfinite(place)]))
    if not len(nodes):
        return place
    nodes = np.union1d(nodes, nodes + 1)
    falling = np.exp(np.interp(place, nodes, [_log_terminal_reynolds(x) for x in nodes.tolist()]))
    return falling / reynolds(fluid, 1.0, particles.diameter)


@lru_cache(maxsize=4096)
def _log_terminal_reynolds(node: float) -> float:
    number = exp(node * _TABLE_STEP)
    falling: float = number / (18 + 0.6 * number**0.5)
    # Cd falls no faster than 1/Re, so each round at least halves the error.
    for _ in range(30):
        previous, falling = falling, (4 * number / (3 * drag_sphere(falling))) ** 0.5
        if abs(falling - previous) < 1e-7 * falling:
            break
    return log(falling)


@remembered
@formula
def geldart_group(fluid: Fluid, particles: Particles) -> Value:
    """Geldart's group of a powder in a gas: "A", "B", "C" or "D"; "" if it floats.

    With Δρ = ρs − ρf in g/cm³ and dp in µm: D from Δρ·dp² = 10⁶, and B from Δρ·dp = 225. The
    border of the cohesive group C is not sharp, and is put at 25 µm. For air near room
    temperature and pressure.

    >>> print(geldart_group(Fluid(1.2, 1.8e-5, 0.026, 1007), Particles([60e-6, 2e-4, 2e-3], 1500)))
    ['A' 'B' 'D']
    """
    excess, size = (particles.density - fluid.density) / 1000, particles.diameter * 1e6
    coarse, cohesive = excess * size**2 >= 1e6, (excess > 0) & (size < 25)
    return first_that_holds(
        {"D": coarse, "C": cohesive, "B": excess * size >= 225, "A": excess > 0}
    )


@formula
def gas_regime(velocity: Value, umf: Value, terminal: Value) -> Value:
    """The regime: "packed" below Umf, then "bubbling", "turbulent" from half the terminal
    velocity, and "entrained" from all of it. "" where an input that decides it is NaN.

    >>> print(gas_regime([0.3, 1, 3, 6], umf=0.46, terminal=5.5))
    ['packed' 'bubbling' 'turbulent' 'entrained']
    """
    return first_that_holds(
        {
            "packed": velocity < umf,
            "bubbling": (velocity >= umf) & (velocity < terminal / 2),
            "turbulent": (velocity >= terminal / 2) & (velocity < terminal),
            "entrained": velocity >= terminal,
        }
    )


@formula
def bed_expansion(fluid: Fluid, particles: Particles, velocity: Value, umf: Value) -> Value:
    """H/Hmf of a bubbling bed wider than 64 mm, by Babu, Shah and Talwalkar; 1 below Umf.

    H/Hmf = 1 + 14.31·(U − Umf)^0.738·dp^1.006·ρs^0.376/(Umf^0.937·ρf^0.126), in SI.

    >>> air = Fluid(1.18, 1.85e-5, 0.0263, 1007)
    >>> print(f"{bed_expansion(air, Particles(250e-6, 2600), 0.2, umf=0.052):.2f}")
    1.25
    """
    bubbles = np.maximum(velocity - umf, 0) ** 0.738 / (umf**0.937 * fluid.density**0.126)
    return 1 + 14.31 * bubbles * particles.diameter**1.006 * particles.density**0.376


@formula
def voidage_from_gradient(gradient: Value, solid_density: Value, fluid_density: Value) -> Value:
    """ε = 1 − (ΔP/L)/(g·(ρs − ρf)), where the fluid carries the solids. ΔP/L is in Pa/m.

    In a liquid, ΔP is the excess over the liquid's own head.

    >>> print(f"{voidage_from_gradient(13000, 2650, 1.2):.2f}")
    0.50
    """
    return 1 - gradient / (GRAVITY * (solid_density - fluid_density))


@formula
def bubble_fraction(voidage: Value, settled_voidage: Value) -> Value:
    """δ = 1 − Hmf/H = (ε − εmf)/(1 − εmf): the share of the bed that is bubbles.

    >>> print(f"{bubble_fraction(0.56, 0.45):.2f}")
    0.20
    """
    return np.clip((voidage - settled_voidage) / (1 - settled_voidage), 0, 1)
