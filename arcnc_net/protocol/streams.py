"""Where the bytes come from and where they go, as the protocol sees it. No call here may block.

Every transfer is one stream of bytes, addressed by position. Live traffic is a stream of records.
"""

from dataclasses import dataclass
from typing import Literal, Protocol

ContentKind = Literal["file", "folder", "stream", "datagrams"]
MAX_NAME_BYTES = 255


@dataclass(frozen=True)
class Content:
    kind: ContentKind
    name: str  # comes from the wire: a drain must not trust it
    size: int | None  # None if the source learns it only at the end

    @property
    def live(self) -> bool:
        """Live traffic waits for no absent sink, and a late sink starts from the present."""
        return self.kind == "datagrams"


@dataclass(frozen=True)
class Ending:
    size: int
    sha256: bytes


class Feed(Protocol):
    """The source's input."""

    @property
    def content(self) -> Content: ...

    @property
    def floor(self) -> int:
        """The earliest position that `read` can still serve. Always 0 for a file."""

    @property
    def present(self) -> int:
        """For live traffic: the first start of a record at or after everything read so far."""

    @property
    def ending(self) -> Ending | None:
        """Known at the latest when `read` has served the last byte."""

    @property
    def error(self) -> str | None:
        """Why the input cannot be read any further."""

    @property
    def sheds(self) -> bool:
        """Whether it drops what has waited too long. Other inputs wait for the network."""

    @property
    def offered(self) -> int:
        """If it sheds: the bytes of stream that have reached the entrance, read, waiting or dropped."""

    @property
    def usual_size(self) -> int:
        """If it is live: the bytes of stream that the larger of its latest datagrams take. Else 0."""

    @property
    def waited(self) -> float:
        """If it sheds: the seconds for which the oldest datagram at the entrance has waited, or 0."""

    def excuse(self, held: float = 0.0) -> None:
        """A fault or the building of a code holds the source now: keep the backlog, within bounds."""

    def read(self, position: int, limit: int) -> bytes | memoryview:
        """As many as `limit` bytes from `position`; fewer only if no more are there now.

        `position` lies between `floor` and the end of what was read before. The caller copies at once.
        """

    def release(self, position: int) -> None:
        """Nothing before `position` will be asked for again, unless `floor` still allows it."""


class Drain(Protocol):
    """A sink's output."""

    @property
    def position(self) -> int | None:
        """How much of the stream is safely out. None until `open` has found where to resume."""

    @property
    def complete(self) -> bool:
        """Everything up to the ending is out, and its digest did not disagree."""

    @property
    def error(self) -> str | None:
        """Why the output has failed. Later writes are ignored."""

    def open(self, session: int, content: Content) -> None:
        """Start a session's output, or resume it. Called again if the source restarts."""

    def write(self, data: bytes | memoryview, taken: float) -> None:
        """Take the next bytes, which the source read at `taken` on its clock.

        The drain may keep `data`; the window bounds how much waits.
        """

    def skip_to(self, position: int) -> None:
        """For live traffic: go on from the record that starts at `position`."""

    def finish(self, ending: Ending) -> None:
        """All was written: check the digest, and put the result in its place."""
