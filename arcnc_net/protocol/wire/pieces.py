"""A DATA payload is a row of pieces: msgpack arrays that each carry the next symbols of a block on an edge.

    [edge, block, symbols]
    [edge, block, header, symbols]                  with a term of f_e(z)
    [edge, block, width, last, symbols]             a block's first piece, or its last
    [edge, block, width, last, header, symbols]

`edge` is its place among the link's edges.
"""

import struct
from dataclasses import dataclass

from arcnc_net.protocol.wire.datagrams import Buffer, Frame
from arcnc_net.protocol.wire.layout import ARRAY, BIN_8, BIN_16, UINT_16, PeerError

MAX_EDGES = 128
MAX_WIDTH = MAX_BLOCK = 0xFFFF
PLAIN_HEAD, MARKED_HEAD, HEADER_PREFIX = 8, 12, 2
LEAD = 0  # the block that builds the code. Each of its pieces is one step

_FALSE, _FIXINTS = 0xC2, 0x80
_PLAIN = struct.Struct(">BB BH BH")
_MARKED = struct.Struct(">BB BH BH B BH")
_NARROW = struct.Struct(">BB BH B B BH")  # its width is a fixint, which leaves the lead's header room
_LENGTH = struct.Struct(">BH")


@dataclass(slots=True)
class Piece:
    edge: int
    block: int
    width: int  # 0 in a piece that does not repeat it
    last: bool
    header: bytes
    symbols: Buffer


def head_of(edge: int, block: int, width: int, last: bool, header: bytes, size: int) -> bytes:
    """All that stands before `size` bytes of symbols."""
    items = 3 + 2 * bool(width) + bool(header)
    if width >= _FIXINTS:
        head = _MARKED.pack(ARRAY + items, edge, UINT_16, block, UINT_16, width, _FALSE + last, BIN_16, size)
    elif width:
        head = _NARROW.pack(ARRAY + items, edge, UINT_16, block, width, _FALSE + last, BIN_16, size)
    else:
        head = _PLAIN.pack(ARRAY + items, edge, UINT_16, block, BIN_16, size)
    return head[:-3] + bytes((BIN_8, len(header))) + header + head[-3:] if header else head


def read_pieces(frame: Frame) -> list[Piece]:
    """A frame with a head is a run of unmarked pieces, which `Guard.open` has checked and joined."""
    head, body = frame.head, frame.body
    if head:
        return [Piece(head[1], head[3] << 8 | head[4], 0, False, head[7:-3], body)]
    pieces: list[Piece] = []
    at = 0
    try:
        while at < len(body):
            items, edge, marker, block, next_marker, width = _PLAIN.unpack_from(body, at)
            items -= ARRAY
            if not 3 <= items <= 6 or edge >= MAX_EDGES or marker != UINT_16:
                raise PeerError("a piece's fields are wrong")
            at += 5
            last, header = False, b""
            if items < 5:
                width = 0
            else:
                narrow = next_marker < _FIXINTS
                width, at = (next_marker, at + 2) if narrow else (width * (next_marker == UINT_16), at + 4)
                if not width or body[at - 1] & ~1 != _FALSE:
                    raise PeerError("a piece's width is wrong")
                last = body[at - 1] != _FALSE
            if not items & 1:
                if body[at] != BIN_8 or not body[at + 1]:
                    raise PeerError("a piece's header is wrong")
                header = bytes(body[at + 2 : at + 2 + body[at + 1]])
                at += 2 + body[at + 1]
            marker, size = _LENGTH.unpack_from(body, at)
            at += 3 + size
            if marker != BIN_16 or at > len(body):
                raise PeerError("a piece's length is wrong")
            pieces.append(Piece(edge, block, width, last, header, body[at - size : at]))
    except (struct.error, IndexError) as error:
        raise PeerError("a piece is cut short") from error
    return pieces
