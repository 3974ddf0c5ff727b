"""The stored state of a service that is not running, for the commands that work on it."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from edge.alarms.wording import PLANT_ZONE
from edge.baselines import Where
from edge.config import Config
from edge.config_file import load_plant, read_table
from edge.errors import InputError
from edge.monitor import Monitor
from edge.monitor.journal import baseline_action
from edge.records.labels import listed
from edge.service.stored_state import Restored, restore
from edge.sources.host_clock import HostClock
from edge.storage import schema
from edge.storage.blocks import Entry
from edge.storage.claim import claimed
from edge.storage.database import Database
from edge.storage.importing import storage_errors
from edge.storage.state import interim
from edge.storage.wall_time import WallTime


def stored_monitor(config_file: Path) -> Monitor:
    """As the service would start. Raises InUseError if that is running."""
    config = load_plant(config_file, "storage")
    PLANT_ZONE.set(config.recording.zone)
    if not (config.storage.path / schema.FILE_NAME).exists():
        raise InputError(f"{config.storage.path} holds no baselines: the service has not run yet.")
    with stopped_database(config) as database:
        return restored(config, database).monitor


def change_baselines(
    config_file: Path, action: str, where: Where, by: str, reason: str, **which: Any
) -> dict[str, Any]:
    """Does and answers as the API's route baselines/ACTION. Raises InUseError if that is served."""
    config = load_plant(config_file, "storage")
    outputs = read_table(config_file).get("outputs")  # Not parsed, because it may need secrets.
    is_for_influxdb = isinstance(outputs, dict) and "influxdb" in outputs
    with stopped_database(config) as database:
        service, wall = restored(config, database), WallTime(HostClock())
        monitor = service.monitor
        answer: dict[str, Any] = {}
        if action == "import":
            done = "imported"
            answer[done], answer["left"] = monitor.import_baselines(which.pop("baselines"), *where)
        elif action == "restore":
            answer[done := "restored"] = monitor.restore_baseline(*where, **which)
        else:
            answer[done := "reset"] = monitor.reset_baseline(*where, **which)
        if answer[done]:
            record = baseline_action(wall.now(), f"baseline_{done}", where, by, reason, **which)
            entry = Entry(record, config.site, is_for_influxdb)
            changed = changed_state(service, whole=True)
            database.append([entry], changed, wall.timing(), float("inf"))
        return answer


def restored(config: Config, database: Database) -> Restored:
    service = restore(config, database.state)
    if service.are_later:
        parts = listed(service.unread)
        raise InputError(f"The stored {parts} come from a later release: upgrade Bedwatch.")
    return service


def changed_state(service: Restored, *, whole: bool = False) -> dict[str, Any]:
    parts = service.monitor.changed_state(whole=whole).items()
    return {interim(name) if name in service.unread else name: x for name, x in parts}


@contextmanager
def stopped_database(config: Config) -> Iterator[Database]:
    folder = config.storage.path
    with claimed(folder), storage_errors(folder):
        try:
            database = Database(folder / schema.FILE_NAME, config.storage)
        except (OSError, sqlite3.Error) as error:
            raise InputError(
                f"The database in {folder} cannot be used: {error}. Try sudo."
            ) from None
        try:
            yield database
        finally:
            database.close()
            if os.geteuid() == 0:  # The service must be able to write what root has made.
                owner = folder.stat()
                for file in folder.glob(f"{schema.FILE_NAME}*"):
                    os.chown(file, owner.st_uid, owner.st_gid, follow_symlinks=False)
