"""Turns arbitrary bytes into peers that lie: they alter what real nodes say, under a right checksum."""

import contextlib
import math
from dataclasses import astuple, replace
from typing import get_args
from unittest import mock

import msgpack

from arcnc_net.protocol.schemes.arcnc import tuning
from arcnc_net.protocol.session.neighbours import Neighbour
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.messages import ControlReader, Message, SchemeMessage, pack_control
from arcnc_net.protocol.wire.pieces import MAX_BLOCK, MAX_EDGES, MAX_WIDTH, Piece, head_of, read_pieces
from arcnc_net.topology.model import Link, Node, Topology
from tests.support.joining import OpenNetwork
from tests.support.virtual import Chaos, VirtualNetwork

NODES = Node("s", "source"), Node("a", "sink"), Node("b", "sink")
LINKS = Link("s", "a"), Link("s", "b", fec="auto"), Link("a", "b"), Link("b", "a")
TOPOLOGY = Topology("knot", NODES, LINKS, field=4, mtu=576)
# Without a cycle, and with a relay that codes and one that only repeats.
CHAIN = Topology(
    "chain",
    (*NODES, Node("c", "relay"), Node("d", "relay")),
    (Link("s", "c", 2), Link("c", "d", 2), Link("c", "a", 2, fec="auto"), Link("d", "b"), Link("s", "b")),
    mtu=576,
)
TARGETS = (
    "bytes",
    "hello",
    "receipt",
    "lead",
    "piece",
    "piece",
    "packet",
    *[SchemeMessage] * 3,
    *get_args(Message),
)
EDIT_SIZE = 4

_INTEGERS = 0, 1, 2, 3, 4, 8, 24, 127, 128, 255, 1024, 4095, 2**16 - 1, 2**32 - 1, 2**62, 2**63 - 1
_FLOATS = 0.0, 1e-300, 1e-6, 1.0, 60.0, 1e3, 1e11, -1e11, 1e18, -1.0, math.inf
_WORDS = "", "s", "a", "new", "\0", "source", "sink", "relay", "rlnc", "tree", "free", "decodable", "singular"
_WORDS += "not yet", "datagrams", "stream", "name", "auto", "generations"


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


def warped(value, where, how):
    """With one part changed, mostly to another of its type, so that it gets past the parser."""

    def parts(value, path):
        yield path
        for index, part in enumerate(value if isinstance(value, tuple) else ()):
            yield from parts(part, (*path, index))

    def change(value, path):
        if path:
            return *value[: path[0]], change(value[path[0]], path[1:]), *value[path[0] + 1 :]
        match value:
            case bool():
                return not value
            case tuple() | bytes() | bytearray():
                odd = (how % 4,) if isinstance(value, tuple) else bytes([how])
                return (value[:0], value[1:], value[:-1], value * 2, value[::-1], value + odd, odd)[how % 7]
            case float():
                return _FLOATS[how % len(_FLOATS)]
            case str():
                return _WORDS[how % len(_WORDS)]
        return (value or 0) + how % 5 - 2 if how & 128 else _INTEGERS[how % len(_INTEGERS)]

    paths = list(parts(value, ()))[1:]
    return change(value, paths[where % len(paths)])


def as_it_arrives(kind, fields):
    """What the wire makes of a message's or a piece's fields. Raises PeerError."""
    if kind is Piece:
        edge, block, width, last, header, symbols = fields
        marks = edge % MAX_EDGES, block & MAX_BLOCK, width & MAX_WIDTH, last, header[:255]
        return read_pieces(Frame(layout.DATA, b"", head_of(*marks, len(symbols[:9000])) + symbols[:9000], 1))
    return list(ControlReader().read(pack_control(tuple.__new__(kind, fields))))


class Forger:
    """Each edit is (target, how many of those to let pass, where, how). All of them wait side by side."""

    def __init__(self, script):
        starts = range(0, len(script) - EDIT_SIZE + 1, EDIT_SIZE)
        self.edits = [[TARGETS[script[at] % len(TARGETS)], *script[at + 1 : at + EDIT_SIZE]] for at in starts]
        self.told = 0

    def corrupt(self, machine):
        keys = machine.host.keys
        seal_hello = keys.seal_hello
        keys.seal_hello = lambda name, payload: seal_hello(name, self._repacked("hello", payload))
        lie(machine, self._payload)

    def _due(self, target):
        for edit in [edit for edit in self.edits if edit[0] == target]:
            edit[1] -= 1
            if edit[1] < 0:
                self.edits.remove(edit)
                self.told += 1
                yield edit[2:]

    def _repacked(self, target, payload):
        for where, how in self._due(target):
            with contextlib.suppress(OverflowError):
                payload = msgpack.packb(warped(msgpack.unpackb(payload, use_list=False), where, how))
        return payload

    def _payload(self, kind, payload):
        if kind == layout.RECEIPT:
            payload[:] = self._repacked("receipt", payload)
        elif kind == layout.DATAGRAM:
            payload[:] = self._repacked("packet", payload)
        for where, how in self._due("bytes") if payload else ():
            payload[where % len(payload)] = how
            if where > 192:  # another kind. The receiver tries to solve a repair
                kind = (layout.REPAIR, layout.REPAIR, how % 10)[where % 3]
        return kind

    def heard(self, items):
        heard = []
        for item in items:
            kind, copies = type(item), [item]
            if kind is Frame:  # its sender has altered it
                heard += copies
                continue
            fields = astuple(item) if kind is Piece else tuple(item)
            for where, how in self._due(("piece" if item.block else "lead") if kind is Piece else kind):
                if where >= 240:  # left out, or said again
                    copies *= where % 3
                else:
                    with contextlib.suppress(OverflowError):
                        copies = as_it_arrives(kind, warped(fields, where, how)) + [item] * (where >= 200)
            heard += copies
        return heard


def random_script(rng):
    """Mostly early edits, as most messages come only a few times."""
    edits = [(rng.randrange(256), int(rng.expovariate(0.25)) % 256, *rng.randbytes(2)) for _ in range(5)]
    return bytes([rng.randrange(256), *(byte for edit in edits for byte in edit)])


def run_with_forgeries(script):
    """The first byte picks the network. The machines must end, never raise, and deliver no wrong byte."""
    choice, forger = script[0] if script else 0, Forger(script[1:])
    topology = replace(
        (TOPOLOGY, CHAIN)[choice & 1],
        scheme=("arcnc", "arcnc", "rlnc" if choice & 64 else "tree", "generations")[choice >> 1 & 3],
        field=(2, 4, 8, 256)[choice >> 3 & 3],
        feedback="free" if choice >> 1 & 3 == 1 else "paced",
    )
    kind, chaos = OpenNetwork if choice & 32 else VirtualNetwork, Chaos(loss=0.1 * (choice >= 192))
    data = "cbr:200kbit,size=300,duration=0.3s" if choice & 96 == 96 else bytes(range(256)) * 24
    network = kind(topology, data, seed=2, chaos=chaos, timeout=2, wait=0.5)
    for node in topology.nodes:
        network.start(node.name)
        forger.corrupt(network.machine(node.name))
    read = Neighbour.read
    with (
        mock.patch.object(Neighbour, "read", lambda *arguments: forger.heard(read(*arguments))),
        mock.patch.object(tuning, "MAX_LEAD_STEPS", 80),  # a lie can drive the lead block that far
    ):
        assert network.run(until=120), "a node hangs"
    return network, forger
