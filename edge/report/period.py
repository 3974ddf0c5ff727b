"""The report of a recording, or of a period of stored history."""

import os
from collections.abc import Iterable, Sequence

from edge.config import Config
from edge.records import Record, identity
from edge.records.table import Table
from edge.report.axes import duration, moment
from edge.report.digest import Digest
from edge.report.findings import alarm_section, event_section, quality_section, verdict
from edge.report.markup import tag, write_document
from edge.report.units import UnitSection


class Report:
    """Takes records in order of time, and writes what they add up to."""

    def __init__(self, config: Config, title: str) -> None:
        self._config = config
        self._title = title
        self._digest = Digest(config.analysis.step)

    def carry_over(self, events: Iterable[Record]) -> None:
        """Takes the alarm events from before the period, to know what stood when it began."""
        latest = {identity(event): event for event in events}
        for event in latest.values():
            self._digest.add_alarm(event)

    def add(self, records: Iterable[Record], tables: Iterable[Table] = ()) -> None:
        """Takes more records, some of them as columns. Memory does not grow with their number."""
        for table in tables:
            self._digest.add_table(table)
        self._digest.add(records)

    def write(self, path: str | os.PathLike[str], notes: Sequence[str] = ()) -> None:
        """Writes the file, with the notes under "Data quality". Raises InputError if it cannot."""
        config, digest = self._config, self._digest
        digest.settle()
        about = f"Site: {config.site}."
        if digest.start <= digest.end:
            about += (
                f" Records from {moment(digest.start)} to {moment(digest.end)}."
                f" Each covers {duration(config.analysis.window)}."
            )
        write_document(
            path,
            self._title,
            tag("p", "about", about),
            verdict(config, digest),
            alarm_section(digest),
            event_section(digest),
            [UnitSection(config, digest, unit).html() for unit in digest.find("unit")],
            quality_section(digest, notes),
        )
