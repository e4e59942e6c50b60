"""Datagrams as a stream of records: two bytes of length, most significant first, then the payload."""

import socket
from typing import Any

from arcnc_net.daemon.background import reason
from arcnc_net.errors import InputError
from arcnc_net.topology.model import Address
from arcnc_net.topology.units import parse_address

MAX_DATAGRAM = 65507  # the most that UDP carries over IPv4
PREFIX = 2
UDP_SCHEME = "udp://"


def frame(datagram: bytes) -> bytes:
    return len(datagram).to_bytes(PREFIX, "big") + datagram


class RecordReader:
    """Finds the datagrams in a stream that is cut anywhere."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes | memoryview) -> list[bytes]:
        stream = self._rest + data
        datagrams = []
        start = 0
        while start + PREFIX <= len(stream):
            end = start + PREFIX + (stream[start] << 8 | stream[start + 1])
            if end > len(stream):
                break
            datagrams.append(stream[start + PREFIX : end])
            start = end
        self._rest = stream[start:]
        return datagrams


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
