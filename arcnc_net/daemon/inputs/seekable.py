"""Inputs that can be read again from anywhere, so that a late sink still gets it all."""

import os
from abc import abstractmethod
from dataclasses import replace

from arcnc_net.daemon.inputs.base import PAGE, Input, Wake, gather
from arcnc_net.daemon.support.background import in_background, reason
from arcnc_net.protocol.streams import Attributes, ContentKind, Ending

READ_AHEAD_PAGES = 8  # for each trip to a thread, and again as many before those run out
UNKNOWN_SIZE = 1 << 62


class ChangedError(Exception):
    """What is on disk is no longer what we began to send."""

    def __init__(self, path: object) -> None:
        super().__init__(f"{path} changed while it was being sent")


class SeekableInput(Input):
    """Holds only the pages around the place being read, and hashes each when it first comes by."""

    def __init__(
        self, kind: ContentKind, name: str, size: int | None, wake: Wake, status: os.stat_result | None = None
    ) -> None:
        super().__init__(kind, name, size, wake)
        if status:
            modified = min(max(status.st_mtime_ns, -(2**63)), 2**63 - 1)
            self.content = replace(self.content, attributes=Attributes(status.st_mode & 0o777, modified))
        self._size = UNKNOWN_SIZE if size is None else size
        self._hashed_pages = 0
        self._pages: dict[int, memoryview] = {}
        self._slow = False  # the last page had to be waited for
        self._loading = False
        self._closed = False
        if size == 0:
            self.ending = Ending(0, self._digest.digest())

    @property
    def _page_count(self) -> int:
        return -(-self._size // PAGE)

    @abstractmethod
    def _load(self, start: int, size: int) -> memoryview:
        """Exactly `size` bytes, unless it finds the end and sets `_size`. In a thread, one call at a time."""

    def _load_at_once(self, start: int, size: int) -> memoryview | None:
        """The same on the loop's thread, or None if that would wait for a disk."""
        return None

    def _close_files(self) -> None:
        """Called when no thread uses them any more."""

    def read(self, position: int, limit: int) -> bytes | memoryview:
        end = min(position + limit, self._size)
        if self.error or self._closed or position >= end:
            return b""
        try:
            data = gather(self._page, position, end)
        except (OSError, ChangedError) as error:
            self._fail(error)
            return b""
        first, reached = position // PAGE, (position + len(data)) // PAGE
        for index in [index for index in self._pages if not first <= index < reached + 2 * READ_AHEAD_PAGES]:
            del self._pages[index]
        if self._slow:
            self._read_ahead(reached)
        return data

    def release(self, position: int) -> None:
        """Nothing is kept for sending again, so nothing is freed."""

    def close(self) -> None:
        if not self._closed and not self._loading:
            self._close_files()
        self._closed = True

    def _extent(self, index: int) -> tuple[int, int]:
        return index * PAGE, min(PAGE, self._size - index * PAGE)

    def _page(self, index: int) -> memoryview | None:
        page = self._pages.get(index)
        if page is None:
            page = self._load_at_once(*self._extent(index))
            self._slow = page is None
            if page is None:
                return None
            self._pages[index] = page
        if index == self._hashed_pages:
            self._digest.update(page)
            self._hashed_pages += 1
            if self._hashed_pages == self._page_count:
                self.ending = Ending(self._size, self._digest.digest())
        return page

    def _read_ahead(self, reached: int) -> None:
        wanted = range(reached, min(reached + READ_AHEAD_PAGES, self._page_count))
        first = next((index for index in wanted if index not in self._pages), None)
        if first is not None and not self._loading:
            indices = range(first, min(first + READ_AHEAD_PAGES, self._page_count))
            self._loading = True
            in_background(
                lambda: {index: self._load(*self._extent(index)) for index in indices},
                self._loaded,
                self._loaded,
            )

    def _loaded(self, result: dict[int, memoryview] | Exception) -> None:
        self._loading = False
        if self._closed:
            self._close_files()
            return
        if isinstance(result, Exception):
            self._fail(result)
        else:
            self._pages.update(result)
        self._wake()

    def _fail(self, error: Exception) -> None:
        path = getattr(error, "filename", None) or self.content.name
        self.error = str(error) if isinstance(error, ChangedError) else f"cannot read {path}: {reason(error)}"
