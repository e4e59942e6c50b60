"""A chunk is a piece of the stream that says, inside the code, where it belongs.

    span (4) | length (4) | position (low 4) | the source's clock when taken (8) | CRC-32 (4) | bytes | zeros

It is cut into m parts of `span` bytes, and each goes into one of the block's m message streams. Where a
span of 0 stands, a step of padding does.
"""

import struct
from typing import NamedTuple

from arcnc_net.protocol.wire.batches import crc32
from arcnc_net.protocol.wire.fields import MAX_TIME

_HEAD = struct.Struct(">IIId")
HEAD_SIZE = _HEAD.size + 4
SPAN_SIZE = 4  # the least span and width, so that one stream shows the span
MAX_SPAN = 1 << 24


class Chunk(NamedTuple):
    position: int
    taken: float
    data: bytes | memoryview


class BrokenCode(Exception):
    """Something upstream sent wrong symbols, or far too many. Nothing more of the epoch can be trusted."""


def span_for(length: int, rate: int, unit: int) -> int:
    span = max(SPAN_SIZE, -(-(HEAD_SIZE + length) // rate))
    return span + -span % unit


def write_chunk(position: int, taken: float, data: bytes | memoryview, rate: int, span: int) -> bytes:
    """The m parts, end to end."""
    head = _HEAD.pack(span, len(data), position & 0xFFFF_FFFF, taken)
    check = crc32(data, crc32(head)).to_bytes(4)
    return b"".join((head, check, data, bytes(rate * span - HEAD_SIZE - len(data))))


def read_chunk(parts: bytes, near: int) -> Chunk:
    """`near` is a position within 2 GiB of the chunk's."""
    if len(parts) < HEAD_SIZE:
        raise BrokenCode
    _, length, position, taken = _HEAD.unpack_from(parts)
    data = memoryview(parts)[HEAD_SIZE : HEAD_SIZE + length]
    check = crc32(data, crc32(parts[: _HEAD.size])).to_bytes(4)
    if not 0 < len(data) == length or check != parts[_HEAD.size : HEAD_SIZE] or not abs(taken) < MAX_TIME:
        raise BrokenCode
    return Chunk(near + (position - near + 2**31) % 2**32 - 2**31, taken, data)
