"""What a node has sent, by kind and over time."""

from arcnc_net.protocol.link.end import Transmission
from arcnc_net.protocol.wire.datagrams import WIRE_KINDS
from arcnc_net.protocol.wire.layout import DATA

MAX_SAMPLES = 200


class WireCount:
    def __init__(self) -> None:
        self.bytes = dict.fromkeys(WIRE_KINDS, 0)
        self.data_datagrams = 0  # those that `framing` is spread over
        self._curve: list[tuple[float, int, int]] = []
        self._next_sample = 0
        self._growth = 1.1

    def add(self, transmission: Transmission, sent: int, now: float) -> None:
        """Its first `sent` datagrams have left."""
        transmission.tally(self.bytes, sent)
        self.data_datagrams += sent * (transmission.burst.kind == DATA)
        counters = transmission.link.counters
        counters.sent_datagrams += sent
        counters.sent_bytes += sent * transmission.size
        if self.bytes["symbols"] > self._next_sample:
            self._sample(now)

    def curve(self, now: float) -> list[tuple[float, int, int]]:
        """(time, all bytes, kernel header bytes), at volumes that rise geometrically."""
        return [*self._curve, self._point(now)]

    def _point(self, now: float) -> tuple[float, int, int]:
        return now, sum(self.bytes.values()), self.bytes["kernel_headers"]

    def _sample(self, now: float) -> None:
        self._curve.append(self._point(now))
        self._next_sample = int(self.bytes["symbols"] * self._growth)
        if len(self._curve) >= MAX_SAMPLES:
            del self._curve[1::2]
            self._growth **= 2
