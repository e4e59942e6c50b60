"""Loss detection, after RFC 9002, section 6: what is in flight, and what must be sent again.

A datagram is lost when a later one has arrived, and it has not within the time allowed for reordering.
"""

import bisect
import math
from collections import deque
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from arcnc_net.protocol.link.congestion import Controller
from arcnc_net.protocol.link.estimate import Estimator, Totals
from arcnc_net.protocol.link.inbox import REPLAY_WINDOW, shifted, spans
from arcnc_net.protocol.link.peer_clock import PeerClock
from arcnc_net.protocol.link.supply import Supply
from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.fields import from_bitmap
from arcnc_net.protocol.wire.layout import FRAME_OVERHEAD
from arcnc_net.protocol.wire.signals import Receipt

_SEQUENCE = attrgetter("sequence")


@dataclass(slots=True)
class Flight:
    """Datagrams of one size that left together, with consecutive numbers."""

    number: int
    count: int
    size: int  # of each, with the headers of Ethernet, IP and UDP
    time: float
    sent_before: int  # bytes, on this connection
    in_flight_before: int
    pauses: int  # see `Totals`
    holds: int
    eliciting: bool  # the peer owes a receipt for them, and they count as in flight
    frame: Frame | None = None  # what to send again if they are lost
    sequence: int = 0
    losses: int = 0  # how often that frame was lost before
    supply: Supply | None = None  # of the user's datagrams. Their `sequence` is then the user's serial

    def part(self, first: int, last: int) -> "Flight":
        if last - first == self.count:
            return self
        skipped = first * self.size
        return Flight(
            self.number + first, last - first, self.size, self.time, self.sent_before + skipped,
            self.in_flight_before + skipped, self.pauses, self.holds, self.eliciting,
            self.frame and self.frame.part(first, last), self.sequence + first, self.losses, self.supply,
        )  # fmt: skip


class Fates(NamedTuple):
    arrived: list[Flight]
    lost: list[Flight]


class Recovery:
    def __init__(self, estimator: Estimator, controller: Controller) -> None:
        self.clock = PeerClock()
        self.in_flight = 0  # bytes
        self.numbers = 0  # one more than the highest that has arrived
        self.confirmed = 0  # every sequence below it has arrived
        self.lost: deque[Flight] = deque()  # by sequence, since all behind a lost frame waits for it
        self.repair_time = 0.0  # in round trips: how long forward repair may take to mend a loss
        self._estimator = estimator
        self._controller = controller
        self._flights: deque[Flight] = deque()
        self._timed_sent = -math.inf  # when the datagram left that gave the last round trip
        self._given_up = 0  # bit i: number `_given_up_base` + i was declared lost
        self._given_up_base = 0
        self._widened = -math.inf

    def on_sent(self, flight: Flight) -> None:
        self._flights.append(flight)
        if flight.eliciting:
            self.in_flight += flight.size * flight.count
            self._controller.on_sent(flight.size * flight.count, flight.time)

    def take_lost(self, most: int) -> Flight | None:
        """The oldest frames that are still missing, and at most `most` of them."""
        lost = self.lost
        while lost:
            flight = lost.popleft()
            if (first := max(0, self.confirmed - flight.sequence)) < flight.count:
                last = min(flight.count, first + most)
                if last < flight.count:
                    lost.appendleft(flight.part(last, flight.count))
                return flight.part(first, last)
        return None

    def on_receipt(self, receipt: Receipt, confirmed: int, arrival: float, now: float) -> Fates:
        """`arrival` is when the receipt reached this host, and `now` when the node acts on it."""
        self.confirmed = max(self.confirmed, confirmed)
        arrived, missing = self._sort_flights(receipt)
        self._measure(receipt, arrived, arrival, now)
        self._notice_needless_repeats(receipt, now)
        for flight in arrived:
            if flight.eliciting:
                self.in_flight -= flight.size * flight.count
                self._controller.on_arrived(flight.size * flight.count, flight.time, now)
        # A datagram that left at this time has had as long to arrive as the timed one took.
        path, horizon = self._estimator.path, self._timed_sent + receipt.held / 1e6
        horizon -= path.reordering + self.repair_time * path.smoothed_rtt
        overdue = bisect.bisect_right(missing, horizon, key=lambda flight: flight.time)
        self._flights.extendleft(reversed(missing[overdue:]))
        for flight in missing[:overdue]:
            self._declare_lost(flight, now)
        return Fates(arrived, missing[:overdue])

    def _sort_flights(self, receipt: Receipt) -> Fates:
        """Take all flights up to the highest number that has arrived. Those that have not count as lost."""
        flights, numbers = self._flights, receipt.numbers
        gaps, gaps_from = from_bitmap(receipt.gaps), numbers - receipt.oldest_gap
        known_from = numbers - receipt.covered
        arrived: list[Flight] = []
        missing: list[Flight] = []
        while flights and flights[0].number < numbers:
            flight = flights.popleft()
            if (count := numbers - flight.number) < flight.count:
                flights.appendleft(flight.part(count, flight.count))
                flight = flight.part(0, count)
            everything = (1 << flight.count) - 1
            absent = gaps and shifted(gaps, flight.number - gaps_from) & everything
            if flight.number < known_from:
                absent |= (1 << min(known_from - flight.number, flight.count)) - 1
            if absent:
                missing += [flight.part(*span) for span in spans(absent)]
                arrived += [flight.part(*span) for span in spans(everything ^ absent)]
            else:
                arrived.append(flight)
        return Fates(arrived, missing)

    def _measure(self, receipt: Receipt, arrived: list[Flight], arrival: float, now: float) -> None:
        estimator, timed = self._estimator, receipt.numbers - receipt.latest
        for flight in reversed(arrived):
            if 0 <= (index := timed - flight.number) < flight.count:
                rtt = self.clock.add(
                    flight.time, receipt.arrived, receipt.arrived + receipt.held / 1e6, arrival
                )
                in_flight = flight.in_flight_before + index * flight.size
                estimator.on_round_trip(rtt, flight.size, in_flight, max(0.0, now - arrival))
                self._timed_sent = flight.time
                break
        if arrived and receipt.numbers > self.numbers:
            self.numbers, last = receipt.numbers, arrived[-1]
            totals = Totals(
                sent_time=last.time,
                sent_bytes=last.sent_before + last.size * last.count,
                sent_datagrams=receipt.numbers,
                pauses=last.pauses,
                holds=last.holds,
                arrival_time=receipt.arrived,
                arrived_bytes=receipt.volume + FRAME_OVERHEAD * receipt.datagrams,
                arrived_datagrams=receipt.datagrams,
            )
            if estimator.on_totals(totals, now):
                self._controller.on_round(now)

    def _declare_lost(self, flight: Flight, now: float) -> None:
        if not flight.eliciting:
            return
        self.in_flight -= flight.size * flight.count
        self._controller.on_lost(flight.size * flight.count, flight.time, now)
        if not self._given_up or flight.number - self._given_up_base > REPLAY_WINDOW:
            self._given_up, self._given_up_base = 0, flight.number
        self._given_up |= shifted((1 << flight.count) - 1, self._given_up_base - flight.number)
        if flight.frame:
            bisect.insort(self.lost, flight, key=_SEQUENCE)

    def _notice_needless_repeats(self, receipt: Receipt, now: float) -> None:
        """They widen the time allowed for reordering, once in a round trip (RFC 8985, section 6.2)."""
        if not self._given_up:
            return
        base, known_from = self._given_up_base, receipt.numbers - receipt.covered
        if known_from > base:
            self._given_up >>= known_from - base
            base = self._given_up_base = known_from
        gaps = shifted(from_bitmap(receipt.gaps), base - receipt.numbers + receipt.oldest_gap)
        if self._given_up & ~gaps:
            self._given_up &= gaps
            if now >= self._widened + self._estimator.path.smoothed_rtt:
                self._widened = now
                self._estimator.widen_reordering()
