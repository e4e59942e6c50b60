"""Spreads a link's datagrams over time, in bursts."""

QUANTUM = 0.005  # one burst; smaller ones cost a turn of the event loop each
CATCH_UP = 0.025  # how much of a rest or a late wake-up is made good


class Pacer:
    def __init__(self, rate: float) -> None:
        self.rate = rate  # bytes per second
        self.burst = QUANTUM  # smoothed, in seconds
        self._tokens = 0.0
        self._refilled = 0.0

    @property
    def next_burst(self) -> float:
        return self._refilled + max(0.0, -self._tokens) / self.rate + 1e-6

    def allowance(self, now: float) -> float:
        """The bytes that may leave now."""
        self._tokens = min(self._tokens + (now - self._refilled) * self.rate, CATCH_UP * self.rate)
        self._refilled = now
        return max(self._tokens, QUANTUM * self.rate) if self._tokens >= 0 else 0.0

    def spend(self, size: int) -> None:
        self._tokens -= size
        self.burst += (size / self.rate - self.burst) / 8

    def pause(self, seconds: float) -> None:
        self._tokens = min(self._tokens, 0.0) - self.rate * seconds
