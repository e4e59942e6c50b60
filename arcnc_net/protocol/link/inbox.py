"""The receiving half of a reliable link: refuses replays, and puts frames back in order."""

from arcnc_net.protocol.link.outbox import arrived_bits, spans
from arcnc_net.protocol.wire.datagrams import Frame, part_of
from arcnc_net.protocol.wire.layout import BASE_SIZE, PeerError

MAX_SPAN = 8192  # sequences in flight; a receipt spends a bit on each
RECEIPT_FIELDS = 112  # the most bytes that its datagram needs besides those bits
REPLAY_WINDOW = 8192  # a datagram that this many have overtaken is refused, and then sent again


def span_for(receipt_size: int) -> int:
    return min(MAX_SPAN, 8 * (receipt_size - RECEIPT_FIELDS))


FIRST_SPAN = span_for(BASE_SIZE)


class Numbers:
    """Which packet numbers have arrived."""

    def __init__(self) -> None:
        self.next = 0  # one more than the highest
        self.reordering = False
        self._gaps = 0  # bit i: number `next` - 1 - i has not arrived

    def admit(self, number: int, count: int) -> int:
        """Return a mask of the numbers, from `number` on, that are new."""
        skipped = number - self.next
        if skipped >= 0:
            if skipped or self._gaps:
                skipped = min(skipped, REPLAY_WINDOW)
                self._gaps = ((self._gaps + 1 << skipped) - 1 << count) & _WINDOW_MASK
            self.next = number + count
            return (1 << count) - 1
        fresh = 0
        for index in range(min(count, -skipped)):
            age = self.next - 1 - number - index
            if self._gaps >> age & 1:
                self._gaps ^= 1 << age
                self.reordering = True
                fresh |= 1 << index
        if count > -skipped:
            fresh |= self.admit(self.next, count + skipped) << -skipped
        return fresh


_WINDOW_MASK = (1 << REPLAY_WINDOW) - 1


class Inbox:
    def __init__(self) -> None:
        self.confirmed = 0  # the first sequence that is missing
        self.beyond = 0  # bit i: `confirmed` + i has arrived
        self._early: dict[int, Frame] = {}

    def missing(self, sequence: int, count: int) -> int:
        """A mask of the sequences, from `sequence` on, that have not arrived."""
        if sequence + count <= self.confirmed:
            return 0
        if sequence + count > self.confirmed + MAX_SPAN:
            raise PeerError("a sequence number lies outside the link's window")
        return ~arrived_bits(self.confirmed, self.beyond, sequence) & ((1 << count) - 1)

    def add(self, sequence: int, frame: Frame) -> list[Frame]:
        """Return the frames that are now in order."""
        count = frame[3]
        if sequence == self.confirmed and not self.beyond:
            self.confirmed += count
            return [frame]
        new = self.missing(sequence, count)
        if new.bit_count() == count:
            self._early[sequence] = frame
            self.beyond |= new << (sequence - self.confirmed)
        else:
            for first, last in spans(new):
                self._early[sequence + first] = part_of(frame, first, last)
                self.beyond |= ((1 << (last - first)) - 1) << (sequence + first - self.confirmed)
        ready = []
        while self.beyond & 1:
            frame = self._early.pop(self.confirmed)
            count = frame[3]
            self.confirmed += count
            self.beyond >>= count
            ready.append(frame)
        return ready
