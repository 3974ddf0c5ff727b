"""The parts of a report that judge: the verdict, the alarms and the quality of the data."""

from collections.abc import Iterator, Sequence

from edge.alarms.wording import place, shown_time
from edge.config import Config
from edge.records import HEALTH, Record
from edge.records.labels import explained, label, listed
from edge.report.bank import Levels
from edge.report.digest import Digest, Occurrence
from edge.report.fouling import fouling_in_words
from edge.report.markup import Content, table, tag
from edge.report.thing import Thing
from edge.text import duration

_MEASURED = ("h", "contact_fraction", "wall_temperature", "mean")
_EXCHANGE = ("h", "contact_fraction")
_COUNTS = ("samples_read", "samples_dropped", "rejected")
_PRIORITIES = ("high", "medium", "low")
_NEARLY_ALL = 0.98
# Kelvin. A wall that came this near to its limit is worth a line in the verdict.
_NEAR_THE_LIMIT = 10.0


def verdict(config: Config, digest: Digest) -> Content:
    """What the period comes to, and what could not be judged."""
    standing = [one.last for one in digest.occurrences() if one.end is None]
    standing.sort(key=lambda x: (_PRIORITIES.index(x["priority"]), x["alarm"] == "sensor_fault"))
    sensed = _sensed(digest)
    blind = [thing for thing in sensed if not any(map(thing.seconds, _MEASURED))]
    total = digest.alarm_counts.total()
    # An alarm's figures are those of its latest event, and the fault may have grown since.
    lines = [explained(line, config.descriptions) for line in _hottest_walls(config, digest)]
    lines += [f"As of {shown_time(x['time'])}: {x['message']} {x['action']}" for x in standing]
    fouled = {(x["unit"], x["surface"]) for x in standing if x["alarm"] == "fouling"}
    for last in (thing.last for thing in digest.find("surface")):
        if (last["unit"], last["surface"]) in fouled and (now := fouling_in_words(last)):
            lines.append(f"{_place(last)}, at the end of the period: {now}")
    if total:
        headline = f"{total} alarm{'s' * (total != 1)}, {len(standing) or 'none'} still active"
        counts = (f"{label(name).lower()} ({n})" for name, n in digest.alarm_counts.most_common())
        lines.append(f"In this period: {', '.join(counts)}.")
    else:
        headline = "No alarms" if len(blind) < len(sensed) else "Nothing was measured"
    recorded = max((unit.seconds() for unit in digest.find("unit")), default=0.0)
    if 0 < recorded < _NEARLY_ALL * (period := digest.end - digest.start):
        lines.append(
            f"There are no records for {duration(period - recorded)} of {duration(period)}."
        )
    lines += _stops(digest)
    if unwatched := sum(note.get("unwatched_for") or 0 for note in digest.notes):
        lines.append(f"The plant was not watched for {duration(unwatched)} in all.")
    if blind:
        lines.append(f"{len(blind)} of {len(sensed)} measuring points gave no value.")
    stations = [thing for thing in digest.find("station") if thing.seconds("h")]
    if unjudged := sum(not thing.seconds("fouling_resistance") for thing in stations):
        lines.append(
            f"Fouling was not judged at {unjudged} of {len(stations)} stations, "
            "because there was no clean baseline to compare with."
        )
    css = f"verdict {standing[0]['priority'] if standing else ''}"
    return tag("section", css, tag("h2", "", headline), (tag("p", "", line) for line in lines))


def _hottest_walls(config: Config, digest: Digest) -> Iterator[str]:
    """The peak of each surface that came near its limit, or passed it."""
    for unit_name, unit in config.units.items():
        for name, surface in unit.surfaces.items():
            walls = digest.find("station", unit=unit_name, surface=name)
            limits = Levels(surface).limit
            peaks = [
                (top - limit, top, _place(x.last))
                for x in walls
                if (top := x.highest("wall_temperature")) and (limit := limits(x)) is not None
            ]
            if peaks:
                over, top, where = max(peaks)
                if over > -_NEAR_THE_LIMIT:
                    margin = f"{abs(over):.0f} K {'over' if over > 0 else 'under'} its limit"
                    yield f"The wall of {where} reached {top:.0f} °C, {margin}."


def _stops(digest: Digest) -> Iterator[str]:
    for unit in digest.find("unit"):
        if stopped := round(unit.seconds("running") * (1 - (unit.mean("running") or 0))):
            line = (
                f"The running signal of {_place(unit.last)} said stopped for "
                f"{duration(stopped)}. In a stop, only overheating "
                "and a loss of coolant are watched."
            )
            if unit.last["running"] is False and unit.last["fluidized"]:
                line += " It still says so although the bed is fluidized, so check that signal."
            yield line


def alarm_section(digest: Digest) -> Content:
    """Each alarm, with its evidence."""
    occurrences = digest.occurrences()
    if not occurrences:
        return None
    left_out = digest.alarm_counts.total() - len(occurrences)
    heads = ["Alarm", "When", "Message, evidence and action"]
    return [
        tag("h2", "", "Alarms"),
        table(heads, map(_alarm_row, occurrences), "alarms"),
        tag("p", "note", f"The {left_out} earliest are not listed.") if left_out else None,
    ]


def _alarm_row(occurrence: Occurrence) -> list[Content]:
    alarm, end = occurrence.first, occurrence.end
    lasted = "Still active" if end is None else f"Lasted {duration(end - alarm['raised_at'])}"
    if end is not None and occurrence.last["event"] == "cleared" and occurrence.last["reason"]:
        lasted += f". It ended without a recovery: {occurrence.last['reason']}"
    return [
        [
            tag("b", f"priority {alarm['priority']}", label(alarm["alarm"])),
            tag("p", "note", f"{label(alarm['priority'])} priority"),
            tag("p", "note", _place(alarm)),
        ],
        [shown_time(alarm["raised_at"]), tag("p", "note", lasted)],
        [alarm["message"], tag("p", "note", alarm["evidence"]), tag("p", "note", alarm["action"])],
    ]


def event_section(digest: Digest) -> Content:
    """What else the journal holds, such as the times that the plant was not watched."""
    notes = ((x, ": ".join(filter(None, (x["by"], x["reason"])))) for x in digest.notes)
    rows = [[shown_time(x["time"]), [x["message"], tag("p", "note", why)]] for x, why in notes]
    return [tag("h2", "", "Other events"), table(["When", "What happened"], rows)] if rows else None


def quality_section(digest: Digest, notes: Sequence[str]) -> Content:
    """How much of the time each sensor could be used, and what was thrown away."""
    alike: dict[tuple[str, ...], list[str]] = {}
    for thing in _sensed(digest):
        usable = f"{100 * _usable(thing):.1f} %"
        # The tubes of a bank that fared alike share a row.
        is_tube = thing.last["kind"] == "station" and not any(map(thing.seconds, _EXCHANGE))
        where = _place(thing.last | {"station": None} if is_tube else thing.last)
        row = alike.setdefault((where, usable, *_commonest_reason(thing)), [])
        row += [thing.last["station"]] if is_tube else []
    sensors = [
        [f"{where} › {listed(names, 3)}" if names else where, *cells]
        for (where, *cells), names in alike.items()
    ]
    heads = ["Place", "Usable samples", "Most common reason for an unknown value", "For about"]
    parts = [
        [_place(thing.last), *(f"{thing.last.get(name) or 0:,}" for name in _COUNTS)]
        for thing in digest.find(HEALTH.name)
        if thing.last.get("samples_read") is not None
    ]
    return [
        tag("h2", "", "Data quality"),
        (tag("p", "", note) for note in notes),
        table(heads, sensors, "sensors") if sensors else None,
        table(["Component", *map(label, _COUNTS)], parts, "figures") if parts else None,
    ]


def _usable(thing: Thing) -> float:
    """A station with only a thermocouple has no `coverage`, and is usable while it reads."""
    coverage = thing.mean("coverage")
    return thing.seconds("wall_temperature") / thing.seconds() if coverage is None else coverage


def _commonest_reason(thing: Thing) -> tuple[str, str]:
    """As it was first given, and how long it held."""
    seconds, reason = max(thing.reasons.values(), default=(0.0, ""))
    return reason, reason and duration(seconds)


def _sensed(digest: Digest) -> list[Thing]:
    return digest.find("station") + digest.find("pressure")


def _place(record: Record) -> str:
    return place(record, " › ")
