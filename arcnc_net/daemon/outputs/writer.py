"""Writes to a file or a pipe without ever making the loop wait."""

import asyncio
import os
import select
import stat
import threading
from collections import deque
from collections.abc import Callable

from arcnc_net.daemon.support.background import post, start_thread
from arcnc_net.daemon.support.clock import virtual_clock

MAX_BUFFERS = 512  # in one writev; systems allow 1024
DISK_PIECE = 1 << 20
# A blocking write returns only when all of it is taken. Small ones show that a slow reader is alive.
STREAM_PIECE = 16 << 10
# Waking the thread costs about as much as writing 50 kB, so bulk data gathers first, but not for long.
GATHER_BYTES = 512 << 10
GATHER_SECONDS = 0.002


def open_writer(descriptor: int, moved: Callable[[], None]) -> "ThreadWriter | InstantWriter":
    return InstantWriter(descriptor) if virtual_clock.get() else ThreadWriter(descriptor, moved)


class InstantWriter:
    """On the virtual clock, a disk takes no time."""

    backlog = 0

    def __init__(self, descriptor: int) -> None:
        self.error: OSError | None = None
        self._descriptor = descriptor

    def write(self, data: bytes | memoryview, urgent: bool) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[os.write(self._descriptor, rest) :]
        except OSError as error:
            self.error = error

    def close(self) -> None:
        os.close(self._descriptor)


class ThreadWriter:
    """Owns `descriptor`. Calls `moved` on the loop when `backlog` has shrunk or `error` was set."""

    def __init__(self, descriptor: int, moved: Callable[[], None]) -> None:
        self.error: OSError | None = None
        self._descriptor = descriptor
        self._moved = moved
        self._loop = asyncio.get_running_loop()
        on_disk = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._never_waits = not on_disk and not os.get_blocking(descriptor)
        self._piece = DISK_PIECE if on_disk or self._never_waits else STREAM_PIECE
        self._queue: deque[memoryview] = deque()  # the loop appends, the thread takes
        self._queued = 0  # only the loop changes this
        self._written = 0  # and only the thread this
        self._announced = 0
        self._timer: asyncio.TimerHandle | None = None
        self._work = threading.Event()
        self._closed = False
        start_thread(self._run)

    @property
    def backlog(self) -> int:
        return self._queued - self._written

    def write(self, data: bytes | memoryview, urgent: bool) -> None:
        rest = memoryview(data)
        if self._never_waits and not self.backlog:
            rest = rest[self._try_write(rest) :]
        if not rest or self.error:
            return
        self._queued += len(rest)
        self._queue.append(rest)
        if urgent or self._queued - self._announced >= GATHER_BYTES:
            self._announce()
        elif self._timer is None:
            self._timer = self._loop.call_later(GATHER_SECONDS, self._announce)

    def close(self) -> None:
        """Drops what still waits."""
        self._closed = True
        self._announce()

    def _try_write(self, data: memoryview) -> int:
        try:
            return os.write(self._descriptor, data)
        except OSError:  # the thread waits for room, or meets the same error and reports it
            return 0

    def _announce(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        self._announced = self._queued
        self._work.set()

    def _run(self) -> None:
        try:
            while not self._closed:
                self._work.wait()
                self._work.clear()
                while self._queue and not self._closed:
                    self._write_piece()
                    post(self._loop, self._report)
        except OSError as error:
            self.error = error
            post(self._loop, self._report)
        finally:
            self._queue.clear()
            os.close(self._descriptor)

    def _write_piece(self) -> None:
        buffers: list[memoryview] = []
        room = self._piece
        for index in range(min(len(self._queue), MAX_BUFFERS)):
            buffers.append(self._queue[index][:room])
            room -= len(buffers[-1])
            if not room:
                break
        written = left = self._write_some(buffers)
        while left:
            first = self._queue.popleft()
            if left < len(first):
                self._queue.appendleft(first[left:])
                break
            left -= len(first)
        self._written += written

    def _write_some(self, buffers: list[memoryview]) -> int:
        poller = select.poll()
        poller.register(self._descriptor, select.POLLOUT)
        while not self._closed:
            try:
                return os.writev(self._descriptor, buffers)
            except BlockingIOError:
                poller.poll(1000)
        return 0

    def _report(self) -> None:
        if not self._closed:
            self._moved()
