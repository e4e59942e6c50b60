"""What arrives on the port is not always from a correct node."""

import hashlib
import random

import msgpack
import pytest

from arcnc_net.protocol import layout
from arcnc_net.protocol.wire import PeerError
from arcnc_net.protocol.wire.batches import Checksum
from arcnc_net.protocol.wire.messages import MAX_MESSAGE_BYTES, ControlReader
from arcnc_net.topology.generators import butterfly
from arcnc_net.topology.overrides import Overrides
from tests.support.forgery import TOPOLOGY, run_with_forgeries
from tests.support.virtual import Chaos, VirtualNetwork

SECRET = bytes(range(32))
DATA = b"a recognisable text " * 15_000


def recorded_network(secret, **options):
    network = VirtualNetwork(
        Overrides(bandwidth=1e6, fec="auto").apply(butterfly()), DATA, secret=secret, **options
    )
    recorded = []

    def record(sender, data, size):
        recorded.extend((sender, bytes(data[at : at + size])) for at in range(0, len(data), size))
        return data

    network.tap = record
    return network.start_all(), recorded


@pytest.mark.parametrize("secret", [None, SECRET])
def test_every_datagram_is_a_msgpack_array_within_the_mtu(secret):
    network, recorded = recorded_network(secret, chaos=Chaos(loss=0.05))
    assert network.run()
    arrays = [msgpack.unpackb(datagram) for _, datagram in recorded]
    assert {array[0] for array in arrays} == {layout.VERSION}
    assert {array[1] for array in arrays} >= {0, 1, 2, 4, 6, 7}
    assert max(len(datagram) for _, datagram in recorded) <= 1500 - 28
    data = [array for array in arrays if array[1] == layout.DATA]
    assert sum(len(array[-3]) for array in data) == network.wire_bytes["kernel_headers"] > 0
    assert sum(len(array[-2]) for array in data) == network.wire_bytes["symbols"]
    assert sum(len(datagram) for _, datagram in recorded) == sum(network.wire_bytes.values())


@pytest.mark.parametrize("secret", [None, SECRET])
def test_junk_and_replays_are_counted_while_the_transfer_goes_on(secret):
    network, recorded = recorded_network(secret)
    network.run(until=0.5)
    rng = random.Random(1)
    for sender, datagram in list(recorded):
        if sender in "ab":
            wrong_version = datagram[:1] + b"\x02" + datagram[2:]
            cut = datagram[: rng.randrange(1, len(datagram))]
            for junk in datagram, wrong_version, cut, datagram + bytes(60_000), rng.randbytes(len(datagram)):
                network.inject("c", junk)
    assert network.run()
    network.assert_delivered()
    assert len(network.epochs("s")) == 1
    drops = network.machine("c").context.drops
    assert all(drops[kind] for kind in ("malformed", "version", "check", "stranger", "replay"))


@pytest.mark.parametrize("secret", [None, SECRET])
def test_a_key_hides_the_data(secret):
    network, recorded = recorded_network(secret)
    network.topology = Overrides(scheme="tree").apply(network.topology)  # whose symbols are the plain text
    assert network.run()
    assert any(b"recognisable" in datagram for _, datagram in recorded) == (secret is None)


def test_no_nonce_repeats_and_no_recording_gets_in_after_a_restart():
    network, recorded = recorded_network(SECRET)
    network.run(until=0.5)
    before = list(recorded)
    network.start("c")
    network.run(until=0.8)
    connections = [link.connection for link in network.machine("c").links.values()]
    for _, datagram in before:
        for name in "acd":
            network.inject(name, datagram)
    network.run(until=1.0)
    assert all(connections)
    assert connections == [link.connection for link in network.machine("c").links.values()]
    assert network.run()
    network.assert_delivered()
    arrays = [msgpack.unpackb(datagram) for _, datagram in recorded]
    # A key belongs to a channel and a connection, or for a hello, to a channel and the sender's nonce.
    uses = [(a[2], a[3] if a[1] else msgpack.unpackb(a[6])[0], a[4]) for a in arrays]
    assert len(set(uses)) == len(uses)


@pytest.mark.parametrize("seed", range(60))
def test_a_lying_peer_causes_no_crash_no_hang_and_no_wrong_byte(seed):
    rng = random.Random(seed)
    edits = [
        (rng.randrange(25), rng.randrange(120), rng.randrange(256), rng.randrange(256)) for _ in range(6)
    ]
    network = run_with_forgeries(bytes([seed, *(byte for edit in edits for byte in edit)]))
    for sink in network.topology.sinks:
        assert network.hosts[sink].drain.complete or network.machine(sink).error


def test_a_forged_digest_fails_the_sink():
    network = VirtualNetwork(TOPOLOGY, b"data")
    digest = hashlib.sha256(network.data).digest()

    def forge(sender, data, size):
        data = data.replace(digest, bytes(32))
        Checksum().seal(data, size)
        return data

    network.tap = forge
    assert network.start_all().run()
    assert network.machine("s").error == "a: the digest is wrong; b: the digest is wrong"


@pytest.mark.parametrize(
    "stream",
    [
        b"\xdd\x7f\xff\xff\xff",  # an array of two billion items
        b"\x91" * 5000,
        b"\x92\x00\x90",
        b"\x92\x63\x90",
        b"\xc6\x7f\xff\xff\xff" + bytes(MAX_MESSAGE_BYTES),
        msgpack.packb([3, [1, -1, "not yet"]]),
        msgpack.packb([2, [float("nan"), 0.0]]),
    ],
    ids=range(7),
)
def test_control_messages_are_bounded_and_typed(stream):
    reader = ControlReader()
    with pytest.raises(PeerError):
        for at in range(0, len(stream), 1400):
            list(reader.read(stream[at : at + 1400]))
