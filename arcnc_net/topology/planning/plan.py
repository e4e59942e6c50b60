"""From a topology to the graph that its code runs on.

Every node computes the plan for itself, so it depends only on what nodes must agree on: never on
shaping, and never on the order of a set of names.
"""

from collections.abc import Collection, Mapping, Sequence

from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import code_rate, reachable
from arcnc_net.topology.planning.flows import flow_pairs
from arcnc_net.topology.planning.forced_zeros import forced_zeros

# Until they are numbered, edges are known by their place in file order.
_Ends = Sequence[tuple[str, str]]
_Feeders = Mapping[int, Collection[int]]


def plan_code(
    topology: Topology, links: Collection[int] | None = None, sinks: Collection[str] | None = None
) -> CodingNetwork:
    """The plan on the live `links` (default: all) for `sinks` (default: all). Other sinks count as relays.

    Each of `sinks` must be reachable. Every edge but the source's has a feeder with a lower number.
    """
    source = topology.source
    chosen = None if sinks is None else set(sinks)
    served = tuple(sink for sink in topology.sinks if chosen is None or sink in chosen)
    live = _useful_links(topology, range(len(topology.links)) if links is None else sorted(links), served)
    rate = code_rate(topology, live, served) if served else 0
    if served and not rate:
        raise ValueError("a sink is out of the source's reach")

    carriers = [index for index in live for _ in range(topology.links[index].capacity)]
    ends = [(topology.links[index].tail, topology.links[index].head) for index in carriers]
    if topology.scheme == "tree":
        order, feeders = _number_pairs(_tree_pairs(ends, source, served))
    elif topology.edges == "flows":
        order, feeders = _number_pairs(flow_pairs(ends, source, served, rate))
    else:
        order, feeders = _number_all(ends, source)
    delayed = forced_zeros(feeders, "minimal" if topology.scheme == "tree" else topology.delays)
    return CodingNetwork(
        nodes=tuple(node.name for node in topology.nodes),
        source=source,
        sinks=served,
        rate=rate,
        edges=tuple(
            Edge(*ends[edge], carriers[edge], feeders[e], delayed[e]) for e, edge in enumerate(order)
        ),
    )


def _useful_links(topology: Topology, live: Sequence[int], sinks: Sequence[str]) -> list[int]:
    """The links on some walk from the source to a sink that never returns to the source."""
    source, links = topology.source, topology.links
    live = [index for index in live if links[index].head != source]
    children: dict[str, list[str]] = {}
    parents: dict[str, list[str]] = {}
    for index in live:
        link = links[index]
        children.setdefault(link.tail, []).append(link.head)
        parents.setdefault(link.head, []).append(link.tail)
    fed, needed = set(reachable([source], children)), set(reachable(sinks, parents))
    return [index for index in live if links[index].tail in fed and links[index].head in needed]


def _breadth_first(ends: _Ends, source: str) -> list[int]:
    """The paper's order: each node's out-edges, as the node leaves the queue."""
    leaving: dict[str, list[int]] = {}
    for edge, (tail, _) in enumerate(ends):
        leaving.setdefault(tail, []).append(edge)
    children = {tail: [ends[edge][1] for edge in edges] for tail, edges in leaving.items()}
    return [edge for node in reachable([source], children) for edge in leaving.get(node, ())]


def _number_all(ends: _Ends, source: str) -> tuple[list[int], list[tuple[int, ...]]]:
    """What `_number_pairs` gives when every adjacent pair is kept, without a visit to each pair."""
    order = _breadth_first(ends, source)
    arriving: dict[str, list[int]] = {source: []}
    for number, edge in enumerate(order):
        arriving.setdefault(ends[edge][1], []).append(number)
    feeders = {node: tuple(numbers) for node, numbers in arriving.items()}
    return order, [feeders[ends[edge][0]] for edge in order]


def _number_pairs(feeders: _Feeders) -> tuple[list[int], list[tuple[int, ...]]]:
    """The edges breadth-first over the pairs, and for each in that order the numbers of its feeders."""
    fed: dict[int, list[int]] = {edge: [] for edge in sorted(feeders)}
    for edge in fed:
        for feeder in feeders[edge]:
            fed[feeder].append(edge)
    order = reachable([edge for edge in fed if not feeders[edge]], fed)
    number = {edge: index for index, edge in enumerate(order)}
    return order, [tuple(sorted(number[feeder] for feeder in feeders[edge])) for edge in order]


def _tree_pairs(ends: _Ends, source: str, sinks: Sequence[str]) -> _Feeders:
    """The shortest-path tree that multicast routing builds, pruned to the sinks."""
    first_in: dict[str, int] = {}
    for edge in _breadth_first(ends, source):
        first_in.setdefault(ends[edge][1], edge)
    feeders: dict[int, list[int]] = {}
    for node in sinks:
        while node != source and (edge := first_in[node]) not in feeders:
            node = ends[edge][0]
            feeders[edge] = [] if node == source else [first_in[node]]
    return feeders
