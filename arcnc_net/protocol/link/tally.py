"""The rate at which a path carries what is sent between two times."""

from collections.abc import Sequence
from typing import NamedTuple

from arcnc_net.protocol.link.recovery import Flight


class _Passage(NamedTuple):
    sent: float
    arrived: float  # on the peer's clock


class Tally:
    """It goes by the times of sending, so that the tallies of several links cover the same moments."""

    def __init__(self, start: float, end: float) -> None:
        self.is_complete = False  # the receipts have told of all of it
        self._start, self._end = start, end
        self._size = 0
        self._first: _Passage | None = None
        self._last: _Passage | None = None

    def add(self, arrived: Sequence[Flight], arrival_time: float) -> None:
        """Take what one receipt has confirmed, and when the last of that arrived."""
        for flight in arrived:
            self._size += flight.size * flight.count * (self._start <= flight.time < self._end)
        if arrived and arrived[-1].time >= self._end:
            self.is_complete = True
        elif arrived:
            self._last = _Passage(arrived[-1].time, arrival_time)
            if self._first is None or self._last.sent < self._start:
                self._first = self._last

    @property
    def rate(self) -> float:
        """In bytes a second. What enters a growing queue takes longer to arrive than it took to send."""
        span, first, last = self._end - self._start, self._first, self._last
        if first and last and last.sent - first.sent > span / 4:
            span *= max((last.arrived - first.arrived) / (last.sent - first.sent), 1.0)
        return self._size / span
