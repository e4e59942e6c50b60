"""The network as the source reads it off the records."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from arcnc_net.errors import InputError
from arcnc_net.protocol.link.naming import spec_of
from arcnc_net.protocol.session.records import Identity
from arcnc_net.protocol.wire.messages import Hop, Record
from arcnc_net.protocol.wire.signals import Objection
from arcnc_net.topology import limits
from arcnc_net.topology.files.rules import is_name, keeps_all_pairs
from arcnc_net.topology.model import Address, Node, Topology
from arcnc_net.topology.units import parse_address

Route = tuple[int, ...]  # of connections, from the source


class LiveLink(NamedTuple):
    tail: str
    head: str
    hop: Hop  # the tail's


@dataclass
class View:
    """What the source can reach."""

    topology: Topology  # the file's, or under `discover` all that is live
    links: dict[int, LiveLink] = field(default_factory=dict)  # by index in `topology`
    records: dict[str, Record] = field(default_factory=dict)
    routes: dict[str, Route] = field(default_factory=dict)
    refused: dict[Identity, tuple[Route, Objection]] = field(default_factory=dict)
    complete: bool = False  # every link that a file names is up

    @property
    def connections(self) -> set[int]:
        return {link.hop.connection for link in self.links.values()}


def read_view(file: Topology, known: Mapping[Identity, Record], own: Identity, earlier: View) -> View:
    """A link is live if both ends list the same connection, so a dead node's record misleads nobody."""
    heads = {hop.connection: record for record in known.values() for hop in record.hops if not hop.outbound}
    source = known[own]
    walked = list(_walk(source, heads, file, ()))
    connected = {(head.name, head.incarnation) for _, _, head in walked}
    holders = {name: record.incarnation for name, record in earlier.records.items()}
    holders = {name: holder for name, holder in holders.items() if (name, holder) in connected} | dict([own])

    view = View(file, records={source.name: source}, routes={source.name: ()})
    live: list[LiveLink] = []
    size, settled = _Size(file), earlier.connections
    for tail, hop, head in walked:  # these first, so that a newcomer pushes nobody out
        if hop.terms and hop.connection in settled:
            size.add(tail.name, head.name, hop.terms.capacity)
    for tail, hop, head in _walk(source, heads, file, view.refused):
        route, identity = (*view.routes[tail.name], hop.connection), (head.name, head.incarnation)
        if holders.setdefault(head.name, head.incarnation) != head.incarnation:
            view.refused[identity] = route, "name"
        elif head.role == "source" and identity != own:
            view.refused[identity] = route, "source"
        elif (
            hop.terms
            and hop.connection not in settled
            and not size.add(tail.name, head.name, hop.terms.capacity)
        ):
            if head.name not in size.nodes:
                view.refused[identity] = route, "full"
        else:
            live.append(LiveLink(tail.name, head.name, hop))
            view.records[head.name] = head
            view.routes.setdefault(head.name, route)

    if file.discover:
        live.sort(
            key=lambda link: (_place(link.hop.terms and link.hop.terms.order), *link[:2], link.hop.ordinal)
        )
        view.links, view.topology = dict(enumerate(live)), _learned(file, view.records.values(), live)
        out_links = sum(hop.outbound for record in view.records.values() for hop in record.hops)
        view.complete = out_links == len(live) and not any(record.calling for record in view.records.values())
    else:
        view.links = {link.hop.link: link for link in live}
        view.complete = len(view.links) == len(file.usable_links)
    view.topology = _with_limits(view.topology, view.records)
    return view


def _with_limits(topology: Topology, records: Mapping[str, Record]) -> Topology:
    """A node's own word on its uplink and downlink outranks the source's file."""
    nodes = tuple(
        replace(node, uplink=record.uplink or node.uplink, downlink=record.downlink or node.downlink)
        if (record := records.get(node.name)) and (record.uplink or record.downlink)
        else node
        for node in topology.nodes
    )
    return topology if nodes == topology.nodes else replace(topology, nodes=nodes)


def _walk(
    source: Record, heads: Mapping[int, Record], file: Topology, refused: Collection[Identity]
) -> Iterator[tuple[Record, Hop, Record]]:
    """Each live link, breadth-first. It does not go on from a node that is `refused` by then."""
    seen, tails = {(source.name, source.incarnation)}, [source]
    for tail in tails:
        for hop in tail.hops:
            head = heads.get(hop.connection) if hop.outbound else None
            if head and head.name != tail.name and _is_known(file, tail, hop, head):
                identity = head.name, head.incarnation
                if identity not in refused:
                    yield tail, hop, head
                if identity not in seen and identity not in refused:
                    seen.add(identity)
                    tails.append(head)


def _is_known(file: Topology, tail: Record, hop: Hop, head: Record) -> bool:
    if file.discover:
        return hop.terms is not None and is_name(head.name)
    spec = file.links[hop.link] if hop.link in file.usable_links else None
    return spec is not None and (spec.tail, spec.head) == (tail.name, head.name)


class _Size:
    """Holds what is learned to the limits of a file."""

    def __init__(self, file: Topology) -> None:
        self.nodes = {file.source}
        self._most_pairs = limits.MAX_PAIRS if keeps_all_pairs(file) else math.inf
        self._edges = self._pairs = 0
        self._into: Counter[str] = Counter()
        self._out_of: Counter[str] = Counter()

    def add(self, tail: str, head: str, capacity: int) -> bool:
        edges = self._edges + capacity
        pairs = self._pairs + capacity * (self._into[tail] + self._out_of[head])
        nodes = len(self.nodes) + (head not in self.nodes)
        if edges > limits.MAX_EDGES or pairs > self._most_pairs or nodes > limits.MAX_NODES:
            return False
        self._edges, self._pairs = edges, pairs
        self.nodes.add(head)
        self._into[head] += capacity
        self._out_of[tail] += capacity
        return True


def _place(order: int | None) -> float:
    return math.inf if order is None else order


def _address(host: str, port: int) -> Address | None:
    try:
        return parse_address(str(Address(host, port)))
    except InputError:
        return None


def _learned(file: Topology, records: Collection[Record], live: list[LiveLink]) -> Topology:
    """In an order that does not depend on who came first, so that a seed names one code for one graph."""
    # Several hosts may call themselves 0.0.0.0:7000, which no file could hold.
    uses = Counter(record.address for record in records)
    addresses = {pair: _address(*pair) for pair, count in uses.items() if pair and count == 1}
    nodes = [
        Node(record.name, record.role, record.address and addresses.get(record.address), order=record.order)
        for record in sorted(records, key=lambda record: (_place(record.order), record.name))
    ]
    links = [spec_of(tail, head, hop.terms) for tail, head, hop in live if hop.terms]
    return replace(file, nodes=tuple(nodes), links=tuple(links), events=(), discover=False)
