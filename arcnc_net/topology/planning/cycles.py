"""The cycles of a plan: closed walks along pairs of edges in which each feeds the next."""

from collections.abc import Iterator
from itertools import islice

import networkx as nx

from arcnc_net.coding.network import CodingNetwork


def _pair_graph(network: CodingNetwork) -> "nx.DiGraph[int]":
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_edges_from((p, e) for e, edge in enumerate(network.edges) for p in edge.feeders)
    return graph


def edges_on_cycles(network: CodingNetwork) -> set[int]:
    knots = nx.strongly_connected_components(_pair_graph(network))
    return {edge for knot in knots if len(knot) > 1 for edge in knot}


def cycles(network: CodingNetwork, most: int) -> list[list[str]]:
    """As many as `most` different cycles, short ones first, each as the nodes that it passes.

    They can be exponentially many, so this gives for each edge only the shortest cycle through it.
    """
    return sorted(islice(_shortest_cycles(network), most), key=len)


def _shortest_cycles(network: CodingNetwork) -> Iterator[list[str]]:
    graph = _pair_graph(network)
    seen = set()
    for edge in sorted(edges_on_cycles(network)):
        # A search from -1, a copy of the edge, ends at the edge itself.
        graph.add_edges_from([(-1, fed) for fed in graph.successors(edge)])
        walk = nx.shortest_path(graph, -1, edge)[1:]
        graph.remove_node(-1)
        ends = frozenset((network.edges[e].tail, network.edges[e].head) for e in walk)
        if ends not in seen:
            seen.add(ends)
            yield [network.edges[e].tail for e in (edge, *walk[:-1])]
