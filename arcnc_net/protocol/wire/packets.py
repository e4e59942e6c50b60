"""A DATAGRAM payload is one msgpack array: a scheme's packet, or a fragment of one that is too large.

    [tag, number, header, symbols]
    [tag, number, header, symbols, serial, index, count]

The tag tells epochs apart. Fragments with the same `serial` hold the header and the symbols in parts.
"""

from typing import Any, NamedTuple

import msgpack

from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.schema import UNPACK_ERRORS
from arcnc_net.topology.limits import MAX_MTU

FRAMING = 13  # at most, with a number below 2^32
TAGS = 128
MAX_PACKET = MAX_MTU  # bytes of header and symbols
MAX_INCOMPLETE = 256  # packets on one link. The oldest has then surely lost a fragment

_FRAGMENT_FRAMING = 22
_SERIALS = 1 << 16
_MAX_FRAGMENTS = 32


class Packet(NamedTuple):
    number: int  # the scheme's own, such as that of a generation
    header: bytes  # describes the symbols, and counts as `kernel_headers`
    symbols: bytes
    token: Any = None  # stays at the sender. Unless it is None, it comes back in `on_fate`


# A datagram's payload, and the bytes of header and of symbols in it. It is made too often to be a class.
Payload = tuple[bytes, int, int]


class PacketWriter:
    def __init__(self, tag: int) -> None:
        self._tag = tag
        self._pack = msgpack.Packer().pack

    def write(self, packet: Packet) -> Payload:
        """Raises TypeError if a scheme has put something wrong into it."""
        number, header, symbols, _ = packet
        if (
            type(number) is not int
            or type(header) is not bytes
            or type(symbols) is not bytes
            or not 0 <= number < 1 << 64
            or len(header) + len(symbols) > MAX_PACKET
        ):
            raise TypeError
        return self._pack([self._tag, number, header, symbols]), len(header), len(symbols)

    def fragment(self, packet: Packet, serial: int, room: int) -> list[Payload]:
        number, header, symbols, _ = packet
        total = len(header) + len(symbols)
        count = -(-total // (room - _FRAGMENT_FRAMING))
        share, payloads = -(-total // count), []
        for index in range(count):
            start = index * share - len(header)
            own_header = header[index * share : (index + 1) * share]
            own_symbols = symbols[max(start, 0) : max(start + share, 0)]
            data = self._pack([self._tag, number, own_header, own_symbols, serial % _SERIALS, index, count])
            payloads.append((data, len(own_header), len(own_symbols)))
        return payloads


class PacketReader:
    """For one link and one epoch."""

    def __init__(self, tag: int) -> None:
        self._tag = tag
        self._incomplete: dict[tuple[int, int, int], dict[int, Packet]] = {}

    def read(self, frame: Frame) -> list[Packet]:
        """All but another epoch's, and those whose fragments have not all come. Raises PeerError."""
        packets, body, size = [], memoryview(frame.body), len(frame.body) // frame.count
        for index in range(frame.count):
            try:
                tag, number, header, symbols, *place = msgpack.unpackb(
                    body[index * size : (index + 1) * size]
                )
            except UNPACK_ERRORS as error:
                raise PeerError("a packet is not msgpack") from error
            if (
                type(number) is not int
                or number < 0
                or type(header) is not bytes
                or type(symbols) is not bytes
            ):
                raise PeerError("a packet's fields are wrong")
            if tag == self._tag:
                packet = Packet(number, header, symbols)
                if whole := self._join(packet, place) if place else packet:
                    packets.append(whole)
        return packets

    def _join(self, fragment: Packet, place: list[Any]) -> Packet | None:
        if list(map(type, place)) != [int] * 3:
            raise PeerError("a fragment is wrong")
        serial, index, count = place
        key = serial, count, fragment.number
        parts = self._incomplete.setdefault(key, {})
        parts[index] = fragment
        size = sum(len(part.header) + len(part.symbols) for part in parts.values())
        if not 0 <= index < count <= _MAX_FRAGMENTS or size > MAX_PACKET:
            raise PeerError("a fragment is wrong")
        if len(parts) < count:
            if len(self._incomplete) > MAX_INCOMPLETE:
                del self._incomplete[next(iter(self._incomplete))]
            return None
        del self._incomplete[key]
        _, headers, symbols, _ = zip(*(parts[at] for at in range(count)), strict=True)
        return Packet(fragment.number, b"".join(headers), b"".join(symbols))
