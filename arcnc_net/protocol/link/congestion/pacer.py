"""Spreads a link's datagrams over time, in bursts."""

QUANTUM = 0.005  # one burst; smaller ones cost a turn of the event loop each
# A host that wakes late must make that good, up to this. One that does not would only fill the link's
# queue, in which each repeat of a lost datagram then waits.
CATCH_UP = 0.025
LATENESS_MEMORY = 0.98  # for each burst


class Pacer:
    def __init__(self, rate: float) -> None:
        self.rate = rate  # bytes per second
        self.burst = QUANTUM  # smoothed, in seconds
        self._tokens = 0.0
        self._refilled = 0.0
        self._holding = False  # data waits for the next burst
        self._lateness = 0.0

    @property
    def next_burst(self) -> float:
        return self._refilled + max(0.0, -self._tokens) / self.rate + 1e-6

    def allowance(self, now: float) -> float:
        """The bytes that may leave now."""
        tokens = self._tokens + (now - self._refilled) * self.rate
        if self._holding and tokens > self._lateness * self.rate:
            self._lateness = tokens / self.rate
        self._tokens = min(tokens, min(QUANTUM + 2 * self._lateness, CATCH_UP) * self.rate)
        self._refilled = now
        return max(self._tokens, QUANTUM * self.rate) if self._tokens >= 0 else 0.0

    def spend(self, size: int, holding: bool) -> None:
        self._holding = holding
        if size:
            self._tokens -= size
            self._lateness *= LATENESS_MEMORY
            self.burst += (size / self.rate - self.burst) / 8

    def pause(self, seconds: float) -> None:
        self._tokens = min(self._tokens, 0.0) - self.rate * seconds
