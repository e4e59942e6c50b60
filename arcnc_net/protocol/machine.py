"""One node, as a machine with no socket and no clock. Its driver repeats:

1. `receive`, for each batch that has arrived.
2. `advance`, which codes, decodes, and acts on timers.
3. `due_links`, and for each of them `transmit`, which gives the datagrams to send.
4. `end_turn`, after which `next_time` says when to come back if nothing arrives.

From 3 on, each call needs a fresh time. A send may cost the node its processor, and a link would take a
stale time for a queue.
"""

import math

from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.session.delivery import SinkSession
from arcnc_net.protocol.session.duty import Duty
from arcnc_net.protocol.session.epoch_log import EpochLog
from arcnc_net.protocol.session.lifetime import Lifetime
from arcnc_net.protocol.session.member import Member
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.streams import Drain, Feed
from arcnc_net.protocol.wire.messages import Notice

NOTICEABLE_STALL = 0.01
OVERFLOW_ECHO = 0.05  # a gap shows only with the next datagram of its link


class Machine:
    def __init__(
        self, settings: Settings, now: float, feed: Feed | None = None, drain: Drain | None = None
    ) -> None:
        self.settings = settings
        self.journal = Journal()
        self.host = Host(settings, self.journal, now)
        self.next_time = now
        self.stopped = False
        self._member = member = Member(self.host, feed, drain, now)
        self._lifetime = Lifetime(self.host, member)
        self._links = member.links
        self.links = member.links.by_index
        self.link_of = member.links.link_of
        self.receive = member.links.receive
        self.records = member.records
        self.clock = member.clock
        self.source_clock = member.clock.read
        self.source = member.source
        self.innovation = member.innovation

    @property
    def sink(self) -> SinkSession | None:
        return self._member.sink

    @property
    def notice(self) -> Notice | None:
        return self._member.notice

    @property
    def duty(self) -> Duty | None:
        return self._member.duty

    @property
    def epoch_log(self) -> EpochLog:
        return self._member.epoch_log

    @property
    def idle(self) -> bool:
        return self._lifetime.idle

    @property
    def over(self) -> bool:
        return self._lifetime.over

    @property
    def error(self) -> str | None:
        return self._lifetime.error

    def session_start(self, now: float) -> float | None:
        """When the first epoch started, on this node's clock."""
        clock = self.clock.read(now)
        return self.notice.session_started - clock.offset if self.notice and clock.error < math.inf else None

    def note_overflow(self, now: float) -> None:
        """Call it before `receive`, when the socket's own count of drops has risen."""
        self.host.overflow_until = now + OVERFLOW_ECHO

    def advance(self, now: float) -> None:
        if now - self.next_time > NOTICEABLE_STALL:
            self.host.note_stall(now - self.next_time, now)
        if now >= self._links.due:
            self._links.advance(now)
        self._member.advance(now)
        self.stopped = self._lifetime.advance(now)

    def leave(self, now: float) -> None:
        """Tell the neighbours not to wait for this node. One more round of `transmit` sends it."""
        self._lifetime.leave(now)
        self.stopped = True

    def due_links(self, now: float) -> list[LinkEnd]:
        """It also dates what was decoded, with a time read after the work."""
        if self._member.sink:
            self._member.date_releases(now)
        return self._links.take_awake()

    def end_turn(self, now: float) -> None:
        member = self._member
        duty, role = member.duty, self.source or member.sink
        time = min(
            self._links.next_time(),
            self._lifetime.next_time(now),
            self.records.due,
            self.clock.due,
            member.survey.due,
            member.notices.due,
            duty.due if duty else math.inf,
            role.due if role else math.inf,
        )
        self.next_time = time if time > now else now
