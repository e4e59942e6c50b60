import re
import zlib
from pathlib import Path

import msgpack
import numpy as np
import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from arcnc_net import native
from arcnc_net.protocol.wire import batches, layout
from arcnc_net.protocol.wire.batches import Checksum, Cipher, envelope
from arcnc_net.protocol.wire.layout import CONTROL, DATA, DATAGRAM
from arcnc_net.protocol.wire.pieces import head_of

KEY, SALT = bytes(range(32)), 0xFFFF_FFFF
ROW = bytes(range(40))
HEAD = head_of(3, 77, 0, False, b"\1\2\3", len(ROW))


def opened(guard, datagrams, expected=0):
    return guard.open(bytearray().join(datagrams), len(datagrams[0]), expected)


@pytest.fixture(params=["checksum", "cipher"])
def make_guard(request):
    return lambda: Checksum(SALT) if request.param == "checksum" else Cipher(KEY)


@pytest.fixture
def guard(make_guard, both_paths):
    return make_guard()


def test_c_has_the_same_layout():
    header = (Path(native.__file__).parent / "layout.h").read_text()
    constants = {name: int(value) for name, value in re.findall(r"(\w+) = (\d+),", header)}
    assert constants
    assert constants == {name: getattr(layout, name) for name in constants}


@pytest.mark.parametrize("row", [0, 1, 1333])
def test_msgpack_reads_what_is_sealed(both_paths, rng, row):
    body, unpacker = rng.bytes(5 * row), msgpack.Unpacker()
    unpacker.feed(Checksum(SALT).seal(DATA, 513, 2**32 - 2, 2**16 - 3, b"head", body, 5))
    assert [array[:5] for array in unpacker] == [
        [3, DATA, 513, (i - 2) % 2**16 << 16 | (i - 3) % 2**16, b"head" + body[i * row :][:row]]
        for i in range(5)
    ]


def test_checksum_is_zlibs(every_instruction_set, rng):
    for row in [*range(200), 1399, 65535]:
        batch = Checksum(SALT).seal(CONTROL, 1, 2**16 - 1, 0, b"", rng.bytes(2 * row), 2)
        size = len(batch) // 2
        for datagram, start in (batch[:size], SALT), (batch[size:], 0):
            assert datagram[-6:] == b"\xc4\4" + zlib.crc32(datagram[:-6], start).to_bytes(4)
        assert len(Checksum(SALT).open(batch, size, 2**16)) == 2
        assert Checksum(SALT - 1).open(batch, size, 2**16) == []


def test_crc32_continues_like_zlibs(every_instruction_set, rng):
    data = rng.bytes(100_001)
    for cut in (0, 1, 63, 64, 1399, len(data)):
        assert batches.crc32(memoryview(data)[cut:], batches.crc32(data[:cut])) == zlib.crc32(data)
    for size in range(1100):  # every way in which a message can fill the registers
        assert batches.crc32(data[:size], size) == zlib.crc32(data[:size], size)


@pytest.mark.parametrize("row", [0, 1, 17, 1399])
def test_cipher_is_aes_gcm(both_paths, rng, row):
    cipher, body, first = Cipher(KEY), rng.bytes(3 * row), 2**40 - 1
    assert (cipher._native is not None) == (both_paths == "c")
    batch = cipher.seal(CONTROL, 4, first, 9, b"", body, 3)
    size, rows = len(batch) // 3, [body[i * row :][:row] for i in range(3)]
    for i in range(3):
        datagram = bytes(batch[i * size :][:size])
        secret = AESGCM(KEY).encrypt((first + i).to_bytes(12), rows[i], datagram[:14])
        assert msgpack.unpackb(datagram)[4:] == [secret[:-16], secret[-16:]]
    assert Cipher(bytes(32)).open(batch.copy(), size, first) == []
    assert cipher.open(batch, size, first) == [(CONTROL, first + i, 9 + i, b"", rows[i], 1) for i in range(3)]


def test_cipher_without_libcrypto(use, monkeypatch):
    use("c")
    datagram = Cipher(KEY).seal(DATA, 4, 5, 9, HEAD, ROW, 1)

    def missing(key):
        raise OSError("found no libcrypto")

    monkeypatch.setattr(batches._speedups, "Key", missing)
    assert opened(Cipher(KEY), [datagram]) == [(DATA, 5, 9, HEAD, ROW, 1)]


def test_any_damaged_byte_costs_just_that_datagram(guard):
    good = guard.seal(DATA, 4, 0, 0, HEAD, ROW * 3, 3)
    size = len(good) // 3
    for at in range(size, 2 * size):
        batch = good.copy()
        batch[at] ^= 1 << at % 8
        assert guard.open(batch, size, 0) == [(DATA, i, i, HEAD, ROW, 1) for i in (0, 2)], at


@pytest.mark.parametrize(
    "later",
    [
        (DATA, 9, 3, HEAD),
        (DATA, 3, 9, HEAD),
        (DATA + layout.RESENT, 3, 3, HEAD),
        (DATA, 3, 3, head_of(4, 77, 0, False, b"\1\2\3", 40)),
        (DATA, 3, 3, head_of(3, 78, 0, False, b"\1\2\3", 40)),
        (DATA, 3, 3, head_of(3, 77, 0, False, b"\1\2\4", 40)),
    ],
)
def test_what_ends_a_run(guard, later):
    batch = guard.seal(DATA, 4, 0, 0, HEAD, ROW * 3, 3) + guard.seal(later[0], 4, *later[1:], ROW * 2, 2)
    assert guard.open(batch, len(batch) // 5, 0) == [(DATA, 0, 0, HEAD, ROW * 3, 3), (*later, ROW * 2, 2)]


@pytest.mark.parametrize(
    ("kind", "payload"),
    [(CONTROL, HEAD + ROW), (DATA, head_of(3, 77, 8, False, b"", 40) + ROW), (DATA, (HEAD + ROW) * 2)],
    ids=["control", "marked", "two"],
)
def test_only_lone_unmarked_pieces_form_runs(guard, kind, payload):
    datagrams = [guard.seal(kind, 4, i, i, b"", payload, 1) for i in range(2)]
    assert opened(guard, datagrams) == [(kind, i, i, b"", payload, 1) for i in range(2)]


def test_the_users_datagrams_form_runs_with_no_head(guard):
    batch = guard.seal(DATAGRAM, 4, 0, 7, b"", ROW * 3, 3) + guard.seal(DATAGRAM, 4, 4, 11, b"", ROW, 1)
    runs = [(DATAGRAM, 0, 7, b"", ROW * 3, 3), (DATAGRAM, 4, 11, b"", ROW, 1)]
    assert guard.open(batch, len(batch) // 4, 0) == runs


@pytest.mark.parametrize("first", [2**16 - 2, 2**32 - 2, 2**48 - 2])
def test_counters_wrap_within_a_run_and_the_check_covers_the_high_bits(guard, first):
    batch = guard.seal(DATA, 4, first, first + 1, HEAD, ROW * 4, 4)
    size = len(batch) // 4
    for expected in first - 2**15 + 4, first, first + 2**15:
        assert guard.open(batch.copy(), size, expected) == [(DATA, first, 2**16 - 1, HEAD, ROW * 4, 4)]
    assert guard.open(batch, size, first + 2**16) == []


def test_no_number_is_negative(guard):
    assert opened(guard, [guard.seal(DATA, 4, 2**16 - 1, 0, HEAD, ROW, 1)], expected=0) == []


def test_a_right_checksum_does_not_excuse_a_wrong_envelope(both_paths):
    whole = envelope(CONTROL, 4, 0, 0, len(ROW)) + ROW
    starts = [whole[:length] for length in range(len(whole))] + [whole + b"\0"]
    starts += [whole[:at] + b"\1" + whole[at + 1 :] for at in (0, 1, 3, 6, 11)]
    for start in [*starts, whole]:
        datagram = start + b"\xc4\4" + zlib.crc32(start).to_bytes(4)
        assert bool(opened(Checksum(0), [datagram])) == (start == whole)


def test_the_twins_agree_on_heads_that_are_nearly_right(make_guard, use, rng):
    use("c")
    twins = [make_guard()]
    use("python")
    twins.append(make_guard())
    for _ in range(300):
        payload = bytearray(head_of(3, 77, 0, False, rng.bytes(rng.integers(3)), 4) + ROW[:4])
        payload[rng.integers(len(payload))] = rng.choice([0, 1, 2, 4, 128, 0x93, 0x94, 0xC4, 0xC5, 255])
        payload = payload[: rng.choice([99, 99, rng.integers(16)])]
        ours, theirs = (twin.seal(DATA, 4, 7, 8, b"", payload * 3, 3) for twin in twins)
        assert ours == theirs
        size = len(ours) // 3
        assert twins[0].open(ours + b"\x96\2", size, 0) == twins[1].open(theirs, size, 0) != []


def test_noise_of_any_size(guard, rng):
    for size in [-1, *range(90), 400, 2**40]:
        noise = bytearray(rng.choice(np.array([0, 4, 6, 7, 16, 0xC4, 0xFF], np.uint8), 801).tobytes())
        for at in range(0, len(noise) - size, size) if size > 32 else ():
            noise[at : at + 14] = envelope(DATA, 4, 0, 0, size - 16 - guard.size)
            noise[at + size - guard.size - 2 : at + size - guard.size] = 0xC4, guard.size
        assert guard.open(noise, size, 0) == []


def test_misuse(guard):
    for body, count in (ROW, 0), (ROW, 3), (bytes(2**16), 1):
        with pytest.raises(ValueError, match="do not make"):
            guard.seal(DATA, 4, 0, 0, b"", body, count)
    with pytest.raises(ValueError, match="32 bytes, not 16"):
        Cipher(bytes(16))
