"""One direction of a connection, at the end that receives: counts, repairs and orders its datagrams."""

from collections.abc import Iterable

from arcnc_net.protocol.link import repair, tuning
from arcnc_net.protocol.link.counters import LinkCounters
from arcnc_net.protocol.link.host import Host
from arcnc_net.protocol.link.inbox import Inbox, Numbers
from arcnc_net.protocol.link.outbox import spans
from arcnc_net.protocol.wire.datagrams import Frame, unwrap
from arcnc_net.protocol.wire.layout import CONTROL, DATA, FILLER, REPAIR, RESENT, Batch, PeerError


class Receiver:
    def __init__(self, host: Host, repairs: bool, buffer: int, counters: LinkCounters, now: float) -> None:
        self.numbers = Numbers()
        self.inbox = Inbox()
        self.datagrams = self.volume = self.largest = 0
        self.newest_arrival = 0.0
        self.receipt_due = now
        self._host = host
        self._counters = counters
        self._recoverer = repair.Recoverer(host.largest) if repairs else None
        self._unreceipted = 0
        self._receipt_every = min(tuning.MAX_RECEIPTED, buffer // (3 * host.largest))
        self._receipt_time = now

    def admit(self, number: int, count: int, batch: Batch, now: float) -> Iterable[tuple[int, int]]:
        """Count a run of datagrams. Return the spans of it that are no replays."""
        counters, numbers = self._counters, self.numbers
        expected = numbers.next
        fresh = numbers.admit(number, count)
        new = fresh.bit_count()
        self.datagrams += new
        self.volume += new * batch.size
        counters.received_datagrams += new
        if batch.size > self.largest:
            self.largest = batch.size
        if number + count > expected:
            self.newest_arrival = batch.time
        if missed := numbers.next - expected - new:  # negative when late ones fill a gap
            if missed > 0 and now < self._host.overflow_until:
                counters.overflow_datagrams += missed
            else:
                counters.lost_datagrams = max(0, counters.lost_datagrams + missed)
            self._unreceipted, self._host.loss_time = tuning.MAX_RECEIPTED, now
        if new == count:
            return ((0, count),)
        self._host.journal.drops["replay"] += count - new
        return spans(fresh)

    def accept(self, number: int, sequence: int, frame: Frame, now: float) -> list[Frame]:
        """Take what `admit` has passed. Return the frames that are now in order."""
        kind, head, body, count = frame
        inbox, recoverer = self.inbox, self._recoverer
        sequence = unwrap(sequence, inbox.confirmed)
        self._unreceipted = waiting = self._unreceipted + count
        if (
            (waiting >= tuning.MIN_RECEIPTED and now - self._receipt_time >= tuning.RECEIPT_PERIOD)
            or waiting >= self._receipt_every
            or self.datagrams < tuning.EAGER_RECEIPTS
        ):
            self.receipt_due = now
        elif self.receipt_due > now + tuning.MAX_RECEIPT_DELAY:
            self.receipt_due = now + tuning.MAX_RECEIPT_DELAY
        if kind == REPAIR and recoverer:
            solved = recoverer.recover(number, sequence, bytes(body), inbox.missing)
            self._counters.fec_recovered += len(solved)
            return [ready for at, recovered in solved for ready in inbox.add(at, recovered)]
        if kind & RESENT:
            kind -= RESENT
            frame = kind, head, body, count
        if kind not in (DATA, CONTROL, FILLER):
            raise PeerError("a datagram is of no known kind")
        if recoverer and inbox.missing(sequence, count):
            recoverer.keep(sequence, frame)
        return inbox.add(sequence, frame)

    def receipted(self, gap: float, now: float) -> None:
        """A receipt leaves. The next is due after `gap` at the latest."""
        self._unreceipted, self._receipt_time, self.receipt_due = 0, now, now + gap
