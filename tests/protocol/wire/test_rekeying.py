"""A connection changes its key as its numbers rise."""

from collections import Counter

import pytest

from arcnc_net.protocol.wire import rekeying
from arcnc_net.protocol.wire.batches import Cipher
from arcnc_net.protocol.wire.layout import DATA
from arcnc_net.topology.generators import butterfly
from arcnc_net.topology.overrides import Overrides
from tests.support.streams import noise
from tests.support.virtual import Chaos, VirtualNetwork

RFC_9001_LIMIT = 2**23


def test_a_batch_is_cut_at_the_change_and_each_side_has_its_own_key():
    change = rekeying.DATAGRAMS_PER_KEY
    assert change < RFC_9001_LIMIT
    keys, body = [bytes([phase]) * 32 for phase in range(2)], noise(500)
    sealed = rekeying.Rekeying(keys.__getitem__).seal(DATA, 1, change - 2, 0, b"", body, 5)
    before = Cipher(keys[0]).seal(DATA, 1, change - 2, 0, b"", body[:200], 2)
    assert sealed == before + Cipher(keys[1]).seal(DATA, 1, change, 2, b"", body[200:], 3)
    for expected in change - 1000, change, change + 1000:
        runs = rekeying.Rekeying(keys.__getitem__).open(sealed.copy(), len(sealed) // 5, expected)
        numbers = [first + k for _, first, *_, count in runs for k in range(count)]
        assert numbers == list(range(change - 2, change + 3))
        assert b"".join(head + rows for *_, head, rows, _ in runs) == body


@pytest.mark.parametrize("per_key", [1, 7, 100])
@pytest.mark.parametrize("chaos", [Chaos(), Chaos(loss=0.1, reordering=0.01)], ids=["clean", "chaos"])
def test_keys_change_and_nothing_is_lost(monkeypatch, per_key, chaos):
    sealed = Counter()

    class Counting:
        def __init__(self, key):
            self._real, self._key = Cipher(key), key
            self.open = self._real.open

        def seal(self, *arguments):
            sealed[self._key] += arguments[-1]
            return self._real.seal(*arguments)

    monkeypatch.setattr(rekeying, "DATAGRAMS_PER_KEY", per_key)
    monkeypatch.setattr(rekeying, "Cipher", Counting)
    topology = Overrides(bandwidth=100e6).apply(butterfly())
    network = VirtualNetwork(topology, noise(1_000_000), chaos=chaos, secret=bytes(32)).start_all()
    network.run()
    network.assert_delivered()
    assert max(sealed.values()) == per_key
    for node in topology.nodes:
        assert network.machine(node.name).journal.drops["check"] == 0
