"""What each of a unit's channels measures, as far as its tests depend on that."""

from collections.abc import Iterable

import numpy as np

from edge.config import Config
from edge.config.quantities import ANY_UNIT, Channel


class Roles:
    """The arrays have an entry for each channel that a source supplies to the unit."""

    def __init__(self, config: Config, name: str) -> None:
        unit, self._config = config.units[name], config
        self.names = [name for name in config.channels_of(name) if name in config.quantities]
        self.rows = np.array([config.rows[name] for name in self.names], int)
        units = np.array([config.quantities[name].unit for name in self.names], object)
        self.is_temperature, self.is_unitless = units == "degC", units == ANY_UNIT
        self.is_only_limited = np.array([x in config.only_limited for x in self.names], bool)
        stations = [(s, x) for s in unit.surfaces.values() for x in s.stations.values()]
        self.coolants = [station.coolant for _, station in stations if station.coolant]
        self.is_coolant_flow = self.among(coolant.flow for coolant in self.coolants)
        self.is_wall = self.among(station.wall_thermometer for _, station in stations)
        limits = [x for surface in unit.surfaces.values() for x in surface.ratings if x > 0]
        lowest = min(limits, default=0.0)
        highs = dict.fromkeys(self.names, lowest)
        for key, bounds in config.bounds.items():
            for sensor in highs.keys() & config.sensors_of(config.limits[key].channel.name):
                highs[sensor] = max(highs[sensor], bounds.kept.get("high", 0.0))
        self.wall_limits = np.array([config.wall_limits.get(x, highs[x]) for x in self.names])
        """A wall's own limit. Another channel has the lowest in the unit, or a higher plain one."""

    def among(self, sources: Iterable[object]) -> np.ndarray:
        """Which channels are these inputs, or parts of them."""
        channels = [source.name for source in sources if isinstance(source, Channel)]
        names = {part for channel in channels for part in self._config.with_parts(channel)}
        return np.array([name in names for name in self.names], bool)
