"""The benchmark's rows of odd paths, at their slowest speed, and the keys that choose a controller."""

from dataclasses import replace

import pytest

from arcnc_net.errors import InputError
from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.files.read import parse_topology
from arcnc_net.topology.files.write import dump_topology
from benchmarks.networks import hostile_network
from benchmarks.rows.paths import PATHS, RUNS, one_link, planned_capacity, run_live, try_link, try_network

CROWDED = {
    "blocks on long cycles must widen": 29,
    "many blocks open at once": 1011,
    "a rate of 40 leaves each edge less than two units": 2052,
}
TWO_LINKS = """\
congestion: reno
nodes: {s: source, a: relay, r: sink}
links:
  - {from: s, to: a}
  - {from: a, to: r, congestion: fixed, bandwidth: 1Mbit}
"""


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("name", PATHS)
def test_one_link_of_any_kind_is_filled_and_loses_nothing(name, declared, seed):
    path = PATHS[name]
    outcome = try_link(path, min(RUNS), declared, seed)
    assert outcome.share >= path.share[not declared]
    assert not path.repeats or outcome.repeats <= path.repeats[not declared]
    assert (outcome.dropped, outcome.deaths) == (0, 0)


@pytest.mark.long
@pytest.mark.parametrize("seed", [seed for seed in range(8) if len(hostile_network(seed).nodes) < 20])
def test_a_random_network_of_such_links(seed):
    outcome = try_network(seed)
    assert outcome.share >= 0.5
    assert (outcome.dropped, outcome.deaths) == (0, 0)


@pytest.mark.long
@pytest.mark.parametrize("case", CROWDED)
def test_live_traffic_whose_padding_crowds_the_links_loses_nothing(case):
    topology = hostile_network(seed := CROWDED[case])
    report = run_live(topology, planned_capacity(topology), seed)
    assert {sink["dropped_datagrams"] for sink in report["sinks"].values()} == {0}


def test_a_longer_route_is_learned_when_only_receipts_are_timed():
    topology = hostile_network(seed := 3048)  # there, each burst of data has a receipt close behind it
    report = run_live(topology, planned_capacity(topology), seed)
    assert report["complete"]
    assert max(sink["latency_ms"]["max"] for sink in report["sinks"].values()) < 1000


def test_a_link_names_its_own_controller_or_has_the_one_at_the_top():
    topology = parse_topology(TWO_LINKS, "two.yaml")
    assert [link.congestion for link in topology.links] == ["reno", "fixed"]
    assert parse_topology(dump_topology(topology), "two.yaml").links == topology.links


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [(", bandwidth: 1Mbit", "", "a -> r: `congestion: fixed` sends at"), ("reno", "cubic", "cubic")],
)
def test_a_controller_that_cannot_run_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_topology(TWO_LINKS.replace(old, new), "two.yaml")


def test_random_loss_slows_reno_as_it_does_tcp_and_the_others_not():
    """Mathis's formula gives TCP 1.22 datagrams each round trip, divided by the root of the loss."""
    speed, delay, loss = 10e6, 0.02, 0.03
    topology = one_link(PATHS["plain"]._replace(shaping={"delay": delay, "loss": loss}), speed, declared=True)
    goodputs = {}
    for name in "auto", "reno", "fixed":
        chosen = replace(topology, links=(replace(topology.links[0], congestion=name),))
        report = run_virtual(chosen, RunOptions(input="random:6MB", seed=1))
        goodputs[name] = report["sinks"]["r"]["goodput_bps"]
    assert min(goodputs["auto"], goodputs["fixed"]) > 0.85 * speed
    assert 0.5 < goodputs["reno"] / (1.22 * 8 * 1460 / (2 * delay) / loss**0.5) < 1.2
