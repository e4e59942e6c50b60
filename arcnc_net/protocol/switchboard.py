"""All of a node's links: hands each batch to its link, turns strangers away, and notices deaths."""

import hashlib
from collections import Counter
from collections.abc import Callable

from arcnc_net.protocol import layout, messages, wire
from arcnc_net.protocol.connection import Connection
from arcnc_net.protocol.context import Context
from arcnc_net.protocol.layout import Batch
from arcnc_net.protocol.link import DEAD_AFTER, Link
from arcnc_net.protocol.messages import Hello, Message
from arcnc_net.protocol.wire import DataFrame, PeerError
from arcnc_net.topology.model import Topology

MAX_HELLO_SIZE = 256
FAILURES_BY_DESIGN = 4  # so many bad hellos, and no good one, are no accident


def fingerprint(topology: Topology) -> bytes:
    """Covers all that nodes must agree on. Addresses and shaping may differ from file to file."""
    nodes = [(node.name, node.role) for node in topology.nodes]
    links = [(link.tail, link.head, link.capacity, link.fec) for link in topology.links]
    code = topology.field, topology.rate, topology.scheme, topology.delays, topology.feedback, topology.edges
    return hashlib.sha256(messages.pack((nodes, links, code, topology.mtu))).digest()[: messages.NONCE_SIZE]


def usable_links(topology: Topology) -> list[int]:
    """The links that data could ever cross: out of the source's reach or into it, none can."""
    leaving: dict[str, list[int]] = {node.name: [] for node in topology.nodes}
    source = topology.source
    for index, link in enumerate(topology.links):
        if link.head != source:
            leaving[link.tail].append(index)
    usable, frontier = [], [source]
    while frontier:
        for index in leaving.pop(frontier.pop(), ()):
            usable.append(index)
            frontier.append(topology.links[index].head)
    return sorted(usable)


class Switchboard:
    def __init__(
        self,
        context: Context,
        on_item: Callable[[Link, DataFrame | Message, float], None],
        on_change: Callable[[Link, Connection | None, float], None],
        now: float,
    ) -> None:
        """`on_change` gets the link's earlier connection, and finds the present one in the link."""
        specs, name = context.topology.links, context.name
        own = [
            index
            for index in usable_links(context.topology)
            if name in (specs[index].tail, specs[index].head)
        ]
        in_links = max(1, sum(specs[index].head == name for index in own))
        self.fingerprint = fingerprint(context.topology)
        self.links = {index: Link(context, index, self.fingerprint, in_links, now) for index in own}
        self.complaints: dict[tuple[str, int], str] = {}
        self._context = context
        self._failed_hellos: Counter[int] = Counter()
        self._on_item = on_item
        self._on_change = on_change
        # Out-links go first, so that no receipt holds data up.
        self._sending_order = sorted(self.links.values(), key=lambda link: not link.outbound)
        self._by_channel = {link.channel ^ 1: link for link in self.links.values()}

    def receive(self, batch: Batch, now: float) -> None:
        data, size, drops = batch.data, batch.size, self._context.drops
        count = len(data) // size if size else 1
        if size > layout.VERSION_AT and data[0] >> 4 == 9 and data[layout.VERSION_AT] != layout.VERSION:
            drops["version"] += count
            return
        if not layout.PAYLOAD_AT <= size <= self._context.datagram_size(ipv6=False) or data[0] >> 4 != 9:
            drops["malformed"] += count
            return
        kind, channel, connection_id = wire.read_address(data)
        link = self._by_channel.get(channel)
        if kind == layout.HELLO:
            for start in range(0, count * size, size):
                self._receive_hello(link, channel, data[start : start + size], batch, now)
        elif link and link.connection and link.connection.id == connection_id:
            try:
                for item in link.receive(link.connection, batch, now):
                    self._on_item(link, item, now)
            except PeerError as error:
                drops["malformed"] += 1
                self._complain("nonsense", link, f"{link.peer} broke the protocol: {error}", now)
                self.disconnect(link, now)
        else:
            drops["stranger"] += count

    def disconnect(self, link: Link, now: float) -> None:
        """The source hears of it, and starts a new epoch if the code used this link."""
        if earlier := link.connection:
            link.disconnect(now)
            self._on_change(link, earlier, now)

    def drop_dead(self, now: float) -> None:
        for link in self.links.values():
            connection = link.connection
            if connection and now - connection.heard > DEAD_AFTER and now > link.dead_time(connection, now):
                self.disconnect(link, now)

    def due_links(self, now: float) -> list[Link]:
        return [link for link in self._sending_order if link.due <= now]

    def _receive_hello(
        self, link: Link | None, channel: int, data: bytearray, batch: Batch, now: float
    ) -> None:
        keys, drops = self._context.keys, self._context.drops
        try:
            if len(data) > MAX_HELLO_SIZE:
                raise PeerError("a hello is too long")
            length = int.from_bytes(data[layout.PAYLOAD_AT - 2 : layout.PAYLOAD_AT])
            hello = messages.unpack(
                Hello, wire.read_payload(data[layout.BODY_AT : layout.PAYLOAD_AT + length])
            )
        except PeerError:
            drops["malformed"] += 1
            return
        who = link.peer if link else "a node"
        if not keys.for_hello(channel, hello.nonce).open(data, len(data)):
            drops["check"] += 1
            if link and not link.latest_connection:
                self._failed_hellos[link.index] += 1
                if self._failed_hellos[link.index] == FAILURES_BY_DESIGN:
                    message = f"{who} and {self._context.name} do not have the same key"
                    self._complain("key", link, message, now)
        elif hello.fingerprint != self.fingerprint:
            drops["stranger"] += 1
            message = (
                f"the topologies of {who} and {self._context.name} disagree: nodes, links, field, rate, "
                "scheme, delays, feedback, edges, fec and mtu must be the same everywhere"
            )
            self._complain("topology", link, message, now)
        elif link is None or len(hello.nonce) != messages.NONCE_SIZE:
            drops["stranger"] += 1
        else:
            earlier = link.connection
            link.receive_hello(hello, batch.sender, now)
            if link.connection is not earlier:
                self._on_change(link, earlier, now)

    def _complain(self, subject: str, link: Link | None, message: str, now: float) -> None:
        key = subject, link.index if link else -1
        if key not in self.complaints:
            self.complaints[key] = message
            self._context.note(now, "warning", message=message)
