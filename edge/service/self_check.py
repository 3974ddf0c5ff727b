"""The service's verdicts on itself: `source_down`, `output_down` and the like."""

import os
from pathlib import Path

from edge.config.storage import Storage
from edge.diagnosis.finding import Absent, AlarmKey, Finding, Present, Unknown
from edge.records import HEALTH, Record
from edge.records.labels import listed
from edge.service import sandbox
from edge.storage.spool import Spool
from edge.text import one_line

_LINK_ALARMS = {"source": "source_down", "output": "output_down"}
_OWN_ALARMS = (*_LINK_ALARMS.values(), "storage")
# A loss is over in a moment, but someone has to see it.
_LOSS_SHOWN_FOR = 3600.0
_MB = 1e6
_WATCH_BY_HAND = (
    "Watch the plant on the control system: Bedwatch is blind to what this source sends. "
)
_IF_LOST = "Check the device's power and cable, and call the instrument technician."
_IF_SILENT = "The link is open, so call the instrument technician to restart what sends the values."
_LEARNED_ANEW = "Baselines are learned anew, so a deposit that is there now counts as clean."


def link_findings(health: list[Record]) -> list[Finding]:
    """One for each source and each output."""
    findings: list[Finding] = []
    for record in health:
        role, _, name = record["component"].partition(":")
        if role not in _LINK_ALARMS:
            continue
        key = AlarmKey(_LINK_ALARMS[role], component=record["component"])
        evidence = record["detail"] or "It has not answered yet."
        if role == "source":
            message = f"No samples are coming from the source {name}."
            action = _WATCH_BY_HAND + (_IF_SILENT if "no usable sample" in evidence else _IF_LOST)
        elif name == "page":
            message = "The page and the API cannot be reached. Monitoring goes on."
            action = "Remove the cause. The service tries again every second."
        elif name in ("opcua", "modbus"):
            message = f"The control system cannot read the server {name}. Monitoring goes on."
            action = (
                "Watch this page meanwhile, and have the cause removed. The service tries again."
            )
        else:
            message = f"The output {name} is not getting through."
            action = "Check the server, the network and the credentials. Monitoring goes on."
            if record["backlog"]:
                evidence += f" ({record['backlog']} waiting)"
        if record["up"] is None:
            findings.append(Unknown(key, evidence))
        elif role == "source" and record["up"] and not record["samples_read"]:
            # After a restart or a reload, a silent source is given time. It has not recovered.
            findings.append(Unknown(key, "It is connected, but no sample has come yet."))
        else:
            findings.append(
                Absent(key) if record["up"] else Present(key, message, evidence, action)
            )
    return findings


def config_finding(refusal: str | None) -> Finding:
    """`refusal` is why the last reload failed, if it did."""
    key = AlarmKey("config_refused", component="service")
    if refusal is None:
        return Absent(key)
    return Present(
        key,
        "The config file was refused. The old one stays in force, but a restart may fail.",
        one_line(refusal),
        "Correct the file, and reload the service.",
    )


def is_watched(key: AlarmKey, findings: list[Finding]) -> bool:
    """False for a stored alarm of a link that has since left the config."""
    return key.alarm not in _OWN_ALARMS or any(finding.key == key for finding in findings)


def resident_memory() -> int | None:
    """Bytes that the process has in memory."""
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return None


class StorageCheck:
    """Turns the store's status into a health record and a finding."""

    def __init__(self, settings: Storage, spool: Spool) -> None:
        self._settings = settings
        self._spool = spool
        self._sandbox_remedy = sandbox.storage_remedy(settings.path)
        self._lost = self._losses()
        self._set_aside: str | None = None
        self._incident: tuple[float, Finding] | None = None
        self._later_release: Finding | None = None

    def note_later_release(self, parts: list[str]) -> None:
        self._later_release = _storage(
            f"The stored {listed(parts)} come from a later release, and cannot be used.",
            f"They are left untouched. {_LEARNED_ANEW}",
            "Upgrade Bedwatch again, or restore a backup that this release made.",
        )

    def note_unreadable(self, time: float, parts: list[str]) -> None:
        finding = _storage(
            f"Some of the stored {listed(parts)} cannot be read.",
            f"They are left untouched. {_LEARNED_ANEW * ('baselines' in parts)}".strip(),
            "Check the card and the power supply. A backup brings them back.",
        )
        self._incident = (time, finding)

    def health(self, time: float) -> Record:
        """How the database is doing."""
        status, finding = self._spool.status, self.finding(time)
        return HEALTH.record(
            time,
            component="storage",
            up=status.failure is None,
            detail=f"{finding.message} {finding.evidence}" if type(finding) is Present else None,
            evicted=max(self._losses()[:2]) + self._spool.overflowed,
            database_size=status.size,
            disk_free=status.disk_free,
        )

    def finding(self, time: float) -> Finding:
        """The gravest of what is wrong."""
        self._note_incidents(time)
        status, folder = self._spool.status, self._settings.path
        if self._sandbox_remedy:
            return _storage(
                "History and baselines will be lost when the service stops.",
                f"systemd's sandbox keeps the service from storing them in {folder}.",
                self._sandbox_remedy,
            )
        if status.failure:
            return _storage(
                "History cannot be written to disk. Measuring, alarms and outputs go on.",
                f"{folder}: {status.failure}.",
                "Free some space, or check the card. The latest records wait in memory till then.",
            )
        if status.found_late:
            return _storage(
                "The stored alarms and baselines could not be read at the start.",
                f"They are left untouched, and can be read now. {_LEARNED_ANEW}",
                "Reload or restart the service, which then uses them.",
            )
        if self._incident and time - self._incident[0] < _LOSS_SHOWN_FOR:
            return self._incident[1]
        if status.disk_free is not None and status.disk_free < self._settings.min_free:
            return _storage(
                "The disk is nearly full, so the database has stopped growing.",
                f"{status.disk_free / _MB:.0f} MB are free at {folder}.",
                "Free some space.",
            )
        return self._later_release or Absent(AlarmKey("storage", component="storage"))

    def _losses(self) -> tuple[int, int, int]:
        counts = self._spool.status.counts
        return counts["crowded_out"], counts["evicted"], self._spool.overflowed

    def _note_incidents(self, time: float) -> None:
        before, self._lost = self._lost, self._losses()
        crowded_out, unsent, overflowed = self._lost
        if self._spool.status.set_aside != self._set_aside:
            self._set_aside = self._spool.status.set_aside
            finding = _storage(
                "The database was damaged, and a new one was begun.",
                f"The old file is kept as {self._set_aside}. Its sound rows are copied back.",
                "Check the card and the power supply. If much is missing, restore a backup.",
            )
        elif overflowed > before[2]:
            finding = _storage(
                "The disk is too slow to take the records.",
                f"{overflowed} records were lost while it did not answer.",
                "Replace the card.",
            )
        elif crowded_out > before[0] or unsent > before[1]:
            finding = _storage(
                "The database is at its cap, so the oldest measurements are being dropped.",
                f"{max(crowded_out, unsent)} records so far; {unsent} had not reached InfluxDB.",
                "Restore the link to InfluxDB if it is down, or change the caps in [storage].",
            )
        else:
            return
        self._incident = (time, finding)


def _storage(message: str, evidence: str, action: str) -> Finding:
    return Present(AlarmKey("storage", component="storage"), message, evidence, action)
