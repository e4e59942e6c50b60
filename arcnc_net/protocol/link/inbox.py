"""What has arrived in one direction: the numbers of the datagrams, and frames that are early."""

from collections.abc import Iterator

from arcnc_net.protocol.wire.datagrams import Frame
from arcnc_net.protocol.wire.layout import PeerError
from arcnc_net.protocol.wire.signals import MAX_GAP_BYTES

MAX_SPAN = 24576  # sequences in flight. Only 16 bits of one travel, so this must stay below 2^15
REPLAY_WINDOW = 8192  # a datagram that this many have overtaken may be refused, and is then sent again


class Numbers:
    """Which packet numbers have arrived."""

    def __init__(self) -> None:
        self.next = 0  # one more than the highest
        self._gaps = 0  # bit i: number `_base` + i has not arrived
        self._base = 0
        self._forgotten = 0  # gaps below this number are no longer kept

    def admit(self, number: int, count: int) -> int:
        """Return a mask of the numbers, from `number` on, that are new."""
        everything, skipped = (1 << count) - 1, number - self.next
        if skipped > 0:
            if not self._gaps:
                self._base = self.next
            self._gaps |= (1 << skipped) - 1 << self.next - self._base
        if skipped >= 0:
            self.next = number + count
            if self._gaps and self.next - self._base > 2 * REPLAY_WINDOW:
                self._forget(self.next - REPLAY_WINDOW)
            return everything
        late = shifted(self._gaps, number - self._base) & everything
        self._gaps ^= shifted(late, self._base - number)
        self.next = max(self.next, number + count)
        return late | everything >> -skipped << -skipped

    def describe(self, floor: int) -> tuple[int, int, int]:
        """For a receipt that reaches back to `floor` at least: `covered`, `oldest_gap` and `gaps`."""
        if not self._gaps:
            return self.next - self._forgotten, 0, 0
        cut = max(floor, self.next - 8 * MAX_GAP_BYTES, self._base) - self._base
        older, gaps = self._gaps & (1 << cut) - 1, self._gaps >> cut
        covered = self.next - (self._base + older.bit_length() if older else self._forgotten)
        if not gaps:
            return covered, 0, 0
        first = (gaps & -gaps).bit_length() - 1
        return covered, self.next - self._base - cut - first, gaps >> first

    def _forget(self, floor: int) -> None:
        cut = floor - self._base
        if older := self._gaps & (1 << cut) - 1:
            self._forgotten = self._base + older.bit_length()
        self._gaps >>= cut
        self._base = floor


class Inbox:
    """Puts the frames of the streams back in order."""

    def __init__(self) -> None:
        self.confirmed = 0  # the first sequence that is missing
        self._beyond = 0  # bit i: `confirmed` + i has arrived
        self._early: dict[int, Frame] = {}

    def missing(self, sequence: int, count: int) -> int:
        """A mask of the sequences, from `sequence` on, that have not arrived."""
        if sequence + count <= self.confirmed:
            return 0
        if sequence + count > self.confirmed + MAX_SPAN:
            raise PeerError("a sequence number lies outside the link's window")
        return shifted(~self._beyond, sequence - self.confirmed) & (1 << count) - 1

    def add(self, sequence: int, frame: Frame) -> list[Frame]:
        """Return the frames that are now in order."""
        if sequence == self.confirmed and not self._beyond:
            self.confirmed += frame.count
            return [frame]
        new = self.missing(sequence, frame.count)
        for first, last in spans(new):
            self._early[sequence + first] = frame.part(first, last)
        self._beyond |= shifted(new, self.confirmed - sequence)
        ready, start = [], self.confirmed
        while self.confirmed in self._early:
            ready.append(self._early.pop(self.confirmed))
            self.confirmed += ready[-1].count
        self._beyond >>= self.confirmed - start
        return ready


def shifted(bits: int, places: int) -> int:
    """The same mask, counted from so many places further on. `places` may be negative."""
    return bits >> places if places >= 0 else bits << -places


def spans(bits: int) -> Iterator[tuple[int, int]]:
    """Each run of ones, as (first, one past the last)."""
    while bits:
        lowest = bits & -bits
        carried = bits + lowest
        yield lowest.bit_length() - 1, (carried & -carried).bit_length() - 1
        bits &= carried
