"""The two ends of an edge. An out-edge's life: growing, then frozen, then headerless."""

import math
from collections.abc import Callable, Collection

import numpy as np

from arcnc_net.coding.encoder import Encoder
from arcnc_net.coding.field import Field
from arcnc_net.coding.history import History, Shape
from arcnc_net.coding.kernel import MAX_TERMS, EdgeKernel
from arcnc_net.coding.network import ROUTING
from arcnc_net.protocol.link import Link
from arcnc_net.protocol.messages import Closed, Notice, Verdict
from arcnc_net.protocol.wire import DataFrame, PeerError
from arcnc_net.topology.model import Topology

# Under free feedback an edge stays within this many steps of the slowest verdict, or its kernel
# would grow by a whole window.
FREE_LEAD = 64
# A source that keeps to its window stays far below these.
MAX_KEPT_BYTES = 1 << 28
MAX_KEPT_STEPS = 1 << 16


class Verdicts:
    """What a node has heard from the sinks below it."""

    def __init__(self, sinks: Collection[str]) -> None:
        self.needs = dict.fromkeys(sinks, 0)  # T_r is at least this
        self.waiting = set(sinks)
        self.open = set(sinks)  # they still read headers
        self.latest_step = 0  # the largest T_r so far
        self.depth = 0

    def add(self, sink: str, message: Verdict | Closed) -> bool:
        """Return whether it is news."""
        if isinstance(message, Closed):
            news = sink in self.open
            self.open.discard(sink)
            self.depth = max(self.depth, message.depth)
            return news
        if sink not in self.waiting:
            return False
        if message.result == "not yet":
            news = message.step >= self.needs[sink]
            self.needs[sink] = max(self.needs[sink], message.step + 1)
            return news
        self.needs[sink] = message.step
        self.waiting.remove(sink)
        if message.result == "decodable":
            self.latest_step = max(self.latest_step, message.step)
        return True


class InEdge:
    def __init__(self, link: int, field: Field, rate: int) -> None:
        self.link = link
        self.history = History()
        self.terms: dict[int, int] = {}  # f[e][t], by step
        self.headerless = False
        self._field = field
        self._rate = rate
        self._oldest = 0

    def accept(self, frame: DataFrame) -> None:
        history, count = self.history, len(frame.symbols)
        lane = frame.lanes - history.missing if history.missing else 0
        if (frame.step, frame.lane) != (history.complete_steps, lane) or lane + count > frame.lanes:
            raise PeerError("an edge's packets are out of order")
        if lane == 0:
            self._begin_step(frame)
            if count == frame.lanes:
                history.append(frame.symbols)
                return
            history.append(np.empty((frame.lanes, frame.symbols.shape[1]), np.uint8), missing=frame.lanes)
        history.block(frame.step)[lane : lane + count] = frame.symbols
        history.missing -= count

    def forget_before(self, step: int) -> None:
        self.history.forget_before(step)
        step = min(step, self.history.complete_steps)
        if self.terms:
            for old in range(self._oldest, step):
                self.terms.pop(old, None)
        self._oldest = max(self._oldest, step)

    def _begin_step(self, frame: DataFrame) -> None:
        if self.history.kept_bytes > MAX_KEPT_BYTES or frame.step - self._oldest > MAX_KEPT_STEPS:
            raise PeerError("an edge has run far past the window")
        if not frame.header:
            self.headerless = True
        elif self.headerless or len(frame.header) != self._field.packed_size(self._rate):
            raise PeerError("a kernel header is wrong")
        else:
            self.terms[frame.step] = self._field.unpack(frame.header, self._rate)


class OutEdge:
    def __init__(
        self,
        index: int,
        kernel: EdgeKernel,
        feeders: list[InEdge],
        sinks: set[str],
        link: Link,
        notice: Notice,
        topology: Topology,
        rate: int,
        note: Callable[..., None],
    ) -> None:
        self.index = index
        self.kernel = kernel
        self.encoder = Encoder(kernel, [feeder.history for feeder in feeders])
        self.link = link
        self.headers = topology.scheme not in ROUTING
        self.header_steps = 0
        self.last_step: float = math.inf  # that it may send before it hears more
        self._feeders = feeders
        self._sinks = sinks
        self._identity = notice.session, notice.epoch, index
        self._paced = topology.feedback == "paced"
        self._header_in_every_packet = topology.scheme == "rlnc"
        self._rate = rate
        self._note = note
        self._header = b""

    def hear(self, verdicts: Verdicts, now: float) -> None:
        """An edge draws at step t exactly when some sink below it has T_r ≥ t."""
        if self.kernel.growing:
            needed = max(verdicts.needs[sink] for sink in self._sinks)
            self._grow_through(needed, now)
            waiting = [verdicts.needs[sink] for sink in self._sinks & verdicts.waiting]
            if waiting:
                self.last_step = min(needed if self._paced else min(waiting) + FREE_LEAD, MAX_TERMS - 1)
            else:
                self.kernel.freeze()
                self.last_step = math.inf
                self._note(now, "freeze", edge=self.index, step=self.kernel.last_drawn_step)
        if self._sinks.isdisjoint(verdicts.open) and not self._header_in_every_packet:
            self._stop_headers(now)

    def send(self, shapes: dict[int, Shape], now: float) -> None:
        """Encode and queue all that the feeders and the verdicts allow."""
        encoder = self.encoder
        while (shape := shapes.get(encoder.step)) and encoder.step <= self.last_step:
            step, first, lanes = encoder.step, encoder.lane, encoder.lanes_ready(shape)
            if lanes <= first:
                return
            if first == 0:
                self._begin_step(step, now)
            frame = DataFrame(
                *self._identity, step, shape.lanes, first, self._header, encoder.encode(shape, lanes)
            )
            if self._header and not self._header_in_every_packet:
                self._header = b""
                if lanes > 1:
                    self.link.send_data(frame.part(0, 1))
                    frame = frame.part(1, lanes)._replace(header=b"")
            self.link.send_data(frame)

    def _begin_step(self, step: int, now: float) -> None:
        if self.kernel.growing:
            self._grow_through(step, now)
        # A feeder drops its header only when all below it have closed, which includes all below us.
        if self.headers and any(feeder.headerless for feeder in self._feeders):
            self._stop_headers(now)
        self._header = b""
        if self.headers:
            term = self.kernel.global_term(step, [feeder.terms for feeder in self._feeders])
            self._header = self.kernel.field.pack(term, self._rate)
            self.header_steps += 1

    def _grow_through(self, step: int, now: float) -> None:
        while len(self.kernel.terms) <= min(step, MAX_TERMS - 1):
            self.kernel.grow()
            self._note(now, "draw", edge=self.index, step=self.kernel.last_drawn_step)

    def _stop_headers(self, now: float) -> None:
        if self.headers:
            self.headers = False
            self._note(now, "headers_off", edge=self.index, step=self.header_steps)
