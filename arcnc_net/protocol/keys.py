"""What protects a datagram: a checksum, or with a shared key, AES-GCM under a key derived for one use."""

import hashlib

from arcnc_net.protocol.batches import KEY_SIZE, Checksum, Cipher, Guard
from arcnc_net.protocol.layout import CRC_SIZE, TAG_SIZE


class Keys:
    def __init__(self, secret: bytes | None) -> None:
        self._secret = secret
        self.check_size = CRC_SIZE if secret is None else TAG_SIZE

    def for_hello(self, channel: int, nonce: bytes) -> Guard:
        return self._guard(b"arcnc hello", channel, nonce)

    def for_connection(self, channel: int, nonces: bytes) -> Guard:
        """Each end chose one of the nonces for this connection alone, so packet numbers may restart at 0."""
        return self._guard(b"arcnc connection", channel, nonces)

    def _guard(self, purpose: bytes, channel: int, salt: bytes) -> Guard:
        if self._secret is None:
            return Checksum()
        # Imported here: a node without a key starts faster.
        from cryptography.hazmat.primitives.hashes import SHA256
        from cryptography.hazmat.primitives.kdf.hkdf import HKDF

        return Cipher(HKDF(SHA256(), KEY_SIZE, salt, purpose + channel.to_bytes(2)).derive(self._secret))


def connection_id(nonces: bytes) -> int:
    return int.from_bytes(hashlib.sha256(nonces).digest()[:4])
