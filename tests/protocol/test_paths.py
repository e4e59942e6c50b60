"""Paths that drop large packets, that are slow, and that die, on the virtual clock."""

import itertools
import math
import random
from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace

import pytest

from arcnc_net.protocol.link.breaker import CircuitBreaker
from arcnc_net.protocol.link.recovery import Fates, Flight
from arcnc_net.protocol.link.tuning import tries_against
from arcnc_net.protocol.wire import layout
from arcnc_net.topology.overrides import Overrides
from benchmarks.networks import network_of
from tests.support.live import LiveTraffic
from tests.support.streams import noise
from tests.support.virtual import MemoryFeed, VirtualNetwork, has_symbols

LINE = "s a {0}, a r {0}"
DIAMOND = "s a {0}, a r {0}, s b {0}, b r {0}"


def topology_of(shape, link="10 2", **shaping):
    topology = network_of(shape.format(link))
    links = tuple(replace(each, shaping=replace(each.shaping, **shaping)) for each in topology.links)
    return replace(topology, links=links, edges="all")


def warnings(network):
    return [(name, event["message"]) for name, _, event in network.events("warning")]


def causes(network):
    return [epoch["cause"] for epoch in network.epochs("s")]


def record_sends(network):
    """As (time, sender, whether it has symbols, bytes)."""
    sends = []
    network.on_send = lambda sender, link, sent: sends.append(
        (network.now, sender, has_symbols(sent), len(sent.data))
    )
    return sends


def narrow_path_line(peer, mtu):
    return f"the path to {peer} carries no packet above {mtu} bytes, though mtu is 1500; sending smaller ones"


# Large packets


@pytest.mark.parametrize(("mtu", "loss"), [(576, 0.0), (1280, 0.05), (1420, 0.0), (1499, 0.0)])
def test_a_narrow_path_is_measured_used_in_full_and_named_once(mtu, loss):
    network = VirtualNetwork(topology_of(DIAMOND, "2 2", loss=loss), noise(400_000))
    network.mtus, sizes = {2: mtu, 3: mtu}, defaultdict(list)
    network.on_send = lambda sender, link, sent: sizes[sender].append(sent.size * has_symbols(sent))
    assert network.start_all().run()
    network.assert_delivered()
    assert causes(network) == ["start"]
    assert warnings(network) == [("a", narrow_path_line("r", mtu))]
    assert [max(sizes[name]) + layout.IP_AND_UDP for name in "ab"] == [mtu, 1500]


def test_a_small_file_crosses_a_narrow_path_with_nothing_sent_again():
    network = VirtualNetwork(topology_of(LINE), noise(11_000))
    network.mtus = dict.fromkeys(range(4), 1420)
    assert network.start_all().run(until=1)
    network.assert_delivered()
    assert network.wire_bytes["repair"] == 0
    assert sum(network.wire_bytes.values()) < 2 * 50_000


@pytest.mark.parametrize("seed", range(3))
def test_random_loss_is_not_taken_for_a_narrow_path(seed):
    network = VirtualNetwork(topology_of(LINE, "2 2", loss=0.3), noise(60_000), timing_seed=seed)
    assert network.start_all().run()
    network.assert_delivered()
    assert (causes(network), warnings(network)) == (["start"], [])


@pytest.mark.parametrize("live", [False, True])
def test_a_path_that_narrows_in_the_middle_of_a_transfer_is_measured_again(live):
    network = VirtualNetwork(topology_of(LINE, "2 2"), noise(500_000))
    traffic = LiveTraffic(network, 1e6, 3, size=2000) if live else None
    network.at(1, network.mtus.update, {2: 1000})
    assert network.start_all().run(until=5)
    assert traffic.missed("r") == [] if live else network.hosts["r"].drain.complete
    assert warnings(network) == [("a", narrow_path_line("r", 1000))]
    assert 8 * network.wire_bytes["repair"] / 2e6 < 2  # seconds of the link


def test_a_black_hole_under_datagrams_is_found_though_it_raises_the_measured_loss():
    path = SimpleNamespace(loss=0.35)
    breaker = CircuitBreaker(path)
    lost = [Flight(0, 1, 1400, 0.0, 0, 0, 0, 0, True, supply=object())]
    for _ in range(math.ceil(tries_against(0.35))):
        assert not breaker.tripped
        breaker.on_fates(Fates([], lost), 0)
        path.loss += (1 - path.loss) / 8
    assert breaker.tripped


def test_small_datagrams_do_not_hide_that_large_ones_are_lost():
    feed = MemoryFeed(noise(12_000), available=0)
    network = VirtualNetwork(topology_of(LINE), feed.data, feed=feed)
    network.at(1, network.mtus.update, {2: 1000})
    network.start_all()
    for size in [2000, *[20] * 200]:
        network.run(until=max(network.now, 1) + 0.01)
        feed.available += size
        network.wake("s")
    assert len(network.hosts["r"].drain.data) > 5000


def test_a_link_that_gets_nothing_confirmed_falls_to_a_trickle():
    """No path of IP is this narrow, so no probe can help."""
    network = VirtualNetwork(topology_of(LINE, "- 2"), noise(11_000), timeout=5)
    network.mtus = {2: 400}
    sends = record_sends(network)
    assert network.start_all().run(until=10)
    assert network.machine("s").error.startswith("r: it made no progress for 5 s")
    assert 8 * sum(size for time, sender, _, size in sends if sender == "a" and 2 < time < 5) / 3 < 20_000
    assert network.wire_bytes["repair"] < 150_000


@pytest.mark.parametrize("source_dies", [False, True])
def test_nodes_that_stay_send_no_data_once_the_source_has_gone(source_dies):
    network = VirtualNetwork(topology_of(LINE, "- 2"), noise(11_000), timeout=5)
    network.mtus = {2: 400}
    for name in "sar":
        network.start(name, stay=name != "s")
    if source_dies:
        network.at(1, network.kill, "s")
    network.run(until=20 if source_dies else 6)
    sends = record_sends(network)
    network.run(until=network.now + 60)
    assert not any(symbols for _, _, symbols, _ in sends)
    assert 8 * sum(size for *_, size in sends) / 60 < (4000 if source_dies else 1000)


def test_the_repair_of_a_message_does_not_make_an_idle_link_busy():
    feed = MemoryFeed(noise(100), available=0)
    network = VirtualNetwork(Overrides(fec="auto").apply(topology_of(LINE, loss=0.2)), feed.data, feed=feed)
    network.start_all().run(until=10)
    sends = record_sends(network)
    network.run(until=20)
    assert sum(sender == "r" for _, sender, *_ in sends) < 50  # a busy link would have ten a second


@pytest.mark.parametrize("declared", [False, True])
def test_a_peer_that_dies_young_on_a_long_path_is_missed_well_before_the_timeout(declared):
    topology = Overrides(delay=0.3, bandwidth=1e6 if declared else None).apply(topology_of(LINE))
    network = VirtualNetwork(topology, noise(10_000))
    network.at(1.35, network.kill, "a")
    network.start_all().run(until=20)
    assert not network.machine("s").links[0].up and network.machine("s").links[0].path.timed


# Slow links


def slow_line(speed, declared, size, delay=0.005, **shaping):
    topology = topology_of("s r {0}", "- 0", bandwidth=speed if declared else None, delay=delay, **shaping)
    network = VirtualNetwork(topology, noise(size))
    network.reshape([0], bandwidth=speed)
    return network


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("queue_time", [None, 30.0])
@pytest.mark.parametrize("speed", [9600, 10_000, 14_000])
def test_a_slow_link_carries_a_file_in_one_epoch_at_70_per_cent(speed, queue_time, declared):
    network = slow_line(speed, declared, 60_000, queue_time=queue_time)
    assert network.start_all().run()
    network.assert_delivered()
    assert (causes(network), warnings(network)) == (["start"], [])
    seconds = network.epochs("r")[0]["last_release_ms"] / 1000
    assert 8 * 60_000 / seconds >= 0.7 * speed


@pytest.mark.parametrize("scheme", ["arcnc", "rlnc", "tree"])
def test_the_first_window_fills_a_line_of_slow_links_and_no_more(scheme):
    topology = topology_of("s a {0}, a b {0}, b c {0}, c d {0}, d r {0}", "0.5 5")
    network = VirtualNetwork(replace(topology, scheme=scheme), noise(100_000))
    windows = []
    network.at(0.5, lambda: windows.append(network.machine("s").source.epochs.intake.window.size))
    assert network.start_all().run()
    network.assert_delivered()
    assert 8 * 100_000 / (network.epochs("r")[0]["last_release_ms"] / 1000) >= 0.75 * 500_000
    assert windows[0] < 1.1 * 500_000 / 8  # three loops of 0.33 s, in which five hops each send a datagram


@pytest.mark.parametrize(("speed", "declared"), [(1000, True), (4800, False)])
def test_the_slowest_links_work(speed, declared):
    network = slow_line(speed, declared, 5000)
    assert network.start_all().run()
    network.assert_delivered()
    assert causes(network) == ["start"]


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize(("delay", "queue_bytes"), [(0.001, 250_000), (0.05, 4_000_000)])
def test_a_fall_of_speed_behind_a_deep_queue_is_no_death(delay, queue_bytes, declared):
    network = slow_line(20e6, declared, 4_000_000, delay, queue_bytes=queue_bytes)
    network.at(1.5, lambda: network.reshape([0], bandwidth=1e6))
    assert network.start_all().run()
    network.assert_delivered()
    assert (causes(network), warnings(network)) == (["start"], [])


# Deaths


def longest_pause(network, sink):
    """Returns a function that gives the longest time between two deliveries."""
    drain, times = network.hosts[sink].drain, []
    write = drain.write
    drain.write = lambda *chunk: (times.append(network.now), write(*chunk))
    return lambda: max(later - earlier for earlier, later in itertools.pairwise(times))


@pytest.mark.parametrize("fault", ["relay", "link", "way back"])
@pytest.mark.parametrize(("rate", "delay"), [(None, 10), (1e5, 0.1), (1e5, 10), (1e6, 10)])
def test_a_death_is_mended_within_a_second(rate, delay, fault):
    network, when = VirtualNetwork(topology_of(DIAMOND, f"2 {delay}"), noise(600_000)), 1.0
    traffic = LiveTraffic(network, rate, when + 1.5) if rate else None
    network.start_all().run(until=when - 0.1)
    pause = longest_pause(network, "r")
    if fault == "relay":
        network.at(when, network.kill, "a")
    else:
        network.at(when, network.cut.update, {2, 3} if fault == "link" else {3})
    assert network.run(until=60)
    assert network.hosts["r"].drain.complete
    assert len(causes(network)) == 2
    assert pause() < 1
    assert not traffic or traffic.missed("r") == []


@pytest.mark.parametrize(("loss", "seed"), [(0.0, 0), (0.0, 1), (0.05, 2)])
def test_a_busy_host_raises_no_false_alarm(loss, seed):
    """Each node is kept from running again and again: mostly for some 10 ms, and at times for 0.4 s."""
    rng = random.Random(seed)
    network = VirtualNetwork(topology_of(DIAMOND, "2 1", loss=loss), b"", timing_seed=seed)
    traffic = LiveTraffic(network, 1e5, 15)
    for name in "sabr":
        time = 0.0
        while time < 15:
            stall = min(0.01 * rng.paretovariate(0.8), 0.4)
            network.at(time, network.freeze, name, stall)
            time += stall + rng.uniform(0.005, 0.2)
    assert network.start_all().run()
    assert causes(network) == ["start"]
    assert traffic.missed("r") == []


@pytest.mark.parametrize("shaping", [{"loss": 0.3}, {"loss": 0.1, "burst": 8}, {"delay": 0.3, "jitter": 0.1}])
def test_a_bad_link_is_not_taken_for_dead(shaping):
    network = VirtualNetwork(topology_of(LINE, **shaping), b"")
    LiveTraffic(network, 2e4, 30)
    assert network.start_all().run()
    assert causes(network) == ["start"]
