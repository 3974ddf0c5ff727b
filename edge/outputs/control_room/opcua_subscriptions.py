"""Corrects asyncua's subscriptions where they would leave a client with its last value."""

import secrets
from typing import Any

from asyncua.common.utils import ServiceError
from asyncua.server.monitored_item_service import MonitoredItemService
from asyncua.server.subscription_service import SubscriptionService
from asyncua.ua.status_codes import StatusCodes


class Subscriptions(SubscriptionService):
    """Making them turns off deadbands in the whole process."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        # After a restart, a client that deletes its old subscription must not hit another's.
        self._sub_id_counter = secrets.randbits(31)
        # With a deadband, neither a slow drift would be reported, nor that a value has turned Bad.
        MonitoredItemService._is_deadband_exceeded = lambda *_: True  # type: ignore[method-assign]

    def republish(self, params: Any) -> Any:
        """A client that has reconnected asks for one message after another, until it is refused."""
        if params.SubscriptionId not in self.subscriptions:
            raise ServiceError(StatusCodes.BadSubscriptionIdInvalid)
        if not (message := super().republish(params)).NotificationData:
            raise ServiceError(StatusCodes.BadMessageNotAvailable)
        return message
