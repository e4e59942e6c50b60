"""A node as a whole process: its event loop, signals, progress lines and report file."""

import asyncio
import contextlib
import ctypes
import gc
import json
import logging
import os
import selectors
import signal
import sys
from pathlib import Path

from arcnc_net.daemon import report
from arcnc_net.daemon.measuring.report_types import NodeReport, ProgressLine
from arcnc_net.daemon.node import Daemon
from arcnc_net.daemon.report import reported_topology
from arcnc_net.daemon.support.background import reason
from arcnc_net.errors import InputError, TransferError

log = logging.getLogger("arcnc")

PROGRESS_PERIOD = 0.1
YOUNG_OBJECTS = 20_000  # before a collection; a window of frames is alive, and none of it is garbage
TRIM_PERIOD = 20.0
_PR_SET_PDEATHSIG = 1
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def run_process(node: Daemon, progress_fd: int | None) -> NodeReport:
    """Run until the transfer is over or a signal comes, and return the report."""
    _keep_freed_memory()
    gc.freeze()  # so that no collection walks the imported modules in the middle of a transfer
    gc.set_threshold(YOUNG_OBJECTS)
    # select() wakes to the microsecond, where epoll rounds up to the millisecond and so adds to every delay.
    with asyncio.Runner(loop_factory=lambda: asyncio.SelectorEventLoop(selectors.SelectSelector())) as runner:
        snapshot = runner.run(_serve(node, progress_fd))
    return {**snapshot, "topology": reported_topology(node)}


def exit_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def check_report_path(path: Path) -> None:
    """Before the transfer, so that its measurements are not lost after it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the report to {path}: {reason(error)}") from None
    if path.is_dir() or not os.access(path if _is_special(path) else path.parent, os.W_OK):
        raise InputError(f"cannot write the report to {path}: it is a folder, or not writable")


def write_report(path: Path, content: NodeReport) -> None:
    draft = path if _is_special(path) else path.with_name(f".report-{os.urandom(6).hex()}.tmp")
    try:
        draft.write_text(json.dumps(content) + "\n")
        if draft != path:
            draft.replace(path)
    except OSError as error:
        if draft != path:
            draft.unlink(missing_ok=True)
        raise TransferError(f"cannot write the report to {path}: {reason(error)}") from None


def _is_special(path: Path) -> bool:
    """Such as /dev/stdout, which must not be replaced."""
    return path.is_symlink() or (path.exists() and not path.is_file())


async def _serve(node: Daemon, progress_fd: int | None) -> NodeReport:
    loop = asyncio.get_running_loop()
    ending_input = False

    def on_signal() -> None:
        nonlocal ending_input
        if node.input and node.input.endless and not ending_input and node.outcome()[0] == "running":
            ending_input = True
            log.info("ending the input; a second signal stops at once")
            node.input.stop()
            node.wake()
        else:
            node.stop()

    async with node:
        for number in (signal.SIGINT, signal.SIGTERM):
            loop.add_signal_handler(number, on_signal)
        loop.call_later(TRIM_PERIOD, _return_freed_memory)
        lines = _ProgressLines(node, progress_fd) if progress_fd is not None else None
        await node.wait()
        if lines:
            lines.write()
        return node.snapshot()


class _ProgressLines:
    def __init__(self, node: Daemon, descriptor: int) -> None:
        self._node = node
        self._descriptor = descriptor
        self._last: ProgressLine | None = None
        self._pending = False
        try:
            # A reader that falls behind misses lines, and holds nothing up.
            os.set_blocking(descriptor, False)
        except OSError as error:
            raise InputError(f"--progress-fd {descriptor}: {reason(error)}") from None
        node.after_turn = self._write_soon
        self.write()

    def write(self) -> None:
        self._pending = False
        line = report.progress(self._node)
        if line != self._last:
            try:
                with contextlib.suppress(BlockingIOError):
                    os.write(self._descriptor, json.dumps(line).encode() + b"\n")
                    self._last = line
            except BrokenPipeError:  # whoever started this node has gone
                self._node.stop()

    def _write_soon(self) -> None:
        if not self._pending:
            self._pending = True
            asyncio.get_running_loop().call_later(PROGRESS_PERIOD, self.write)


def _keep_freed_memory() -> None:
    """glibc would give each large batch back to the kernel, and fault it in again for the next."""
    with contextlib.suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def _return_freed_memory() -> None:
    """Now and then, or a node would stay as large as its worst outage made it."""
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        asyncio.get_running_loop().call_later(TRIM_PERIOD, _return_freed_memory)
