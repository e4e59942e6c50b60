"""From a topology to the graph that its code runs on.

A file and a seed name one code, so a plan is the same on every machine: it never depends on the order of
a set of names, on a clock, or on a solver's rounding. Only `optimal` and `trees` look at shaping.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.topology.model import Topology
from arcnc_net.topology.planning.cuts import code_rate, reachable
from arcnc_net.topology.planning.flows import flow_pairs
from arcnc_net.topology.planning.forced_zeros import forced_zeros
from arcnc_net.topology.planning.hosts import plan_within_limits
from arcnc_net.topology.planning.optimal import optimal_edges
from arcnc_net.topology.planning.speeds import Choice, Speeds
from arcnc_net.topology.planning.trees import pack_trees
from arcnc_net.topology.planning.worth import host_limit, link_worths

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
    reached = {topology.links[index].head for index in live}
    if not reached.issuperset(served):
        raise ValueError("a sink is out of the source's reach")

    rate, carriers, pairs, symbols = _choose_edges(topology, tuple(live), served)
    ends = _ends(topology, carriers)
    order, feeders = _number_all(ends, source) if pairs is None else _number_pairs(pairs)
    delayed = forced_zeros(feeders, "minimal" if topology.routes else topology.delays)
    return CodingNetwork(
        nodes=tuple(node.name for node in topology.nodes),
        source=source,
        sinks=served,
        rate=rate,
        edges=tuple(
            Edge(*ends[edge], carriers[edge], feeders[e], delayed[e], symbols[edge] if symbols else 0)
            for e, edge in enumerate(order)
        ),
    )


@lru_cache(64)  # this can take a second, and a sweep asks again for every seed
def _search_edges(topology: Topology, live: Sequence[int], sinks: Sequence[str]) -> Choice:
    search = pack_trees if topology.layout == "trees" else optimal_edges
    worths = link_worths(topology, live, sinks)
    if any(host_limit(topology, index) for index in worths):
        return plan_within_limits(topology, worths, sinks, search)
    return search(Speeds(topology, worths, sinks))


@lru_cache(16)
def _choose_edges(topology: Topology, live: Sequence[int], sinks: Sequence[str]) -> Choice:
    if not sinks:
        return Choice(0, [], None)
    if topology.plans_by_speed:
        return _search_edges(topology, live, sinks)
    rate = code_rate(topology, live, sinks)
    carriers = [index for index in live for _ in range(topology.links[index].capacity)]
    if topology.layout == "tree":
        return Choice(rate, carriers, _tree_pairs(_ends(topology, carriers), topology.source, sinks))
    if topology.edges == "flows":
        return Choice(rate, carriers, flow_pairs(_ends(topology, carriers), topology.source, sinks, rate))
    return Choice(rate, carriers, None)


def _ends(topology: Topology, carriers: Sequence[int]) -> _Ends:
    return [(topology.links[index].tail, topology.links[index].head) for index in carriers]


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
