"""Steam that condenses completely inside a horizontal tube.

We did not open the two papers. Shah's equation is as the `ht` package has it, and Chato's as the
textbooks do. The coefficients are means over the tube, in W/m²K of its inner area.
"""

import numpy as np

from models._arrays import Value, formula
from models.convection import dittus_boelter
from models.hydrodynamics import GRAVITY
from models.materials import Fluid


@formula
def shah(water: Fluid, mass_flux: Value, bore: Value, pressure: Value) -> Value:
    """h = h_L·(0.55 + 2.09/pr^0.38), where fast steam drives the film along the wall.

    h_L is Dittus and Boelter's for the whole flow as water, and pr the pressure over the critical
    one. It is the mean of the local equation from dry steam to water. Source: Shah (1979).

    >>> water = Fluid(926.1, 1.966e-4, 0.683, 4283)
    >>> print(f"{shah(water, mass_flux=150, bore=0.03, pressure=3.615e5):.0f} W/m²K")
    18411 W/m²K
    """
    as_water = dittus_boelter(water, mass_flux / water.density, bore)
    return as_water * (0.55 + 2.09 * (pressure / 22.064e6) ** -0.38)


@formula
def chato(
    water: Fluid, steam_density: Value, latent_heat: Value, heat_flux: Value, bore: Value
) -> Value:
    """h = 0.555·(g·ρ·(ρ − ρ_v)·k³·r/(μ·D·ΔT))^¼, where the film drains into a stream below.

    ΔT across the film is the flux over h. Source: Chato (1962).

    >>> water = Fluid(926.1, 1.966e-4, 0.683, 4283)
    >>> print(f"{chato(water, 1.967, 2.144e6, heat_flux=13000, bore=0.03):.0f} W/m²K")
    19215 W/m²K
    """
    weight = GRAVITY * water.density * (water.density - steam_density)
    group = weight * water.conductivity**3 * latent_heat / (water.viscosity * bore)
    return np.cbrt(0.555**4 * group / heat_flux)
