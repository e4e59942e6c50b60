"""A chunk is the piece of the stream that one step carries. It says, inside the code, where it belongs.

    position (8) | length (4) | the source's clock when it was taken (8) | CRC-32 (4) | the bytes | zeros

It fills the first lanes of the step's message, and of each symbol only as many bytes as it needs. A step of
padding is all zeros.
"""

import struct
from typing import NamedTuple

import numpy as np

from arcnc_net.coding.field import Field, Symbols
from arcnc_net.coding.history import Shape
from arcnc_net.coding.symbols import symbol_unit
from arcnc_net.protocol.batches import crc32

_HEAD = struct.Struct(">QId")
HEAD_SIZE = _HEAD.size + 4


class Chunk(NamedTuple):
    position: int
    taken: float
    data: bytes | memoryview


class CorruptChunk(Exception):
    """Something upstream sent wrong symbols under a right check."""


class ChunkFormat:
    def __init__(self, field: Field, rate: int, symbol_room: int) -> None:
        self._rate = rate
        self._unit = symbol_unit(field)
        self.symbol_size = symbol_room - symbol_room % self._unit
        self.smallest = self.shape(0)

    def capacity(self, lanes: int) -> int:
        return lanes * self._rate * self.symbol_size - HEAD_SIZE

    def shape(self, length: int) -> Shape:
        """The fewest lanes that hold `length` bytes, then the shortest symbols that hold the head."""
        total = HEAD_SIZE + length
        lanes = -(-total // (self._rate * self.symbol_size))
        size = max(HEAD_SIZE, -(-total // (lanes * self._rate)))
        return Shape(lanes, size + -size % self._unit)

    def allows(self, shape: Shape) -> bool:
        return self.smallest.size <= shape.size <= self.symbol_size and shape.size % self._unit == 0

    def write(self, chunk: Chunk | None, shape: Shape) -> Symbols:
        """A message of `shape`, indexed by lane, symbol and byte."""
        if chunk is None:
            return np.zeros((shape.lanes, self._rate, shape.size), np.uint8)
        length = len(chunk.data)
        own = self.shape(length)
        flat = np.empty(own.lanes * self._rate * own.size, np.uint8)
        head = _HEAD.pack(chunk.position, length, chunk.taken)
        view = flat.data
        view[:HEAD_SIZE] = head + crc32(chunk.data, crc32(head)).to_bytes(4)
        view[HEAD_SIZE : HEAD_SIZE + length] = chunk.data
        view[HEAD_SIZE + length :] = bytes(len(flat) - HEAD_SIZE - length)
        filled = flat.reshape(own.lanes, self._rate, own.size)
        if own == shape:
            return filled
        message = self.write(None, shape)
        message[: own.lanes, :, : own.size] = filled
        return message

    def read(self, message: Symbols) -> Chunk | None:
        head = message[0, 0, :HEAD_SIZE].tobytes()
        if head == bytes(HEAD_SIZE):
            return None
        position, length, taken = _HEAD.unpack_from(head)
        own = self.shape(length)
        flat = np.ascontiguousarray(message[: own.lanes, :, : own.size]).reshape(-1)
        data = flat.data[HEAD_SIZE : HEAD_SIZE + length]
        intact = len(data) == length and crc32(data, crc32(head[: _HEAD.size])) == int.from_bytes(
            head[_HEAD.size :]
        )
        if not intact or not abs(taken) < 1e11:
            raise CorruptChunk
        return Chunk(position, taken, data)
