"""Live traffic on the virtual clock: a sink whose own paths are sound loses nothing."""

from dataclasses import replace

import pytest

from arcnc_net.testbed.options import RunOptions
from arcnc_net.testbed.virtual import run_virtual
from arcnc_net.topology.generators import butterfly, shuttle
from arcnc_net.topology.model import Event
from arcnc_net.topology.overrides import Overrides
from benchmarks.networks import network_of
from tests.support.live import LiveTraffic
from tests.support.virtual import VirtualNetwork

RATE, EACH_SECOND = 2e5, 25  # bit/s, and datagrams
TOPOLOGIES = {
    "star": replace(network_of("s r1 0.8 5, s r2 0.8 5"), edges="all"),
    "fork": replace(network_of("s a 0.8 5, a r1 0.8 5, a r2 0.8 5"), edges="all"),
    "butterfly": Overrides(bandwidth=4e5, delay=0.005).apply(butterfly()),
    "optimal": network_of("s a 0.8 5, s b 0.2 5, a r1 0.8 5, b r1 0.2 5, a r2 0.8 5, b r2 0.2 5"),
}
each_topology = pytest.mark.parametrize("name", TOPOLOGIES)


def stream(topology, seconds, **settings):
    network = VirtualNetwork(topology, b"", **settings)
    network.turn_time = 0.01
    return network, LiveTraffic(network, RATE, seconds)


def into(network, sink):
    return [index for index, link in enumerate(network.topology.links) if link.head == sink]


def left_behind(network):
    return list(network.machine("s").source.left_behind)


@each_topology
@pytest.mark.parametrize("paused", [False, True])
def test_a_sink_dies(name, paused):
    network, traffic = stream(TOPOLOGIES[name], 8, timeout=10)
    if paused:  # which makes its neighbours patient
        network.at(1, network.freeze, "r2", 2.5)
    network.at(5, network.kill, "r2")
    assert network.start_all().run()
    assert traffic.missed("r1") == []
    assert network.machine("s").error.startswith("r2: ")


@each_topology
def test_a_sink_that_pauses_or_restarts_rejoins(name):
    network, traffic = stream(TOPOLOGIES[name], 12)
    network.at(1, network.freeze, "r2", 2.5)
    network.at(7, network.start, "r2")
    network.start_all().run(until=6.9)
    assert network.hosts["r2"].drain.numbers[-1] > 6.5 * EACH_SECOND
    assert network.run()
    assert traffic.missed("r1") == []
    assert max(traffic.missed("r2")) < 8 * EACH_SECOND
    assert network.machine("s").error is None


@each_topology
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("speed", "when"), [(2e4, 0), (4e4, 2)])
def test_a_sink_whose_links_are_too_slow_is_left_behind_named_and_rejoins(name, speed, when, seed):
    network, traffic = stream(TOPOLOGIES[name], 20, seed=seed, timing_seed=seed)
    network.at(when, lambda: network.reshape(into(network, "r2"), bandwidth=speed))
    network.at(12, lambda: network.reshape(into(network, "r2"), bandwidth=8e5))
    assert network.start_all().run()
    assert traffic.missed("r1") == []
    assert left_behind(network) == ["r2"]
    assert sum("r2 is left behind" in event["message"] for *_, event in network.events("warning")) == 1
    assert max(traffic.missed("r2")) < (12 + 4) * EACH_SECOND  # half of the time for which it was too weak
    assert network.hosts["r2"].drain.complete


@pytest.mark.parametrize("edges", ["all", "optimal"])
@pytest.mark.parametrize(
    "links",
    [
        "s r1 0.8 5, s r2 0.04 5",
        "s a 0.8 5, a r1 0.8 5, a r2 0.04 5",
        "s a 0.14 5, s b 0.14 5, a r1 0.8 5, b r1 0.8 5, a r2 0.8 5",
    ],
)
def test_a_sink_that_the_file_shows_to_be_too_weak_holds_nobody_back(links, edges):
    network, traffic = stream(replace(network_of(links), edges=edges), 12)
    assert network.start_all().run()
    assert traffic.missed("r1") == []
    assert left_behind(network) == ["r2"]


@each_topology
def test_a_sink_whose_reader_stops(name):
    network, traffic = stream(TOPOLOGIES[name], 8, timeout=5)
    network.start_all().run(until=1)
    drain = network.hosts["r2"].drain
    drain.blocked_at = drain.position
    assert network.run()
    assert traffic.missed("r1") == []
    assert left_behind(network) == ["r2"]


@pytest.mark.parametrize("paused", [False, True])
@pytest.mark.parametrize("relay", ["a", "d"])
def test_a_relay_s_death_that_leaves_enough_capacity_loses_nothing(relay, paused):
    network, traffic = stream(TOPOLOGIES["butterfly"], 10)
    if paused:
        network.at(1, network.freeze, relay, 2.5)
    network.at(5, network.kill, relay)
    assert network.start_all().run()
    assert traffic.missed("r1") == traffic.missed("r2") == []


def test_a_sink_that_relays_on_a_cycle_dies():
    network, traffic = stream(Overrides(bandwidth=4e5, delay=0.005).apply(shuttle()), 6, timeout=8)
    network.at(2, network.kill, "r2")
    assert network.start_all().run()
    assert traffic.missed("r1") == []


def test_a_file_waits_for_the_slowest_sink():
    network = VirtualNetwork(replace(network_of("s r1 0.8 5, s r2 0.2 5"), edges="all"), bytes(100_000))
    assert network.start_all().run()
    network.assert_delivered()
    assert left_behind(network) == []


# A sink whose paths are sound is never left behind.


def run(topology, source, seed):
    return run_virtual(topology, RunOptions(input=source, seed=seed))


def assert_nothing_is_lost(report):
    assert (report["ok"], report["left_behind"], len(report["epochs"])) == (True, [], 1)
    assert {sink["dropped_datagrams"] for sink in report["sinks"].values()} == {0}


@pytest.mark.parametrize("seed", [1, 2, 5])
@pytest.mark.parametrize("delay", [0.1, 0.3])
def test_however_long_its_code_takes_to_build(delay, seed):
    topology = Overrides(field=2, delay=delay, bandwidth=10e6).apply(shuttle())
    assert_nothing_is_lost(run(topology, "cbr:100kbit,duration=10s", seed))


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(("before", "after"), [(0.0005, 0.3), (0.005, 0.02), (0.3, 0.0005), (0.3, 0.3)])
def test_though_its_route_changes_beside_a_quick_sink(before, after, declared):
    speed = 2 if declared else "-"
    topology = network_of(f"s a 20 1, a r1 20 1, a r2 {speed} {1000 * before}")
    events = Event(3.0, (2,), delay=after), *[Event(0.0, (2,), bandwidth=2e6)] * (not declared)
    report = run(replace(topology, edges="all", events=events), "cbr:800kbit,duration=12s", 1)
    assert_nothing_is_lost(report)


def test_a_backlog_that_drains_slowly_is_no_overload():
    topology = replace(network_of("s a 2 300, a b 2 300, b c 2 300, c r 2 300"), edges="all")
    assert_nothing_is_lost(run(topology, "cbr:1700kbit,duration=30s", 1))


@pytest.mark.parametrize("declared", [True, False])
def test_under_steady_overload_a_datagram_waits_half_a_second_at_the_entrance(declared):
    topology = network_of(f"s r {2 if declared else '-'} 5")
    topology = replace(topology, edges="all", events=(Event(0.0, (0,), bandwidth=2e6),))
    report = run_virtual(topology, RunOptions(input="cbr:4Mbit,duration=12s", seed=1, warm_up=4.0))
    sink = report["sinks"]["r"]
    assert 0.4 < sink["datagrams"] / 6000 < 0.55
    assert 500 < sink["latency_ms"]["p50"] <= sink["latency_ms"]["max"] < 1000  # the window holds the rest


def test_a_sink_that_was_there_from_the_start_and_got_nothing_has_failed():
    events = Event(0.0, (1,), up=False), Event(4.0, (1,), up=True)
    report = run(replace(TOPOLOGIES["star"], events=events), "cbr:100kbit,duration=2s", 1)
    assert (report["ok"], report["errors"][-1]) == (False, "r2: it got none of the 25 datagrams")
    assert report["sinks"]["r1"]["datagrams"] == 25
