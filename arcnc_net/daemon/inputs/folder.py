"""A folder, sent as a tar archive that is never written: any part of it is made when asked for.

The archive has no entry for the folder itself. `tar x` would give its mode and owner to the current folder.
"""

import bisect
import itertools
import logging
import os
import stat
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from arcnc_net.daemon.inputs.base import Wake
from arcnc_net.daemon.inputs.file import read_unchanged
from arcnc_net.daemon.inputs.seekable import SeekableInput
from arcnc_net.daemon.support.background import printable

log = logging.getLogger("arcnc")

TYPES = {stat.S_IFREG: tarfile.REGTYPE, stat.S_IFDIR: tarfile.DIRTYPE, stat.S_IFLNK: tarfile.SYMTYPE}
END_OF_ARCHIVE = 2 * tarfile.BLOCKSIZE  # of zeros
LISTED_AT_ONCE = 5000  # entries, in a fifth of a second. A larger folder is listed while it is sent


class _Entry(NamedTuple):
    name: str  # it starts with "./"
    status: os.stat_result
    target: str = ""  # of a symbolic link

    @property
    def size(self) -> int:
        return self.status.st_size if stat.S_ISREG(self.status.st_mode) else 0

    def header(self) -> bytes:
        member = tarfile.TarInfo(self.name)
        member.type = TYPES[stat.S_IFMT(self.status.st_mode)]
        member.mode = self.status.st_mode & 0o777
        member.mtime = int(self.status.st_mtime)
        member.size = self.size
        member.linkname = self.target
        return member.tobuf(tarfile.PAX_FORMAT)


def _walk(root: Path) -> Iterator[_Entry]:
    """In a fixed order, each folder before what it holds."""
    pending = _children(root, ".")
    while pending:
        name = pending.pop()
        path = os.path.join(root, name)
        status = os.lstat(path)
        if stat.S_IFMT(status.st_mode) not in TYPES:
            log.warning(
                "%s is left out: it is not a file, a folder or a symbolic link", printable(root / name)
            )
            continue
        yield _Entry(name, status, os.readlink(path) if stat.S_ISLNK(status.st_mode) else "")
        if stat.S_ISDIR(status.st_mode):
            pending += _children(root, name)


def _children(root: Path, name: str) -> list[str]:
    return [f"{name}/{child}" for child in sorted(os.listdir(root / name), reverse=True)]


class FolderInput(SeekableInput):
    def __init__(self, root: Path, wake: Wake) -> None:
        self._root = root
        self._unlisted = _walk(root)
        self._entries: list[_Entry] = []
        self._starts: list[int] = []
        self._listed_end = 0
        for entry in itertools.islice(self._unlisted, LISTED_AT_ONCE):
            self._add(entry)
        size = self._listed_end + END_OF_ARCHIVE if len(self._entries) < LISTED_AT_ONCE else None
        super().__init__("folder", Path(os.path.abspath(root)).name or "root", size, wake, os.stat(root))

    def _add(self, entry: _Entry) -> None:
        self._entries.append(entry)
        self._starts.append(self._listed_end)
        self._listed_end += len(entry.header()) + entry.size + -entry.size % tarfile.BLOCKSIZE

    def _load(self, start: int, size: int) -> memoryview:
        while self._listed_end <= start + size:
            if (found := next(self._unlisted, None)) is None:
                self._size = self._listed_end + END_OF_ARCHIVE
                size = max(0, min(size, self._size - start))
                break
            self._add(found)
        page = memoryview(bytearray(size))  # tar pads with zeros
        first = max(bisect.bisect_right(self._starts, start) - 1, 0)
        for index in range(first, bisect.bisect_left(self._starts, start + size)):
            entry = self._entries[index]
            header = entry.header()
            at = self._starts[index] - start  # negative if the entry began on an earlier page
            low, high = max(at, 0), min(at + len(header), size)
            if low < high:
                page[low:high] = header[low - at : high - at]
            at += len(header)
            low, high = max(at, 0), min(at + entry.size, size)
            if low < high:
                page[low:high] = self._read(entry, low - at, high - low)
        return page

    def _read(self, entry: _Entry, start: int, size: int) -> bytes:
        path = self._root / entry.name
        # The flags keep out a link or a FIFO that has taken the file's place since the walk.
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            return read_unchanged(descriptor, path, entry.status, start, size)
        finally:
            os.close(descriptor)
