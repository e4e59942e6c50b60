"""Nodes that know only their neighbours do what they would with the whole file."""

from dataclasses import replace

import pytest

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.topology.load import load_topology
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.partial import split_topology
from arcnc_net.topology.planning.plan import plan_code
from tests.support.joining import OpenNetwork, causes, graph
from tests.support.streams import noise
from tests.support.virtual import VirtualNetwork


def kernels(network):
    edges = [
        edge
        for name in network.hosts
        if (duty := network.machine(name).epoch_log.duty)
        for edge in duty.coder.out_edges
    ]
    return {edge.index: edge.kernel.terms for edge in edges}


@pytest.mark.parametrize("edges", ["all", "flows", "optimal"])
@pytest.mark.parametrize("name", ["shuttle", "butterfly", "abilene"])
def test_split_files_give_the_code_of_the_whole_one(name, edges):
    seed = len(name + edges)
    whole = replace(load_topology(name), edges=edges, field=2)
    data = noise(3000)
    told = VirtualNetwork(whole, data, seed).start_all()
    assert told.run()
    found = OpenNetwork(whole, data, seed, timing_seed=seed).start_all(spread=3)
    assert found.run()
    found.assert_delivered()
    plan = plan_code(whole)
    assert [epoch["rate"] for epoch in found.epochs(whole.source)] == [plan.rate]
    assert found.first_decoding_steps() == Construction(plan, field_of(2), seed).run().first_decoding_steps
    assert kernels(found) == kernels(told)


@pytest.mark.parametrize("edges", ["all", "flows", "optimal"])
def test_they_give_its_goodput(edges):
    whole = Overrides(edges=edges, bandwidth=2e6, delay=0.002).apply(load_topology("butterfly"))
    goodputs = []
    for kind in VirtualNetwork, OpenNetwork:
        network = kind(whole, noise(500_000), 1).start_all(spread=1)
        assert network.run()
        goodputs.append(min(network.hosts[sink].drain.delivery.goodput for sink in whole.sinks))
    assert goodputs[1] > max(0.97 * goodputs[0], 3e6)


@pytest.mark.parametrize("late", [node.name for node in load_topology("butterfly").nodes])
def test_a_node_that_starts_after_the_source_has_stopped_waiting_brings_the_whole_rate(late):
    whole = load_topology("butterfly")
    network = OpenNetwork(whole, "cbr:20kbit,duration=4s", wait=0.5)
    for node in whole.nodes:
        network.at(2 * (node.name == late), network.start, node.name)
    assert network.run(until=15)
    last = network.epochs("s")[-1]
    assert (last["rate"], last["sinks"], len(last["links"])) == (2, ["r1", "r2"], len(whole.links))
    assert {host.machine.error for host in network.hosts.values()} == {None}


def test_files_written_by_hand_give_one_code_whoever_starts_first_and_whichever_end_names_a_link():
    whole = replace(load_topology("shuttle"), field=2)
    found = []
    for timing_seed, end in enumerate(["tail", "head", None]):
        network = OpenNetwork(whole, noise(3000), 5, timing_seed, expect=whole.sinks)
        for name, part in split_topology(whole).items():
            links = [
                replace(link, order=None) for link in part.links if not end or getattr(link, end) == name
            ]
            nodes = [replace(node, order=None) for node in part.nodes]
            network.parts[name] = replace(part, nodes=tuple(nodes), links=tuple(links[::-1]))
        assert network.start_all(spread=0.02).run()
        network.assert_delivered()
        assert causes(network) == ["start"]
        found.append((graph(network), kernels(network)))
    assert found[0] == found[1] == found[2]
