"""Random networks and bad links, with no node failing. Each test's name holds its seed."""

import io
import random
from dataclasses import replace

import msgpack
import pytest

from arcnc_net.coding.construction import Construction
from arcnc_net.coding.field import field_of
from arcnc_net.protocol.wire import layout
from arcnc_net.topology.generators import butterfly, combination, shuttle
from arcnc_net.topology.overrides import Overrides
from arcnc_net.topology.planning.plan import plan_code
from arcnc_net.topology.schemes import scheme_of
from benchmarks.networks import network_of
from tests.support.live import LiveTraffic
from tests.support.virtual import Chaos, MemoryFeed, VirtualNetwork, random_code_keys, random_topology


def model(topology, seed):
    return Construction(plan_code(topology), field_of(topology.field), seed, scheme_of(topology)).run()


def last_drawn_steps(network):
    edges = [edge for name in network.hosts for epoch in network.epochs(name)[:1] for edge in epoch["edges"]]
    return [edge["last_drawn_step"] for edge in sorted(edges, key=lambda edge: edge["edge"])]


@pytest.mark.parametrize("seed", range(40))
def test_one_seed_is_one_code_whatever_the_timing(seed):
    rng = random.Random(seed)
    topology = random_topology(rng, cyclic=seed % 3 > 0, **random_code_keys(rng))
    data = rng.randbytes(rng.choice([0, 1, 3000, 150_000]))
    expected = model(topology, seed)
    for chaos in Chaos(), Chaos(loss=0.15, duplication=0.1, corruption=0.02, reordering=0.01):
        network = VirtualNetwork(topology, data, seed, rng.random(), chaos)
        network.storing_time = 1.0  # or the end may overtake a last step that no sink needs
        assert network.start_all(spread=3).run()
        network.assert_delivered()
        assert len(network.epochs(topology.source)) == 1
        assert network.first_decoding_steps() == expected.first_decoding_steps
        assert last_drawn_steps(network) == expected.last_drawn_steps


@pytest.mark.parametrize("seed", range(20))
def test_late_acks_cost_terms_but_never_bytes(seed):
    rng = random.Random(seed)
    topology = random_topology(rng, cyclic=seed % 2, feedback="free", **random_code_keys(rng))
    network = VirtualNetwork(topology, rng.randbytes(400_000), seed, seed, Chaos(loss=0.05, reordering=0.005))
    assert network.start_all().run()
    network.assert_delivered()
    drawn = zip(last_drawn_steps(network), model(topology, seed).last_drawn_steps, strict=True)
    assert all(free >= paced for free, paced in drawn if paced is not None)


def test_free_feedback_overshoots():
    topology = Overrides(field=2, feedback="free", delay=0.02).apply(combination(4, 2))
    network = VirtualNetwork(topology, bytes(100), seed=1)
    assert network.start_all().run()
    assert max(filter(None, last_drawn_steps(network))) > 10 + max(network.first_decoding_steps().values())


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_headers_stop_and_decoding_goes_on(seed):
    topology = replace(shuttle(), field=2, mtu=576)
    network = VirtualNetwork(topology, random.Random(seed).randbytes(5_000_000), seed, clock_id=b"")
    network.feed = feed = MemoryFeed(network.data, available=0)
    network.start_all()
    for tick in range(1, 201):  # many small steps, and blocks that open and close
        network.run(until=tick * 0.02)
        feed.available += network.random.choice([0, 1, 700, 30_000])
        network.wake("s")
    feed.available = len(feed.data)
    assert network.run()
    network.assert_delivered()
    closed = max(network.epochs(sink)[0]["closed_step"] for sink in topology.sinks)
    for name in network.hosts:
        epoch = network.epochs(name)[0]
        assert all(not edge["headers"] and edge["header_steps"] < closed + 10 for edge in epoch["edges"])
    assert network.wire_bytes["kernel_headers"] < 10 * (closed + 10)  # ten edges, and a byte each step


def test_padding_stays_a_small_share_of_a_file():
    network = VirtualNetwork(Overrides(field=2, delay=0.005).apply(shuttle()), bytes(1_000_000), seed=7)
    assert network.start_all().run()
    assert max(network.first_decoding_steps().values()) == 10
    assert network.wire_bytes["symbols"] < 1.3 * 10 * len(network.data) / 2  # ten edges, at rate 2


@pytest.mark.parametrize("field", [2, 8, 256])
@pytest.mark.parametrize("topology", [butterfly(), shuttle()], ids=lambda topology: topology.name)
def test_a_lone_message_comes_out_in_small_packets(topology, field):
    data = b"lone" * 100
    network = VirtualNetwork(replace(topology, field=field), data, feed=MemoryFeed(data, available=0))
    network.start_all().run(until=2)
    assert all(step is not None for step in network.first_decoding_steps().values())  # built on padding
    sizes = []
    network.tap = lambda sender, data, size: sizes.append(size) or data
    network.feed.available = 4
    network.wake("s")
    network.run(until=2.1)
    assert [network.hosts[sink].drain.data for sink in topology.sinks] == [b"lone", b"lone"]
    assert max(sizes) < 200
    sent = network.wire_bytes["symbols"]
    network.run(until=5)
    assert network.wire_bytes["symbols"] == sent  # and then falls silent


@pytest.mark.parametrize("seed", range(24))
def test_rlnc_fails_exactly_where_its_matrix_is_singular(seed):
    rng = random.Random(seed)
    topology = random_topology(rng, cyclic=seed % 2, scheme="rlnc", field=rng.choice([2, 4, 256]))
    network = VirtualNetwork(topology, rng.randbytes(100_000), seed, seed, Chaos(loss=0.05))
    assert network.start_all().run()
    singular = model(topology, seed).singular
    assert set(network.machine(topology.source).source.failures) == singular
    for sink in topology.sinks:
        if sink in singular:
            assert "singular" in network.machine(sink).error
        else:
            network.assert_delivered([sink])


@pytest.mark.parametrize(("scheme", "rate", "header"), [("rlnc", 2, 2), ("tree", 1, 0)])
def test_baselines_pay_their_header_in_every_packet(scheme, rate, header):
    network = VirtualNetwork(replace(butterfly(), scheme=scheme), bytes(300_000))
    payloads = []

    def record(sender, data, size):
        payloads.extend(array[4] for array in msgpack.Unpacker(io.BytesIO(data)) if array[1] == layout.DATA)
        return data

    network.tap = record
    assert network.start_all().run()
    network.assert_delivered()
    pieces = [piece for payload in payloads for piece in msgpack.Unpacker(io.BytesIO(payload))]
    assert {len(piece[-2]) if len(piece) % 2 == 0 else 0 for piece in pieces} == {header}
    assert (network.epochs("s")[0]["rate"], network.wire_bytes["kernel_headers"]) == (
        rate,
        header * len(pieces),
    )


def test_latency_is_true_although_no_two_clocks_agree():
    network = VirtualNetwork(
        Overrides(delay=0.02).apply(butterfly()), b"x", feed=MemoryFeed(b"x", available=0)
    )
    network.turn_time = 0.0002
    network.start_all().run(until=3)
    network.feed.available = 1
    network.wake("s")
    assert network.run()
    for sink in network.topology.sinks:
        delivery = network.hosts[sink].drain.delivery
        assert delivery.latency_ms()[0]["p50"] == pytest.approx(4 * 20, abs=3)
        assert 2 * 0.02 <= delivery.clock_error < 0.1  # the links could have been asymmetric


def test_the_source_goes_on_serving_while_a_slow_plan_is_made():
    """A sink returns, and its plan takes five seconds. The other is served by the earlier code meanwhile."""
    network = VirtualNetwork(network_of("s r1 1 5, s r2 1 5"), b"", timeout=60)
    traffic, planning_time = LiveTraffic(network, 1e5, 16), 0.0

    def aside(work, done):
        network.call_later(planning_time, lambda: (done(work()), network.wake("s")))

    network.settings["aside"] = aside
    network.start_all().at(2, network.kill, "r2")
    network.run(until=4)
    planning_time, epochs = 5.0, len(network.epochs("s"))
    network.start("r2")
    network.run(until=8)
    assert len(network.epochs("s")) == epochs
    assert len(network.hosts["r1"].drain.numbers) > 7.5 * 1e5 / 8000
    assert network.run()
    assert traffic.missed("r1") == []
    assert network.hosts["r2"].drain.numbers
