"""Frames, which are what datagrams carry, and what can be read of a datagram before it is verified."""

from dataclasses import dataclass

from arcnc_net.protocol.wire.layout import (
    ARRAY,
    CHANNEL_AT,
    CHECK_PREFIX,
    NUMBER_AT,
    PAYLOAD_AT,
    SEQUENCE_AT,
    VERSION_AT,
)

WIRE_KINDS = ("symbols", "kernel_headers", "framing", "control", "repair")
COUNTER_MODULUS = 1 << 16

Buffer = bytes | bytearray | memoryview


@dataclass(slots=True)
class Frame:
    """The payloads of `count` datagrams. Each is the head and an equal share of the body."""

    kind: int
    head: bytes
    body: Buffer
    count: int

    def part(self, first: int, last: int) -> "Frame":
        if last - first == self.count:
            return self
        row = len(self.body) // self.count
        return Frame(self.kind, self.head, self.body[first * row : last * row], last - first)


def payload_room(datagram_size: int, check_size: int) -> int:
    return datagram_size - PAYLOAD_AT - CHECK_PREFIX - check_size


def version_of(data: Buffer) -> int | None:
    """Every version of the wire is a short msgpack array that starts with its number."""
    if len(data) > VERSION_AT and data[0] & 0xF0 == ARRAY and data[VERSION_AT] < 0x80:
        return data[VERSION_AT]
    return None


def link_name_of(hello: Buffer) -> int:
    """A hello has no connection yet. In place of channel and counters, 48 bits name its link."""
    return int.from_bytes(bytes(hello[CHANNEL_AT : CHANNEL_AT + 2]) + hello[NUMBER_AT : SEQUENCE_AT + 2])


def unwrap(counter: int, near: int) -> int:
    """The number that ends in these 16 bits and is closest to `near`."""
    half = COUNTER_MODULUS // 2
    return near + (counter - near + half) % COUNTER_MODULUS - half
