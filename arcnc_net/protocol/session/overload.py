"""Tells a backlog that will pass from a steady overload."""

import math

from arcnc_net.protocol.link.estimate import GROWTH

STRIKES = 2  # intervals in a row


class Overload:
    """A backlog will pass if it shrinks, or if the rate at which it is carried off still rises."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """There is no backlog, or something other than the load explains it."""
        self._start: float | None = None  # of the interval
        self._backlog, self._carried = math.inf, 0
        self._best_rate = 0.0
        self._strikes = 0

    def is_steady(self, backlog: float, carried: int, interval: float, now: float) -> bool:
        """`carried` is a running total. The backlog may be in any unit."""
        if self._start is None or now >= self._start + interval:
            if self._start is not None:
                rate = (carried - self._carried) / (now - self._start)
                # Once it is steady, dropping keeps the backlog short, which then says nothing.
                shrinks = backlog < self._backlog and self._strikes < STRIKES
                self._strikes = 0 if shrinks or rate > GROWTH * self._best_rate else self._strikes + 1
                self._best_rate = max(self._best_rate, rate)
            self._start, self._backlog, self._carried = now, backlog, carried
        return self._strikes >= STRIKES
