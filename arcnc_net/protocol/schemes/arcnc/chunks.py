"""A chunk is a piece of the stream that says, inside the code, where it belongs.

    span (4) | length (4) | position (low 4) | the source's clock when taken (8) | CRC-32 (4) | bytes | zeros

It is cut into m parts of `span` bytes, and each goes into one of the block's m message streams. Where a
span of 0 stands, a step of padding does.
"""

import struct

from arcnc_net.protocol.schemes.chunks import CHECK_SIZE, BrokenCode, Chunk, check_of, checked_chunk

_HEAD = struct.Struct(">IIId")
HEAD_SIZE = _HEAD.size + CHECK_SIZE
SPAN_SIZE = 4  # the least span and width, so that one stream shows the span
MAX_SPAN = 1 << 24


def span_for(length: int, rate: int, unit: int) -> int:
    span = max(SPAN_SIZE, -(-(HEAD_SIZE + length) // rate))
    return span + -span % unit


def write_chunk(position: int, taken: float, data: bytes | memoryview, rate: int, span: int) -> bytes:
    """The m parts, end to end."""
    head = _HEAD.pack(span, len(data), position & 0xFFFF_FFFF, taken)
    return b"".join((head, check_of(head, data), data, bytes(rate * span - HEAD_SIZE - len(data))))


def read_chunk(parts: bytes, near: int) -> Chunk:
    """`near` is a position within 2 GiB of the chunk's."""
    if len(parts) < HEAD_SIZE:
        raise BrokenCode
    return checked_chunk(parts, _HEAD.size, near, *_HEAD.unpack_from(parts)[1:])
