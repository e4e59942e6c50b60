"""The extension and its Python twins make the same history, byte for byte."""

import random
from dataclasses import replace

import pytest

from tests.support.forgery import TOPOLOGY
from tests.support.virtual import Chaos, VirtualNetwork


def datagrams(field, secret):
    data, sent = random.Random(1).randbytes(20_000), []
    chaos = Chaos(loss=0.1, corruption=0.02, reordering=0.002)
    network = VirtualNetwork(replace(TOPOLOGY, field=field), data, seed=3, chaos=chaos, secret=secret)
    network.tap = lambda sender, data, size: sent.append(bytes(data)) or data
    assert network.start_all().run()
    network.assert_delivered()
    return sent


@pytest.mark.parametrize(
    ("field", "secret"), [(2, None), (8, None), (256, bytes(32))], ids=["2", "8", "256, key"]
)
def test_both_send_the_same_datagrams(use, field, secret):
    use("c")
    ours = datagrams(field, secret)
    use("python")
    assert datagrams(field, secret) == ours
