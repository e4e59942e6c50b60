"""A file on disk, and a generated one."""

import os
import secrets
from pathlib import Path

import numpy as np

from arcnc_net.daemon.inputs.base import Wake
from arcnc_net.daemon.inputs.seekable import ChangedError, SeekableInput
from arcnc_net.daemon.support.clock import virtual_clock


def read_unchanged(descriptor: int, path: Path, before: os.stat_result, start: int, size: int) -> bytes:
    """Exactly `size` bytes of a file that still is as `before` describes it."""
    data = os.pread(descriptor, size, start)
    while len(data) < size and (more := os.pread(descriptor, size - len(data), start + len(data))):
        data += more
    if len(data) < size or _has_changed(descriptor, before):
        raise ChangedError(path)
    return data


def _has_changed(descriptor: int, before: os.stat_result) -> bool:
    # A change that hides its time cannot deliver wrong bytes either: the sinks check the digest.
    now = os.fstat(descriptor)
    return (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns)


class FileInput(SeekableInput):
    def __init__(self, descriptor: int, path: Path, wake: Wake) -> None:
        self._descriptor = descriptor
        self._path = path
        self._before = os.fstat(descriptor)
        super().__init__("file", path.name, self._before.st_size, wake, self._before)

    def _load(self, start: int, size: int) -> memoryview:
        return memoryview(read_unchanged(self._descriptor, self._path, self._before, start, size))

    def _load_at_once(self, start: int, size: int) -> memoryview | None:
        if virtual_clock.get():  # where the state of the page cache must not show
            return self._load(start, size)
        page = np.empty(size, np.uint8).data
        try:
            count = os.preadv(self._descriptor, [page], start, os.RWF_NOWAIT)
        except (OSError, AttributeError):  # not in the page cache, or this system cannot tell
            return None
        if _has_changed(self._descriptor, self._before):
            raise ChangedError(self._path)
        return page if count == size else None

    def _close_files(self) -> None:
        os.close(self._descriptor)


def random_bytes(seed: int, start: int, size: int) -> memoryview:
    """`size` bytes of the endless sequence that `seed` names. `start` is a multiple of 8."""
    generator = np.random.PCG64(seed).advance(start // 8)
    return generator.random_raw(-(-size // 8)).astype("<u8", copy=False).view(np.uint8).data[:size]


class RandomInput(SeekableInput):
    def __init__(self, size: int, seed: int | None, wake: Wake) -> None:
        super().__init__("file", "random.bin", size, wake)
        self._seed = secrets.randbits(64) if seed is None else seed

    def _load(self, start: int, size: int) -> memoryview:
        return random_bytes(self._seed, start, size)

    _load_at_once = _load
