"""A link of the plan, as a scheme sees it in one epoch."""

from collections.abc import Callable
from typing import Any

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.supply import Supply


class Channel:
    """Packets go from its tail to its head, and are sent once. Messages go either way, and always arrive."""

    def __init__(self, link: LinkEnd, pack: Callable[[Any], bytes]) -> None:
        self.peer = link.peer  # the name of the node at its other end
        self.outbound = link.outbound  # this node is its tail
        self.sinks = 0  # if it is outbound: bit i says that sink i of this epoch depends on it
        self.index = link.index  # of the link, as this node's report numbers them
        self.spec = link.spec  # the link, as the topology states it
        self.path = link.path  # its rate, round trip and loss, in the direction away from this node
        self.up = True
        self.is_streaming = False
        self.wake = link.wake
        self._link = link
        self._pack = pack

    def send(self, message: Any) -> None:
        """One of the scheme's `messages`. They arrive in order."""
        if self.up:
            self._link.send_control(self._pack(message))

    @property
    def is_congested(self) -> bool:
        """Earlier messages still wait to leave."""
        return self._link.has_waiting_control

    def draw_from(self, supply: Supply) -> None:
        """Send pieces in the link's ordered stream, which repeats what is lost, in place of packets.

        Call it as the coder is made, and `wake` whenever the supply has something new.
        """
        self.is_streaming = True
        self._link.draw_from(supply)

    @property
    def room(self) -> int:
        """The bytes of pieces that a datagram is likely to hold."""
        return self._link.room
