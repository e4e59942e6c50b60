"""Nodes that know only their neighbours, and that come and go."""

from dataclasses import replace

import pytest

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.topology.load import load_topology
from arcnc_net.topology.planning.plan import plan_code
from tests.support.joining import OpenNetwork
from tests.support.streams import noise
from tests.support.virtual import VirtualNetwork


def kernels(network):
    edges = [
        edge
        for name in network.hosts
        if (code := network.machine(name).epoch_log.code)
        for edge in code.out_edges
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
    assert (
        found.first_decoding_steps()
        == Construction(plan, field_of(2), seed, "arcnc").run().first_decoding_steps
    )
    assert kernels(found) == kernels(told)
