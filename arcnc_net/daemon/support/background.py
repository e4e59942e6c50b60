"""Keeps work that may block, on a disk or a pipe, off the event loop."""

import asyncio
import contextlib
import os
import threading
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from arcnc_net.daemon.support.clock import virtual_clock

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

    def run(answer: Callable[..., object]) -> None:
        try:
            result = work()
        except Exception as error:
            answer(failed, error)
        else:
            answer(done, result)

    if clock := virtual_clock.get():
        run(partial(clock.call_later, 0))
    else:
        start_thread(partial(run, partial(post, asyncio.get_running_loop())))


def reason(error: Exception) -> str:
    """An error's text without Python's "[Errno 28]"."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error)


def printable(name: str | os.PathLike[str]) -> str:
    """A file's name need not be UTF-8, but a log line must be."""
    return os.fsencode(name).decode(errors="backslashreplace")
