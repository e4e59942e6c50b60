"""A link's round trip with no queue, against which its queue is measured."""

from collections import deque

LIFETIME = 20.0  # a route's delay can change
MIN_HIDDEN_QUEUE = 0.008
MAX_PAUSE, PAUSE_PERIOD = 0.06, 4.0
CLEAR_FALL = 0.85


class BaseDelay:
    def __init__(self) -> None:
        self._minima: deque[tuple[float, float]] = deque()  # a running minimum of (time, round trip)
        self._paused: tuple[float, float] | None = None  # when, and the base before it

    def add(self, round_trip: float, now: float) -> float:
        """Return the base."""
        minima = self._minima
        while minima and minima[-1][1] >= round_trip:
            minima.pop()
        if not minima or now - minima[-1][0] > 1:
            minima.append((now, round_trip))
        if now - minima[0][0] > LIFETIME and len(minima) > 1:
            minima.popleft()
        return minima[0][1]

    def pause_after_loss(self, queue: float, now: float) -> float:
        """A flow that was here first has its queue inside our base, and we would crowd it out.

        Return how long to pause, if it is time to look: the round trip then falls below such a base.
        """
        base = self._minima[0][1]
        time, earlier_base = self._paused = self._paused or (now - PAUSE_PERIOD / 2, base)
        period = PAUSE_PERIOD / 16 if base < CLEAR_FALL * earlier_base else PAUSE_PERIOD
        if base <= MIN_HIDDEN_QUEUE or now - time <= period:
            return 0.0
        self._paused = now, base
        return min(queue + base / 2, MAX_PAUSE)
