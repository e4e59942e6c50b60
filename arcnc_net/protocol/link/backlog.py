"""Symbols that wait for a link, and how they are packed into datagrams."""

import math
from collections import deque
from dataclasses import dataclass

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.wire.datagrams import Buffer, Frame
from arcnc_net.protocol.wire.layout import DATA
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, MARKED_HEAD, PLAIN_HEAD, head_of

LEAD = 0  # the block whose pieces are one step each, and are never cut or joined


@dataclass(slots=True)
class _Entry:
    edge: int
    block: int
    width: int  # to announce in its first piece, or 0
    last_width: int  # to announce in its last piece if that ends the block, or 0
    header: bytes
    symbols: bytearray


class Backlog:
    """First in, first out. While symbols wait, later ones of the same edge and block join them."""

    def __init__(self) -> None:
        self.size = 0  # bytes of symbols
        self.usual = math.inf  # about the least that comes at once: a lone message's symbols
        self.entries: deque[_Entry] = deque()
        self._growing: dict[int, _Entry] = {}  # by edge

    def add(self, edge: int, block: int, width: int, last: bool, header: bytes, symbols: Buffer) -> None:
        """`width` is 0 unless the symbols are the block's first or last."""
        self.size += len(symbols)
        if len(symbols) >= tuning.MIN_PROTECTED_ROOM:
            self.usual = min(len(symbols), self.usual + tuning.USUAL_RISE)
        entry = self._growing.get(edge)
        if entry and entry.block == block != LEAD:
            entry.symbols += symbols
            entry.last_width = width * last
        else:
            entry = _Entry(edge, block, width, width * last, header, bytearray(symbols))
            self._growing[edge] = entry
            self.entries.append(entry)

    def clear(self) -> None:
        self.size = 0
        self.entries.clear()
        self._growing.clear()

    def take(self, most: int, room: int) -> tuple[Frame, int, int]:
        """At most `most` payloads of at most `room` bytes, and the bytes of symbols and headers in them."""
        entry = self.entries[0]
        header = entry.header
        row = room - PLAIN_HEAD - (len(header) + HEADER_PREFIX if header else 0)
        count = min(most, (len(entry.symbols) - bool(entry.last_width)) // row)
        if count <= 0 or entry.width or entry.block == LEAD:
            return self._fill(room)
        head = head_of(entry.edge, entry.block, 0, False, header, row)
        return (DATA, head, self._cut(entry, count * row), count), count * row, count * len(header)

    def _fill(self, room: int) -> tuple[Frame, int, int]:
        """One datagram, with as many pieces as fit."""
        payload, size, headers = bytearray(), self.size, 0
        while self.entries:
            entry = self.entries[0]
            header, waiting = entry.header, len(entry.symbols)
            free = room - len(payload) - (len(header) + HEADER_PREFIX if header else 0)
            width = entry.width or entry.last_width
            taken = min(waiting, free - (MARKED_HEAD if width else PLAIN_HEAD))
            if taken < waiting and (taken <= 0 or entry.block == LEAD):
                break
            last = taken == waiting and entry.last_width > 0
            entry.width = 0
            payload += head_of(entry.edge, entry.block, width, last, header, taken)
            payload += self._cut(entry, taken)
            headers += len(header)
        return (DATA, b"", payload, 1), size - self.size, headers

    def _cut(self, entry: _Entry, size: int) -> bytearray:
        self.size -= size
        symbols, whole = entry.symbols, size == len(entry.symbols)
        if (whole or len(self.entries) > 1) and self._growing.get(entry.edge) is entry:
            del self._growing[entry.edge]  # or it could keep the link to itself
        if whole:
            self.entries.popleft()
            return symbols
        taken = symbols[:size]
        del symbols[:size]
        return taken
