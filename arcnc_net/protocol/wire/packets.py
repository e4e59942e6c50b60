"""A DATAGRAM payload is one msgpack array: a scheme's packet, or a fragment of one that is too large.

    [tag, number, header, symbols]
    [tag, number, header, symbols, serial, index, count]

The tag tells epochs apart. Fragments with the same `serial` hold the header and the symbols in parts.
"""

from typing import Any, NamedTuple

import msgpack

from arcnc_net.protocol.wire.datagrams import Buffer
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
_WHOLE, _FRAGMENT = (int, int, bytes, bytes), (int, int, bytes, bytes, int, int, int)


class Packet(NamedTuple):
    number: int  # the scheme's own, such as that of a generation
    header: bytes  # describes the symbols, and counts as `kernel_headers`
    symbols: bytes
    token: Any = None  # stays at the sender. Unless it is None, it comes back in `on_fate`


class Payload(NamedTuple):
    data: bytes
    header_size: int
    symbols_size: int


def write_packet(tag: int, packet: Packet) -> Payload:
    number, header, symbols, _ = packet
    return Payload(msgpack.packb((tag, number, header, symbols)), len(header), len(symbols))


def write_fragments(tag: int, packet: Packet, serial: int, room: int) -> list[Payload]:
    number, header, symbols, _ = packet
    total = len(header) + len(symbols)
    count = -(-total // (room - _FRAGMENT_FRAMING))
    share, payloads = -(-total // count), []
    for index in range(count):
        start = index * share - len(header)
        parts = header[index * share : (index + 1) * share], symbols[max(start, 0) : max(start + share, 0)]
        data = msgpack.packb((tag, number, *parts, serial % _SERIALS, index, count))
        payloads.append(Payload(data, *map(len, parts)))
    return payloads


class PacketReader:
    """For one link and one epoch."""

    def __init__(self, tag: int) -> None:
        self._tag = tag
        self._incomplete: dict[tuple[int, int, int], dict[int, Packet]] = {}

    def read(self, payload: Buffer) -> Packet | None:
        """None for another epoch's, and for a fragment while others are missing. Raises PeerError."""
        try:
            fields = msgpack.unpackb(payload, max_array_len=len(_FRAGMENT), max_map_len=0)
            shape = tuple(map(type, fields))
        except UNPACK_ERRORS as error:
            raise PeerError("a packet is not msgpack") from error
        if (shape != _WHOLE and shape != _FRAGMENT) or fields[1] < 0:
            raise PeerError("a packet's fields are wrong")
        if fields[0] != self._tag:
            return None
        packet = Packet(fields[1], fields[2], fields[3])
        return packet if shape == _WHOLE else self._join(packet, *fields[4:])

    def _join(self, fragment: Packet, serial: int, index: int, count: int) -> Packet | None:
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
