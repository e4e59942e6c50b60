import random

import msgpack
import pytest

from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import DATAGRAM, PeerError
from arcnc_net.protocol.wire.packets import FRAMING, Packet, PacketReader, PacketWriter


def frame_of(data, count=1):
    return Frame(DATAGRAM, b"", data * count, count)


def test_a_packet_is_plain_msgpack_within_its_framing():
    packet = Packet(2**32 - 1, bytes(256), bytes(1000))
    data = PacketWriter(127).write(packet)[0]
    assert msgpack.unpackb(data) == [127, *packet[:3]] and len(data) == 1256 + FRAMING
    assert PacketReader(127).read(frame_of(data, 3)) == [packet] * 3
    assert PacketReader(0).read(frame_of(data)) == []


@pytest.mark.parametrize("seed", range(20))
def test_fragments_fit_their_room_and_may_come_in_any_order(seed):
    rng, reader = random.Random(seed), PacketReader(1)
    packets = [
        Packet(
            rng.getrandbits(rng.choice([1, 64])), rng.randbytes(rng.choice([0, 32, 900])), rng.randbytes(size)
        )
        for size in (600, 1400, 8000)
    ]
    payloads = [
        each
        for serial, packet in enumerate(packets)
        for each in PacketWriter(1).fragment(packet, 65_000 + serial, 496)
    ]
    assert max(len(data) for data, _, _ in payloads) <= 496
    assert sum(size for _, size, _ in payloads) == sum(len(each.header) for each in packets)
    rng.shuffle(payloads)
    assert sorted(each for data, _, _ in payloads for each in reader.read(frame_of(data))) == sorted(packets)


@pytest.mark.parametrize(
    "fields",
    [
        5,
        "text",
        [1, 1, b""],
        [1, -1, b"", b""],
        [1, 1, "", b""],
        [1, 1, b"", b"", 0, 2, 2],
        [1, 1, b"", b"", 0, 0, 99],
    ],
)
def test_nonsense_is_refused(fields):
    with pytest.raises(PeerError):
        PacketReader(1).read(frame_of(msgpack.packb(fields)))
