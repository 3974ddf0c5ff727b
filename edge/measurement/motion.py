"""The signs that a bed is in motion, each from its own sensors."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edge.conditioning.step import Step
from edge.conditioning.window import Window
from edge.measurement.pressure import Fluctuation
from edge.measurement.station import Sampled
from edge.memory import Scope
from edge.quality.frozen import Frozen
from edge.quality.pressure import FROZEN_AFTER, could_be_a_slump, lost_impulse_line

# Over this span the busiest probe must switch this often per second: more than one stray bubble.
_BUBBLE_SPAN, _FEWEST_EDGES = 15.0, 0.2
# What is usual follows the plant's load this slowly.
_MEMORY = 1800.0
_HISTORY = 600.0
# A bed swings by a share of its weight. A hum is less than that, or is there with no weight at all.
_LEAST_SLUG, _MOST_SLUG = 0.01, 0.3


class Moment(NamedTuple):
    """One step's means. What is unknown is NaN."""

    end: float
    duration: float
    drop: float
    """Across the bed alone."""
    velocity: float
    metered: float
    """The reading of the distributor's flow channel."""
    fluidizes: float
    surely_fluidizes: bool
    is_on: bool


class Signs(NamedTuple):
    """One step's signs. All are False where the sensors for them are missing."""

    bubbles: bool = False
    """Probes see bubbles."""
    no_bubbles: bool = False
    """Probes at the sides work, and see none."""
    fluctuating: bool = False
    """Something stands out in the pressure spectrum, be it the bed or an unknown tone."""
    broadband: bool = False
    """It is too wide to be a tone."""
    as_usual: bool = False
    """It is about as strong as when the bed was last fluidized."""
    collapsed: bool = False
    """The pressure used to fluctuate, and has stopped."""
    flow_kept: bool = False
    """The flow is no lower than it usually is."""
    doubts_drop: bool = False
    """The transmitter that gives the pressure drop is flat, and should not be."""
    objections: Mapping[str, str] = {}
    """Against the transmitters that the other signs contradict."""


@dataclass(slots=True)
class Waveforms:
    """What a unit's waveforms gave in one step."""

    step: Step
    stations: Mapping[tuple[str, str], Sampled]
    taps: Mapping[str, Fluctuation]
    signs: Signs = field(default_factory=Signs)


class Motion:
    def __init__(self, flow_is_metered: bool, taps: Sequence[str], scope: Scope) -> None:
        """`scope` has an entry for each tap."""
        self._flow_is_metered = flow_is_metered
        self._edges = Window(_BUBBLE_SPAN, 3)
        self._history: deque[tuple[float, float, float, float]] = deque()
        self._usual = scope.kept("usual", 0.0, 5)
        """Of a fluidized bed: seconds, fluctuation, standard deviation, velocity and level."""
        self._frozen = {tap: Frozen(FROZEN_AFTER) for tap in taps}

    def note(self, now: Moment) -> float | None:
        """Takes a step's drop, and gives its mean over the last seconds."""
        if math.isnan(now.drop):
            return None
        history, flow = self._history, now.metered if math.isnan(now.velocity) else now.velocity
        history.append((now.end, now.drop, flow, now.duration))
        while history[0][0] < now.end - _HISTORY:
            history.popleft()
        total = seconds = 0.0
        for end, drop, _, duration in reversed(history):
            if end <= now.end - _BUBBLE_SPAN + 1e-3:
                break
            total, seconds = total + drop * duration, seconds + duration
        return total / seconds

    def read(self, now: Moment, sensed: Waveforms, fluidized_drop: float | None) -> Signs:
        bubbles, no_bubbles = self._bubbles(sensed)
        fluctuating = broadband = as_usual = flow_kept = doubts_drop = False
        collapsed, objections = [], {}
        for (tap, found), usually in zip(
            sensed.taps.items(), self._usual.value.T.tolist(), strict=True
        ):
            if found.size:
                fluctuating = True
                broadband = broadband or (not bubbles and found.is_broad())
            seconds, size, std, usual_velocity, usual = usually
            if seconds < 20:
                continue
            kept = now.velocity >= 0.9 * usual_velocity
            flow_kept |= kept
            if found.size is not None and found.step_std is not None:
                as_usual |= found.size >= 0.7 * size
                collapsed.append(found.size < 0.2 * size and found.step_std < 0.4 * std)
            gas_flows = kept and self._flow_is_metered
            level = sensed.step.mean(found.channel) or 0.0
            at_rest = no_bubbles or now.fluidizes == 0
            should_move = not at_rest and (
                bubbles or not could_be_a_slump(level, usual, std, gas_flows)
            )
            if self._frozen[tap].test(now.duration, flat=found.flat, should_move=should_move):
                name = found.channel.name
                objections[name] = f"{name} is frozen: it used to fluctuate by {std:.0f} Pa"
            gives_drop = tap == "pressure_drop" or "pressure_drop" not in sensed.taps
            doubts_drop |= found.flat and should_move and gives_drop
        transmitter = sensed.taps.get("pressure_drop")
        if transmitter and bubbles and fluidized_drop and not math.isnan(now.drop):
            name = transmitter.channel.name
            if fault := lost_impulse_line(name, now.drop, fluidized_drop):
                objections[name] = fault
        gone = bool(collapsed) and all(collapsed)
        moving = bubbles, no_bubbles, fluctuating, broadband, as_usual, gone
        return Signs(*moving, flow_kept, doubts_drop, objections)

    def remember(self, now: Moment, sensed: Waveforms) -> None:
        """Notes how a bed that is fluidized fluctuates."""
        usual = self._usual.value.copy()
        velocity = 0.0 if math.isnan(now.velocity) else now.velocity
        for at, found in enumerate(sensed.taps.values()):
            if found.size and found.step_std:
                seconds = usual[0, at] + now.duration
                seen = found.size, found.step_std, velocity, sensed.step.mean(found.channel)
                usual[1:, at] += (seen - usual[1:, at]) * (now.duration / seconds)
                usual[0, at] = min(seconds, _MEMORY)
        self._usual.value = usual

    def fall(self, seconds: float) -> float:
        """By how many pascals the drop has fallen within so many seconds."""
        recent = [x[1] for x in self._history if x[0] >= self._history[-1][0] - seconds]
        return float(np.mean(recent[:3]) - np.mean(recent[-3:]))

    def is_slugging(self, drop: float, sensed: Waveforms) -> bool:
        """Whether a steady drop swings by more than an instrument hums, however regularly."""
        swing = max((found.size or 0.0 for found in sensed.taps.values()), default=0.0)
        return _LEAST_SLUG * drop < swing < _MOST_SLUG * drop and abs(self.fall(60.0)) < 0.03 * drop

    def is_weightless(self, drop: float, sensed: Waveforms) -> bool:
        """Whether the pressure drop cannot be told from zero, and has only noise in it."""
        found = sensed.taps.get("pressure_drop")
        return found is not None and found.size == 0 and abs(drop) < (found.step_std or 0)

    def is_level(self) -> bool:
        """Whether the drop kept still while the flow changed, as only a fluidized bed's does."""
        _, drop, flow, _ = np.array(self._history).T
        if len(flow) < 6 or not np.isfinite(flow).all() or flow[-1] <= 0:
            return False
        moved = np.abs(drop - drop[-1]) > 0.08 * abs(drop[-1])
        level = flow[np.flatnonzero(moved)[-1] + 1 :] if moved.any() else flow
        jitter = np.median(np.abs(np.diff(flow)))
        lowest, now = np.median(np.sort(level)[:3]), np.median(level[-3:])
        return bool(len(level) >= 6 and lowest > 0 and now - lowest > max(0.25 * now, 5 * jitter))

    def _bubbles(self, sensed: Waveforms) -> tuple[bool, bool]:
        if not (probed := [(x.on_top, x.contact) for x in sensed.stations.values() if x.contact]):
            return False, False
        edges, step = max(contact.edges for _, contact in probed), sensed.step
        watching = any(contact.is_watching and not on_top for on_top, contact in probed)
        self._edges.add(step, (step.duration, edges, step.duration * watching))
        seconds, edges, watched = self._edges.sum().tolist()
        bubbles = edges > _FEWEST_EDGES * seconds
        return bubbles, not bubbles and watched >= 0.75 * _BUBBLE_SPAN
