"""Spreads jobs over all cores, and shows how far they are."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

from arcnc_net.daemon.measuring.processors import processors
from arcnc_net.errors import PluginError, TransferError
from arcnc_net.registry import blame, load_plugin, plugin_files
from arcnc_net.testbed.notebook import NotebookLine, in_notebook

Job = TypeVar("Job")
Result = TypeVar("Result")

_SECONDS_BETWEEN_LINES = 10.0


def available_cores() -> int:
    return processors()


def in_parallel(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int
) -> Generator[tuple[Job, Result], None, None]:
    """Each job with its result, as they finish. Closing the generator drops the jobs not yet begun."""
    processes = min(processes, len(jobs))
    if processes <= 1:
        yield from ((job, work(job)) for job in jobs)
        return
    plugins = plugin_files()
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        # Workers start here and inherit the mask, so Ctrl-C reaches only this process.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        # They would also run the main script again, which may be a user's that starts the sweep unguarded.
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            futures = {pool.submit(with_plugins, plugins, work, job): job for job in jobs}
        finally:
            sys.modules["__main__"] = script
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BrokenProcessPool:
        raise TransferError("A worker process was killed. If memory ran out, lower --jobs.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def with_plugins(plugins: list[Path], work: Callable[[Job], Result], job: Job) -> Result:
    """A traceback does not cross to the parent, so a plug-in's error is put into words here."""
    for file in plugins:
        if file not in plugin_files():  # an edit must not reach a sweep that is under way
            load_plugin(file)
    try:
        return work(job)
    except Exception as error:
        if line := blame(error):
            raise PluginError(line) from None
        raise


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def progress(total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """A function to call with each number of finished runs. It draws a bar, or in a log writes lines."""
    if in_notebook():
        line = NotebookLine()

        def count(runs: int) -> None:
            nonlocal done
            done += runs
            line.show(f"{done:,} of {total:,} runs")

        count(0)
        yield count
        return

    console = Console(stderr=True)
    if console.is_interactive:
        columns = (BarColumn(), MofNCompleteColumn(), "runs", TimeElapsedColumn(), TimeRemainingColumn())
        with Progress(*columns, console=console, transient=True, speed_estimate_period=300) as bar:
            task = bar.add_task("", total=total, completed=done)
            yield lambda runs: bar.advance(task, runs)
        return

    last_line = time.monotonic()

    def advance(runs: int) -> None:
        nonlocal done, last_line
        done += runs
        if time.monotonic() - last_line >= _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            console.out(f"{done:,} of {total:,} runs", highlight=False)

    yield advance
