"""The report of a recording, or of a period of stored history."""

from collections.abc import Iterable, Sequence

from edge.alarms.wording import shown_time
from edge.config import Config
from edge.records import CHANNEL, Record
from edge.records.frame import Frame
from edge.report.digest import Digest
from edge.report.findings import alarm_section, event_section, quality_section, verdict
from edge.report.markup import document, tag
from edge.report.units import UnitSection, coolant_inputs


class Report:
    """Takes frames and the journal's entries, and says what they add up to."""

    def __init__(self, config: Config, title: str) -> None:
        self._config, self._title, self._digest = config, title, Digest()
        surfaces = (x for unit in config.units.values() for x in unit.surfaces.values())
        inputs = (x for surface in surfaces for x in coolant_inputs(surface))
        self.channels = {channel.name for *_, channel in inputs}
        self.channels |= {limit.channel.name for limit in config.limits.values()}
        """Those that it plots."""

    def add(self, frames: Iterable[Frame], events: Iterable[Record] = ()) -> None:
        """Frames may come in any order, and events in order of time. Memory stays bounded."""
        for frame in filter(len, frames):
            if frame.kind is not CHANNEL:
                self._digest.add(frame)
                continue
            for at in (at for at, (name,) in enumerate(frame.things) if name in self.channels):
                # The mask makes a copy, which lets go of the other channels.
                self._digest.add(frame.of_things(slice(at, at + 1))[frame.count > 0])
        for event in events:
            self._digest.add_event(event)

    def html(self, notes: Sequence[str] = ()) -> str:
        """The whole document, with the notes under "Data quality". Call it once, at the end."""
        config, digest = self._config, self._digest
        digest.finish()
        about = f"Site: {config.site}."
        if digest.start <= digest.end:
            about += f" Records from {shown_time(digest.start)} to {shown_time(digest.end)}."
        return document(
            self._title,
            tag("p", "about", about),
            verdict(config, digest),
            alarm_section(digest),
            event_section(digest),
            [UnitSection(config, digest, unit).html() for unit in digest.find("unit")],
            quality_section(digest, notes),
        )
