"""What the kernel is asked for. These need no root, and no netem."""

import pytest

from arcnc_net.testbed.mininet.shaping import choose_effects, qdiscs
from arcnc_net.topology.load import parse_topology
from arcnc_net.topology.model import Shaping

EVERYTHING = {"bandwidth", "delay", "jitter", "loss"}


@pytest.mark.parametrize(
    ("link", "event", "left_to_daemons"),
    [
        ("bandwidth: 1Mbit, delay: 5ms, queue: 1s", "", set()),
        ("delay: 5ms, jitter: 1ms, loss: 1%", "", set()),
        ("bandwidth: 1Mbit, loss: 1%", "", {"loss"}),
        ("bandwidth: 1Mbit, delay: 5ms, jitter: 1ms", "", {"delay", "jitter"}),
        ("delay: 5s, jitter: 2.1s", "", set()),
        ("delay: 5s, jitter: 2.2s", "", {"delay", "jitter"}),
        ("loss: 1%, burst: 3", "", {"loss"}),
        ("loss: 1%", "loss: 0%", {"loss"}),
        ("delay: 5ms", "delay: 0ms", {"delay", "jitter"}),
        ("loss: 1%", "bandwidth: 1Mbit", {"bandwidth", "loss"}),
    ],
)
def test_the_kernel_gets_only_what_it_applies_as_the_daemon_would(link, event, left_to_daemons):
    events = f"events: [{{at: 1s, link: s -> r, {event}}}]" if event else ""
    topology = parse_topology(f"nodes: {{s: source, r: sink}}\nlinks: [{{from: s, to: r, {link}}}]\n{events}")
    assert choose_effects(topology, tbf=True, netem=True) == EVERYTHING - left_to_daemons
    assert choose_effects(topology, tbf=True, netem=False) == {"bandwidth"} - left_to_daemons
    assert choose_effects(topology, tbf=False, netem=False) == set()


def test_netem_delays_and_tbf_holds_the_queue_in_bytes():
    # 12 Mbit/s is 1,500 bytes a millisecond. The bucket holds that and a frame, and counts towards the queue.
    assert qdiscs(Shaping(bandwidth=12e6, delay=0.04), EVERYTHING, mtu=1500) == [
        "root handle 1: netem limit 1000000 delay 40000us 0us",
        f"parent 1:1 handle 2: tbf rate 12000000bit burst 3014 limit {50 * 1500 - 3014}",
    ]
    assert qdiscs(Shaping(delay=0.04, jitter=0.01, loss=0.025), EVERYTHING, mtu=1500) == [
        "root handle 1: netem limit 1000000 delay 40000us 10000us loss 2.50000000%"
    ]


@pytest.mark.parametrize(
    ("queue", "limit"),
    [
        ({"queue_time": 0.2}, 300_000 - 3014),
        ({"queue_bytes": 64_000}, 64_000 - 3014),
        ({"queue_bytes": 1}, 1514),
    ],
)
def test_a_stated_queue_holds_at_least_a_frame(queue, limit):
    assert qdiscs(Shaping(bandwidth=12e6, delay=0.04, **queue), {"bandwidth"}, mtu=1500) == [
        f"root handle 2: tbf rate 12000000bit burst 3014 limit {limit}"
    ]
