"""The floor and the pace of plans, against figures worked out by hand and against every walk."""

from dataclasses import replace

import networkx as nx
import pytest

from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import butterfly, combination
from arcnc_net.topology.model import Shaping
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import bound_bps
from arcnc_net.topology.planning.floor import (
    fewest_forced_zeros,
    latency_floors,
    trip_time,
)
from arcnc_net.topology.planning.pace import pace_advice, planned_bps
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.planning.summary import coding_advice
from tests.support.graphs import pair_graph, random_topologies


def floors(topology, step):
    return latency_floors(topology, plan_code(topology), dict.fromkeys(topology.sinks, step))


@pytest.mark.parametrize("step", [0, 1, 7])
def test_floors_of_the_papers_networks(step):
    timed = Overrides(delay=1.0).apply
    assert set(floors(timed(butterfly()), step).values()) == {4}
    assert set(floors(timed(combination(4, 2)), step).values()) == {2}
    assert set(floors(timed(load_topology("shuttle")), step + 1).values()) == {4 + 3 * (step + 1)}


def test_floors_of_a_backbone():
    found = floors(replace(load_topology("abilene"), edges="all"), 0)
    assert sorted(round(1e3 * floor, 1) for floor in found.values()) == [32.2, 35.4, 43.2]


def test_a_floor_needs_delays_and_a_step_and_allows_for_jitter():
    assert floors(butterfly(), 0) == floors(Overrides(delay=1.0).apply(butterfly()), None)
    assert floors(butterfly(), 0) == {"r1": None, "r2": None}
    assert floors(Overrides(delay=1.0, jitter=0.25).apply(butterfly()), 0) == {"r1": 3, "r2": 3}


@pytest.mark.parametrize("delays", ["minimal", "indexed", "every-hop"])
def test_floors_are_longest_paths_in_the_unrolled_network(delays):
    for topology in random_topologies(25):
        topology = replace(topology, delays=delays)
        network = plan_code(topology)
        steps = {sink: 2 * place for place, sink in enumerate(network.sinks)}
        unrolled = nx.DiGraph()
        for e, edge in enumerate(network.edges):
            cost = -topology.links[edge.link].shaping.delay
            for t in range(12):
                befores = [(p, t - (p in edge.delayed)) for p in edge.feeders] or ["source"]
                unrolled.add_weighted_edges_from((before, (e, t), cost) for before in befores)
                unrolled.add_edge((e, t), (edge.head, t, "sink"), weight=0)
        lengths = nx.single_source_bellman_ford_path_length(unrolled, "source")
        expected = {sink: -lengths.get((sink, t, "sink"), 0) or None for sink, t in steps.items()}
        assert latency_floors(topology, network, steps) == pytest.approx(expected)
        assert fewest_forced_zeros(network) == {
            sink: min(t for t in range(12) if (sink, t, "sink") in lengths) for sink in steps
        }


@pytest.mark.parametrize("delays", ["minimal", "every-hop"])
def test_the_trip_is_that_of_the_slowest_cycle(delays):
    cyclic = 0
    for topology in random_topologies(150):
        network = plan_code(replace(topology, delays=delays))
        if len(network.edges) <= 16:
            cyclic += network.cyclic
            hops, edges = [link.shaping.delay for link in topology.links], network.edges
            ratios = [
                sum(hops[edges[e].link] for e in cycle)
                / sum(cycle[place - 1] in edges[e].delayed for place, e in enumerate(cycle))
                for cycle in nx.simple_cycles(pair_graph(network))
            ]
            assert trip_time(network, hops.__getitem__) == pytest.approx(max(ratios, default=0))
    assert cyclic > 10


def test_the_most_crowded_link_sets_the_pace():
    even = Overrides(bandwidth=10e6).apply(butterfly())
    assert (planned_bps(even, plan_code(even)), pace_advice(even, plan_code(even), 20e6)) == (20e6, None)
    assert planned_bps(butterfly(), plan_code(butterfly())) is None
    waist = replace(even.links[6], capacity=2, shaping=Shaping(2e6))
    thin = replace(even, links=(*even.links[:6], waist, *even.links[7:]))
    assert planned_bps(thin, plan_code(thin)) == 2e6
    advice = pace_advice(thin, plan_code(thin), bound_bps(thin))
    assert all(part in advice for part in ("16%", f"{waist.tail} -> {waist.head}", "--edges optimal"))


def test_a_plan_in_which_no_relay_codes_is_named():
    assert coding_advice(butterfly(), plan_code(butterfly())) is None
    assert "No relay codes" in coding_advice(combination(4, 2), plan_code(combination(4, 2)))
