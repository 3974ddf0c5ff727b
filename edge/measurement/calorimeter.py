"""h from the heat that a coolant takes up."""

import numpy as np

from edge.conditioning.series import SLOWEST_FAST_INTERVAL
from edge.conditioning.steps import Steps
from edge.config.plant.coolant import Coolant
from edge.config.plant.surfaces import Surface
from edge.config.quantities import Channel
from edge.measurement.conditions import Conditions
from edge.measurement.coolant import Stream, key_for_film, knows_film, read_stream, wall_resistance
from edge.measurement.heat import Gauged
from edge.measurement.inputs import only
from edge.memory import Scope
from edge.quality.operation import SETTLING
from edge.records.reasons import Reasons
from edge.samples import Array, Mask, Values

# Past this, a slip in the inside resistance moves h more than tenfold.
_LARGEST_INSIDE_SHARE = 0.9
# The uncertainty of an inside resistance, whether fitted, stated or from a correlation.
_RESISTANCE_UNCERTAINTY = 0.1
# A temperature difference must be this many times the thermometers' error to be one.
_DISTINCT = 3.0
# At a usual flow the outlet lags a change by up to this many seconds, and h is wrong meanwhile.
_LAG, _CHANGED, _SETTLED = 90.0, 0.1, 0.05
# At a low flow it lags for longer, until the coolant has carried off the heat that the wall stores.
# This is the steam, in kg, that holds as much heat as a cubic metre of steel.
_FLUSH = 2000.0
# An outlet temperature that cannot be is a fault only once it has outlasted any lag.
_LONGEST_TRANSIENT = 300.0
# That time is not counted while the bed is so many kelvin from its recent mean, as in a cold start.
_RAMP, _RAMP_TIME = 5.0, 900.0
SHUT = "it is shut"
_NO_PROPERTIES = "the coolant's properties are unknown at this state"
_NOT_BETWEEN = "the coolant's outlet temperature is not between its inlet's and the bed's"


class CoolantGauge:
    """One value of h a step. A coolant's thermal lag makes anything faster meaningless."""

    def __init__(self, coolant: Coolant, name: str, surface: Surface, scope: Scope) -> None:
        self._coolant, self._surface = coolant, surface
        self._surface_name = name if coolant is surface.coolant else ""
        self._flush = _FLUSH * (surface.wall.thickness if surface.wall else 0) * (coolant.area or 0)
        self._flow, self._behind = scope.hold("flow"), scope.total("behind")
        self._settled, self._bed = scope.latch("settled", True), scope.lag("bed")
        self._impossible_for = scope.timer("impossible for")
        self._share, self._switched_ago = scope.hold("open"), scope.timer("switched", 86400.0)
        self._ends = [x for x in (coolant.inlet_temperature, coolant.outlet_temperature) if x]

    def read(self, steps: Steps, conditions: Conditions, trouble: Reasons) -> Gauged:
        """`trouble` says when one of its channels is not believed."""
        coolant = self._coolant
        bed = conditions.temperature
        duty = conditions.duties.get(self._surface_name)
        stream = (duty and duty.coolant) or read_stream(coolant, self._surface, steps.mean)
        flow, overall = steps.mean(coolant.flow), stream.overall_coefficient(bed)
        inside = overall * (stream.film_resistance + wall_resistance(self._surface))
        thermometers, too_close = _thermometers_error(stream, bed)
        still = "no steam is raised" if coolant.changes_phase else "the coolant is not flowing"
        still = "no steam is flowing" if coolant.condensing else still
        is_read = ~np.isnan(bed + flow + stream.area + sum(map(steps.mean, self._ends)))
        no_h = Reasons(
            (flow <= 0, still),
            too_close,
            stream.change_of_phase,
            (np.isnan(stream.duty), _NO_PROPERTIES),
            (
                np.isnan(stream.film_resistance),
                "the coolant's flow is laminar, so its own h is unknown",
            ),
            (
                ~(inside <= _LARGEST_INSIDE_SHARE),
                "the inside film and the wall hold nearly all the resistance",
            ),
        )
        no_film = f"the inside film is unknown: give the coolant's {key_for_film(coolant)}"
        unknown = Reasons(
            (stream.open_share == 0, SHUT),
            trouble,
            (not knows_film(coolant, self._surface), no_film),
            no_h.only(is_read),
        )
        has_h, switched = is_read & ~unknown.holds, self._was_switched(steps, stream)
        settled = self._has_settled(steps, stream.mass_flow) & ~switched
        impossible = unknown.is_(_NOT_BETWEEN) & is_read
        # After a stop the outlet's pipe is cold, until the coolant has flowed for a while.
        steady = settled & (
            np.abs(bed - self._bed.follow(bed, steps.duration / _RAMP_TIME)) < _RAMP
        )
        counted = np.minimum(steps.duration, _LONGEST_TRANSIENT / 2)
        lasted = self._impossible_for.count(counted, steady & impossible, is_read & ~impossible)
        is_faulty = impossible & (lasted >= _LONGEST_TRANSIENT)
        error = np.hypot(
            np.hypot(coolant.flow_uncertainty, thermometers), _RESISTANCE_UNCERTAINTY * inside
        )
        h = only(has_h & settled, overall / (1 - inside))
        return Gauged(
            h,
            self._seconds(steps),
            h,
            h,
            error / (1 - inside),
            only(has_h & settled, bed - stream.mean_difference(bed) * (1 - inside)),
            Reasons((is_faulty, f"{_NOT_BETWEEN}: check all three thermometers")),
            unknown,
            Reasons(
                (has_h & switched, "a circuit has only just been shut or opened"),
                (has_h & ~settled, "the coolant's flow has only just changed"),
            ),
            stream,
            overall,
            stream.transfer_units(bed),
        )

    def _was_switched(self, steps: Steps, stream: Stream) -> Values:
        """A tube that was shut or opened takes in or gives up heat that the meters do not see."""
        if not self._surface.is_switched:
            return np.False_
        share = self._share.take(stream.open_share + np.zeros(len(steps)))
        is_same = ~(np.abs(share - self._share.before) > 0)
        return self._switched_ago.count(steps.duration, is_same) < SETTLING + steps.stands_for

    def _has_settled(self, steps: Steps, flow: Array) -> Mask:
        """By how far the outlet is behind, for a flow that changes evenly within each step."""
        self._flow.take(flow)
        change, flows = flow - self._flow.before, flow > 0
        lags = steps.duration / np.maximum(_LAG, self._flush / flow)
        added = np.where(flows & ~np.isnan(change), -change * np.expm1(-lags) / lags, 0.0)
        behind = np.abs(self._behind.add(added, np.where(flows, np.exp(-lags), np.isnan(flow))))
        return self._settled.switch(flows & (behind <= _SETTLED * flow), behind >= _CHANGED * flow)

    def _seconds(self, steps: Steps) -> Array:
        """How much of each step the samples stand for."""
        channel = self._coolant.outlet_temperature or self._coolant.flow
        if not isinstance(channel, Channel) or channel.name in steps.derived:
            return steps.duration
        counts, pause = (
            x[:, steps.rows[channel.name]] for x in (steps.readings.counts, steps.readings.pause)
        )
        is_quick = (counts > 1) & (pause <= SLOWEST_FAST_INTERVAL)
        return np.where(is_quick, np.minimum(counts * pause, steps.duration), steps.duration)


def _thermometers_error(stream: Stream, bed: Array) -> tuple[Array, Reasons]:
    """The share of U that the thermometers leave uncertain, and when they cannot give U."""
    error = stream.coolant.temperature_uncertainty
    distinct = _DISTINCT * error
    if stream.coolant.changes_phase:
        apart = stream.mean_difference(bed)
        why = (
            "the bed is no hotter than the boiling water. "
            "If the steam heats the bed, set condensing = true"
        )
        if stream.coolant.condensing:
            apart, why = -apart, "the bed is no cooler than the condensing steam"
        return error / apart, Reasons((np.isnan(apart), _NO_PROPERTIES), (apart <= distinct, why))
    # Towards the bed is positive, whether the stream heats the bed or cools it.
    towards = np.copysign(1, bed - stream.inlet)
    change, approach = towards * (stream.outlet - stream.inlet), towards * (bed - stream.outlet)
    entering = change + approach
    too_close = Reasons(
        (entering <= 2 * distinct, "the coolant comes in at the bed's temperature"),
        ((change < -distinct) | (approach < -distinct), _NOT_BETWEEN),
        stream.change_of_phase.only(change <= distinct),
        (change <= distinct, "the coolant's temperature changes too little to measure"),
        (approach <= distinct, "the coolant leaves at the bed's temperature, which hides h"),
    )
    # ln(ΔT_in/ΔT_out) by each of the three thermometers.
    by_each = np.sqrt(entering**-2 + approach**-2 + (1 / approach - 1 / entering) ** 2)
    return error * by_each / np.log1p(change / approach), too_close
