"""The capacity against other ways to compute it, and plans against the limits that they must keep to."""

import random
from collections import Counter
from dataclasses import replace

import highspy
import networkx as nx
import pytest

from arcnc_net.topology.generators import mesh
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.capacity import capacity_bps
from arcnc_net.topology.planning.cuts import bound_bps
from arcnc_net.topology.planning.pace import arriving_bps, planned_bps
from arcnc_net.topology.planning.plan import plan_code
from benchmarks.networks import FOUR_PATHS, ONE_BAD_PATH, host_mesh, lossy_network, network_of, parallel_paths
from tests.support.commands import as_json, invoke


def with_host_limits(topology, seed):
    rng = random.Random(seed)

    def limit():
        return rng.choice([None, round(rng.uniform(0.5, 5), 2) * 1e6])

    nodes = (replace(node, uplink=limit(), downlink=limit()) for node in topology.nodes)
    return replace(topology, nodes=tuple(nodes), edges="optimal")


def by_one_flow_for_each_sink(topology):
    """The textbook's program, in Mbit/s. The product's has cuts in place of these flows."""
    program, links = highspy.Highs(), topology.links
    program.silent()
    rate = program.addVariable()
    sent = [program.addVariable(ub=link.shaping.bandwidth / 1e6) for link in links]
    arriving = [each * (1 - link.shaping.loss) for each, link in zip(sent, links, strict=True)]

    def total(values, end, name):
        chosen = (each for each, link in zip(values, links, strict=True) if getattr(link, end) == name)
        return sum(chosen, 0 * rate)

    for sink in topology.sinks:
        flow = [program.addVariable() for _ in links]
        program.addConstrs([own <= most for own, most in zip(flow, arriving, strict=True)])
        for name in (node.name for node in topology.nodes if node.role != "source"):
            program.addConstr(
                total(flow, "head", name) - total(flow, "tail", name) == int(name == sink) * rate
            )
    for node in topology.nodes:
        for values, end, limit in (sent, "tail", node.uplink), (arriving, "head", node.downlink):
            if limit:
                program.addConstr(total(values, end, node.name) <= limit / 1e6)
    program.maximize(rate)
    return program.val(rate)


@pytest.mark.parametrize("seed", range(10))
def test_with_loss_it_is_the_max_flow_of_what_arrives(seed):
    topology, graph = lossy_network(seed), nx.DiGraph()
    for link in topology.links:
        graph.add_edge(link.tail, link.head, capacity=round(link.shaping.bandwidth * (1 - link.shaping.loss)))
    flows = (nx.maximum_flow_value(graph, topology.source, sink) for sink in topology.sinks)
    assert capacity_bps(topology) == min(flows)


@pytest.mark.parametrize("seed", range(20))
def test_with_limits_of_hosts_it_is_the_linear_program_and_a_plan_comes_near(seed):
    topology = with_host_limits(lossy_network(seed), seed)
    capacity = capacity_bps(topology)
    assert capacity == pytest.approx(1e6 * by_one_flow_for_each_sink(topology), rel=1e-4)
    assert 0.85 * capacity < arriving_bps(topology, plan_code(topology)) <= 1.0001 * capacity


@pytest.mark.parametrize("scheme", ["arcnc", "trees"])
@pytest.mark.parametrize(("sinks", "seed"), [(1, 0), (2, 1), (6, None), (6, 2), (12, 3), (30, None), (30, 4)])
def test_on_a_mesh_it_is_the_formula_of_kumar_and_ross_and_a_plan_keeps_to_every_uplink(sinks, seed, scheme):
    topology = replace(host_mesh(sinks, seed), scheme=scheme)
    uplinks = [node.uplink for node in topology.nodes]
    capacity = min(uplinks[0], sum(uplinks) / sinks)
    assert capacity_bps(topology) == pytest.approx(capacity, rel=1e-4)
    plan = plan_code(topology)
    sent = Counter(edge.tail for edge in plan.edges)
    carried = plan.rate * min(topology.node(name).uplink / edges for name, edges in sent.items())
    assert planned_bps(topology, plan) == pytest.approx(carried)
    assert carried > 0.93 * capacity


def test_a_lossy_link_gets_fewer_edges_and_the_bound_and_the_plan_stay_in_bare_speeds():
    assert (bound_bps(FOUR_PATHS), capacity_bps(FOUR_PATHS)) == (40e6, 24e6)
    plan = plan_code(ONE_BAD_PATH)
    edges = Counter(edge.link for edge in plan.edges)
    assert 0 < edges[1] <= 0.4 * edges[0]
    assert planned_bps(ONE_BAD_PATH, plan) == pytest.approx(10e6 * plan.rate / edges[0])


def test_a_link_that_loses_everything_is_left_out():
    topology = parallel_paths(0, 1)
    assert (capacity_bps(topology), list(plan_code(topology).links)) == (10e6, [0])


def test_a_relay_whose_only_feeder_is_left_out_is_left_out_too():
    topology = network_of("s r1 10 1, s a 1 100, a r1 10 1")
    lossy = replace(topology.links[1], shaping=replace(topology.links[1].shaping, loss=0.9))
    plan = plan_code(replace(topology, links=(topology.links[0], lossy, topology.links[2])))
    assert list(plan.links) == [0]


def test_there_is_none_while_unlimited_links_reach_every_sink():
    assert capacity_bps(mesh(3)) is None
    assert capacity_bps(Overrides(downlink=2e6).apply(mesh(3))) == 2e6


def test_check_promises_twelve_hosts_no_more_than_their_uplinks(tmp_path):
    (tmp_path / "mesh.yaml").write_text(invoke("topo", "mesh", 11, "--uplink=50Mbit", "--bandwidth=50Mbit"))
    facts = as_json("check", tmp_path / "mesh.yaml")
    assert (facts["bound_bps"], facts["capacity_bps"]) == (550e6, 50e6)
    assert 47e6 < facts["planned_bps"] <= 50e6
    assert "capacity      50Mbit/s to every sink" in invoke("check", tmp_path / "mesh.yaml")
