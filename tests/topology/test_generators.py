import itertools
import math

import networkx as nx
import pytest

from arcnc_net.errors import InputError
from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import butterfly, combination, geometric, shuttle, sparsified
from arcnc_net.topology.planning.cuts import min_cuts


def graph_of(topology):
    return nx.DiGraph((link.tail, link.head) for link in topology.links)


def parents(topology):
    graph = graph_of(topology)
    return [tuple(int(name[1:]) for name in graph.predecessors(sink)) for sink in topology.sinks]


@pytest.mark.parametrize("topology", [shuttle(), butterfly(), combination(4, 2), combination(6, 3)])
def test_bundled_files_are_what_the_generators_give(topology):
    assert load_topology(topology.name) == topology


def test_combination():
    assert parents(combination(5, 3)) == list(itertools.combinations(range(1, 6), 3))
    assert len(combination(16, 2).nodes) == 137
    assert list(min_cuts(combination(12, 6)).values()) == [6] * 924


def test_sparsified():
    assert parents(sparsified(5, 3)) == [(1, 2, 3), (2, 3, 4), (3, 4, 5)]


def test_the_extension_hangs_from_one_sink_and_keeps_the_rate():
    plain, extended = sparsified(5, 3), sparsified(5, 3, extension=True)
    added = {node.name for node in extended.nodes} - {node.name for node in plain.nodes}
    assert nx.descendants(graph_of(extended), "r3") == added
    assert extended.links[: len(plain.links)] == plain.links
    assert list(min_cuts(extended).values()) == [3] * 7


def near_pairs(topology):
    pairs = itertools.combinations(topology.nodes, 2)
    return {(a.name, b.name) for a, b in pairs if math.dist(a.position, b.position) <= 0.4}


@pytest.mark.parametrize("seed", range(5))
def test_acyclic_geometric(seed):
    topology = geometric(10, 3, seed)
    assert (topology.source, topology.sinks) == ("n1", ("n8", "n9", "n10"))
    assert set(graph_of(topology).edges) == near_pairs(topology)
    assert nx.descendants(graph_of(topology), "n1") >= set(topology.sinks)
    assert topology == geometric(10, 3, seed)
    assert topology.nodes != geometric(10, 3, seed + 1).nodes


def test_cyclic_geometric_keeps_links_as_often_as_the_paper():
    topology = geometric(150, 3, seed=1, cyclic=True)
    near, links = near_pairs(topology), set(graph_of(topology).edges)
    forward, backward = links & near, {(b, a) for a, b in links} & near
    assert len(forward) + len(backward) == len(links)
    shares = [len(kept) / len(near) for kept in (forward, backward, forward & backward)]
    assert shares == pytest.approx([0.8, 0.2, 0.16], abs=0.03)


@pytest.mark.parametrize(
    ("generate", "arguments", "message"),
    [
        (combination, (60, 30), "118,264,581,564,861,424 sinks"),
        (combination, (4000, 128), "more than 10²⁰ sinks"),
        (combination, (10**12, 2), "limit"),
        (combination, (14, 7), "24,038 unit edges"),
        (combination, (2, 3), "between 1 and N"),
        (sparsified, (3000, 2), "limit"),
        (sparsified, (200, 200), "rate"),
        (geometric, (10**9, 3, 0), "2 to 1,000 nodes"),
        (geometric, (5, 5, 0), "1 to 4 sinks"),
        (geometric, (5, 1, 0, False, math.nan), "above 0"),
        (geometric, (3, 2, 0, False, 1e-6), "Raise the radius"),
        (geometric, (400, 2, 0), "Lower the radius"),
    ],
)
def test_refusals(generate, arguments, message):
    with pytest.raises(InputError, match=message):
        generate(*arguments)
