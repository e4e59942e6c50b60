import itertools
import random
from dataclasses import astuple

import msgpack
import pytest

from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import DATA, PeerError
from arcnc_net.protocol.wire.pieces import head_of, read_pieces

MARKS = (0, False), (4, False), (65535, True)
PIECES = [
    (edge, block, *mark, header, symbols)
    for (edge, block), mark, header, symbols in itertools.product(
        [(0, 0), (127, 65535)], MARKS, [b"", b"\7", bytes(255)], [b"", b"symbols" * 99]
    )
]


def read(head, body):
    return [astuple(piece) for piece in read_pieces(Frame(DATA, head, body, 1))]


def written(piece):
    return head_of(*piece[:5], len(piece[5])) + piece[5]


def by_msgpack(payload):
    unpacker = msgpack.Unpacker()
    unpacker.feed(payload)
    return list(unpacker)


def as_array(piece):
    edge, block, width, last, header, symbols = piece
    return [edge, block, *([width, last] if width else []), *([header] if header else []), symbols]


def test_msgpack_and_the_reader_see_what_was_written():
    payload = b"".join(map(written, PIECES))
    assert by_msgpack(payload) == list(map(as_array, PIECES))
    assert read(b"", payload) == PIECES


@pytest.mark.parametrize("header", [b"", b"\1\2"])
def test_a_run_is_one_piece(header):
    head = head_of(5, 300, 0, False, header, 2)
    assert read(head, b"aabbcc") == [(5, 300, 0, False, header, b"aabbcc")]


def test_a_piece_that_is_cut_short_is_refused():
    for payload in map(written, PIECES):
        for length in range(1, len(payload)):
            with pytest.raises(PeerError):
                read(b"", payload[:length])


def test_whatever_the_reader_accepts_is_that_in_msgpack():
    print("seed 1")
    rng, accepted = random.Random(1), 0
    for _ in range(5000):
        payload = bytearray(written(rng.choice(PIECES)))
        payload[rng.randrange(min(len(payload), 16))] = rng.choice(
            [0, 1, *range(0x90, 0x98), *b"\xc2\xc3\xc4\xcd"]
        )
        try:
            pieces = read(b"", payload)
        except PeerError:
            continue
        accepted += 1
        assert list(map(as_array, pieces)) == by_msgpack(payload)
    assert 500 < accepted < 4500
