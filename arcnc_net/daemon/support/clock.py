"""The clock and the timers that inputs and outputs run on: the event loop's, or the virtual testbed's."""

import asyncio
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class TimeSource(Protocol):
    def time(self) -> float: ...

    def call_later(self, delay: float, callback: Callable[..., object], /, *arguments: Any) -> Timer: ...


# While one is set, work that would go to a thread is done on the spot, and takes no time.
virtual_clock: ContextVar[TimeSource | None] = ContextVar("virtual_clock", default=None)


def current_clock() -> TimeSource:
    return virtual_clock.get() or asyncio.get_running_loop()
