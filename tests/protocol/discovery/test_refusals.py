"""Those who may not join are told why in one line, as is the node that turns them away, and harm nobody."""

from dataclasses import replace

import pytest

from arcnc_net.topology.model import Shaping
from tests.support.joining import causes, fork, graph, numbers, part

LIVE, DATAGRAMS = "cbr:50kbit,duration=8s", 50
KEY = b"k" * 32


def lines(network):
    return {address: said for address in network.hosts if (said := network.warnings(address))}


def run_unharmed(network):
    network.run(until=9)
    assert causes(network) == ["start"]
    assert numbers(network, "r1") == list(range(DATAGRAMS))
    assert [network.machine(name).error for name in ("s", "a", "b", "r1")] == [None] * 4


@pytest.mark.parametrize("secret", [b"x" * 32, None])
def test_only_a_holder_of_the_key_joins(secret):
    network = fork(LIVE, secret=KEY)
    network.at(1, lambda: network.start("r9", part("r9", "sink", ["a"]), secret=secret))
    run_unharmed(network)
    assert lines(network) == {"a": ["r9 and a do not have the same key"]}
    assert network.machine("r9").notice is None and len(network.machine("a").links) == 2


@pytest.mark.parametrize(("name", "feeds"), [("t", "a"), ("t", "r1"), ("t", "s"), ("s", "r1")])
def test_a_second_source_stays_apart(name, feeds):
    network = fork(LIVE)
    network.at(1, network.start, name, part(name, "source", feeds=[feeds]), "second")
    run_unharmed(network)
    ends = " and ".join(sorted([name, feeds]))
    line = f"{ends} stay apart: they follow different sources, and a network has only one"
    assert lines(network) == {feeds: [line], "second": [line]}


@pytest.mark.parametrize("name", ["t", "s"])
@pytest.mark.parametrize("timing_seed", range(3))
def test_a_sink_that_names_nodes_of_two_networks_joins_one(name, timing_seed):
    network = fork(LIVE, timing_seed=timing_seed)
    network.start(name, part(name, "source", feeds=["c"]), "second")
    network.join("c", "relay")
    network.join("r2", "sink", ["c"])
    network.at(1, network.join, "r9", "sink", ["a", "c"])
    network.run(until=9)
    assert numbers(network, "r1") == numbers(network, "r2") == list(range(DATAGRAMS))
    assert numbers(network, "r9")[-30:] == list(range(20, DATAGRAMS))
    assert len(lines(network)) == 2 and len(lines(network)["r9"]) == 1
    assert len(causes(network)) + len(causes(network, "second")) <= 5


@pytest.mark.parametrize("timing_seed", range(3))
@pytest.mark.parametrize(("name", "address", "takes"), [("s", "s", 0.5), ("s", "moved", 2.5), ("t", "t", 12)])
def test_a_source_may_restart_or_be_replaced(name, address, takes, timing_seed):
    network = fork("cbr:50kbit,duration=60s", timing_seed=timing_seed)
    network.at(1, network.kill, "s")
    network.at(1.1, network.start, name, part(name, "source", feeds=["a", "b"]), address)
    network.run(until=1.1 + takes)
    assert network.machine("r1").notice.session == network.machine(address).source.session
    assert numbers(network, "r1")[-1] < 2 + takes / 0.16 and network.epochs(address)[-1]["sinks"] == ["r1"]
    assert lines(network) == {}


def test_a_neighbour_turns_away_a_name_that_it_has_a_link_to():
    network = fork(LIVE)
    network.at(1, network.start, "r1", part("r1", "sink", ["a"]), "second")
    run_unharmed(network)
    line = 'a turns r1 away: another node is already named "r1"'
    assert lines(network) == {"a": [line], "second": [line]}


@pytest.mark.parametrize(("name", "hears"), [("r1", "s"), ("a", "b"), ("s", "a")])
@pytest.mark.parametrize("stay", [False, True])
def test_the_source_turns_away_a_name_that_is_in_use_elsewhere(name, hears, stay):
    network = fork(LIVE)
    network.at(1, lambda: network.start(name, part(name, "sink", [hears]), "second", stay=stay))
    network.run(until=5)
    line = f'the source turns {name} away: another node is already named "{name}"'
    assert network.hosts["second"].stopped and network.machine("second").error == line
    run_unharmed(network)
    assert lines(network) == {"s": [line], hears: [line]}


@pytest.mark.parametrize(
    "theirs",
    [{"capacity": 2}, {"fec": "auto"}, {"shaping": Shaping(delay=0.009)}],
    ids=["capacity", "fec", "delay"],
)
def test_ends_that_disagree_about_their_link_stay_apart_until_one_is_mended(theirs):
    network = fork(LIVE, wait=0.2)
    network.parts["b"] = replace(own := network.parts["b"], **grown(own, "r9"))
    network.at(1, lambda: network.join("r9", "sink", ["b"], **theirs))
    network.run(until=4)
    line = "b and r9 stay apart: their files disagree about the link between them (capacity, fec or shaping)"
    assert lines(network) == {"b": [line], "r9": [line]}
    assert causes(network) == ["start"] and ("b", "r9") not in graph(network)
    network.join("r9", "sink", ["b"])
    network.run(until=9)
    assert numbers(network, "r9") and numbers(network, "r1") == list(range(DATAGRAMS))


def grown(own, sink):
    """The file also names a link to `sink`, like its first."""
    link = replace(own.links[0], tail=own.nodes[0].name, head=sink, order=None)
    return {"nodes": (*own.nodes, replace(own.nodes[1], name=sink)), "links": (*own.links, link)}


def test_what_only_one_end_states_holds_both_ways_and_may_change_when_it_restarts():
    network = fork(LIVE, relays="a", delay=0)
    for time, delay in (0.001, 0.03), (3, 0.01):
        network.at(time, network.leave, "r1")
        network.at(
            time + 0.1, lambda delay=delay: network.join("r1", "sink", ["a"], shaping=Shaping(delay=delay))
        )
        network.run(until=time + 2)
        (link,) = network.machine("r1").links.values()
        assert link.path.min_rtt == pytest.approx(2 * delay, abs=0.004)
        assert network.machine("s").source.epochs.view.topology.links[1].shaping.delay == delay
    assert lines(network) == {}


def test_a_call_to_the_address_of_another_node_is_explained():
    network = fork(LIVE)
    network.run(until=1)
    network.hosts["c"] = network.hosts["a"]
    network.join("r9", "sink", ["c"])
    run_unharmed(network)
    assert network.warnings("a") == ["r9 at r9 calls this address by another name than a"]
