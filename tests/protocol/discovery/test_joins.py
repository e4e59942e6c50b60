"""Sinks and relays that join a running network, and leave it."""

import itertools
from dataclasses import replace

import pytest

from arcnc_net.protocol.wire.layout import HELLO, KIND_AT
from arcnc_net.topology.model import Shaping
from tests.support.joining import causes, fork, graph, numbers, part
from tests.support.streams import noise
from tests.support.virtual import Chaos

LIVE, DATAGRAMS = "cbr:200kbit,duration=6s", 150


@pytest.mark.parametrize("hears", [["a", "b"], ["a"], ["s"], ["r1", "b"]], ids="+".join)
@pytest.mark.parametrize("loss", [0, 0.05])
def test_a_new_sink_has_live_traffic_within_2_s_and_the_others_lose_nothing(hears, loss):
    network = fork(LIVE, delay=0.02, chaos=Chaos(loss=loss), secret=b"k" * 32)
    network.at(2, network.join, "r9", "sink", hears)
    assert network.run(until=15)
    first, arrived = network.hosts["r9"].drain.arrivals[0]
    assert arrived < 2 + 2
    assert numbers(network, "r9") == list(range(first, DATAGRAMS))
    assert numbers(network, "r1") == list(range(DATAGRAMS))
    # If news of one of its two links is lost on the way, the source hears of that link a repeat later.
    late_links = causes(network)[2:]
    assert causes(network)[:2] == ["start", "r9 joined"]
    assert late_links == [] or (loss and len(hears) == 2 and late_links == ["links were added"])
    assert network.machine("s").source.epochs.current.network.rate == len(hears)
    assert {host.outcome() for host in network.hosts.values()} == {("done", None)}


def test_a_newcomer_on_one_slow_link_costs_the_others_nothing():
    network = fork("cbr:1500kbit,duration=6s", bandwidth=1e6)
    network.at(2, lambda: network.join("r9", "sink", ["a"], shaping=Shaping(2e5)))
    network.run(until=12)
    assert numbers(network, "r1") == list(range(1125))
    assert "r9" in network.machine("s").source.left_behind


@pytest.mark.parametrize("when", [1, 3])
def test_a_new_sink_gets_the_whole_file_during_the_transfer_or_after_it(when):
    network = fork(noise(400_000), bandwidth=1e6)
    network.at(when, network.join, "r9", "sink", ["a", "b"])
    network.run(until=when)
    assert network.hosts["r1"].drain.complete == (when == 3) and network.hosts["r1"].drain.written
    assert network.run()
    network.assert_delivered(["r1", "r9"])
    assert network.hosts["r1"].drain.written == 400_000
    assert network.machine("s").error is None


def test_a_newcomer_may_have_a_smaller_mtu():
    network = fork(noise(100_000), bandwidth=1e6)
    network.at(0.5, network.start, "r9", replace(part("r9", "sink", ["a", "b"]), mtu=576))
    assert network.run()
    network.assert_delivered(["r1", "r9"])


@pytest.mark.parametrize("edges", ["all", "flows", "optimal"])
def test_a_new_relay_that_raises_the_min_cut_raises_the_rate(edges):
    network = fork(noise(900_000), relays="a", bandwidth=1e6)
    network.parts["s"] = replace(network.parts["s"], edges=edges)
    network.at(2, lambda: network.join("c", "relay", ["s"], ["r1"], shaping=Shaping(1e6, 0.002)))
    written = []
    for time in 1, 2, 3, 4:
        network.run(until=time)
        written.append(network.hosts["r1"].drain.written)
    assert written[3] - written[2] > 1.8 * (written[1] - written[0]) > 1.8 * 100_000
    assert network.run()
    network.assert_delivered()
    assert [(epoch["rate"], epoch["cause"]) for epoch in network.epochs("s")][:2] == [
        (1, "start"),
        (2, "links were added"),
    ]


def test_a_relay_that_adds_nothing_starts_no_epoch():
    network = fork(LIVE)
    network.at(1, network.join, "c", "relay", ["a"], ["r1"])
    network.run(until=4)
    assert ("c", "r1") in graph(network) and causes(network) == ["start"]


@pytest.mark.parametrize("who", ["r2", "b"])
def test_a_node_that_takes_its_leave_is_missed_at_once_and_costs_no_datagram(who):
    network = fork(LIVE, sinks=["r1", "r2"])
    network.run(until=2)
    leaver = network.hosts[who]
    network.leave(who)
    network.run(until=2.15)
    assert causes(network) == ["start", f"{who} left"]
    assert network.run(until=7)
    assert numbers(network, "r1") == list(range(DATAGRAMS))
    assert {host.outcome() for host in [leaver, *network.hosts.values()]} == {("done", None)}


def test_many_sinks_may_leave_at_once():
    sinks = [f"r{number}" for number in range(25)]
    network = fork("cbr:20kbit,duration=2s", relays="a", sinks=sinks)
    for name in sinks[1:]:
        network.at(1, network.leave, name)
    assert network.run(until=3)
    assert network.machine("s").error is None


def test_a_sink_may_leave_just_before_its_only_relay():
    network = fork(LIVE, relays="a")
    network.at(0.5, network.join, "c", "relay", ["s"])
    network.at(0.5, network.join, "r9", "sink", ["c"])
    network.at(2, network.leave, "r9")
    network.at(2.005, network.leave, "c")
    assert network.run(until=7)
    assert network.machine("s").error is None


@pytest.mark.parametrize(("stop", "address"), [("leave", "r1"), ("kill", "r1"), ("kill", "elsewhere")])
def test_a_sink_may_come_back_at_once_under_its_name(stop, address):
    network = fork(LIVE, sinks=["r1", "r2"])
    network.at(1, getattr(network, stop), "r1")
    network.at(1.01, network.start, "r1", None, address)
    assert network.run(until=10)
    assert numbers(network, address)[-50:] == list(range(DATAGRAMS - 50, DATAGRAMS))
    assert numbers(network, "r2") == list(range(DATAGRAMS))
    assert not [event for *_, event in network.events("warning") if "turns" in event["message"]]


@pytest.mark.parametrize("lost", range(4))
def test_a_lost_hello_delays_a_join_but_little(lost):
    """Only the newcomer calls: its neighbour's file does not name it."""
    network, count = fork(LIVE), itertools.count()
    network.run(until=1)

    def tap(sender, data, size):
        return bytearray() if data[KIND_AT] == HELLO and next(count) == lost else data

    network.tap = tap
    network.join("r9", "sink", ["a"])
    network.run(until=1.5)
    assert numbers(network, "r9") and next(count) > lost
