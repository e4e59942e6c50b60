"""The lead block builds the code: each of its steps carries a term of f_e(z), until the ACKs stop it."""

import math
from collections.abc import Callable

from arcnc_net.coding.convolution import convolve
from arcnc_net.coding.kernel import MAX_TERMS, KernelRule
from arcnc_net.protocol.schemes.arcnc import tuning
from arcnc_net.protocol.schemes.arcnc.blocks import Block
from arcnc_net.protocol.schemes.arcnc.edges import EdgeGroup, InEdge, OutEdge, Verdicts
from arcnc_net.protocol.schemes.arcnc.messages import Degree
from arcnc_net.protocol.schemes.seat import Seat
from arcnc_net.protocol.wire.datagrams import Buffer
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.pieces import LEAD

MAX_WIDTH = 256  # a step and its header fit the smallest datagram


def first_closing_steps(degree_bound: int) -> int:
    """How far the source takes the lead block unasked. Most sinks close within it."""
    return degree_bound + 1 + min(degree_bound, 32)


class Lead:
    def __init__(
        self,
        seat: Seat,
        rule: KernelRule,
        in_edges: list[InEdge],
        groups: list[EdgeGroup],
        outputs: int,
        report: Callable[[Degree], None],
    ) -> None:
        self.block = Block(LEAD, 0, len(in_edges), outputs, 0, 0)
        self.news = True
        self.frozen = False  # all kernels here
        self._notice = seat.notice
        self._field = seat.field
        self._grows = rule.grows
        self._in_edges = in_edges
        self._note = seat.note
        self._report = report
        self._header_size = seat.field.packed_size(seat.notice.rate) if rule.draws else 0
        self._active = [(group, edge) for group in groups for edge in group.edges]
        self._unreported = [edge for _, edge in self._active if not edge.kernel.edge.forwards]

    @property
    def steps(self) -> int:
        return max(self.block.ends, default=0) // (self.block.width or 1)

    def accept(self, edge: InEdge, width: int, header: bytes, symbols: Buffer) -> None:
        """One step, or several whose headers are equal: the wire joins such datagrams of one batch."""
        block = self.block
        block.width = block.width or width
        steps, rest = divmod(len(symbols), block.width or MAX_WIDTH + 1)
        if not steps or rest or not 0 < block.width <= MAX_WIDTH or len(header) != self._header_size:
            raise PeerError("a step of the lead block is wrong")
        if len(edge.terms) + steps > tuning.MAX_LEAD_STEPS:
            raise PeerError("the lead block has run far past any need")
        for _ in range(steps):
            routed = int(not edge.terms) << 8 * edge.symbol
            edge.terms.append(self._field.unpack(header, self._notice.rate) if header else routed)
        self.append(edge.place, symbols)

    def append(self, place: int, symbols: Buffer) -> None:
        self.block.streams[place] += symbols
        self.block.ends[place] += len(symbols)
        self.news = True

    def advance(self, verdicts: Verdicts, now: float) -> None:
        self.news = False
        for edge in self._unreported:
            if edge.kernel.growing:
                self._hear(edge, verdicts, now)
            if not edge.kernel.growing:
                self._report(Degree(edge.index, edge.kernel.degree))
        self._unreported = [edge for edge in self._unreported if edge.kernel.growing]
        self.frozen = not self._unreported
        active, block = [], self.block
        for group, edge in self._active:
            if edge.sinks & verdicts.open:
                active.append((group, edge))
                steps = group.limit(block.ends, block.width) // (block.width or 1)
                while edge.steps < steps and edge.steps <= edge.last_step:
                    self._send_step(edge, group, now)
            elif edge.headers and self._grows:
                edge.headers = False
                self._note(now, "headers_off", edge=edge.index, step=edge.steps)
        self._active = active

    def _hear(self, edge: OutEdge, verdicts: Verdicts, now: float) -> None:
        """An edge draws at step t exactly when some sink below it has T_r ≥ t."""
        needed = max(verdicts.needs_of(edge.sinks))
        self._grow_through(edge, needed, now)
        if waiting := edge.sinks & verdicts.waiting:
            free = self._notice.feedback == "free"
            last_step = min(verdicts.needs_of(waiting)) + tuning.FREE_LEAD if free else needed
            edge.last_step = min(last_step, MAX_TERMS - 1)
        else:
            edge.kernel.freeze()
            edge.last_step = math.inf
            self._note(now, "freeze", edge=edge.index, step=edge.kernel.last_drawn_step)

    def _grow_through(self, edge: OutEdge, step: int, now: float) -> None:
        while len(edge.kernel.terms) <= min(step, MAX_TERMS - 1):
            edge.kernel.grow()
            term = edge.kernel.terms[-1].hex()
            self._note(now, "draw", edge=edge.index, step=edge.kernel.last_drawn_step, term=term)

    def _send_step(self, edge: OutEdge, group: EdgeGroup, now: float) -> None:
        block, step, header = self.block, edge.steps, b""
        if edge.kernel.growing:
            self._grow_through(edge, step, now)
        if edge.headers:
            term = edge.kernel.global_term(step, [self._in_edges[place].terms for place in group.feeders])
            header = self._field.pack(term, self._notice.rate)
            if not (self._grows or step):
                edge.header = header
        width = block.width
        symbols = convolve(
            self._field, width, step * width, (step + 1) * width, block.streams, block.bases, edge.taps
        )
        edge.steps += 1
        if edge.backlog:
            edge.backlog.add(edge.place, LEAD, 0 if step else width, False, header, symbols)
