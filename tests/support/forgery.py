"""Turns arbitrary bytes into a peer that lies: it alters real datagrams, and gives them a right checksum."""

from dataclasses import replace

from arcnc_net.protocol.wire import layout
from arcnc_net.topology.model import Link, Node, Topology
from tests.support.virtual import VirtualNetwork

NODES = Node("s", "source"), Node("a", "sink"), Node("b", "sink")
LINKS = Link("s", "a"), Link("s", "b", fec="auto"), Link("a", "b"), Link("b", "a")
TOPOLOGY = Topology("knot", NODES, LINKS, field=4, mtu=576)
EDIT_SIZE = 4


def lie(machine, alter):
    """On the machine's later connections, `alter(kind, payload)` edits each payload and returns a kind."""
    keys = machine.host.keys
    honest = keys.for_connection

    def for_connection(nonces, from_head):
        guard = honest(nonces, from_head)
        seal = guard.seal

        def seal_lies(kind, channel, number, sequence, head, body, count):
            row, datagrams = len(body) // count, bytearray()
            for index in range(count):
                payload = bytearray(head + body[index * row : (index + 1) * row])
                told = alter(kind, payload)
                datagrams += seal(told, channel, number + index, sequence + index, b"", payload, 1)
            return datagrams

        guard.seal = seal_lies
        return guard

    keys.for_connection = for_connection


def run_with_forgeries(script):
    """Each edit is (datagrams to let pass, offset, new byte, how). The machines must end, and never raise."""
    edits = [script[at : at + EDIT_SIZE] for at in range(1, len(script) - EDIT_SIZE + 1, EDIT_SIZE)]
    scheme = ("arcnc", "arcnc", "rlnc", "tree")[script[0] % 4 if script else 0]
    network = VirtualNetwork(
        replace(TOPOLOGY, scheme=scheme), bytes(range(256)) * 12, seed=2, timeout=2, wait=0.5
    )
    passed = 0

    def forge(kind, payload):
        nonlocal passed
        while edits and payload and passed >= edits[0][0]:
            _, offset, value, how = edits.pop(0)
            passed = 0
            if how & 7 == 0:  # as a repair, which the receiver then tries to solve
                kind = layout.REPAIR
            offset %= len(payload)
            payload[offset] = (payload[offset] + (value & 3) - 1) % 256 if how & 8 else value
        passed += 1
        return kind

    for node in NODES:
        network.start(node.name)
        lie(network.machine(node.name), forge)
    assert network.run(until=120), "a node hangs"
    return network
