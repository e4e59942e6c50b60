"""Random multigraphs, and networkx's view of topologies and plans."""

import itertools
import random
from dataclasses import replace

import networkx as nx

from arcnc_net.topology.model import Link, Node, Shaping, Topology


def build(ends, sinks, source="s"):
    names = dict.fromkeys(itertools.chain([source], *ends))
    nodes = tuple(Node(n, "source" if n == source else "sink" if n in sinks else "relay") for n in names)
    return Topology("test", nodes, tuple(Link(*pair) for pair in ends))


def graph_of(topology, capacity=lambda link: link.capacity):
    graph = nx.DiGraph()
    graph.add_nodes_from(node.name for node in topology.nodes)
    for link in topology.links:
        before = graph.get_edge_data(link.tail, link.head, {"capacity": 0})["capacity"]
        graph.add_edge(link.tail, link.head, capacity=before + capacity(link))
    return graph


def random_topologies(count=80):
    """With parallel links, links into the source, dead ends and nodes out of reach. A third are acyclic."""
    for seed in range(count):
        print("seed", seed)
        rng = random.Random(seed)
        names = ["s", *map(str, range(rng.randint(2, 11)))]
        pairs = [(0, 1)] + [rng.sample(range(len(names)), 2) for _ in range(rng.randint(2, 4 * len(names)))]
        ends = [[names[end] for end in (sorted(pair) if seed % 3 == 0 else pair)] for pair in pairs]
        reached = sorted(nx.descendants(nx.DiGraph(ends), "s"))
        topology = build(ends, rng.sample(reached, rng.randint(1, min(4, len(reached)))))
        links = [
            replace(link, capacity=rng.choice([1, 1, 1, 2, 3]), shaping=Shaping(rng.randint(1, 99) * 1e6))
            for link in topology.links
        ]
        links = [
            replace(link, shaping=replace(link.shaping, delay=rng.randint(1, 50) / 1e3)) for link in links
        ]
        yield replace(topology, links=tuple(links))


def pair_graph(network, undelayed=False):
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(network.edges)))
    for e, edge in enumerate(network.edges):
        graph.add_edges_from((p, e) for p in edge.feeders if not (undelayed and p in edge.delayed))
    return graph


def disjoint_paths(network, sink):
    """How many edge-disjoint paths lead to `sink` along kept pairs."""
    graph = nx.DiGraph(((p, "out"), (e, "in")) for p, e in pair_graph(network).edges)
    for e, edge in enumerate(network.edges):
        graph.add_edge((e, "in"), (e, "out"), capacity=1)
        if edge.tail == network.source:
            graph.add_edge("source", (e, "in"))
        if edge.head == sink:
            graph.add_edge((e, "out"), "sink")
    return nx.maximum_flow_value(graph, "source", "sink")
