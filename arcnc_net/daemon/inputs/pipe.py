"""A stream that is read once: standard input, a FIFO or a device."""

import asyncio
import contextlib
import fcntl
import os
import select
import threading

from arcnc_net.daemon.inputs.base import RetainingInput, Wake
from arcnc_net.daemon.support.background import post, reason, start_thread

READ_SIZE = 1 << 20  # also the largest pipe that Linux grants an ordinary user
READ_AHEAD = 4 << 20


class PipeInput(RetainingInput):
    """Reads in a thread. Standard input is shared with other programs, so it must stay blocking."""

    def __init__(self, descriptor: int, name: str, wake: Wake) -> None:
        super().__init__("stream", name, wake)
        self._descriptor = descriptor
        self._loop = asyncio.get_running_loop()
        self._asked = 0  # how far the source has read
        self._closed = False
        self._room = threading.Condition()
        self._hung_up, self._hang_up = os.pipe()
        with contextlib.suppress(OSError, AttributeError):  # a larger pipe means fewer hand-offs
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, READ_SIZE)
        start_thread(self._pump)

    def read(self, position: int, limit: int) -> bytes | memoryview:
        data = super().read(position, limit)
        if position + len(data) > self._asked:
            self._asked = position + len(data)
            if self.present - self._asked <= READ_AHEAD // 2:
                with self._room:
                    self._room.notify()
        return data

    def close(self) -> None:
        with self._room:
            if not self._closed:
                self._closed = True
                os.close(self._hang_up)
                self._room.notify()

    def _pump(self) -> None:
        poller = select.poll()
        poller.register(self._descriptor, select.POLLIN)
        poller.register(self._hung_up, select.POLLIN)
        taken = 0
        try:
            while True:
                with self._room:
                    while taken - self._asked >= READ_AHEAD and not self._closed:
                        self._room.wait()
                poller.poll()
                if self._closed:
                    return
                try:
                    data = os.read(self._descriptor, READ_SIZE)
                except BlockingIOError:
                    continue
                post(self._loop, self._arrived, data)
                if not data:
                    return
                taken += len(data)
        except OSError as error:
            post(self._loop, self._arrived, error)
        finally:
            os.close(self._descriptor)
            os.close(self._hung_up)

    def _arrived(self, data: bytes | OSError) -> None:
        if self._closed:
            return
        if isinstance(data, OSError):
            self.error = f"cannot read the input: {reason(data)}"
        elif data:
            self._digest.update(data)
            self._append(data)
        else:
            self._end()
        self._wake()
