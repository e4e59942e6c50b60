"""A node's part in one code: symbols and degrees go down its edges, verdicts and progress come up."""

from functools import partial

from arcnc_net.coding.decoder import Decoder
from arcnc_net.coding.field import field_of
from arcnc_net.coding.history import Shape
from arcnc_net.coding.kernel import EdgeKernel, degree_bound
from arcnc_net.coding.network import ROUTING, CodingNetwork
from arcnc_net.protocol.chunks import ChunkFormat
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.edges import InEdge, OutEdge, Verdicts
from arcnc_net.protocol.link import Link
from arcnc_net.protocol.messages import Degree, EpochMessage, Notice, Progress, pack_control
from arcnc_net.protocol.window import MAX_LANES, MAX_WINDOW
from arcnc_net.protocol.wire import DataFrame, PeerError


class Epoch:
    def __init__(
        self, context: Context, notice: Notice, network: CodingNetwork, links: dict[int, Link], now: float
    ) -> None:
        topology, name, edges = context.topology, context.name, network.edges
        field = field_of(topology.field)
        self.notice = notice
        self.network = network
        self.format = ChunkFormat(field, network.rate, notice.symbol_size)
        self.note = partial(context.note, epoch=notice.epoch)
        self.verdicts = Verdicts(network.sinks)
        self.progress: dict[str, Progress] = {}  # at the source: what it has not read yet
        self.shapes: dict[int, Shape] = {}
        self.steps = 0  # that have begun here
        # A link that has lost its connection has lost packets too, and stays out until the next epoch.
        self.severed = {index for index, link in links.items() if not link.connection}
        self.in_edges = {
            index: InEdge(edges[index].link, field, network.rate) for index in network.in_edges[name]
        }
        self.messages = [
            InEdge(-1, field, network.rate) for _ in range(network.rate * (name == network.source))
        ]
        self.out_edges = [
            OutEdge(
                index,
                EdgeKernel(network, index, field, notice.seed, notice.epoch, topology.scheme),
                [self.in_edges[feeder] for feeder in edges[index].feeders] or self.messages,
                network.sinks_below[index],
                links[edges[index].link],
                notice,
                topology,
                network.rate,
                self.note,
            )
            for index in network.out_edges[name]
        ]
        self.decoder: Decoder | None = None
        self._above: set[int] = set()
        if name in network.sinks:
            self.decoder = Decoder(field, network.rate, [edge.history for edge in self.in_edges.values()])
            self._above = network.edges_above(name)

        self._context = context
        self._links = links
        self._downstream = sorted({edge.link.index for edge in self.out_edges})
        self._upstream: dict[int, set[str]] = {}  # by in-link: the sinks below it
        for index, edge in self.in_edges.items():
            self._upstream.setdefault(edge.link, set()).update(network.sinks_below[index])
        self._degrees = {index: len(edges[index].delayed) for index in self._above if edges[index].forwards}
        self._oldest = 0
        self._news = True
        if topology.scheme in ROUTING:
            self._degrees = dict.fromkeys(range(len(edges)), 0)
            self._bound_degree()
        self.advance(now)

    def receive_data(self, link: Link, frame: DataFrame) -> None:
        edge = self.in_edges.get(frame.edge)
        if edge is None or edge.link != link.index or frame[:2] != (self.notice.session, self.notice.epoch):
            raise PeerError("a packet is for an edge that this link does not carry")
        known = self.shapes.get(frame.step)
        shape = frame.lanes, frame.symbols.shape[1]  # a plain tuple, since most frames only compare it
        if known != shape and (known or frame.lanes > MAX_LANES or not self.format.allows(Shape(*shape))):
            raise PeerError("a step's lanes or symbol size are wrong")
        edge.accept(frame)
        if not known:
            self.begin_step(Shape(*shape))

    def begin_step(self, shape: Shape) -> None:
        self.shapes[self.steps] = shape
        self.steps += 1

    def receive_message(self, message: EpochMessage) -> None:
        """From a link, or from this node's own sink."""
        if isinstance(message, Degree):
            self._spread_degree(message)
            return
        sink = self._context.names[message.sink] if message.sink < len(self._context.names) else ""
        if sink not in self.verdicts.needs:
            raise PeerError("feedback names a node that is no sink of this epoch")
        if isinstance(message, Progress):
            if self.in_edges:
                # Edges are numbered breadth-first, so the lowest in-edges form a tree.
                self._send([next(iter(self._upstream))], message)
            else:
                self.progress[sink] = message
        elif self.verdicts.add(sink, message):
            self._news = True
            self._send([index for index, sinks in self._upstream.items() if sink in sinks], message)

    def advance(self, now: float) -> None:
        if self._news:
            self._news = False
            for edge in self.out_edges:
                edge.hear(self.verdicts, now)
                if (
                    not edge.kernel.growing
                    and not edge.kernel.edge.forwards
                    and edge.index not in self._degrees
                ):
                    self._spread_degree(Degree(edge.index, edge.kernel.degree))
        for edge in self.out_edges:
            if edge.link.index not in self.severed and edge.link.backlog < 4 * MAX_WINDOW * self.network.rate:
                edge.send(self.shapes, now)

    def forget(self) -> None:
        """Drop the steps that nothing here will read again."""
        oldest = min([edge.encoder.oldest_step for edge in self.out_edges], default=self.steps)
        if self.decoder:
            oldest = min(oldest, self.decoder.oldest_step)
        if oldest > self._oldest:
            for edge in self.messages or self.in_edges.values():
                edge.forget_before(oldest)
            # An edge that feeds only through delays may still be filling a step that all readers have left.
            oldest = min([oldest, *(edge.history.complete_steps for edge in self.in_edges.values())])
            for step in range(self._oldest, oldest):
                del self.shapes[step]
            self._oldest = max(self._oldest, oldest)

    def _spread_degree(self, message: Degree) -> None:
        if message.edge >= len(self.network.edges):
            raise PeerError("a degree names no edge of this epoch")
        if message.edge not in self._degrees:
            self._degrees[message.edge] = message.degree
            self._send(self._downstream, message)
            self._bound_degree()

    def _bound_degree(self) -> None:
        if self.decoder and self._above <= self._degrees.keys():
            self.decoder.degree_bound = degree_bound(self.network, {i: self._degrees[i] for i in self._above})

    def _send(self, links: list[int], message: EpochMessage) -> None:
        packed = pack_control(message)
        for index in links:
            if index not in self.severed:
                self._links[index].send_control(packed)
