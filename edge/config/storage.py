"""The `[storage]` table."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from edge.config.quantities import Duration, Quantity
from edge.config.section import ConfigPath, Section

_DAY = 86400.0


class Storage(Section):
    """The local database."""

    path: ConfigPath = Field(default=Path("state"), validate_default=True)
    """The folder that holds the database. It is made if it is missing."""
    commit_interval: Annotated[float, Quantity("s", low=0, high=4)] = 3.0
    """Shortest time between two writes of measurements. Alarms are written at once."""
    max_size: Annotated[float, Quantity("byte", low=4e6)] = 4e9
    """Largest size of the database. `bedwatch check` says how many days will fit."""
    min_free: Annotated[float, Quantity("byte", low=0)] = 100e6
    """With less free disk space than this, the database stops growing and `storage` is raised."""
    keep_records: Duration = 14 * _DAY
    """How long every record is kept. Imported records count from their import."""
    keep_unsent: Duration = 90 * _DAY
    """How long a record waits for InfluxDB, even beyond `keep_records`."""
    keep_trend: Duration = 400 * _DAY
    """How long the summaries, with their peaks, and the alarm history are kept."""
