"""What arrives on the port is not always from a correct node."""

import random
from dataclasses import replace

import msgpack
import pytest

from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.topology.generators import butterfly
from arcnc_net.topology.overrides import Overrides
from tests.support.forgery import TOPOLOGY
from tests.support.virtual import Chaos, VirtualNetwork

SECRET = bytes(range(32))
DATA = b"a recognisable text " * 15_000
with_and_without_a_key = pytest.mark.parametrize("secret", [None, SECRET], ids=["no key", "key"])


def arrays_in(data):
    unpacker = msgpack.Unpacker()
    unpacker.feed(data)
    return list(unpacker)


def recorded_network(secret, scheme="arcnc", **options):
    topology = Overrides(bandwidth=1e6, fec="auto", scheme=scheme).apply(butterfly())
    network = VirtualNetwork(topology, DATA, secret=secret, **options)
    recorded = []

    def record(sender, data, size):
        recorded.extend((sender, bytes(data[at : at + size])) for at in range(0, len(data), size))
        return data

    network.tap = record
    return network.start_all(), recorded


@with_and_without_a_key
def test_every_datagram_is_a_msgpack_array_within_the_mtu(secret):
    network, recorded = recorded_network(secret, chaos=Chaos(loss=0.05))
    assert network.run()
    arrays = [msgpack.unpackb(datagram) for _, datagram in recorded]
    assert {array[0] for array in arrays} == {layout.VERSION}
    assert {array[1] for array in arrays} >= {0, 1, 2, 3, 4, 6, 7}
    assert max(len(datagram) for _, datagram in recorded) <= 1500 - 28
    assert sum(len(datagram) for _, datagram in recorded) == sum(network.wire_bytes.values())


def test_the_tally_is_exact_however_many_datagrams_of_a_burst_leave():
    network = VirtualNetwork(replace(TOPOLOGY, scheme="rlnc"), DATA[:60_000], chaos=Chaos(loss=0.05))
    carry, mixed = network.carry, []

    def check(sender, link, transmission):
        truth, shapes = dict.fromkeys(WIRE_KINDS, 0), set()
        waiting, one_by_one = transmission, dict.fromkeys(WIRE_KINDS, 0)
        for count, (_, kind, _, _, payload, _) in enumerate(arrays_in(transmission.data), 1):
            pieces = arrays_in(payload) if kind == layout.DATA else []
            symbols = sum(len(piece[-1]) for piece in pieces)
            headers = sum(len(piece[-2]) for piece in pieces if len(piece) % 2 == 0)
            truth["symbols"] += symbols
            truth["kernel_headers"] += headers
            rest = {6: "framing", 2: "repair", 5: "repair", 7: "repair"}.get(kind, "control")
            truth[rest] += transmission.size - symbols - headers
            totals = dict.fromkeys(WIRE_KINDS, 0)
            transmission.split(count)[0].tally(totals)
            assert totals == truth
            # As when the socket takes one datagram at a time, and the rest waits.
            first, waiting = waiting.split(1)
            first.tally(one_by_one)
            assert one_by_one == truth
            shapes.add(symbols)
        mixed.append(len(shapes) > 1)
        carry(sender, link, transmission)

    network.carry = check
    assert network.start_all().run()
    assert any(mixed) and all(network.wire_bytes.values())


@with_and_without_a_key
def test_junk_and_replays_are_counted_while_the_transfer_goes_on(secret):
    network, recorded = recorded_network(secret)
    network.run(until=0.5)
    rng = random.Random(1)
    for sender, datagram in list(recorded):
        if sender in "ab":
            wrong_version = datagram[:1] + b"\x04" + datagram[2:]
            cut = datagram[: rng.randrange(1, len(datagram))]
            for junk in datagram, wrong_version, cut, datagram + bytes(60_000), rng.randbytes(len(datagram)):
                network.inject("c", junk)
    assert network.run()
    network.assert_delivered()
    assert len(network.epochs("s")) == 1
    drops = network.machine("c").journal.drops
    assert all(drops[kind] for kind in ("malformed", "version", "check", "stranger", "replay"))


@with_and_without_a_key
def test_a_key_hides_the_data(secret):
    network, recorded = recorded_network(secret, "tree")  # whose symbols are the plain text
    assert network.run()
    assert any(b"recognisable" in datagram for _, datagram in recorded) == (secret is None)


def test_no_nonce_repeats_and_no_recording_gets_in_after_a_restart():
    network, recorded = recorded_network(SECRET)
    network.run(until=0.5)
    before = list(recorded)
    network.start("c")
    network.run(until=0.8)
    connections = [link.up and link.connection_id for link in network.machine("c").links.values()]
    for _, datagram in before:
        for name in "acd":
            network.inject(name, datagram)
    network.run(until=1.0)
    assert all(connections)
    assert connections == [link.up and link.connection_id for link in network.machine("c").links.values()]
    assert network.run()
    network.assert_delivered()
    # A key belongs to one direction of one connection, and the receiver's channel names that.
    arrays = [(sender, msgpack.unpackb(datagram)) for sender, datagram in recorded]
    uses = [(sender, array[2], array[3] >> 16) for sender, array in arrays if array[1] != layout.HELLO]
    assert len(set(uses)) == len(uses)
