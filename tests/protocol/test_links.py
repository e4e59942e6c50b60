"""Congestion control and forward repair, on the virtual clock."""

import random

import pytest

from arcnc_net.protocol.link.inbox import Numbers
from arcnc_net.protocol.wire.datagrams import unwrap
from arcnc_net.topology.model import Link, Node, Shaping, Topology
from tests.support.virtual import Chaos, MemoryFeed, VirtualNetwork


def one_link(fec="off", **shaping):
    nodes = Node("s", "source"), Node("r", "sink")
    return Topology("line", nodes, (Link("s", "r", shaping=Shaping(**shaping), fec=fec),))


@pytest.mark.parametrize(
    ("bandwidth", "delay", "loss"),
    [(200e3, 0.0, 0.0), (5e6, 0.05, 0.0), (20e6, 0.0, 0.05), (20e6, 0.01, 0.01), (10e6, 0.005, 0.25)],
)
def test_a_link_finds_its_rate_and_keeps_its_queue_short(bandwidth, delay, loss):
    data = bytes(int(bandwidth))  # 8 s of it
    network = VirtualNetwork(one_link(bandwidth=bandwidth, delay=delay, loss=loss), data).start_all()
    network.run(until=3)
    before = len(network.hosts["r"].drain.data)
    network.run(until=7)
    goodput = 8 * (len(network.hosts["r"].drain.data) - before) / 4
    assert goodput > 0.8 * bandwidth * (1 - loss)
    queue = network.machine("s").links[0].path.smoothed_rtt - 2 * delay
    assert queue < 0.015 + 4 * 8 * 1500 / bandwidth
    assert network.run()
    network.assert_delivered()
    assert network.machine("r").links[0].counters.lost_datagrams > 0 or not loss


def test_a_link_slows_down_for_a_policer():
    """A policer drops what exceeds its rate, and builds no queue that could be felt."""
    network, rate = VirtualNetwork(one_link(delay=0.005), bytes(20_000_000)), 1e6
    tokens, filled = 0.0, 0.0

    def police(sender, data, size):
        nonlocal tokens, filled
        if sender != "s":
            return data
        tokens, filled = min(tokens + (network.now - filled) * rate, 30_000), network.now
        passed = min(len(data), int(tokens // size) * size)
        tokens -= passed
        return data[:passed]

    network.tap = police
    network.start_all().run(until=10)
    counters = network.machine("s").links[0].counters
    assert len(network.hosts["r"].drain.data) > 0.8 * 10 * rate
    assert counters.retransmissions < 0.3 * counters.sent_datagrams


def test_reordering_alone_causes_few_retransmissions():
    network = VirtualNetwork(one_link(bandwidth=10e6, delay=0.01, jitter=0.004), bytes(4_000_000))
    assert network.start_all().run()
    counters = network.machine("s").links[0].counters
    dropped = network.machine("r").links[0].counters.lost_datagrams  # by the queue, at the start
    assert counters.retransmissions - dropped < 0.01 * counters.sent_datagrams
    assert dropped < 0.05 * counters.sent_datagrams


@pytest.mark.parametrize("secret", [None, bytes(32)])
def test_forward_repair_saves_most_round_trips(secret):
    data = random.Random(1).randbytes(3_000_000)
    feed = MemoryFeed(data, available=0)
    topology = one_link("auto", delay=0.02)
    network = VirtualNetwork(topology, data, chaos=Chaos(loss=0.05), feed=feed, secret=secret).start_all()
    while feed.available < len(data):
        network.run(until=network.now + 0.001)
        feed.available = min(len(data), feed.available + network.random.randint(1, 2000))
        network.wake("s")
    assert network.run()
    network.assert_delivered()
    sender, receiver = (network.machine(name).links[0].counters for name in "sr")
    assert receiver.fec_recovered > 2 * sender.retransmissions
    assert sender.fec_sent < 0.25 * sender.sent_datagrams


@pytest.mark.parametrize("seed", range(5))
def test_each_number_is_admitted_once(seed):
    rng, numbers, seen = random.Random(seed), Numbers(), set()
    for _ in range(500):
        first, count = max(0, numbers.next + rng.randint(-60, 20)), rng.randint(1, 30)
        fresh = numbers.admit(first, count)
        assert [bool(fresh >> i & 1) for i in range(count)] == [first + i not in seen for i in range(count)]
        seen.update(range(first, first + count))


def test_sequences_wrap():
    assert unwrap(3, near=2**16 - 2) == 2**16 + 3
    assert unwrap(2**16 - 2, near=2**16 + 3) == 2**16 - 2


@pytest.mark.parametrize("seed", range(3))
def test_receipts_that_exceed_the_pace_of_the_way_back_do_not_starve_its_messages(seed):
    """Jitter makes receipts frequent. The file can go on only while the sink's reports get through."""
    topology = one_link(bandwidth=5e6, delay=0.018, jitter=0.004)
    network = VirtualNetwork(topology, bytes(2_500_000), timing_seed=seed).start_all()
    network.run(until=1)
    network.machine("r").links[0].limit(8000)
    assert network.run(until=6)
    network.assert_delivered()
