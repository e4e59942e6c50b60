"""How a node reads the source's clock: by a neighbour's word, and the offset of the link to it."""

import math
from collections.abc import Mapping

from arcnc_net.protocol.link.end import Link
from arcnc_net.protocol.link.timing import CLOCK_DRIFT
from arcnc_net.protocol.session.tuning import CLOCK_PERIOD
from arcnc_net.protocol.wire.messages import MAX_TIME, Clock, Notice, pack_control

_SAME = Clock(0.0, 0.0)
_UNKNOWN = Clock(0.0, math.inf)


class SourceClock:
    def __init__(self, links: Mapping[int, Link], clock_id: bytes, is_source: bool) -> None:
        self.due = math.inf
        self.shared = is_source  # this node reads the same clock
        self._links = links
        self._id = clock_id
        self._is_source = is_source
        self._notice: Notice | None = None
        self._estimate = _UNKNOWN, 0.0  # and when it was made

    def follow(self, notice: Notice, now: float) -> None:
        if self._notice is None or self._notice.session != notice.session:
            self._estimate, self.due = (_UNKNOWN, now), now
        self._notice = notice
        self.shared = self._is_source or notice.clock == self._id != b""

    def read(self, now: float) -> Clock:
        """The way to it with the least error."""
        if self.shared:
            return _SAME
        (offset, error), made = self._estimate
        error += CLOCK_DRIFT * abs(now - made)
        session = self._notice and self._notice.session
        for link in self._links.values():
            if link.connection and link.peer_clock and link.peer_clock[0] == session:
                _, peer, said = link.peer_clock
                timing = link.connection.timing
                through = peer.error + CLOCK_DRIFT * abs(now - said) + timing.offset_error(now)
                if through < error:
                    offset, error = peer.offset + timing.offset, through
        self._estimate = Clock(offset, error), now
        return self._estimate[0]

    def hear(self, link: Link, clock: Clock, now: float) -> None:
        if link.peer_notice:
            link.peer_clock = link.peer_notice.session, clock, now
            if self._estimate[0].error == math.inf and not self.shared:
                self.due = now

    def share(self, now: float) -> None:
        """Only with neighbours downstream that cannot read it themselves."""
        self.due = math.inf
        if self._notice is None or self._notice.over:
            return
        strangers = [
            link
            for link in self._links.values()
            if link.outbound
            and link.connection
            and not self._notice.clock == link.connection.peer.clock != b""
        ]
        if strangers:
            clock = self.read(now)
            known = abs(clock.offset) + clock.error < MAX_TIME
            self.due = now + (CLOCK_PERIOD if known else CLOCK_PERIOD / 40)
            for link in strangers if known else ():
                link.send_control(pack_control(clock))
