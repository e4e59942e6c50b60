"""What protects a datagram: a checksum, or with a shared key, a key that is derived from it for one use."""

import hashlib
import hmac
import zlib

from arcnc_net.protocol.wire.batches import KEY_SIZE, Checksum, Guard, envelope
from arcnc_net.protocol.wire.datagrams import Buffer
from arcnc_net.protocol.wire.layout import (
    BIN_8,
    CHECK_PREFIX,
    CRC_SIZE,
    HELLO,
    LENGTH_AT,
    PAYLOAD_AT,
    TAG_SIZE,
)
from arcnc_net.protocol.wire.rekeying import Rekeying


class Keys:
    def __init__(self, secret: bytes | None) -> None:
        self._secret = secret
        self._hello_key = _derive(secret, b"", b"arcnc 3 hello") if secret else None
        self.check_size = CRC_SIZE if secret is None else TAG_SIZE

    def for_connection(self, nonces: bytes, from_head: bool) -> Guard:
        """Each end chose one of the nonces for this connection alone, so packet numbers may restart at 0."""
        purpose = b"arcnc 3 from head" if from_head else b"arcnc 3 from tail"
        if (secret := self._secret) is None:
            return Checksum(zlib.crc32(purpose + nonces))
        return Rekeying(lambda phase: _derive(secret, nonces, purpose + phase.to_bytes(8)))

    def seal_hello(self, link_name: int, payload: bytes) -> bytearray:
        """A hello is not encrypted: a peer with another key can still say whom it failed to understand."""
        start = envelope(HELLO, link_name >> 32, link_name >> 16, link_name, len(payload)) + payload
        return bytearray(start + self._hello_check(start))

    def open_hello(self, datagram: Buffer) -> bytes | None:
        end = PAYLOAD_AT + int.from_bytes(datagram[LENGTH_AT:PAYLOAD_AT])
        good = len(datagram) == end + CHECK_PREFIX + self.check_size and hmac.compare_digest(
            datagram[end:], self._hello_check(datagram[:end])
        )
        return bytes(datagram[PAYLOAD_AT:end]) if good else None

    def _hello_check(self, start: Buffer) -> bytes:
        if self._hello_key is None:
            check = zlib.crc32(start).to_bytes(CRC_SIZE)
        else:
            check = hmac.digest(self._hello_key, start, "sha256")[:TAG_SIZE]
        return bytes((BIN_8, len(check))) + check


def digest(data: bytes, size: int) -> int:
    return int.from_bytes(hashlib.sha256(data).digest()[:size])


def _derive(secret: bytes, salt: bytes, purpose: bytes) -> bytes:
    # Imported here: a node without a key starts faster.
    from cryptography.hazmat.primitives.hashes import SHA256
    from cryptography.hazmat.primitives.kdf.hkdf import HKDF

    return HKDF(SHA256(), KEY_SIZE, salt, purpose).derive(secret)
