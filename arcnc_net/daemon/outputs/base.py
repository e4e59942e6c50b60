"""What all outputs share: position, digest and datagram boundaries.

A session runs through `_begin`, `_put` and `_put_datagrams`, `_conclude` and `_abandon`, in that order.
"""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable

from arcnc_net.daemon.measuring.latency import Delivery
from arcnc_net.daemon.measuring.report_types import OutputStats
from arcnc_net.daemon.support.clock import current_clock
from arcnc_net.daemon.support.records import DatagramRecord, RecordReader
from arcnc_net.protocol.streams import Content, Ending

Wake = Callable[[], None]


class Output(ABC):
    """A `Drain`, with what the daemon needs to report on it and end it."""

    def __init__(self, wake: Wake) -> None:
        self.delivery = Delivery()
        self._clock = current_clock()
        self._wake = wake
        self.session: int | None = None
        self._closed = False
        self._reset()

    def _reset(self) -> None:
        self.position: int | None = None
        self.complete = False
        self.error: str | None = None
        self._taken = 0  # the position of the next write
        self._skipped = 0
        self._digest = hashlib.sha256()
        self._known_digest: bytes | None = None  # from an earlier run that finished this session
        self._records: RecordReader | None = None
        self._datagrams = 0
        self._counted = 0  # of their bytes
        self._ending: Ending | None = None
        self._path: str | None = None

    def open(self, session: int, content: Content) -> None:
        if session == self.session:
            return
        cut_short = self._taken > 0 and not self.complete and self._records is None
        self._abandon()
        self._reset()
        self.delivery.reset()
        self.session = session
        self._records = RecordReader() if content.datagrams else None
        self._begin(session, content, cut_short)

    def write(self, data: bytes | memoryview, taken: float) -> None:
        if self.error or not data:
            return
        self._taken += len(data)
        if self._records is None:
            self.delivery.release_chunk(len(data), taken, self._clock.time())
            self._digest.update(data)
            self._put(data)
        else:
            records, counted = self._records.feed(data)
            self._datagrams += len(records)
            self._counted += len(counted)
            if records:
                self._put_datagrams(records)
            self._digest.update(counted)
        self._advance()

    def skip_to(self, position: int) -> None:
        if position > self._taken:
            self._skipped += position - self._taken
            self._taken = position
            self._records = RecordReader()
            self._advance()

    def finish(self, ending: Ending) -> None:
        if self.error or self._ending:
            return
        if self._taken < ending.size and self._records is not None:
            self.skip_to(ending.size)  # joined after the last datagram
        if self._taken != ending.size or not (self._skipped or self._sha256() == ending.sha256):
            self._reject()
            self._fail(
                f"what arrived is not what was sent: {self._taken} bytes with SHA-256 {self._sha256().hex()},"
                f" not {ending.size} bytes with {ending.sha256.hex()}"
            )
            return
        self._ending = ending
        self._advance()

    def close(self) -> None:
        self._closed = True

    def stats(self) -> OutputStats:
        """`bytes` counts the stream, in which each datagram has two bytes of length before it."""
        verified = self.complete and not self._skipped
        return {
            "bytes": self._counted if self._records else self.position or 0,
            "sha256": self._sha256().hex() if verified else None,
            "verified": verified,
            "path": self._path,
            "datagrams": self._datagrams,
        }

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        """Sets `position`, now or later. `cut_short`: the last session left half a file behind."""
        if cut_short:
            self._fail("the source has restarted, and what was already put out cannot be taken back")
        else:
            self.position = 0

    @abstractmethod
    def _put(self, data: bytes | memoryview) -> None: ...

    def _put_datagrams(self, records: list[DatagramRecord]) -> None:
        """Where boundaries cannot be kept, the payloads follow each other, as a video stream's should."""
        self._put(b"".join(record.payload for record in records))
        self._note_released(records)

    def _note_released(self, records: list[DatagramRecord]) -> None:
        now = self._clock.time()
        for record in records:
            self.delivery.release_datagram(record, now)

    def _backlog(self) -> int:
        """How many bytes were put but are not out yet."""
        return 0

    def _conclude(self, ending: Ending) -> None:
        """All is out and the digest is right. Sets `complete`, now or later. May be called again."""
        self.complete = True

    def _reject(self) -> None:  # noqa: B027 (most outputs cannot take anything back)
        """The digest is wrong."""

    def _abandon(self) -> None:  # noqa: B027
        """A new session takes this one's place."""

    def _sha256(self) -> bytes:
        return self._known_digest or self._digest.digest()

    def _advance(self) -> None:
        if self.position is None or self.error:
            return
        backlog = self._backlog()
        # Half a record counts as out: else one larger than the window would wait for itself.
        self.position = max(self.position, self._taken - backlog)
        if self._ending and not backlog and not self.complete:
            self._conclude(self._ending)

    def _moved(self) -> None:
        """For changes that happen outside the protocol's own calls."""
        if not self._closed:
            self._advance()
            self._wake()

    def _fail(self, why: str) -> None:
        self.error = self.error or why


class DiscardOutput(Output):
    """Verifies, and keeps nothing."""

    def _begin(self, session: int, content: Content, cut_short: bool) -> None:
        self.position = 0

    def _put(self, data: bytes | memoryview) -> None:
        pass
