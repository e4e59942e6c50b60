"""Changes a connection's key before AES-GCM has sealed too much with it (RFC 9001, section 6.6).

A datagram's number says which key is its own. So nothing is negotiated, and one that is late still opens.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import groupby

from arcnc_net.protocol.wire.batches import Cipher, Guard, Run
from arcnc_net.protocol.wire.datagrams import COUNTER_MODULUS, Buffer, Frame, unwrap
from arcnc_net.protocol.wire.layout import NUMBER_AT, SEQUENCE_AT, TAG_SIZE

DATAGRAMS_PER_KEY = 1 << 22  # half of what the RFC allows


class Rekeying(Guard):
    size = TAG_SIZE

    def __init__(self, key_of: Callable[[int], bytes]) -> None:
        """`key_of` gives the key of each phase, counted from 0."""
        self._cipher = lru_cache(2)(lambda phase: Cipher(key_of(phase)))

    def seal(
        self, kind: int, channel: int, number: int, sequence: int, head: bytes, body: Buffer, count: int
    ) -> bytearray:
        phase, used = divmod(number, DATAGRAMS_PER_KEY)
        if count <= (left := DATAGRAMS_PER_KEY - used):
            return self._cipher(phase).seal(kind, channel, number, sequence, head, body, count)
        frame = Frame(kind, head, body, count)
        before, after = frame.part(0, left).body, frame.part(left, count).body
        sealed = self.seal(kind, channel, number, sequence, head, before, left)
        return sealed + self.seal(kind, channel, number + left, sequence + left, head, after, count - left)

    def open(self, batch: bytearray, size: int, expected: int) -> list[Run]:
        reach = COUNTER_MODULUS // 2
        phase = max(expected - reach, 0) // DATAGRAMS_PER_KEY
        if phase == (expected + reach) // DATAGRAMS_PER_KEY or size < SEQUENCE_AT:
            return self._cipher(phase).open(batch, size, expected)

        def phase_at(start: int) -> int:
            number = unwrap(int.from_bytes(batch[start + NUMBER_AT : start + SEQUENCE_AT]), expected)
            return max(number, 0) // DATAGRAMS_PER_KEY

        runs = []
        for phase, starts in groupby(range(0, len(batch) - size + 1, size), phase_at):
            first, *others = starts
            runs += self._cipher(phase).open(batch[first : first + size * (1 + len(others))], size, expected)
        return runs
