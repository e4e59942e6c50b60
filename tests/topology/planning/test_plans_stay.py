"""A file and a seed go on naming the same code. The digests are those of release 0e5eadb."""

import hashlib
import itertools
from dataclasses import replace

import pytest

from arcnc_net.topology.files.read import load_topology
from arcnc_net.topology.generators import geometric, sparsified
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.cuts import min_cuts
from arcnc_net.topology.planning.plan import plan_code
from benchmarks.networks import unequal_network
from tests.support.graphs import random_topologies

DIGESTS = {
    ("arcnc", "all"): "3469111a1be2d045",
    ("arcnc", "flows"): "9c62b04ba3168c58",
    ("tree", "all"): "8e6125ace97ed622",
}


def networks():
    yield from map(load_topology, ["abilene", "butterfly", "combination-4-2", "combination-6-3", "shuttle"])
    yield sparsified(8, 3)
    yield from (geometric(15, 4, seed, cyclic=seed % 2 == 1) for seed in range(6))
    yield from random_topologies(40)


def described(plan):
    rows = [(e.tail, e.head, e.link, e.feeders, sorted(e.delayed)) for e in plan.edges]
    return repr((plan.nodes, plan.sinks, plan.rate, rows)).encode()


def digest(scheme, edges):
    total = hashlib.sha256()
    for topology, delays in itertools.product(networks(), ["minimal", "indexed", "every-hop"]):
        topology = replace(topology, scheme=scheme, edges=edges, delays=delays)
        live = [index for index in range(len(topology.links)) if index % 5 != 1]
        reached = [sink for sink, cut in min_cuts(topology, live).items() if cut]
        for plan in plan_code(topology), plan_code(topology, live, reached):
            total.update(described(plan))
    return total.hexdigest()[:16]


@pytest.mark.parametrize(("scheme", "edges"), DIGESTS)
def test_plans_are_those_of_the_last_release(scheme, edges):
    assert digest(scheme, edges) == DIGESTS[scheme, edges]


@pytest.mark.parametrize("loss", [None, 0.07])
@pytest.mark.parametrize(
    ("scheme", "expected"), [("arcnc", "80aff5acd989a0ad"), ("trees", "b68ce14b28c2c8b4")]
)
def test_plans_by_speed_are_those_of_release_3be6481_where_all_links_lose_alike(scheme, expected, loss):
    total = hashlib.sha256()
    for seed in range(12):
        total.update(described(plan_code(Overrides(scheme=scheme, loss=loss).apply(unequal_network(seed)))))
    assert total.hexdigest()[:16] == expected
