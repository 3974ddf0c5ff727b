"""The properties of a configured fluid at measured states. What cannot be known is NaN."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from edge.config.plant.materials import AnyFluid, FluidProperties, GasMixture
from edge.measurement.inputs import number
from edge.records import ZERO_CELSIUS
from edge.samples import Array, Values
from models import Fluid, gases, properties

_NAMED: dict[Hashable, Callable[[float, float], Fluid]] = {
    "air": properties.air,
    "flue-gas": partial(gases.mixture, gases.FLUE_GAS),
    "water": properties.water,
    "steam": properties.steam,
}
_CRITICAL_PRESSURE = 22.064e6
# The equations of state are slow, so they are interpolated in steps of 1 K and of this share of
# the pressure. That errs by less than a thermometer does, even next to the critical point.
_PRESSURE_STEP, _HOTTEST = 0.01, 4096

_State = Callable[[Hashable, float, float], tuple[float, ...]]


def needs_temperature(fluid: AnyFluid) -> bool:
    """Whether its properties depend on it."""
    return not isinstance(fluid, FluidProperties) or len(fluid.temperature) > 1


def fluid_at(fluid: AnyFluid, temperature: Values, pressure: Values) -> Fluid:
    if isinstance(fluid, FluidProperties):
        state = fluid.table.at(temperature := number(temperature))
        return (
            replace(state, density=state.density + 0 * temperature)
            if needs_temperature(fluid)
            else state
        )
    name = fluid.moles if isinstance(fluid, GasMixture) else fluid
    return Fluid(*_tabulated(_properties, name, temperature, pressure))


def enthalpy(fluid: Hashable, temperature: Values, pressure: Values) -> Values:
    """Of "water" or "steam", in J/kg."""
    return _tabulated(_enthalpy, fluid, temperature, pressure)[0]


def boiling_point(pressure: Values) -> Values:
    """NaN from the critical pressure on."""
    return _tabulated(_boiling_point, None, 0.0, pressure)[0]


def why_no_fluid(fluid: AnyFluid, temperature: float, pressure: float) -> str:
    """Why `fluid_at` has no properties at one state."""
    if math.isnan(temperature + pressure):
        return f"the {'temperature' if math.isnan(temperature) else 'pressure'} is unknown"
    name = fluid if isinstance(fluid, str) else "this gas"
    return f"no properties of {name} at {temperature - ZERO_CELSIUS:.0f} °C and {pressure:.0f} Pa"


@np.errstate(all="ignore")
def _tabulated(state: _State, name: Hashable, temperature: Values, pressure: Values) -> Array:
    """The table is filled on demand. The results are along the first axis."""
    temperature, pressure = number(temperature), number(pressure)
    level, up = np.divmod(np.log(pressure) / _PRESSURE_STEP, 1)
    kelvin, on = np.divmod(temperature, 1)
    known = (kelvin >= 0) & (kelvin < _HOTTEST) & np.isfinite(level)
    keys = np.where(known, level * _HOTTEST + kelvin, np.inf)
    if keys.size == 1:
        corners = _cell(state, name, keys.item()).reshape(4, -1, *keys.shape)
    else:
        cells, places = np.unique(keys, return_inverse=True)
        corners = np.stack([_cell(state, name, key) for key in cells.tolist()], -1)[..., places]
    low, high = corners[::2] + on * (corners[1::2] - corners[::2])
    values: Array = low + up * (high - low)
    # Beside a change of phase, some corners have no value.
    if np.count_nonzero(lacking := np.isnan(values[0]) & known):
        lacking &= ~np.isnan(corners[:, 0]).all(axis=0)
        states = np.broadcast_arrays(temperature, pressure)
        for at in map(tuple, np.argwhere(lacking)):
            values[:, *at] = state(name, states[0][at].item(), states[1][at].item())
    return values


@lru_cache(maxsize=8192)
def _cell(state: _State, name: Hashable, key: float) -> Array:
    level, kelvin = divmod(key, _HOTTEST) if key < math.inf else (math.nan, math.nan)
    return np.array([_node(state, name, kelvin + on, level + up) for up in (0, 1) for on in (0, 1)])


@lru_cache(maxsize=2048)
def _node(state: _State, name: Hashable, kelvin: float, level: float) -> tuple[float, ...]:
    return state(name, kelvin, math.exp(level * _PRESSURE_STEP))


def _properties(name: Hashable, temperature: float, pressure: float) -> tuple[float, ...]:
    of = partial(gases.mixture, dict(name)) if isinstance(name, tuple) else _NAMED[name]
    fluid = of(temperature, pressure)
    state = fluid.density, fluid.viscosity, fluid.conductivity, fluid.heat_capacity
    return tuple(map(float, state)) if math.isfinite(fluid.prandtl) else (math.nan,) * 4


def _enthalpy(name: Hashable, temperature: float, pressure: float) -> tuple[float, ...]:
    steam = name == "steam" and pressure < _CRITICAL_PRESSURE
    of = properties.steam_enthalpy if steam else properties.water_enthalpy
    return (float(of(temperature, pressure)),)


def _boiling_point(_: Hashable, __: float, pressure: float) -> tuple[float, ...]:
    return (float(properties.saturation_temperature(pressure)),)
