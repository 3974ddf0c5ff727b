"""Everything that is measured of one unit, over a batch of steps."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.measurement import arcs
from edge.measurement.bed import BedMeter, BedState
from edge.measurement.conditions import Conditions, read_conditions
from edge.measurement.fluidization import Fluidization, FluidizationMeter
from edge.measurement.heating_steam import Flooding, flooding
from edge.measurement.motion import Moment, Waveforms
from edge.measurement.pressure import Pressure, PressureMeter
from edge.measurement.station import Measured, StationMeter
from edge.measurement.tones import HeardTones, ToneFinder
from edge.measurement.weight import Weight, WeightMeter
from edge.memory import TrailingMean
from edge.quality.circuits import Service
from edge.quality.verdict import Verdict, objections
from edge.samples import Array, Values

# A wall's thermocouple is averaged over this long: enough for its noise, and no delay to speak of.
_WALL_SPAN = 10.0


class Measurements(NamedTuple):
    conditions: Conditions
    """During each step."""
    window_conditions: Conditions
    running: Array
    """The unit's flag, as 1 or 0."""
    bed: BedState
    fluidization: Fluidization
    weight: Weight
    stations: Mapping[str, Mapping[str, Measured]]
    """By surface, those of its stations that measure h or contact."""
    thermocouples: Mapping[str, Array]
    """By surface, the wall temperature that each of its stations measures, or NaN."""
    service: Service
    flooding: Mapping[str, Flooding]
    """Of the surfaces that are heated by condensing steam."""
    pressures: Mapping[str, Pressure]
    objections: list[Verdict]
    """What the measurements have found against the channels that they read."""

    def weights(self, surface: str, shares: Mapping[str, float]) -> Mapping[str, Values]:
        """Of a surface's stations that measure h, as far as they are in service."""
        return arcs.among_open(shares, {x: self.stations[surface][x].is_shut for x in shares})


class Followed(NamedTuple):
    """One step of what has to be worked out step by step, since the next step depends on it."""

    fluidized: bool | None
    share: float | None
    expected_drop: float | str
    waveforms: Waveforms | None


class UnitMeter:
    def __init__(self, config: Config, name: str, baselines: Baselines) -> None:
        unit = self._unit = config.units[name]
        self._name, window = name, config.analysis.window
        self._stations = {
            (key, station_name): StationMeter(config, Place(name, key, station_name), baselines)
            for key, surface in unit.surfaces.items()
            for station_name, station in surface.stations.items()
            if station.measures_h or station.measures_contact
        }
        self._sampled = {key: meter for key, meter in self._stations.items() if meter.has_waveforms}
        self._walls = {
            key: (
                Inputs(config, [x.wall_thermometer for x in surface.stations.values()]),
                TrailingMean(_WALL_SPAN),
            )
            for key, surface in unit.surfaces.items()
        }
        self._taps = {}
        for tap, channel in unit.pressure_signals.items():
            heard = baselines.get(HeardTones, Place(name, tap=tap))
            self._taps[tap] = PressureMeter(channel, window, ToneFinder(unit.tones, heard))
        self._tap_inputs = Inputs(config, list(unit.pressure_signals.values()))
        self._bed = BedMeter(config, name)
        self._fluidization = FluidizationMeter(config, name, baselines.memory(name))
        self._weight = WeightMeter(config, name, baselines)
        self._channel_means = TrailingMean(window)
        self._latest: tuple[Steps, Conditions] | None = None

    @property
    def at_rest(self) -> bool:
        """Whether the bed was found at rest in the latest step."""
        return self._fluidization.fluidized is False

    def follow(self, steps: Steps) -> list[Followed]:
        """Takes the steps up to the first in which the bed comes to rest or leaves it."""
        unit, at_rest, followed = self._unit, self.at_rest, []
        now = read_conditions(unit, steps.mean)
        self._latest = steps, now
        metered = steps.mean(unit.distributor.flow if unit.distributor else None)
        columns = [steps.end, steps.duration, self._bed.drop(steps, now), now.velocity, metered]
        columns += [now.fluidizes, now.surely_fluidizes, ~(steps.mean(unit.running) < 0.5)]
        is_quick = (self._tap_inputs.samples(steps) > 1).tolist()
        sampled = bool(self._sampled) or any(tap.waveform.rate for tap in self._taps.values())
        for at, row in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            moment, waveforms = Moment(*row), None
            if sampled or is_quick[at]:
                step = steps.one(at)
                stations = {key: x.sample(step, at_rest) for key, x in self._sampled.items()}
                taps = {name: tap.sample(step) for name, tap in self._taps.items()}
                waveforms = Waveforms(step, stations, taps)
            found = self._fluidization.update(moment, waveforms, self._weight.reference)
            for tap in self._taps.values() if waveforms else ():
                tap.listen_for_tones(moment.duration, self.at_rest)
                sampled = sampled or bool(tap.waveform.rate)
            expected = self._weight.expect(moment, self._fluidization.drop if found[0] else None)
            followed.append(Followed(*found, expected, waveforms))
            if (found[0] is False) != at_rest:
                break
        return followed

    def measure(self, steps: Steps, followed: list[Followed], service: Service) -> Measurements:
        """`followed` is what `follow` gave for these steps."""
        unit, latest, self._latest = self._unit, self._latest, None
        now = latest[1] if latest and latest[0] is steps else read_conditions(unit, steps.mean)
        fluidized, shares, expected, waveforms = zip(*followed, strict=True)
        sampled = [x for x in waveforms if x]
        stations: dict[str, dict[str, Measured]] = {surface: {} for surface in unit.surfaces}
        against = objections([x.signs.objections if x else {} for x in waveforms], steps)
        if meter := unit.flow_channel:
            against.append(Verdict.on(meter.name, now.meter_fault, now.meter_fault.holds, steps))
        bed = self._bed.update(steps, now)
        drop = bed.drop
        for verdict in against:
            if unit.pressure_drop and verdict.names == [unit.pressure_drop.name]:
                drop = np.where(verdict.doubted[:, 0], np.nan, drop)
        for key, station in self._stations.items():
            own = [x.stations[key] for x in sampled] if station.has_waveforms else []
            stations[key[0]][key[1]] = measured = station.update(steps, now, own)
            against += measured.objections
        flag, state = steps.mean(unit.running), np.array(fluidized, float)
        walls, flooded = {}, {}
        for name, (thermocouples, mean) in self._walls.items():
            read, coolant = thermocouples.read(steps), unit.surfaces[name].coolant
            walls[name] = mean.add(steps, read) + 0 * read
            if coolant and coolant.condensing and (heat := stations[name]["coolant"].heat):
                in_service = np.where(service.shut(name), np.nan, walls[name])
                flooded[name] = flooding(heat, in_service, now.temperature)
        window_means = self._channel_means.add(steps, steps.means) + 0 * steps.means
        return Measurements(
            now,
            read_conditions(unit, steps.value_in(window_means)),
            np.where(np.isnan(flag), np.nan, flag >= 0.5),
            bed,
            Fluidization(state, shares, [x and x.signs for x in waveforms]),
            self._weight.update(steps, drop, (state == 1) & ~(flag < 0.5), expected),
            stations,
            walls,
            service,
            flooded,
            {
                n: tap.update(steps, [x and x.taps[n] for x in waveforms])
                for n, tap in self._taps.items()
            },
            against,
        )

    def signals(self) -> list[dict[str, Any]]:
        """The latest probe traces and pressure spectra."""
        probes = [
            {"unit": self._name, "surface": surface, "station": station, **signal}
            for (surface, station), meter in self._stations.items()
            for signal in meter.signals()
        ]
        return probes + [
            {"unit": self._name, "tap": tap, **meter.signal()} for tap, meter in self._taps.items()
        ]
