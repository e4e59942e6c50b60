"""What must be done to every datagram, done to a batch at once: laying it out, and guarding it.

A batch is datagrams of one size, end to end in one buffer. Bytes after the last whole one are ignored.
"""

import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

import numpy as np

from arcnc_net import native
from arcnc_net.coding.field import Symbols
from arcnc_net.protocol import layout

if native.ACTIVE:
    from arcnc_net.native import _speedups

KEY_SIZE = 32

Run = tuple[int, int]  # the index of its first datagram, and how many it has

_BIN_8 = 0xC4
_NUMBER = slice(layout.NUMBER_AT, layout.NUMBER_AT + 8)
_SEQUENCE = slice(layout.SEQUENCE_AT, layout.SEQUENCE_AT + 4)
_LANE = slice(layout.LANE_AT, layout.LANE_AT + 2)


def lay_out(head: bytes, rows: Symbols, check_size: int) -> bytearray:
    """One datagram for each row: the head, the row and a blank check.

    The head is that of the first datagram. Number, sequence and, in DATA, lane count up from it, and wrap.
    """
    if native.ACTIVE:
        return _speedups.lay_out(head, rows, check_size)
    if len(head) < layout.BODY_AT or (_is_data(head) and len(head) < layout.DATA_HEAD):
        raise ValueError(f"a head of {len(head)} bytes is too short for its kind")
    if not 0 <= check_size <= 255:
        raise ValueError(f"a check has 0 to 255 bytes, not {check_size}")
    count, width = rows.shape
    end = len(head) + width
    size = end + layout.CHECK_PREFIX + check_size
    buffer = bytearray(count * size)
    datagrams = np.frombuffer(buffer, np.uint8).reshape(count, size)
    datagrams[:, : len(head)] = np.frombuffer(head, np.uint8)
    datagrams[:, len(head) : end] = rows
    datagrams[:, end : end + layout.CHECK_PREFIX] = _BIN_8, check_size
    for counter in (_NUMBER, _SEQUENCE, _LANE) if _is_data(head) else (_NUMBER, _SEQUENCE):
        values = np.arange(count, dtype=np.uint64) + np.uint64(int.from_bytes(head[counter]))
        digits = values.astype(">u8").view(np.uint8).reshape(count, 8)
        datagrams[:, counter] = digits[:, counter.start - counter.stop :]
    return buffer


def crc32(data: bytes | bytearray | memoryview, value: int = 0) -> int:
    """zlib's CRC-32 of a contiguous buffer, at several times zlib's speed if the extension is active."""
    return _speedups.crc32(data, value) if native.ACTIVE else zlib.crc32(data, value)


class Guard(Protocol):
    """Fills in, and verifies, the check that ends each datagram."""

    size: int  # of the check, without its prefix

    def seal(self, buffer: bytearray, size: int) -> None:
        """Make each datagram of `size` bytes ready to send, in place."""

    def open(self, buffer: bytearray, size: int) -> list[Run]:
        """Verify and decrypt in place, and return the good datagrams. Safe on any bytes and any size.

        A run is one datagram, or DATA datagrams whose heads differ only in that number, sequence and
        lane each rise by one. Only the sequence may wrap within a run. Bad datagrams stay as they were.
        """


class Checksum:
    """Against accidents: the CRC-32 of all that stands before the check's prefix."""

    size = layout.CRC_SIZE

    def seal(self, buffer: bytearray, size: int) -> None:
        if native.ACTIVE:
            _speedups.seal(buffer, size, None)
            return
        for datagram in _to_seal(buffer, size, self.size):
            datagram[-self.size :] = self._crc(datagram)

    def open(self, buffer: bytearray, size: int) -> list[Run]:
        if native.ACTIVE:
            return _speedups.open(buffer, size, None)
        return _runs(buffer, size, self.size, lambda datagram: datagram[-self.size :] == self._crc(datagram))

    def _crc(self, datagram: memoryview) -> bytes:
        return zlib.crc32(datagram[: -layout.CHECK_PREFIX - self.size]).to_bytes(self.size)


class Cipher:
    """Against strangers: AES-256-GCM, whose nonce is four zero bytes and the datagram's number.

    It encrypts the symbols of DATA and the payload of other kinds, but nothing in HELLO. All before
    that is associated data.
    """

    size = layout.TAG_SIZE

    def __init__(self, key: bytes) -> None:
        if len(key) != KEY_SIZE:
            raise ValueError(f"a key has {KEY_SIZE} bytes, not {len(key)}")
        self._native_key: _speedups.Key | None = None
        if native.ACTIVE:
            with suppress(OSError):  # no libcrypto on this system
                self._native_key = _speedups.Key(key)
        if self._native_key is None:
            from cryptography.exceptions import InvalidTag
            from cryptography.hazmat.primitives.ciphers.aead import AESGCM

            self._aead = AESGCM(key)
            self._invalid_tag = InvalidTag

    def seal(self, buffer: bytearray, size: int) -> None:
        if self._native_key is not None:
            _speedups.seal(buffer, size, self._native_key)
            return
        for datagram in _to_seal(buffer, size, self.size):
            nonce, secret, associated = self._parts(datagram)
            sealed = self._aead.encrypt(nonce, bytes(secret), associated)
            secret[:] = sealed[: -self.size]
            datagram[-self.size :] = sealed[-self.size :]

    def open(self, buffer: bytearray, size: int) -> list[Run]:
        if self._native_key is not None:
            return _speedups.open(buffer, size, self._native_key)
        return _runs(buffer, size, self.size, self._decrypt)

    def _decrypt(self, datagram: memoryview) -> bool:
        nonce, secret, associated = self._parts(datagram)
        try:
            secret[:] = self._aead.decrypt(nonce, bytes(secret) + datagram[-self.size :], associated)
        except self._invalid_tag:
            return False
        return True

    def _parts(self, datagram: memoryview) -> tuple[bytes, memoryview, bytes]:
        """The nonce, what is encrypted, and the associated data."""
        end = len(datagram) - layout.CHECK_PREFIX - self.size
        start = end if datagram[layout.KIND_AT] == layout.HELLO else _head_size(datagram)
        return bytes(4) + datagram[_NUMBER], datagram[start:end], bytes(datagram[:start])


def _is_data(datagram: bytes | memoryview) -> bool:
    return datagram[layout.KIND_AT] & ~layout.RESENT == layout.DATA


def _head_size(datagram: memoryview) -> int:
    return layout.DATA_HEAD + datagram[layout.HEADER_SIZE_AT] if _is_data(datagram) else layout.PAYLOAD_AT


def _fits_layout(datagram: memoryview, check_size: int) -> bool:
    end = len(datagram) - layout.CHECK_PREFIX - check_size
    if end < layout.PAYLOAD_AT or (_is_data(datagram) and end < layout.DATA_HEAD):
        return False
    return end >= _head_size(datagram)


def _datagrams(buffer: bytearray, size: int) -> Iterator[memoryview]:
    if size > 0:
        view = memoryview(buffer)
        yield from (view[start : start + size] for start in range(0, len(buffer) - size + 1, size))


def _to_seal(buffer: bytearray, size: int, check_size: int) -> Iterator[memoryview]:
    prefix = bytes((_BIN_8, check_size))
    for datagram in _datagrams(buffer, size):
        if not _fits_layout(datagram, check_size):
            raise ValueError(f"a datagram of {size} bytes is too short for its kind")
        datagram[-layout.CHECK_PREFIX - check_size : -check_size] = prefix
        yield datagram


def _runs(buffer: bytearray, size: int, check_size: int, verify: Callable[[memoryview], bool]) -> list[Run]:
    prefix = bytes((_BIN_8, check_size))
    runs: list[Run] = []
    previous = None
    for index, datagram in enumerate(_datagrams(buffer, size)):
        if not (
            _fits_layout(datagram, check_size)
            and datagram[-layout.CHECK_PREFIX - check_size : -check_size] == prefix
            and verify(datagram)
        ):
            previous = None
            continue
        if previous is not None and _follows(previous, datagram):
            runs[-1] = runs[-1][0], runs[-1][1] + 1
        else:
            runs.append((index, 1))
        previous = datagram
    return runs


def _follows(previous: memoryview, datagram: memoryview) -> bool:
    if not _is_data(previous):
        return False
    expected = bytearray(previous[: _head_size(previous)])
    try:
        expected[_NUMBER] = (int.from_bytes(previous[_NUMBER]) + 1).to_bytes(8)
        expected[_LANE] = (int.from_bytes(previous[_LANE]) + 1).to_bytes(2)
    except OverflowError:
        return False
    expected[_SEQUENCE] = (int.from_bytes(previous[_SEQUENCE]) + 1 & 0xFFFF_FFFF).to_bytes(4)
    return expected == datagram[: len(expected)]
