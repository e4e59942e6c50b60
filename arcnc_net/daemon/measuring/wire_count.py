"""What a node has sent, by kind and over time."""

from arcnc_net.daemon.measuring.history import History, Row
from arcnc_net.protocol.link.end import LinkEnd
from arcnc_net.protocol.link.transmission import Transmission
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS

MAX_SAMPLES = 200


class WireCount:
    def __init__(self) -> None:
        self.bytes = dict.fromkeys(WIRE_KINDS, 0)
        self.data_datagrams = 0  # those that `framing` is spread over
        self._total = 0
        self._history = History()
        self._curve: list[tuple[float, int, int]] = []
        self._next_sample = 0
        self._growth = 1.1

    def add(self, link: LinkEnd, transmission: Transmission, now: float) -> int:
        """It has left. Return how many datagrams that was."""
        if self._history.is_due(now, self._total):
            self._history.add(self._row(now))
        size, counters = len(transmission.data), link.counters
        count = size // transmission.size
        self._total += size
        counters.sent_datagrams += count
        counters.sent_bytes += size
        if transmission.tally(self.bytes):
            self.data_datagrams += count
            if self.bytes["symbols"] > self._next_sample:
                self._sample(now)
        return count

    def curve(self, now: float) -> list[tuple[float, int, int]]:
        """(time, all bytes, kernel header bytes), at volumes that rise geometrically."""
        return [*self._curve, self._point(now)]

    def history(self, now: float) -> list[Row]:
        """The time; and of what was sent before it, the bytes by kind and the datagrams with data."""
        return [(time, *parts) for time, _, *parts in self._history.rows(self._row(now))]

    def _row(self, now: float) -> Row:
        return now, self._total, *self.bytes.values(), self.data_datagrams

    def _point(self, now: float) -> tuple[float, int, int]:
        return now, sum(self.bytes.values()), self.bytes["kernel_headers"]

    def _sample(self, now: float) -> None:
        self._curve.append(self._point(now))
        self._next_sample = int(self.bytes["symbols"] * self._growth)
        if len(self._curve) >= MAX_SAMPLES:
            del self._curve[1::2]
            self._growth **= 2
