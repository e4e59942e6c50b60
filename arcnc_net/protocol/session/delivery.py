"""A sink's side of a session: hands what each epoch decodes to the output, once and in order."""

import math

from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.schemes.outflow import Outflow
from arcnc_net.protocol.schemes.tuning import MAX_KEPT_BYTES
from arcnc_net.protocol.streams import Content, Drain
from arcnc_net.protocol.wire.messages import Notice

NOTHING = "it got none of the {:,} datagrams"


class SinkSession:
    def __init__(self, drain: Drain, notice: Notice) -> None:
        name = notice.name.decode(errors="surrogateescape")
        content = Content(notice.kind, name, notice.size, notice.live, notice.attributes)
        drain.open(notice.session, content)
        self.drain = drain
        self.due = math.inf
        self.has_released = False  # in this turn
        self.was_there = False  # when the session began
        self._content = content
        self._has_written = False
        self._failure: str | None = None
        self._taken: int | None = None  # how much of the stream the drain has been given
        self._decodable = self._finishing = False

    @property
    def error(self) -> str | None:
        return self._failure or self.drain.error

    @property
    def finished(self) -> bool:
        return self.error is not None or (self._finishing and self.drain.complete)

    def advance(self, notice: Notice, outflow: Outflow | None, now: float) -> None:
        """Raises BrokenCode."""
        self.due = math.inf
        if self._taken is None:
            self._taken = 0 if self.error else self.drain.position
            if self._taken is None:
                return
        if outflow:
            self._failure = self._failure or outflow.failure
            self._decodable |= outflow.can_decode or not outflow.builds_code
            self._taken = self._release(notice, outflow, self._taken, now)
            self.due = outflow.due
        if (
            (ending := notice.ending)
            and self._taken >= ending.size
            and self._decodable
            and not self._finishing
        ):
            self._finishing = True
            if ending.offered and self.was_there and not self._has_written:
                self._failure = NOTHING.format(ending.offered)
            else:
                self.drain.finish(ending)

    def _release(self, notice: Notice, outflow: Outflow, taken: int, now: float) -> int:
        """A failed output holds nobody up: the sink goes on relaying, and discards what it decodes."""
        drain, failed = self.drain, self.error is not None
        # A sink may miss live traffic at any time, but messages only before its first.
        may_skip = self._content.live or (self._content.datagrams and not self._has_written)
        if may_skip and taken < notice.position and not failed:
            taken = notice.present
            drain.skip_to(taken)
        for position, time, data in outflow.take_ready():
            # An epoch starts from the slowest sink, so others meet bytes again that they have already.
            if 0 <= (known := taken - position) < len(data) and not failed and not self._finishing:
                taken += len(data) - known
                drain.write(data[known:] if known else data, time)
                self.has_released = self._has_written = True
        written = taken if failed else drain.position or 0
        if taken - written > MAX_KEPT_BYTES:
            raise BrokenCode
        outflow.report(taken, written, now)
        return taken
