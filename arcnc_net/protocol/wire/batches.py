"""What must be done to every datagram, done to a batch at once: laying it out, and guarding it.

A batch is datagrams of one size, end to end in one buffer. Bytes after the last whole one are ignored.
"""

import struct
import zlib
from contextlib import suppress

from arcnc_net import native
from arcnc_net.protocol.wire import layout
from arcnc_net.protocol.wire.datagrams import Buffer, unwrap
from arcnc_net.protocol.wire.layout import ARRAY, BIN_8, BIN_16, CHECK_PREFIX, PAYLOAD_AT, UINT_16, UINT_32

if native.ACTIVE:
    from arcnc_net.native import _speedups

KEY_SIZE = 32

# (kind, number, the low bits of the sequence, head, body, count): a frame, and its first datagram's counters.
Run = tuple[int, int, int, bytes, bytes | memoryview, int]

_ENVELOPE = struct.Struct(">BBB BH BHH BH")


def crc32(data: Buffer | memoryview, value: int = 0) -> int:
    """zlib's CRC-32 of a contiguous buffer, at several times zlib's speed if the extension is active."""
    return _speedups.crc32(data, value) if native.ACTIVE else zlib.crc32(data, value)


def envelope(kind: int, channel: int, number: int, sequence: int, length: int) -> bytes:
    return _ENVELOPE.pack(
        ARRAY + 6, layout.VERSION, kind, UINT_16, channel, UINT_32, number & 0xFFFF, sequence & 0xFFFF,
        BIN_16, length,
    )  # fmt: skip


class Guard:
    """Ends each datagram of one direction of a connection with a check, and verifies it."""

    size: int  # of the check, without its prefix
    _native: "int | _speedups.Key | None" = None

    def seal(
        self, kind: int, channel: int, number: int, sequence: int, head: bytes, body: Buffer, count: int
    ) -> bytearray:
        """A frame's datagrams, ready to send. Number and sequence count up from those given."""
        if self._native is not None:
            return _speedups.seal(self._native, kind, channel, number, sequence, head, body, count)
        if count < 1 or len(body) % count or len(head) + len(body) // count > 0xFFFF:
            raise ValueError(f"{len(body)} bytes do not make {count} datagrams")
        row = len(body) // count
        datagrams = bytearray()
        for index in range(count):
            start = envelope(kind, channel, number + index, sequence + index, len(head) + row)
            payload, check = self._protect(
                number + index, start, head + body[index * row : (index + 1) * row]
            )
            datagrams += b"".join((start, payload, bytes((BIN_8, self.size)), check))
        return datagrams

    def open(self, batch: bytearray, size: int, expected: int) -> list[Run]:
        """The good datagrams, whose numbers lie near `expected`. Safe on any bytes and any size.

        DATA datagrams that each hold one unmarked piece form a run while their heads are equal and their
        counters rise by one. So do those of kind DATAGRAM, with no head. Any other is a run by itself.
        It may spoil the batch, and a body may be a view of it.
        """
        if self._native is not None:
            return _speedups.open(self._native, batch, size, expected)
        runs: list[Run] = []
        length = size - PAYLOAD_AT - CHECK_PREFIX - self.size
        for at in range(0, len(batch) - size + 1, size) if 0 <= length <= 0xFFFF else ():
            datagram = bytes(batch[at : at + size])
            _, _, kind, _, channel, _, number, sequence, _, _ = _ENVELOPE.unpack_from(datagram)
            number, start = unwrap(number, expected), datagram[:PAYLOAD_AT]
            if (
                number < 0
                or start != envelope(kind, channel, number, sequence, length)
                or datagram[PAYLOAD_AT + length :][:CHECK_PREFIX] != bytes((BIN_8, self.size))
            ):
                continue
            payload = self._verify(number, start, datagram[PAYLOAD_AT:][:length], datagram[-self.size :])
            if payload is not None:
                head = payload[: _run_head(kind, payload)]
                _join(runs, (kind, number, sequence, head, payload[len(head) :], 1))
        return runs

    def _protect(self, number: int, start: bytes, payload: bytes) -> tuple[bytes, bytes]:
        """The payload as it travels, and the check."""
        raise NotImplementedError

    def _verify(self, number: int, start: bytes, payload: bytes, check: bytes) -> bytes | None:
        raise NotImplementedError


class Checksum(Guard):
    """Against accidents: the CRC-32 of all before the check's prefix.

    It starts from the connection's salt plus the number's high bits, so it covers what does not travel.
    """

    size = layout.CRC_SIZE

    def __init__(self, salt: int) -> None:
        self._salt = salt
        self._native = salt if native.ACTIVE else None

    def _protect(self, number: int, start: bytes, payload: bytes) -> tuple[bytes, bytes]:
        return payload, zlib.crc32(start + payload, self._salt + (number >> 16) & 0xFFFF_FFFF).to_bytes(4)

    def _verify(self, number: int, start: bytes, payload: bytes, check: bytes) -> bytes | None:
        return payload if self._protect(number, start, payload)[1] == check else None


class Cipher(Guard):
    """Against strangers: AES-256-GCM on the payload. The nonce is the whole number, in 12 bytes."""

    size = layout.TAG_SIZE

    def __init__(self, key: bytes) -> None:
        if len(key) != KEY_SIZE:
            raise ValueError(f"a key has {KEY_SIZE} bytes, not {len(key)}")
        if native.ACTIVE:
            with suppress(OSError):  # no libcrypto on this system
                self._native = _speedups.Key(key)
        if self._native is None:
            from cryptography.exceptions import InvalidTag
            from cryptography.hazmat.primitives.ciphers.aead import AESGCM

            self._aead = AESGCM(key)
            self._invalid_tag = InvalidTag

    def _protect(self, number: int, start: bytes, payload: bytes) -> tuple[bytes, bytes]:
        sealed = self._aead.encrypt(number.to_bytes(12), payload, start)
        return sealed[: -self.size], sealed[-self.size :]

    def _verify(self, number: int, start: bytes, payload: bytes, check: bytes) -> bytes | None:
        try:
            return self._aead.decrypt(number.to_bytes(12), payload + check, start)
        except self._invalid_tag:
            return None


def _run_head(kind: int, payload: bytes) -> int:
    """The size of the head, if the payload is one unmarked piece, or else 0."""
    if kind & ~layout.RESENT != layout.DATA or len(payload) < 8 or payload[1] >= 128 or payload[2] != UINT_16:
        return 0
    if payload[0] == ARRAY + 3:
        size = 8
    elif payload[0] == ARRAY + 4 and payload[5] == BIN_8 and payload[6]:
        size = 10 + payload[6]
    else:
        return 0
    whole = size <= len(payload) and payload[size - 3 : size] == struct.pack(
        ">BH", BIN_16, len(payload) - size
    )
    return size if whole else 0


def _join(runs: list[Run], run: Run) -> None:
    if runs and (run[3] or run[0] == layout.DATAGRAM):
        kind, number, sequence, head, body, count = runs[-1]
        if run[:4] == (kind, number + count, sequence + count & 0xFFFF, head):
            runs[-1] = kind, number, sequence, head, b"".join((body, run[4])), count + 1
            return
    runs.append(run)
