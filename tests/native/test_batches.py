import re
import struct
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from arcnc_net import native
from arcnc_net.protocol import batches, layout
from arcnc_net.protocol.wire.batches import Checksum, Cipher, lay_out

KEY = bytes(range(32))
DATA_KINDS = [layout.DATA, layout.DATA + layout.RESENT]
OTHER_KINDS = [layout.HELLO, layout.RECEIPT, layout.REPAIR, layout.CONTROL, layout.CONTROL + layout.RESENT]


def head(kind, width, number=5, sequence=9, lane=3, step=77, header=b"\1\2\3"):
    start = struct.pack(">BBBHBIBQBI", layout.VERSION, kind, 0xCD, 4, 0xCE, 99, 0xCF, number, 0xCE, sequence)
    payload = struct.pack(">BH", 0xC5, width)
    if kind not in DATA_KINDS:
        return b"\x98" + start + payload
    place = struct.pack(">BIBIBHBIBHBH", 0xCE, 1, 0xCE, 2, 0xCD, 3, 0xCE, step, 0xCD, 8, 0xCD, lane)
    return b"\x9f" + start + place + bytes([0xC4, len(header)]) + header + payload


def sealed(guard, *heads, width=40):
    rows = np.full((1, width), 7, np.uint8)
    buffer = bytearray().join(lay_out(start, rows, guard.size) for start in heads)
    guard.seal(buffer, len(buffer) // len(heads))
    return buffer, len(buffer) // len(heads)


@pytest.fixture(params=["checksum", "cipher"])
def guard(request, both_paths):
    return Checksum() if request.param == "checksum" else Cipher(KEY)


def test_c_has_the_same_layout():
    header = (Path(native.__file__).parent / "layout.h").read_text()
    constants = {name: int(value) for name, value in re.findall(r"(\w+) = (\d+),", header)}
    assert constants
    assert constants == {name: getattr(layout, name) for name in constants}


@pytest.mark.parametrize("kind", DATA_KINDS + OTHER_KINDS)
@pytest.mark.parametrize("width", [0, 1, 1333])
def test_msgpack_reads_what_is_laid_out(both_paths, rng, kind, width):
    rows = rng.integers(256, size=(5, width + 3), dtype=np.uint8)[:, 3:]
    unpacker = msgpack.Unpacker()
    unpacker.feed(lay_out(head(kind, width, number=2**64 - 2, sequence=2**32 - 3, lane=2**16 - 4), rows, 4))
    expected = []
    for i, row in enumerate(rows):
        place = [1, 2, 3, 77, 8, (i - 4) % 2**16, b"\1\2\3"] if kind in DATA_KINDS else []
        expected.append([1, kind, 4, 99, (i - 2) % 2**64, (i - 3) % 2**32, *place, row.tobytes(), bytes(4)])
    assert list(unpacker) == expected


def test_no_rows(both_paths):
    assert lay_out(head(layout.DATA, 9), np.zeros((0, 9), np.uint8), 4) == b""


def test_checksum_is_zlibs(every_instruction_set, rng):
    for width in [*range(200), 1399, 65000]:
        rows = rng.integers(256, size=(3, width), dtype=np.uint8)
        buffer = lay_out(head(layout.CONTROL, width), rows, 4)
        size = len(buffer) // 3
        Checksum().seal(buffer, size)
        for start in range(0, len(buffer), size):
            datagram = buffer[start : start + size]
            assert datagram[-6:] == b"\xc4\4" + zlib.crc32(datagram[:-6]).to_bytes(4)
        assert Checksum().open(buffer, size) == [(0, 1), (1, 1), (2, 1)]


def test_crc32_continues_like_zlibs(every_instruction_set, rng):
    data = rng.integers(256, size=100_001, dtype=np.uint8)
    for cut in (0, 1, 63, 64, 1399, len(data)):
        assert batches.crc32(data[cut:], batches.crc32(data[:cut].tobytes())) == zlib.crc32(data)


@pytest.mark.parametrize("kind", DATA_KINDS + OTHER_KINDS)
@pytest.mark.parametrize("width", [0, 1, 17, 1399])
def test_cipher_is_aes_gcm(both_paths, rng, kind, width):
    start = head(kind, width, number=2**40)
    plain = lay_out(start, rng.integers(256, size=(3, width), dtype=np.uint8), 16)
    buffer, size = plain.copy(), len(plain) // 3
    cipher = Cipher(KEY)
    assert (cipher._native_key is not None) == (both_paths == "c")
    cipher.seal(buffer, size)
    clear = size - 18 if kind == layout.HELLO else len(start)
    for i in range(3):
        datagram = bytes(plain[i * size : (i + 1) * size])
        secret = AESGCM(KEY).encrypt((2**40 + i).to_bytes(12), datagram[clear:-18], datagram[:clear])
        assert (
            buffer[i * size : (i + 1) * size] == datagram[:clear] + secret[:-16] + b"\xc4\x10" + secret[-16:]
        )
    assert Cipher(bytes(32)).open(buffer, size) == []
    assert sum(count for _, count in cipher.open(buffer, size)) == 3
    assert all(buffer[at : at + size - 16] == plain[at : at + size - 16] for at in range(0, 3 * size, size))


def test_cipher_without_libcrypto(use, monkeypatch):
    use("c")
    buffer, size = sealed(Cipher(KEY), head(layout.DATA, 40))

    def missing(key):
        raise OSError("found no libcrypto")

    monkeypatch.setattr(batches._speedups, "Key", missing)
    assert Cipher(KEY).open(buffer, size) == [(0, 1)]


@pytest.mark.parametrize("kind", [layout.DATA, layout.CONTROL, layout.HELLO])
def test_any_damaged_byte_costs_just_that_datagram(guard, kind):
    good, size = sealed(guard, *(head(kind, 40, number=i, sequence=i, lane=i) for i in range(3)))
    for at in range(size, 2 * size):
        buffer = good.copy()
        buffer[at] ^= 1 << at % 8
        damaged = buffer[size : 2 * size]
        assert guard.open(buffer, size) == [(0, 1), (2, 1)], at
        assert buffer[size : 2 * size] == damaged


@pytest.mark.parametrize(
    "change",
    [
        {"number": 9},
        {"sequence": 9},
        {"lane": 9},
        {"step": 78},
        {"header": b"\1\2\4"},
        {"kind": layout.DATA + 1},
    ],
)
def test_what_ends_a_run(guard, change):
    def data(i, changed):
        fields = {"kind": layout.DATA, "number": 0, "sequence": 0, "lane": 0} | (change if changed else {})
        return head(width=40, **fields | {name: fields[name] + i for name in ("number", "sequence", "lane")})

    assert guard.open(*sealed(guard, *(data(i, i >= 3) for i in range(5)))) == [(0, 3), (3, 2)]


@pytest.mark.parametrize(
    ("counter", "runs"),
    [
        ({"sequence": 2**32 - 2}, [(0, 4)]),
        ({"number": 2**64 - 2}, [(0, 2), (2, 2)]),
        ({"lane": 2**16 - 2}, [(0, 2), (2, 2)]),
    ],
)
def test_only_the_sequence_wraps_within_a_run(guard, counter, runs):
    buffer = lay_out(head(layout.DATA, 9, **counter), np.ones((4, 9), np.uint8), guard.size)
    guard.seal(buffer, len(buffer) // 4)
    assert guard.open(buffer, len(buffer) // 4) == runs


def test_a_right_checksum_does_not_excuse_a_short_datagram(both_paths):
    for kind in (layout.DATA, layout.CONTROL):
        whole = head(kind, 0, header=bytes(255))
        for length in range(len(whole) + 1):
            datagram = bytearray(whole[:length] + b"\xc4\4" + zlib.crc32(whole[:length]).to_bytes(4))
            assert Checksum().open(datagram, len(datagram)) == ([(0, 1)] if length == len(whole) else [])


def test_noise_of_any_size(guard, rng):
    for size in [-1, *range(90), 400, 2**40]:
        noise = bytearray(rng.choice(np.array([0, 4, 6, 7, 16, 0xC4, 0xFF], np.uint8), 801).tobytes())
        for end in range(size, len(noise), size) if size > 18 else ():
            noise[end - guard.size - 2 : end - guard.size] = 0xC4, guard.size
        before = bytes(noise)
        assert guard.open(noise, size) == []
        assert noise == before


def test_misuse(guard):
    with pytest.raises(ValueError, match="too short"):
        guard.seal(bytearray(head(layout.DATA, 0)), layout.DATA_HEAD)
    with pytest.raises(ValueError, match="too short"):
        lay_out(head(layout.DATA, 1)[:40], np.zeros((1, 1), np.uint8), 4)
    with pytest.raises(ValueError, match="0 to 255"):
        lay_out(head(layout.DATA, 1), np.zeros((1, 1), np.uint8), -1)
    with pytest.raises(ValueError, match="32 bytes, not 16"):
        Cipher(bytes(16))
