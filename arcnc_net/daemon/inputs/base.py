"""What all inputs share."""

import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable

from arcnc_net.protocol.streams import MAX_NAME_BYTES, Content, ContentKind, Ending

Wake = Callable[[], None]

PAGE = 256 << 10  # several batches, yet hashed in under a millisecond


class Input(ABC):
    """A `Feed`, with what the daemon needs to start and end it."""

    endless = False  # only `stop` ends it
    live = False  # it cannot wait for the network
    offered = waiting = 0
    usual_size = 0

    def __init__(self, kind: ContentKind, name: str, size: int | None, wake: Wake) -> None:
        self.content = Content(
            kind, os.fsencode(name)[:MAX_NAME_BYTES].decode(errors="surrogateescape"), size, self.live
        )
        self.floor = 0
        self.present = 0
        self.ending: Ending | None = None
        self.error: str | None = None
        self.hurry = wake  # the same, from an I/O callback's last line: the node may take its turn there
        self._wake = wake
        self._digest = hashlib.sha256()

    @abstractmethod
    def read(self, position: int, limit: int) -> bytes | memoryview: ...

    @abstractmethod
    def release(self, position: int) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    def start(self) -> None:  # noqa: B027 (most inputs have nothing to do)
        """The first epoch has started."""

    def stop(self) -> None:  # noqa: B027
        """Ends live input cleanly: what was taken in is still sent."""

    @property
    def waited(self) -> float:
        return 0.0

    def keep(self, keeping: bool) -> None:  # noqa: B027
        """Only a live input drops anything."""

    def stats(self) -> dict[str, int]:
        return {"datagrams": 0, "dropped_datagrams": 0}


def gather(page_at: Callable[[int], memoryview | None], position: int, end: int) -> bytes | memoryview:
    """The bytes from `position` to `end`, or to the first missing page. Copies only across pages."""
    parts = []
    while position < end:
        index, offset = divmod(position, PAGE)
        page = page_at(index)
        if page is None:
            break
        parts.append(page[offset : offset + end - position])
        position = (index + 1) * PAGE
    return parts[0] if len(parts) == 1 else b"".join(parts)


class RetainingInput(Input):
    """An input that cannot be read twice, and so keeps in memory what has not been released."""

    def __init__(self, kind: ContentKind, name: str, wake: Wake) -> None:
        super().__init__(kind, name, None, wake)
        self._pages: dict[int, memoryview] = {}

    def read(self, position: int, limit: int) -> bytes | memoryview:
        return gather(self._pages.get, position, min(position + limit, self.present))

    def release(self, position: int) -> None:
        position = min(position, self.present)
        for index in range(self.floor // PAGE, position // PAGE):
            del self._pages[index]
        self.floor = max(self.floor, position)

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            index, offset = divmod(self.present, PAGE)
            if not offset:
                self._pages[index] = memoryview(bytearray(PAGE))
            part, rest = rest[: PAGE - offset], rest[PAGE - offset :]
            self._pages[index][offset : offset + len(part)] = part
            self.present += len(part)

    def _end(self, offered: int = 0) -> None:
        self.ending = Ending(self.present, self._digest.digest(), offered)
