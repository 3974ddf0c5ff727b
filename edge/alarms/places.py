"""The places that an operator can name, and those that an alarm is about."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from edge.config import Config
from edge.diagnosis.finding import AlarmKey
from edge.errors import InputError, suggestion

NAME_THEIR_STATIONS = ("hot_spot", "wall_warning")


class Spot(NamedTuple):
    """A place in the plant. A part that is None is not narrowed down."""

    unit: str | None = None
    surface: str | None = None
    station: str | None = None
    channel: str | None = None

    def holds(self, other: "Spot") -> bool:
        return all(own in (None, part) for own, part in zip(self, other, strict=True))


class Places:
    def __init__(self, config: Config) -> None:
        self._config = config

    def matching(self, wanted: Spot) -> list[Spot]:
        """Each place of these names, in full. Raises InputError if there is none."""
        if wanted == Spot():
            raise InputError("Name a unit, a surface, a station or a channel.")
        spots = self._spots
        for at, (part, name) in enumerate(wanted._asdict().items()):
            if name is None:
                continue
            if name not in (known := {spot[at] or "" for spot in self._spots} - {""}):
                raise InputError(f'There is no {part} "{name}". {suggestion(name, known)}')
            if not (spots := [spot for spot in spots if spot[at] == name]):
                within = "/".join(filter(None, wanted[:at]))
                raise InputError(f'{part.capitalize()} "{name}" is not at {within}.')
        if wanted.channel:
            return [Spot(channel=wanted.channel)]
        depth = 3 if wanted.station else 2 if wanted.surface else 1
        return list(dict.fromkeys(Spot(*spot[:depth]) for spot in spots))

    def exists(self, spot: Spot) -> bool:
        return any(map(spot.holds, self._spots))

    def of(
        self, key: AlarmKey, stations: Iterable[str] = (), channels: Sequence[str] = ()
    ) -> list[Spot]:
        """All that an alarm is about: each use of its channels, or each station with the fault."""
        if channels:
            return [spot for x in channels for spot in self.of(key._replace(channel=x))]
        if key.channel:  # A sensor's fault concerns all who read it, and a limit only its own unit.
            uses = self._uses.get(key.channel, [])
            own = [x for x in uses if key.alarm != "limit" or key.unit in (None, x.unit)]
            return own or [Spot(*key[1:5])]
        spots = [Spot(key.unit, key.surface, x) for x in stations] or [Spot(*key[1:4])]
        return [spot._replace(channel=self._walls.get(spot)) for spot in spots]

    def can_be_within(self, key: AlarmKey, spot: Spot) -> bool:
        """Whether that alarm can be about nothing but this place."""
        tubes = self._walls if key.alarm in NAME_THEIR_STATIONS else ()
        choices = [[x.station] for x in tubes if x.station and x[:2] == key[1:3]]
        return any(all(map(spot.holds, self.of(key, x))) for x in ([], *choices))

    @cached_property
    def _parts(self) -> list[tuple[Spot, object]]:
        """Each station, surface and unit with its table. A part comes before its whole."""
        parts: list[tuple[Spot, object]] = []
        for name, unit in self._config.units.items():
            for key, surface in unit.surfaces.items():
                parts += [(Spot(name, key, x), table) for x, table in surface.stations.items()]
                parts.append((Spot(name, key), surface))
            parts.append((Spot(name), unit))
        return parts

    @cached_property
    def _uses(self) -> dict[str | None, list[Spot]]:
        """By channel, the innermost places that read it."""
        config, uses = self._config, defaultdict[str | None, list[Spot]](list)
        for spot, table in self._parts:
            own = (
                config.channels_within(table)
                if spot.surface
                else config.channels_of(spot.unit or "")
            )
            for channel in own:
                if not any(map(spot.holds, uses[channel])):
                    uses[channel].append(spot._replace(channel=channel))
        return dict(uses)

    @cached_property
    def _walls(self) -> dict[Spot, str | None]:
        sensors = ((spot, getattr(x, "wall_thermometer", None)) for spot, x in self._parts)
        return {spot: getattr(sensor, "name", None) for spot, sensor in sensors}

    @cached_property
    def _spots(self) -> list[Spot]:
        unused = [Spot(channel=name) for name in self._config.rows if name not in self._uses]
        used = [spot for uses in self._uses.values() for spot in uses]
        return [*(spot for spot, _ in self._parts), *used, *unused]
