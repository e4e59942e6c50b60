"""What all the links of one node share."""

import math

from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.keys import Keys
from arcnc_net.protocol.wire.layout import IP_AND_UDP, IPV6_EXTRA

BUFFER_PER_BYTE = 1.7  # what the kernel charges a socket's buffer for a full datagram
# Nodes on one host share its processors. With more links for each, keep-alives alone would overload it.
LINKS_PER_PROCESSOR, MAX_CROWDING = 24, 6.0
STALL_HALF_LIFE = 30.0  # seconds, in which the memory of a stall fades by half


class Host:
    def __init__(self, settings: Settings, journal: Journal, now: float) -> None:
        topology = settings.topology
        self.settings = settings
        self.journal = journal
        self.keys = Keys(settings.secret)
        self.incarnation = int.from_bytes(settings.random_bytes(7))
        self.ip_and_udp = IP_AND_UDP + IPV6_EXTRA * settings.ipv6
        self.largest = topology.mtu - self.ip_and_udp  # datagram
        self.buffer = int(settings.receive_buffer / BUFFER_PER_BYTE)  # bytes
        # It stretches the timers of links within this host.
        crowding = len(topology.links) / (LINKS_PER_PROCESSOR * settings.processors)
        self.crowding = min(max(crowding, 1.0), MAX_CROWDING)
        self.links = len(topology.links_at[settings.name])  # that its file names
        self.overflow_until = 0.0  # gaps before then are our own socket's doing, not a link's
        self.loss_time = -math.inf  # when a link last lost a datagram
        self._stall = 0.0
        self._stall_time = now

        # The links' user sets these.
        self.resting = False  # nothing is expected soon, so the links keep as quiet as they can
        self.stall_limit = math.inf  # the most seconds that a peer is excused for, if its host stalls
        self.heartbeat = 0  # every receipt carries it

    def stall(self, now: float) -> float:
        """The longest that this node was recently kept from running."""
        age = max(0.0, now - self._stall_time)
        return self._stall and float(self._stall * 0.5 ** (age / STALL_HALF_LIFE))

    def note_stall(self, seconds: float, now: float) -> None:
        self._stall, self._stall_time = max(seconds, self.stall(now)), now
