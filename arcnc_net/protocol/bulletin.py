"""Floods the source's notices, and with them the way to read the source's clock."""

import math

from arcnc_net.coding.field import field_of
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.protocol import wire
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.link import Link
from arcnc_net.protocol.messages import Clock, Notice, from_bitmap, pack_control
from arcnc_net.protocol.timing import CLOCK_DRIFT
from arcnc_net.protocol.wire import PeerError
from arcnc_net.topology.planning.cuts import min_cuts
from arcnc_net.topology.planning.plan import plan_code

CLOCK_PERIOD = 2.0
MIN_SYMBOL_SIZE = 256
# After the end: how long a peer that knows it gets to learn that we do, and one that does not, to learn it.
FAREWELL, LINGER = 0.2, 2.0


class Bulletin:
    def __init__(self, context: Context, links: dict[int, Link]) -> None:
        self.latest: Notice | None = None
        self.due = math.inf
        self._context = context
        self._links = links
        self._is_source = context.name == context.topology.source
        self._clock = Clock(0.0, math.inf), 0.0  # the latest estimate, and when it was made

    def is_news(self, notice: Notice) -> bool:
        return self.latest is None or notice.rank > self.latest.rank

    def plan(self, notice: Notice, current: Notice | None) -> CodingNetwork | None:
        """The code of an epoch that is new here. Every node derives the same one."""
        if notice.over or not notice.sinks or (current and current.key == notice.key):
            return None
        context, topology = self._context, self._context.topology
        links, sinks = from_bitmap(notice.links), from_bitmap(notice.sinks)
        if not links or not sinks or links[-1] >= len(topology.links) or sinks[-1] >= len(context.names):
            raise PeerError("a notice names unknown links or nodes")
        names = [context.names[index] for index in sinks]
        cuts = min_cuts(topology, links)
        if not all(cuts.get(name) for name in names):
            raise PeerError("a notice names a node that is no sink within reach")
        network = plan_code(topology, links, names)
        room = wire.symbol_room(context.datagram_size(ipv6=False), context.keys.check_size)
        if (
            not MIN_SYMBOL_SIZE
            <= notice.symbol_size
            <= room - field_of(topology.field).packed_size(network.rate)
        ):
            raise PeerError("a notice's symbol size does not fit the MTU")
        if any(
            edge.link not in self._links for edge in network.edges if context.name in (edge.tail, edge.head)
        ):
            raise PeerError("a notice names a link that cannot be used")
        return network

    def post(self, notice: Notice, now: float) -> None:
        """It goes back to where it came from too: on each link it marks where the new epoch begins."""
        if self.latest is None or self.latest.session != notice.session:
            self._clock = Clock(0.0, math.inf), now
        self.latest = notice
        packed = pack_control(notice)
        for link in self._links.values():
            link.send_control(packed)
        self.share_clock(now)

    def greet(self, link: Link, now: float) -> None:
        if self.latest:
            link.send_control(pack_control(self.latest))
            self.share_clock(now)

    def all_know_the_end(self, elapsed: float) -> bool:
        for link in self._links.values():
            if connection := link.connection:
                knows = link.peer_notice is not None and link.peer_notice.over
                if knows and connection.outbox.settled:
                    connection.receipt_due = link.due = -math.inf
                elif elapsed < (FAREWELL if knows else LINGER) + 4 * connection.timing.round_trip:
                    return False
        return True

    def shares_clock(self) -> bool:
        own = self._context.settings.clock_id
        return self._is_source or bool(own and self.latest and self.latest.clock == own)

    def clock(self, now: float) -> Clock:
        """The way to the source's clock with the least error: a neighbour's, plus that of the link to it."""
        if self.shares_clock():
            return Clock(0.0, 0.0)
        (offset, error), made = self._clock
        error += CLOCK_DRIFT * abs(now - made)
        for link in self._links.values():
            if (
                link.connection
                and link.peer_clock
                and self.latest
                and link.peer_clock[0] == self.latest.session
            ):
                _, peer, said = link.peer_clock
                timing = link.connection.timing
                through = peer.error + CLOCK_DRIFT * abs(now - said) + timing.offset_error(now)
                if through < error:
                    offset, error = peer.offset + timing.offset, through
        self._clock = Clock(offset, error), now
        return self._clock[0]

    def hear_clock(self, link: Link, clock: Clock, now: float) -> None:
        if link.peer_notice and clock.error >= 0:
            unknown = self._clock[0].error == math.inf
            link.peer_clock = link.peer_notice.session, clock, now
            if unknown and not self.shares_clock():
                self.share_clock(now)

    def share_clock(self, now: float) -> None:
        """Only with neighbours downstream that cannot read the source's clock themselves."""
        self.due = math.inf
        if self.latest is None or self.latest.over:
            return
        strangers = [
            link
            for link in self._links.values()
            if link.outbound
            and link.connection
            and not (self.latest.clock == link.connection.peer.clock != b"")
        ]
        if strangers:
            clock = self.clock(now)
            known = clock.error < math.inf and abs(clock.offset) + clock.error < 1e11
            self.due = now + (CLOCK_PERIOD if known else CLOCK_PERIOD / 40)
            for link in strangers if known else ():
                link.send_control(pack_control(clock))
