"""Symbols that wait for a link, and how they are packed into datagrams."""

import math
from collections import deque
from dataclasses import dataclass

from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.wire.datagrams import Buffer, Frame
from arcnc_net.protocol.wire.layout import DATA
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, MARKED_HEAD, PLAIN_HEAD, head_of

GATHERED_ROWS = 8  # at a time, from several parts; a large part is sent from where it lies
LEAD = 0  # the block whose pieces are one step each, and are never cut or joined


@dataclass(slots=True)
class _Entry:
    edge: int
    block: int
    width: int  # to announce in its first piece, or 0
    last_width: int  # to announce in its last piece if that ends the block, or 0
    header: bytes
    size: int
    parts: deque[Buffer]  # as they came: other links may share them, and none is copied before it is sealed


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
            entry.parts.append(symbols)
            entry.size += len(symbols)
            entry.last_width = width * last
        else:
            entry = _Entry(edge, block, width, width * last, header, len(symbols), deque((symbols,)))
            self._growing[edge] = entry
            self.entries.append(entry)

    def clear(self) -> None:
        self.size = 0
        self.entries.clear()
        self._growing.clear()

    def take(self, most: int, room: int, enough: float = math.inf) -> tuple[Frame, int, int]:
        """At most `most` payloads of at most `room` bytes, and the bytes of symbols and headers in them.

        A payload of `enough` bytes takes no further piece.
        """
        entry = self.entries[0]
        header, size = entry.header, entry.size
        if size == self.size <= room - MARKED_HEAD - HEADER_PREFIX - len(header) and len(self.entries) == 1:
            self.clear()  # a lone piece, as light traffic has it
            width = entry.width or entry.last_width
            head = head_of(entry.edge, entry.block, width, entry.last_width > 0, header, size)
            return (DATA, b"", b"".join((head, *entry.parts)), 1), size, len(header)
        row = room - PLAIN_HEAD - (len(header) + HEADER_PREFIX if header else 0)
        count = min(most, (size - bool(entry.last_width)) // row)
        if count <= 0 or entry.width or entry.block == LEAD:
            return self._fill(room, enough)
        count = min(count, max(len(entry.parts[0]) // row, GATHERED_ROWS))
        head = head_of(entry.edge, entry.block, 0, False, header, row)
        return (DATA, head, self._cut(entry, count * row), count), count * row, count * len(header)

    def _fill(self, room: int, enough: float) -> tuple[Frame, int, int]:
        """One datagram, with as many pieces as fit."""
        payload, size, headers = bytearray(), self.size, 0
        while self.entries and len(payload) < enough:
            entry = self.entries[0]
            header, waiting = entry.header, entry.size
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

    def _cut(self, entry: _Entry, size: int) -> Buffer:
        self.size -= size
        entry.size -= size
        if (not entry.size or len(self.entries) > 1) and self._growing.get(entry.edge) is entry:
            del self._growing[entry.edge]  # or it could keep the link to itself
        if not entry.size:
            self.entries.popleft()
        parts, taken = entry.parts, []
        while size:
            part = parts.popleft()
            if len(part) > size:
                view = memoryview(part)
                part = view[:size]
                parts.appendleft(view[size:])
            taken.append(part)
            size -= len(part)
        return taken[0] if len(taken) == 1 else b"".join(taken)
