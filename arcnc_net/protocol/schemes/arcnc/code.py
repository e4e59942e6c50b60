"""A node's part in one code: symbols go down its edges, and verdicts and progress come up."""

import math
from typing import Any

from arcnc_net.coding.convolution import convolve
from arcnc_net.coding.kernel import EdgeKernel, KernelRule
from arcnc_net.coding.network import Edge
from arcnc_net.coding.symbols import symbol_unit
from arcnc_net.protocol.schemes import tuning
from arcnc_net.protocol.schemes.arcnc.backlog import Backlog
from arcnc_net.protocol.schemes.arcnc.blocks import Block
from arcnc_net.protocol.schemes.arcnc.chunks import SPAN_SIZE
from arcnc_net.protocol.schemes.arcnc.edges import EdgeGroup, InEdge, OutEdge, Verdicts
from arcnc_net.protocol.schemes.arcnc.lead import Lead
from arcnc_net.protocol.schemes.arcnc.messages import Closed, Degree, DegreeBound, Needs, Verdict
from arcnc_net.protocol.schemes.chunks import BrokenCode
from arcnc_net.protocol.schemes.interface import Channel, Coder, PeerError, Seat
from arcnc_net.protocol.wire.fields import from_bitmap
from arcnc_net.protocol.wire.messages import Outlet
from arcnc_net.protocol.wire.pieces import LEAD, Piece

TRIM_SIZE = 16 << 10  # less is not worth the call
MAX_STREAMS = 1 << 23  # of all open blocks; even an empty one takes memory


class Code(Coder):
    """A relay's part. The source's and a sink's add to it."""

    def __init__(self, seat: Seat, rule: KernelRule) -> None:
        notice, part = seat.notice, seat.part
        self.seat = seat
        self.notice = notice
        self.field = seat.field
        self.unit = symbol_unit(self.field)
        self.degree_bound: int | None = None
        self.in_edges = [InEdge(place, inlet.symbol) for place, inlet in enumerate(part.inlets)]
        self.in_edges = self.in_edges or [InEdge(place) for place in range(notice.rate)]
        self.blocks: dict[int, Block] = {}
        self._rule = rule
        self._backlogs = {
            channel: Backlog(channel, bool(part.inlets), notice.size is None) for channel in seat.out_channels
        }
        self.out_edges = [self._out_edge(outlet) for outlet in part.outlets]
        self._arriving: dict[Channel, dict[int, InEdge]] = {}  # and by place
        self._upstream: dict[Channel, int] = {}  # the sinks below each
        self._changed: dict[int, Block] = {}
        self._kept = 0
        self._surplus_time = math.inf
        groups = self._connect()
        self._groups = [group for group in groups if not self._repeats(group)]
        self._outputs = notice.rate * (part.sink is not None)
        self._stored = sum(edge.stored for edge in self.in_edges)
        self.verdicts = Verdicts(seat.sinks)
        self.lead = Lead(seat, rule, self.in_edges, groups, self._outputs, self._tell_source)

    def receive_piece(self, channel: Channel, piece: Piece) -> None:
        number, width = piece.block, piece.width
        try:
            edge = self._arriving[channel][piece.edge]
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

    def on_message(self, channel: Channel, message: Any, now: float) -> None:
        if isinstance(message, DegreeBound):
            self.spread_bound(message)
        elif isinstance(message, (Verdict, Closed)):
            was_waiting = self.verdicts.waiting
            self.spread_verdict(message)
            if (
                isinstance(message, Verdict)
                and message.result == "decodable"
                and was_waiting != self.verdicts.waiting
            ):
                self.seat.mention(now, "ack_heard", sink=message.sink, peer=channel.peer)

    def spread_bound(self, bound: DegreeBound) -> None:
        if self.degree_bound is None:
            self.degree_bound, self.lead.news = bound.degree, True
            for channel in self._backlogs:
                channel.send(bound)

    def spread_verdict(self, verdict: Verdict | Closed) -> None:
        if not self.verdicts.sinks >> verdict.sink & 1:
            raise PeerError("a verdict is from no sink below this node")
        if self.verdicts.add(verdict):
            self.lead.news = True
            for channel, sinks in self._upstream.items():
                if sinks >> verdict.sink & 1:
                    channel.send(verdict)

    def on_down(self, channel: Channel) -> None:
        """A link that has lost its connection has lost symbols too."""
        backlog = self._backlogs.pop(channel, None)
        for edge in self.out_edges:
            if edge.backlog is backlog:
                edge.backlog = None

    def describe(self) -> dict[str, Any]:
        edges = [
            {
                "edge": edge.index,
                "link": edge.kernel.edge.link,
                "last_drawn_step": edge.kernel.last_drawn_step,
                "terms": len(edge.kernel.terms),
                "growing": edge.kernel.growing,
                "headers": edge.headers,
                "header_steps": edge.steps if self._rule.draws else 0,
            }
            for edge in self.out_edges
        ]
        return {"steps": self.lead.steps, "edges": edges}

    def encode(self, now: float) -> None:
        """Encode and decode all that has come. Raises BrokenCode."""
        if self.lead.news:
            self._advance_lead(now)
        if self._changed and self.lead.frozen:
            changed, self._changed = self._changed, {}
            for block in changed.values():
                self._advance_block(block, now)

    advance = encode  # a relay and a sink do nothing else in their turn

    def _tell_source(self, message: Degree | Needs) -> None:
        self.seat.tell_source(message)

    def _decode(self, block: Block, now: float) -> tuple[int, bool] | None:
        """At a sink: the offset before which it needs no symbols, and whether it is done with the block."""
        return None

    def _advance_lead(self, now: float) -> None:
        self.lead.advance(self.verdicts, now)
        if self.verdicts.open or not self.seat.part.inlets:
            self._surplus_time = now
        elif now >= self._surplus_time + tuning.WAITING_PERIOD:
            # Steps that no sink needs any more still creep in, and all else waits behind them.
            self._surplus_time = now
            self._tell_source(Needs(0))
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
        if decoded := self._decode(block, now):
            oldest, finished = min(oldest, decoded[0]), finished and decoded[1]
        if finished:
            self._kept -= sum(map(len, block.streams[: len(block.ends)]))
            del self.blocks[block.number]
        elif oldest - block.trimmed > TRIM_SIZE:
            block.trimmed = oldest
            self._kept -= block.trim(oldest, 0, len(block.ends))

    def _out_edge(self, outlet: Outlet) -> OutEdge:
        notice, part, rule, feeders = self.notice, self.seat.part, self._rule, outlet.feeders
        channel = self.seat.channels.get(outlet.connection)
        if (
            bool(feeders) != bool(part.inlets)
            or max(feeders, default=-1) >= len(part.inlets)
            or not set(outlet.delayed) <= set(feeders)
            or (not rule.draws and len(feeders) > 1)
        ):
            raise PeerError("a plan's edge is wrong")
        link = channel.index if channel else -1
        edge = Edge("", "", link, feeders, frozenset(outlet.delayed), outlet.symbol)
        kernel = EdgeKernel(edge, outlet.edge, notice.rate, self.field, notice.seed, notice.epoch, rule)
        backlog = self._backlogs[channel] if channel else None
        return OutEdge(outlet.edge, backlog, outlet.place, kernel, from_bitmap(outlet.sinks), rule.draws)

    def _connect(self) -> list[EdgeGroup]:
        part = self.seat.part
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
        for inlet, in_edge in zip(part.inlets, self.in_edges, strict=False):
            in_edge.stored |= bool(own)
            if inlet.symbol >= self.notice.rate:
                raise PeerError("a plan's edge is wrong")
            if channel := self.seat.channels.get(inlet.connection):
                self._arriving.setdefault(channel, {})[inlet.place] = in_edge
                self._upstream[channel] = self._upstream.get(channel, 0) | below[in_edge.place]
        return list(groups.values())

    @staticmethod
    def _repeats(group: EdgeGroup) -> bool:
        edge = group.edges[0].kernel.edge
        return edge.forwards and not edge.delayed
