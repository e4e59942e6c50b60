import msgpack
import pytest

from arcnc_net.protocol.wire import layout
from arcnc_net.topology.load import load_topology
from arcnc_net.topology.overrides import Overrides
from tests.support.forgery import lie
from tests.support.joining import OpenNetwork


@pytest.mark.parametrize(("secret", "most"), [(None, 32), (bytes(32), 44)], ids=["no key", "key"])
@pytest.mark.parametrize("traffic", ["cbr:400kbit,size=1000,duration=0.5s", "random:200kB"])
@pytest.mark.parametrize(("name", "field"), [("butterfly", 256), ("butterfly", 2), ("shuttle", 2)])
def test_framing_is_32_bytes_or_44_with_a_key(name, field, traffic, secret, most):
    """A header's length costs 2 more, and each further piece that shares the datagram at most 12."""
    topology = Overrides(bandwidth=1e7, delay=0.005, field=field).apply(load_topology(name))
    network, framing = OpenNetwork(topology, traffic, seed=1, secret=secret), []

    def measure(kind, payload):
        if kind == layout.DATA:
            unpacker = msgpack.Unpacker()
            unpacker.feed(payload)
            pieces = list(unpacker)
            headers = [piece[-2] for piece in pieces if len(piece) % 2 == 0]
            carried = sum(len(piece[-1]) for piece in pieces) + sum(map(len, headers))
            framing.append(most - 12 + len(payload) - carried)
            assert framing[-1] <= most + 2 * len(headers) + 12 * (len(pieces) - 1)
        return kind

    for node in topology.nodes:
        network.start(node.name)
        lie(network.machine(node.name), measure)
    assert network.run()
    assert network.wire_bytes["framing"] == sum(framing) > 0
    if field == 256:
        assert sum(framing) <= most * len(framing)
