"""Writes and reads the heads of datagrams. `layout` has the map; `batches` repeats a head over a run."""

import struct
from typing import NamedTuple

import numpy as np

from arcnc_net.coding.field import Symbols
from arcnc_net.protocol import layout
from arcnc_net.protocol.layout import BODY_AT, CHECK_PREFIX, DATA, DATA_HEAD, PAYLOAD_AT, RESENT, VERSION

IP_AND_UDP = 28
IPV6_EXTRA = 20
SEQUENCE_MODULUS = 1 << 32
WIRE_KINDS = ("symbols", "kernel_headers", "framing", "control", "repair")

# msgpack's markers
_ARRAY_8, _ARRAY_15, _BIN_8, _BIN_16, _UINT_16, _UINT_32, _UINT_64 = 0x98, 0x9F, 0xC4, 0xC5, 0xCD, 0xCE, 0xCF
_ENVELOPE = struct.Struct(">BBB BH BI BQ BI")
_DATA_BODY = struct.Struct(">BI BI BH BI BH BH BB")
_LENGTH = struct.Struct(">BH")
_DATA_MARKERS = (_UINT_32, _UINT_32, _UINT_16, _UINT_32, _UINT_16, _UINT_16, _BIN_8)
_COUNTERS = struct.Struct(">2xB 8x xQ xI")


class PeerError(Exception):
    """The peer sent something that no correct node sends."""


class DataFrame(NamedTuple):
    """Consecutive lanes of one step of one edge. Each row of `symbols` travels in a datagram of its own."""

    session: int
    epoch: int
    edge: int
    step: int
    lanes: int
    lane: int
    header: bytes
    symbols: Symbols

    def part(self, first: int, last: int) -> "DataFrame":
        return DataFrame(*self[:5], self.lane + first, self.header, self.symbols[first:last])


Frame = DataFrame | bytes  # bytes: the next piece of the control stream


def datagram_count(frame: Frame) -> int:
    return 1 if isinstance(frame, bytes) else len(frame.symbols)


def part_of(frame: Frame, first: int, last: int) -> Frame:
    return (
        frame if isinstance(frame, bytes) or last - first == len(frame.symbols) else frame.part(first, last)
    )


def envelope(kind: int, channel: int, connection: int, number: int, sequence: int) -> bytes:
    array = _ARRAY_15 if kind >= DATA else _ARRAY_8
    return _ENVELOPE.pack(
        array, VERSION, kind, _UINT_16, channel, _UINT_32, connection, _UINT_64, number,
        _UINT_32, sequence % SEQUENCE_MODULUS,
    )  # fmt: skip


def data_head(frame: DataFrame) -> bytes:
    session, epoch, edge, step, lanes, lane, header, symbols = frame
    fixed = _DATA_BODY.pack(
        _UINT_32, session, _UINT_32, epoch, _UINT_16, edge, _UINT_32, step, _UINT_16, lanes, _UINT_16, lane,
        _BIN_8, len(header),
    )  # fmt: skip
    return fixed + header + _LENGTH.pack(_BIN_16, symbols.shape[1])


def with_payload(head: bytes, payload: bytes, check_size: int) -> bytearray:
    """A whole datagram of any kind but DATA, ready to be sealed."""
    check = bytes((_BIN_8, check_size)) + bytes(check_size)
    return bytearray(head + _LENGTH.pack(_BIN_16, len(payload)) + payload + check)


def read_address(data: bytearray) -> tuple[int, int, int]:
    """The kind, channel and connection of a batch, before anything is verified."""
    fields = _ENVELOPE.unpack_from(data)
    return fields[2], fields[4], fields[6]


def read_counters(data: bytearray, offset: int) -> tuple[int, int, int]:
    """A datagram's kind, number and sequence."""
    return _COUNTERS.unpack_from(data, offset)


def read_payload(body: bytes | bytearray) -> bytes:
    """`body` is all between the sequence and the check."""
    if len(body) < _LENGTH.size or _LENGTH.unpack_from(body) != (_BIN_16, len(body) - _LENGTH.size):
        raise PeerError("a payload's length is wrong")
    return bytes(body[_LENGTH.size :])


def read_frame(
    kind: int, data: bytes | bytearray, start: int, body_size: int, count: int, stride: int
) -> Frame:
    """A run of `count` datagrams whose first body is at `start`. Symbols are not copied."""
    if kind == layout.CONTROL:
        return read_payload(data[start : start + body_size])
    if kind != DATA or body_size < DATA_HEAD - BODY_AT:
        raise PeerError("a datagram is of no known kind, or too short for its kind")
    fields = _DATA_BODY.unpack_from(data, start)
    session, epoch, edge, step, lanes, lane, header_size = fields[1::2]
    header_at = start + _DATA_BODY.size
    symbols_at = header_at + header_size + _LENGTH.size
    size = start + body_size - symbols_at
    if (
        size <= 0
        or fields[::2] != _DATA_MARKERS
        or _LENGTH.unpack_from(data, symbols_at - 3) != (_BIN_16, size)
    ):
        raise PeerError("a data packet's fields are wrong")
    symbols: Symbols = np.ndarray((count, size), np.uint8, data, symbols_at, (stride, 1))
    return DataFrame(
        session, epoch, edge, step, lanes, lane, bytes(data[header_at : symbols_at - 3]), symbols
    )


def unwrap(sequence: int, near: int) -> int:
    """The full sequence number that is closest to `near`."""
    half = SEQUENCE_MODULUS // 2
    return near + (sequence - near + half) % SEQUENCE_MODULUS - half


def payload_room(datagram_size: int, check_size: int) -> int:
    return datagram_size - PAYLOAD_AT - CHECK_PREFIX - check_size


def symbol_room(datagram_size: int, check_size: int) -> int:
    """For the header and the symbols together."""
    return datagram_size - DATA_HEAD - CHECK_PREFIX - check_size


def count_wire_bytes(totals: dict[str, int], data: bytearray, size: int, count: int, check_size: int) -> None:
    """Add `count` datagrams that were sent, all like the first in `data`, to the totals by kind."""
    kind = data[layout.KIND_AT]
    if kind == DATA:
        header = data[layout.HEADER_SIZE_AT]
        symbols = symbol_room(size, check_size) - header
        totals["symbols"] += count * symbols
        totals["kernel_headers"] += count * header
        totals["framing"] += count * (size - symbols - header)
    elif kind in (layout.REPAIR, layout.CONTROL + RESENT, DATA + RESENT):
        totals["repair"] += count * size
    else:
        totals["control"] += count * size
