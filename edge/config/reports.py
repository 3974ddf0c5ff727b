"""The `[reports.NAME]` tables."""

from typing import Literal

from edge.config.section import Name, Section


class ScheduledReport(Section):
    """A report that the service sends by itself, as an attachment."""

    every: Literal["day", "week", "month"]
    """The period of each report, in `recording.time_zone`. Weeks begin on Monday."""
    target: Name
    """The name of a notification target whose service takes attachments, such as mail."""
