"""Finds the largest datagram that a path carries, by probes that may be lost (RFC 8899)."""

import math

from arcnc_net.protocol.wire.layout import BASE_SIZE

# Lost in a row, beyond the path's random loss: so many steer the search, and so many end it.
SUSPECT_PROBES, CONCLUSIVE_PROBES = 3, 12
RAISE_TIME = 600.0  # seconds, after which it tries the largest size again (PMTU_RAISE_TIMER)


class PathMtu:
    """It tries the largest size, and then halves the gap between what has arrived and what has not."""

    def __init__(self, largest: int) -> None:
        self.size = BASE_SIZE  # has arrived
        self.largest = largest  # that both ends allow
        self.due = math.inf
        self.searching = False
        self._suspect = largest + 1  # the smallest that seems not to
        self._trying = largest
        self._failures = 0.0
        self._rested = -math.inf  # no probe leaves before then
        self._has_failed = False
        self._number: int | None = None  # of the probe that is under way

    @property
    def likely(self) -> int:
        """The size in the end. Most paths carry the largest, but on a slow one the first probe takes long."""
        return self.size if self._has_failed else self.largest

    def start(self, now: float) -> None:
        if not self.searching and self.size < self.largest:
            self.searching, self.due = True, now

    def take_probe(self, number: int, rate: float, now: float) -> int:
        """Probes take at most half of the link's `rate`, in bytes a second."""
        self._number, self.due, self._rested = number, math.inf, now + 2 * self._trying / rate
        return self._trying

    def hear(self, arrived: int, numbers: int, loss: float, now: float) -> bool:
        """Take a receipt. Return whether the search has just ended below the largest size."""
        self.size = max(self.size, min(arrived, self.largest))
        if self._number is None or numbers <= self._number:
            return False
        self._number, self.due = None, max(now, self._rested)
        if self.size == self.largest:
            self.due = math.inf
        elif self.size >= self._suspect:  # chance had lost its probes
            self._try(self.largest, self.largest + 1)
        elif self.size >= self._trying:
            self._try((self.size + self._suspect + 1) // 2, self._suspect)
        else:
            self._failures += 1 - loss
            self._has_failed = True
            if self._trying > self.size + 1 and self._failures >= SUSPECT_PROBES:
                self._try((self.size + self._trying) // 2, self._trying)
            elif self._failures >= CONCLUSIVE_PROBES:
                self._try(self.largest, self.largest + 1)
                self.due = now + RAISE_TIME
                return True
        return False

    def _try(self, size: int, suspect: int) -> None:
        self._trying, self._suspect, self._failures = size, suspect, 0.0
