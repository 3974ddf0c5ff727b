"""Alarms, their journal and their statistics in a terminal."""

from typing import Any

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.text import Text

from edge.alarms.lifecycle import SILENCED
from edge.alarms.planned_work import COMPONENT
from edge.alarms.wording import moment, place
from edge.cli.terminal import number, table
from edge.records import Record
from edge.text import duration, plain

_STYLES = {3: "bold red", 2: "bold yellow", 1: "bold", 0: "dim"}


def print_alarms(screen: Console, alarms: list[Record], now: float) -> None:
    """Each alarm with its evidence and what to do."""
    if not alarms:
        screen.print("No alarms.")
    for alarm in alarms:
        headline = f"{alarm['id']}  {alarm['priority']}  {title(alarm)}: {_state(alarm, now)}"
        screen.print(Text(headline, _STYLES[alarm["urgency"]]))
        is_past = not alarm["active"] and alarm["component"] != COMPONENT
        lines = [("Was: " * is_past, "message")]
        if alarm["state"] in SILENCED:
            lines += [("Silenced by: ", "by"), ("Reason: ", "reason")]
        if alarm["active"]:
            lines += [("Evidence: ", "evidence"), ("What to do: ", "action")]
        for label, field in lines:
            if alarm[field]:
                screen.print(Padding(label + plain(alarm[field]), (0, 0, 0, 4), expand=False))


def journal_table(events: list[Record]) -> RenderableType:
    """What happened, oldest first, with who and why."""
    journal = table("Time", "Event", "Alarm", "By", "Reason or message")
    for event in sorted(events, key=lambda event: event["time"]):
        # An entry without an id, such as a restart or a cleaning, has only its message to tell.
        is_news = event["id"] is None or event["event"] in ("raised", "worsened", "recurred")
        told = event["message"] if is_news else None
        why = event["reason"] or event["suppressed_by"] or told or ""
        cells = (moment(event["time"]), event["event"], title(event), event["by"] or "", why)
        journal.add_row(*map(plain, cells))
    return journal


def print_statistics(screen: Console, figures: dict[str, Any]) -> None:
    """The alarm rate and the worst offenders."""
    period = duration(figures["end"] - figures["start"])
    if not figures["raised"]:
        screen.print(f"No alarm was raised in the last {period}.")
        return
    priorities = ", ".join(f"{count} {name}" for name, count in figures["by_priority"].items())
    screen.print(f"Raised in the last {period}: {figures['raised']} ({priorities})")
    screen.print(f"Rate: {number(figures['per_hour'], 2)} an hour")
    screen.print(f"Most in ten minutes: {figures['most_in_ten_minutes']}")
    screen.print(f"Alarm floods (over 10 in ten minutes): {figures['floods']}")
    if (wait := figures["median_time_to_acknowledge"]) is not None:
        screen.print(f"Median time to acknowledge: {duration(wait)}")
    if "marked_true" in figures:  # A service of an earlier release counts none.
        screen.print(f"Marked true: {figures['marked_true']}, false: {figures['marked_false']}")
    worst = table("Most frequent alarms", "Raised", "Share", "Active for", "True", "False", "")
    for offender in figures["worst"]:
        worst.add_row(
            title(offender),
            str(offender["raised"]),
            f"{offender['share']:.0%}",
            duration(offender["standing_time"]),
            *(str(offender.get(mark) or "") for mark in ("marked_true", "marked_false")),
            "chattering" if offender["chattering"] else "",
        )
    screen.print("", worst, sep="\n")


def title(alarm: Record) -> str:
    """Which alarm, and where."""
    if alarm.get("event") in ("unwatched", "config_changed"):
        return "service"
    if alarm["component"] == COMPONENT:
        return plain(f"{alarm['alarm']} on {place(alarm | {'component': None})} ({COMPONENT})")
    return plain(f"{alarm['alarm']} on {place(alarm)}" if place(alarm) else alarm["alarm"])


def _state(alarm: Record, now: float) -> str:
    until = alarm["shelved_until"] or now
    words = {
        "returned": "cleared, but not acknowledged",
        "shelved": f"shelved for {duration(max(until - now, 0))} more, until {moment(until)}",
        "suppressed": f"suppressed by {alarm['suppressed_by']}",
    }.get(alarm["state"], alarm["state"].replace("_", " "))
    if alarm["component"] == COMPONENT:
        return plain(words)
    if not alarm["active"] and alarm["state"] != "returned":
        words = f"cleared, but {words}"
    if alarm.get("was_true") is not None:
        words += f", marked {str(alarm['was_true']).lower()}"
    return plain(f"{words}, raised {duration(max(now - alarm['raised_at'], 0))} ago")
