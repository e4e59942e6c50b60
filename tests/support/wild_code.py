"""One node's part in a code that no source planned, fed with pieces that no relay sent."""

import contextlib
from unittest import mock

from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.schemes.arcnc import code as code_module
from arcnc_net.protocol.schemes.arcnc import sink_end
from arcnc_net.protocol.schemes.arcnc.messages import Closed, DegreeBound, Verdict
from arcnc_net.protocol.schemes.channel import Channel
from arcnc_net.protocol.schemes.chunks import BrokenCode, write_chunk
from arcnc_net.protocol.schemes.generations.messages import Finished, Ranks, Standing
from arcnc_net.protocol.session.duty import Duty, Innovation
from arcnc_net.protocol.settings import Settings
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import DATA, DATAGRAM, PeerError
from arcnc_net.protocol.wire.messages import Inlet, Notice, Outlet, Part
from arcnc_net.protocol.wire.packets import Packet, PacketWriter
from arcnc_net.protocol.wire.pieces import Piece, read_pieces
from arcnc_net.registry import SCHEMES
from arcnc_net.topology.model import Link, Node, Topology

IN, OUT = 0, 1  # the connections of such a node


class SilentLink:
    """It takes what its supply has, and sends it nowhere."""

    index, summary, datagram_room, has_waiting_control = 0, None, 1400, False
    spec, path = Link("a", "b"), PathEstimate(1500)

    def __init__(self, outbound=True):
        self.outbound, self.peer, self.connection_id = outbound, "ab"[outbound], int(outbound)
        self.sent = 0  # pieces or packets
        self.supply = None

    def draw_from(self, supply):
        self.supply = supply

    def wake(self):
        pass

    def transmit(self, arrives=True):
        while self.supply and self.supply.waiting:
            cargo = self.supply.take(1, 1400, 0.0)
            self.sent += len(read_pieces(cargo.frame)) if cargo.frame.kind == DATA else 1
            self.supply.on_fate(cargo.serial, 1, arrives, 0.0)
            if not arrives:  # or it would try for ever
                return

    def send_control(self, packed):
        pass


def channel_of(link):
    return Channel(link, None)


def duty_of(notice, part, links):
    host = Host(Settings(Topology("wild", (Node("a", "relay"),), ()), "a", bytes), Journal(), 0.0)
    scheme = SCHEMES[notice.scheme](notice.options)
    return Duty(host, scheme, notice, part, dict(enumerate(links)), None, True, Innovation())


def notice_of(field, scheme, rate, feedback="paced"):
    return Notice(
        1, 1, 0, "s", 1, field, scheme, feedback, rate, 0, 0, "file", False, b"", None, b"", 0.0, 0.0
    )


def picker(script):
    choices = list(reversed(script))
    return choices, lambda *options: options[choices.pop() % len(options) if choices else 0]


def run_wild_code(script):
    """It may refuse, but not raise anything else. Return how many pieces it sent."""
    choices, pick = picker(script)
    above, below = links = SilentLink(outbound=False), SilentLink()

    def some(places):
        return tuple(pick(*places) for _ in range(pick(1, 1, 2, 3))) if places else ()

    def outlet(index):
        feeders = some(places)
        return Outlet(OUT, index, index, feeders, pick((), some(feeders)), pick(0, 1, 9), pick(b"\2", b"\3"))

    def piece(place):
        width, size = pick(*[4 * unit] * 6, 8 * unit, 0), pick(0, 1, unit, 4 * unit, 4 * unit, 13 * unit)
        symbols = (pick(b"\0", b"\0", b"\0", b"\0\0\0\5", b"\xff") * size)[:size]
        return place, pick(1, 1, 2), width, pick(*[False] * 9, True), b"", symbols

    def step(place):
        size = code.field.packed_size(notice.rate) if SCHEMES[notice.scheme].draws else 0
        return place, 0, 4 * unit, False, bytes(pick(*range(256)) for _ in range(size)), bytes(4 * unit)

    def message():
        verdict = Verdict(
            pick(0, 1, 1), pick(0, 1, 2, 5), pick("decodable", "decodable", "not yet", "singular")
        )
        return pick(verdict, verdict, verdict, Closed(pick(0, 1)), DegreeBound(pick(0, 1, 3)))

    scheme = pick("arcnc", "rlnc", "tree", "trees")
    notice = notice_of(pick(2, 4, 8, 256), scheme, pick(1, 2, 3), pick("paced", "free"))
    places = range(pick(1, 2, 3))
    inlets = tuple(Inlet(IN, place, pick(*range(notice.rate))) for place in places)
    part = Part((), pick(None, 0), inlets, tuple(map(outlet, range(pick(0, 1, 2, 3)))), pick(0, 0, 7, None))
    with (
        mock.patch.object(code_module, "TRIM_SIZE", 0),
        mock.patch.object(sink_end, "TRIM_SIZE", 0),
        contextlib.suppress(PeerError, BrokenCode),
    ):
        duty = duty_of(notice, part, links)
        code, unit = duty.coder, duty.coder.unit
        while choices:
            with contextlib.suppress(PeerError):  # it ends one link, and the others go on
                if make := pick(piece, piece, step, None):
                    duty.receive(above, Piece(*make(pick(*places))), 0.0)
                else:
                    code.on_message(duty.channels[above], message(), 0.0)
            duty.advance(0.0)
            below.transmit()
    return below.sent


def run_wild_generations(script):
    """The same for a relay or a sink of `generations`. Return how many packets it sent."""
    choices, pick = picker(script)
    above, below = links = SilentLink(outbound=False), SilentLink()
    size, recode = pick(4, 5, 32), pick("true", "true", "false")
    notice = notice_of(pick(2, 8, 256), "generations", 1)._replace(
        options=(("size", str(size)), ("recode", recode))
    )
    part = Part((), pick(None, 0), (Inlet(IN, 0, 0),), (Outlet(OUT, 0, 0, (0,), (), 0, b"\2"),), IN)
    duty = duty_of(notice, part, links)
    duty.open(below)

    def number():
        return pick(0, 0, 0, 0, 1, 2, 1 << 16, 9000, 2**63 - 1)

    def payloads():
        length = duty.seat.field.packed_size(size) + pick(*[0] * 9, 1)
        header = bytes([pick(*range(256))]).ljust(length, pick(b"\0", b"\0", b"\x35"))
        symbols = pick(b"", bytes(pick(1, 25, 700)), *[write_chunk(pick(0, 4, 8, 2**31), 0.0, b"data")] * 4)
        packet = Packet(number(), header, symbols)
        whole = [PacketWriter(pick(*[1] * 9, 2)).write(packet)]
        fragments = PacketWriter(1).fragment(packet, pick(0, 1), 100)[pick(0, 0, 1) :]
        return [data for data, _, _ in pick(whole, whole, fragments)]

    def message():
        standing = Standing(number(), *(pick(0, 1, 2, 4, 256) for _ in range(4)))
        return pick(Ranks((standing,)), Finished(((number(), pick(b"", b"\1", b"\2", b"\xff")),)))

    with contextlib.suppress(BrokenCode):
        while choices:
            with contextlib.suppress(PeerError):
                if pick(True, True, False):
                    for payload in payloads():
                        duty.receive(pick(*[above] * 9, below), Frame(DATAGRAM, b"", payload, 1), 0.0)
                else:
                    duty.coder.on_message(duty.channels[pick(below, below, above)], message(), 0.0)
            duty.advance(0.0)
            below.transmit(arrives=pick(True, True, False))
    return below.sent
