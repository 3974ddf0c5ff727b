"""Ends work on Ctrl-C or SIGTERM."""

import signal
import threading
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_SECONDS_TO_FINISH = 0.4


def run_until_stopped(*work: Coroutine[Any, Any, None], seconds: float | None = None) -> None:
    """Cancels the work on Ctrl-C, on SIGTERM or after so many seconds, and lets it finish."""
    import asyncio

    async def supervise() -> None:
        loop, together = asyncio.get_running_loop(), asyncio.gather(*work)
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, together.cancel)
        if seconds is not None:
            loop.call_later(seconds, together.cancel)
        with suppress(asyncio.CancelledError):
            await together

    asyncio.run(supervise())


class _OverdueError(BaseException):
    """Work has not ended soon enough after it was asked to."""


class StopRequest:
    """Ctrl-C or SIGTERM, for work that looks at `signal` between its parts."""

    def __init__(self) -> None:
        self.signal: int | None = None
        self.cut_short = False
        """A part took too long to end, and was left half done."""
        self._may_cut = True

    @contextmanager
    def listening(self) -> Iterator[None]:
        """A second signal ends everything at once."""
        handlers = {signal.SIGINT: self._ask, signal.SIGTERM: self._ask, signal.SIGALRM: self._cut}
        handlers = handlers if threading.current_thread() is threading.main_thread() else {}
        before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        try:
            yield
        except _OverdueError:
            self.cut_short = True
        finally:
            if self.signal:
                signal.setitimer(signal.ITIMER_REAL, 0)
            for number, handler in before.items():
                signal.signal(number, handler)

    @contextmanager
    def shielded(self) -> Iterator[None]:
        """For a part that must not be left half done, such as writing a line."""
        self._may_cut = False
        try:
            yield
        finally:
            self._may_cut = True

    def _ask(self, number: int, frame: object) -> None:
        if self.signal:
            raise KeyboardInterrupt
        self.signal = number
        signal.setitimer(signal.ITIMER_REAL, _SECONDS_TO_FINISH, _SECONDS_TO_FINISH / 4)

    def _cut(self, number: int, frame: object) -> None:
        if self._may_cut:
            self._may_cut = False
            raise _OverdueError
