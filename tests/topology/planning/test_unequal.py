"""`edges: optimal` and `scheme: trees`, against networkx and figures from the literature."""

import random
from collections import Counter
from dataclasses import replace

import networkx as nx
import pytest

from arcnc_net.study.simulator import simulate
from arcnc_net.topology.generators import butterfly, combination, geometric, shuttle
from arcnc_net.topology.limits import MAX_CAPACITY, MAX_EDGES, MAX_RATE
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import bound_bps, sink_bounds
from arcnc_net.topology.planning.floor import latency_floors
from arcnc_net.topology.planning.pace import coding_gain, planned_bps
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.planning.summary import format_summary, summarize
from benchmarks.networks import NEEDLESS_DETOUR, THIN_WAIST, TWO_PATHS, network_of, unequal_network
from tests.support.graphs import disjoint_paths, graph_of, random_topologies


def loads(network):
    return Counter(f"{edge.tail} {edge.head}" for edge in network.edges)


def assert_sound(topology, network):
    assert network.rate <= MAX_RATE
    assert max(Counter(edge.link for edge in network.edges).values()) <= MAX_CAPACITY
    assert all(network.sinks_below)
    for e, edge in enumerate(network.edges):
        link = topology.links[edge.link]
        assert (edge.tail, edge.head) == (link.tail, link.head)
        assert all(network.edges[p].head == edge.tail for p in edge.feeders)
        assert edge.tail == network.source or min(set(edge.feeders) - edge.delayed) < e
    assert all(disjoint_paths(network, sink) == network.rate for sink in network.sinks)


def max_flows(topology, capacity):
    graph = graph_of(topology, capacity)
    return {sink: nx.maximum_flow_value(graph, topology.source, sink) for sink in topology.sinks}


def test_three_networks_worked_out_by_hand():
    assert loads(plan_code(TWO_PATHS)) == {"s a": 10, "a r1": 10, "s b": 1, "b r1": 1}
    assert loads(plan_code(NEEDLESS_DETOUR)) == {"s a": 1, "a b": 1, "b r1": 1}
    waist = plan_code(THIN_WAIST)
    assert (waist.rate, planned_bps(THIN_WAIST, waist)) == (6, 12e6)
    assert [(edge.tail, len(edge.feeders)) for edge in waist.edges if len(edge.feeders) > 1] == [("c", 2)]


def test_random_networks_reach_the_bound_without_cycles():
    for seed in range(100):
        print("seed", seed)
        topology = unequal_network(seed)
        network, flows = plan_code(topology), max_flows(topology, lambda link: round(link.shaping.bandwidth))
        assert (sink_bounds(topology), bound_bps(topology)) == (flows, min(flows.values()))
        assert 0.97 <= planned_bps(topology, network) / min(flows.values()) <= 1 + 1e-6
        assert not network.cyclic
        if seed < 30:
            assert_sound(topology, network)


def test_no_smaller_rate_would_do_for_equal_delays():
    for seed in range(0, 24, 2):
        topology = Overrides(delay=0.0).apply(unequal_network(seed))
        total = 0.97 * bound_bps(topology)
        for rate in range(1, plan_code(topology).rate):
            flows = max_flows(topology, lambda link, unit=total / rate: link.shaping.bandwidth // unit)
            assert min(flows.values()) < rate, seed


@pytest.mark.parametrize("changes", [{"edges": "optimal"}, {"scheme": "trees"}])
def test_awkward_graphs_with_bandwidths_missing_give_codes_that_decode(changes):
    for number, topology in enumerate(random_topologies(24)):
        rng = random.Random(number)
        links = [
            replace(link, shaping=Shaping()) if rng.random() < number % 4 / 3 else link
            for link in topology.links
        ]
        topology = replace(topology, links=tuple(links), field=2, **changes)
        network = plan_code(topology)
        assert_sound(topology, network)
        assert simulate(topology, network, number).measures


def test_crowded_cyclic_networks():
    for seed in range(12):
        topology = replace(geometric(14, 8, seed, cyclic=True, radius=0.5), edges="optimal")
        assert_sound(topology, plan_code(topology))
    network = plan_code(replace(shuttle(), edges="optimal"))
    assert (network.rate, network.cyclic) == (2, True)
    assert_sound(shuttle(), network)


def test_one_sink_gets_a_flow_of_least_delay():
    for seed in range(20):
        topology = unequal_network(seed, sinks=1)
        network = plan_code(topology)
        unit, graph = 0.97 * bound_bps(topology) / network.rate, nx.DiGraph()
        graph.add_nodes_from([(topology.source, {"demand": -network.rate})])
        graph.add_nodes_from([(topology.sinks[0], {"demand": network.rate})])
        for link in topology.links:  # a hop counts as a quarter of a millisecond
            weight = 1 + round(4e3 * link.shaping.delay)
            graph.add_edge(link.tail, link.head, capacity=int(link.shaping.bandwidth / unit), weight=weight)
        cost = sum(graph[edge.tail][edge.head]["weight"] for edge in network.edges)
        assert cost == nx.min_cost_flow_cost(graph), seed


def test_two_quick_paths_beat_one_slow_one():
    topology = network_of("s a 10 1, a r1 10 300, a b 5 1, b r1 5 1, a c 5 1, c r1 5 1")
    assert latency_floors(topology, plan_code(topology), {"r1": 0}) == {"r1": pytest.approx(0.003)}


@pytest.mark.parametrize("topology", [TWO_PATHS, THIN_WAIST, NEEDLESS_DETOUR])
def test_the_noise_of_a_measurement_leaves_the_plan_alone(topology):
    rng = random.Random(1)
    for _ in range(20):
        links = []
        for link in topology.links:
            bandwidth, delay = link.shaping.bandwidth, link.shaping.delay
            noisy = Shaping(bandwidth * rng.uniform(0.99, 1.01), delay + rng.uniform(0, 4e-4))
            links.append(replace(link, shaping=noisy))
        assert plan_code(replace(topology, links=tuple(links))) == plan_code(topology)


def test_links_without_a_bandwidth_have_no_limit():
    assert loads(plan_code(network_of("s a - 1, a r1 20 1, s b - 1, b r1 2 1"))) == loads(
        plan_code(TWO_PATHS)
    )
    assert loads(plan_code(network_of("s a - 1, a r1 - 1, s b - 1, b r1 2 1"))) == {"s a": 1, "a r1": 1}


def test_a_plan_keeps_to_what_is_left_and_to_a_stated_rate():
    assert loads(plan_code(TWO_PATHS, links=[0, 2, 3])) == {"s b": 1, "b r1": 1}
    assert plan_code(THIN_WAIST, sinks=["r2"]).sinks == ("r2",)
    capped = plan_code(replace(TWO_PATHS, rate=5))
    assert (capped.rate, planned_bps(TWO_PATHS, capped)) == (1, 20e6)
    with pytest.raises(ValueError, match="reach"):
        plan_code(TWO_PATHS, links=[0, 3])


def test_a_plan_stays_within_the_limit_on_edges():
    chain = ", ".join(f"n{hop} n{hop + 1} 100 1" for hop in range(1000))
    topology = network_of(f"s n0 20 1, s n0 1 1, {chain}, n1000 r1 100 1")
    network = plan_code(topology)
    assert len(network.edges) <= MAX_EDGES
    assert planned_bps(topology, network) >= 20e6


# A tree of the (n, m) combination network needs n − m + 1 of the source's n links.
@pytest.mark.parametrize(("topology", "worth"), [(butterfly(), 3 / 2), (combination(4, 2), 4 / 3)])
def test_trees_reach_the_routing_capacity(topology, worth):
    topology = replace(topology, scheme="trees")
    network = plan_code(topology)
    assert planned_bps(Overrides(bandwidth=6e6).apply(topology), network) == pytest.approx(6e6 * worth)
    assert coding_gain(topology, network, bound_bps(topology)) == pytest.approx(2 / worth)
    assert f"at most {2 / worth:.2f} times" in format_summary(summarize(topology, network))
    assert simulate(topology, network, 0).measures.t_max == 0


def test_trees_on_unequal_links():
    # Half of what the waist carries is lost to each sink.
    assert planned_bps(THIN_WAIST, plan_code(replace(THIN_WAIST, scheme="trees"))) == 11e6
    for seed in range(30):
        topology = replace(unequal_network(seed), scheme="trees")
        network = plan_code(topology)
        assert 1 - 1e-6 <= coding_gain(topology, network, bound_bps(topology)) <= 1 / 0.97, seed
        for symbol in range(network.rate):
            edges = [edge for edge in network.edges if edge.symbol == symbol]
            tree = nx.MultiDiGraph((edge.tail, edge.head) for edge in edges)
            assert nx.is_arborescence(tree)
            assert {topology.source, *topology.sinks} <= set(tree)
            assert all(network.edges[p].symbol == symbol for edge in edges for p in edge.feeders)
