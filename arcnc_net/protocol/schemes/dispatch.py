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
from arcnc_net.protocol.wire.packets import MAX_PACKET, Packet, Payload, write_fragments, write_packet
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
        self._tag = tag
        self._ready: deque[Payload] = deque()
        self._taken = 0  # the link numbers the datagrams in the same way
        self._tokens: dict[int, Any] = {}  # by that number
        link.draw_from(self)

    def poll(self, now: float) -> None:
        if not self.waiting:
            self._ask(now)
            if self.waiting:
                self._link.wake()

    def take(self, most: int, room: int, now: float) -> Cargo:
        """A run of datagrams that are alike in size."""
        ready = self._ready
        first, serial, run = ready[0], self._taken, list[bytes]()
        shape = len(first.data), first.header_size, first.symbols_size
        while ready and len(run) < most and (len(ready[0].data), *ready[0][1:]) == shape:
            run.append(ready.popleft().data)
            self._taken += 1
            if not ready:
                self._ask(now)
        frame = Frame(DATAGRAM, b"", b"".join(run), len(run))
        return Cargo(frame, first.symbols_size, first.header_size, serial)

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

    def _ask(self, now: float) -> None:
        packet = self._coder.next_packet(self._channel, now)
        self.waiting = packet is not None
        if packet is None:
            return
        if not _is_sound(packet):
            raise fault(self._coder.next_packet, _WRONG_PACKET)
        payload, token, room = write_packet(self._tag, packet), packet.token, self._link.datagram_room
        if len(payload.data) <= room:
            self._ready.append(payload)
        else:
            self._ready += write_fragments(self._tag, packet, self._taken, room)
            token = None if token is None else _Fragmented(token, len(self._ready))
        if token is not None:
            for number in range(self._taken, self._taken + len(self._ready)):
                self._tokens[number] = token


def _is_sound(packet: object) -> bool:
    return (
        type(packet) is Packet
        and type(packet.number) is int
        and 0 <= packet.number < 1 << 64
        and isinstance(packet.header, bytes)
        and isinstance(packet.symbols, bytes)
        and len(packet.header) + len(packet.symbols) <= MAX_PACKET
    )
