"""The sending half of a reliable stream: what is in flight, and what was lost."""

import bisect
from collections import deque
from collections.abc import Iterator
from operator import itemgetter
from typing import Literal

from arcnc_net.protocol.wire.datagrams import Frame, part_of
from arcnc_net.protocol.wire.layout import DATA, FILLER

# Everything behind a lost datagram waits for it, so from the second loss on it leaves with a copy.
Attempt = Literal["first", "again", "again with a copy", "copy"]
# (number, sequence, frame, size of each datagram, time, attempt): datagrams that left together.
Flight = tuple[int, int, Frame, int, float, Attempt]


class Outbox:
    def __init__(self, span: int) -> None:
        self.span = span  # how many sequences the peer's receipts can describe
        self.in_flight = 0  # bytes
        self.next_sequence = 0
        self.confirmed = 0  # every sequence below it has arrived
        self.stale = 0  # the symbols below this sequence are of an epoch that has ended
        self.flights: deque[Flight] = deque()
        self.lost: deque[tuple[int, Frame, Attempt]] = deque()  # oldest first: all else waits for it

    @property
    def room(self) -> int:
        return self.confirmed + self.span - self.next_sequence

    def take_lost(self, most: int) -> tuple[int, Frame, Attempt]:
        sequence, frame, attempt = self.lost.popleft()
        if frame[0] == FILLER or (sequence < self.stale and frame[0] == DATA):
            frame = frame[0], b"", b"", frame[3]  # a void: it only closes the gap in the stream
        if frame[3] > most:
            self.lost.appendleft((sequence + most, part_of(frame, most, frame[3]), attempt))
            frame = part_of(frame, 0, most)
        if attempt == "again with a copy":
            self.lost.appendleft((sequence, frame, "copy"))
        return sequence, frame, attempt

    def settle(self, confirmed: int, beyond: int, numbers: int, sent_before: float) -> None:
        """Apply a receipt. A datagram is lost if a later number has arrived and it has not.

        Only flights from before `sent_before` are judged so: a link that reorders or repairs needs time.
        """
        if confirmed < self.confirmed:
            return
        self.confirmed = confirmed
        flights = self.flights
        while flights:
            number, sequence, frame, size, time, attempt = flights[0]
            passed = count = frame[3]
            if sequence + count > confirmed:
                passed = min(count, numbers - number)
                if passed <= 0:
                    break
                missing = ~arrived_bits(confirmed, beyond, sequence) & ((1 << passed) - 1)
                if missing and time > sent_before:
                    break
                if missing and attempt != "copy":
                    next_attempt: Attempt = "again" if attempt == "first" else "again with a copy"
                    for first, last in spans(missing):
                        entry = sequence + first, part_of(frame, first, last), next_attempt
                        bisect.insort(self.lost, entry, key=itemgetter(0))
            self.in_flight -= passed * size
            if passed < count:
                rest = part_of(frame, passed, count)
                flights[0] = number + passed, sequence + passed, rest, size, time, attempt
                break
            flights.popleft()


def arrived_bits(confirmed: int, beyond: int, sequence: int) -> int:
    """Bit i says whether `sequence` + i has arrived."""
    if sequence >= confirmed:
        return beyond >> (sequence - confirmed)
    below = confirmed - sequence
    return beyond << below | ((1 << below) - 1)


def spans(bits: int) -> Iterator[tuple[int, int]]:
    """Each run of ones, as (first, one past the last)."""
    while bits:
        lowest = bits & -bits
        carried = bits + lowest
        yield lowest.bit_length() - 1, (carried & -carried).bit_length() - 1
        bits &= carried
