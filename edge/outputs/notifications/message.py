"""What a notification says. It is plain text, which Apprise escapes for each service."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from edge.alarms.alarm import URGENCY
from edge.alarms.lifecycle import Event
from edge.alarms.wording import moment, place
from edge.config import Config
from edge.records import Record

REMINDER = "reminder"
"""The event of a notice that repeats an alarm. It is never journalled."""

_HEADLINES = {
    Event.RAISED: "",
    Event.WORSENED: "WORSE: ",
    Event.CLEARED: "CLEARED: ",
    REMINDER: "UNACKNOWLEDGED: ",
}
_RESUMED = "STILL STANDING: "  # Its shelving, suppression or time out of service has ended.
_TOLD_IN_FULL = 5  # A digest must still be readable on a phone.


class Message(NamedTuple):
    """One notification. `tone` is an Apprise type, which sets its colour or icon."""

    title: str
    body: str
    tone: str
    digest: bool = False
    attachment: tuple[str, bytes] | None = None
    """The name and the content of an HTML file."""


def compose(site: str, notices: Sequence[Record], link: str | None) -> Message:
    """The message for one alarm record, or a digest of several with the most pressing first."""
    latest = {notice["id"]: notice for notice in notices}
    ranked = sorted(latest.values(), key=lambda n: (not n["active"], -URGENCY[n["priority"]]))
    first, footer = ranked[0], [link] if link else []
    title = f"[{site}] {_headline(first)}"
    if len(notices) == 1:
        return Message(title, "\n".join([*_details(first), *footer]), _tone(first))
    paragraphs = []
    for rank, notice in enumerate(ranked):
        raisings = sum(n["id"] == notice["id"] and n["event"] == Event.RAISED for n in notices)
        headline = _headline(notice) + (f", raised {raisings} times" if raisings > 1 else "")
        paragraphs.append("\n".join([headline, *_details(notice) * (rank < _TOLD_IN_FULL)]))
    if len(ranked) > 1:
        title += f", and {len(ranked) - 1} more"
    return Message(title, "\n\n".join([*paragraphs, *footer]), _tone(first), digest=True)


def trial(site: str, target: str, priorities: Sequence[str]) -> Message:
    """The message that proves a target."""
    body = "This is a test. Nothing is wrong, and nothing needs doing.\n" + (
        f"Alarms of these priorities reach you through {target}: {', '.join(priorities)}."
        if priorities
        else f"No alarms reach you through {target}, only reports."
    )
    return Message(f"[{site}] Test of Bedwatch's notifications", body, "info")


def report_message(config: Config, name: str, first: date, after: date, html: bytes) -> Message:
    """The message that carries a scheduled report."""
    days = " to ".join(map(str, sorted({first, after - timedelta(days=1)})))
    lines = [f"The report for {days} is attached. Open it in a browser.", config.notifications.link]
    file = re.sub(r"[^\w-]+", "_", f"{config.site}-{name}")[:60] + f"-{first}.html"
    title, body = f"[{config.site}] Report {name}, {days}", "\n".join(filter(None, lines))
    return Message(title, body, "info", attachment=(file, html))


def _headline(notice: Record) -> str:
    where = f" on {place(notice)}" if place(notice) else ""
    news = _HEADLINES.get(notice["event"], _RESUMED)
    if _has_only_ended(notice):
        news = "ENDED: "
    return f"{news}{notice['alarm']}{where} ({notice['priority']})"


def _has_only_ended(notice: Record) -> bool:
    """Whether it cleared because its baseline or its subject has gone, which is no recovery."""
    return bool(notice["event"] == Event.CLEARED and notice["reason"])


def _details(notice: Record) -> list[str]:
    raised = f"Raised {moment(notice['raised_at'])}"
    if not notice["active"]:
        ending = "ended" if _has_only_ended(notice) else "cleared"
        cleared = f"{raised}, {ending} {moment(notice['time'])}."
        lines = [cleared, notice["reason"], f"It was: {notice['message']}"]
    else:
        lines = [
            notice["message"],
            notice["evidence"] and f"Evidence: {notice['evidence']}",
            notice["action"] and f"What to do: {notice['action']}",
            f"{raised}. Alarm id {notice['id']}.",
        ]
    return [line for line in lines if line]


def _tone(notice: Record) -> str:
    if not notice["active"]:
        return "info" if _has_only_ended(notice) else "success"
    return {"high": "failure", "medium": "warning", "low": "info"}[notice["priority"]]
