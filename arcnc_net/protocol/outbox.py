"""The sending half of a reliable link: what waits, what is in flight, and what was lost."""

from collections import deque
from collections.abc import Iterator
from typing import Literal, NamedTuple

from arcnc_net.protocol.wire import DataFrame, Frame, datagram_count, part_of

# Everything behind a lost datagram waits for it, so from the second loss on it leaves with a copy.
Attempt = Literal["first", "again", "again with a copy", "copy"]


class Flight(NamedTuple):
    """Datagrams that left together, with consecutive numbers and consecutive sequences."""

    number: int
    sequence: int
    frame: Frame
    datagrams: int
    time: float
    attempt: Attempt


class Outbox:
    def __init__(self, span: int, control_room: int) -> None:
        self.backlog = 0  # data packets that were never sent
        self.in_flight = 0
        self.next_sequence = 0
        self.confirmed = 0  # every sequence below it has arrived
        self.control = bytearray()
        self.queue: deque[DataFrame] = deque()
        self.flights: deque[Flight] = deque()
        self.lost: deque[tuple[int, Frame, Attempt]] = deque()
        self._span = span
        self._control_room = control_room

    @property
    def room(self) -> int:
        """How many new sequences the peer's receipts can still describe."""
        return self.confirmed + self._span - self.next_sequence

    @property
    def settled(self) -> bool:
        return not self.control and self.confirmed == self.next_sequence

    def add(self, frame: DataFrame) -> None:
        self.queue.append(frame)
        self.backlog += len(frame.symbols)

    def drop_backlog(self) -> None:
        self.queue.clear()
        self.backlog = 0

    def take_control(self) -> tuple[int, Frame]:
        piece = bytes(self.control[: self._control_room])
        del self.control[: self._control_room]
        self.next_sequence += 1
        return self.next_sequence - 1, piece

    def take_data(self, most: int) -> tuple[int, Frame]:
        frame = self.queue.popleft()
        count = len(frame.symbols)
        if count > most:
            self.queue.appendleft(frame.part(most, count))
            frame, count = frame.part(0, most), most
        self.backlog -= count
        self.next_sequence += count
        return self.next_sequence - count, frame

    def take_lost(self, most: int) -> tuple[int, Frame, Attempt]:
        sequence, frame, attempt = self.lost.popleft()
        count = datagram_count(frame)
        if count > most:
            self.lost.appendleft((sequence + most, part_of(frame, most, count), attempt))
            frame = part_of(frame, 0, most)
        if attempt == "again with a copy":
            self.lost.appendleft((sequence, frame, "copy"))
        return sequence, frame, attempt

    def launched(self, flight: Flight) -> None:
        self.flights.append(flight)
        self.in_flight += flight.datagrams

    def settle(self, confirmed: int, beyond: int, numbers: int, sent_before: float) -> None:
        """Apply a receipt. A datagram is lost if a later number has arrived and it has not.

        Only flights from before `sent_before` are judged so: a link that reorders or repairs needs time.
        """
        if confirmed < self.confirmed:
            return
        self.confirmed = confirmed
        flights = self.flights
        while flights:
            number, sequence, frame, count, time, attempt = flights[0]
            passed = count if sequence + count <= confirmed else min(count, numbers - number)
            if passed <= 0:
                break
            missing = ~arrived_bits(confirmed, beyond, sequence) & ((1 << passed) - 1)
            if missing and time > sent_before:
                break
            if missing and attempt != "copy":
                next_attempt: Attempt = "again" if attempt == "first" else "again with a copy"
                for first, last in spans(missing):
                    self.lost.append((sequence + first, part_of(frame, first, last), next_attempt))
            self.in_flight -= passed
            if passed < count:
                rest = part_of(frame, passed, count)
                flights[0] = Flight(number + passed, sequence + passed, rest, count - passed, time, attempt)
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
