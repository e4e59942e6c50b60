"""Symbols that wait for a link, and how they are packed into datagrams."""

import math
from collections import deque
from dataclasses import dataclass

from arcnc_net.protocol.link.supply import Cargo
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.wire.datagrams import Buffer, Frame
from arcnc_net.protocol.wire.layout import DATA
from arcnc_net.protocol.wire.pieces import HEADER_PREFIX, LEAD, MARKED_HEAD, PLAIN_HEAD, head_of

GATHERED_ROWS = 8  # at a time, from several parts; a large part is sent from where it lies
MAX_JOINED = 8 << 10  # bytes of one edge that may pass those of another, which came earlier
# A piece waits at each hop for all that shares its datagram, and a forward repair is as long as the longest
# datagram that it covers. So where latency counts, a datagram holds about one message, unless that would be
# too small to be worth its framing, or too quick to matter, or many more are waiting.
MIN_PACKED, PACKED_TIME, LONG_BACKLOG = 400, 0.001, 16  # bytes, seconds, datagrams
MAX_BYTES, MAX_ENTRIES = 1 << 29, 1 << 22  # no window lets so much wait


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
    """A link's `Supply`. First in, first out, but new symbols may join waiting ones of their block."""

    def __init__(self, channel: Channel, fed_by_peers: bool, hurried: bool) -> None:
        self.channel = channel
        self.waiting = False
        self.size = 0  # bytes of symbols
        self._fed_by_peers = fed_by_peers
        self._hurried = hurried
        self._usual = math.inf  # about the size of one message: the least of late, which slowly rises
        self._entries: deque[_Entry] = deque()
        self._growing: dict[int, _Entry] = {}  # by edge
        channel.draw_from(self)

    def add(self, edge: int, block: int, width: int, last: bool, header: bytes, symbols: Buffer) -> None:
        """`width` is 0 unless the symbols are the block's first or last."""
        self.size += len(symbols)
        if len(symbols) >= MIN_PACKED:
            self._usual = min(len(symbols), self._usual + 4)
        entries, entry = self._entries, self._growing.get(edge)
        if entry and entry.block == block != LEAD and (entry is entries[-1] or entry.size < MAX_JOINED):
            entry.parts.append(symbols)
            entry.size += len(symbols)
            entry.last_width = width * last
        else:
            entry = _Entry(edge, block, width, width * last, header, len(symbols), deque((symbols,)))
            self._growing[edge] = entry
            entries.append(entry)
        if not self.waiting:
            self.waiting = True
            self.channel.wake()
        elif (self.size > MAX_BYTES or len(entries) > MAX_ENTRIES) and self._fed_by_peers:
            raise BrokenCode

    def take(self, most: int, room: int, now: float) -> Cargo:
        entry, spare = self._entries[0], 0.0
        header = entry.header
        if self._hurried and self.size < LONG_BACKLOG * room:
            if self.channel.spec.fec == "auto":
                room = int(min(room, self._usual + 2 * MARKED_HEAD + len(header)))
            spare = room - max(MIN_PACKED, PACKED_TIME * self.channel.path.rate)
        row = room - PLAIN_HEAD - (len(header) + HEADER_PREFIX if header else 0)
        count = min(most, (entry.size - bool(entry.last_width)) // row)
        if count <= 0 or entry.width or entry.block == LEAD:
            return self._fill(room, spare)
        count = min(count, max(len(entry.parts[0]) // row, GATHERED_ROWS))
        head = head_of(entry.edge, entry.block, 0, False, header, row)
        return Cargo(Frame(DATA, head, self._cut(entry, count * row), count), row, len(header))

    def on_fate(self, serial: int, count: int, arrived: bool, now: float) -> None:
        """The link itself repeats what is lost of the data stream."""

    def _fill(self, room: int, spare: float) -> Cargo:
        """One datagram, with pieces until at most `spare` bytes are left. No step of the lead is cut."""
        parts: list[Buffer] = []
        size, headers = self.size, 0
        while self._entries and (room > spare or not parts):
            entry = self._entries[0]
            header, waiting = entry.header, entry.size
            width = entry.width or entry.last_width
            free = (
                room - (len(header) + HEADER_PREFIX if header else 0) - (MARKED_HEAD if width else PLAIN_HEAD)
            )
            taken = min(waiting, free)
            if taken < waiting and (taken <= 0 or entry.block == LEAD):
                break
            entry.width = 0
            head = head_of(
                entry.edge, entry.block, width, taken == waiting and entry.last_width > 0, header, taken
            )
            parts += head, self._cut(entry, taken)
            room -= len(head) + taken
            headers += len(header)
        return Cargo(Frame(DATA, b"", b"".join(parts), 1), size - self.size, headers)

    def _cut(self, entry: _Entry, size: int) -> Buffer:
        self.size -= size
        entry.size -= size
        entries, parts = self._entries, entry.parts
        if (not entry.size or len(entries) > 1) and self._growing.get(entry.edge) is entry:
            del self._growing[entry.edge]  # or it could keep the link to itself
        if not entry.size:
            entries.popleft()
            self.waiting = bool(entries)
            return parts[0] if len(parts) == 1 else b"".join(parts)
        taken = []
        while size:
            part = parts.popleft()
            if len(part) > size:
                view = memoryview(part)
                part = view[:size]
                parts.appendleft(view[size:])
            taken.append(part)
            size -= len(part)
        return taken[0] if len(taken) == 1 else b"".join(taken)
