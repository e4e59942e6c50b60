"""What all the links of one node share."""

import math

from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.keys import Keys
from arcnc_net.protocol.wire.layout import IP_AND_UDP, IPV6_EXTRA


class Host:
    def __init__(self, settings: Settings, journal: Journal, now: float) -> None:
        topology = settings.topology
        self.settings = settings
        self.journal = journal
        self.keys = Keys(settings.secret)
        self.incarnation = int.from_bytes(settings.random_bytes(7))
        self.ip_and_udp = IP_AND_UDP + IPV6_EXTRA * settings.ipv6
        self.largest = topology.mtu - self.ip_and_udp  # datagram
        self.buffer = int(settings.receive_buffer / tuning.BUFFER_PER_BYTE)  # bytes
        # It stretches the timers of links within this host.
        crowding = len(topology.links) / (tuning.LINKS_PER_PROCESSOR * settings.processors)
        self.crowding = min(max(crowding, 1.0), tuning.MAX_CROWDING)
        self.session, self.source = 0, ""  # that this node follows, and the name of its source
        self.retired = False  # the session is over, and no other has begun
        self.live = False  # its traffic cannot wait
        self.pulse = 0
        self.pulse_time = now  # the last sign of the source
        self.overflow_until = 0.0  # gaps before then are our own socket's doing, not a link's
        self.loss_time = -math.inf  # when a link last lost a datagram
        self._stall = (0.0, now)

    def stall(self, now: float) -> float:
        """The longest that this node was recently kept from running."""
        seconds, time = self._stall
        return seconds and float(seconds * 0.5 ** (max(0.0, now - time) / tuning.STALL_HALF_LIFE))

    def note_stall(self, seconds: float, now: float) -> None:
        self._stall = max(seconds, self.stall(now)), now

    def followed_session(self, now: float) -> int:
        """0 once its source has finished, or has fallen silent."""
        return 0 if self.retired or now - self.pulse_time > tuning.SOURCE_SILENCE else self.session

    def hear_pulse(self, pulse: int, now: float) -> None:
        if pulse > self.pulse:
            self.pulse, self.pulse_time = pulse, now
