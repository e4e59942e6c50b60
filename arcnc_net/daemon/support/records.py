"""Datagrams as a stream of records. Numbers are written with their most significant byte first.

    number (4) | its arrival at the entrance, in µs of the source's clock (4) | length (2) | payload

The first two wrap around. Reports count and hash only the length and the payload, which no timing changes.
"""

import struct
from typing import NamedTuple

MAX_DATAGRAM = 65507  # the most that UDP carries over IPv4
HEAD = struct.Struct(">IIH")
COUNTED_FROM = 8
TICK = 1e-6
NUMBER_PERIOD = 2**32
STAMP_PERIOD = 2**32 * TICK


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
