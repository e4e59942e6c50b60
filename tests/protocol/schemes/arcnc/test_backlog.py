import random
from collections import defaultdict

import msgpack
import pytest

from arcnc_net.protocol.schemes.arcnc.backlog import Backlog
from arcnc_net.protocol.wire.pieces import LEAD
from tests.support.wild_code import SilentLink, channel_of


def take(backlog, most, room):
    """The pieces of each datagram, as msgpack reads them."""
    cargo = backlog.take(most, room, 0.0)
    head, body, count = cargo.frame.head, cargo.frame.body, cargo.frame.count
    row, datagrams = len(body) // count, []
    assert count <= most and 0 < len(head) + row <= room
    for at in range(0, len(body), row):
        unpacker = msgpack.Unpacker()
        unpacker.feed(head + body[at : at + row])
        datagrams.append(list(unpacker))
    pieces = [piece for datagram in datagrams for piece in datagram]
    assert count * cargo.symbols == sum(len(piece[-1]) for piece in pieces)
    assert count * cargo.headers == sum(len(piece[-2]) for piece in pieces if len(piece) % 2 == 0)
    return datagrams


@pytest.mark.parametrize("seed", range(30))
def test_every_stream_leaves_whole_with_its_first_and_last_piece_marked(seed):
    rng, backlog = random.Random(seed), Backlog(channel_of(SilentLink()), False, hurried=seed % 2)
    room, header = rng.choice([492, 1452]), rng.randbytes(rng.choice([0, 0, 3, 64]))
    unfinished = [(edge, block) for edge in range(rng.randint(1, 3)) for block in range(rng.randint(2, 4))]
    given, taken = defaultdict(list), defaultdict(list)
    while unfinished or backlog.waiting:
        if unfinished and rng.random() < 0.6:
            edge, block = key = rng.choice(unfinished)
            size = rng.choice([0, 1, room - 8, 2 * (room - 8), rng.randrange(5 * room)])
            symbols, last = rng.randbytes(32 if block == LEAD else size), rng.random() < 0.15
            width = 32 if last or not given[key] else 0
            backlog.add(edge, block, width, last, header, symbols)
            given[key].append(symbols)
            if last:
                unfinished.remove(key)
        elif backlog.waiting:
            for datagram in take(backlog, rng.randint(1, 4), room):
                for edge, block, *rest in datagram:
                    taken[edge, block].append(rest)
    assert backlog.size == 0 and taken.keys() == given.keys()
    for key, pieces in taken.items():
        symbols = [piece[-1] for piece in pieces]
        assert symbols == given[key] if key[1] == LEAD else b"".join(symbols) == b"".join(given[key])
        assert pieces[0][0] == 32 and pieces[-1][:2] == [32, True]
        assert not any(piece[:2] == [32, True] for piece in pieces[:-1])
        assert not header or all(piece[-2] == header for piece in pieces)


def test_small_pieces_share_a_datagram_and_bulk_fills_each():
    backlog = Backlog(channel_of(SilentLink()), False, False)
    for edge, symbols in (0, b"a"), (1, b"b"), (0, b"c"):
        backlog.add(edge, 1, 0, False, b"", symbols)
    assert take(backlog, 9, 500) == [[[0, 1, b"ac"], [1, 1, b"b"]]]
    backlog.add(0, 1, 0, False, b"", bytes(3 * 492 + 1))
    assert take(backlog, 9, 500) == [[[0, 1, bytes(492)]]] * 3


def test_a_busy_edge_does_not_keep_the_link_to_itself():
    backlog = Backlog(channel_of(SilentLink()), False, False)
    backlog.add(0, 1, 0, False, b"", bytes(1000))
    backlog.add(1, 1, 0, False, b"", b"b")
    edges = []
    for _ in range(4):
        edges += [piece[0] for piece in take(backlog, 1, 500)[0]]
        backlog.add(0, 1, 0, False, b"", bytes(1000))
    assert 1 in edges
