"""How a node reads the source's clock: by a neighbour's word, and the offset of the link to it."""

import math
from collections.abc import Mapping

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.peer_clock import CLOCK_DRIFT
from arcnc_net.protocol.session.neighbours import ClockReading, Neighbour
from arcnc_net.protocol.wire.fields import MAX_TIME
from arcnc_net.protocol.wire.messages import Clock, Notice, pack_control

CLOCK_PERIOD = 2.0  # seconds between two readings that a node passes on

_SAME = Clock(0.0, 0.0)
_UNKNOWN = Clock(0.0, math.inf)


class SourceClock:
    def __init__(self, neighbours: Mapping[LinkEnd, Neighbour], clock_id: bytes, is_source: bool) -> None:
        self.due = math.inf
        self.shared = is_source  # this node reads the same clock
        self._neighbours = neighbours
        self._id = clock_id
        self._is_source = is_source
        self._notice: Notice | None = None
        self._estimate = _UNKNOWN
        self._estimate_time = 0.0

    def follow(self, notice: Notice, now: float) -> None:
        if self._notice is None or self._notice.session != notice.session:
            self._estimate, self.due = _UNKNOWN, now
        self._notice = notice
        self.shared = self._is_source or notice.clock == self._id != b""

    def read(self, now: float) -> Clock:
        """The way to it with the least error."""
        if self.shared:
            return _SAME
        offset, error = self._estimate
        error += CLOCK_DRIFT * abs(now - self._estimate_time)
        session = self._notice and self._notice.session
        for link, neighbour in self._neighbours.items():
            if (reading := neighbour.clock) and reading.session == session:
                through = (
                    reading.clock.error + CLOCK_DRIFT * abs(now - reading.time) + link.peer_clock.error(now)
                )
                if through < error:
                    offset, error = reading.clock.offset + link.peer_clock.offset, through
        self._estimate, self._estimate_time = Clock(offset, error), now
        return self._estimate

    def hear(self, neighbour: Neighbour, clock: Clock, now: float) -> None:
        if neighbour.notice:
            neighbour.clock = ClockReading(neighbour.notice.session, clock, now)
            if self._estimate.error == math.inf and not self.shared:
                self.due = now

    def share(self, now: float) -> None:
        """Only with neighbours downstream that cannot read it themselves."""
        self.due = math.inf
        if self._notice is None or self._notice.over:
            return
        strangers = [
            link
            for link in self._neighbours
            if link.outbound and link.peer_hello and not self._notice.clock == link.peer_hello.clock != b""
        ]
        if strangers:
            clock = self.read(now)
            known = abs(clock.offset) + clock.error < MAX_TIME
            self.due = now + (CLOCK_PERIOD if known else CLOCK_PERIOD / 40)
            for link in strangers if known else ():
                link.send_control(pack_control(clock))
