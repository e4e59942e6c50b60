"""Datagrams as a stream of records. Numbers are written with their most significant byte first.

    number (4) | its arrival at the entrance, in µs of the source's clock (4) | length (2) | payload

The first two wrap around. Reports count and hash only the length and the payload, which no timing changes.
"""

import socket
import struct
from typing import Any, NamedTuple

from arcnc_net.daemon.support.background import reason
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address
from arcnc_net.topology.units import parse_address

MAX_DATAGRAM = 65507  # the most that UDP carries over IPv4
HEAD = struct.Struct(">IIH")
COUNTED_FROM = 8
TICK = 1e-6
NUMBER_PERIOD = 2**32
STAMP_PERIOD = 2**32 * TICK
UDP_SCHEME = "udp://"


class DatagramRecord(NamedTuple):
    number: int
    stamp: float  # seconds, modulo STAMP_PERIOD
    payload: bytes

    @property
    def size(self) -> int:
        return HEAD.size + len(self.payload)


def frame(number: int, entered: float, datagram: bytes) -> bytes:
    """The time is rounded down, so that no latency comes out too short."""
    return HEAD.pack(number % NUMBER_PERIOD, int(entered // TICK) % 2**32, len(datagram)) + datagram


class RecordReader:
    """Finds the records in a stream that is cut anywhere."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes | memoryview) -> tuple[list[DatagramRecord], bytes]:
        """The records that are now whole, and the part of them that reports count."""
        stream = self._rest + data
        records, counted = [], []
        start = 0
        while start + HEAD.size <= len(stream):
            number, ticks, length = HEAD.unpack_from(stream, start)
            end = start + HEAD.size + length
            if end > len(stream):
                break
            records.append(DatagramRecord(number, ticks * TICK, stream[end - length : end]))
            counted.append(stream[start + COUNTED_FROM : end])
            start = end
        self._rest = stream[start:]
        return records, b"".join(counted)


def parse_udp(spec: str) -> Address:
    try:
        return parse_address(spec.removeprefix(UDP_SCHEME))
    except InputError as error:
        raise InputError(f"{spec}: {error}") from None


def open_udp(address: Address) -> tuple[socket.socket, Any]:
    """A non-blocking socket of the right family for `address`, and that address resolved."""
    try:
        choices = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)
        # IPv4 first: iperf and ffmpeg mean that by "localhost".
        family, _, _, _, resolved = min(choices, key=lambda choice: choice[0] != socket.AF_INET)
        udp = socket.socket(family, socket.SOCK_DGRAM)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{UDP_SCHEME}{address}: {reason(error)}") from None
    udp.setblocking(False)
    return udp, resolved
