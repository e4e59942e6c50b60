"""Spreads a link's datagrams over time, in short bursts (RFC 9002, section 7.7)."""

import math

from arcnc_net.topology.model import Shaping

BURST_TIME = 0.002  # it fits a shallow queue. Shorter bursts would cost a turn of the event loop each
CATCH_UP_TIME = 0.025  # a host that wakes late may make that good, up to this


class Pacer:
    def __init__(self, shaping: Shaping) -> None:
        """Where the link states its queue, no burst fills more than half of that."""
        self._most_time = (shaping.queue_time or math.inf) / 2
        self._most_bytes = (shaping.queue_bytes or math.inf) / 2
        self._states_queue = bool(shaping.queue_time or shaping.queue_bytes)
        self._rate = 1.0
        self._debt = 0.0  # the bytes that have left ahead of their time
        self._updated = -math.inf
        self.holding = False  # set it after each burst: whether the allowance kept any data back

    @property
    def next_time(self) -> float:
        """When `allowance` will be above 0."""
        return self._updated + self._debt / self._rate if self.holding else -math.inf

    def allowance(self, rate: float, now: float) -> float:
        """The bytes that may leave now, at `rate` bytes a second."""
        is_early = self.holding and now < self.next_time
        least_debt = -CATCH_UP_TIME * rate if self.holding else 0.0
        debt = self._debt - (now - self._updated) * self._rate
        self._debt = debt = debt if debt > least_debt else least_debt
        self._rate, self._updated = rate, now
        if is_early:
            return 0.0
        burst = BURST_TIME * rate - debt
        if self._states_queue:
            return min(burst, min(self._most_time * rate, self._most_bytes) - max(debt, 0.0))
        return burst

    def spend(self, size: int) -> None:
        self._debt += size
