"""Contact and bubbles at one station, from the probes that can be believed."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

from edge.baselines import Place
from edge.conditioning.step import Step
from edge.conditioning.switching import Contacts
from edge.conditioning.window import Window
from edge.config.plant.stations import Station
from edge.memory import Memory
from edge.quality.probe import Probe
from edge.quality.probe_tests import Heater, judge_probes

# No healthy contact or bubble lasts this long, except now and then on top of a tube.
_LONGEST_USUAL_STATE = 6.0
_TWIN_CONTACT_GAP = 0.3


class Contact(NamedTuple):
    """What the probes saw over the window. Values are None when there is an `unknown`."""

    contact_fraction: float | None = None
    bubble_frequency: float | None = None
    emulsion_time: float | None = None
    bubble_time: float | None = None
    voidage: float | None = None
    coverage: float = 0.0
    unknown: str | None = None
    faults: Mapping[str, str] = MappingProxyType({})
    """By probe. The fields below are of this step, for each believed probe with samples in it."""
    step_fraction: float | None = None
    step_time: float | None = None
    """The root-square mean contact time, for the packet model."""
    usual: bool = False
    """Whether the solids were renewed as they are in health."""
    at_rest: bool = False
    """Whether no bubble passed, by a probe that shows no sign of being frozen."""
    seconds: float = 0.0
    edges: int = 0
    """Of the busiest."""
    is_watching: bool = False
    """Whether one has not even begun to seem frozen."""
    quiet_for: float = 0.0
    """Seconds since any bubble passed."""
    recent_frequency: float | None = None
    """Bubble frequency over the last 45 s."""
    witnesses: Sequence[Contacts] = ()


class ContactMeter:
    def __init__(
        self,
        station: Station,
        packed_voidage: float | None,
        window: float,
        memory: Memory,
        place: Place,
    ) -> None:
        self.probes: list[Probe] = []
        if twins := station.capacitance:
            self.probes = [Probe([name], twins.levels(i)) for i, name in enumerate(twins.probes)]
        elif ports := station.ports:
            channels = [x for x in (ports.difference, ports.reference) if x]
            self.probes = [Probe(channels, (0.0, ports.packed), ports=True)]
        for probe in self.probes:
            memory.scope(f"probe {(*place[1:3], probe.channel.name)}").attributes(probe, "fault")
        self._packed_voidage = packed_voidage if station.capacitance else None
        self._elapsed = Window(window, 1)
        self._sums = {probe: Window(window, 6) for probe in self.probes}
        """Seconds observed, in contact, edges, root contact, level × seconds, and covered."""

    def update(self, step: Step, heater: Heater) -> Contact:
        for probe in self.probes:
            probe.read(step)
        judge_probes(self.probes, heater)
        for probe in self.probes:
            probe.remember(step)
            self._add(step, probe)
        self._elapsed.add(step, step.duration)
        believed = [probe for probe in self.probes if not (probe.fault or probe.unknown)]
        sums = [self._sums[probe].sum().tolist() for probe in believed]
        faults = {p.channel.name: f"{p.channel.name} {p.fault}" for p in self.probes if p.fault}
        if not any(row[0] for row in sums):
            reasons = filter(None, (p.unknown or faults.get(p.channel.name) for p in self.probes))
            return Contact(
                unknown="; ".join(reasons) or "the probes have no samples", faults=faults
            )
        seconds, contact, edges, _, level, _ = map(sum, zip(*sums, strict=True))
        emulsion_time: float | None
        bubble_time: float | None
        if edges >= 2 * len(believed):
            emulsion_time, bubble_time = 2 * contact / edges, 2 * (seconds - contact) / edges
        else:
            emulsion_time, bubble_time = (_unfinished(believed, state) for state in (True, False))
        voidage = None
        if self._packed_voidage is not None:
            voidage = 1 - (1 - self._packed_voidage) * min(max(level / seconds, 0.0), 1.0)
        witnesses = [probe for probe in believed if probe.latest.seconds]
        return Contact(
            contact / seconds,
            edges / seconds / 2,
            emulsion_time,
            bubble_time,
            voidage,
            min(max(row[5] for row in sums) / float(self._elapsed.sum()[0]), 1.0),
            None,
            faults,
            *_of_this_step(witnesses),
        )

    def _add(self, step: Step, probe: Probe) -> None:
        found, sums = probe.latest, self._sums[probe]
        if probe.fault:
            sums.clear()  # What it said shortly before it was found out was already untrue.
        if probe.fault or not found.seconds:
            sums.add(step, 0)
            return
        level, covered = probe.mean_level * found.seconds, probe.level.seconds(step.duration)
        sums.add(
            step, (found.seconds, found.contact, found.edges, found.root_contact, level, covered)
        )


def _unfinished(probes: list[Probe], packed: bool) -> float | None:
    """With no whole cycle in the window, the state in progress is all there is: a lower bound."""
    return min((p.detector.age for p in probes if p.detector.packed is packed), default=None)


def _of_this_step(probes: list[Probe]) -> tuple[Any, ...]:
    """The last fields of `Contact`."""
    if not probes:
        return ()
    latest = [probe.latest for probe in probes]
    contact, roots = sum(x.contact for x in latest), sum(x.root_contact for x in latest)
    shares, edges = [x.contact / x.seconds for x in latest], max(x.edges for x in latest)
    seconds, _, recent_edges = sum(probe.recent.sum() for probe in probes).tolist()  # type: ignore[union-attr]
    return (
        contact / sum(x.seconds for x in latest),
        (contact / roots) ** 2 if roots > 0 else 1.0,
        max(x.longest for x in latest) <= _LONGEST_USUAL_STATE
        and max(shares) - min(shares) <= _TWIN_CONTACT_GAP,
        not edges and any(not probe.flat_for or probe.noiseless for probe in probes),
        max(x.seconds for x in latest),
        edges,
        not all(probe.frozen.seconds for probe in probes),
        min(probe.quiet_for for probe in probes),
        recent_edges / seconds / 2 if seconds else None,
        [probe.detector.contacts() for probe in probes],
    )
