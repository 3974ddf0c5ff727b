"""Writes what is known of a unit as tables of records."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

import numpy as np

from edge.baselines import Place
from edge.config import Config
from edge.config.quantities import Channel
from edge.diagnosis.evidence import Evidence
from edge.measurement import arcs
from edge.measurement.calorimeter import SHUT
from edge.measurement.inputs import only
from edge.measurement.station import Measured
from edge.quality.verdict import Cause
from edge.records import CHANNEL, PRESSURE, STATION, SURFACE, THERMOCOUPLE, UNIT
from edge.records.reasons import Reasons
from edge.records.table import Table
from edge.samples import Values

_HEAT = ("h", "h_min", "h_max", "h_uncertainty")
_CONTACT = ("contact_fraction", "bubble_frequency", "emulsion_time", "bubble_time", "voidage")

_LEAPT = "its thermocouple has leapt over the limit, which the next reading must confirm"

_Columns = dict[str, Any]
_Fields = Mapping[Place, Mapping[str, Any]]
"""What the diagnoses have worked out."""


class Reporter:
    def __init__(self, config: Config, name: str) -> None:
        self._name, self._unit = name, config.units[name]
        self._surfaces = [_Surface(config, name, surface) for surface in self._unit.surfaces]
        self._thermocouples = [x.name for x in self._unit.thermocouples]
        self._bed = [THERMOCOUPLE.record(0, unit=name, channel=x) for x in self._thermocouples]
        self._bed_rows = np.array([config.rows[x] for x in self._thermocouples], int)
        self._taps = {
            x: [PRESSURE.record(0, unit=name, tap=x)] for x in self._unit.pressure_signals
        }
        self._whole = [UNIT.record(0, unit=name)]
        self._sensors = np.array([config.rows[x] for x in config.sensors_within(self._unit)], int)
        channels = [x for x, unit in config.recorded_channels.items() if unit == name]
        self._channels = [CHANNEL.record(0, channel=x) for x in channels]
        self._channel_rows = np.array([config.rows[x] for x in channels], int)
        self._zeros = np.array([config.quantity_of(x).zero for x in channels])

    def tables(self, evidence: Evidence, fields: _Fields) -> list[Table]:
        measured, point = evidence.measured, evidence.predicted.window_point
        tables = [table for surface in self._surfaces for table in surface.tables(evidence, fields)]
        tables += [self._pressure(evidence, tap, fields) for tap in self._taps]
        tables += [self._of_the_bed(evidence)] if self._bed else []
        own = fields.get(Place(self._name), {})
        columns = {
            **point.columns,
            **measured.bed.fields,
            "running": measured.running,
            "fluidized": measured.fluidization.fluidized * (self._unit.kind != "moving"),
            **own,
            "reason": Reasons.together(point.no_regime, own.get("reason")),
        }
        if len(self._sensors):
            columns["coverage"] = np.isfinite(evidence.steps.readings.mean[:, self._sensors]).mean(
                1
            )
        tables += [self._of_channels(evidence)] if self._channels else []
        return [*tables, Table(UNIT, self._whole, evidence.steps.end, columns)]

    def _of_channels(self, evidence: Evidence) -> Table:
        """What they read, believed or not. The rows of derived channels follow the others'."""
        steps, rows = evidence.steps, self._channel_rows
        readings, supplied = steps.readings, steps.readings.mean.shape[1]
        values = np.hstack((readings.mean, steps.means[:, supplied:]))[:, rows]
        columns = {"value": values - self._zeros, "fault": evidence.verdicts.faulty[:, rows]}
        sensors = np.where(rows < supplied, rows, 0)
        if (several := (rows < supplied) & (readings.counts[:, sensors] > 1)).any():
            for name, extremes in (("value_min", readings.lowest), ("value_max", readings.highest)):
                columns[name] = only(several, extremes[:, sensors] + 0 * values - self._zeros)
        return Table(CHANNEL, self._channels, steps.end, columns)

    def _pressure(self, evidence: Evidence, tap: str, fields: _Fields) -> Table:
        pressure = evidence.measured.pressures[tap]
        at_rest = evidence.measured.fluidization.fluidized == 0
        verdict = evidence.verdicts.reasons.get(pressure.channel.name, Reasons())
        values = {
            "mean": pressure.mean,
            "std": pressure.std,
            **fields.get(Place(self._name, tap=tap), {}),
        }
        values["dominant_frequency"] = only(~at_rest, pressure.dominant_frequency)
        columns: _Columns = {name: only(~verdict.holds, x) for name, x in values.items()}
        columns["reason"] = Reasons(verdict, pressure.unknown, (at_rest, "the bed is at rest"))
        return Table(
            PRESSURE, self._taps[tap], evidence.steps.end, columns | {"coverage": pressure.coverage}
        )

    def _of_the_bed(self, evidence: Evidence) -> Table:
        steps, verdicts, rows = evidence.steps, evidence.verdicts, self._bed_rows
        reasons = {
            at: verdicts.reasons[x]
            for at, x in enumerate(self._thermocouples)
            if x in verdicts.reasons
        }
        columns = {
            "temperature": steps.means[:, rows],
            "fault": verdicts.faulty[:, rows],
            "reason": reasons,
        }
        if bed := evidence.compared.bed:
            # One in a dead zone or near a leak does not give the bed's temperature, but its own is
            # true.
            cooled = evidence.by_a_leak(rows)[0] & verdicts.of(Cause.DEPARTED)[:, rows]
            columns["fault"] = verdicts.faulty[:, rows] & ~cooled
            for at in np.flatnonzero(cooled.any(axis=0)).tolist():
                reasons[at] = Reasons((cooled[:, at], "a tube leak cools it"), reasons[at])
            columns["temperature"] = np.where(
                bed.stagnant | bed.falling | cooled, bed.readings, steps.means[:, rows]
            )
            columns["deviation"] = evidence.compared.sets[None].deviation
        return Table(THERMOCOUPLE, self._bed, steps.end, columns)


class _Surface:
    """A run of stations that have only a wall is one table, since a bank may have hundreds."""

    def __init__(self, config: Config, unit: str, name: str) -> None:
        surface = self._surface = config.units[unit].surfaces[name]
        self._place, self._name, stations = Place(unit, name), name, surface.stations.items()
        self._heat = arcs.weights({n: s.angle for n, s in stations if s.measures_h})
        self._contact = arcs.weights({n: s.angle for n, s in stations if s.measures_contact})
        self._limits = surface.limits if surface.lowest_limit else None
        self._whole = [SURFACE.record(0, unit=unit, surface=name)]
        self._blanks = [
            STATION.record(0, unit=unit, surface=name, station=n, angle=s.angle)
            for n, s in stations
        ]
        walls = [
            x.name if isinstance(x := s.wall_thermometer, Channel) else "" for _, s in stations
        ]
        self._walls, self._rows = walls, np.array([config.rows.get(x, 0) for x in walls], int)
        self._has_wall = np.array([bool(x) for x in walls], bool)
        self._bank = np.array([surface.positions[x] for x in surface.bank], int)
        gauged = [n if s.measures_h or s.measures_contact else None for n, s in stations]
        runs = ((key, list(run)) for key, run in groupby(range(len(gauged)), gauged.__getitem__))
        self._is_switched = np.array(
            [
                bool(
                    surface.in_service
                    or x.in_service
                    or (x.coolant and surface.valves_of(x.coolant))
                )
                for _, x in stations
            ],
            bool,
        )
        self._runs = [(key, slice(run[0], run[-1] + 1)) for key, run in runs]

    def tables(self, evidence: Evidence, fields: _Fields) -> Iterator[Table]:
        walls, verdicts = self._of_walls(evidence), evidence.verdicts.reasons
        measured = {n: _measured(x) for n, x in evidence.measured.stations[self._name].items()}
        shut = evidence.measured.service.shut(self._name)
        doubted = evidence.predicted.exposed[self._name].doubted
        for station, run in self._runs:
            columns: _Columns = {name: column[:, run] for name, column in walls.items()}
            channels = enumerate(self._walls[run] if verdicts else ())
            reasons = columns["reason"] = {at: verdicts[x] for at, x in channels if x in verdicts}
            for at in np.flatnonzero(shut[:, run].any(axis=0)).tolist() if shut.any() else ():
                reasons[at] = Reasons(reasons.get(at, Reasons()), (shut[:, run][:, at], SHUT))
            for at in np.flatnonzero(doubted[:, run].any(axis=0)).tolist() if doubted.any() else ():
                reasons[at] = Reasons(reasons.get(at, Reasons()), (doubted[:, run][:, at], _LEAPT))
            if station:
                own = fields.get(self._place._replace(station=station), {})
                each = measured[station]["reason"], own.get("reason"), reasons.get(0)
                measured[station]["reason"] = Reasons(*filter(None, each))
                local = evidence.predicted.stations[self._name].get(station)
                columns |= {**own, **measured[station], "h_model": local and local.window}
            yield Table(STATION, self._blanks[run], evidence.steps.end, columns)
        columns = {**self._of_the_whole(evidence, measured), **fields.get(self._place, {})}
        yield Table(SURFACE, self._whole, evidence.steps.end, columns)

    def _of_walls(self, evidence: Evidence) -> _Columns:
        """By step and station."""
        exposed, verdicts = evidence.predicted.exposed[self._name], evidence.verdicts
        walls = exposed.temperatures
        columns = {"wall_temperature": walls, **exposed.columns}
        if self._limits is not None:
            columns["wall_margin"] = self._limits[:-1] - walls
        if self._has_wall.any():
            columns["thermocouple_fault"] = only(self._has_wall, verdicts.faulty[:, self._rows])
        if (flags := evidence.measured.service.stations.get(self._name)) is not None:
            columns["in_service"] = only(self._is_switched, flags)
        if len(self._bank):
            rows = self._rows[self._bank]
            believed = (verdicts.cause[:, rows] == 0) & ~evidence.measured.service.idle[:, rows]
            columns["wall_deviation"] = deviation = np.full(walls.shape, np.nan)
            deviation[:, self._bank] = only(believed, evidence.compared.sets[self._name].deviation)
        return columns

    def _of_the_whole(self, evidence: Evidence, stations: Mapping[str, _Columns]) -> _Columns:
        design, wall = evidence.predicted.surfaces[self._name], evidence.predicted.walls[self._name]
        exposed = evidence.predicted.exposed[self._name]
        tamed, peak = (
            np.fmax.reduce(x, axis=1, initial=np.nan)
            for x in (exposed.temperatures, exposed.columns["wall_peak"])
        )
        hottest = np.where(wall.is_read, tamed, wall.hottest)
        columns = design.columns | {"wall_temperature": hottest, "wall_spread": wall.spread}
        columns |= {
            "wall_peak": np.fmax(peak, hottest),
            "hottest_angle": wall.angle,
            "hottest_station": wall.station,
            "wall_cycling": wall.cycling,
        }
        if self._limits is not None:
            tame = np.column_stack((exposed.temperatures, wall.points[:, -1]))
            points = np.where(wall.is_read[:, None], tame, wall.points)
            columns["wall_margin"] = np.fmin.reduce(self._limits - points, axis=1)
        if self._surface.bank:
            # The coolant's mean is far below the hottest tube, so it can only show an overheat.
            unread = np.isnan(evidence.measured.thermocouples[self._name]).all(axis=1)
            is_known = ~unread | (columns.get("wall_margin", 0.0) < 0)
            for key in columns.keys() & {"wall_temperature", "wall_peak", "wall_margin"}:
                columns[key] = only(is_known, columns[key])
        lacking: dict[str, Any] = {}
        if self._surface.is_switched:
            flags = evidence.measured.service.stations[self._name]
            whole = evidence.steps.mean(self._surface.in_service or 1.0)
            any_open = np.where((flags == 1).any(axis=1), 1.0, flags.sum(axis=1))
            columns["in_service"] = any_open if flags.size else np.heaviside(whole - 0.5, 1.0)
        heat = evidence.measured.weights(self._name, self._heat)
        for shares, names in ((heat, _HEAT), (self._contact, _CONTACT)):
            for key in names if shares else ():
                columns[key] = arcs.weighted(shares, {name: stations[name][key] for name in shares})
            for name, share in shares.items():
                is_lacking = np.isnan(stations[name][names[0]]) & (share != 0)
                lacking[name] = lacking.get(name, False) | is_lacking
        missing = Reasons(*((where, name) for name, where in lacking.items()))

        def why(step: int) -> str | None:
            if len(lacking) == 1:
                return str(stations[next(iter(lacking))]["reason"](step) or "")
            names = ", ".join(missing.texts(step))
            return f"the surface's values need every station, and lack {names}"

        return columns | {"reason": Reasons.together(Reasons((missing.holds, why)), design.reason)}


def _measured(station: Measured) -> _Columns:
    columns: _Columns = {"reason": station.reason}
    coverage: Values = 1.0
    if heat := station.heat:
        columns |= {name: getattr(heat, name) for name in (*_HEAT, "duty")}
        coverage = np.minimum(coverage, heat.coverage)
    if station.contacts:
        columns |= {name: station.contact(name) for name in _CONTACT}
        coverage = np.minimum(coverage, station.contact("coverage"))
    return columns | {"coverage": coverage}
