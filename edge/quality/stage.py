"""One unit's channels, judged on their own evidence before anything is measured from them."""

from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from edge.baselines import Baselines, Place
from edge.conditioning.derived import median
from edge.conditioning.scaling import Scaling
from edge.conditioning.steps import Inputs, Steps
from edge.config import Config
from edge.quality.burnouts import Burnouts
from edge.quality.circuits import Circuits, Service
from edge.quality.frozen_values import SPAN, FrozenValues
from edge.quality.operation import Operation, OperationWatch
from edge.quality.peers import FEWEST
from edge.quality.released import StoredSensors
from edge.quality.roles import Roles
from edge.quality.sets import Sets
from edge.quality.silence import Silence
from edge.quality.thermocouples import TooCold
from edge.quality.verdict import Cause, Verdict, Verdicts
from edge.quality.wild_samples import WildSamples
from edge.samples import Array, Mask, lower_bound

# As a driver, so many kelvin of the bed or an outlet count as 100 %. They also move with the fuel.
_PROCESS_SPAN = 600.0


class Screening(NamedTuple):
    verdicts: list[Verdict]
    uncompared: list[Verdict]
    """Doubts that keep a thermocouple from speaking for its set. Its reading does no harm."""
    as_read: Steps
    """In which a channel is unknown only on the evidence of its own last two readings."""
    operation: Operation
    service: Service


class Quality:
    def __init__(self, config: Config, name: str, baselines: Baselines) -> None:
        unit, memory = config.units[name], baselines.memory(name)
        roles = self._roles = Roles(config, name)
        released = baselines.get(StoredSensors, Place(name))
        stored, released.data = released.data, StoredSensors()
        scope = memory.scope("readings", roles.names)
        self._scaling = cache(partial(Scaling, config))
        self._silence, self.burnouts = Silence(config, roles), Burnouts(roles, memory, stored)
        self._wild = WildSamples(roles, scope)
        self._too_cold = TooCold(config, name, roles, scope, memory.scope("clock"))
        self._bad_samples = scope.total("bad samples")
        self._operation = OperationWatch(unit, memory.scope("operation"))
        self._circuits = Circuits(config, name, memory)
        outlets = [coolant.outlet_temperature for coolant in roles.coolants]
        self._pipes = [
            (x.flow, roles.rows[roles.among([x.inlet_temperature, x.outlet_temperature])])
            for x in roles.coolants
        ]
        flows = [unit.flow_channel, *(coolant.flow for coolant in roles.coolants)]
        flows += unit.water_balance.channels_named() if unit.water_balance else []
        self._flows = Inputs(config, flows)
        self._temperatures = Inputs(config, [unit.temperature, *outlets])
        sets = {f"tubes of {key}": list(x.bank.values()) for key, x in unit.surfaces.items()}
        sets = {
            key: x
            for key, x in {**sets, "bed": list(unit.thermocouples)}.items()
            if len(x) >= FEWEST
        }
        groups = {key: roles.among(channels) for key, channels in sets.items()}
        alone = ~roles.is_unitless & ~roles.among(x for each in sets.values() for x in each)
        self._frozen: list[tuple[FrozenValues, Inputs | None]] = []
        alone &= ~roles.is_only_limited  # Nothing says that it should move with the load.
        for key, members in {"process": alone, **groups}.items():
            names = [name for name, x in zip(roles.names, members, strict=True) if x]
            peers = Inputs(config, sets[key]) if key in sets else None
            results = (roles.among(outlets) | bool(peers))[members]
            drivers = [None] if peers else [*flows, unit.temperature, *outlets]
            self._frozen.append((FrozenValues(config, memory, key, names, results, drivers), peers))
            self._frozen[-1][0].take_over(stored)
        self.sets = Sets(config, name, baselines, stored)
        # What was known of a channel does not hold once the config scales it differently.
        lines = [[x.gain, x.offset] for x in map(self._scaling, roles.names)]
        scope = memory.scope("scaling", roles.names)
        scope.forgets = False
        line, now = scope.kept("line", np.nan, 2), np.reshape(lines, (-1, 2)).T
        rescaled = (np.abs(line.value - now) > 1e-4 * np.abs(now)).any(axis=0)
        memory.forget({name for name, x in zip(roles.names, rescaled, strict=True) if x})
        if rescaled.any():
            memory.forget_shared()
        line.value = now

    def screen(self, steps: Steps, burnouts: Verdict) -> Screening:
        wild, refused = self._wild.test(steps), self._refused(steps)
        own = [burnouts, wild._replace(doubted=wild.doubted & ~wild.faulty)]
        as_read = steps.without(Verdicts(steps, own).reasons)
        operation = self._operation.follow(as_read)
        impossible = [refused, burnouts, self._too_cold.test(steps, operation)]
        verdicts = [self._silence.test(steps), *self._confirmed(steps, impossible), wild]
        uncompared, service = [], self._circuits.follow(as_read)
        running = operation.is_steady[:, None] & ~service.idle
        for flow, ends in self._pipes:  # Without a flow, they say nothing of the load.
            running[:, ends] &= ~(as_read.mean(flow) <= 0)[:, None]
        for test, peers in self._frozen:
            verdict = test.test(steps, self._drivers(as_read, peers, service.idle), running)
            verdicts.append(verdict._replace(doubted=verdict.faulty) if peers else verdict)
            uncompared.append(verdict)
        return Screening(verdicts, uncompared, as_read, operation, service)

    def _drivers(self, steps: Steps, peers: Inputs | None, idle: Mask) -> Array:
        """A bed may keep its temperature at any load, so a set's only driver is its median."""
        if peers:
            in_service = np.where(idle[:, peers.rows], np.nan, peers.read(steps))
            return np.asarray(median(in_service)[:, None] / SPAN)
        flows, temperatures = self._flows.read(steps), self._temperatures.read(steps)
        return np.hstack((np.log(np.where(flows > 0, flows, np.nan)), temperatures / _PROCESS_SPAN))

    def _refused(self, steps: Steps) -> Verdict:
        names, refused = self._roles.names, steps.readings.refused[:, self._roles.rows]

        def why(step: int, at: int) -> str:
            if not np.isnan(lower_bound(refused[step, at])):
                return f"{names[at]} is at its high limit, so the true value may be higher"
            return f"{names[at]} {self._scaling(names[at]).complaint(refused[step, at])}"

        return Verdict(Cause.IMPOSSIBLE, names, ~np.isnan(refused), ~np.isnan(refused), why)

    def _confirmed(self, steps: Steps, verdicts: list[Verdict]) -> Iterator[Verdict]:
        """One bad sample is only a doubt, for however long it is held."""
        counts, rows = steps.readings.counts, self._roles.rows
        bad: Mask = Verdicts(steps, verdicts).cause[:, rows] > 0
        samples = np.zeros(counts.shape)
        samples[:, rows] = self._bad_samples.add(
            counts[:, rows] * bad, bad | (counts[:, rows] == 0)
        )
        for verdict in verdicts:
            if verdict.doubted.any():
                confirmed = samples[:, [steps.rows[name] for name in verdict.names]] > 1
                yield verdict._replace(faulty=verdict.faulty & confirmed)
