"""What the parts of one node share: its settings, its counters and its journal."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from arcnc_net.protocol.keys import Keys
from arcnc_net.protocol.wire import IP_AND_UDP, IPV6_EXTRA
from arcnc_net.topology.model import Topology

DROP_KINDS = ("malformed", "version", "check", "stranger", "replay", "send_error")
TIMELINE_LENGTH = 2000
STALL_HALF_LIFE = 30.0
# Nodes on one host share its processors. With more links for each, keep-alives alone would overload it.
LINKS_PER_PROCESSOR, MAX_CROWDING = 24, 6.0
BUFFER_PER_DATAGRAM = 1.7  # times the MTU: what the kernel charges for one

Event = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    topology: Topology
    name: str
    random_bytes: Callable[[int], bytes]  # must be unpredictable where there is a key
    seed: int = 0
    secret: bytes | None = None
    timeout: float = 30.0
    wait: float = 5.0
    stay: bool = False
    ipv6: bool = False
    receive_buffer: int = 1 << 22  # bytes
    clock_id: bytes = b""  # equal at nodes that read the same clock; empty if unknown
    processors: int = 64  # of this host
    first_stamp: int = 0  # best larger at each restart; if it is not, the node outbids what it hears


class Context:
    def __init__(self, settings: Settings, now: float) -> None:
        topology = settings.topology
        self.settings = settings
        self.topology = topology
        self.name = settings.name
        self.names = [node.name for node in topology.nodes]
        self.indices = {name: index for index, name in enumerate(self.names)}
        self.buffer = int(settings.receive_buffer / (BUFFER_PER_DATAGRAM * topology.mtu))  # datagrams
        # It stretches the timers of links within this host.
        crowding = len(topology.links) / (LINKS_PER_PROCESSOR * settings.processors)
        self.crowding = min(max(crowding, 1.0), MAX_CROWDING)
        self.keys = Keys(settings.secret)
        self.drops: Counter[str] = Counter(dict.fromkeys(DROP_KINDS, 0))
        self.timeline: list[Event] = []
        self.listener: Callable[[Event], None] = lambda event: None
        self.pulse = 0
        self.pulse_time = now  # the last sign of the source
        self.overflow_until = 0.0  # gaps before then are our own socket's doing, not a link's
        self._stall = (0.0, now)

    def datagram_size(self, ipv6: bool) -> int:
        return self.topology.mtu - IP_AND_UDP - IPV6_EXTRA * ipv6

    def note(self, now: float, event: str, **details: Any) -> None:
        entry = {"time": now, "event": event, **details}
        if len(self.timeline) < TIMELINE_LENGTH:
            self.timeline.append(entry)
        self.listener(entry)

    def stall(self, now: float) -> float:
        """The longest that this node was recently kept from running."""
        seconds, time = self._stall
        return float(seconds * 0.5 ** (max(0.0, now - time) / STALL_HALF_LIFE))

    def note_stall(self, seconds: float, now: float) -> None:
        self._stall = max(seconds, self.stall(now)), now

    def hear_pulse(self, pulse: int, now: float) -> None:
        if pulse > self.pulse:
            self.pulse, self.pulse_time = pulse, now
