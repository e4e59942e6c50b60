"""Plans of random multigraphs, against networkx and the definitions."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import networkx as nx
import pytest

from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import butterfly, shuttle
from arcnc_net.topology.model import Link
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import FlowNetwork, bound_bps, min_cuts, unit_network
from arcnc_net.topology.planning.cycles import cycles, edges_on_cycles
from arcnc_net.topology.planning.plan import plan_code
from tests.support.graphs import build, disjoint_paths, graph_of, pair_graph, random_topologies

VECTORS = json.loads((Path(__file__).parents[2] / "data" / "vectors.json").read_text())


def test_min_cuts_and_the_bound():
    for topology in random_topologies():
        units, speeds = graph_of(topology), graph_of(topology, lambda link: link.shaping.bandwidth)
        assert min_cuts(topology) == {r: nx.maximum_flow_value(units, "s", r) for r in topology.sinks}
        assert bound_bps(topology) == min(nx.maximum_flow_value(speeds, "s", r) for r in topology.sinks)
        half = graph_of(replace(topology, links=topology.links[::2]))
        live = range(0, len(topology.links), 2)
        assert min_cuts(topology, live) == {r: nx.maximum_flow_value(half, "s", r) for r in topology.sinks}


def test_min_cuts_where_every_node_is_a_sink():
    for topology in random_topologies():
        graph = graph_of(topology)
        truth = {sink: nx.maximum_flow_value(graph, "s", sink) for sink in nx.descendants(graph, "s")}
        assert unit_network(topology).max_flows(sorted(truth)) == truth
        assert unit_network(topology).least_flow(sorted(truth)) == min(truth.values())


@pytest.mark.parametrize("first_link", [1, 2])
def test_the_search_for_min_cuts_is_linear_on_a_chain_of_sinks(first_link):
    def rows_read(count):
        class Counted(dict):
            reads = 0

            def get(self, *arguments):
                Counted.reads += 1
                return super().get(*arguments)

        arcs = [(str(k), str(k + 1), 2 if k else first_link) for k in range(count)]
        network = FlowNetwork("0", arcs)
        network._into = Counted(network._into)
        assert set(network.max_flows([head for _, head, _ in arcs]).values()) == {first_link}
        return Counted.reads

    assert rows_read(2000) < 5 * rows_read(500)


def test_the_butterflys_bound_is_twice_a_link():
    assert bound_bps(Overrides(bandwidth=50e6).apply(butterfly())) == 100e6
    assert bound_bps(butterfly()) is None


@pytest.mark.parametrize("edges", ["all", "flows"])
def test_every_plan_can_carry_its_rate(edges):
    for topology in random_topologies():
        network = plan_code(replace(topology, edges=edges))
        assert network.rate == min(min_cuts(topology).values())
        assert all(disjoint_paths(network, sink) >= network.rate for sink in network.sinks)
        assert all(network.sinks_below)
        for e, edge in enumerate(network.edges):
            link = topology.links[edge.link]
            assert (edge.tail, edge.head) == (link.tail, link.head)
            assert sum(other.link == edge.link for other in network.edges) <= link.capacity
            assert all(network.edges[p].head == edge.tail for p in edge.feeders)
            assert edge.head != "s"
            assert edge.tail == "s" or min(set(edge.feeders) - edge.delayed) < e


def test_all_keeps_every_useful_edge_and_pair():
    for topology in random_topologies():
        graph = graph_of(topology)
        graph.remove_edges_from(list(graph.in_edges("s")))
        fed = nx.descendants(graph, "s") | {"s"}
        needed = set(topology.sinks).union(*(nx.ancestors(graph, sink) for sink in topology.sinks)) - {"s"}
        useful = [i for i, link in enumerate(topology.links) if link.tail in fed and link.head in needed]
        network = plan_code(topology)
        expected = [index for index in useful for _ in range(topology.links[index].capacity)]
        assert sorted(edge.link for edge in network.edges) == expected
        assert all(list(edge.feeders) == network.in_edges[edge.tail] for edge in network.edges)


@pytest.mark.parametrize("edges", ["all", "flows"])
def test_forced_zeros(edges):
    for topology in random_topologies():
        indexed, minimal, every_hop = (
            plan_code(replace(topology, edges=edges, delays=delays))
            for delays in ("indexed", "minimal", "every-hop")
        )
        assert all(edge.delayed == set(edge.feeders) for edge in every_hop.edges)
        undelayed = pair_graph(minimal, undelayed=True)
        assert nx.is_directed_acyclic_graph(undelayed)
        for e, edge in enumerate(indexed.edges):
            assert edge.delayed == {p for p in edge.feeders if p >= e}
            assert minimal.edges[e].delayed <= edge.delayed
            assert minimal.edges[e].delayed <= nx.descendants(undelayed, e), "a zero could be released"


# The model lists a combination network by sink: with no cycle, its order does not matter.
@pytest.mark.parametrize("case", [c for c in VECTORS if "choose" not in c["name"]], ids=lambda c: c["name"])
def test_edges_are_numbered_as_in_the_independent_model(case):
    network = plan_code(build(case["edges"], case["sinks"], case["source"]))
    numbered = [[edge.tail, edge.head] for edge in network.edges]
    assert numbered == [ends for ends in case["edges"] if ends in numbered]
    assert network.rate == case["rate"]


def test_the_shuttle_has_the_papers_numbers_and_zeros():
    network = plan_code(load_topology("shuttle"))
    assert [[edge.tail, edge.head] for edge in network.edges] == VECTORS[0]["edges"]
    zeros = {(p + 1, e + 1) for e, edge in enumerate(network.edges) for p in edge.delayed}
    assert zeros == {(7, 3), (10, 4), (9, 5), (8, 6)}


def test_flows_to_one_sink_take_the_fewest_edges():
    for topology in random_topologies():
        sink = topology.sinks[0]
        network = plan_code(replace(topology, edges="flows"), sinks=[sink])
        graph = graph_of(topology)
        nx.set_edge_attributes(graph, 1, "weight")
        assert len(network.edges) == nx.cost_of_flow(graph, nx.max_flow_min_cost(graph, "s", sink))
        assert not network.cyclic


def test_flows_take_a_detour_to_share_edges():
    ends = [pair.split() for pair in ["s a", "a b", "b r1", "s c", "c r2", "b r2"]]
    network = plan_code(replace(build(ends, ["r1", "r2"]), edges="flows"))
    assert sorted(edge.link for edge in network.edges) == [0, 1, 2, 5]


def test_flows_untie_a_backbone():
    abilene = load_topology("abilene")
    assert plan_code(replace(abilene, edges="all")).cyclic
    assert not plan_code(abilene).cyclic
    assert plan_code(abilene).rate == 2


def test_the_tree_follows_shortest_paths():
    for topology in random_topologies():
        network = plan_code(replace(topology, scheme="tree", delays="every-hop"))
        tree = nx.MultiDiGraph((edge.tail, edge.head) for edge in network.edges)
        assert network.rate == 1
        assert nx.is_arborescence(tree)
        assert all(network.sinks_below)
        assert not any(edge.delayed for edge in network.edges)
        hops = nx.shortest_path_length(graph_of(topology), "s")
        assert all(len(network.edges_above(sink)) == hops[sink] for sink in topology.sinks)


def test_a_plan_on_what_is_left():
    without_bottleneck = plan_code(butterfly(), links={0, 1, 2, 3, 4, 5, 7, 8})
    assert (without_bottleneck.rate, [edge.link for edge in without_bottleneck.edges]) == (1, [0, 1, 2, 5])
    one_sink = plan_code(shuttle(), sinks={"r2"})
    assert (one_sink.sinks, one_sink.rate) == (("r2",), 2)
    assert plan_code(replace(shuttle(), rate=1)).rate == 1
    assert plan_code(replace(shuttle(), rate=2), links=range(1, 10)).rate == 1
    assert plan_code(shuttle(), sinks=[]).edges == ()
    with pytest.raises(ValueError, match="reach"):
        plan_code(butterfly(), links=[0, 2])


def test_the_rate_stops_at_what_the_wire_allows():
    wide = replace(build([("s", "r")], ["r"]), links=(Link("s", "r", 100),) * 2)
    assert (min_cuts(wide), plan_code(wide).rate) == ({"r": 200}, 128)


def test_cycles():
    for topology in random_topologies(40):
        network = plan_code(topology)
        pairs, graph = pair_graph(network), graph_of(topology)
        closure = nx.transitive_closure(pairs, reflexive=False)
        assert edges_on_cycles(network) == set(nx.nodes_with_selfloops(closure))
        found = cycles(network, 1000)
        assert all(nx.is_path(graph, [*cycle, cycle[0]]) for cycle in found)
        assert {node for cycle in found for node in cycle} == {
            network.edges[e].tail for e in edges_on_cycles(network)
        }


def test_all_processes_plan_alike():
    script = """
from dataclasses import replace
from arcnc_net.topology.generators import geometric
from arcnc_net.topology.planning.plan import plan_code
topology = geometric(20, 5, seed=3, cyclic=True)
for changes in ({}, {"edges": "flows"}, {"edges": "optimal"}, {"scheme": "tree"}, {"scheme": "trees"}):
    print(plan_code(replace(topology, **changes), sinks=set(topology.sinks)))
"""
    plans = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "123"
    }
    assert len(plans) == 1
