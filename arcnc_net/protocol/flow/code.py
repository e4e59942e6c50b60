"""A node's part in one code: symbols go down its edges, and verdicts and progress come up."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol

from arcnc_net.coding.convolution import convolve
from arcnc_net.coding.field import MODULI, field_of
from arcnc_net.coding.kernel import EdgeKernel
from arcnc_net.coding.network import ROUTING, Edge
from arcnc_net.coding.symbols import symbol_unit
from arcnc_net.protocol.flow import tuning
from arcnc_net.protocol.flow.backlog import Backlog
from arcnc_net.protocol.flow.blocks import Block
from arcnc_net.protocol.flow.chunks import SPAN_SIZE, BrokenCode
from arcnc_net.protocol.flow.edges import EdgeGroup, InEdge, OutEdge, Verdicts
from arcnc_net.protocol.flow.lead import Lead
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.wire.fields import from_bitmap
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import (
    Climbing,
    Closed,
    DegreeBound,
    EpochMessage,
    Needs,
    Notice,
    Outlet,
    Part,
    PathNews,
    Verdict,
    pack_control,
)
from arcnc_net.protocol.wire.pieces import LEAD, Piece

TRIM_SIZE = 16 << 10  # less is not worth the call
MAX_STREAMS = 1 << 23  # of all open blocks; even an empty one takes memory


class Reader(Protocol):
    """A sink's end of the code."""

    def read_lead(self, now: float) -> bool:
        """Return whether other blocks can now be decoded further."""

    def read(self, block: Block, now: float) -> int:
        """Decode what has come. Return the offset before which it needs no symbols."""


class Code:
    def __init__(self, notice: Notice, part: Part, links: Mapping[int, LinkEnd], journal: Journal) -> None:
        """`links` are by connection. One that is not there stays out until the next epoch."""
        if notice.field not in MODULI:
            raise PeerError("a notice names no known field")
        self.notice = notice
        self.field = field_of(notice.field)
        self.unit = symbol_unit(self.field)
        self.sink = part.sink
        self.note = partial(journal.note, epoch=notice.epoch)
        self.degree_bound: int | None = None
        self.row: int | None = None  # at the source: the symbols in a full datagram
        used = [inlet.connection for inlet in part.inlets] + [outlet.connection for outlet in part.outlets]
        self.link_indices = sorted({links[each].index for each in used if each in links})
        self.has_arrivals = False  # since the sink's last report
        self.reader: Reader | None = None
        self.on_climbed: Callable[[Climbing], None] = lambda message: None  # at the source
        self.in_edges = [InEdge(place, inlet.symbol) for place, inlet in enumerate(part.inlets)]
        self.in_edges = self.in_edges or [InEdge(place) for place in range(notice.rate)]
        out_links = {links[each.connection]: None for each in part.outlets if each.connection in links}
        self._backlogs = {link: Backlog(link, bool(part.inlets), notice.size is None) for link in out_links}
        self.out_edges = [self._out_edge(outlet, part, links) for outlet in part.outlets]
        self.blocks: dict[int, Block] = {}
        self.in_links: dict[LinkEnd, dict[int, InEdge]] = {}  # and by place
        self._upstream: dict[LinkEnd, int] = {}  # by in-link: the sinks below it
        self._parent = None if part.parent is None else links.get(part.parent)
        self.cyclic = part.cyclic
        self._is_source = not part.inlets
        self._changed: dict[int, Block] = {}
        self._kept = 0
        self._surplus_time = math.inf
        groups = self._connect(part, links)
        self._groups = [group for group in groups if not self._repeats(group)]
        self._outputs = notice.rate * (part.sink is not None)
        self._stored = sum(edge.stored for edge in self.in_edges)
        self.lead = Lead(notice, self.field, self.in_edges, groups, self._outputs, self.note, self.climb)

    def receive_piece(self, link: LinkEnd, piece: Piece) -> None:
        number, width = piece.block, piece.width
        self.has_arrivals = True
        try:
            edge = self.in_links[link][piece.edge]
        except KeyError:
            raise PeerError("a piece is for an edge that this link does not carry") from None
        if width % self.unit or 0 < width < SPAN_SIZE:
            raise PeerError("a block's width does not suit the field")
        if number == LEAD:
            self.lead.accept(edge, width, piece.header, piece.symbols)
            return
        for out in edge.repeaters:
            if out.backlog:
                out.backlog.add(out.place, number, width, piece.last, piece.header, piece.symbols)
        if edge.stored:
            self.append(number, width, edge.place, piece.last, piece.symbols)

    def append(
        self, number: int, width: int, place: int, last: bool, symbols: bytes | bytearray | memoryview
    ) -> None:
        """The next symbols of a block, on the in-edge at `place`."""
        block = self.blocks.get(number)
        if block is None:
            if not width:
                raise PeerError("a block begins without its width")
            if len(self.blocks) * (len(self.in_edges) + self._outputs) >= MAX_STREAMS:
                raise PeerError("too many blocks are open")
            block = Block(number, width, len(self.in_edges), self._outputs, len(self._groups), self._stored)
            self.blocks[number] = block
        block.streams[place] += symbols
        block.ends[place] = end = block.ends[place] + len(symbols)
        self._kept += len(symbols)
        self._changed[number] = block
        if last:
            block.total = end
            block.open -= 1
        if self._kept > tuning.MAX_KEPT_BYTES:
            raise PeerError("an edge has run far past the window")

    def receive_message(self, message: EpochMessage) -> None:
        """From a link, or from this node's own sink."""
        if isinstance(message, DegreeBound):
            if self.degree_bound is None:
                self.degree_bound, self.lead.news = message.degree, True
                packed = pack_control(message)
                for link in self._backlogs:
                    link.send_control(packed)
        elif not isinstance(message, (Verdict, Closed)):
            self.climb(message)
        elif not self.verdicts.sinks >> message.sink & 1:
            raise PeerError("a verdict is from no sink below this node")
        elif self._is_source and isinstance(message, Verdict) and message.step >= self.lead.steps:
            raise PeerError("a verdict is on a step that was never sent")
        elif self.verdicts.add(message):
            self.lead.news = True
            packed = pack_control(message)
            for link, sinks in self._upstream.items():
                if sinks >> message.sink & 1:
                    link.send_control(packed)

    def climb(self, message: Climbing) -> None:
        if self._is_source:
            self.on_climbed(message)
        elif self._parent:
            self._parent.send_control(pack_control(message))

    def sever(self, link: LinkEnd) -> None:
        """A link that has lost its connection has lost symbols too."""
        self.in_links.pop(link, None)
        self._upstream.pop(link, None)
        self._parent = None if self._parent is link else self._parent
        backlog = self._backlogs.pop(link, None)
        for edge in self.out_edges:
            if edge.backlog is backlog:
                edge.backlog = None

    def tell_estimate(self, link: LinkEnd) -> None:
        """Let the source know the link's latest summary, if this code sends on it."""
        if (backlog := self._backlogs.get(link)) and link.summary:
            edge = next(edge for edge in self.out_edges if edge.backlog is backlog)
            self.climb(PathNews(edge.index, link.summary))

    def advance(self, now: float) -> None:
        """Encode and decode all that has come. Raises BrokenCode."""
        if self.lead.news:
            self._advance_lead(now)
        if self._changed and self.lead.frozen:
            changed, self._changed = self._changed, {}
            for block in changed.values():
                self._advance_block(block, now)

    def _advance_lead(self, now: float) -> None:
        if self.reader and self.reader.read_lead(now):
            self._changed = dict(self.blocks)
        self.lead.advance(self.verdicts, now)
        if self.verdicts.open or self._is_source:
            self._surplus_time = now
        elif now >= self._surplus_time + tuning.WAITING_PERIOD:
            # Steps that no sink needs any more still creep in, and all else waits behind them.
            self._surplus_time = now
            self.climb(Needs(0))
        if self.lead.frozen:
            for group in self._groups:
                group.depth = group.depth or max(len(edge.kernel.terms) for edge in group.edges)

    def _advance_block(self, block: Block, now: float) -> None:
        width, total = block.width, block.total
        oldest, finished = 1 << 62, not block.open
        for index, group in enumerate(self._groups):
            sent, limit = block.sent[index], group.limit(block.ends, width)
            limit -= limit % self.unit
            last = limit == total
            if limit + last > sent:
                if 0 <= total < limit or sent % self.unit:
                    raise BrokenCode
                mark = width if last or not sent else 0
                for edge in group.edges:
                    if edge.backlog:
                        symbols = convolve(
                            self.field, width, sent, limit, block.streams, block.bases, edge.taps
                        )
                        edge.backlog.add(edge.place, block.number, mark, last, edge.header, symbols)
                block.sent[index] = limit + last
            oldest, finished = min(oldest, limit - group.depth * width), finished and last
        if self.reader:
            oldest = min(oldest, self.reader.read(block, now))
            finished = finished and block.decoded == total
        if finished:
            self._kept -= sum(map(len, block.streams[: len(block.ends)]))
            del self.blocks[block.number]
        elif oldest - block.trimmed > TRIM_SIZE:
            block.trimmed = oldest
            self._kept -= block.trim(oldest, 0, len(block.ends))

    def _out_edge(self, outlet: Outlet, part: Part, links: Mapping[int, LinkEnd]) -> OutEdge:
        notice, link, feeders = self.notice, links.get(outlet.connection), outlet.feeders
        if (
            bool(feeders) != bool(part.inlets)
            or max(feeders, default=-1) >= len(part.inlets)
            or not set(outlet.delayed) <= set(feeders)
            or (notice.scheme in ROUTING and len(feeders) > 1)
            or not any(outlet.sinks)
            or (link and not link.outbound)
        ):
            raise PeerError("a plan's edge is wrong")
        edge = Edge("", "", link.index if link else -1, feeders, frozenset(outlet.delayed), outlet.symbol)
        kernel = EdgeKernel(
            edge, outlet.edge, notice.rate, self.field, notice.seed, notice.epoch, notice.scheme
        )
        sinks = from_bitmap(outlet.sinks)
        backlog = self._backlogs[link] if link else None
        return OutEdge(
            outlet.edge, backlog, outlet.place, kernel, sinks, headers=notice.scheme not in ROUTING
        )

    def _connect(self, part: Part, links: Mapping[int, LinkEnd]) -> list[EdgeGroup]:
        own = 0 if part.sink is None else 1 << part.sink
        below = [own] * len(self.in_edges)
        groups: dict[tuple[tuple[int, ...], frozenset[int]], EdgeGroup] = {}
        for edge in self.out_edges:
            key = edge.kernel.edge.feeders or tuple(range(self.notice.rate)), edge.kernel.edge.delayed
            groups[key] = group = groups.get(key) or EdgeGroup(*key)
            group.edges.append(edge)
        for group in groups.values():
            # The edge with the most sinks below it probably has the longest way, so it goes first.
            group.edges.sort(key=lambda edge: -edge.sinks.bit_count())
            sinks = 0
            for edge in group.edges:
                sinks |= edge.sinks
            for place in group.feeders:
                below[place] |= sinks
                self.in_edges[place].stored |= not self._repeats(group)
            if self._repeats(group):
                self.in_edges[group.feeders[0]].repeaters += group.edges
        everyone = own
        for in_edge, sinks in zip(self.in_edges, below, strict=True):
            in_edge.stored |= bool(own)
            everyone |= sinks
        self.verdicts = Verdicts(everyone)
        for inlet, in_edge in zip(part.inlets, self.in_edges, strict=False):
            if inlet.symbol >= self.notice.rate:
                raise PeerError("a plan's edge is wrong")
            if link := links.get(inlet.connection):
                self.in_links.setdefault(link, {})[inlet.place] = in_edge
                self._upstream[link] = self._upstream.get(link, 0) | below[in_edge.place]
        return list(groups.values())

    @staticmethod
    def _repeats(group: EdgeGroup) -> bool:
        edge = group.edges[0].kernel.edge
        return edge.forwards and not edge.delayed
