"""A chunk is a piece of the stream that says where it belongs, so that a scheme may decode it in any order.

    length (2) | position (low 4) | the source's clock when taken (8) | CRC-32 (4) | bytes

Zeros may follow it.
"""

import struct
from typing import NamedTuple

from arcnc_net.protocol.wire.batches import crc32
from arcnc_net.protocol.wire.datagrams import Buffer
from arcnc_net.protocol.wire.fields import MAX_TIME

_HEAD = struct.Struct(">HId")
CHECK_SIZE = 4
HEAD_SIZE = _HEAD.size + CHECK_SIZE
MAX_LENGTH = 0xFFFF


class Chunk(NamedTuple):
    position: int
    taken: float
    data: bytes | memoryview


class BrokenCode(Exception):
    """Something upstream sent wrong symbols, or far too many. Nothing more of the epoch can be trusted."""


def write_chunk(position: int, taken: float, data: Buffer) -> bytes:
    head = _HEAD.pack(len(data), position & 0xFFFF_FFFF, taken)
    return b"".join((head, check_of(head, data), data))


def read_chunk(decoded: bytes, near: int) -> Chunk:
    """`near` is a position within 2 GiB of the chunk's."""
    if len(decoded) < HEAD_SIZE:
        raise BrokenCode
    return checked_chunk(decoded, _HEAD.size, near, *_HEAD.unpack_from(decoded))


def check_of(head: Buffer, data: Buffer) -> bytes:
    return crc32(data, crc32(head)).to_bytes(CHECK_SIZE)


def checked_chunk(
    decoded: bytes, check_at: int, near: int, length: int, position: int, taken: float
) -> Chunk:
    """The last three arguments are what the head says."""
    start = check_at + CHECK_SIZE
    data = memoryview(decoded)[start : start + length]
    is_intact = check_of(decoded[:check_at], data) == decoded[check_at:start]
    if not (is_intact and 0 < len(data) == length and abs(taken) < MAX_TIME):
        raise BrokenCode
    return Chunk(near + (position - near + 2**31) % 2**32 - 2**31, taken, data)
