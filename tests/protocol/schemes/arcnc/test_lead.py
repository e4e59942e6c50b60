"""The lead block, as a busy host receives it."""

from arcnc_net.protocol.wire.batches import Checksum
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import DATA
from arcnc_net.protocol.wire.messages import Inlet, Part
from arcnc_net.protocol.wire.pieces import Piece, head_of, read_pieces
from tests.support.wild_code import SilentLink, duty_of, notice_of


def test_steps_with_equal_headers_may_come_in_one_batch():
    link, guard = SilentLink(outbound=False), Checksum(1)
    duty = duty_of(notice_of(2, "arcnc", 2), Part((), 0, (Inlet(0, 0, 0),), ()), [link])
    code, channel = duty.coder, duty.channels[link]
    code.receive_piece(channel, Piece(0, 0, 32, False, b"\1", bytes(32)))
    payloads = [head_of(0, 0, 0, False, b"\2", 32) + bytes([step] * 32) for step in (1, 2)]
    batch = bytearray().join(guard.seal(DATA, 1, at, at, b"", each, 1) for at, each in enumerate(payloads))
    ((_, _, _, head, body, count),) = guard.open(batch, len(batch) // 2, 0)
    assert count == 2
    for piece in read_pieces(Frame(DATA, head, body, count)):
        code.receive_piece(channel, piece)
    assert code.in_edges[0].terms == [code.field.unpack(header, 2) for header in (b"\1", b"\2", b"\2")]
    assert code.lead.block.streams[0] == bytes([0] * 32 + [1] * 32 + [2] * 32)
