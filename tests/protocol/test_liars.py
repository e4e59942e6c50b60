"""Peers that hold the key, and yet say what no correct node would."""

import hashlib
import random

import pytest

from tests.support.forgery import TOPOLOGY, lie, random_script, run_with_forgeries
from tests.support.virtual import VirtualNetwork


@pytest.mark.parametrize("seed", range(40))
def test_random_lies_cause_no_crash_no_hang_and_no_wrong_byte(seed):
    network, forger = run_with_forgeries(random_script(random.Random(seed)))
    assert forger.told
    for sink in network.topology.sinks:
        assert network.hosts[sink].drain.complete or network.machine(sink).error


def test_a_forged_digest_fails_the_sink():
    network = VirtualNetwork(TOPOLOGY, b"data")
    digest = hashlib.sha256(network.data).digest()

    def forge(kind, payload):
        payload[:] = payload.replace(digest, bytes(32))
        return kind

    network.start_all().run(until=0)
    lie(network.machine("s"), forge)
    assert network.run()
    assert network.machine("s").error == "a: the digest is wrong; b: the digest is wrong"
