"""Lee stack: solids stand on top of a tube while the bed around it bubbles.

It is found from contact and never from h, which under coarse particles hardly changes.
"""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from edge.baselines import Place
from edge.config.alarms import alarm_defaults
from edge.config.diagnosis import BY_SURFACE
from edge.config.plant.units import Unit
from edge.config.quantities import Quantity
from edge.diagnosis.declaration import Diagnosis, Need, Thresholds
from edge.diagnosis.evidence import NOT_RUNNING, Causes, Evidence
from edge.diagnosis.finding import AlarmKey
from edge.diagnosis.findings import Findings, Words
from edge.diagnosis.wording import where
from edge.measurement.station import is_on_top
from edge.memory import Scope, Timer
from edge.prediction.capabilities import tells_fluidization, unless
from edge.records.reasons import Reasons
from edge.text import duration

# In units of `stagnant_contact`, so 32 s and 12 s out of the last 50 s by default. Adding up the
# stagnant contacts also catches a cap that sheds now and then, and ignores one long contact.
_SPAN, _PRESENT, _MARGINAL = 5.0, 3.2, 1.2
_BUBBLING = 0.15
"""Hz. Less than this at the sides is a bed that is stopping."""


class LeeStackThresholds(Thresholds):
    stagnant_contact: Annotated[float, Quantity("s", low=2, high=600), BY_SURFACE] = 10.0
    """`lee_stack`: a contact this long is stagnant. Healthy ones last a second or two."""


class LeeStack(Diagnosis):
    """Solids stand still on top of a tube."""

    alarm = "lee_stack"
    defaults = alarm_defaults("medium", on_delay=10, off_delay=20)
    thresholds = LeeStackThresholds
    explained_by = NOT_RUNNING

    def prepare(self) -> None:
        self._long = {
            name: LeeStackThresholds.of(self.config, self.unit_name, name).stagnant_contact
            for name in self.unit.surfaces
        }
        # The probes' contacts end with a restart, and so do these timers.
        self._watched_for = {
            Place(self.unit_name, key, name): Scope().timer("watched for")
            for key, surface in self.unit.surfaces.items()
            for name, station in surface.stations.items()
            if station.measures_contact and is_on_top(station.angle)
        }

    @staticmethod
    def needs(unit: Unit) -> Iterator[Need]:
        for name, surface in unit.surfaces.items() if unit.kind == "bubbling" else ():
            on_top = {is_on_top(s.angle) for s in surface.stations.values() if s.measures_contact}
            around = False in on_top or tells_fluidization(unit)
            yield Need(
                unless(True in on_top, "capacitance or ports near angle 180")
                or unless(around, "probes at a side, pressure_drop, or the flow with a known Umf"),
                name,
            )

    def examine(self, evidence: Evidence, causes: Causes) -> Iterator[Findings]:
        for place, timer in self._watched_for.items():
            yield self._judge(evidence, causes.explanation(), place, timer)

    def _judge(self, evidence: Evidence, cause: Reasons, place: Place, timer: Timer) -> Findings:
        assert place.surface and place.station
        stations, long = evidence.measured.stations[place.surface], self._long[place.surface]
        top, span = stations[place.station], _SPAN * long
        seconds = top.contact("seconds")
        # Contacts from while the bed rested must not count once it runs again.
        watched = timer.count(seconds, (seconds > 0) & ~cause.holds)
        stagnant = np.array(
            [
                min(
                    (probe.stagnant_time(min(span, since), long) for probe in x.witnesses),
                    default=0,
                )
                for x, since in zip(top.contacts, watched.tolist(), strict=True)
            ]
        )
        frequency, sides_seen = np.zeros(len(seconds)), np.zeros(len(seconds), bool)
        for side in (x for x in stations.values() if x.contacts and not x.on_top):
            bubbling = side.contact("recent_frequency") * (side.contact("quiet_for") < long)
            frequency = np.fmax(frequency, bubbling)
            sides_seen = sides_seen | (side.contact("seconds") > 0)
        sides_bubble = frequency >= _BUBBLING

        def words(step: int, _: int) -> Words:
            age = min(probe.present for probe in top.contacts[step].witnesses)
            share = f"{stagnant[step]:.0f} of the last {span:.0f} s"
            around = (
                f"its sides bubble at {frequency[step]:.1f} Hz"
                if sides_bubble[step]
                else "the bed is fluidized"
            )
            return (
                f"A lee stack: solids are stagnant on top of {where(place, top.angle)}.",
                f"Solids have stood there for {duration(age) if age >= stagnant[step] else share} "
                f"while {around}.{evidence.gas(step)}",
                "Raise the gas flow if the process allows. "
                "A cap that stays there insulates the wall and can sinter or corrode it.",
            )

        found = Findings(AlarmKey(self.alarm, *place[:3]), evidence.steps)
        stands = stagnant >= _PRESENT * long
        found.unknown(
            watched == 0, Reasons(top.no_contact, (True, "the probes have no samples")), cause
        )
        fluidized = evidence.measured.fluidization.fluidized == 1
        found.present(stands & (sides_bubble | (fluidized & ~sides_seen)), words)
        found.unknown(stands, "it is not known whether the bed around it bubbles")
        found.unknown(watched < span, "the probes have only just begun to watch")
        found.marginal(stagnant > _MARGINAL * long)
        found.absent()
        return found
