"""Turns arbitrary bytes into a peer that lies: it alters real datagrams, and gives them a right checksum."""

from dataclasses import replace

from arcnc_net.protocol import layout
from arcnc_net.protocol.batches import Checksum
from arcnc_net.topology.model import Link, Node, Topology
from tests.support.virtual import VirtualNetwork

NODES = Node("s", "source"), Node("a", "sink"), Node("b", "sink")
LINKS = Link("s", "a"), Link("s", "b", fec="auto"), Link("a", "b"), Link("b", "a")
TOPOLOGY = Topology("knot", NODES, LINKS, field=4, mtu=576)
EDIT_SIZE = 4


def run_with_forgeries(script):
    """Each edit is (datagrams to let pass, offset, new byte, how). The machines must end, and never raise."""
    edits = [script[at : at + EDIT_SIZE] for at in range(1, len(script) - EDIT_SIZE + 1, EDIT_SIZE)]
    scheme = ("arcnc", "arcnc", "rlnc", "tree")[script[0] % 4 if script else 0]
    network = VirtualNetwork(
        replace(TOPOLOGY, scheme=scheme), bytes(range(256)) * 12, seed=2, timeout=2, wait=0.5
    )
    passed = 0

    def forge(sender, data, size):
        nonlocal passed
        while edits and passed >= edits[0][0]:
            _, offset, value, how = edits.pop(0)
            passed = 0
            if how & 7 == 0:  # as a repair, which the receiver then tries to solve
                data[layout.KIND_AT] = layout.REPAIR
            offset %= size
            data[offset] = (data[offset] + (value & 3) - 1) % 256 if how & 8 else value
            try:
                Checksum().seal(data, size)
            except ValueError:
                break
        passed += 1
        return data

    network.tap = forge
    assert network.start_all().run(until=120), "a node hangs"
    return network
