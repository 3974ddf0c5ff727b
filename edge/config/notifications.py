"""The `[notifications]` table."""

from typing import Annotated

from pydantic import Field, SecretStr, field_validator

from edge.config.alarms import Priority
from edge.config.quantities import Delay, Duration
from edge.config.section import Name, Section


class Target(Section):
    """One way of reaching people: a mailbox, a chat room, a phone or a webhook."""

    url: SecretStr
    """An Apprise URL, such as `"mailtos://user:${SMTP_PASSWORD}@example.com?to=shift@example.com"`."""
    priorities: tuple[Priority, ...] = ("low", "medium", "high")
    """Only alarms of these priorities are sent to this target. With `[]`, it gets only reports."""
    units: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Only the alarms of these units are sent, and those of the service and its links."""
    cleared: bool = True
    """Whether a message is also sent when an alarm clears."""
    repeat: Delay = 1800.0
    """Time between reminders of an unacknowledged alarm. 0 turns reminders off."""
    burst: Annotated[int, Field(ge=1, strict=True)] = 5
    """The most messages that are sent in quick succession."""
    interval: Duration = 60.0
    """After a burst, waiting messages are combined, and one is sent in each such interval."""
    expiry: Duration = 86400.0
    """How long a message that cannot be delivered is kept."""

    @property
    def takes_attachments(self) -> bool:
        import apprise

        service = apprise.Apprise.instantiate(self.url.get_secret_value())
        return bool(service and service.attachment_support)

    @field_validator("url")
    @classmethod
    def _is_understood(cls, url: SecretStr) -> SecretStr:
        import apprise  # 30 MiB, which a box without notifications need not pay.

        # Apprise would log its complaints, with parts of the URL in them, at every attempt.
        apprise.logger.propagate = False
        if apprise.Apprise.instantiate(url.get_secret_value()) is None:
            hint = ""
            if url.get_secret_value().startswith("http"):
                hint = " For a webhook, write json:// for http:// and jsons:// for https://."
            raise ValueError(f"is not a complete Apprise URL of a known service.{hint}")
        return url


class Notifications(Section):
    """Who is notified of alarms."""

    targets: dict[Name, Target] = {}
    """Where notifications go. Each has its own queue, so a failed target does not delay the
    others."""
    link: str | None = None
    """The address of the Bedwatch page. It is added at the end of each message."""
