"""Asks a coder for packets on behalf of one link, and tells it what became of them."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.supply import Cargo
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.schemes.coder import Coder
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import DATAGRAM
from arcnc_net.protocol.wire.packets import MAX_PACKET, PacketWriter, Payload
from arcnc_net.registry import fault

_WRONG_PACKET = (
    "must return None or a Packet, whose number is an int from 0, "
    f"and whose header and symbols are bytes, {MAX_PACKET:,} at most"
)


@dataclass(slots=True)
class _Fragmented:
    token: Any
    unsettled: int
    arrived: bool = True


class Dispatch:
    """A link's `Supply`. It asks one packet ahead, so that the link knows whether more is waiting."""

    def __init__(self, link: LinkEnd, channel: Channel, coder: Coder, tag: int) -> None:
        self.waiting = False
        self._link = link
        self._channel = channel
        self._coder = coder
        self._writer = PacketWriter(tag)
        self._ready: deque[Payload] = deque()
        self._taken = 0  # the link numbers the datagrams in the same way
        self._tokens: dict[int, Any] = {}  # by that number
        link.draw_from(self)

    def poll(self, now: float) -> None:
        if not self.waiting:
            self._ask(self._link.datagram_room, now)
            if self.waiting:
                self._link.wake()

    def take(self, most: int, room: int, now: float) -> Cargo:
        """A run of datagrams that are alike in size."""
        ready, serial, run = self._ready, self._taken, list[bytes]()
        size, header_size, symbols_size = len(ready[0][0]), *ready[0][1:]
        room = self._link.datagram_room  # packets need leave none for forward repair
        while ready and len(run) < most:
            data, own_header_size, own_symbols_size = ready[0]
            if len(data) != size or own_header_size != header_size or own_symbols_size != symbols_size:
                break
            ready.popleft()
            run.append(data)
            self._taken += 1
            if not ready:
                self._ask(room, now)
        return Cargo(Frame(DATAGRAM, b"", b"".join(run), len(run)), symbols_size, header_size, serial)

    def on_fate(self, serial: int, count: int, arrived: bool, now: float) -> None:
        for number in range(serial, serial + count):
            token = self._tokens.pop(number, None)
            if type(token) is _Fragmented:
                token.unsettled -= 1
                token.arrived &= arrived
                if not token.unsettled:
                    self._coder.on_fate(self._channel, token.token, token.arrived, now)
            elif token is not None:
                self._coder.on_fate(self._channel, token, arrived, now)

    def _ask(self, room: int, now: float) -> None:
        packet = self._coder.next_packet(self._channel, now)
        self.waiting = packet is not None
        if packet is None:
            return
        try:
            payload, token = self._writer.write(packet), packet.token
        except (AttributeError, TypeError, ValueError):
            raise fault(self._coder.next_packet, _WRONG_PACKET) from None
        if len(payload[0]) <= room:
            self._ready.append(payload)
            if token is not None:
                self._tokens[self._taken] = token
            return
        self._ready += self._writer.fragment(packet, self._taken, room)
        if token is not None:
            serials = range(self._taken, self._taken + len(self._ready))
            self._tokens |= dict.fromkeys(serials, _Fragmented(token, len(serials)))
