"""Where the bytes come from and where they go, as the protocol sees it. No call here may block.

Every transfer is one stream of bytes, addressed by position. Datagrams travel as a stream of records.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Protocol

ContentKind = Literal["file", "folder", "stream", "datagrams"]
MAX_NAME_BYTES = 255
MAX_WAIT = 0.5  # seconds, for which live input waits at the entrance under steady overload


class Attributes(NamedTuple):
    """Of a file, or of a folder itself."""

    mode: Annotated[int, 0o777]
    modified: Annotated[int, -(2**63), 2**63 - 1]  # nanoseconds since 1970


@dataclass(frozen=True)
class Content:
    kind: ContentKind
    name: str  # comes from the wire: a drain must not trust it
    size: int | None  # None if the source learns it only at the end
    live: bool = False  # it cannot wait: the entrance drops what the network does not take in time
    attributes: Attributes | None = None

    @property
    def datagrams(self) -> bool:
        """The stream is made of records, so a sink that comes late can start from the present."""
        return self.kind == "datagrams"


class Ending(NamedTuple):
    size: Annotated[int, 2**63 - 1]
    sha256: Annotated[bytes, 32]
    offered: Annotated[int, 2**63 - 1] = 0  # the datagrams that came to the entrance, carried or not


class Feed(Protocol):
    """The source's input."""

    @property
    def content(self) -> Content: ...

    @property
    def floor(self) -> int:
        """The earliest position that `read` can still serve. Always 0 for a file."""

    @property
    def present(self) -> int:
        """For datagrams: the first start of a record at or after everything read so far."""

    @property
    def ending(self) -> Ending | None:
        """Known at the latest when `read` has served the last byte."""

    @property
    def error(self) -> str | None:
        """Why the input cannot be read any further."""

    @property
    def offered(self) -> int:
        """If it is live: the bytes of stream that have reached the entrance, read, waiting or dropped."""

    @property
    def usual_size(self) -> int:
        """For datagrams: the bytes of stream that the larger of the latest ones take. Else 0."""

    @property
    def waiting(self) -> int:
        """If it is live: the bytes of stream that wait at the entrance."""

    @property
    def waited(self) -> float:
        """If it is live: the seconds for which the oldest datagram at the entrance has waited, or 0."""

    def keep(self, keeping: bool) -> None:
        """If it is live: whether a backlog at the entrance will pass, and so should be kept."""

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
        """For datagrams: go on from the record that starts at `position`."""

    def finish(self, ending: Ending) -> None:
        """All was written: check the digest, and put the result in its place."""
