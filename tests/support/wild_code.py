"""One node's part in a code that no source planned, fed with pieces that no relay sent."""

import contextlib
from typing import get_args
from unittest import mock

from arcnc_net.coding.network import ROUTING, Scheme
from arcnc_net.protocol.flow import code as code_module
from arcnc_net.protocol.flow import sink_end
from arcnc_net.protocol.flow.chunks import BrokenCode
from arcnc_net.protocol.flow.code import Code
from arcnc_net.protocol.journal import Journal
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.messages import Closed, DegreeBound, Inlet, Notice, Outlet, Part, Verdict
from arcnc_net.protocol.wire.pieces import Piece, read_pieces
from arcnc_net.topology.model import Link


class SilentLink:
    """It takes all that its supply has, and sends it nowhere."""

    index, outbound, summary = 0, True, None
    spec, path = Link("a", "b"), PathEstimate(1500)

    def __init__(self):
        self.pieces = 0
        self.supply = None

    def draw_from(self, supply):
        self.supply = supply

    def wake(self):
        pass

    def transmit(self):
        while self.supply and self.supply.waiting:
            self.pieces += len(read_pieces(self.supply.take(1, 1400, 0.0).frame))

    def send_control(self, packed):
        pass


def notice_of(field, scheme, rate, feedback="paced"):
    return Notice(
        1, 1, 0, "s", 1, field, scheme, feedback, rate, 0, 0, "file", False, b"", None, b"", 0.0, 0.0
    )


def run_wild_code(script):
    """It may refuse, but not raise anything else. Return how many pieces it sent."""
    choices, link = list(reversed(script)), SilentLink()

    def pick(*options):
        return options[choices.pop() % len(options) if choices else 0]

    def some(places):
        return tuple(pick(*places) for _ in range(pick(1, 1, 2, 3))) if places else ()

    def outlet(index):
        feeders = some(places)
        return Outlet(0, index, index, feeders, pick((), some(feeders)), pick(0, 1, 9), pick(b"\2", b"\3"))

    def piece(place):
        width, size = pick(*[4 * unit] * 6, 8 * unit, 0), pick(0, 1, unit, 4 * unit, 4 * unit, 13 * unit)
        symbols = (pick(b"\0", b"\0", b"\0", b"\0\0\0\5", b"\xff") * size)[:size]
        return place, pick(1, 1, 2), width, pick(*[False] * 9, True), b"", symbols

    def step(place):
        size = 0 if notice.scheme in ROUTING else code.field.packed_size(notice.rate)
        return place, 0, 4 * unit, False, bytes(pick(*range(256)) for _ in range(size)), bytes(4 * unit)

    def message():
        verdict = Verdict(
            pick(0, 1, 1), pick(0, 1, 2, 5), pick("decodable", "decodable", "not yet", "singular")
        )
        return pick(verdict, verdict, verdict, Closed(pick(0, 1)), DegreeBound(pick(0, 1, 3)))

    notice = notice_of(pick(2, 4, 8, 256), pick(*get_args(Scheme)), pick(1, 2, 3), pick("paced", "free"))
    places = range(pick(1, 2, 3))
    inlets = tuple(Inlet(0, place, pick(*range(notice.rate))) for place in places)
    part = Part((), pick(None, 0), inlets, tuple(map(outlet, range(pick(0, 1, 2, 3)))), pick(0, 0, 7, None))
    with (
        mock.patch.object(code_module, "TRIM_SIZE", 0),
        mock.patch.object(sink_end, "TRIM_SIZE", 0),
        contextlib.suppress(PeerError, BrokenCode),
    ):
        code = Code(notice, part, {0: link}, Journal())
        unit = code.unit
        if part.sink is not None:
            sink_end.SinkEnd(code, part.sink)
        while choices:
            with contextlib.suppress(PeerError):  # it ends one link, and the others go on
                if make := pick(piece, piece, step, None):
                    code.receive_piece(link, Piece(*make(pick(*places))))
                else:
                    code.receive_message(message())
            code.advance(0.0)
            link.transmit()
    return link.pieces
