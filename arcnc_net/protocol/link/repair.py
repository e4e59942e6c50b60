"""Forward repair on one link: a sliding-window random linear code over GF(256).

A REPAIR datagram holds a combination of the latest frames that no receipt has confirmed. A receiver
that lacks k of them recovers them from any k such combinations, without a round trip.
"""

import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from arcnc_net.coding.field import Symbols, field_of
from arcnc_net.coding.symbols import accumulate_rows
from arcnc_net.protocol.link import tuning
from arcnc_net.protocol.link.inbox import spans
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import CONTROL, DATA, PeerError

OVERHEAD = 4  # a REPAIR is this much longer than the longest datagram that it covers
WINDOW = 48  # frames in one combination; solving costs their square
MAX_RUN = 4  # the most frames that leave between two chances to repair
# For a loss p, each frame earns 2p + 0.45·√p repairs, and at most 0.6. The margin covers runs of bad luck.
_PER_LOSS, _MARGIN, _MAX_SHARE = 2.0, 0.45, 0.6
_RING = 512  # frames kept; repairs that reach further back are useless
_PREFIX = 3  # a kept frame starts with its kind and the length of its payload
_MAX_PENDING = 32


class _Ring:
    """The payloads of the latest frames, by sequence, padded with zeros."""

    def __init__(self, datagram_size: int) -> None:
        self.rows = np.zeros((_RING, datagram_size), np.uint8)
        self.end = 0

    def keep(self, sequence: int, frame: Frame) -> None:
        head, body, count = frame.head, frame.body, frame.count
        size = len(head) + len(body) // count
        self.end = max(self.end, sequence + count)
        if sequence < self.end - _RING:
            return
        if _PREFIX + size > self.rows.shape[1]:
            raise PeerError("a datagram is longer than the MTU allows")
        slots = _slots(sequence, count)
        start = bytes((frame.kind, size >> 8, size & 255)) + head
        self.rows[slots, : len(start)] = np.frombuffer(start, np.uint8)
        self.rows[slots, len(start) : _PREFIX + size] = np.frombuffer(body, np.uint8).reshape(count, -1)
        self.rows[slots, _PREFIX + size :] = 0

    def add_combination(self, total: Symbols, first: int, coefficients: bytes) -> None:
        rows = self.rows[_slots(first, len(coefficients)), : len(total)]
        accumulate_rows(field_of(256), total, rows, coefficients)


class Protector:
    """The sender's side."""

    def __init__(self, datagram_size: int) -> None:
        self.credit = 0.0  # repairs that are owed
        self.unprotected = False  # frames have left since the last repair
        self._ring = _Ring(datagram_size)

    def keep(self, sequence: int, frame: Frame, loss: float) -> None:
        self._ring.keep(sequence, frame)
        share = _PER_LOSS * loss + _MARGIN * math.sqrt(loss)
        self.credit += frame.count * min(share, _MAX_SHARE)
        self.unprotected = loss > tuning.LOSSY

    def repair(self, number: int, confirmed: int) -> tuple[int, bytes] | None:
        """The first sequence that it covers, and the payload."""
        self.credit = max(self.credit - 1, -1.0)
        self.unprotected = False
        first = max(confirmed, self._ring.end - WINDOW)
        count = self._ring.end - first
        if count <= 0:
            return None
        lengths = self._ring.rows[_slots(first, count), 1:_PREFIX].astype(np.int32)
        total = np.zeros(_PREFIX + int((lengths[:, 0] << 8 | lengths[:, 1]).max()), np.uint8)
        self._ring.add_combination(total, first, _coefficients(number, count))
        return first, bytes([count]) + total.tobytes()


class _Repair(NamedTuple):
    first: int
    coefficients: bytes
    total: Symbols


class Recoverer:
    """The receiver's side."""

    def __init__(self, datagram_size: int) -> None:
        self._ring = _Ring(datagram_size)
        self._pending: list[_Repair] = []
        self._floor = 0  # a repair that reaches below it covers a frame that only a void stands for

    def keep(self, sequence: int, frame: Frame) -> None:
        if frame.body:
            self._ring.keep(sequence, frame)
        else:
            self._floor = max(self._floor, sequence + frame.count)

    def recover(
        self, number: int, first: int, payload: bytes, missing: Callable[[int, int], int]
    ) -> list[tuple[int, Frame]]:
        """Take a repair. Return each frame that is now determined, with its sequence."""
        if (
            first < 0
            or not _PREFIX < len(payload) <= self._ring.rows.shape[1]
            or not 0 < payload[0] <= _RING // 4
        ):
            raise PeerError("a repair's size is wrong")
        newest = _Repair(first, _coefficients(number, payload[0]), np.frombuffer(payload, np.uint8, offset=1))
        useful = []
        for repair in [*self._pending[-_MAX_PENDING:], newest]:
            holes = missing(repair.first, len(repair.coefficients))
            if holes and repair.first >= max(self._floor, self._ring.end - _RING):
                useful.append((repair, holes))
        self._pending = [repair for repair, _ in useful]
        solved = _solve([self._equation(repair, holes) for repair, holes in useful])
        frames = [(sequence, _unpadded(row)) for sequence, row in sorted(solved.items())]
        for sequence, frame in frames:
            self.keep(sequence, frame)
        return frames

    def _equation(self, repair: _Repair, holes: int) -> tuple[dict[int, int], int]:
        """Subtract what has arrived, which leaves coefficients on the missing frames and their sum."""
        known = bytearray(repair.coefficients)
        unknown = {}
        for first, last in spans(holes):
            for index in range(first, last):
                unknown[repair.first + index], known[index] = known[index], 0
        total = repair.total.copy()
        self._ring.add_combination(total, repair.first, bytes(known))
        return unknown, int.from_bytes(total.tobytes(), "little")


def _solve(equations: list[tuple[dict[int, int], int]]) -> dict[int, int]:
    """Gauss-Jordan. Each row is one vector: the coefficients, and above them the sum."""
    field = field_of(256)
    unknowns = sorted({sequence for coefficients, _ in equations for sequence in coefficients})
    width = 8 * len(unknowns)
    rows = [
        total << width
        | int.from_bytes(bytes(coefficients.get(sequence, 0) for sequence in unknowns), "little")
        for coefficients, total in equations
    ]
    pivots: dict[int, int] = {}
    for shift in range(0, width, 8):
        pivot = next((row for row in rows if row >> shift & 255), None)
        if pivot is not None:
            rows.remove(pivot)
            pivot = field.scale(pivot, field.inverses[pivot >> shift & 255])
            rows = [row ^ field.scale(pivot, row >> shift & 255) for row in rows]
            pivots = {at: row ^ field.scale(pivot, row >> shift & 255) for at, row in pivots.items()}
            pivots[shift] = pivot
    return {unknowns[at // 8]: row >> width for at, row in pivots.items() if row % (1 << width) == 1 << at}


def _unpadded(row: int) -> Frame:
    size = (row & 0xFF00) | (row >> 16 & 255)
    if row.bit_length() > 8 * (_PREFIX + size) or row & 255 not in (DATA, CONTROL):
        raise PeerError("a repair does not fit the frames that it covers")
    return Frame(row & 255, b"", (row >> 8 * _PREFIX).to_bytes(size, "little"), 1)


def _coefficients(number: int, count: int) -> bytes:
    return hashlib.shake_128(number.to_bytes(8)).digest(count).replace(b"\0", b"\1")


def _slots(sequence: int, count: int) -> slice | np.typing.NDArray[np.int64]:
    first = sequence % _RING
    return slice(first, first + count) if first + count <= _RING else np.arange(first, first + count) % _RING
