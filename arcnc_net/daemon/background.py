"""Keeps work that may block, on a disk or a pipe, off the event loop."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def start_thread(work: Callable[[], None]) -> None:
    # Not the loop's executor: Python waits for that at exit, and a stuck disk must not hold a node.
    threading.Thread(target=work, name="arcnc-io", daemon=True).start()


def post(loop: asyncio.AbstractEventLoop, callback: Callable[..., None], *arguments: object) -> None:
    """Calls back on the loop's thread, unless the node has gone meanwhile."""
    with contextlib.suppress(RuntimeError):
        loop.call_soon_threadsafe(callback, *arguments)


def in_background(
    work: Callable[[], Result], done: Callable[[Result], None], failed: Callable[[Exception], None]
) -> None:
    """Runs `work` in a thread, and then `done` or `failed` on the running loop."""
    loop = asyncio.get_running_loop()

    def run() -> None:
        try:
            result = work()
        except Exception as error:
            post(loop, failed, error)
        else:
            post(loop, done, result)

    start_thread(run)


def reason(error: Exception) -> str:
    """An error's text without Python's "[Errno 28]"."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error)
