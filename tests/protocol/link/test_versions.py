"""A node that meets another version of the wire says so once, with the peer and both versions."""

import random

import pytest

from arcnc_net.protocol.wire import layout
from arcnc_net.topology.load import load_topology
from tests.support.captures import VERSION_1, VERSION_2, read_capture
from tests.support.joining import OpenNetwork
from tests.support.virtual import VirtualNetwork

PAIR = load_topology(str(VERSION_1.with_suffix(".yaml")))
OLD = read_capture(VERSION_1)
ADDRESS = "192.0.2.1", 7001


def meeting(kind, datagrams):
    network = kind(PAIR, b"", timeout=2)
    network.start("r")
    for number, datagram in enumerate(datagrams):
        network.at(number / len(datagrams), network.inject, "r", datagram, None, ADDRESS)
    assert network.run()
    machine = network.machine("r")
    return machine, [event["message"] for event in machine.journal.timeline if event["event"] == "warning"]


@pytest.mark.parametrize(("kind", "peer"), [(VirtualNetwork, "s"), (OpenNetwork, "192.0.2.1:7001")])
def test_what_release_0_1_0_sent(kind, peer):
    """Version 1 names a link by its place in the file, which means nothing in a partial one."""
    machine, warnings = meeting(kind, OLD)
    assert warnings == [f"{peer} speaks version 1 of the wire, and r version 3: run the same release on both"]
    assert warnings[0] in machine.error
    assert machine.journal.drops["version"] == len(OLD)


def test_what_release_0_2_0_sent():
    datagrams = read_capture(VERSION_2)
    machine, warnings = meeting(VirtualNetwork, datagrams)
    assert "s speaks version 2 of the wire, and r version 3: run the same release on both" in warnings
    assert machine.journal.drops["version"] == len(datagrams)


def test_a_later_version():
    hello = bytes([0x96, 4, layout.HELLO, layout.UINT_16]) + bytes(40)
    _, (warning,) = meeting(VirtualNetwork, [hello] * 9)
    assert warning.startswith("192.0.2.1:7001 speaks version 4 of the wire, and r version 3")


def test_noise_is_no_version():
    print("seed 1")
    rng = random.Random(1)
    machine, warnings = meeting(VirtualNetwork, [rng.randbytes(40) for _ in range(1000)])
    assert machine.journal.drops["version"] and not warnings
