"""One direction of a connection, at the end that receives: counts, repairs and orders its datagrams."""

import math
from collections import deque
from collections.abc import Iterable

from arcnc_net.protocol.link import repair, tuning
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.estimate import PathEstimate
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.inbox import Inbox, Numbers, spans
from arcnc_net.protocol.wire.datagrams import Frame, unwrap
from arcnc_net.protocol.wire.layout import CONTROL, DATA, DATAGRAM, FILLER, REPAIR, RESENT, Batch, PeerError

RECEIPT_OVERLAP = 8  # each number stands in so many receipts, so that few are missed when receipts are lost


class Receiver:
    def __init__(
        self, host: Host, path: PathEstimate, repairs: bool, buffer: int, counters: LinkCounters
    ) -> None:
        self.numbers = Numbers()
        self.inbox = Inbox()
        self.datagrams = self.volume = self.largest = 0
        self.latest_number, self.latest_arrival = -1, 0.0
        self.receipt_due = math.inf
        self._host = host
        self._path = path
        self._counters = counters
        self._recoverer = repair.Recoverer(host.largest) if repairs else None
        self._receipt_every = min(tuning.MAX_RECEIPTED, buffer // (3 * host.largest))
        self._receipt_time = -math.inf
        self._unreceipted = 0  # datagrams that want a receipt
        self._has_news = False  # a gap has opened or closed since the last receipt
        self._floors = deque([0], maxlen=RECEIPT_OVERLAP)  # for each receipt, the lowest number new to it

    def admit(self, number: int, count: int, batch: Batch, now: float) -> Iterable[tuple[int, int]]:
        """Count a run of datagrams. Return the spans of it that are no replays."""
        counters, numbers = self._counters, self.numbers
        expected = numbers.next
        fresh = numbers.admit(number, count)
        new = fresh.bit_count()
        self.datagrams += new
        self.volume += new * batch.size
        counters.received_datagrams += new
        if new:
            self.latest_number, self.latest_arrival = number + fresh.bit_length() - 1, batch.time
        if batch.size > self.largest:
            self.largest = batch.size
        if missed := numbers.next - expected - new:  # negative when late ones fill a gap
            if missed > 0 and now < self._host.overflow_until:
                counters.overflow_datagrams += missed
            else:
                counters.lost_datagrams = max(0, counters.lost_datagrams + missed)
            self._floors[-1] = min(self._floors[-1], number)
            self._has_news, self._host.loss_time = True, now
        if new == count:
            return ((0, count),)
        self._host.journal.drops["replay"] += count - new
        return spans(fresh)

    def accept(self, number: int, sequence: int, frame: Frame, now: float) -> list[Frame]:
        """Take what `admit` has passed. Return the frames that are now in order."""
        inbox, recoverer = self.inbox, self._recoverer
        self._plan_receipt(frame.count, now)
        frame.kind &= ~RESENT
        if frame.kind == DATA or frame.kind == CONTROL:
            sequence = unwrap(sequence, inbox.confirmed)
            if recoverer and inbox.missing(sequence, frame.count):
                recoverer.keep(sequence, frame)
            return inbox.add(sequence, frame)
        if frame.kind == DATAGRAM:
            return [frame]
        if frame.kind == REPAIR and recoverer:
            first = unwrap(sequence, inbox.confirmed)
            solved = recoverer.recover(number, first, bytes(frame.body), inbox.missing)
            self._counters.fec_recovered += len(solved)
            return [ready for at, recovered in solved for ready in inbox.add(at, recovered)]
        if frame.kind != FILLER:
            raise PeerError("a datagram is of no known kind")
        return []

    def take_gaps(self, now: float) -> tuple[int, int, int]:
        """A receipt leaves. Return its `covered`, `oldest_gap` and `gaps`."""
        described = self.numbers.describe(min(self._floors))
        self._floors.append(self.numbers.next)
        self._unreceipted, self._has_news = 0, False
        self._receipt_time, self.receipt_due = now, math.inf
        return described

    def _plan_receipt(self, count: int, now: float) -> None:
        """A receipt costs its two ends as much as a batch of data, so steady traffic gets few."""
        self._unreceipted = waiting = self._unreceipted + count
        since = now - self._receipt_time
        if waiting >= self._receipt_every or (
            waiting >= tuning.MIN_RECEIPTED and since >= tuning.RECEIPT_PERIOD
        ):
            due = now
        elif self._has_news:
            due = self._receipt_time + min(self._path.smoothed_rtt / 8, tuning.RECEIPT_PERIOD)
        else:
            due = now + tuning.MAX_RECEIPT_DELAY
        if due < self.receipt_due:
            self.receipt_due = due
