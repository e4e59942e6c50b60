"""Standard output. A folder comes out as a tar archive."""

import contextlib
import fcntl
import os
import stat

from arcnc_net.daemon.outputs.base import Output, Wake
from arcnc_net.daemon.outputs.writer import ThreadWriter
from arcnc_net.daemon.support.background import reason

PIPE_SIZE = 1 << 20  # the largest that Linux grants an ordinary user


def _own_copy(descriptor: int) -> int:
    """A pipe is opened anew where Linux allows it: a mere copy could not be non-blocking for us alone."""
    if stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_SIZE)
        with contextlib.suppress(OSError):
            return os.open(f"/proc/self/fd/{descriptor}", os.O_WRONLY | os.O_NONBLOCK)
    return os.dup(descriptor)


class PipeOutput(Output):
    def __init__(self, descriptor: int, wake: Wake) -> None:
        super().__init__(wake)
        self._writer = ThreadWriter(_own_copy(descriptor), self._moved)

    def close(self) -> None:
        super().close()
        self._writer.close()

    def _put(self, data: bytes | memoryview) -> None:
        self._writer.write(data, urgent=self._records is not None)

    def _backlog(self) -> int:
        return self._writer.backlog

    def _advance(self) -> None:
        if isinstance(self._writer.error, BrokenPipeError):
            self._fail("cannot write to standard output: the program that read it has gone")
        elif self._writer.error:
            self._fail(f"cannot write to standard output: {reason(self._writer.error)}")
        super()._advance()
