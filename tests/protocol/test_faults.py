"""One fault at a time, on the virtual clock."""

import random
from dataclasses import replace

import pytest

from arcnc_net.protocol.wire import layout
from arcnc_net.topology.generators import butterfly, combination
from arcnc_net.topology.model import Link, Node, Shaping, Topology
from arcnc_net.topology.overrides import Overrides
from tests.support.forgery import lie
from tests.support.virtual import MemoryFeed, VirtualNetwork

DATA = random.Random(0).randbytes(150_000)


def slow_butterfly(**settings):
    """Takes about 7 s."""
    network = VirtualNetwork(Overrides(bandwidth=1e5).apply(butterfly()), DATA, clock_id=b"", **settings)
    network.turn_time = 0.02
    return network


def causes(network):
    return [(epoch["rate"], epoch["cause"]) for epoch in network.epochs("s")]


def test_a_dead_relay_lowers_the_rate_and_its_return_restores_it():
    network = slow_butterfly().start_all()
    network.run(until=1)
    network.kill("c")
    network.run(until=2.5)
    stalled = len(network.hosts["r1"].drain.data)
    network.run(until=4)
    assert len(network.hosts["r1"].drain.data) > stalled
    network.start("c")
    assert network.run()
    network.assert_delivered()
    start, *outage, back = causes(network)
    assert (start, back) == ((2, "start"), (2, "links are back"))
    assert outage and set(outage) <= {(1, "link a -> c is down"), (1, "link b -> c is down")}


def test_a_burst_of_epochs_is_no_stall():
    network = slow_butterfly(timeout=4).start_all()
    for restart in range(14):
        network.at(0.4 + 0.5 * restart, network.start, "a")
    assert network.run()
    network.assert_delivered()
    assert len(causes(network)) > 8


def test_a_restarted_sink_resumes_where_it_was():
    network = slow_butterfly().start_all()
    network.run(until=3)
    had = len(network.hosts["r1"].drain.data)
    network.start("r1")
    assert network.run()
    network.assert_delivered()
    assert network.hosts["r1"].drain.written == len(DATA) - had < len(DATA)


def test_a_late_sink_gets_everything():
    network = slow_butterfly(wait=1)
    for node in network.topology.nodes:
        network.at(4 * (node.name == "r2"), network.start, node.name)
    assert network.run()
    network.assert_delivered()
    assert causes(network) == [(2, "start"), (2, "r2 joined")]


def test_a_sink_that_is_ahead_may_wait_longer_than_the_timeout_for_a_late_one():
    network = slow_butterfly(timeout=3).start_all()
    network.run(until=5)
    network.disks["r2"].clear()
    network.start("r2")
    assert network.run()
    network.assert_delivered()
    assert network.machine("s").error is None


@pytest.mark.parametrize("piped", [False, True])
def test_a_sink_that_stays_away_is_named_and_holds_nobody_up(piped):
    network = slow_butterfly(timeout=5, feed=MemoryFeed(DATA, len(DATA)) if piped else None).start_all()
    network.at(1, network.kill, "r2")
    assert network.run(until=15)
    network.assert_delivered(["r1"])
    assert network.machine("s").error == "r2: it stayed out of reach for 5 s"


def test_a_restarted_source_starts_a_new_session():
    network = slow_butterfly().start_all()
    network.run(until=2)
    network.start("s", first_stamp=0)  # as if its clock had been set back
    assert network.run()
    network.assert_delivered()
    assert len(network.disks["r1"]) == 2


def test_nodes_give_up_on_a_dead_source():
    network = slow_butterfly(timeout=5).start_all()
    network.at(1, network.kill, "s")
    assert network.run(until=12)  # what it has sent takes seconds to drain, and counts as a sign of it
    assert {host.machine.error for host in network.hosts.values()} == {"no sign of the source for 5 s"}


def test_an_overloaded_host_causes_no_storm_of_epochs():
    network = slow_butterfly().start_all()
    for stall in range(8):
        network.at(1 + 3.5 * stall, network.freeze, "c", 3)
    assert network.run()
    network.assert_delivered()
    assert (
        len(causes(network)) <= 4
    )  # only the first stall comes without warning: two links, and their return


@pytest.mark.parametrize(("processors", "epochs"), [(1, 1), (4, 3)])
def test_a_crowded_host_is_more_patient(processors, epochs):
    network = VirtualNetwork(
        combination(7, 2), b"x", feed=MemoryFeed(b"x", available=0), clock_id=b"host", processors=processors
    )
    network.turn_time = 0.02
    network.at(1, network.freeze, "r1", 2.5)
    network.start_all().run(until=5)
    assert len(causes(network)) == epochs


def test_a_sink_that_waits_for_a_slow_link_is_not_given_up():
    """One datagram on each edge takes longer than the timeout."""
    link = Link("s", "r", capacity=20, shaping=Shaping(bandwidth=9600))
    topology = Topology("pair", (Node("s", "source"), Node("r", "sink")), (link,))
    network = VirtualNetwork(topology, DATA[:40_000], timeout=15)
    assert network.start_all().run()
    network.assert_delivered()
    assert network.epochs("r")[0]["last_release_ms"] > 30_000


def test_a_slow_reader_holds_the_source_within_the_window():
    data = bytes(20_000_000)
    network = VirtualNetwork(butterfly(), data).start_all()
    network.run(until=0)
    network.hosts["r1"].drain.limit = 100_000
    network.run(until=10)
    assert network.machine("s").source.epochs.read_end < 12_000_000
    network.hosts["r1"].drain.limit = len(data)
    network.wake("r1")
    assert network.run()
    network.assert_delivered()


def test_a_reader_that_never_reads_is_given_up():
    network = VirtualNetwork(butterfly(), bytes(15_000_000), timeout=5).start_all()
    network.run(until=0)
    network.hosts["r1"].drain.limit = 0
    assert network.run(until=20)
    network.assert_delivered(["r2"])
    assert network.machine("s").error.startswith("r1: it made no progress for 5 s")


def test_a_sink_that_never_stores_its_file_is_given_up():
    network = slow_butterfly(timeout=5).start_all()
    network.run(until=0)
    network.hosts["r1"].drain.finish = lambda ending: None
    assert network.run(until=20)
    assert network.machine("s").error == "r1: it received everything, but did not confirm that it was stored"


def test_a_failed_output_does_not_stop_the_others():
    network = slow_butterfly().start_all()
    network.run(until=1)
    network.hosts["r1"].drain.error = "the disk is full"
    assert network.run()
    network.assert_delivered(["r2"])
    assert network.machine("s").error == "r1: the disk is full"


def test_wrong_symbols_under_a_right_checksum_are_never_delivered():
    network = slow_butterfly().start_all()
    lies = []

    def poison_once(kind, payload):
        if kind == layout.DATA and len(payload) > 200 and network.now > 1 and not lies:
            payload[200] ^= 1
            lies.append(payload)
        return kind

    network.run(until=0)
    lie(network.machine("a"), poison_once)
    assert network.run()
    network.assert_delivered()
    assert len(causes(network)) > 1


def test_a_relay_that_always_sends_wrong_symbols_ends_in_an_error():
    network = slow_butterfly(timeout=5).start_all()

    def poison(kind, payload):
        if kind in (layout.DATA, layout.DATA + layout.RESENT):
            payload[-4] ^= 1
        return kind

    network.run(until=0)
    lie(network.machine("c"), poison)
    assert network.run(until=120)
    for sink in network.topology.sinks:
        assert network.hosts[sink].drain.complete != bool(network.machine(sink).error)


@pytest.mark.parametrize(
    ("difference", "complaint"),
    [({"topology": replace(butterfly(), field=2)}, "topologies of"), ({"secret": bytes(32)}, "same key")],
)
def test_nodes_that_disagree_say_so_once(difference, complaint):
    network = slow_butterfly(timeout=3, wait=1)
    for node in network.topology.nodes:
        network.start(node.name, **(difference if node.name == "r2" else {}))
    assert network.run()
    network.assert_delivered(["r1"])
    assert complaint in network.machine("r2").error
    warnings = [event for event in network.machine("r2").journal.timeline if event["event"] == "warning"]
    assert len(warnings) == 2  # one for each link
